"""Improving a design by L-BFGS, while an augmented Lagrangian holds the bounds.

Each bound has a *shortfall*, which is positive where it is broken. The first K are those of the
minimum rates, the next is that of the budget, and the user's constraints follow. The multipliers
change after each short round of iterations.
"""

from collections.abc import Callable
from math import exp, inf, isfinite, log

import numpy as np
from numpy.typing import NDArray

from simrepro.kernels.ascent import ARMIJO, WINDOW
from simrepro.model.arrays import Real
from simrepro.schemes.maximize.designs import Design, Designer
from simrepro.schemes.maximize.goal import Goal
from simrepro.schemes.maximize.merit import Merit

# These were tuned on seed 1001.
ROUNDS = 60
ITERATIONS = 40  # in a round
BACKTRACKS = 20  # halvings of a step
POWER_STEP = 1.5  # ln(watts) moves no further in a round, or an objective could outrun the penalty
FIRST_PENALTY = 3.0  # it triples after a round that does not halve the distance from the bounds
FIRST_PULL = 0.5  # the most with which a broken constraint pulls at first. The objective has 1
MOST_PENALTY = 1e4
MOST_PULL = 1e3  # of all bounds together; see `_next_multipliers`
MARGIN = 1e-4  # the point aims this far inside a bound, so that the iterates end on its right side
ROUGH_ACCURACY = 0.05  # a rough ascent ends once it is at rest this near to the bounds
ROUGH_TOLERANCE = 3e-3  # it is at rest when ten iterations gain less, in the units of `Merit`
STEEPNESS = (0.02, 50)  # the range within which a constraint's slopes are scaled to add up to 1


