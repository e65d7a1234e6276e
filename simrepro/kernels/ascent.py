"""Quasi-Newton ascent of a utility, over the phase angles and, if asked, the precoder.

A vector holds the L × padded N angles, then the real and imaginary parts of W. W stays on the
sphere of full power, so neither block has a constraint left.
"""

import numpy as np

from simrepro.kernels.compiler import entry, inlined, kernel
from simrepro.kernels.lbfgs import Memory, choose_direction, dot, make_memory, remember, scale
from simrepro.kernels.link import Link, copy_matrix, differentiate, normalise, scaled, sum_rate
from simrepro.kernels.log import EVALUATIONS, GRADIENTS, MAX_OUTER, OUTER, STOP, Log, note_iteration
from simrepro.kernels.passes import adjoint, copy_rows, padded
from simrepro.kernels.state import State, angle_slope, begin, evaluate
from simrepro.kernels.structs import Complex2, Real1, Struct, aligned_zeros
from simrepro.kernels.utility import utility, weigh

MEMORY = 16  # the steps that L-BFGS keeps
ARMIJO = 1e-4  # the share of the slope's promise that a step must gain; the textbook value
BACKTRACKS = 40  # halvings of a step; at high SNR a first step must be tiny
LEAST_AMPLITUDE = 1e-30  # an amplitude stays above this, so that a coefficient keeps its phase
WINDOW = 10  # iterations over which progress is judged; a single one can be short by chance

# Places in `Ascent.best` and `Ascent.curve`.
UTILITY, SUM_RATE = range(2)
MIN_AMPLITUDE, EXPONENT, COS_OFFSET, SIN_OFFSET = range(4)


class Ascent(Struct):
    """The memory of an ascent, beside its `State`."""

    memory: Memory
    slope: Real1  # the utility's gradient, as a vector
    last_slope: Real1
    direction: Real1  # the step that is being tried, and afterwards the one taken
    last_W: Complex2  # (Nt, K), before that step
    recent: Real1  # the last WINDOW utilities, as a ring
    weights: Real1  # (K,), of the users in the utility
    priorities: Real1  # (K,), the utility's derivatives by their rates
    best: Real1  # the best utility so far, and the sum rate there
    curve: Real1  # β, α, cos φ and sin φ of the atoms' amplitude; β is 1 for ideal ones
    moves_phases: bool  # or else the phases are held, and only W moves


def make_ascent(state: State, weights: Real1, moves_phases: bool = True) -> Ascent:
    size = state.theta.size + padded(2 * state.link.W.size)
    return Ascent(
        memory=make_memory(MEMORY, size),
        slope=aligned_zeros((size,), np.float64),
        last_slope=aligned_zeros((size,), np.float64),
        direction=aligned_zeros((size,), np.float64),
        last_W=state.link.W.copy(),
        recent=np.zeros(WINDOW),
        weights=weights,
        priorities=np.zeros_like(weights),
        best=np.zeros(2),
        curve=np.ones(4),
        moves_phases=moves_phases,
    )


@inlined
def _amplitude(curve: Real1, unit: complex) -> tuple[float, float]:
    """Return an `Atom`'s amplitude at the phase ψ of `unit`, and its derivative by ψ."""
    shifted = unit * complex(curve[COS_OFFSET], -curve[SIN_OFFSET])  # exp(j(ψ − φ))
    base = max(0.5 * (shifted.imag + 1), LEAST_AMPLITUDE)
    rise = (1 - curve[MIN_AMPLITUDE]) * base ** curve[EXPONENT]
    amplitude = max(curve[MIN_AMPLITUDE] + rise, LEAST_AMPLITUDE)
    derivative = 0.5 * curve[EXPONENT] * rise / base * shifted.real
    return amplitude, derivative


@inlined
def _slope_by_angles(state: State, ascent: Ascent) -> None:
    """Fill the first part of `ascent.slope`, by one pass through the stack."""
    state.log.counts[GRADIENTS] += 1
    adjoint(state.waves, state.theta, state.link.adjoint_input, state.gradient)
    layers, width = state.theta.shape
    for layer in range(layers):
        theta = state.theta[layer]
        gradient = state.gradient[layer]
        out = ascent.slope[layer * width :]
        for n in range(width):
            out[n] = angle_slope(theta[n], gradient[n])
        if ascent.curve[MIN_AMPLITUDE] < 1:  # turning an atom changes its amplitude too
            for n in range(state.waves.atoms):
                unit = scaled(theta[n], 1 / abs(theta[n]))
                amplitude, derivative = _amplitude(ascent.curve, unit)
                out[n] += 2 * derivative / amplitude * (gradient[n].conjugate() * theta[n]).real


