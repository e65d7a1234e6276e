"""Linear and logarithmic axes: which one a panel gets, its range, and where a zero stands."""

from dataclasses import replace
from math import sqrt
from typing import Literal

import numpy as np

from simrepro.drawing.chart.parts import Axis, Curve, Panel
from simrepro.errors import Tell
from simrepro.model.arrays import Real

LEAST_LOG_SPAN = 3  # a narrower log axis looks linear anyway, and overflows TeX's lengths
ZERO_GAP = 0.15  # from a zero up to the lowest other value, as a share of those values' span

Side = Literal["x", "y"]  # of the data: in a sideways panel, y runs across the page
Limits = tuple[float, ...]  # the two ends, or none


def _with_axis(panel: Panel, side: Side, axis: Axis) -> Panel:
    return replace(panel, x=axis) if side == "x" else replace(panel, y=axis)


def _curves_on_axis(panel: Panel, panels: list[Panel], side: Side) -> list[Curve]:
    """Return the curves of this panel, and of those that share its axis."""
    quantity = getattr(panel, side).quantity
    if not quantity:
        return panel.curves
    sharing = [other for other in panels if getattr(other, side).quantity == quantity]
    return [curve for other in sharing for curve in other.curves]


def _all(curves: list[Curve], part: str) -> Real:
    """Return the `x`, `y`, `low` or `high` of all these curves, in one array."""
    return np.hstack([[], *(getattr(curve, part) for curve in curves)])


def _without_negatives(panel: Panel, side: Side, warn: Tell) -> Panel:
    """Return the panel without the values that a log axis cannot show. A mean of zero stays."""
    is_cdf = getattr(panel, side).quantity == "cdf"  # whose every curve starts at 0
    keeps_zero = side == "y" and not is_cdf
    curves = []
    for curve in panel.curves:
        values = getattr(curve, side)
        kept = values >= 0 if keeps_zero else values > 0
        curves.append(curve.only(kept))
        if not kept.all() and not is_cdf:
            which = "below 0" if keeps_zero else "of 0 or less"
            warn(f"a log axis leaves out values {which}: {curve.label or panel.title}.")
    return replace(panel, curves=curves)


def _position_of_zero(curves: list[Curve], limits: Limits) -> float | None:
    """Return where zero is drawn on a log axis, below all other points, or None if nowhere."""
    means = _all(curves, "y")
    positive = means[means > 0]
    if len(positive) in (0, len(means)):
        return None
    if limits and limits[0] < positive.min():
        return limits[0]
    drawn = np.hstack([positive, _all(curves, "low"), _all(curves, "high")])
    drawn = drawn[drawn > 0]
    span = drawn.max() / drawn.min()
    return float(drawn.min() / max(LEAST_LOG_SPAN, span**ZERO_GAP))


def _with_zeros_at_foot(panel: Panel, panels: list[Panel], limits: Limits) -> Panel:
    """Move each zero, and each interval that reaches zero, to the foot of the log axis."""
    foot = _position_of_zero(_curves_on_axis(panel, panels, "y"), limits)
    if foot is None:
        return panel

    def at_foot(values: Real) -> Real:
        return np.where(values <= 0, foot, values)

    curves = [
        replace(curve, y=at_foot(curve.y), low=at_foot(curve.low), high=at_foot(curve.high))
        for curve in panel.curves
    ]
    return replace(panel, y=replace(panel.y, zero_at=foot), curves=curves)


def ready_for_log(panels: list[Panel], side: Side, limits: Limits, warn: Tell) -> list[Panel]:
    """Return the panels with only such values on that side as a log axis can show."""
    is_narrow = limits and limits[1] < LEAST_LOG_SPAN * limits[0]
    if getattr(panels[0], side).are_words or is_narrow:  # so the axis stays linear
        return panels
    panels = [_without_negatives(panel, side, warn) for panel in panels]
    if side == "x":
        return panels
    return [_with_zeros_at_foot(panel, panels, limits) for panel in panels]


def _scaled_axis(axis: Axis, curves: list[Curve], side: Side, scale: str, limits: Limits) -> Axis:
    values = _all(curves, side)
    low, high = limits or (min(values, default=0), max(values, default=0))
    has_room = bool((values > 0).all() and 0 < LEAST_LOG_SPAN * low <= high)
    if scale != "log" or axis.are_words:
        log = axis.log and has_room and scale != "linear"
        from_zero = axis.from_zero and low >= 0
        return replace(axis, limits=limits or axis.limits, log=log, from_zero=from_zero)
    if limits or low <= 0:
        return replace(axis, limits=limits, log=has_room, ticks={})
    top = np.nanmax(np.append(values, _all(curves, "high"))) if side == "y" else high
    if top < LEAST_LOG_SPAN * low and axis.zero_at is None:
        middle = sqrt(low) * sqrt(top)
        return replace(axis, limits=(middle / 2, middle * 2), log=True)
    return replace(axis, limits=(), log=True, ticks={})


def scaled(panels: list[Panel], side: Side, scale: str, limits: Limits) -> list[Panel]:
    """Apply a figure's scale and range to one side. A log axis needs room, and values above 0."""
    finished = []
    for panel in panels:
        curves = _curves_on_axis(panel, panels, side)
        axis = _scaled_axis(getattr(panel, side), curves, side, scale, limits)
        finished.append(_with_axis(panel, side, axis))
    return finished