class Lagrangian:
    """An ascent from `start`. After each iteration, `record` gets the best design so far.

    It climbs on the objective of `aim`, if that is given, but still judges by the designer's goal.
    """

    def __init__(
        self,
        designer: Designer,
        start: Design,
        record: Callable[[Design], None] = lambda design: None,
        aim: Goal | None = None,
    ) -> None:
        self.designer = designer
        self.goal = goal = aim or designer.goal
        self.best = start
        self.last = start  # where the ascent goes on
        self.record = record
        # The minimum rates and the budget are the bounds signs·point ≥ lowest.
        self.signs = np.append(np.ones(goal.layout.users), -1)
        budget = -inf if designer.keeps_budget else -log(goal.budget_w)
        self.lowest = np.append(np.where(goal.min_rates > 0, goal.lowest_log_sinr, -inf), budget)
        self.targets = self.lowest + MARGIN

        point = designer.point_of(start)
        self.weights = [
            1 / abs(constraint.slopes(point)).sum(axis=0).clip(*STEEPNESS)
            for constraint in goal.constraints
        ]
        shortfalls = self._shortfalls(point)
        self.multipliers = np.zeros(len(shortfalls))
        worst = shortfalls[len(self.signs) :].max(initial=0)
        self.penalty = min(FIRST_PENALTY, FIRST_PULL / worst) if 0 < worst < inf else FIRST_PENALTY

    def run(
        self, is_free: NDArray[np.bool] | bool, rounds: int = ROUNDS, is_rough: bool = False
    ) -> Design:
        """Ascend from `last`, with these atoms free. Return the best design so far.

        It ends once it has come to rest near the bounds that act. A rough ascent ends sooner.
        """
        designer = self.designer
        accuracy = ROUGH_ACCURACY if is_rough else MARGIN / 2
        tolerance = ROUGH_TOLERANCE if is_rough else designer.tolerance
        designer.move_to(self.last)
        designer.begin(np.broadcast_to(is_free, self.best.theta.shape))
        last_distance = inf
        for _ in range(rounds):
            has_settled = self._round(tolerance)
            point = designer.point()
            self.last = self._current(point)
            if designer.keeps_budget:  # so this may be the nearest that it comes to the bounds
                self.best = max(self.best, self.last)
            multipliers, _ = self._next_multipliers(self._shortfalls(point))
            distance = abs(multipliers - self.multipliers).max() / self.penalty
            self.multipliers = multipliers
            if distance <= accuracy and has_settled:
                break
            if distance > max(last_distance, MARGIN) / 2:
                self.penalty = min(3 * self.penalty, MOST_PENALTY)
            last_distance = distance
        return self.best

    def promise(self, merit: Merit) -> float:
        """Return what `last` would be worth if it kept its bounds, as far as that can be told."""
        return self.value(merit, self.designer.point_of(self.last))[0]

    def _current(self, point: Real) -> Design:
        return self.designer.current(exp(point[self.goal.layout.watts]))

    def _shortfalls(self, point: Real) -> Real:
        """Return how far the point falls short of each target, which lies inside its bound."""
        shortfalls = self.targets - self.signs * point[: len(self.signs)]
        if not self.goal.constraints:
            return shortfalls
        quantities = self.goal.layout.quantities_at(point)
        further = [
            weights * constraint.shortfalls(quantities) + MARGIN
            for constraint, weights in zip(self.goal.constraints, self.weights, strict=True)
        ]
        return np.concatenate([shortfalls, *further])

    def _next_multipliers(self, shortfalls: Real) -> tuple[Real, float]:
        """Return the multipliers as a round that ended here would leave them, and the penalty.

        Bounds that are out of reach would make them grow for ever. With their sum held at
        `MOST_PULL`, the ascent ends where the largest shortfall is least.
        """
        multipliers = np.maximum(0, self.multipliers + self.penalty * shortfalls)
        relief = 0.0
        if self.designer.keeps_budget and multipliers.sum() > MOST_PULL:
            falling = np.sort(multipliers)[::-1]
            relief = ((falling.cumsum() - MOST_PULL) / np.arange(1, len(falling) + 1)).max()
            multipliers = np.maximum(0, multipliers - relief)
        squares = multipliers @ multipliers + 2 * relief * MOST_PULL
        return multipliers, float(squares / (2 * self.penalty))

    def value(self, merit: Merit, point: Real) -> tuple[float, Real, bool]:
        """Return the augmented Lagrangian, the multipliers there, and whether the bounds hold."""
        shortfalls = self._shortfalls(point)
        multipliers, penalty = self._next_multipliers(shortfalls)
        return merit.value(point) - penalty, multipliers, bool(shortfalls.max() <= MARGIN)

    def slopes(self, merit: Merit, point: Real, multipliers: Real) -> Real:
        """Return the derivatives of the augmented Lagrangian by the point."""
        slopes = merit.slopes(point)
        first = len(self.signs)
        slopes[:first] += self.signs * multipliers[:first]
        for constraint, weights in zip(self.goal.constraints, self.weights, strict=True):
            pulls = weights * multipliers[first : first + len(weights)]
            if pulls.any():
                slopes[constraint.function.entries] -= constraint.slopes(point) @ pulls
            first += len(weights)
        return slopes

    def _round(self, tolerance: float) -> bool:
        """Ascend with these multipliers. Say whether that has come to rest."""
        designer = self.designer
        watts = self.goal.layout.watts
        first = point = designer.point()
        merit = Merit(self.goal, first)
        value, multipliers, _ = self.value(merit, first)
        values = [value]
        for iteration in range(ITERATIONS):
            by_point = self.slopes(merit, point, multipliers)
            promised = designer.choose_step(by_point, has_moved=iteration > 0)
            for backtrack in range(BACKTRACKS if promised > 0 else 0):
                designer.try_step(is_halved=backtrack > 0)
                point = designer.point()
                if abs(point[watts] - first[watts]) < POWER_STEP and isfinite(point.sum()):
                    value, multipliers, keeps_bounds = self.value(merit, point)
                    if value > values[-1] + ARMIJO * promised:
                        break
                promised /= 2
            else:  # no step helps
                designer.end_step(is_taken=False)
                return True
            designer.end_step(is_taken=True)
            if keeps_bounds:
                self.best = max(self.best, self._current(point))
            self.record(self.best)
            values.append(value)
            if abs(point[watts] - first[watts]) > POWER_STEP / 2:
                break
            if len(values) > WINDOW and value - values[-1 - WINDOW] <= tolerance:
                return True
        return False
