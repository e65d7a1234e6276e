"""Calling a scheme, and making of its answer one that the atoms can take."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from simrepro.config.keys import DEFAULTS, Solver
from simrepro.config.schemes import Scheme
from simrepro.errors import Failure, counted
from simrepro.schemes.declaration import WITHOUT_SIM_COLUMN, Phases
from simrepro.schemes.feasibility import can_take, checked_answer
from simrepro.schemes.problem import Problem
from simrepro.schemes.recorder import Recorder
from simrepro.schemes.revisions import STATE_SEARCH
from simrepro.schemes.solution import Solution, Stop

_SOLVER_DEFAULTS = {key: DEFAULTS[key] for key in Solver.KEYS}


def _in_words(answer: Any) -> str:
    if answer is None:
        return "nothing"
    if isinstance(answer, tuple | list) and len(answer) != 2:
        return counted(len(answer), "item")
    return f"a {type(answer).__name__}"


def _as_solution(answer: Any, problem: Problem) -> Solution:
    """Check what a user's scheme returned."""
    try:
        theta, W = answer
        theta, W = checked_answer(problem, theta, W)
    except (TypeError, ValueError):
        what = _in_words(answer)
        raise Failure(f"it returned {what}, but must return two arrays: (theta, W)") from None
    return Solution(theta, W, Stop.RETURNED)


def _arguments(scheme: Scheme) -> dict[str, Any]:
    # A user's function keeps its own defaults, which need not be values that a config can hold.
    arguments: dict[str, Any] = dict(scheme.options if scheme.base.is_users else scheme.all_options)
    for name, value in arguments.items():
        if scheme.base.options[name].kind == "path":
            arguments[name] = Path(value) if value else None
    return arguments


def call(problem: Problem, scheme: Scheme, recorder: Recorder) -> Solution:
    """Run a scheme on copies, so that working in place cannot change what it is scored on."""
    solver = {**problem.solver, **scheme.solver}
    copy = replace(
        problem,
        H=problem.H.copy(),
        H_direct=None if problem.H_direct is None else problem.H_direct.copy(),
        theta0=problem.theta0.copy(),
        W0=problem.W0.copy(),
        solver=_SOLVER_DEFAULTS | {key: solver[key] for key in scheme.base.reads},
        recorder=recorder,
    )
    answer = scheme.base.solve(copy, **_arguments(scheme))
    if isinstance(answer, Solution):
        return answer
    solution = _as_solution(answer, problem)
    if len(solution.theta) == 0:
        recorder.report({WITHOUT_SIM_COLUMN: 1})
    return solution


def solve(problem: Problem, scheme: Scheme, recorder: Recorder) -> Solution:
    """Run a scheme, and return its answer as the atoms can take it."""
    phases = scheme.base.phases
    if phases == Phases.KEPT and not can_take(problem, problem.theta0):
        problem = replace(problem, theta0=problem.nearest(problem.theta0))
    solution = recorder.add_to(call(problem, scheme, recorder))
    has_own_phases = phases == Phases.OPTIMISED and len(solution.theta) > 0
    if not has_own_phases or can_take(problem, solution.theta):
        return solution
    if problem.atom.states is None:  # the atoms have their own amplitude at these phases
        return replace(solution, theta=problem.nearest(solution.theta))
    from simrepro.schemes.discrete import quantise  # it loads numba

    recorder.called.add(STATE_SEARCH)
    return quantise(problem, solution)
