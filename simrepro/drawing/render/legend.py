"""The legend of a matplotlib figure, which also takes in the curves that a user adds later."""

from math import ceil
from typing import NamedTuple

import numpy as np

from simrepro.drawing.chart.parts import Chart
from simrepro.drawing.render.canvas import MARGIN_INCHES, SMALL_POINTS, PaperFigure
from simrepro.drawing.render.fitting import Ruler
from simrepro.drawing.render.plotting import line_options
from simrepro.drawing.render.ticks import locator

# isort: split
from matplotlib.artist import Artist
from matplotlib.lines import Line2D

HANDLE_INCHES = 0.5  # what an entry needs beside its text
MOST_COLUMNS = 6


class Labelled(NamedTuple):
    label: str
    artist: Artist


def _columns(widths: list[float], room: float) -> int:
    """Return the fewest columns that give the fewest rows. matplotlib fills column by column."""

    def fit(columns: int) -> bool:
        return sum(max(column) for column in np.array_split(widths, columns)) <= room

    candidates = [n for n in range(1, min(len(widths), MOST_COLUMNS) + 1) if fit(n)]
    return min(candidates, key=lambda columns: ceil(len(widths) / columns), default=1)


class Legend:
    """The legend below a figure's panels.

    Make it after the chart's curves are drawn. It takes any later curve for one that the caller
    added.
    """

    def __init__(self, figure: PaperFigure, chart: Chart) -> None:
        self.figure = figure
        self.chart = chart
        self.entries = [
            Labelled(entry.label, Line2D([], [], **line_options(entry.style, entry.joined)))
            for entry in chart.legend
        ]
        self.seen = {artist for _, artist in self._plotted()}

    def _plotted(self) -> list[Labelled]:
        found: list[Labelled] = []
        for axes in self.figure.axes:
            artists, labels = axes.get_legend_handles_labels()
            found += map(Labelled, labels, artists)
        return found

    def draw(self) -> float:
        """Put it below the panels, in as many columns as fit. Return its height in inches."""
        if not self.entries:
            return 0.0
        figure = self.figure
        ruler = Ruler(figure)
        room = figure.get_figwidth() - MARGIN_INCHES
        labels = [ruler.wrap(e.label, room - HANDLE_INCHES, SMALL_POINTS) for e in self.entries]
        widths = [ruler.width(label, SMALL_POINTS) + HANDLE_INCHES for label in labels]
        figure.legend_columns = _columns(widths, room)
        box = figure.legend(
            [entry.artist for entry in self.entries],
            ["."] * len(labels),
            loc="outside lower center",
            ncols=figure.legend_columns,
            frameon=False,
            handlelength=3,
            columnspacing=1.2,
            borderpad=0,
            labelspacing=0.3,
        )
        for text, label in zip(box.get_texts(), labels, strict=True):
            text.set_text(label)  # a legend would drop labels that start with _
        return float(box.get_window_extent().height / figure.dpi)

    def _free_the_ticks(self) -> None:
        """Replace the ticks at the swept values by automatic ones.

        Ticks at the swept values would not reach a curve that goes beyond them.
        """
        for axes, panel in zip(self.figure.axes, self.chart.panels, strict=False):
            are_ours = list(axes.get_xticks()) == sorted(panel.x.ticks)
            if panel.x.ticks and are_ours and not panel.x.are_words:
                axes.xaxis.set_major_locator(locator(panel.x))

    def take_in_new_curves(self) -> None:
        """Add to the legend the curves that the caller has plotted since it was drawn."""
        figure = self.figure
        new = [entry for entry in self._plotted() if entry.artist not in self.seen]
        was_removed = self.entries and not figure.legends
        if not new or was_removed:
            return
        self.seen.update(entry.artist for entry in new)
        listed = {entry.label for entry in self.entries}
        by_label = {entry.label: entry for entry in new if entry.label not in listed}
        self.entries += by_label.values()
        old_height = sum(box.get_window_extent().height for box in figure.legends) / figure.dpi
        figure.legends.clear()
        figure.set_figheight(figure.get_figheight() - old_height + self.draw())
        self._free_the_ticks()
