"""The search of `maximize` under constraints, or for a function of more than rates and power.

Which answer of `joint` is the best start shows only once the constraints act. So it ascends a
little from several, and goes on from the one that then leads.
"""

from collections.abc import Callable

import numpy as np

from simrepro.model.arrays import Real
from simrepro.schemes.maximize.corners import ascended_softly, needed_rates
from simrepro.schemes.maximize.designs import Design
from simrepro.schemes.maximize.downlink import Downlink
from simrepro.schemes.maximize.goal import Goal
from simrepro.schemes.maximize.lagrangian import Lagrangian
from simrepro.schemes.maximize.merit import Merit
from simrepro.schemes.maximize.plain import answer_of_joint, in_proportion_to, plain_choices
from simrepro.schemes.maximize.single_atoms import with_atoms_moved
from simrepro.schemes.maximize.stages import fixed_in_stages
from simrepro.schemes.problem import Problem

# These were tuned on seed 1001.
RIVALS = 3  # starts that get a short ascent
SHORT_ROUNDS = 5  # of the Lagrangian at most, in that ascent
SAME_AIM = 0.02  # proportions of the rates that differ by less are not tried again
FAR_BELOW = 0.5  # if the best power is below this share of the budget, `joint` also solves there


class Search:
    def __init__(self, problem: Problem, goal: Goal, record: Callable[[Design], None]) -> None:
        self.problem = problem
        self.goal = goal
        self.record = record
        self.designer = Downlink(problem, goal)
        self.unconstrained = Downlink(problem, goal.without_constraints())

    def run(self) -> Design:
        continuous = self._best(on_states=False)
        states = self.problem.states
        if states is None:
            return continuous
        searched = self._best(on_states=True)
        staged = fixed_in_stages(self.designer, continuous, self.record)
        best = with_atoms_moved(self.designer, max(searched, staged), states)
        if best.share_of_bounds < continuous.share_of_bounds == 1:
            best = max(best, with_atoms_moved(self.designer, min(searched, staged), states))
        return best

    def _best(self, on_states: bool) -> Design:
        """With `on_states`, the phases are those of `joint` on the states, and they are held."""
        best = self._best_from(self._starts(on_states), is_free=not on_states)
        return self._along_corners(best, on_states)

    def _along_corners(self, best: Design, on_states: bool) -> Design:
        """Aim at the rates that the objective needs next, for as long as that helps."""
        aims: list[Real] = []
        for _ in range(2 * self.goal.layout.users + 4):
            needs = needed_rates(self.designer, best)
            if not needs:
                break
            needed = needs[-1]
            if any(abs(needed / needed.max() - aim).max() < SAME_AIM for aim in aims):
                break
            aims.append(needed / needed.max())
            answer = answer_of_joint(self.problem, *in_proportion_to(needed), best.watts, on_states)
            start = self.designer.judged(self.unconstrained.at(answer.theta, answer.W))
            found = ascended_softly(self.designer, start, needed, not on_states, self.record)
            if found <= best:
                break
            best = found
        return best

    def _starts(self, on_states: bool) -> list[Design]:
        """Return answers of `joint`, from the best down as if there were no constraints."""
        min_rates = self.goal.min_rates
        choices = plain_choices(self.problem, min_rates)
        if min_rates.any():
            choices.append(in_proportion_to(min_rates))
        choices.append(("proportional_fair", np.ones(len(min_rates))))

        def solved_at(watts: float) -> list[Design]:
            answers = (answer_of_joint(self.problem, *one, watts, on_states) for one in choices)
            return [self.unconstrained.at(answer.theta, answer.W) for answer in answers]

        starts = solved_at(self.goal.budget_w)
        if max(starts).watts < FAR_BELOW * self.goal.budget_w:
            starts += solved_at(max(starts).watts)
        return sorted(starts, reverse=True)

    def _best_from(self, starts: list[Design], is_free: bool) -> Design:
        """Return a design that is at least as good as each start at its best power."""
        designer = self.designer
        best = max(map(designer.at_best_power, starts))
        rivals = [
            Lagrangian(designer, designer.judged(one), self.record) for one in starts[:RIVALS]
        ]
        for rival in rivals:
            best = max(best, rival.run(is_free, SHORT_ROUNDS, is_rough=True))
        merit = Merit(self.goal, designer.point_of(rivals[0].last))
        for rival in sorted(rivals, key=lambda rival: -rival.promise(merit)):
            found = rival.run(is_free)
            best = max(best, found)
            if found.share_of_bounds == 1:
                break
        return best