@inlined
def _slope_by_precoder(link: Link, W_step: float, out: Real1) -> None:
    """Fill `out` with the derivatives by the parts of W/W_step, along the sphere of full power."""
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
            i = 2 * (t * users + j)
            out[i] = 2 * W_step * along.real
            out[i + 1] = 0.0 if link.diagonal else 2 * W_step * along.imag


@kernel
def _measure_slope(state: State, ascent: Ascent, W_step: float) -> None:
    """Fill `ascent.slope` with the derivatives by the angles and by W/W_step."""
    differentiate(state.link)
    weigh(state.link, ascent.priorities)
    if ascent.moves_phases:
        _slope_by_angles(state, ascent)
    _slope_by_precoder(state.link, W_step, ascent.slope[state.theta.size :])


@kernel
def _move(state: State, ascent: Ascent, W_step: float) -> None:
    """Put the point one step along the direction into `state.candidate` and W."""
    layers, width = state.theta.shape
    for layer in range(layers):
        theta = state.theta[layer]
        out = state.candidate[layer]
        turn = ascent.direction[layer * width :]
        for n in range(width):
            # (1 + jh)/(1 − jh) turns by 2·atan(h): like exp(2jh) to second order, and far cheaper.
            h = 0.5 * turn[n]
            out[n] = theta[n] * scaled(complex(1 - h * h, 2 * h), 1 / (1 + h * h))
        if ascent.curve[MIN_AMPLITUDE] < 1:
            for n in range(state.waves.atoms):
                unit = scaled(out[n], 1 / abs(out[n]))
                amplitude, _ = _amplitude(ascent.curve, unit)
                out[n] = scaled(unit, amplitude)
    W = state.link.W
    shift = ascent.direction[state.theta.size :]
    antennas, users = W.shape
    for t in range(antennas):
        for j in range(users):
            i = 2 * (t * users + j)
            W[t, j] = ascent.last_W[t, j] + scaled(complex(shift[i], shift[i + 1]), W_step)
    normalise(W)


@inlined
def _note(log: Log, ascent: Ascent, value: float, rate: float) -> None:
    """The trace gets the sum rate at the best point that any call has reached so far."""
    if value >= ascent.best[UTILITY]:
        ascent.best[UTILITY] = value
        ascent.best[SUM_RATE] = rate
    note_iteration(log, ascent.best[SUM_RATE])


@entry("the joint ascent")
def ascend(
    state: State, ascent: Ascent, exponent: float, W_step: float, tolerance: float, iterations: int
) -> float:
    """Ascend until WINDOW iterations gain at most `tolerance` times the utility; return that.

    `exponent` chooses the utility. `W_step` is how far W moves for one radian of the angles; 0
    holds W fixed.
    """
    log = state.log
    link = state.link
    ascent.memory.stored[0] = 0
    has_begun = log.counts[EVALUATIONS] != 0  # several calls can share one trace
    rate = evaluate(state, state.theta) if has_begun else begin(state)
    value = utility(link, exponent, ascent.weights, ascent.priorities)
    if value > ascent.best[UTILITY]:
        ascent.best[UTILITY] = value
        ascent.best[SUM_RATE] = rate
    for i in range(iterations):
        if log.counts[OUTER] == len(log.trace) - 1:
            log.counts[STOP] = MAX_OUTER
            log.trace[-1] = ascent.best[SUM_RATE]
            break
        before = value
        ascent.recent[i % WINDOW] = before
        copy_rows(ascent.slope, ascent.last_slope)
        _measure_slope(state, ascent, W_step)
        if i > 0:
            remember(ascent.memory, ascent.direction, ascent.last_slope, ascent.slope)
        choose_direction(ascent.memory, ascent.slope, ascent.direction)
        copy_matrix(link.W, ascent.last_W)
        for _ in range(BACKTRACKS):
            _move(state, ascent, W_step)
            rate = evaluate(state, state.candidate) if ascent.moves_phases else sum_rate(link)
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
        if i + 1 >= WINDOW:
            gained = value - ascent.recent[(i + 1) % WINDOW]
            if gained <= tolerance * value:
                break
    return value
