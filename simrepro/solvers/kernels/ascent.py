"""Quasi-Newton ascent of the sum rate, over the phase angles and, if asked, the precoder.

A vector holds the L × padded N angles, then the real and imaginary parts of W. W stays on the
sphere of full power, so neither block has a constraint left.
"""

from typing import NamedTuple

import numpy as np

from simrepro.model.arrays import Complex, Real
from simrepro.solvers.kernels.compiler import entry, kernel
from simrepro.solvers.kernels.lbfgs import Memory, choose_direction, dot, make_memory, remember
from simrepro.solvers.kernels.link import copy_matrix, normalise, scaled
from simrepro.solvers.kernels.passes import aligned_zeros, copy_rows
from simrepro.solvers.kernels.state import (
    EVALUATIONS,
    MAX_OUTER,
    OUTER,
    STOP,
    State,
    angle_slope,
    begin,
    evaluate,
    note_iteration,
    update_gradient,
)

MEMORY = 16  # pairs
ARMIJO = 1e-4
BACKTRACKS = 20
WINDOW = 10  # iterations over which progress is judged; a single one can be short by chance


class Search(NamedTuple):
    memory: Memory
    slope: Real
    last_slope: Real
    direction: Real
    last_W: Complex
    recent: Real  # the last WINDOW rates, as a ring


def make_search(state: State) -> Search:
    size = state.theta.size + -(-state.link.W.size // 4) * 8
    slope, last_slope, direction = (aligned_zeros((size,), np.float64) for _ in range(3))
    memory = make_memory(MEMORY, size)
    return Search(memory, slope, last_slope, direction, state.link.W.copy(), np.zeros(WINDOW))


@kernel
def _measure_slope(state: State, reach: float, slope: Real) -> None:
    """Fill `slope` with the derivatives by the angles and by W/reach."""
    update_gradient(state, state.theta)
    layers, width = state.theta.shape
    for layer in range(layers):
        theta, gradient, out = state.theta[layer], state.gradient[layer], slope[layer * width :]
        for n in range(width):
            out[n] = angle_slope(theta[n], gradient[n])
    link, out = state.link, slope[state.theta.size :]
    users, antennas = link.E.shape
    radial = 0.0  # the part that only adds power
    for k in range(users):
        for j in range(users):
            radial += (link.S[k, j].conjugate() * link.slope[k, j]).real
    for t in range(antennas):
        for j in range(users):
            along = 0j
            if t == j or not link.diagonal:
                along = scaled(link.W[t, j], -radial)
                for k in range(users):
                    along += link.E[k, t].conjugate() * link.slope[k, j]
            out[2 * (t * users + j)] = 2 * reach * along.real
            out[2 * (t * users + j) + 1] = 0.0 if link.diagonal else 2 * reach * along.imag


@kernel
def _move(state: State, search: Search, length: float, reach: float) -> None:
    """Put the point `length` along the direction into `state.candidate` and W."""
    layers, width = state.theta.shape
    for layer in range(layers):
        theta, out = state.theta[layer], state.candidate[layer]
        turn = search.direction[layer * width :]
        for n in range(width):
            # (1 + jh)/(1 − jh) turns by 2·atan(h): like exp(2jh) to second order, and far cheaper.
            h = 0.5 * length * turn[n]
            out[n] = theta[n] * scaled(complex(1 - h * h, 2 * h), 1 / (1 + h * h))
    W, shift = state.link.W, search.direction[state.theta.size :]
    antennas, users = W.shape
    for t in range(antennas):
        for j in range(users):
            i = 2 * (t * users + j)
            W[t, j] = search.last_W[t, j] + scaled(complex(shift[i], shift[i + 1]), length * reach)
    normalise(W)


@entry
def ascend(state: State, search: Search, reach: float, tolerance: float, iterations: int) -> float:
    """Climb until WINDOW iterations gain at most `tolerance` times the rate; return that rate.

    `reach` is how far W moves for one radian of the angles; 0 holds W fixed. The log's trace gets
    the best rate that any call has reached so far.
    """
    log = state.log
    search.memory.stored[0] = 0
    rate = evaluate(state, state.theta) if log.counts[EVALUATIONS] else begin(state)
    if iterations > 0:
        _measure_slope(state, reach, search.slope)
    for i in range(iterations):
        if log.counts[OUTER] == len(log.trace) - 1:
            log.counts[STOP], log.trace[-1] = MAX_OUTER, max(rate, log.trace[-1])
            break
        search.recent[i % WINDOW] = before = rate
        copy_matrix(state.link.W, search.last_W)
        choose_direction(search.memory, search.slope, search.direction)
        promise, length = dot(search.slope, search.direction), 1.0
        for _ in range(BACKTRACKS):
            _move(state, search, length, reach)
            rate = evaluate(state, state.candidate)
            if rate > before + ARMIJO * length * promise:
                break
            length *= 0.5
        else:  # no step helps: a stationary point, to rounding
            copy_matrix(search.last_W, state.link.W)
            note_iteration(log, max(before, log.trace[log.counts[OUTER]]))
            return evaluate(state, state.theta)
        copy_rows(state.candidate, state.theta)
        note_iteration(log, max(rate, log.trace[log.counts[OUTER]]))
        if i + 1 >= WINDOW and rate - search.recent[(i + 1) % WINDOW] <= tolerance * rate:
            break
        copy_rows(search.slope, search.last_slope)
        _measure_slope(state, reach, search.slope)
        remember(search.memory, length, search.direction, search.last_slope, search.slope)
    return rate
