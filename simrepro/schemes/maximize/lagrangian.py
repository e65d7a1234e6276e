"""Improving a design by L-BFGS on the angles and on the logarithms of the amplitudes.

An augmented Lagrangian holds the floors and the budget, which are both bounds on the *point*: the K
values ln(SINR), and then ln(watts). Its multipliers change after each short round.
"""

from collections.abc import Callable
from math import exp, inf, isfinite, log

import numpy as np

from simrepro.kernels.ascent import ARMIJO, WINDOW, choose_step, try_step
from simrepro.kernels.compiler import bound
from simrepro.model.arrays import Real
from simrepro.schemes.maximize.designs import Design, Designer
from simrepro.schemes.maximize.goal import DIFFERENCE, LEAST_SINR, Goal

# These were tuned on seed 1001.
ROUNDS = 60
ITERATIONS = 40  # in a round
BACKTRACKS = 20  # halvings of a step
TOLERANCE = 1e-5  # on what WINDOW iterations gain, in the units of `Merit`
AMPLITUDE_STEP = 0.15  # how far ln(amplitude) moves for one radian of the angles
POWER_STEP = 1.5  # ln(watts) moves no further in a round, or an objective could outrun the penalty
FIRST_PENALTY = 3.0  # it triples after a round that does not halve the distance from the bounds
MOST_PENALTY = 1e4
MARGIN = 1e-4  # the point aims this far inside a bound, so that the iterates end on its right side
WITHIN_REACH = 0.98  # a start with a smaller share of the floors has shown them to be out of reach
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
        uphill = np.append(np.ones(len(point) - 1), -1)
        line = np.maximum(point, goal.lowest_point) + np.outer([0, PROBE, 2 * PROBE], uphill)
        values = goal.values(line)
        has_one_sign = values.min() > 0 or values.max() < 0
        if has_one_sign and _bend(np.log(abs(values))) < _bend(values):
            self.sign = float(np.sign(values[0]))
        _, slopes = self.at(point)
        steepness = abs(slopes).sum()
        self.factor = 1 / steepness if TINY < steepness < inf else 0.0

    def at(self, point: Real) -> tuple[float, Real]:
        """Return the merit and its slopes. Below the floors, it goes straight on."""
        allowed = np.maximum(point, self.goal.lowest_point)
        values = self.goal.values(allowed + self.goal.differences)
        is_finite = isfinite(values[0])
        if self.sign:
            values = self.sign * np.log(np.maximum(self.sign * values, TINY))
        slopes = (values[1:] - values[0]) * (self.factor / DIFFERENCE)
        if not isfinite(slopes.sum()):  # at the edge of what the objective allows
            slopes[~np.isfinite(slopes)] = 0
        merit = self.factor * values[0] + slopes @ (point - allowed)
        return merit if is_finite else -inf, slopes


def _bend(values: Real) -> float:
    """Return how far three values are from a straight line; NaN if they are level."""
    first, second = np.diff(values)
    return float(abs(second - first) / (abs(first) + abs(second)))


class Lagrangian:
    def __init__(self, designer: Designer, start: Design, record: Callable[[Design], None]) -> None:
        self.designer = designer
        self.goal = designer.goal
        self.best = start
        self.record = record
        floors = self.goal.floors
        # The bounds are signs·point ≥ targets.
        self.signs = np.append(np.ones(len(floors)), -1)
        lowest = np.where(floors > 0, self.goal.lowest_point[:-1], -inf)
        self.bounds = np.append(lowest, -log(self.goal.budget_w))
        self.targets = self.bounds + MARGIN
        self.multipliers = np.zeros(len(self.signs))
        self.penalty = FIRST_PENALTY

    def run(self) -> Design:
        start = self.best
        if start.share_of_floors < WITHIN_REACH:
            return start
        self.designer.set_phases(start.theta)
        self.designer.move_to(start.amplitudes)
        self.designer.ascent.memory.stored[0] = 0
        last_distance = inf
        for _ in range(ROUNDS):
            has_settled = self._round()
            multipliers = self._next_multipliers(self.point())
            distance = abs(multipliers - self.multipliers).max() / self.penalty
            self.multipliers = multipliers
            if distance <= MARGIN / 2 and has_settled:
                break
            if distance > max(last_distance, MARGIN) / 2:
                self.penalty = min(3 * self.penalty, MOST_PENALTY)
            last_distance = distance
        return self.best

    def point(self) -> Real:
        allocation = self.designer.allocation
        watts = allocation.amplitudes @ allocation.amplitudes
        return np.log(np.concatenate((allocation.sinr + LEAST_SINR, (watts,))))

    def _next_multipliers(self, point: Real) -> Real:
        """Return the multipliers, as a round that ended at this point would leave them."""
        shortfalls = self.targets - self.signs * point
        return np.maximum(0, self.multipliers + self.penalty * shortfalls)

    def evaluate(self, merit: Merit, point: Real) -> tuple[float, Real]:
        """Return the augmented Lagrangian, which is to rise, and its derivatives by the point."""
        value, slopes = merit.at(point)
        multipliers = self._next_multipliers(point)
        penalty = multipliers @ multipliers / (2 * self.penalty)
        return value - float(penalty), slopes + self.signs * multipliers

    def set_slopes(self, by_point: Real) -> None:
        """Hand the derivatives by the point to the kernels."""
        allocation = self.designer.allocation
        allocation.priorities[:] = by_point[:-1] * (1 + 1 / (allocation.sinr + LEAST_SINR))
        self.designer.ascent.by_log_power[0] = by_point[-1]

    def _round(self) -> bool:
        """Ascend with these multipliers. Say whether that has come to rest."""
        state = self.designer.state
        ascent = self.designer.ascent
        turn = bound(choose_step, state, ascent, AMPLITUDE_STEP, True)
        step = bound(try_step, state, ascent, AMPLITUDE_STEP, 1.0)
        shorter_step = bound(try_step, state, ascent, AMPLITUDE_STEP, 0.5)
        first = self.point()
        merit = Merit(self.goal, first)
        value, by_point = self.evaluate(merit, first)
        values = [value]
        for iteration in range(ITERATIONS):
            self.set_slopes(by_point)
            promised = turn() if iteration else choose_step(state, ascent, AMPLITUDE_STEP, False)
            for backtrack in range(BACKTRACKS if promised > 0 else 0):
                (shorter_step if backtrack else step)()
                point = self.point()
                if abs(point[-1] - first[-1]) < POWER_STEP and isfinite(point.sum()):
                    value, by_point = self.evaluate(merit, point)
                    if value > values[-1] + ARMIJO * promised:
                        break
                promised /= 2
            else:  # no step helps
                self.designer.set_phases(state.theta)
                self.designer.move_to(ascent.last_amplitudes)
                return True
            if ascent.moves_phases:
                state.theta[:] = state.candidate
            if (self.signs * point >= self.bounds).all():
                self.best = max(self.best, self.designer.current(exp(point[-1])))
            self.record(self.best)
            values.append(value)
            if abs(point[-1] - first[-1]) > POWER_STEP / 2:
                break
            if len(values) > WINDOW and value - values[-1 - WINDOW] <= TOLERANCE:
                return True
        return False
