"""A solve in progress: its point, its memory and its counters."""

from math import log, sqrt
from typing import NamedTuple

import numpy as np

from simrepro.model.arrays import Complex, Integer, Real
from simrepro.solvers.kernels.compiler import inlined
from simrepro.solvers.kernels.link import Link, differentiate, make_link, sum_rate
from simrepro.solvers.kernels.passes import (
    Waves,
    adjoint,
    aligned_zeros,
    forward,
    make_waves,
    padded,
)
from simrepro.solvers.problem import LOG_GRID, Problem, Solution, Stop

# Kernels name a stop by its place in STOPS.
STOPS = list(Stop)
CONVERGED, STALLED, MAX_OUTER, MAX_PG_STEPS, MAX_PRECODER_STEPS, MAX_BACKTRACKS = range(6)

# Places in `Log.counts`.
OUTER, GRADIENTS, EVALUATIONS, MILESTONES, STOP = range(5)


class Log(NamedTuple):
    counts: Integer
    trace: Real
    milestones: Integer
    milestone_rates: Real


class State(NamedTuple):
    waves: Waves
    link: Link
    theta: Complex  # (L, padded N); the padding holds ones
    candidate: Complex  # the phases that a line search is trying
    gradient: Complex
    log: Log


def channel_scale(problem: Problem) -> float:
    """Return √P/σ, the factor that makes both the noise and the power budget 1."""
    return sqrt(problem.power_w / problem.noise_w)


def make_log(max_outer: int) -> Log:
    return Log(np.zeros(5, np.int64), np.empty(max_outer + 1), LOG_GRID, np.empty(len(LOG_GRID)))


def make_state(problem: Problem, max_outer: int = 0) -> State:
    """Return the state at the problem's starting point, with room for a trace."""
    layers, atoms = problem.theta0.shape
    theta, candidate, gradient = (aligned_zeros((layers, padded(atoms))) for _ in range(3))
    theta[:] = 1
    theta[:, :atoms] = problem.theta0
    waves = make_waves(problem._stack, problem.H * channel_scale(problem))
    link = make_link(problem.W0 / sqrt(problem.power_w), problem.architecture == "without_db")
    return State(waves, link, theta, candidate, gradient, make_log(max_outer))


def solution_of(state: State, problem: Problem) -> Solution:
    """Return the state's point in SI units, with its counters and traces."""
    outer, gradients, evaluations, milestones, stop = state.log.counts.tolist()
    return Solution(
        theta=state.theta[:, : state.waves.atoms].copy(),
        W=state.link.W * sqrt(problem.power_w),
        stop=STOPS[stop],
        outer_iterations=outer,
        gradients=gradients,
        evaluations=evaluations,
        trace=state.log.trace[: outer + 1] / log(2) if milestones else np.zeros(0),
        milestones=LOG_GRID[:milestones],
        milestone_rates=state.log.milestone_rates[:milestones] / log(2),
    )


@inlined
def evaluate(state: State, theta: Complex) -> float:
    """Return R(θ, W) in nats, by one pass."""
    state.log.counts[EVALUATIONS] += 1
    forward(state.waves, theta, state.link.E)
    return sum_rate(state.link)


@inlined
def update_gradient(state: State, theta: Complex) -> None:
    """Fill `state.gradient` by one pass. `theta` must be what `evaluate` last saw."""
    state.log.counts[GRADIENTS] += 1
    differentiate(state.link)
    adjoint(state.waves, theta, state.link.seed, state.gradient)


@inlined
def angle_slope(theta: complex, gradient: complex) -> float:
    """Return ∂R/∂ψ for θ = exp(jψ), from ∂R/∂θ*."""
    return 2 * (theta.real * gradient.imag - theta.imag * gradient.real)


@inlined
def note_progress(log: Log, rate: float) -> None:
    """Record `rate` for each milestone that the count of gradients has reached."""
    while log.milestones[log.counts[MILESTONES]] <= log.counts[GRADIENTS]:
        log.milestone_rates[log.counts[MILESTONES]] = rate
        log.counts[MILESTONES] += 1


@inlined
def begin(state: State) -> float:
    """Evaluate the starting point, open the traces with it, and return its rate."""
    rate = evaluate(state, state.theta)
    state.log.trace[0] = rate
    note_progress(state.log, rate)
    return rate


@inlined
def note_iteration(log: Log, rate: float) -> None:
    log.counts[OUTER] += 1
    log.trace[log.counts[OUTER]] = rate
    note_progress(log, rate)
