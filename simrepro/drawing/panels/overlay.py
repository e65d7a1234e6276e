"""Overlays: curves from a file or from another run, added to a figure."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count
from math import isfinite
from pathlib import Path

import numpy as np

from simrepro.analysis.caveats import caveats
from simrepro.config.keys import (
    COUNTS,
    CURVES_OF_Y,
    POINT_KEYS,
    QUANTITIES,
    Config,
    Figure,
    Overlay,
    System,
)
from simrepro.config.points import Point, varied_keys
from simrepro.drawing.chart import styles
from simrepro.drawing.chart.parts import Axis, Curve, Panel, literal
from simrepro.drawing.panels.kinds import PANELS
from simrepro.drawing.panels.other_run import Comparison
from simrepro.drawing.panels.selection import Selection
from simrepro.drawing.panels.view import View
from simrepro.errors import InputError, Tell, counted, suggest
from simrepro.inputs import curves
from simrepro.inputs.curves import units
from simrepro.inputs.curves.axes import Axes
from simrepro.inputs.curves.columns import Choice
from simrepro.inputs.reading import Reading, listed
from simrepro.store.overlays import locate
from simrepro.store.stored import StoredRun, open_run
from simrepro.values.readers import as_count, normalise, show


@dataclass(frozen=True, eq=False)
class _Added:
    """A curve of an overlay, before it is moved to the figure's x axis."""

    curve: Curve
    x_axis: Axis  # to which the curve's x values refer


def _other_run(folder: Path, overlay: Overlay) -> tuple[StoredRun, list[str]]:
    """Return the run that an overlay names, and that run's names for the chosen schemes."""
    other = open_run(locate(folder, overlay))
    names = {normalise(scheme.name): scheme.name for scheme in other.config.schemes}
    for name in overlay.schemes:
        if normalise(name) not in names:
            hint = suggest(name, names.values())
            raise InputError(f"{overlay.run} has no scheme '{name}'. {hint}")
    return other, [names[normalise(name)] for name in overlay.schemes]


def _unit(selection: Selection, name: str, label: str) -> str | None:
    """Return the unit of a key or a quantity, or None if nothing tells it.

    `label` is the text that the figure gives the axis.
    """
    unit = units.in_heading(selection.labels.axis(name)) or units.in_heading(name)
    is_built_in = name in POINT_KEYS or name in QUANTITIES
    return unit if is_built_in else unit or units.in_heading(label) or None


def _names(selection: Selection, key: str) -> list[str]:
    """Return the texts that may head a column of a key or a quantity."""
    labels = selection.labels
    return [key, labels.axis(key), labels.short(key), labels.symbol(key)]


def _x_keys(selection: Selection, quantity: str) -> list[str]:
    """Return the key or quantity on the x axis, and any others with the same values."""
    figure = selection.figure
    if figure.kind == "convergence":
        return [figure.x] if figure.x in COUNTS else list(COUNTS)
    if figure.kind == "cdf" or figure.x_quantity:
        return [figure.x_quantity or quantity]
    keys = selection.x_keys
    points = [point.values for point in selection.points]
    return [key for key in keys if all(values[key] == values[keys[0]] for values in points)]


def _axes(selection: Selection, overlay: Overlay) -> Axes:
    """Return what the axes show in the panels that get an overlay."""
    figure = selection.figure
    quantities = figure.y_quantities
    is_in_one_panel = isinstance(overlay.panel, int) and CURVES_OF_Y not in (figure.curves or [])
    quantity = quantities[(int(overlay.panel) - 1) % len(quantities) if is_in_one_panel else 0]
    keys = _x_keys(selection, quantity)
    if not keys:
        return Axes()
    values = dict.fromkeys(as_count(keys[0], one.values.get(keys[0])) for one in selection.points)
    return Axes(
        x_names=[*(name for key in keys for name in _names(selection, key)), figure.x_label],
        x_values=[float(v) for v in values if isinstance(v, int | float) and isfinite(v)],
        x_unit=_unit(selection, keys[0], figure.x_label),
        y_unit="" if figure.kind == "cdf" else _unit(selection, quantity, figure.y_label),
        other_keys={key: _names(selection, key) for key in System.KEYS if key not in keys},
    )


