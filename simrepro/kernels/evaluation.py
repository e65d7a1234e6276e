"""Single passes for schemes written in Python, with conversions to and from the kernels' units."""

from math import log

from simrepro.kernels.compiler import entry
from simrepro.kernels.lanes import LANES
from simrepro.kernels.link import scaled
from simrepro.kernels.log import EVALUATIONS, GRADIENTS
from simrepro.kernels.passes import adjoint, forward
from simrepro.kernels.state import State, evaluate, update_gradient
from simrepro.kernels.structs import Complex2, Integer1, Struct
from simrepro.kernels.waves import Waves

_NATS_IN_A_BIT = log(2)


class Evaluation(Struct):
    """The arguments and the result of `evaluate_in_bits`."""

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
    users, atoms = call.H.shape
    layers = len(state.theta)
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


class Propagation(Struct):
    """The arguments, memory and results of the two passes, for a matrix H of M rows."""

    theta: Complex2  # (L, padded N)
    H: Complex2  # (M, N)
    H_scale: float
    slope: Complex2  # (M, Nt): ∂f/∂E*
    waves: Waves
    adjoint_input: Complex2  # (Nt, M)
    E: Complex2  # (M, Nt)
    gradient: Complex2  # (L, padded N): ∂f/∂θ*
    counts: Integer1  # as in a Log


@entry("the forward pass that plugins call")
def propagate(call: Propagation) -> None:
    """Fill `E` with H·G(θ)."""
    call.counts[EVALUATIONS] += 1
    rows, atoms = call.H.shape
    for row in range(rows):
        at_last_layer = call.waves.U[row // LANES, len(call.theta) - 1]
        for n in range(atoms):
            at_last_layer[n, row % LANES] = scaled(call.H[row, n], call.H_scale)
    forward(call.waves, call.theta, call.E)
    for row in range(rows):
        for t in range(call.E.shape[1]):
            call.E[row, t] = scaled(call.E[row, t], 1 / call.H_scale)


@entry("the backward pass that plugins call")
def propagate_back(call: Propagation) -> None:
    """Fill `gradient` from `slope`. `propagate` must have run for this θ and H."""
    call.counts[GRADIENTS] += 1
    rows, antennas = call.slope.shape
    for row in range(rows):
        for t in range(antennas):
            call.adjoint_input[t, row] = scaled(call.slope[row, t].conjugate(), 1 / call.H_scale)
    adjoint(call.waves, call.theta, call.adjoint_input, call.gradient)
