"""Quasi-Newton ascent of a utility, over the phase angles and, if asked, the precoder.

A vector holds the L × padded N angles, then the real and imaginary parts of W. W stays on the
sphere of full power, so neither block has a constraint left.
"""

import numpy as np

from simrepro.kernels.compiler import entry, inlined, kernel
from simrepro.kernels.lbfgs import Memory, choose_direction, dot, make_memory, remember, scale
from simrepro.kernels.link import copy_matrix, differentiate, normalise, scaled, sum_rate
from simrepro.kernels.log import EVALUATIONS, GRADIENTS, MAX_OUTER, OUTER, STOP, Log, note_iteration
from simrepro.kernels.passes import adjoint, copy_rows
from simrepro.kernels.state import State, angle_slope, begin, evaluate
from simrepro.kernels.structs import Complex2, Real1, Struct, aligned_zeros
from simrepro.kernels.utility import utility, weigh

MEMORY = 16  # pairs
ARMIJO = 1e-4
BACKTRACKS = 40  # at high SNR a first step must be tiny
DARK = 1e-30  # an amplitude stays above this, so that a coefficient keeps its phase
WINDOW = 10  # iterations over which progress is judged; a single one can be short by chance


class Ascent(Struct):
    memory: Memory
    slope: Real1
    last_slope: Real1
    direction: Real1
    last_W: Complex2
    recent: Real1  # the last WINDOW utilities, as a ring
    weights: Real1  # (K,), of the users in the utility
    priorities: Real1  # (K,), the utility's derivatives by their rates
    best: Real1  # the best utility so far, and the sum rate there
    curve: Real1  # β, α, cos φ and sin φ of the atoms' amplitude; β is 1 for ideal ones
    turns: bool  # or else the phases are held, and only W moves


def make_ascent(state: State, weights: Real1, turns: bool = True) -> Ascent:
    size = state.theta.size + -(-state.link.W.size // 4) * 8
    slope, last_slope, direction = (aligned_zeros((size,), np.float64) for _ in range(3))
    memory = make_memory(MEMORY, size)
    return Ascent(
        memory,
        slope,
        last_slope,
        direction,
        last_W=state.link.W.copy(),
        recent=np.zeros(WINDOW),
        weights=weights,
        priorities=0 * weights,
        best=np.zeros(2),
        curve=np.ones(4),
        turns=turns,
    )


@inlined
def _amplitude(curve: Real1, unit: complex) -> tuple[float, float]:
    """Return the amplitude at the phase of `unit`, and its derivative by that phase."""
    shifted = unit * complex(curve[2], -curve[3])
    base = max(0.5 * (shifted.imag + 1), DARK)
    rise = (1 - curve[0]) * base ** curve[1]
    return max(curve[0] + rise, DARK), 0.5 * curve[1] * rise / base * shifted.real


@kernel
def _measure_slope(state: State, ascent: Ascent, reach: float) -> None:
    """Fill `ascent.slope` with the derivatives by the angles and by W/reach."""
    link, slope = state.link, ascent.slope
    differentiate(link)
    weigh(link, ascent.priorities)
    if ascent.turns:
        state.log.counts[GRADIENTS] += 1
        adjoint(state.waves, state.theta, link.seed, state.gradient)
    layers, width = state.theta.shape
    for layer in range(layers if ascent.turns else 0):
        theta, gradient, out = state.theta[layer], state.gradient[layer], slope[layer * width :]
        for n in range(width):
            out[n] = angle_slope(theta[n], gradient[n])
        for n in range(state.waves.atoms if ascent.curve[0] < 1 else 0):
            amplitude, rise = _amplitude(ascent.curve, scaled(theta[n], 1 / abs(theta[n])))
            out[n] += 2 * rise / amplitude * (gradient[n].conjugate() * theta[n]).real
    out = slope[state.theta.size :]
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
def _move(state: State, ascent: Ascent, reach: float) -> None:
    """Put the point one step along the direction into `state.candidate` and W."""
    layers, width = state.theta.shape
    for layer in range(layers):
        theta, out = state.theta[layer], state.candidate[layer]
        turn = ascent.direction[layer * width :]
        for n in range(width):
            # (1 + jh)/(1 − jh) turns by 2·atan(h): like exp(2jh) to second order, and far cheaper.
            h = 0.5 * turn[n]
            out[n] = theta[n] * scaled(complex(1 - h * h, 2 * h), 1 / (1 + h * h))
        for n in range(state.waves.atoms if ascent.curve[0] < 1 else 0):
            unit = scaled(out[n], 1 / abs(out[n]))
            out[n] = scaled(unit, _amplitude(ascent.curve, unit)[0])
    W, shift = state.link.W, ascent.direction[state.theta.size :]
    antennas, users = W.shape
    for t in range(antennas):
        for j in range(users):
            i = 2 * (t * users + j)
            W[t, j] = ascent.last_W[t, j] + scaled(complex(shift[i], shift[i + 1]), reach)
    normalise(W)


@inlined
def _note(log: Log, ascent: Ascent, value: float, rate: float) -> None:
    """The trace gets the sum rate at the best point that any call has reached so far."""
    if value >= ascent.best[0]:
        ascent.best[0], ascent.best[1] = value, rate
    note_iteration(log, ascent.best[1])


@entry("the joint ascent")
def ascend(
    state: State, ascent: Ascent, exponent: float, reach: float, tolerance: float, iterations: int
) -> float:
    """Climb until WINDOW iterations gain at most `tolerance` times the utility; return that.

    `exponent` chooses the utility. `reach` is how far W moves for one radian of the angles; 0
    holds W fixed.
    """
    log, link = state.log, state.link
    ascent.memory.stored[0] = 0
    rate = evaluate(state, state.theta) if log.counts[EVALUATIONS] else begin(state)
    value = utility(link, exponent, ascent.weights, ascent.priorities)
    if value > ascent.best[0]:
        ascent.best[0], ascent.best[1] = value, rate
    for i in range(iterations):
        if log.counts[OUTER] == len(log.trace) - 1:
            log.counts[STOP], log.trace[-1] = MAX_OUTER, ascent.best[1]
            break
        ascent.recent[i % WINDOW] = before = value
        copy_rows(ascent.slope, ascent.last_slope)
        _measure_slope(state, ascent, reach)
        if i > 0:
            remember(ascent.memory, ascent.direction, ascent.last_slope, ascent.slope)
        choose_direction(ascent.memory, ascent.slope, ascent.direction)
        copy_matrix(link.W, ascent.last_W)
        for _ in range(BACKTRACKS):
            _move(state, ascent, reach)
            rate = evaluate(state, state.candidate) if ascent.turns else sum_rate(link)
            value = utility(link, exponent, ascent.weights, ascent.priorities)
            if value > before + ARMIJO * dot(ascent.slope, ascent.direction):
                break
            scale(0.5, ascent.direction)
        else:  # no step helps: a stationary point, to rounding
            copy_matrix(ascent.last_W, link.W)
            _note(log, ascent, before, evaluate(state, state.theta))
            return before
        copy_rows(state.candidate, state.theta)
        _note(log, ascent, value, rate)
        if i + 1 >= WINDOW and value - ascent.recent[(i + 1) % WINDOW] <= tolerance * value:
            break
    return value
