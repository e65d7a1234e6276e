"""A solve in progress: its point, its memory and its counters."""

from simrepro.kernels.compiler import inlined
from simrepro.kernels.link import Link, differentiate, sum_rate
from simrepro.kernels.log import EVALUATIONS, GRADIENTS, Log, note_progress
from simrepro.kernels.passes import adjoint, forward, padded
from simrepro.kernels.structs import Complex2, Struct, aligned_zeros
from simrepro.kernels.waves import Waves


class State(Struct):
    """Everything that one solve reads and writes."""

    waves: Waves
    link: Link
    theta: Complex2  # (L, padded N); the padding holds ones
    candidate: Complex2  # the phases that a line search is trying
    gradient: Complex2  # (L, padded N): ∂R/∂θ*, in nats
    log: Log


def make_state(waves: Waves, link: Link, start: Complex2, log: Log) -> State:
    layers, atoms = start.shape
    theta, candidate, gradient = aligned_zeros((3, layers, padded(atoms)))
    theta[:] = 1
    theta[:, :atoms] = start
    return State(waves, link, theta, candidate, gradient, log)


@inlined
def evaluate(state: State, theta: Complex2) -> float:
    """Return R(θ, W) in nats, by one pass."""
    state.log.counts[EVALUATIONS] += 1
    forward(state.waves, theta, state.link.E)
    return sum_rate(state.link)


@inlined
def update_gradient(state: State) -> None:
    """Fill `state.gradient` by one pass. `state.theta` must equal what `evaluate` last saw."""
    state.log.counts[GRADIENTS] += 1
    differentiate(state.link)
    adjoint(state.waves, state.theta, state.link.adjoint_input, state.gradient)


@inlined
def angle_slope(theta: complex, gradient: complex) -> float:
    """Return ∂R/∂ψ for θ = exp(jψ), from ∂R/∂θ*."""
    return 2 * (theta.real * gradient.imag - theta.imag * gradient.real)


@inlined
def begin(state: State) -> float:
    """Evaluate the starting point, open the traces with it, and return its rate."""
    rate = evaluate(state, state.theta)
    state.log.trace[0] = rate
    note_progress(state.log, rate)
    return rate
