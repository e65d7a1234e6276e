"""The objective as the ascent sees it: on a scale that does not depend on the user's unit."""

from math import inf, isfinite
from typing import Any

import numpy as np

from simrepro.model.arrays import Real
from simrepro.schemes.maximize.functions import DIFFERENCE
from simrepro.schemes.maximize.goal import Goal

PROBE = 0.1  # how far from a point the objective's shape is judged
TINY = 1e-308


class Merit:
    """The objective, in units in which its slopes at one point add up to 1.

    It takes the value or its logarithm, whichever is straighter there. So watts and dBm give the
    same ascent, and so does an error rate that falls by a hundred decades.
    """

    def __init__(self, goal: Goal, point: Real) -> None:
        self.goal = goal
        self.sign = 0.0  # of the values, if their logarithm is taken
        self.factor = 1.0
        self.lowest_point = np.full(len(point), -inf)
        self.lowest_point[: goal.layout.users] = goal.lowest_log_sinr
        self.has_min_rates = goal.min_rates.any()
        self.known_point: Real | None = None  # the last one at which the slopes were taken
        self.known_slopes = np.zeros(len(point))
        self.entries = np.array(goal.objective.entries)
        uphill = np.ones(len(point))
        uphill[goal.layout.users :] = -1
        line = np.maximum(point, self.lowest_point) + np.outer([0, PROBE, 2 * PROBE], uphill)
        values = np.array([goal.value_of(goal.layout.quantities_at(probe)) for probe in line])
        has_one_sign = values.min() > 0 or values.max() < 0
        if has_one_sign and _bend(np.log(abs(values))) < _bend(values):
            self.sign = float(np.sign(values[0]))
        steepness = abs(self._differences(point)).sum()
        self.factor = 1 / steepness if TINY < steepness < inf else 0.0

    def _straightened(self, values: Any) -> Any:
        return self.sign * np.log(np.maximum(self.sign * values, TINY)) if self.sign else values

    def value(self, point: Real) -> float:
        """Return the merit. Below the minimum rates, it goes straight on."""
        allowed = np.maximum(point, self.lowest_point)
        value = self.goal.value_of(self.goal.layout.quantities_at(allowed))
        if not isfinite(value):
            return -inf
        merit = self.factor * self._straightened(value)
        if self.has_min_rates and (point < allowed).any():
            merit += self.slopes(point) @ (point - allowed)
        return float(merit)

    def slopes(self, point: Real) -> Real:
        """Return the merit's derivatives by the point. `value` may have needed them already."""
        if point is not self.known_point:
            self.known_point = point
            self.known_slopes = self._differences(point)
        return self.known_slopes.copy()

    def _differences(self, point: Real) -> Real:
        around = self.goal.objective.around(np.maximum(point, self.lowest_point))
        values = self._straightened(np.array(list(map(self.goal.value_of, around))))
        slopes = np.zeros(len(point))
        slopes[self.entries] = (values[1:] - values[0]) * (self.factor / DIFFERENCE)
        if not isfinite(slopes.sum()):  # at the edge of what the objective allows
            slopes[~np.isfinite(slopes)] = 0
        return slopes


def _bend(values: Real) -> float:
    """Return how far three values are from a straight line; NaN if they are level."""
    first, second = np.diff(values)
    return float(abs(second - first) / (abs(first) + abs(second)))
