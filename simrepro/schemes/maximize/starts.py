"""Where `maximize` starts: at the answer of `joint` that the objective itself likes best."""

from math import log10
from typing import cast

import numpy as np

from simrepro.model.arrays import Real
from simrepro.schemes.maximize.ceiling import Ceiling
from simrepro.schemes.maximize.corners import is_smooth, needed_rates
from simrepro.schemes.maximize.designs import Design, Designer
from simrepro.schemes.maximize.plain import answer_of_joint, in_proportion_to, plain_choices

STARTS = 2  # of `joint` for each objective and weights; on seed 1001 the second gained up to 0.5%
FURTHER_STARTS = 8  # for the best of those, if the objective has corners or steps there
NEAR_DB = 3.0  # an answer at a power this near serves as a start, where the ascent goes on from it
EXACT_DB = 0.05  # at a corner or a step it cannot, so the power must be the right one
FIRST_BONUS = 0.25  # on the weight of a user with a minimum rate, where some have none
BONUS_STEP = 1.3  # the factor on it while that minimum rate is missed
BONUSES = 10  # tried at most
LEAST_CHANGE = 1e-3  # a smaller relative change of the rates ends the search along corners
MOST_POWERS = 30  # at which `joint` solves for one objective and weights


class Starts:
    """A search over what `joint` aims at, and at which power."""

    def __init__(self, designer: Designer, on_states: bool = False) -> None:
        self.designer = designer
        self.on_states = on_states
        self.problem = designer.problem
        self.goal = designer.goal
        self.ceiling = Ceiling(self.problem, self.goal)
        self.leader: Design | None = None
        self.leading_call: tuple[str, Real, float]  # the objective, weights and watts that gave it
        self.powers_by_objective: dict[tuple[object, ...], list[float]] = {}  # those solved at

    def best(self) -> Design:
        min_rates = self.goal.min_rates
        best = self._in_proportion_to(
            min_rates if min_rates.any() else np.ones(len(min_rates)), NEAR_DB
        )
        # Where all users have one rate, the objective's gains say what each one's is worth.
        level = max(best.rates.max(), min_rates.max())
        worth = self.goal.gains(np.full(len(min_rates), level), best.watts).clip(0)
        if worth.any():
            worth = (worth / worth.max()).round(2)
            self._solve_for("sum_rate", worth, NEAR_DB)
            best = self._solve_for("proportional_fair", worth + (min_rates > 0), NEAR_DB)
            if min_rates.any() and not min_rates.all():
                best = self._favouring_min_rates(worth, best)
        if not is_smooth(self.goal, best):
            best = self._plain_answers(best, best.watts)
        best = self._plain_answers(best, self.goal.budget_w)
        best = self._along_corners(best)
        if self._has_steps(best):  # which an ascent does not see, so further draws take its place
            self._try(*self.leading_call, range(1, 1 + FURTHER_STARTS))
        return cast(Design, self.leader)

    def _has_steps(self, best: Design) -> bool:
        """Say whether the rates count, though not smoothly. For the least power, they do not."""
        if is_smooth(self.goal, best):
            return False
        return self.goal.value(self.goal.min_rates, best.watts) < best.value

    def _favouring_min_rates(self, worth: Real, best: Design) -> Design:
        """Let `joint` choose the other users, with more weight on those below their minimum."""
        weights = worth + FIRST_BONUS * (self.goal.min_rates > 0)
        watts = best.watts
        for _ in range(BONUSES):
            found = self._try("sum_rate", weights, watts)
            if found.share_of_bounds == 1:
                break
            weights = np.where(found.rates < self.goal.min_rates, BONUS_STEP * weights, weights)
        return cast(Design, self.leader)

    def _plain_answers(self, best: Design, watts: float) -> Design:
        """Let the objective choose whom to serve: by the sum rate, or the strongest few alike."""
        winner = None
        for objective, served in plain_choices(self.problem, self.goal.min_rates):
            is_new = watts not in self._powers_of(objective, served)
            if is_new and self.ceiling.value(served, watts, objective == "max_min") > best.value:
                found = self._try(objective, served, watts)
                if found > best:
                    best = found
                    winner = objective, served
        return self._solve_for(*winner, NEAR_DB) if winner else best

    def _powers_of(self, objective: str, weights: Real) -> list[float]:
        return self.powers_by_objective.setdefault((objective, *np.log(weights).round(3)), [])

    def _along_corners(self, best: Design) -> Design:
        """Where some user's rate is worth nothing by itself, give each what the objective needs."""
        for _ in range(2 * len(best.rates) + 4):
            before = best
            for needed in needed_rates(self.designer, before):
                best = self._in_proportion_to(needed, EXACT_DB)
            if abs(best.rates - before.rates).max() <= LEAST_CHANGE * before.rates.max():
                break
        return best

    def _in_proportion_to(self, rates: Real, near_db: float) -> Design:
        return self._solve_for(*in_proportion_to(rates), near_db)

    def _solve_for(self, objective: str, weights: Real, near_db: float) -> Design:
        """Solve at the best power so far, and again while that leads elsewhere. Return the best."""
        weights = weights / weights.max()
        solved_at = self._powers_of(objective, weights)
        watts = self.leader.watts if self.leader else self.designer.first_w
        while len(solved_at) < MOST_POWERS and not self._is_known(watts, solved_at, near_db):
            solved_at.append(watts)
            for start in range(STARTS):
                self._try(objective, weights, watts, range(start, start + 1))
            leader = cast(Design, self.leader)
            watts = leader.watts
            if leader.share_of_bounds < 1 and self._is_known(watts, solved_at, near_db):
                watts = self.goal.budget_w  # give a minimum rate up only there
        return cast(Design, self.leader)

    def _is_known(self, watts: float, solved_at: list[float], near_db: float) -> bool:
        """The whole budget is always tried itself, so that no answer is below that of `joint`."""
        if watts == self.goal.budget_w:
            return watts in solved_at
        return any(abs(10 * log10(watts / other)) < near_db for other in solved_at)

    def _try(self, objective: str, weights: Real, watts: float, starts: range = range(1)) -> Design:
        """Return `joint`'s answer as a design, which leads from now on if it is the best."""
        solution = answer_of_joint(self.problem, objective, weights, watts, self.on_states, starts)
        found = self.designer.at(solution.theta, solution.W)
        if self.leader is None or found > self.leader:
            self.leader = found
            self.leading_call = objective, weights, watts
        return found
