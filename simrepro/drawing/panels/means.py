"""From a run's trials to the points of a curve."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simrepro.analysis.statistics import Estimate
from simrepro.config.points import Point
from simrepro.config.schemes import Scheme
from simrepro.drawing.chart.parts import Curve, Flag
from simrepro.drawing.chart.styles import INCOMPLETE, MISSED, Style
from simrepro.drawing.panels.view import View

LACKS_TRIALS = Flag("Incomplete trials", INCOMPLETE)  # which may be the hard ones
BREAKS_CONSTRAINT = Flag("Constraint missed", MISSED)


class Mean(NamedTuple):
    estimate: Estimate
    flags: Sequence[Flag] = ()


def flags_at(view: View, point: Point, schemes: Sequence[Scheme], trials: int) -> list[Flag]:
    """Return the flags of a value that rests on so many trials of these schemes."""
    flags = [LACKS_TRIALS] if trials < view.run.config.trials else []
    if any(view.quantities.misses(point, scheme) for scheme in schemes):
        flags.append(BREAKS_CONSTRAINT)
    return flags


def mean_at(view: View, point: Point, scheme: Scheme, quantity: str) -> Mean:
    estimate, count = view.quantities.mean(point, scheme, quantity)
    return Mean(estimate, flags_at(view, point, [scheme], count))


def curve_through(
    label: str,
    style: Style,
    x: Sequence[float],
    means: Sequence[Mean],
    joined: bool = True,
    rises: bool = True,
) -> Curve:
    """Return a curve through the known means: from left to right if it `rises`, else in turn."""
    known = [
        (position, mean)
        for position, mean in zip(x, means, strict=True)
        if np.isfinite(position) and np.isfinite(mean.estimate.value)
    ]
    if rises:
        known.sort(key=lambda pair: pair[0])
    positions = np.array([position for position, _ in known], float)
    y, low, high = np.reshape([mean.estimate for _, mean in known], (-1, 3)).T
    flags = {i: mean.flags for i, (_, mean) in enumerate(known)}
    return Curve(label, style, positions, y, low, high, joined, flags, rises)
