"""The method of `simrepro.maximize`: a design for any function of the users' rates and the power.

1. It lets `joint` solve for what the floors and the objective ask, and for plain choices of served
   users. It takes the answer and the power that the objective itself likes best (starts.py).
2. It improves that with the compiled ascent, while an augmented Lagrangian holds the floors and the
   budget (lagrangian.py).
3. Where atoms have states, it rounds, and designs the amplitudes again.

A change of its results needs a new revision in schemes/revisions.py.
"""

from collections.abc import Callable

from simrepro.schemes.maximize.designs import Design, Designer
from simrepro.schemes.maximize.goal import Goal
from simrepro.schemes.maximize.lagrangian import Lagrangian
from simrepro.schemes.maximize.starts import Starts
from simrepro.schemes.problem import Problem
from simrepro.schemes.problem_data import without_echoes


def search(problem: Problem, goal: Goal, record: Callable[[Design], None]) -> Design:
    """Return the best design found. `record` gets the best so far after each iteration."""
    turning = Designer(problem, goal, moves_phases=True)
    best = Lagrangian(turning, Starts(turning).best(), record).run()
    if problem.states is not None:
        # Rounding suits many states, and the search of `joint` few.
        fixed = Designer(problem, goal, moves_phases=False)
        fixed.set_phases(problem.nearest(best.theta))
        starts = [fixed.at_best_power(best.amplitudes), Starts(fixed).best()]
        if problem.knows_echoes:  # which the search over the states does not
            blind = search(without_echoes(problem), goal, lambda design: None)
            starts.append(fixed.at(blind.theta, blind.W))
        best = max(Lagrangian(fixed, start, record).run() for start in starts)
    if best.share_of_floors == 1:
        goal.check_finite(best.value)
    return best
