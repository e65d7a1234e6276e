"""One evaluation for a scheme written in Python: from its units to the kernels', and back."""

from math import log

from simrepro.kernels.compiler import entry
from simrepro.kernels.lanes import LANES
from simrepro.kernels.link import scaled
from simrepro.kernels.state import State, evaluate, update_gradient
from simrepro.kernels.structs import Complex2, Struct

_NATS_IN_A_BIT = log(2)


class Evaluation(Struct):
    state: State
    H: Complex2  # the problem's own array, read at every call so that an edit always counts
    H_scale: float
    W: Complex2
    W_scale: float
    gradient: Complex2  # (L, N), in bits


@entry("the rate and gradient that plugins call")
def evaluate_in_bits(call: Evaluation, with_gradient: bool) -> float:
    """Return the rate in bits at `state.theta` and `W`."""
    state = call.state
    (users, atoms), layers = call.H.shape, len(state.theta)
    for k in range(users):
        for n in range(atoms):
            state.waves.U[k // LANES, layers - 1, n, k % LANES] = scaled(call.H[k, n], call.H_scale)
        for t in range(len(call.W)):
            state.link.W[t, k] = scaled(call.W[t, k], call.W_scale)
    rate = evaluate(state, state.theta)
    if with_gradient:
        update_gradient(state)
        for layer in range(layers):
            for n in range(atoms):
                call.gradient[layer, n] = scaled(state.gradient[layer, n], 1 / _NATS_IN_A_BIT)
    return rate / _NATS_IN_A_BIT
