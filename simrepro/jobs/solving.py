"""The one door through which every scheme is called."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from simrepro.config.keys import DEFAULTS, Solver
from simrepro.config.schemes import Scheme
from simrepro.errors import Failure
from simrepro.model.arrays import as_complex
from simrepro.schemes.declaration import Phases
from simrepro.schemes.feasibility import can_take, check_feasible
from simrepro.schemes.problem import Problem
from simrepro.schemes.recorder import Recorder
from simrepro.schemes.solution import Solution, Stop

_SOLVER_DEFAULTS = {key: DEFAULTS[key] for key in Solver.KEYS}


def _as_solution(answer: Any, problem: Problem) -> Solution:
    if isinstance(answer, Solution):
        return answer
    try:
        theta, W = map(as_complex, answer)
    except (TypeError, ValueError):
        is_listed = isinstance(answer, tuple | list) and len(answer) != 2
        what = f"{len(answer)} items" if is_listed else f"a {type(answer).__name__}"
        what = "nothing" if answer is None else what
        raise Failure(f"it returned {what}, but must return two arrays: (theta, W)") from None
    check_feasible(problem, theta, W)
    return Solution(theta, W, Stop.RETURNED)


def call(problem: Problem, scheme: Scheme, recorder: Recorder) -> Solution:
    """Run a scheme on copies, so that working in place cannot change what it is scored on."""
    base, solver = scheme.base, {**problem.solver, **scheme.solver}
    own = replace(
        problem,
        H=problem.H.copy(),
        H_direct=None if problem.H_direct is None else problem.H_direct.copy(),
        theta0=problem.theta0.copy(),
        W0=problem.W0.copy(),
        solver=_SOLVER_DEFAULTS | {key: solver[key] for key in base.reads},
        recorder=recorder,
    )
    # A user's function keeps its own defaults, which need not be values that a config can hold.
    options = scheme.options if base.source else scheme.all_options
    paths = {
        k: Path(str(v)) if v else None for k, v in options.items() if base.options[k].kind == "path"
    }
    return _as_solution(base.solve(own, **options | paths), problem)


def solve(problem: Problem, scheme: Scheme, recorder: Recorder) -> Solution:
    """Run a scheme, and return an answer that the atoms can take. One that is such stays."""
    phases = scheme.base.phases
    if phases == Phases.KEPT and not can_take(problem, problem.theta0):
        problem = replace(problem, theta0=problem.nearest(problem.theta0))
    solution = recorder.add_to(call(problem, scheme, recorder))
    if phases != Phases.OPTIMISED or can_take(problem, solution.theta):
        return solution
    if problem.atom.states is None:  # the atoms have their own amplitude at these phases
        return replace(solution, theta=problem.nearest(solution.theta))
    from simrepro.schemes.discrete import quantise  # it loads numba

    return quantise(problem, solution)
