"""The paper's Algorithm 1. Its four schemes differ only in the order and the PG steps."""

from dataclasses import replace
from math import log

import numpy as np

from simrepro.solvers.constants import Constants, Loop
from simrepro.solvers.kernels.compiler import entry, inlined, kernel
from simrepro.solvers.kernels.link import Link, sum_rate
from simrepro.solvers.kernels.passes import copy_rows, project
from simrepro.solvers.kernels.precoder import sca_step
from simrepro.solvers.kernels.state import (
    EVALUATIONS,
    MAX_BACKTRACKS,
    MAX_OUTER,
    MAX_PG_STEPS,
    MAX_PRECODER_STEPS,
    STOP,
    Log,
    State,
    begin,
    evaluate,
    make_state,
    note_iteration,
    note_progress,
    solution_of,
    update_gradient,
)
from simrepro.solvers.problem import Problem, Solution, Stop

# ‖∇R‖/R along the unit circles does not depend on the channel's scale. It is of order 1 at random
# phases and of order 0.001 where the paper's tolerance ends a real ascent.
STALL_SLOPE = 0.05


@entry
def alternate(state: State, constants: Constants) -> None:
    """Algorithm 1: update θ and W in turn until an outer iteration gains at most ε."""
    rate = begin(state)
    for _ in range(constants.outer.cap):
        before = rate
        if not constants.theta_first:
            rate = update_precoder(state.link, rate, constants.precoder, state.log)
        rate = update_phases(state, rate, constants)
        if constants.theta_first:
            rate = update_precoder(state.link, rate, constants.precoder, state.log)
        note_iteration(state.log, rate)
        if settled(before, rate, constants.outer):
            return
    state.log.counts[STOP] = MAX_OUTER


@kernel
def update_phases(state: State, rate: float, constants: Constants) -> float:
    """Algorithm 1's inner loop: PG steps with backtracking, until one gains at most ε_θ."""
    step = constants.step_size
    for _ in range(min(constants.phases.steps, constants.phases.cap)):
        before = rate
        update_gradient(state, state.theta)
        if not constants.carry_step:
            step = constants.step_size
        for _ in range(constants.max_backtracks + 1):
            moved = project(state.theta, state.gradient, step, state.candidate)
            rate = evaluate(state, state.candidate)
            if rate >= before + constants.sufficient_increase * moved:
                break
            step *= constants.step_shrink
        else:
            state.log.counts[STOP] = MAX_BACKTRACKS
            return evaluate(state, state.theta)
        copy_rows(state.candidate, state.theta)
        note_progress(state.log, rate)
        if settled(before, rate, constants.phases):
            return rate
    if constants.phases.steps > constants.phases.cap:
        state.log.counts[STOP] = MAX_PG_STEPS
    return rate


@kernel
def update_precoder(link: Link, rate: float, loop: Loop, log: Log) -> float:
    """SCA updates of W until one gains at most the tolerance. `rate` is `sum_rate(link)`."""
    for _ in range(min(loop.steps, loop.cap)):
        before = rate
        sca_step(link)
        rate = sum_rate(link)
        log.counts[EVALUATIONS] += 1
        if settled(before, rate, loop):
            return rate
    if loop.steps > loop.cap:
        log.counts[STOP] = MAX_PRECODER_STEPS
    return rate


@inlined
def settled(before: float, after: float, loop: Loop) -> bool:
    # Written so that NaN ends a loop too; the runner then rejects the answer.
    return not after - before > (loop.tolerance * after if loop.relative else loop.tolerance)


def solve(problem: Problem, constants: Constants) -> Solution:
    state = make_state(problem, constants.outer.cap)
    alternate(state, constants)
    solution = solution_of(state, problem)
    slope = np.linalg.norm((state.theta.conj() * state.gradient).imag)
    if solution.stop != Stop.MAX_OUTER and slope >= STALL_SLOPE * solution.trace[-1] * log(2):
        return replace(solution, stop=Stop.STALLED)
    return solution
