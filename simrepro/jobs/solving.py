"""Calling a scheme, and turning its design into one that the atoms can take."""

from dataclasses import replace
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from simrepro.config.keys import DEFAULTS, Solver
from simrepro.config.schemes import Scheme
from simrepro.errors import Failure, counted
from simrepro.model import pairing
from simrepro.model.arrays import Complex
from simrepro.schemes.declaration import WITHOUT_SIM_COLUMN, Phases, Scoring
from simrepro.schemes.feasibility import can_take, checked_answer
from simrepro.schemes.problem import Problem
from simrepro.schemes.problem_data import without_echoes
from simrepro.schemes.recorder import Recorder
from simrepro.schemes.revisions import STATE_SEARCH
from simrepro.schemes.selection import needs_pairing, part_of, solved_in_pairs
from simrepro.schemes.solution import Objective, Solution, Stop

_SOLVER_DEFAULTS = {key: DEFAULTS[key] for key in Solver.KEYS}


class InnerCall(NamedTuple):
    """A call of `simrepro.solve` that a plugin made on its unchanged problem."""

    scheme: Scheme
    objective: Objective | None


def answer_key(theta: Complex, W: Complex) -> bytes:
    """Return a hash that identifies a design."""
    return sha256(theta.tobytes() + W.tobytes()).digest()


def _description(answer: Any) -> str:
    """Return a phrase for what a scheme returned instead of `(theta, W)`."""
    if answer is None:
        return "nothing"
    if isinstance(answer, tuple | list) and len(answer) != 2:
        return counted(len(answer), "item")
    return f"a {type(answer).__name__}"


def _as_solution(answer: Any, problem: Problem) -> Solution:
    """Return a plugin's result as a `Solution`, or raise Failure if it is infeasible."""
    try:
        theta, W = answer
        theta, W = checked_answer(problem, theta, W)
    except (TypeError, ValueError):
        what = _description(answer)
        raise Failure(f"it returned {what}, but must return two arrays: (theta, W)") from None
    return Solution(theta, W, Stop.RETURNED)


def _arguments(scheme: Scheme) -> dict[str, Any]:
    """Return the keyword arguments with which the scheme's function is called."""
    # A user's function keeps its own defaults, which need not be values that a config can hold.
    arguments: dict[str, Any] = dict(
        scheme.options if scheme.base.is_plugin else scheme.all_options
    )
    for name, value in arguments.items():
        if scheme.base.options[name].kind == "path":
            arguments[name] = Path(value) if value else None
    return arguments


def _answer(problem: Problem, scheme: Scheme) -> Any:
    """Return the scheme's result. Without DB, a built-in scheme gets the plain pairing."""
    base = scheme.base
    arguments = _arguments(scheme)
    gets_plain_pairing = not base.is_plugin and base.scoring == Scoring.THROUGH_SIM
    if not (gets_plain_pairing and needs_pairing(problem, problem.W0)):
        return base.solve(problem, **arguments)
    given = arguments.get(base.weights_option)
    weights = np.array(given) if isinstance(given, tuple) else None
    chosen = pairing.plain(problem.stack.antenna_positions, problem.H, weights)
    if weights is not None:
        arguments[base.weights_option] = tuple(weights[chosen.users])
    return solved_in_pairs(problem, chosen, partial(base.solve, **arguments))


def call(problem: Problem, scheme: Scheme, recorder: Recorder) -> Solution:
    """Run a scheme on a copy of the problem, so that it cannot change what it is scored on."""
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
    answer = _answer(copy, scheme)
    if isinstance(answer, Solution):
        return answer
    solution = _as_solution(answer, problem)
    if len(solution.theta) == 0:
        recorder.report({WITHOUT_SIM_COLUMN: 1})
    return solution


def _with_rounded_start(problem: Problem, scheme: Scheme) -> Problem:
    """Return the problem with its start rounded to the states, if the scheme keeps that start."""
    if scheme.base.phases == Phases.KEPT and not can_take(problem, problem.theta0):
        return replace(problem, theta0=problem.nearest(problem.theta0))
    return problem


def _only_rounded(problem: Problem, solution: Solution) -> Solution:
    """Return the design with its phases rounded to the states, and the same W."""
    theta = problem.nearest(solution.theta)
    return replace(solution, theta=theta, rounded=(theta, solution.W))


def _ignoring_echoes(problem: Problem, scheme: Scheme) -> Solution:
    """Return a built-in scheme's design for `echoes: unknown`."""
    solver = scheme.solver | {"echoes": "unknown"}
    return call(without_echoes(problem), replace(scheme, solver=solver), Recorder())


def _searched(problem: Problem, scheme: Scheme, solution: Solution, recorder: Recorder) -> Solution:
    """Return the design after the rounding and the search over the states. Keep its pairing."""
    from simrepro.schemes.discrete import quantise  # it loads numba

    recorder.called.add(STATE_SEARCH)
    solve_ignoring_echoes = (
        None if scheme.base.is_plugin else partial(_ignoring_echoes, problem, scheme)
    )
    if not needs_pairing(problem, solution.W):
        return quantise(problem, solution, solve_ignoring_echoes)
    weights = solution.objective.weights if solution.objective else None
    chosen = pairing.kept_from(solution.W, problem.stack.antenna_positions, problem.H, weights)
    solve_part = (
        (lambda: part_of(solve_ignoring_echoes(), chosen)) if solve_ignoring_echoes else None
    )
    search = partial(quantise, solved=part_of(solution, chosen), solve_ignoring_echoes=solve_part)
    return solved_in_pairs(problem, chosen, search)


def _as_built_in(
    problem: Problem, inner: InnerCall, solution: Solution, recorder: Recorder
) -> Solution:
    """Round a design from `simrepro.solve` as a run of that built-in scheme would.

    The result keeps the costs of the plugin that made the call.
    """
    problem = replace(problem, run_solver={**problem.run_solver, **inner.scheme.solver})
    if inner.scheme.base.phases == Phases.KEPT:
        again = call(_with_rounded_start(problem, inner.scheme), inner.scheme, Recorder())
        return replace(_only_rounded(problem, solution), W=again.W)
    return _searched(problem, inner.scheme, replace(solution, objective=inner.objective), recorder)


def solve(problem: Problem, scheme: Scheme, recorder: Recorder) -> Solution:
    """Run a scheme, and return its design with coefficients that the atoms can take."""
    problem = _with_rounded_start(problem, scheme)
    solution = recorder.add_to(call(problem, scheme, recorder))
    optimises_phases = scheme.base.phases == Phases.OPTIMISED and len(solution.theta) > 0
    if not optimises_phases or can_take(problem, solution.theta):
        return solution
    if problem.atom.states is None:  # only the amplitudes change, to those of the curve
        return replace(solution, theta=problem.nearest(solution.theta))
    rule = problem.run_solver["phase_rounding"]
    if rule == "auto" and scheme.base.is_plugin:  # only a built-in scheme's objective is known
        inner = recorder.inner_calls.get(answer_key(solution.theta, solution.W))
        if inner:
            return _as_built_in(problem, inner, solution, recorder)
        return _only_rounded(problem, solution)
    if rule == "keep":
        return _only_rounded(problem, solution)
    return _searched(problem, scheme, solution, recorder)
