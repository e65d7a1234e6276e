"""One PG step (forward pass, gradient, projection), written several ways.

Each function takes a problem and returns `steps(n)`, which gives θ after n steps from θ⁰.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.fft

from simrepro import Problem
from simrepro.kernels.compiler import kernel
from simrepro.kernels.passes import copy_rows, project
from simrepro.kernels.state import State, evaluate, update_gradient
from simrepro.model.arrays import Complex
from simrepro.model.geometry import grid
from simrepro.model.propagation import diffraction
from simrepro.schemes.units import start

STEP = 0.05
Steps = Callable[[int], Complex]


@kernel
def _our_steps(state: State, n: int) -> None:
    for _ in range(n):
        evaluate(state, state.theta)
        update_gradient(state)
        project(state.theta, state.gradient, STEP, state.candidate)
        copy_rows(state.candidate, state.theta)


def ours(p: Problem) -> Steps:
    state = start(p)
    theta = state.theta[:, : p.H.shape[1]]

    def steps(n: int) -> Complex:
        theta[:] = p.theta0
        _our_steps(state, n)
        return theta

    return steps


def _projected(p: Problem, gradient: Callable[[Complex], Complex], step: float = STEP) -> Steps:
    def steps(n: int) -> Complex:
        theta = p.theta0
        for _ in range(n):
            theta = theta + step * gradient(theta)
            theta /= abs(theta)
        return theta

    return steps


def ours_from_python(p: Problem) -> Steps:
    """Return the step as a plugin takes it: our gradient in bits, and NumPy's projection."""
    return _projected(p, lambda theta: p.rate_and_gradient(theta, p.W0)[1], STEP * np.log(2))


def adjoint_gradient(p: Problem, cross_gap: Callable[..., Any]) -> Callable[[Complex], Complex]:
    """The adjoint method, with buffers reused and all that is constant computed once."""
    H = p.H / np.sqrt(p.noise_w)
    H_transposed = H.T.copy()
    ahead, behind = np.empty((2, *p.theta0.shape, len(H)), complex)
    ahead[0] = p.F1 @ p.W0
    layers = len(ahead)

    def gradient(theta: Complex) -> Complex:
        column = theta[:, :, None]
        for layer in range(1, layers):
            cross_gap(column[layer - 1] * ahead[layer - 1], out=ahead[layer])
        S = H @ (column[-1] * ahead[-1])
        received = S.real**2 + S.imag**2
        total = received.sum(axis=1) + 1
        interference = total - received.diagonal()
        np.log(total / interference).sum()  # a line search needs the rate
        slope = S * (1 / total - 1 / interference)[:, None]
        np.fill_diagonal(slope, S.diagonal() / total)
        np.matmul(H_transposed, slope.conj(), out=behind[-1])
        for layer in range(layers - 1, 0, -1):
            cross_gap(column[layer] * behind[layer], out=behind[layer - 1])
        return np.einsum("lnk,lnk->ln", ahead, behind).conj()

    return gradient


def passes_from_python(p: Problem, H: Complex, target: Complex) -> Callable[[Complex], Complex]:
    """The gradient of ‖H·G(θ) − target‖², as a plugin gets it."""

    def gradient(theta: Complex) -> Complex:
        return p.backpropagate(theta, p.channel(theta, H) - target, H)

    return gradient


def passes_in_numpy(p: Problem, H: Complex, target: Complex) -> Callable[[Complex], Complex]:
    """The same gradient by the baseline's adjoint method, which has no rate to work out here."""
    H_transposed = H.T.copy()
    ahead, behind = np.empty((2, *p.theta0.shape, p.F1.shape[1]), complex)
    ahead[0] = p.F1
    layers = len(ahead)
    F = p.F

    def gradient(theta: Complex) -> Complex:
        column = theta[:, :, None]
        for layer in range(1, layers):
            np.matmul(F, column[layer - 1] * ahead[layer - 1], out=ahead[layer])
        slope = H @ (column[-1] * ahead[-1]) - target
        np.matmul(H_transposed, slope.conj(), out=behind[-1])
        for layer in range(layers - 1, 0, -1):
            np.matmul(F, column[layer] * behind[layer], out=behind[layer - 1])
        return np.einsum("lnk,lnk->ln", ahead, behind).conj()

    return gradient


def plain_numpy(p: Problem) -> Steps:
    """The baseline: one BLAS call for each gap."""
    return _projected(p, adjoint_gradient(p, partial(np.matmul, p.F)))


def numpy_fft(p: Problem) -> Steps:
    """F is a two-dimensional convolution, so a padded FFT can cross a gap too."""
    stack = p.stack
    side = stack.nx
    offsets = grid(2 * side - 1, 2 * side - 1, stack.atom_pitch)
    response = diffraction(offsets, np.zeros((1, 2)), stack.gap, stack.atom_area)
    size = (scipy.fft.next_fast_len(2 * side - 1),) * 2
    spectrum = scipy.fft.fft2(response.reshape(2 * side - 1, -1), size)[:, :, None]
    window = slice(side - 1, 2 * side - 1)

    def cross_gap(field: Complex, out: Complex) -> None:
        waves = scipy.fft.fft2(field.reshape(side, side, -1), size, axes=(0, 1))
        waves *= spectrum
        crossed = scipy.fft.ifft2(waves, axes=(0, 1), overwrite_x=True)
        out[:] = crossed[window, window].reshape(out.shape)

    return _projected(p, adjoint_gradient(p, cross_gap))


def jax_autodiff(p: Problem) -> Steps:
    """jit and grad in complex128, with the loop over steps compiled too."""
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)
    arrays = [jnp.asarray(a) for a in (p.theta0, p.F, p.F1 @ p.W0, p.H / np.sqrt(p.noise_w))]

    def rate(theta: Any, F: Any, field: Any, H: Any) -> Any:
        for layer in theta[:-1]:
            field = F @ (layer[:, None] * field)
        S = H @ (theta[-1][:, None] * field)
        received = S.real**2 + S.imag**2
        total = received.sum(axis=1) + 1
        return jnp.log(total / (total - received.diagonal())).sum()

    @jax.jit
    def steps(n: int, theta: Any, *constants: Any) -> Any:
        def step(_: int, theta: Any) -> Any:
            moved = theta + STEP * jax.grad(rate)(theta, *constants).conj() / 2
            return moved / abs(moved)

        return jax.lax.fori_loop(0, n, step, theta)

    return lambda n: np.asarray(steps(n, *arrays))
