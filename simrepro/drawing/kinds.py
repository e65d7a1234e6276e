"""What each kind of figure shows: from a view of a run to its panels."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice, pairwise
from math import sqrt
from typing import NamedTuple

import numpy as np

from simrepro.analysis.quantities import COSTS
from simrepro.analysis.statistics import Estimate, gain_percent, mean, paired_rates
from simrepro.config.keys import DEFAULTS, QUANTITIES
from simrepro.config.points import Point, select
from simrepro.config.schemes import Scheme
from simrepro.drawing.chart import Axis, Curve, Panel
from simrepro.drawing.styles import CLAIMED, Style
from simrepro.drawing.view import Line, View
from simrepro.jobs.problems import make_atom, make_stack, system_of
from simrepro.model.passivity import ACTIVE_AMPLITUDE, is_passive
from simrepro.store.stored import StoredRun

MOST_PANELS = 16
MOST_ROWS = 40
MOST_STEPS = 500  # of a CDF; with more samples, it goes through evenly chosen ones


class _Value(NamedTuple):
    estimate: Estimate
    is_incomplete: bool = False


def _curve(
    label: str, style: Style, x: Sequence[float], values: list[_Value], joined: bool = True
) -> Curve:
    cells = [(*value.estimate, value.is_incomplete) for value in values]
    table = np.column_stack([x, np.reshape(cells, (-1, 4))])
    table = table[np.isfinite(table[:, :2]).all(axis=1)]
    x_sorted, y, low, high, marks = table[np.argsort(table[:, 0], kind="stable")].T
    return Curve(label, style, x_sorted, y, low, high, joined, tuple(np.flatnonzero(marks)))


def _mean(view: View, point: Point, scheme: Scheme, quantity: str) -> _Value:
    estimate, count = view.quantities.mean(point, scheme, quantity)
    return _Value(estimate, count < view.run.config.trials)


def _gain(run: StoredRun, point: Point, scheme: Scheme, over: Scheme) -> _Value:
    rates, others = paired_rates(run.rows(point, scheme.name), run.rows(point, over.name))
    return _Value(gain_percent(rates, others), len(rates) < run.config.trials)


def _axis_of(view: View, quantity: str) -> Axis:
    label = view.text(view.labels.axis(quantity))
    return Axis(label, quantity, log=quantity in COSTS, from_zero=quantity in QUANTITIES)


def _rows(labels: Sequence[str]) -> Axis:
    return Axis("", ticks={float(i): label for i, label in enumerate(labels)}, are_words=True)


def _not_passive(points: list[Point], x: list[float], log: bool) -> tuple[tuple[float, float], ...]:
    """Return the stretch of the axis around each place that creates power, unless a file does."""
    systems = zip(x, (system_of(point.values) for point in points), strict=True)
    active = {
        at
        for at, system in systems
        if make_atom(system).largest_amplitude > ACTIVE_AMPLITUDE
        or not (system.stack or is_passive(make_stack(system)))
    }
    places = sorted(set(x))
    middles = [sqrt(a * b) if log else (a + b) / 2 for a, b in pairwise(places)]
    edges = pairwise([places[0], *middles, places[-1]])
    return tuple(span for at, span in zip(places, edges, strict=True) if at in active)


def _sweep(view: View) -> Iterator[Panel]:
    x_axis, places = view.x_axis()

    def x_of(points: list[Point]) -> list[float]:
        return [places[point.values[view.x_keys[0]]] for point in points]

    def curve(line: Line, y: str) -> Curve:
        means = [_mean(view, point, line.scheme, y) for point in line.points]
        return _curve(line.label, line.style, x_of(line.points), means)

    for title, points in view.panels():
        shaded = _not_passive(points, x_of(points), x_axis.log)
        for y in view.figure.y:
            curves = [curve(line, y) for line in view.lines(points)]
            yield Panel(title, x_axis, _axis_of(view, y), curves, shaded=shaded, point=points[0])


def _cdf(view: View) -> Iterator[Panel]:
    def curve(line: Line, quantity: str) -> Curve:
        values = np.sort(view.quantities.samples(line.points[0], line.scheme, quantity))
        rows = view.run.rows(line.points[0], line.scheme.name)
        ranks = np.linspace(0, len(values), min(len(values), MOST_STEPS) + 1).round().astype(int)
        x, y = np.repeat(values[ranks[1:] - 1], 2), np.repeat(ranks, 2)[1:-1] / max(1, len(values))
        middle = (len(x) // 2,) if 0 < min(len(rows), len(values)) < view.run.config.trials else ()
        return Curve.bare(line.label, line.style, x, y, incomplete=middle)

    for title, points in view.panels():
        for quantity in view.figure.y:
            x_axis = replace(_axis_of(view, quantity), from_zero=False)
            curves = [curve(line, quantity) for line in view.lines(points)]
            yield Panel(title, x_axis, Axis("CDF", "cdf", limits=(0, 1)), curves, point=points[0])


def _schemes(view: View) -> Iterator[Panel]:
    rows = _rows([view.label(scheme, view.points) for scheme in view.schemes])
    for title, (point,) in view.panels():
        for y in view.figure.y:
            curves = [
                _curve("", view.styles[scheme.name], [i], [_mean(view, point, scheme, y)], False)
                for i, scheme in enumerate(view.schemes)
            ]
            yield Panel(title, rows, _axis_of(view, y), curves, sideways=True)


def _cost(view: View) -> Iterator[Panel]:
    def mark(line: Line) -> Curve:
        seconds, asr = (
            _mean(view, line.points[0], line.scheme, q) for q in ("seconds", "asr_bits")
        )
        return _curve(line.label, line.style, [seconds.estimate.value], [asr], False)

    x_axis = Axis("Mean solve time (s)", "seconds", log=True)
    for title, points in view.panels():
        marks = list(map(mark, view.lines(points)))
        yield Panel(title, x_axis, _axis_of(view, "asr_bits"), marks, point=points[0])


def _progress(view: View, line: Line, axis: str) -> Curve:
    """Return the mean rate along an axis. With no way there, the curve is one point: a level."""
    found = view.run.traces(line.points[0], line.scheme.name)
    traces = [trace[axis] for trace in found if trace[axis]]
    # Traces share a grid but end apart. A finished solve keeps its last rate.
    on_grid = {count for trace in traces for count in sorted(trace)[:-1]}
    last = max([1, *map(max, traces)])
    counts = sorted((on_grid | {1, last}) - {0}) if on_grid else [last]
    rates = np.array([np.interp(counts, sorted(t), [t[c] for c in sorted(t)]) for t in traces])
    estimates = [_Value(mean(column)) for column in rates.T]
    curve = _curve(line.label, line.style, counts[: len(estimates)], estimates)
    if 0 < len(traces) < view.run.config.trials:
        curve = replace(curve, incomplete=(len(curve.x) - 1,))
    if all(len(trace["outer_iterations"]) <= 1 for trace in found):
        curve = replace(
            curve, label=f"{line.label} (final rate)", style=line.style._replace(marker="")
        )
    return curve if on_grid else replace(curve, x=np.full(len(curve.x), np.nan))


def _levelled(curves: list[Curve]) -> list[Curve]:
    """Stretch the curves that have no place on the x axis across all of it."""
    end = max([10, *(curve.x[-1] for curve in curves if len(curve.x) and curve.x[-1] > 0)])

    def stretched(curve: Curve) -> Curve:
        y, low, high = np.repeat([curve.y, curve.low, curve.high], 2, axis=1)
        return replace(curve, x=np.array([1, end]), y=y, low=low, high=high)

    return [stretched(curve) if np.isnan(curve.x).any() else curve for curve in curves]


def _convergence(view: View) -> Iterator[Panel]:
    y_axis = _axis_of(view, "asr_bits")
    unseen = ("csi_error_db", "phase_error_rad", "layer_reflection_db", "atom_min_amplitude")
    if any(point.values[key] != DEFAULTS[key] for point in view.points for key in unseen):
        y_axis = replace(y_axis, label="ASR as the scheme sees it (bit/s/Hz)")
    for title, points in view.panels():
        for axis in ("outer_iterations", "gradients"):
            curves = _levelled([_progress(view, line, axis) for line in view.lines(points)])
            yield Panel(
                title, Axis(view.labels.axis(axis), axis, log=True), y_axis, curves, point=points[0]
            )


def _gains(view: View) -> Iterator[Panel]:
    """On a log axis, where one large gain would flatten the rest."""
    panels = list(islice(_gain_panels(view), MOST_PANELS + 1))
    curves = [curve for panel in panels for curve in panel.curves]
    ends = np.concatenate([np.append(np.fmin(curve.y, curve.low), curve.y) for curve in curves])
    log = len(ends) > 0 and ends.max() > 10 * ends.min() > 0
    return (replace(panel, y=replace(panel.y, log=bool(log))) for panel in panels)


def _gain_panels(view: View) -> Iterator[Panel]:
    run, (first, *others) = view.run, view.schemes
    varied = [key for keys in run.config.variations for key in keys]

    def row_label(point: Point) -> str:
        keys = list(point.variation) if varied else view.distinct
        return view.caption(keys, tuple(point.values[key] for key in keys)) or "unchanged"

    for title, points in view.panels(within=varied or view.distinct):
        points, curves, claimed = points[:MOST_ROWS], [], []
        for i, other in enumerate(others):
            x = [row + 0.7 * ((i + 0.5) / len(others) - 0.5) for row in range(len(points))]
            gains = [_gain(run, point, first, other) for point in points]
            label = f"over {view.label(other, view.points)}"
            curves.append(_curve(label, view.styles[other.name], x, gains, False))
            claimed += [
                (x[points.index(point)], _Value(Estimate(claim.gain_percent, np.nan, np.nan)))
                for claim in run.config.claims
                if (claim.scheme, claim.over) == (first.name, other.name)
                and (point := select(run.points, claim.at)[0]) in points
            ]
        if claimed:
            places, values = map(list, zip(*claimed, strict=True))
            curves.append(_curve("claimed", CLAIMED, places, values, False))
        y_axis = Axis(f"ASR gain of {view.label(first, view.points)} (%)", "gain")
        yield Panel(title, _rows(list(map(row_label, points))), y_axis, curves, sideways=True)


PANELS: dict[str, Callable[[View], Iterator[Panel]]] = {
    "sweep": _sweep,
    "cdf": _cdf,
    "schemes": _schemes,
    "cost": _cost,
    "convergence": _convergence,
    "gains": _gains,
}
