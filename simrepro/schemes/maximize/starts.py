"""Where `maximize` starts: at the answer of `joint` that the objective itself likes best."""

from copy import deepcopy
from dataclasses import replace
from math import inf, log10, sqrt
from typing import cast

import numpy as np

from simrepro.model.arrays import Real
from simrepro.schemes.discrete import quantise
from simrepro.schemes.duality import amplitudes_of
from simrepro.schemes.joint.search import search
from simrepro.schemes.maximize.designs import Design, Designer

STARTS = 2  # of `joint` for each aim; on seed 1001 the second gained up to 0.5%
NEAR_DB = 3.0  # an answer at a power this near serves as a start, where the ascent goes on from it
EXACT_DB = 0.05  # at a corner or a step it cannot, so the power must be the right one
MOST_POWERS = 30  # at which `joint` solves for one aim
PROGRESS = 1e-3  # a change of the rates below this share ends the search along corners and steps


class Starts:
    """A search over what `joint` aims at, and at which power."""

    def __init__(self, designer: Designer) -> None:
        self.designer = designer
        self.problem = designer.problem
        self.goal = designer.goal
        self.leader: Design | None = None
        self.powers_by_aim: dict[tuple[object, ...], list[float]] = {}  # those solved at

    def best(self) -> Design:
        floors = self.goal.floors
        best = self._in_proportion_to(floors if floors.any() else np.ones(len(floors)), NEAR_DB)
        # Where all users have one rate, the objective's gains say what each one's is worth.
        level = max(best.rates.max(), floors.max())
        worth = self.goal.gains(np.full(len(floors), level), best.watts).clip(0)
        if worth.any():
            worth = (worth / worth.max()).round(2)
            self._aim("sum_rate", worth, NEAR_DB)
            best = self._aim("proportional_fair", worth + (floors > 0), NEAR_DB)
        return self._along_corners(best)

    def _along_corners(self, best: Design) -> Design:
        """Where some user's rate is worth nothing by itself, give each what the objective needs."""
        strengths = np.linalg.norm(self.problem.H, axis=1)
        for _ in range(2 * len(strengths) + 4):
            before = best
            if best.share_of_floors < 1 or (self.goal.gains(best.rates, best.watts) > 0).all():
                break
            is_served = best.rates > PROGRESS * best.rates.max()
            weakest_first = np.lexsort((strengths, is_served)).tolist()
            for needed in self.goal.needs(before.rates, before.watts, weakest_first):
                if (needed > self.goal.floors).any():
                    best = self._in_proportion_to(needed, EXACT_DB)
            if abs(best.rates - before.rates).max() <= PROGRESS * before.rates.max():
                break
        return best

    def _in_proportion_to(self, rates: Real, near_db: float) -> Design:
        return self._aim("max_min", 1 / np.where(rates > 0, rates, inf), near_db)

    def _aim(self, objective: str, weights: Real, near_db: float) -> Design:
        """Solve at the best power so far, and again while that leads elsewhere. Return the best."""
        weights = weights / weights.max()
        solved_at = self.powers_by_aim.setdefault((objective, *np.log(weights).round(3)), [])
        watts = self.leader.watts if self.leader else self.designer.first_w
        while len(solved_at) < MOST_POWERS and not self._is_known(watts, solved_at, near_db):
            solved_at.append(watts)
            found = max(self._solve(objective, weights, watts, start) for start in range(STARTS))
            self.leader = max(self.leader or found, found)
            watts = self.leader.watts
            if self.leader.share_of_floors < 1 and self._is_known(watts, solved_at, near_db):
                watts = self.goal.budget_w  # give a floor up only there
        return cast(Design, self.leader)

    def _is_known(self, watts: float, solved_at: list[float], near_db: float) -> bool:
        """The whole budget is always tried itself, so that no answer is below that of `joint`."""
        if watts == self.goal.budget_w:
            return watts in solved_at
        return any(abs(10 * log10(watts / other)) < near_db for other in solved_at)

    def _solve(self, objective: str, weights: Real, watts: float, start: int) -> Design:
        problem = self.problem
        W0 = problem.W0 * sqrt(watts / problem.power_w)
        at_power = replace(problem, power_w=watts, W0=W0, rng=deepcopy(problem.rng))
        solution = search(at_power, range(start, start + 1), objective, weights)
        if not self.designer.ascent.moves_phases:
            solution = quantise(at_power, solution)
        problem.recorder.counters.append(np.array([solution.gradients, solution.evaluations]))
        self.designer.set_phases(solution.theta)
        link = self.designer.state.link
        return self.designer.at_best_power(amplitudes_of(solution.W, link.E, link.diagonal))
