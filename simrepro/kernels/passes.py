"""The two passes through the stack: one gives the channel E = HG, the other the gradient.

The first pass starts from the users, so it crosses each gap by Fᵀ, which our own F equals:

    U_L = Hᵀ,       U_(l−1) = Fᵀ (θ_l ∘ U_l),   Eᵀ = F1ᵀ (θ_1 ∘ U_1)
    V_1 = F1 Dᴴ,    V_(l+1) = F (θ_l ∘ V_l),    ∇_l = conj(Σ_k U_l[:, k] ∘ V_l[:, k])

with D = ∂R/∂E*. That is Theorem 1 without G or any e_kj, in O(L·N²·K) for any Nt. U does not
depend on W, so one pass serves the line search, the precoder and the next gradient.
Users go through in groups of four, a lane each.
"""

from math import ceil
from typing import Any

from numpy.typing import NDArray

from simrepro.kernels import lanes
from simrepro.kernels.compiler import inlined, kernel
from simrepro.kernels.convolution import (
    NO_CONVOLUTION,
    Convolution,
    convolve,
    is_cheaper,
    make_convolution,
    plane_rows,
)
from simrepro.kernels.lanes import LANES, ROW_BYTES, even_odd, load, store, transmit
from simrepro.kernels.structs import Complex1, Complex2, Complex4, Struct, aligned_zeros
from simrepro.kernels.symmetry import NO_GAP, Gap, Tiled, split, tile, whole
from simrepro.model.memory import cached_by_geometry
from simrepro.model.propagation import Stack


class Waves(Struct):
    """A stack, its channel, and the memory of both passes. Fields hold a row per atom."""

    atoms: int
    matrices: int  # how many `gap.blocks` holds whole: a user's F and Fᵀ, perhaps for each gap
    gap: Gap
    convolution: Convolution
    feed: Tiled  # F1
    feed_transposed: Tiled
    U: Complex4  # (groups, L, padded N, 4)
    V: Complex2  # (padded N, 4), one layer at a time
    ports: Complex2  # (Nt, 4), the field at the antennas
    folded: Complex2  # (N + 1, 4), in slots, before the gap
    crossed: Complex2  # and after it
    plane: Complex2  # the convolution's scratch


def padded(atoms: int) -> int:
    """Return the length of a layer in memory: the projection takes eight atoms at a time."""
    return ceil(atoms / 8) * 8


@cached_by_geometry
def lay_out(stack: Stack) -> tuple[Gap, Convolution, Tiled, Tiled]:
    """Return F in the cheaper of its two forms, then F1 and F1ᵀ, as the kernels read them."""
    gap = NO_GAP
    convolution = NO_CONVOLUTION
    if stack.own.F is not None:
        gap = whole(stack.F.reshape(-1, stack.atoms, stack.atoms))
    elif is_cheaper(stack):
        convolution = make_convolution(stack)
    else:
        gap = split(stack)
    return gap, convolution, tile([stack.F1]), tile([stack.F1.T])


def make_waves(stack: Stack, H: Complex2) -> Waves:
    """Return the memory for passes through `stack` to the users of the (K, N) channel H."""
    width = padded(stack.atoms)
    groups = ceil(len(H) / LANES)
    gap, convolution, feed, feed_transposed = lay_out(stack)
    waves = Waves(
        atoms=stack.atoms,
        matrices=0 if stack.own.F is None else len(gap.blocks.entries) // stack.atoms**2,
        gap=gap,
        convolution=convolution,
        feed=feed,
        feed_transposed=feed_transposed,
        U=aligned_zeros((groups, stack.layers, width, LANES)),
        V=aligned_zeros((width, LANES)),
        ports=aligned_zeros((stack.antennas, LANES)),
        folded=aligned_zeros((stack.atoms + 1, LANES)),
        crossed=aligned_zeros((stack.atoms + 1, LANES)),
        plane=aligned_zeros((plane_rows(convolution), LANES)),
    )
    set_channel(waves, H)
    return waves


