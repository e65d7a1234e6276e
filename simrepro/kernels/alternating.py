"""The paper's Algorithm 1. Its four schemes differ only in the order and the PG steps."""

from simrepro.kernels.compiler import entry, kernel
from simrepro.kernels.log import (
    MAX_BACKTRACKS,
    MAX_OUTER,
    MAX_PG_STEPS,
    STOP,
    Loop,
    note_iteration,
    note_progress,
    settled,
)
from simrepro.kernels.passes import copy_rows, project
from simrepro.kernels.precoder import update_precoder
from simrepro.kernels.state import State, begin, evaluate, update_gradient
from simrepro.kernels.structs import Struct


class Constants(Struct):
    """The settings of Algorithm 1: the config's solver keys, the order and the PG steps."""

    theta_first: bool
    outer: Loop
    phases: Loop  # of PG steps
    precoder: Loop
    step_size: float
    step_shrink: float
    sufficient_increase: float
    carry_step: bool  # start a line search where the last one ended, and not at `step_size`
    max_backtracks: int


@entry("Algorithm 1")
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
        update_gradient(state)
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


@entry("the precoder behind fixed phases")
def keep_phases(state: State, loop: Loop) -> None:
    """Solve for the precoder at the starting phases, and count that as one outer iteration."""
    note_iteration(state.log, update_precoder(state.link, begin(state), loop, state.log))
