"""The two passes through the stack: one gives the channel E = HG, the other the gradient.

The first pass starts from the users, so it crosses each gap by Fᵀ, which our own F equals:

    U_L = Hᵀ,       U_(l−1) = Fᵀ (θ_l ∘ U_l),   Eᵀ = F1ᵀ (θ_1 ∘ U_1)
    V_1 = F1 Dᴴ,    V_(l+1) = F (θ_l ∘ V_l),    ∇_l = conj(Σ_k U_l[:, k] ∘ V_l[:, k])

with D = ∂R/∂E*. That is Theorem 1 without G or any e_kj, in O(L·N²·K) for any Nt. U does not
depend on W, so one pass serves the line search, the precoder and the next gradient.
Users go through in groups of four, a lane each.
"""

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
from simrepro.kernels.lanes import LANES, even_odd, load, store, transmit
from simrepro.kernels.structs import Complex1, Complex2, Complex4, Struct, aligned_zeros
from simrepro.kernels.symmetry import NO_GAP, Gap, Tiled, split, tile, whole
from simrepro.model.memory import remembered
from simrepro.model.propagation import Stack


class Waves(Struct):
    """A stack, its channel, and the memory of both passes. Fields hold a row per atom."""

    atoms: int
    matrices: int  # how many `gap.blocks` holds whole: a user's F and Fᵀ, perhaps for each gap
    gap: Gap
    convolution: Convolution
    feed: Tiled
    feed_transposed: Tiled
    U: Complex4  # (groups, L, padded N, 4)
    V: Complex2  # (padded N, 4), one layer at a time
    ports: Complex2  # (Nt, 4), the field at the antennas
    folded: Complex2  # (N + 1, 4), in slots, before the gap
    crossed: Complex2  # and after it
    plane: Complex2  # the convolution's scratch


def padded(atoms: int) -> int:
    """Return the length of a layer in memory: the projection takes eight atoms at a time."""
    return -(-atoms // 8) * 8


@remembered
def lay_out(stack: Stack) -> tuple[Gap, Convolution, Tiled, Tiled]:
    """Return F in the cheaper of its two forms, then F1 and F1ᵀ, as the kernels read them."""
    feeds = tile([stack.F1]), tile([stack.F1.T])
    if stack.own.F is not None:
        return whole(stack.F.reshape(-1, stack.atoms, stack.atoms)), NO_CONVOLUTION, *feeds
    if is_cheaper(stack):
        return NO_GAP, make_convolution(stack), *feeds
    return split(stack), NO_CONVOLUTION, *feeds


def make_waves(stack: Stack, H: Complex2) -> Waves:
    width = padded(stack.atoms)
    U = aligned_zeros((-(-len(H) // LANES), stack.layers, width, LANES))
    gap, convolution, feed, feed_transposed = lay_out(stack)
    heights = (width, stack.antennas, stack.atoms + 1, stack.atoms + 1, plane_rows(convolution))
    fields = (aligned_zeros((rows, LANES)) for rows in heights)
    matrices = 0 if stack.own.F is None else len(gap.blocks.entries) // stack.atoms**2
    waves = Waves(stack.atoms, matrices, gap, convolution, feed, feed_transposed, U, *fields)
    set_channel(waves, H)
    return waves


def set_channel(waves: Waves, H: Complex2) -> None:
    for k, channel in enumerate(H):
        waves.U[k // LANES, -1, : waves.atoms, k % LANES] = channel


@inlined
def _multiply(matrix: Tiled, x: Complex2, y: Complex2, skip: int) -> None:
    t = matrix.tiles
    for i in range(len(t)):
        lanes.tile_product(matrix.entries, skip + t[i, 0], t[i, 1], t[i, 2], x, t[i, 3], y, t[i, 4])


@kernel
def _cross_whole(matrix: Tiled, x: Complex2, y: Complex2, skip: int) -> None:
    """y = Ax, for the A after `skip` entries. `cross_gap` is hot enough to have its own copy."""
    _multiply(matrix, x, y, skip)


@inlined
def _mirror_diagonally(gap: Gap, field: Complex2) -> None:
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
    """out = F (θ ∘ field), and `out` may be `field`. `which` is 2·gap, plus 1 going back."""
    if waves.matrices:
        for atom in range(waves.atoms):
            store(waves.folded, atom, transmit(load(field, atom), theta, atom))
        _cross_whole(waves.gap.blocks, waves.folded, out, which % waves.matrices * waves.atoms**2)
        return
    if waves.convolution.nx:
        convolve(waves.convolution, waves.plane, theta, field, out)
        return
    q, folded, crossed = waves.gap.quads, waves.folded, waves.crossed
    for i in range(len(q)):
        a, b, c, d = _mirror(
            transmit(load(field, q[i, 0]), theta, q[i, 0]),
            transmit(load(field, q[i, 1]), theta, q[i, 1]),
            transmit(load(field, q[i, 2]), theta, q[i, 2]),
            transmit(load(field, q[i, 3]), theta, q[i, 3]),
        )
        store(folded, q[i, 4], a)
        store(folded, q[i, 5], b)
        store(folded, q[i, 6], c)
        store(folded, q[i, 7], d)
    _mirror_diagonally(waves.gap, folded)
    _multiply(waves.gap.blocks, folded, crossed, 0)
    _mirror_diagonally(waves.gap, crossed)
    for i in range(len(q)):
        a, b, c, d = _mirror(
            load(crossed, q[i, 4]),
            load(crossed, q[i, 5]),
            load(crossed, q[i, 6]),
            load(crossed, q[i, 7]),
        )
        store(out, q[i, 0], a)
        store(out, q[i, 1], b)
        store(out, q[i, 2], c)
        store(out, q[i, 3], d)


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
def adjoint(waves: Waves, theta: Complex2, seed: Complex2, gradient: Complex2) -> None:
    """Fill `gradient` with ∂R/∂θ*, given seed = Dᴴ. `forward` must have run for this `theta`."""
    V = waves.V
    for group in range(len(waves.U)):
        radiate(waves, seed, group, V)
        for layer in range(len(theta)):
            if layer > 0:
                cross_gap(waves, theta[layer - 1], V, V, 2 * layer - 2)
            U, out = waves.U[group, layer], gradient[layer]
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
    for row in range(source.size * source.itemsize // 64):
        store(out, row, load(source, row))
