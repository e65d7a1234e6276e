"""Curves from elsewhere, laid over a figure's own."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np

from simrepro.config.keys import QUANTITIES, Config, Overlay
from simrepro.config.points import varied_keys
from simrepro.drawing import styles
from simrepro.drawing.chart import Axis, Curve, Panel, literal
from simrepro.drawing.kinds import PANELS
from simrepro.drawing.view import View
from simrepro.errors import InputError, Tell, suggest
from simrepro.inputs import curves
from simrepro.store.overlays import place
from simrepro.store.stored import StoredRun, open_run
from simrepro.values.readers import fold, show

Found = list[tuple[Curve, Axis]]  # each with the axis that its x is a place on


def _other_run(folder: Path, overlay: Overlay) -> tuple[StoredRun, list[str]]:
    other = open_run(place(folder, overlay))
    names = {fold(scheme.name): scheme.name for scheme in other.config.schemes}
    for name in (name for name in overlay.schemes if fold(name) not in names):
        raise InputError(f"{overlay.run} has no scheme '{name}'. {suggest(name, names.values())}")
    return other, [names[fold(name)] for name in overlay.schemes]


def check(config: Config, folder: Path) -> None:
    """Raise InputError for an overlay that cannot be read."""
    for overlay in (overlay for figure in config.figures for overlay in figure.overlay):
        if overlay.run:
            _other_run(folder, overlay)
        else:
            curves.read(str(place(folder, overlay)))


def _of_file(view: View, overlay: Overlay, numbers: Iterator[int]) -> Found:
    found, prefix = curves.read(str(place(view.run.folder, overlay))), view.text(overlay.label)
    drawn = []
    for i, (name, points) in enumerate(found):
        label = prefix or literal(name or Path(overlay.file).stem)
        if len(found) > 1 and (prefix or not name):
            label += f": {literal(name) or i + 1}"
        (x, y), style = points.T, styles.from_elsewhere(next(numbers))
        drawn.append((Curve.bare(label, style, x, y), Axis("")))
    return drawn


def _of_run(
    view: View, overlay: Overlay, other: StoredRun, names: list[str], panel: Panel
) -> Found:
    """Draw the same figure of the other run, at this panel's values of the varied keys."""
    theirs, ours = varied_keys(other.config), panel.point.values if panel.point else {}
    if view.x_keys and view.x_keys[0] not in theirs:
        raise InputError(f"{overlay.run} does not sweep '{view.x_keys[0]}', this figure's x axis.")
    fixed = {*theirs, *view.distinct, *view.figure.at} - {*view.x_keys, *view.curve_keys}
    figure = replace(
        view.figure,
        x="".join(view.x_keys[:1]),
        curves=[key for key in view.curve_keys if key in theirs],
        schemes=names,
        at={key: ours[key] for key in fixed if key in ours and key in other.points[0].values},
        math=False,
    )
    formulas = {
        y: q for y, q in view.run.config.quantities.items() if set(figure.y) - set(QUANTITIES)
    }
    config = replace(other.config, quantities=formulas, figures=[])
    its_view, prefix = View(replace(other, config=config), figure), view.text(overlay.label)
    drawn = []
    for its in PANELS[figure.kind](its_view) if its_view.points else ():
        if (its.x.quantity, its.y.quantity) == (panel.x.quantity, panel.y.quantity):
            for curve in its.curves:
                label = ", ".join(filter(None, [curve.label, its.title]))
                style = curve.style._replace(dashes=(1, 1.5), filled=not curve.style.filled)
                name = prefix or literal(other.config.name)
                drawn.append((replace(curve, label=f"{name}: {label}", style=style), its.x))
    return drawn


def _placed(curve: Curve, its: Axis, ours: Axis) -> Curve:
    """On an axis of words, a point stands where its word does, or nowhere."""
    if not (its.are_words or ours.are_words):
        return curve
    words = [its.ticks[x] if its.are_words else show(float(x)).replace("-", "−") for x in curve.x]
    places = {word: at for at, word in ours.ticks.items()}
    numerals = (word for word in words if word.lstrip("−").replace(".", "", 1).isdecimal())
    numbers = {word: float(word.replace("−", "-")) for word in numerals}
    x = np.array([(places if ours.are_words else numbers).get(word, np.nan) for word in words])
    return replace(curve, x=x).only(np.isfinite(x))


def laid_over(view: View, panels: list[Panel], name: str, warn: Tell) -> list[Panel]:
    panels, numbers = list(panels), count()
    for overlay in view.figure.overlay:
        other = _other_run(view.run.folder, overlay) if overlay.run else None
        of_file, shown, lost = [] if other else _of_file(view, overlay, numbers), 0, 0
        for i, panel in enumerate(panels):
            suits = other or view.figure.y[0] in (panel.x.quantity, panel.y.quantity)
            if not panel.sideways and (
                overlay.panel == i + 1 or (overlay.panel == "all" and suits)
            ):
                found = _of_run(view, overlay, *other, panel) if other else of_file
                added = [_placed(curve, axis, panel.x) for curve, axis in found]
                added = [
                    replace(c, style=styles.chosen(c.style, overlay.color, overlay.marker))
                    for c in added
                ]
                shown += sum(len(curve.x) for curve in added)
                lost += sum(len(c.x) for c, _ in found) - sum(len(curve.x) for curve in added)
                axis = panel.x if panel.x.are_words else replace(panel.x, ticks={})
                panels[i] = replace(panel, x=axis, curves=[*panel.curves, *added])
        if lost or not shown:
            cause = f"{lost} points have no place on its axis" if lost else "no panel suits it"
            warn(f"{name} lacks some of {overlay.file or overlay.run}: {cause}.")
    return panels
