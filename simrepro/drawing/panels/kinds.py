"""What each kind of figure shows: from a view of a run to its panels."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from math import sqrt

import numpy as np

from simrepro.analysis.added_by_runner import beside
from simrepro.analysis.quantities import is_without_sim
from simrepro.config.keys import System
from simrepro.config.points import Point
from simrepro.config.setups import resolve
from simrepro.drawing.chart.parts import Axis, Curve, Panel
from simrepro.drawing.panels import convergence, gains, marks
from simrepro.drawing.panels.axes import quantity_axis, row_axis, swept_axis
from simrepro.drawing.panels.lines import Line, Lines
from simrepro.drawing.panels.means import curve_through, flags_at, mean_at
from simrepro.drawing.panels.view import View
from simrepro.jobs.problems import make_atom, make_stack, system_of
from simrepro.model.passivity import ACTIVE_AMPLITUDE, is_passive

MOST_STEPS = 500  # of a CDF; with more samples, it goes through evenly chosen ones


def _marked(panel: Panel, lines: list[Line]) -> Panel:
    return marks.marked(panel, [line.mark for line in lines])


def _creates_power(system: System) -> bool:
    """Say whether the atoms or the model's gaps amplify. A stack from a file is not checked."""
    if make_atom(system).largest_amplitude > ACTIVE_AMPLITUDE:
        return True
    return not system.stack and not is_passive(make_stack(system))


def _stacks_at(view: View, point: Point) -> set[System]:
    """Return the systems of the schemes that use a SIM at a point."""
    return {
        system_of(resolve(point, scheme).values)
        for scheme in view.schemes
        if not is_without_sim(view.run.rows(point, scheme.name), scheme).all()
    }


def _not_passive(
    view: View, points: list[Point], x: list[float], log: bool
) -> tuple[tuple[float, float], ...]:
    """Return the stretch of the axis around each point where the model creates power."""
    active = {
        at
        for at, point in zip(x, points, strict=True)
        if any(map(_creates_power, _stacks_at(view, point)))
    }
    positions = sorted(set(x))
    middles = [sqrt(a * b) if log else (a + b) / 2 for a, b in pairwise(positions)]
    spans = pairwise([positions[0], *middles, positions[-1]])
    return tuple(span for at, span in zip(positions, spans, strict=True) if at in active)


def _trade_off(view: View) -> Iterator[Panel]:
    """Yield panels that show one quantity against another.

    Each point stands at its mean x and mean y. They are joined in the order of the sweep.
    """
    x_quantity = view.figure.x_quantity
    x_axis = replace(quantity_axis(view, [x_quantity]), from_zero=False)
    all_lines = Lines(view)

    def curve(line: Line) -> Curve:
        positions = []
        means = []
        for point in line.points:
            x = mean_at(view, point, line.scheme, x_quantity)
            y = mean_at(view, point, line.scheme, line.quantity)
            positions.append(x.estimate.value)
            means.append(y._replace(flags=list(dict.fromkeys([*x.flags, *y.flags]))))
        joined = bool(view.x_keys)
        return curve_through(line.label, line.style, positions, means, joined, rises=False)

    for title, points in view.panels:
        for quantities in view.quantities_by_axis:
            lines = all_lines.of_panel(points, quantities)
            curves = [curve(line) for line in lines]
            panel = Panel(title, x_axis, quantity_axis(view, quantities), curves, point=points[0])
            yield _marked(panel, lines)


def _sweep(view: View) -> Iterator[Panel]:
    return _trade_off(view) if view.figure.x_quantity else _along_key(view)


def _along_key(view: View) -> Iterator[Panel]:
    x_axis, position_of = swept_axis(view)
    all_lines = Lines(view)

    def positions(points: list[Point]) -> list[float]:
        return [position_of[point.values[view.x_keys[0]]] for point in points]

    def curve(line: Line) -> Curve:
        means = [mean_at(view, point, line.scheme, line.quantity) for point in line.points]
        return curve_through(line.label, line.style, positions(line.points), means)

    for title, points in view.panels:
        shaded = _not_passive(view, points, positions(points), x_axis.log)
        for quantities in view.quantities_by_axis:
            lines = all_lines.of_panel(points, quantities)
            y_axis = quantity_axis(view, quantities)
            curves = [curve(line) for line in lines]
            panel = Panel(title, x_axis, y_axis, curves, shaded=shaded, point=points[0])
            yield _marked(panel, lines)


def _staircase(view: View, line: Line) -> Curve:
    """Return the share of the samples up to each value."""
    point = line.points[0]
    samples = np.sort(view.quantities.samples(point, line.scheme, line.quantity))
    steps = min(len(samples), MOST_STEPS)
    ranks = np.linspace(0, len(samples), steps + 1).round().astype(int)
    x = np.repeat(samples[ranks[1:] - 1], 2)  # the foot and the top of each step
    y = np.repeat(ranks, 2)[1:-1] / max(1, len(samples))
    trials = min(len(view.run.rows(point, line.scheme.name)), len(samples))
    flags = {len(x) // 2: flags_at(view, point, [line.scheme], trials)} if trials else {}
    return Curve.bare(line.label, line.style, x, y, flags=flags)


def _cdf(view: View) -> Iterator[Panel]:
    y_axis = Axis("CDF", "cdf", limits=(0, 1))
    all_lines = Lines(view)
    for title, points in view.panels:
        for quantities in view.quantities_by_axis:
            lines = all_lines.of_panel(points, quantities)
            x_axis = replace(quantity_axis(view, quantities), from_zero=False)
            curves = [_staircase(view, line) for line in lines]
            yield _marked(Panel(title, x_axis, y_axis, curves, point=points[0]), lines)


def _schemes(view: View) -> Iterator[Panel]:
    for title, (point,) in view.panels:
        names = [
            beside(view.text(scheme.label), marks.steps_at(view, scheme, [point]))
            for scheme in view.schemes
        ]
        for quantity in view.figure.y:
            curves = []
            for row, scheme in enumerate(view.schemes):
                mean = mean_at(view, point, scheme, quantity)
                style = view.styles[scheme.name]
                curves.append(curve_through("", style, [row], [mean], joined=False))
            y_axis = quantity_axis(view, [quantity])
            yield Panel(title, row_axis(names), y_axis, curves, sideways=True)


def _cost(view: View) -> Iterator[Panel]:
    for panel in _trade_off(view):
        yield replace(panel, x=replace(panel.x, label="Mean solve time (s)"))


PANELS: dict[str, Callable[[View], Iterator[Panel]]] = {
    "sweep": _sweep,
    "cdf": _cdf,
    "schemes": _schemes,
    "cost": _cost,
    "convergence": convergence.panels,
    "gains": gains.panels,
}