def set_channel(waves: Waves, H: Complex2) -> None:
    """Put Hᵀ into U at the last layer, where the first pass starts."""
    for k, channel in enumerate(H):
        waves.U[k // LANES, -1, : waves.atoms, k % LANES] = channel


@inlined
def _multiply(matrix: Tiled, x: Complex2, y: Complex2, skip: int) -> None:
    """y = Ax, for the A that starts after `skip` of the matrix's entries."""
    tiles = matrix.tiles
    for i in range(len(tiles)):
        start = skip + tiles[i, 0]
        rows, columns = tiles[i, 1], tiles[i, 2]
        x_row, y_row = tiles[i, 3], tiles[i, 4]
        lanes.tile_product(matrix.entries, start, rows, columns, x, x_row, y, y_row)


@kernel
def _cross_whole(matrix: Tiled, x: Complex2, y: Complex2, skip: int) -> None:
    """`_multiply`, compiled once. Only `cross_gap` is hot enough to have a copy of its own."""
    _multiply(matrix, x, y, skip)


@inlined
def _mirror_diagonally(gap: Gap, field: Complex2) -> None:
    """Turn each pair of slots into its even and odd part, or the parts back into the pair."""
    for i in range(len(gap.pairs)):
        a, b = gap.pairs[i, 0], gap.pairs[i, 1]
        even, odd = even_odd(load(field, a), load(field, b))
        store(field, a, even)
        store(field, b, odd)


@inlined
def _mirror(a: Any, b: Any, c: Any, d: Any) -> tuple[Any, Any, Any, Any]:
    """Turn four mirror images into their even/odd parts, or the parts back into images."""
    a, b = even_odd(a, b)
    c, d = even_odd(c, d)
    a, c = even_odd(a, c)
    b, d = even_odd(b, d)
    return a, b, c, d


@kernel
def cross_gap(waves: Waves, theta: Complex1, field: Complex2, out: Complex2, which: int) -> None:
    """out = F (θ ∘ field), and `out` may be `field`.

    `which` chooses among a user's own matrices. For the gap behind layer l, counted from 0, it is
    2l towards the users, and 2l + 1 towards the antennas.
    """
    if waves.matrices:
        for atom in range(waves.atoms):
            store(waves.folded, atom, transmit(load(field, atom), theta, atom))
        _cross_whole(waves.gap.blocks, waves.folded, out, (which % waves.matrices) * waves.atoms**2)
        return
    if waves.convolution.nx:
        convolve(waves.convolution, waves.plane, theta, field, out)
        return
    # Fold θ ∘ field into its mirror parts, multiply each by its block of F, and unfold.
    quads = waves.gap.quads  # columns 0 to 3 are atoms, and 4 to 7 their slots
    folded = waves.folded
    crossed = waves.crossed
    for i in range(len(quads)):
        a, b, c, d = _mirror(
            transmit(load(field, quads[i, 0]), theta, quads[i, 0]),
            transmit(load(field, quads[i, 1]), theta, quads[i, 1]),
            transmit(load(field, quads[i, 2]), theta, quads[i, 2]),
            transmit(load(field, quads[i, 3]), theta, quads[i, 3]),
        )
        store(folded, quads[i, 4], a)
        store(folded, quads[i, 5], b)
        store(folded, quads[i, 6], c)
        store(folded, quads[i, 7], d)
    _mirror_diagonally(waves.gap, folded)
    _multiply(waves.gap.blocks, folded, crossed, 0)
    _mirror_diagonally(waves.gap, crossed)
    for i in range(len(quads)):
        a, b, c, d = _mirror(
            load(crossed, quads[i, 4]),
            load(crossed, quads[i, 5]),
            load(crossed, quads[i, 6]),
            load(crossed, quads[i, 7]),
        )
        store(out, quads[i, 0], a)
        store(out, quads[i, 1], b)
        store(out, quads[i, 2], c)
        store(out, quads[i, 3], d)


@kernel
def forward(waves: Waves, theta: Complex2, E: Complex2) -> None:
    """Fill U and the (K, Nt) channel E for the (L, padded N) coefficients `theta`."""
    users, antennas = E.shape
    for group in range(len(waves.U)):
        U = waves.U[group]
        for layer in range(len(theta) - 1, 0, -1):
            cross_gap(waves, theta[layer], U[layer], U[layer - 1], 2 * layer - 1)
        for atom in range(waves.atoms):
            store(waves.V, atom, transmit(load(U, atom), theta, atom))
        _cross_whole(waves.feed_transposed, waves.V, waves.ports, 0)
        for lane in range(min(LANES, users - group * LANES)):
            for antenna in range(antennas):
                E[group * LANES + lane, antenna] = waves.ports[antenna, lane]


@inlined
def radiate(waves: Waves, weights: Complex2, group: int, out: Complex2) -> None:
    """out = F1 times the four columns of the (Nt, K) `weights` that belong to `group`."""
    antennas, users = weights.shape
    for antenna in range(antennas):
        for lane in range(LANES):
            user = group * LANES + lane
            waves.ports[antenna, lane] = weights[antenna, user] if user < users else 0
    _cross_whole(waves.feed, waves.ports, out, 0)


@kernel
def adjoint(waves: Waves, theta: Complex2, adjoint_input: Complex2, gradient: Complex2) -> None:
    """Fill `gradient` with ∂R/∂θ*, given Dᴴ. `forward` must have run for this `theta`."""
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
