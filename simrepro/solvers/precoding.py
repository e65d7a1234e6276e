"""Baselines that optimise only the precoder: `random-phases` and `digital`."""

from math import sqrt

import numpy as np

from simrepro.model.arrays import Complex
from simrepro.solvers.ao import update_precoder
from simrepro.solvers.constants import Loop
from simrepro.solvers.kernels.compiler import entry
from simrepro.solvers.kernels.link import Link, make_link, sum_rate
from simrepro.solvers.kernels.state import (
    EVALUATIONS,
    STOP,
    STOPS,
    Log,
    State,
    begin,
    channel_scale,
    make_log,
    make_state,
    note_iteration,
    solution_of,
)
from simrepro.solvers.problem import Problem, Solution


@entry
def solve_precoder(link: Link, loop: Loop, log: Log) -> float:
    """The precoder step alone, for the channel in `link`. Returns the rate."""
    log.counts[EVALUATIONS] += 1
    return update_precoder(link, sum_rate(link), loop, log)


@entry
def _precode(state: State, loop: Loop) -> None:
    """Solve the precoder for the state's phases, as one outer iteration."""
    rate = begin(state)
    note_iteration(state.log, update_precoder(state.link, rate, loop, state.log))


def keep_phases(problem: Problem, loop: Loop) -> Solution:
    """The precoder alone, behind the problem's starting phases."""
    state = make_state(problem, max_outer=1)
    _precode(state, loop)
    return solution_of(state, problem)


def _regularised_zero_forcing(E: Complex, users: list[int]) -> Complex:
    chosen = E[users]
    gram = chosen @ chosen.conj().T + len(users) * np.eye(len(users))
    W = np.zeros(E.T.shape, complex)
    W[:, users] = np.linalg.solve(gram, chosen).conj().T
    return W / np.linalg.norm(W)


def digital(problem: Problem, loop: Loop) -> Solution:
    """A fully digital precoder on the channel with no SIM.

    SCA finds local optima, and a baseline should not lose by a poor start. So it starts from
    regularised zero forcing for the strongest user, the two strongest, and so on. The best wins.
    """
    if problem._direct is None:
        raise ValueError("this problem has no channel without the SIM")
    E, log = problem._direct * channel_scale(problem), make_log(0)
    strongest = np.argsort(-np.linalg.norm(E, axis=1)).tolist()
    results = []
    for count in range(1, len(E) + 1):
        link = make_link(_regularised_zero_forcing(E, strongest[:count]), diagonal=False)
        link.E[:] = E
        results.append((solve_precoder(link, loop, log), link.W))
    W = max(results, key=lambda result: result[0])[1]
    return Solution(
        theta=problem.theta0[:0],
        W=W * sqrt(problem.power_w),
        stop=STOPS[log.counts[STOP]],
        outer_iterations=len(results),
        evaluations=int(log.counts[EVALUATIONS]),
    )
