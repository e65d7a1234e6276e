"""The problem with only some of its antennas and users, and the way back to the whole.

Without digital beamforming, a pairing makes any problem square, with a diagonal precoder. The
built-in schemes solve that one, so the kernels know nothing of pairings.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simrepro.errors import InputError
from simrepro.model import pairing
from simrepro.model.arrays import Complex, Real, as_numpy
from simrepro.model.pairing import Pairing
from simrepro.schemes.problem_data import AnyProblem, ProblemData
from simrepro.schemes.solution import Solution


def indices(given: ArrayLike | None, count: int, name: str) -> list[int]:
    """Read an argument of `Problem.select`: whole numbers from 0, or a mask of `count` flags."""
    if given is None:
        return list(range(count))
    numbers = np.atleast_1d(as_numpy(sorted(given) if isinstance(given, set) else given))
    if numbers.dtype == bool and numbers.shape == (count,):
        numbers = np.flatnonzero(numbers)
    is_list = numbers.ndim == 1 and numbers.dtype.kind in "iu"
    listed: list[int] = numbers.tolist() if is_list else []
    if not listed or len(set(listed)) < len(listed) or not set(listed) <= set(range(count)):
        raise InputError(
            f"problem.select: {name} is {given!s:.60}. Give a list of different whole numbers "
            f"from 0 to {count - 1}. Python counts from 0"
        )
    return listed


def _starting_precoder(problem: ProblemData, chosen: Pairing) -> Complex:
    """Return a W0 for the chosen part, with the power of the problem's own W0."""
    if problem.architecture == "without_db":
        amplitudes = np.linalg.norm(problem.W0, axis=0)
        positions = problem.stack.antenna_positions[chosen.antennas]
        W0 = pairing.plain_precoder(amplitudes[amplitudes > 0], positions, problem.H[chosen.users])
    else:
        W0 = chosen.part_of(problem.W0)
        for user in np.flatnonzero(~W0.any(axis=0)):  # its antenna is not among the chosen ones
            W0[user % len(W0), user] = abs(problem.W0).max()
    return W0 * (np.linalg.norm(problem.W0) / (np.linalg.norm(W0) or 1))


def select(problem: AnyProblem, chosen: Pairing) -> AnyProblem:
    """Return the problem with only these antennas and users. Their counts may differ."""
    problem.check_shapes()
    antennas, users = chosen

    def rows(array: Any) -> Any:
        return None if array is None else array[users]

    system = {**problem.system_values, "antennas": len(antennas), "users": len(users)}
    if not isinstance(system["user_positions_m"], str):
        system["user_positions_m"] = tuple(system["user_positions_m"][user] for user in users)
    numbers = problem.selected_users or range(len(problem.H))
    return replace(
        problem,
        stack=problem.stack.with_antennas(antennas),
        H=problem.H[users],
        W0=_starting_precoder(problem, chosen),
        H_direct=None if problem.H_direct is None else problem.H_direct[np.ix_(users, antennas)],
        system_values=system,
        user_positions_m=rows(problem.user_positions_m),
        path_gains=rows(problem.path_gains),
        law=problem.law and problem.law.of_users(users),
        selected_users=tuple(numbers[user] for user in users),
    )


def origin_of(problem: ProblemData) -> Pairing | None:
    """Return the numbers that a selection's antennas and users have in the trial's own problem."""
    if len(problem.selected_users) != len(problem.H):  # it is none, or has got other users since
        return None
    return Pairing(list(problem.stack.selected), list(problem.selected_users))


def needs_pairing(problem: ProblemData, W: Complex) -> bool:
    """Say whether the kernels cannot take this precoder as it is."""
    return problem.architecture == "without_db" and not pairing.is_diagonal(W)


def solved_in_pairs(
    problem: AnyProblem, chosen: Pairing, solve: Callable[[AnyProblem], Solution]
) -> Solution:
    """Solve the square problem of a pairing, and return the answer for the whole problem."""
    solution = solve(select(problem, chosen))
    shape = problem.W0.shape
    rounded = solution.rounded
    objective = solution.objective
    if rounded:
        rounded = rounded[0], chosen.put_back(rounded[1], shape)
    if objective:
        weights: Real = np.zeros(len(problem.H))
        weights[chosen.users] = objective.weights
        objective = objective._replace(weights=weights)
    W = chosen.put_back(solution.W, shape)
    return replace(solution, W=W, rounded=rounded, objective=objective)


def part_of(solution: Solution, chosen: Pairing) -> Solution:
    """Return an answer for the whole problem as one for the square problem of its pairing."""
    objective = solution.objective
    if objective:
        objective = objective._replace(weights=objective.weights[chosen.users])
    return replace(solution, W=chosen.part_of(solution.W), objective=objective)
