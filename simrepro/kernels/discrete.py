"""The search over discrete states, which changes one atom at a time for a fixed precoder."""

from math import log, log1p

import numpy as np

from simrepro.kernels.compiler import entry, inlined, kernel
from simrepro.kernels.lanes import LANES
from simrepro.kernels.link import copy_matrix, received_rate
from simrepro.kernels.log import EVALUATIONS
from simrepro.kernels.state import State, evaluate
from simrepro.kernels.structs import Complex1, Complex2, Complex3, Integer1, Integer2, Real1, Struct
from simrepro.kernels.utility import utility
from simrepro.kernels.waves import cross_gap, radiate

NOISE = 1e-10  # a relative gain below this may be rounding, and could make the search cycle

# Knuth's linear congruential generator, modulo 2⁶⁴.
MULTIPLIER = 6364136223846793005
INCREMENT = 1442695040888963407


class Choices(Struct):
    """The states that an atom can take, those that the atoms have, and the search's memory."""

    states: Complex1  # in the order of their phases
    chosen: Integer2  # (L, N) indices into `states`
    X: Complex3  # (groups, padded N, 4): the streams' field at the layer at hand
    S: Complex2  # (K, K): EW for the states chosen so far
    exponent: float  # of the utility
    weights: Real1  # of its users; none for the plain sum rate
    scratch: Real1  # for the rates, and then the utility's derivatives, which nothing reads
    random: Integer1  # the state of a generator


@inlined
def _uniform(random: Integer1) -> float:
    """Return a number in (0, 1), from the generator's 53 high bits: its low ones are poor."""
    random[0] = np.uint64(random[0]) * np.uint64(MULTIPLIER) + np.uint64(INCREMENT)
    high_bits = (random[0] >> 11) & (2**53 - 1)
    return float((high_bits + 0.5) / 2**53)


@inlined
def _value(state: State, choices: Choices) -> float:
    """Return the utility, or else the sum rate in nats, for `link.S`."""
    link = state.link
    sum_rate = received_rate(link)
    if not len(choices.weights):
        return sum_rate
    rates = choices.scratch
    for k in range(len(rates)):
        rates[k] = log1p(link.signal[k] / link.interference[k])
    return utility(rates, choices.exponent, choices.weights, rates)


@inlined
def _receive(state: State, choices: Choices, layer: int, atom: int, option: int) -> None:
    """Set `link.S` to S with one coefficient changed, which is a rank-one update."""
    X = choices.X
    S = choices.S
    change = choices.states[option] - state.theta[layer, atom]
    for k in range(len(S)):
        heard = change * state.waves.U[k // LANES, layer, atom, k % LANES]
        for j in range(len(S)):
            state.link.S[k, j] = S[k, j] + heard * X[j // LANES, atom, j % LANES]


@inlined
def _propose(choices: Choices, now: int) -> int:
    """Return another state: mostly a neighbour, since a far one is rarely taken."""
    count = len(choices.states)
    draw = _uniform(choices.random)
    if draw < 0.4:
        step = 1
    elif draw < 0.8:
        step = count - 1
    else:
        stretched = 5 * draw - 4  # uniform from 0 to 1 again
        step = 1 + int(stretched * (count - 1))
    return (now + step) % count


@kernel
def _visit_atoms(state: State, choices: Choices, temperature: float) -> int:
    """Visit each atom once, and return how many changed.

    X carries the streams from the antennas to the layer at hand. U, from the users, passes only
    through later layers, which this scan has not touched yet.
    """
    X = choices.X
    value = _value(state, choices)
    changed = 0
    copy_matrix(state.link.S, choices.S)
    for layer in range(len(state.theta)):
        for group in range(len(X)):
            if layer == 0:
                radiate(state.waves, state.link.W, group, X[group])
            else:
                cross_gap(state.waves, state.theta[layer - 1], X[group], X[group], 2 * layer - 2)
        for atom in range(state.waves.atoms):
            old = choices.chosen[layer, atom]
            best = old
            if temperature:  # annealing tries one state
                first = _propose(choices, old)
                end = first + 1
            else:
                first = 0
                end = len(choices.states)
            for option in range(first, end):
                _receive(state, choices, layer, atom, option)
                candidate = _value(state, choices)
                state.log.counts[EVALUATIONS] += 1
                # The relative gain that a state needs. While annealing it is negative.
                needed = temperature * log(_uniform(choices.random)) if temperature else NOISE
                if candidate > value * (1 + needed):
                    value = candidate
                    best = option
            if best != old:
                _receive(state, choices, layer, atom, best)
                copy_matrix(state.link.S, choices.S)
                state.theta[layer, atom] = choices.states[best]
                choices.chosen[layer, atom] = best
                changed += 1
    evaluate(state, state.theta)
    return changed


@entry("the search over discrete phases")
def scan_atoms(state: State, choices: Choices, temperature: float, scans: int) -> int:
    """Scan all atoms `scans` times, and return the number of changes.

    The channel of the new phases is left in `state.link`.

    At a temperature of 0, each atom takes its best state. Otherwise one other state is proposed.
    It is accepted unless the utility falls by more than a random share, whose mean is the
    temperature.
    """
    evaluate(state, state.theta)
    changed = 0
    for _ in range(scans):
        changed += _visit_atoms(state, choices, temperature)
    return changed
