"""What the tests of figures share."""

from pathlib import Path

import simrepro
from simrepro.drawing.panels.page import charts
from simrepro.store.stored import open_run

TINY = {"trials": 2, "system": {"atoms": 4, "layers": 1}, "schemes": "random-phases"}


def drawn(folder="out"):
    """Return a run's own figures as plain data."""
    return list(charts(open_run(Path(folder)), print))


def only_figure(run, **figure):
    """Return the run's one figure, or the one that these keys describe."""
    (found,) = simrepro.figures(run, config={"figures": figure} if figure else None).values()
    return found


def tex_file(run, **figure):
    (path,) = simrepro.plot(run, "drawn", formats="tex", config={"figures": figure})
    return path


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def titles(figure):
    return [axes.get_title() for axes in figure.axes]


def tick_labels(axis):
    low, high = sorted(axis.get_view_interval())
    pairs = zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=True)
    return {at: text.get_text() for at, text in pairs if low <= at <= high}
