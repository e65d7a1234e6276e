"""The search over discrete phases: atom by atom, with the precoder solved again."""

from simrepro.kernels.compiler import entry, inlined, kernel
from simrepro.kernels.lanes import LANES
from simrepro.kernels.link import copy_matrix, received_rate
from simrepro.kernels.log import EVALUATIONS, MAX_OUTER, STOP, Loop, note_iteration
from simrepro.kernels.passes import cross_gap, radiate
from simrepro.kernels.precoder import update_precoder
from simrepro.kernels.state import State, begin, evaluate
from simrepro.kernels.structs import Complex1, Complex2, Complex3, Struct, aligned_zeros

NOISE = 1e-10  # a relative gain below this may be rounding, and could make the search cycle


class Choices(Struct):
    states: Complex1
    X: Complex3  # the streams' field at the layer at hand, in groups of four
    S: Complex2  # EW for the phases chosen so far


def make_choices(state: State, states: Complex1) -> Choices:
    X = aligned_zeros((len(state.waves.U), *state.waves.V.shape))
    return Choices(states, X, state.link.S.copy())


@inlined
def _receive(
    state: State, X: Complex3, S: Complex2, layer: int, atom: int, change: complex
) -> None:
    """Set `link.S` to S with one coefficient changed, which is a rank-one update."""
    for k in range(len(S)):
        heard = change * state.waves.U[k // LANES, layer, atom, k % LANES]
        for j in range(len(S)):
            state.link.S[k, j] = S[k, j] + heard * X[j // LANES, atom, j % LANES]


@kernel
def _sweep(state: State, states: Complex1, X: Complex3, S: Complex2) -> int:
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


@entry("the search over discrete phases")
def refine(state: State, choices: Choices, loop: Loop) -> None:
    """Sweep until no atom changes, solve the precoder, and repeat until that frees no atom."""
    begin(state)
    precoded = False
    for _ in range(len(state.log.trace) - 1):
        changed = _sweep(state, choices.states, choices.X, choices.S)
        if precoded and not changed:
            return
        rate, precoded = evaluate(state, state.theta), not changed
        if precoded:
            rate = update_precoder(state.link, rate, loop, state.log)
        note_iteration(state.log, rate)
    state.log.counts[STOP] = MAX_OUTER
