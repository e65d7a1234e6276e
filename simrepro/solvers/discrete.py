"""Phases with 2^b states: round, search atom by atom, and solve the precoder again."""

from dataclasses import replace

import numpy as np

from simrepro.model.arrays import Complex
from simrepro.solvers.ao import update_precoder
from simrepro.solvers.constants import Loop
from simrepro.solvers.kernels.compiler import entry, kernel
from simrepro.solvers.kernels.lanes import LANES
from simrepro.solvers.kernels.link import copy_matrix, received_rate
from simrepro.solvers.kernels.passes import aligned_zeros, cross_gap, radiate
from simrepro.solvers.kernels.state import (
    EVALUATIONS,
    MAX_OUTER,
    STOP,
    State,
    begin,
    evaluate,
    make_state,
    note_iteration,
    solution_of,
)
from simrepro.solvers.precoding import keep_phases
from simrepro.solvers.problem import Problem, Solution, Stop

NOISE = 1e-10  # a relative gain below this may be rounding, and could make the search cycle


def phase_states(bits: int) -> Complex:
    return np.exp(2j * np.pi * np.arange(2**bits) / 2**bits)


def nearest(theta: Complex, bits: int) -> Complex:
    index = np.round(np.angle(theta) * 2**bits / (2 * np.pi)).astype(int)
    rounded: Complex = phase_states(bits)[index % 2**bits]
    return rounded


@kernel
def _receive(state: State, X: Complex, S: Complex, layer: int, atom: int, change: complex) -> None:
    """Set `link.S` to S with one coefficient changed, which is a rank-one update."""
    for k in range(len(S)):
        heard = change * state.waves.U[k // LANES, layer, atom, k % LANES]
        for j in range(len(S)):
            state.link.S[k, j] = S[k, j] + heard * X[j // LANES, atom, j % LANES]


@kernel
def _sweep(state: State, states: Complex, X: Complex, S: Complex) -> int:
    """Give each atom in turn its best state, for fixed W. Return how many changed.

    X carries the streams from the antennas to the layer at hand. U, from the users, passes only
    through later layers, which this sweep has not touched yet.
    """
    rate, changed = evaluate(state, state.theta), 0
    copy_matrix(state.link.S, S)
    for layer in range(len(state.theta)):
        for group in range(len(X)):
            if layer == 0:
                radiate(state.waves, state.link.W, group, X[group])
            else:
                cross_gap(state.waves, state.theta[layer - 1], X[group], X[group])
        for atom in range(state.waves.atoms):
            best = old = state.theta[layer, atom]
            for option in states:
                _receive(state, X, S, layer, atom, option - old)
                tried = received_rate(state.link)
                if tried > rate * (1 + NOISE):
                    rate, best = tried, option
            state.log.counts[EVALUATIONS] += len(states)
            if best != old:
                _receive(state, X, S, layer, atom, best - old)
                copy_matrix(state.link.S, S)
                state.theta[layer, atom] = best
                changed += 1
    return changed


@entry
def _refine(state: State, states: Complex, X: Complex, S: Complex, loop: Loop) -> None:
    """Sweep until no atom changes, solve the precoder, and repeat until that frees no atom."""
    begin(state)
    precoded = False
    for _ in range(len(state.log.trace) - 1):
        changed = _sweep(state, states, X, S)
        if precoded and not changed:
            return
        rate, precoded = evaluate(state, state.theta), not changed
        if precoded:
            rate = update_precoder(state.link, rate, loop, state.log)
        note_iteration(state.log, rate)
    state.log.counts[STOP] = MAX_OUTER


def _search(problem: Problem, bits: int, loop: Loop, max_outer: int) -> Solution:
    state = make_state(problem, max_outer)
    X = aligned_zeros((len(state.waves.U), *state.waves.V.shape))
    _refine(state, phase_states(bits), X, state.link.S.copy(), loop)
    return solution_of(state, problem)


def quantise(
    problem: Problem, solved: Solution, bits: int, *, refine: bool, loop: Loop, max_outer: int
) -> Solution:
    """Return `solved` with discrete phases. Its counters and trace go on through the search."""
    rounded = replace(problem, theta0=nearest(solved.theta, bits), W0=solved.W)
    discrete = _search(rounded, bits, loop, max_outer) if refine else keep_phases(rounded, loop)
    return replace(
        solved,
        theta=discrete.theta,
        W=discrete.W,
        stop=solved.stop if discrete.stop == Stop.CONVERGED else discrete.stop,
        outer_iterations=solved.outer_iterations + discrete.outer_iterations,
        evaluations=solved.evaluations + discrete.evaluations,
        trace=np.append(solved.trace, discrete.trace[1:]) if len(solved.trace) else solved.trace,
    )
