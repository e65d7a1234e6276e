"""The `convergence` figure: the rate along a solve, against iterations and against gradients."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from simrepro.analysis.caveats import unseen_keys
from simrepro.analysis.statistics import mean
from simrepro.config.keys import COUNTS
from simrepro.config.points import Point
from simrepro.drawing.chart.parts import Axis, Curve, Panel
from simrepro.drawing.panels import marks
from simrepro.drawing.panels.axes import quantity_axis
from simrepro.drawing.panels.lines import Line, Lines
from simrepro.drawing.panels.means import Mean, curve_through, flags_at
from simrepro.drawing.panels.view import View
from simrepro.model.arrays import Real

FINAL_RATE = " (final rate)"  # ends the label of a scheme that recorded no rates on its way
SHORTEST_AXIS = 10  # counts; a log axis needs some length

Rates = dict[int, float]  # of one trial, by count


def _traces(view: View, line: Line, axis: str) -> list[Rates]:
    found = view.run.traces(line.points[0], line.scheme.name)
    return [trace[axis] for trace in found if trace[axis]]


def _has_only_final_rate(view: View, line: Line) -> bool:
    return all(len(trace) == 1 for trace in _traces(view, line, "outer_iterations"))


def _is_uncounted(view: View, line: Line, axis: str) -> bool:
    """Say whether the scheme's rate rose while its count stayed at 0.

    Such a scheme is left out, because its curve would suggest that it costs nothing.
    """
    ends = {max(trace) for trace in _traces(view, line, axis)}
    return ends == {0} and not _has_only_final_rate(view, line)


def _counts(traces: list[Rates]) -> list[float]:
    """Return the counts at which a mean is drawn. Traces share a grid, but end apart."""
    if not traces:
        return []
    ends = [max(trace) for trace in traces]
    on_grid = {count for trace in traces for count in sorted(trace)[:-1]}
    if not on_grid:  # only the end is known
        return [max(1.0, float(np.mean(ends)))]
    return sorted((on_grid | {1, max(ends)}) - {0})


def _rates_at(counts: list[float], trace: Rates) -> Real:
    """Return a trial's rates at these counts. After its end, a solve keeps its last rate."""
    known = sorted(trace)
    return np.interp(counts, known, [trace[count] for count in known])


def _progress(view: View, line: Line, axis: str) -> Curve:
    traces = _traces(view, line, axis)
    counts = _counts(traces)
    by_trial = np.array([_rates_at(counts, trace) for trace in traces])
    means = [Mean(mean(rates)) for rates in by_trial.T]
    curve = curve_through(line.label, line.style, counts, means)
    if len(curve.x):
        flags = flags_at(view, line.points[0], [line.scheme], len(traces))
        curve = replace(curve, flags={len(curve.x) - 1: flags})
    if _has_only_final_rate(view, line):
        curve = replace(curve, label=line.label + FINAL_RATE)
    return curve


def _with_levels(curves: list[Curve]) -> list[Curve]:
    """Return the curves, with each single point extended as a horizontal line to the right."""
    end = max([SHORTEST_AXIS, *(curve.x[-1] for curve in curves if len(curve.x))])

    def level(curve: Curve) -> Curve:
        y, low, high = np.repeat([curve.y, curve.low, curve.high], 2, axis=1)
        return replace(curve, x=np.array([curve.x[0], end]), y=y, low=low, high=high)

    return [level(curve) if len(curve.x) == 1 else curve for curve in curves]


def _rate_axis(view: View) -> Axis:
    axis = quantity_axis(view, ["asr_bits"])
    if any(unseen_keys(point, scheme) for point in view.points for scheme in view.schemes):
        return replace(axis, label="ASR as the scheme sees it (bit/s/Hz)")
    return axis


def _panel(view: View, title: str, points: list[Point], axis: str) -> Panel:
    lines = Lines(view).of_panel(points, ["asr_bits"])
    shown = [line for line in lines if not _is_uncounted(view, line, axis)]
    left_out = [line for line in lines if line not in shown]
    names = "; ".join(line.mark.name for line in left_out)
    panel = Panel(
        title,
        Axis(view.labels.axis(axis), axis, log=True),
        _rate_axis(view),
        _with_levels([_progress(view, line, axis) for line in shown]),
        point=points[0],
        notes=(f"Not counted: {names}",) if left_out else (),
        uncounted=tuple(line.scheme.name for line in left_out),
    )
    return marks.marked(panel, [line.mark for line in shown])


def panels(view: View) -> Iterator[Panel]:
    axes = [view.figure.x] if view.figure.x in COUNTS else COUNTS
    for title, points in view.panels:
        for axis in axes:
            yield _panel(view, title, points, axis)
