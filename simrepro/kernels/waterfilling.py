"""The method of An, Di Renzo, Debbah and Yuen (ICC 2023), without DB.

Gradient ascent on the phase angles. The step starts so that the largest change is π and is halved
until the rate grows; every point tried gets its powers from damped iterative water-filling.
The constants are those of the authors' public code.
"""

import cmath
from math import inf, pi, sqrt

from simrepro.kernels.compiler import entry, inlined, kernel
from simrepro.kernels.link import power, sum_rate
from simrepro.kernels.log import EVALUATIONS, MAX_BACKTRACKS, MAX_OUTER, STOP, note_iteration
from simrepro.kernels.passes import copy_rows
from simrepro.kernels.state import State, angle_slope, begin, evaluate, update_gradient
from simrepro.kernels.structs import Complex2, Real1

TOLERANCE = 1e-6  # relative, for both loops
WATER_FILLING_ROUNDS = 100  # at most, for one point
HALVINGS = 20  # at most, of one step


@inlined
def water_level(noise_levels: Real1) -> float:
    """Return the level μ at which Σ max(μ − noise, 0) is 1."""
    level = inf
    for _ in range(len(noise_levels)):  # each round drops at least one user, or changes nothing
        total = 1.0  # the budget, and the noise levels below the water level
        active = 0
        for noise in noise_levels:
            if noise < level:
                total += noise
                active += 1
        level = total / active
    return level


@kernel
def _allocate(state: State, theta: Complex2) -> float:
    """Water-fill from equal powers for the phases `theta`, and return the rate."""
    link = state.link
    noise_levels = link.weights  # free for this, since no precoder step runs here
    users = len(noise_levels)
    for k in range(users):
        link.W[k, k] = sqrt(1 / users)
    rate = evaluate(state, theta)
    for _ in range(WATER_FILLING_ROUNDS):
        lowest = inf
        for k in range(users):
            noise_levels[k] = link.interference[k] / power(link.E[k, k])
            lowest = min(lowest, noise_levels[k])
        if lowest == inf:  # nobody hears anything
            break
        for k in range(users):
            noise_levels[k] -= lowest  # or rounding would lose the budget on a weak channel
        level = water_level(noise_levels)
        for k in range(users):
            # The damping: each power moves 1/K of the way to its water-filled value.
            filled = max(level - noise_levels[k], 0.0)
            link.W[k, k] = sqrt((filled + (users - 1) * power(link.W[k, k])) / users)
        before = rate
        rate = sum_rate(link)
        state.log.counts[EVALUATIONS] += 1
        if not abs(rate - before) >= TOLERANCE * before:
            break
    return rate


@entry("water-filling with gradient steps")
def water_fill_and_ascend(state: State, iterations: int) -> None:
    """Run the method from `state.theta`, for at most `iterations` gradient steps."""
    theta = state.theta
    gradient = state.gradient
    layers, width = theta.shape
    begin(state)
    rate = _allocate(state, theta)
    for _ in range(iterations):
        before = rate
        update_gradient(state)
        steepest = 0.0
        for layer in range(layers):
            for n in range(width):
                steepest = max(steepest, abs(angle_slope(theta[layer, n], gradient[layer, n])))
        step = pi / steepest if steepest > 0 else 0.0
        for _ in range(HALVINGS):
            for layer in range(layers):
                for n in range(width):
                    turn = step * angle_slope(theta[layer, n], gradient[layer, n])
                    state.candidate[layer, n] = theta[layer, n] * cmath.rect(1.0, turn)
            rate = _allocate(state, state.candidate)
            if rate >= before:
                copy_rows(state.candidate, theta)
                break
            step *= 0.5
        else:
            state.log.counts[STOP] = MAX_BACKTRACKS
            rate = _allocate(state, theta)
        note_iteration(state.log, rate)
        if not rate - before > TOLERANCE * before:
            return
    state.log.counts[STOP] = MAX_OUTER