def _curve_file(folder: Path, overlay: Overlay, selection: Selection) -> curves.CurveFile:
    choice = Choice(overlay.x, overlay.columns)
    return curves.read(str(locate(folder, overlay)), _axes(selection, overlay), choice)


def reading(folder: Path, config: Config, figure: Figure, overlay: Overlay) -> Reading:
    """Say what an overlay of the run in `folder` holds. Raise InputError if it cannot be read."""
    if not overlay.run:
        return _curve_file(folder, overlay, Selection(config, figure)).reading
    path = str(locate(folder, overlay))
    other, names = _other_run(folder, overlay)
    comparison = Comparison(Selection(config, figure), other, names)
    schemes = listed([scheme.name for scheme in comparison.schemes])
    clauses = [f"a run of {counted(len(other.points), 'point')}, with {schemes}"]
    if differences := comparison.differences():
        clauses.append(f"it differs from this run in {differences}")
    return Reading(path, clauses)


def _of_file(view: View, overlay: Overlay, style_numbers: Iterator[int]) -> list[_Added]:
    found = _curve_file(view.run.folder, overlay, view).curves
    prefix = view.text(overlay.label)
    added = []
    for number, curve in enumerate(found, start=1):
        label = prefix or literal(curve.name or Path(overlay.file).stem)
        if len(found) > 1 and (prefix or not curve.name):
            label += f": {literal(curve.name) or number}"
        x, y = curve.points.T
        style = styles.from_elsewhere(next(style_numbers))
        added.append(_Added(Curve.bare(label, style, x, y), Axis("")))
    return added


def _same_figure(
    view: View, overlay: Overlay, other: StoredRun, schemes: list[str], panel: Panel
) -> View:
    """Return this figure of the other run, at this panel's values of the varied keys."""
    their_keys = varied_keys(other.config)
    if view.x_keys and view.x_keys[0] not in their_keys:
        raise InputError(
            f"{overlay.run} does not sweep '{view.x_keys[0]}', as this figure does. Choose a run "
            "that does, or change the figure's 'x'."
        )
    our_values = panel.point.values if panel.point else {}
    fixed = {*their_keys, *view.distinct, *view.figure.at} - {*view.x_keys, *view.curve_keys}
    known_to_both = [key for key in fixed if key in our_values and key in other.points[0].values]
    figure = replace(
        view.figure,
        x=view.figure.x_quantity or next(iter(view.x_keys), ""),
        curves=[key for key in view.curve_keys if key in their_keys],
        schemes=schemes,
        at={key: our_values[key] for key in known_to_both},
        math=False,
    )
    needs_formulas = any(quantity not in QUANTITIES for quantity in figure.quantities)
    formulas = dict(view.run.config.quantities) if needs_formulas else {}
    config = replace(other.config, quantities=formulas, figures=[])
    return View.of(replace(other, config=config), figure, host=view)


def _of_run(view: View, overlay: Overlay, their_view: View, panel: Panel) -> list[_Added]:
    if not their_view.points:
        return []
    found = [
        (curve, theirs)
        for theirs in PANELS[their_view.figure.kind](their_view)
        if (theirs.x.quantity, theirs.y.quantity) == (panel.x.quantity, panel.y.quantity)
        for curve in theirs.curves
    ]
    prefix = view.text(overlay.label) or literal(their_view.run.config.name)
    schemes_label = their_view.text(their_view.schemes[0].label)
    added = []
    for curve, theirs in found:
        name = ", ".join(filter(None, [curve.label, theirs.title]))
        label = f"{prefix}: {name}"
        if overlay.label and len(found) == 1 and name.startswith(schemes_label):
            label = prefix + name.removeprefix(schemes_label)  # a mark such as "(+ search)" stays
        style = curve.style._replace(dashes=(1, 1.5), filled=not curve.style.filled)
        added.append(_Added(replace(curve, label=label, style=style), theirs.x))
    return added


