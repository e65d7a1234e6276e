"""Quasi-Newton ascent over the phase angles and the K amplitudes of an `Allocation`.

A vector holds the L × padded N angles, and then the amplitudes. These either stay on the sphere of
full power, or move by their logarithms, so neither block has a constraint left. An
*amplitude* is always that of a user's stream; an atom's coefficient has a *modulus*.

`ascend` is the whole loop for the compiled utilities. For an objective in Python, `maximize` runs
the same loop there, on `choose_step` and `try_step`.
"""

from math import cos, exp, sin, sqrt

import numpy as np

from simrepro.kernels.allocation import Allocation, differentiate, make_allocation, receive
from simrepro.kernels.compiler import entry, inlined, kernel
from simrepro.kernels.lbfgs import Memory, choose_direction, dot, make_memory, remember, scale
from simrepro.kernels.link import flushed, scaled
from simrepro.kernels.log import EVALUATIONS, GRADIENTS, MAX_OUTER, OUTER, STOP, Log, note_iteration
from simrepro.kernels.passes import adjoint, copy_rows, forward, padded
from simrepro.kernels.state import State, angle_slope, begin
from simrepro.kernels.structs import Complex2, Real1, Real2, Struct, aligned_zeros
from simrepro.kernels.utility import utility
from simrepro.model.atoms import Atom

MEMORY = 16  # the steps that L-BFGS keeps
ARMIJO = 1e-4  # the share of the slope's promise that a step must gain; the textbook value
BACKTRACKS = 40  # halvings of a step; at high SNR a first step must be tiny
LEAST_MODULUS = 1e-30  # a coefficient stays above this, so that it keeps its phase
WINDOW = 10  # iterations over which progress is judged; a single one can be short by chance

# Places in `Ascent.best` and `Ascent.curve`.
UTILITY, SUM_RATE = range(2)
MIN_MODULUS, EXPONENT, COS_OFFSET, SIN_OFFSET = range(4)


class Ascent(Struct):
    """The memory of an ascent, beside its `State`."""

    allocation: Allocation
    memory: Memory
    slope: Real1  # the utility's gradient, as a vector
    last_slope: Real1
    direction: Real1  # the step that is being tried, and afterwards the one taken
    last_amplitudes: Real1  # (K,), before that step
    recent: Real1  # the last WINDOW utilities, as a ring
    weights: Real1  # (K,), of the users in the utility
    best: Real1  # the best utility so far, and the sum rate there
    curve: Real1  # β, α, cos φ and sin φ of the atoms' modulus; β is 1 for ideal ones
    by_log_power: Real1  # one entry: an objective's derivative by ln ‖a‖², at fixed rates
    freedom: Real2  # (L, padded N): 1 for an atom that may turn, and 0 for one that is held
    moves_phases: bool  # or else the phases are held, and only the amplitudes move
    keeps_power: bool  # or else the amplitudes move by their logarithms


def make_ascent(
    state: State, weights: Real1, atom: Atom, moves_phases: bool = True, keeps_power: bool = True
) -> Ascent:
    size = state.theta.size + padded(len(weights))
    offset = atom.offset_rad
    return Ascent(
        allocation=make_allocation(state.link),
        memory=make_memory(MEMORY, size),
        slope=aligned_zeros((size,), np.float64),
        last_slope=aligned_zeros((size,), np.float64),
        direction=aligned_zeros((size,), np.float64),
        last_amplitudes=np.zeros_like(weights),
        recent=np.zeros(WINDOW),
        weights=weights,
        best=np.zeros(2),
        curve=np.array([atom.min_amplitude, atom.exponent, cos(offset), sin(offset)]),
        by_log_power=np.zeros(1),
        freedom=np.ones(state.theta.shape),
        moves_phases=moves_phases,
        keeps_power=keeps_power,
    )


@inlined
def _modulus(curve: Real1, unit: complex) -> tuple[float, float]:
    """Return an `Atom`'s modulus at the phase ψ of `unit`, and its derivative by ψ."""
    shifted = unit * complex(curve[COS_OFFSET], -curve[SIN_OFFSET])  # exp(j(ψ − φ))
    base = max(0.5 * (shifted.imag + 1), LEAST_MODULUS)
    rise = (1 - curve[MIN_MODULUS]) * base ** curve[EXPONENT]
    modulus = max(curve[MIN_MODULUS] + rise, LEAST_MODULUS)
    derivative = 0.5 * curve[EXPONENT] * rise / base * shifted.real
    return modulus, derivative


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
        if ascent.curve[MIN_MODULUS] < 1:  # turning an atom changes its modulus too
            for n in range(state.waves.atoms):
                unit = scaled(theta[n], 1 / abs(theta[n]))
                modulus, derivative = _modulus(ascent.curve, unit)
                out[n] += 2 * derivative / modulus * (gradient[n].conjugate() * theta[n]).real
        for n in range(width):
            out[n] = out[n] if ascent.freedom[layer, n] else 0.0


@inlined
def _slope_by_amplitudes(ascent: Ascent, amplitude_step: float, out: Real1) -> None:
    """Fill `out` with the derivatives along the sphere, or by the logarithms."""
    amplitudes = ascent.allocation.amplitudes
    by_amplitude = ascent.allocation.by_amplitude
    radial = 0.0  # the part that only adds power
    used = 0.0
    for k in range(len(amplitudes)):
        radial += amplitudes[k] * by_amplitude[k]
        used += amplitudes[k] * amplitudes[k]
    for k in range(len(amplitudes)):
        if ascent.keeps_power:
            out[k] = amplitude_step * (by_amplitude[k] - radial * amplitudes[k])
        else:
            through_power = ascent.by_log_power[0] * 2 * amplitudes[k] / used
            out[k] = amplitude_step * (by_amplitude[k] + through_power) * amplitudes[k]


