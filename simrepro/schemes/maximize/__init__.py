"""The method of `simrepro.maximize`: a design for any objective, under any constraints.

1. It starts from answers of `joint`. For a function of the rates and the total power, it searches
   for the answer that the objective likes best (starts.py). Under constraints, the best start
   shows only after an ascent, so it ascends from several (constrained.py).
2. It ascends by L-BFGS, while an augmented Lagrangian holds the bounds (lagrangian.py). The slopes
   of the user's functions come from differences (functions.py).
3. Where atoms have states, it fixes them in stages (stages.py). It also takes the answers of
   `joint` on the states, designs the precoder again for each set of phases, and keeps the best.
   Under constraints, it then moves single atoms (single_atoms.py).

Without DB, all this works on the square problem of one pairing of antennas and users (paired.py).

A change of its results needs a new revision in schemes/revisions.py.
"""

from collections.abc import Callable

from simrepro.schemes.maximize import constrained, paired
from simrepro.schemes.maximize.designs import Design
from simrepro.schemes.maximize.goal import Goal
from simrepro.schemes.maximize.lagrangian import Lagrangian
from simrepro.schemes.maximize.stages import fixed_in_stages
from simrepro.schemes.maximize.starts import Starts
from simrepro.schemes.maximize.uplink import Uplink
from simrepro.schemes.problem import Problem
from simrepro.schemes.selection import needs_pairing, select

WITHIN_REACH = 0.98  # a start with a smaller share of the minimum rates shows them out of reach


def _for_rates_and_watts(problem: Problem, goal: Goal, record: Callable[[Design], None]) -> Design:
    designer = Uplink(problem, goal)

    def ascended(start: Design, is_free: bool) -> Design:
        if start.share_of_bounds < WITHIN_REACH:
            return start
        return Lagrangian(designer, start, record).run(is_free)

    best = ascended(Starts(designer).best(), is_free=True)
    if problem.states is None:
        return best
    searched = ascended(Starts(designer, on_states=True).best(), is_free=False)
    if best.share_of_bounds < WITHIN_REACH:
        return max(searched, designer.at(problem.nearest(best.theta), best.W))
    return max(searched, fixed_in_stages(designer, best, record))


def _search(problem: Problem, goal: Goal, record: Callable[[Design], None]) -> Design:
    if goal.needs_only_rates_and_watts:
        best = _for_rates_and_watts(problem, goal, record)
    else:
        best = constrained.Search(problem, goal, record).run()
    if best.share_of_bounds == 1:
        goal.check_finite(best.value)
    return best


def search(problem: Problem, goal: Goal, record: Callable[[Design], None]) -> Design:
    """Return the best design found. `record` gets the best so far after each iteration."""
    if not needs_pairing(problem, problem.W0):
        return _search(problem, goal, record)
    chosen = paired.choose(problem, goal)

    def record_whole(design: Design) -> None:
        record(paired.put_back(design, goal, chosen))

    best = _search(select(problem, chosen), paired.reduced(goal, chosen), record_whole)
    return max(paired.put_back(best, goal, chosen), *paired.plain_answers(problem, goal))