def _points_of(view: View, panels: list[Panel]) -> list[Point]:
    """Return our own points that these panels show."""
    shown = (points for _, points in view.panels if any(one.point in points for one in panels))
    return [point for points in shown for point in points]


def _position_of(word: str, axis: Axis) -> float:
    """Return where a tick's text stands on an axis, or NaN if nowhere."""
    if axis.are_words:
        positions = {text: at for at, text in axis.ticks.items()}
        return positions.get(word, np.nan)
    is_number = word.lstrip("−").replace(".", "", 1).isdecimal()
    return float(word.replace("−", "-")) if is_number else np.nan


def _positioned(added: _Added, ours: Axis) -> Curve:
    """Return an overlay's curve with its x values on our axis.

    On an axis of words, a point stands where its word does, or nowhere.
    """
    curve, theirs = added.curve, added.x_axis
    if theirs.are_words:
        words = [theirs.ticks[x] for x in curve.x]
    elif ours.are_words:
        words = [show(float(x)).replace("-", "−") for x in curve.x]
    else:
        return curve
    x = np.array([_position_of(word, ours) for word in words])
    return replace(curve, x=x).only(np.isfinite(x))


def _belongs_in(view: View, overlay: Overlay, panel: Panel, number: int) -> bool:
    if panel.sideways:
        return False
    if overlay.panel != "all":
        return overlay.panel == number
    # A file does not say which quantity it holds, so it goes with the figure's first.
    return bool(overlay.run) or view.figure.y[0] in (panel.x.quantity, panel.y.quantity)


def _with_curves(panel: Panel, overlay: Overlay, added: list[Curve]) -> Panel:
    styled = [
        replace(curve, style=styles.chosen(curve.style, overlay.color, overlay.marker))
        for curve in added
    ]
    # Our own points' ticks would not cover the added ones.
    x_axis = panel.x if panel.x.are_words else replace(panel.x, ticks={})
    return replace(panel, x=x_axis, curves=[*panel.curves, *styled])


def laid_over(view: View, panels: list[Panel], name: str, warn: Tell) -> list[Panel]:
    """Return the panels of the figure `name`, with the curves of its overlays."""
    panels = list(panels)
    style_numbers = count()
    for overlay in view.figure.overlay:
        other = _other_run(view.run.folder, overlay) if overlay.run else None
        of_file = [] if other else _of_file(view, overlay, style_numbers)
        offered = shown = 0  # points
        their_views = []
        under = {i: one for i, one in enumerate(panels) if _belongs_in(view, overlay, one, i + 1)}
        for i, panel in under.items():
            found = of_file
            if other:
                their_views.append(_same_figure(view, overlay, *other, panel))
                found = _of_run(view, overlay, their_views[-1], panel)
            positioned = [_positioned(added, panel.x) for added in found]
            offered += sum(len(added.curve.x) for added in found)
            shown += sum(len(curve.x) for curve in positioned)
            panels[i] = _with_curves(panel, overlay, positioned)
        if other and their_views:
            if lacking := Comparison(view, *other).lacking(_points_of(view, [*under.values()])):
                warn(f"{overlay.run}, which {name} shows, has no results for {lacking}.")
            for caveat in caveats(their_views[0].run, [theirs.shown for theirs in their_views]):
                warn(f"in {overlay.run}, which {name} shows, {caveat}")
        lacks = f"{name} lacks some of {overlay.file or overlay.run}"
        if shown < offered:
            warn(f"{lacks}: its x axis has no position for {counted(offered - shown, 'point')}.")
        elif not shown:
            warn(
                f"{lacks}: no panel suits it. Check the overlay's 'panel', and the figure's 'x' "
                "and 'y'."
            )
    return panels