@kernel
def choose_step(state: State, ascent: Ascent, amplitude_step: float, has_moved: bool) -> float:
    """Choose a direction from the allocation's `priorities`. Return what its slope promises.

    `amplitude_step` is how far an amplitude moves for one radian of the angles; 0 holds them.
    `has_moved` says that the last direction led here, and with the same objective.
    """
    copy_rows(ascent.slope, ascent.last_slope)
    differentiate(ascent.allocation)
    if ascent.moves_phases:
        _slope_by_angles(state, ascent)
    _slope_by_amplitudes(ascent, amplitude_step, ascent.slope[state.theta.size :])
    if has_moved:
        remember(ascent.memory, ascent.direction, ascent.last_slope, ascent.slope)
    choose_direction(ascent.memory, ascent.slope, ascent.direction)
    for k in range(len(ascent.last_amplitudes)):
        ascent.last_amplitudes[k] = ascent.allocation.amplitudes[k]
    return dot(ascent.slope, ascent.direction)


@inlined
def _turn_atoms(state: State, ascent: Ascent) -> None:
    """Put the phases that lie one step along the direction into `state.candidate`."""
    layers, width = state.theta.shape
    for layer in range(layers):
        theta = state.theta[layer]
        out = state.candidate[layer]
        turn = ascent.direction[layer * width :]
        for n in range(width):
            # (1 + jh)/(1 − jh) turns by 2·atan(h): like exp(2jh) to second order, and far cheaper.
            h = 0.5 * turn[n]
            out[n] = theta[n] * scaled(complex(1 - h * h, 2 * h), 1 / (1 + h * h))
        if ascent.curve[MIN_MODULUS] < 1:
            for n in range(state.waves.atoms):
                if ascent.freedom[layer, n]:
                    unit = scaled(out[n], 1 / abs(out[n]))
                    modulus, _ = _modulus(ascent.curve, unit)
                    out[n] = scaled(unit, modulus)


@inlined
def _shift_amplitudes(ascent: Ascent, amplitude_step: float, shift: Real1) -> None:
    amplitudes = ascent.allocation.amplitudes
    if not ascent.keeps_power:
        for k in range(len(amplitudes)):
            moved = ascent.last_amplitudes[k] * exp(amplitude_step * shift[k])
            amplitudes[k] = flushed(complex(moved)).real
        return
    used = 0.0
    for k in range(len(amplitudes)):
        amplitudes[k] = ascent.last_amplitudes[k] + amplitude_step * shift[k]
        used += amplitudes[k] * amplitudes[k]
    for k in range(len(amplitudes)):
        amplitudes[k] = flushed(complex(amplitudes[k] / sqrt(used))).real


@inlined
def _evaluate(state: State, ascent: Ascent, theta: Complex2) -> float:
    """Fill the allocation's rates by one pass, and return their sum."""
    state.log.counts[EVALUATIONS] += 1
    forward(state.waves, theta, state.link.E)
    return receive(ascent.allocation)


@kernel
def try_step(state: State, ascent: Ascent, amplitude_step: float, factor: float) -> float:
    """Multiply the direction by `factor`, and evaluate the point there. Return its sum rate."""
    if factor != 1:
        scale(factor, ascent.direction)
    _shift_amplitudes(ascent, amplitude_step, ascent.direction[state.theta.size :])
    _turn_atoms(state, ascent)
    if ascent.moves_phases:
        return _evaluate(state, ascent, state.candidate)
    return receive(ascent.allocation)


@inlined
def _note(log: Log, ascent: Ascent, value: float, rate: float) -> None:
    """The trace gets the sum rate at the best point that any call has reached so far."""
    if value >= ascent.best[UTILITY]:
        ascent.best[UTILITY] = value
        ascent.best[SUM_RATE] = rate
    note_iteration(log, ascent.best[SUM_RATE])


@entry("the joint ascent")
def ascend(
    state: State,
    ascent: Ascent,
    exponent: float,
    amplitude_step: float,
    tolerance: float,
    iterations: int,
) -> float:
    """Ascend until WINDOW iterations gain at most `tolerance` times the utility; return that.

    `exponent` chooses the utility.
    """
    log = state.log
    allocation = ascent.allocation
    ascent.memory.stored[0] = 0
    if log.counts[EVALUATIONS] == 0:  # several calls can share one trace, which opens at `link.W`
        begin(state)
    rate = _evaluate(state, ascent, state.theta)
    value = utility(allocation.rates, exponent, ascent.weights, allocation.priorities)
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
        promised = choose_step(state, ascent, amplitude_step, i > 0)
        for backtrack in range(BACKTRACKS):
            rate = try_step(state, ascent, amplitude_step, 0.5 if backtrack else 1.0)
            value = utility(allocation.rates, exponent, ascent.weights, allocation.priorities)
            if value > before + ARMIJO * promised:
                break
            promised /= 2
        else:  # no step helps: a stationary point, to rounding
            for k in range(len(allocation.amplitudes)):
                allocation.amplitudes[k] = ascent.last_amplitudes[k]
            _note(log, ascent, before, _evaluate(state, ascent, state.theta))
            return before
        copy_rows(state.candidate, state.theta)
        _note(log, ascent, value, rate)
        if i + 1 >= WINDOW:
            gained = value - ascent.recent[(i + 1) % WINDOW]
            if gained <= tolerance * value:
                break
    return value
