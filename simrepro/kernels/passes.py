"""The two passes through the stack: one gives the channel E = HG, the other the gradient.

The first pass starts from the users, so it crosses each gap by Fᵀ, which equals F in our model:

    U_L = Hᵀ,       U_(l−1) = Fᵀ (θ_l ∘ U_l),   Eᵀ = F1ᵀ (θ_1 ∘ U_1)
    V_1 = F1 Dᴴ,    V_(l+1) = F (θ_l ∘ V_l),    ∇_l = conj(Σ_k U_l[:, k] ∘ V_l[:, k])

with D = ∂R/∂E*. That is Theorem 1 without G or any e_kj, in O(L·N²·K) for any Nt. U does not
depend on W, so one pass serves the line search, the precoder and the next gradient.
Users go through in groups of four, a lane each. With known reflections between the layers,
echoes.py does both passes instead.
"""

from math import ceil
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simrepro.kernels import lanes
from simrepro.kernels.compiler import inlined, kernel
from simrepro.kernels.convolution import (
    NO_CONVOLUTION,
    Convolution,
    is_cheaper,
    make_convolution,
    plane_rows,
)
from simrepro.kernels.echoes import (
    NO_ECHOES,
    adjoint_with_echoes,
    coupled_gap,
    forward_with_echoes,
    make_echoes,
)
from simrepro.kernels.lanes import LANES, ROW_BYTES, load, store, transmit
from simrepro.kernels.structs import Complex2, aligned_zeros
from simrepro.kernels.symmetry import NO_GAP, Gap, Tiled, split, tile, whole
from simrepro.kernels.waves import Waves, cross_gap, cross_whole, radiate
from simrepro.model.memory import cached_by_geometry
from simrepro.model.propagation import Stack


def padded(atoms: int) -> int:
    """Return the length of a layer in memory: the projection takes eight atoms at a time."""
    return ceil(atoms / 8) * 8


@cached_by_geometry
def lay_out(stack: Stack) -> tuple[Gap, Convolution, Tiled, Tiled]:
    """Return F in the cheaper of its two forms, then F1 and F1ᵀ, as the kernels read them."""
    gap = NO_GAP
    convolution = NO_CONVOLUTION
    if stack.given.F is not None:
        gap = whole(stack.F.reshape(-1, stack.atoms, stack.atoms))
    elif is_cheaper(stack):
        convolution = make_convolution(stack)
    else:
        gap = split(stack)
    return gap, convolution, tile([stack.F1]), tile([stack.F1.T])


@cached_by_geometry
def _lay_out_coupled(stack: Stack) -> Gap:
    ports = 2 * stack.atoms
    return coupled_gap(np.asarray(stack.S).reshape(-1, ports, ports))


def make_waves(stack: Stack, H: Complex2, reflection: float | None = None) -> Waves:
    """Return the memory for passes through `stack` to the users of the (K, N) channel H.

    With a `reflection` ρ, which may be 0 beside coupled gaps, the passes include reflections.
    """
    width = padded(stack.atoms)
    groups = ceil(len(H) / LANES)
    gap, convolution, feed, feed_transposed = lay_out(stack)
    echoes = NO_ECHOES if reflection is None else make_echoes(stack, reflection, groups)
    if echoes.coupled:
        gap = _lay_out_coupled(stack)
    waves = Waves(
        atoms=stack.atoms,
        matrices=0 if stack.given.F is None else len(gap.blocks.entries) // stack.atoms**2,
        gap=gap,
        convolution=convolution,
        feed=feed,
        feed_transposed=feed_transposed,
        U=aligned_zeros((groups, stack.layers, width, LANES)),
        V=aligned_zeros((width, LANES)),
        ports=aligned_zeros((stack.antennas, LANES)),
        in_slots=aligned_zeros((stack.atoms + 1, LANES)),
        crossed=aligned_zeros((stack.atoms + 1, LANES)),
        plane=aligned_zeros((plane_rows(convolution), LANES)),
        echoes=echoes,
    )
    set_channel(waves, H)
    return waves


def set_channel(waves: Waves, H: Complex2) -> None:
    """Put Hᵀ into U at the last layer, where the first pass starts."""
    for k, channel in enumerate(H):
        waves.U[k // LANES, -1, : waves.atoms, k % LANES] = channel


@kernel
def forward(waves: Waves, theta: Complex2, E: Complex2) -> None:
    """Fill U and the (K, Nt) channel E for the (L, padded N) coefficients `theta`."""
    if waves.echoes.known:
        forward_with_echoes(waves, theta, E)
        return
    users, antennas = E.shape
    for group in range(len(waves.U)):
        U = waves.U[group]
        for layer in range(len(theta) - 1, 0, -1):
            cross_gap(waves, theta[layer], U[layer], U[layer - 1], 2 * layer - 1)
        for atom in range(waves.atoms):
            store(waves.V, atom, transmit(load(U, atom), theta, atom))
        cross_whole(waves.feed_transposed, waves.V, waves.ports, 0)
        for lane in range(min(LANES, users - group * LANES)):
            for antenna in range(antennas):
                E[group * LANES + lane, antenna] = waves.ports[antenna, lane]


@kernel
def adjoint(waves: Waves, theta: Complex2, adjoint_input: Complex2, gradient: Complex2) -> None:
    """Fill `gradient` with ∂R/∂θ*, given Dᴴ. `forward` must have run for this `theta`."""
    if waves.echoes.known:
        adjoint_with_echoes(waves, theta, adjoint_input, gradient)
        return
    V = waves.V
    for group in range(len(waves.U)):
        radiate(waves, adjoint_input, group, V)
        for layer in range(len(theta)):
            if layer > 0:
                cross_gap(waves, theta[layer - 1], V, V, 2 * layer - 2)
            U = waves.U[group, layer]
            out = gradient[layer]
            for row in range((waves.atoms + LANES - 1) // LANES):
                share = lanes.overlaps(U, row * LANES, V, row * LANES)
                store(out, row, lanes.add(load(out, row), share) if group > 0 else share)


@kernel
def project(theta: Complex2, gradient: Complex2, step: float, out: Complex2) -> float:
    """Set out = Π(θ + step·∇) and return ‖out − θ‖²."""
    moved = lanes.zeros()
    for row in range(0, theta.size // LANES, 2):
        moved = lanes.add(moved, lanes.project(theta, gradient, step, out, row))
    distance: float = lanes.total(moved)
    return distance


@inlined
def copy_rows(source: NDArray[Any], out: NDArray[Any]) -> None:
    """Copy an array whose size is a whole number of rows."""
    for row in range(source.size * source.itemsize // ROW_BYTES):
        store(out, row, load(source, row))
