"""The memory of the passes through a stack, and how a wave crosses one gap.

A field has a row for each atom, and a lane in it for each of four users.
"""

from typing import Any

from simrepro.kernels import lanes
from simrepro.kernels.compiler import inlined, kernel
from simrepro.kernels.convolution import Convolution, convolve
from simrepro.kernels.gmres import Krylov
from simrepro.kernels.lanes import LANES, even_odd, load, store, transmit
from simrepro.kernels.structs import Complex1, Complex2, Complex4, Real2, Struct
from simrepro.kernels.symmetry import Gap, Tiled


class Echoes(Struct):
    """The memory of passes with known reflections. echoes.py defines the waves.

    The first axis of a wave's array is 2·group + side, and the second counts from the driven side.
    """

    known: bool
    leak: float  # ρ/√(1 − ρ²): what an atom reflects, over what it transmits
    coupled: bool  # the gaps have a scattering matrix
    onward: Complex4  # (2·groups, L, N, 4)
    returned: Complex4  # (2·groups, L − 1, N, 4); twice as many fields if `coupled`
    drives: Real2  # (2·groups, 4): the norm of each lane's source, which is scaled to 1
    source: Complex2  # (N, 4)
    silence: Complex2  # (N, 4) zeros
    mixed: Complex2  # (N, 4): what a layer sends on, before θ
    krylov: Krylov


class Waves(Struct):
    """A stack, its channel, and the memory of both passes."""

    atoms: int
    matrices: int  # how many `gap.blocks` holds whole: a file's, each with its transpose
    gap: Gap
    convolution: Convolution
    feed: Tiled  # F1
    feed_transposed: Tiled
    U: Complex4  # (groups, L, padded N, 4)
    V: Complex2  # (padded N, 4), one layer at a time
    ports: Complex2  # (Nt, 4), the field at the antennas
    in_slots: Complex2  # (N + 1, 4), in slots, before the gap
    crossed: Complex2  # and after it
    plane: Complex2  # the convolution's scratch
    echoes: Echoes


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
def cross_whole(matrix: Tiled, x: Complex2, y: Complex2, skip: int) -> None:
    """Set y = Ax by `_multiply`, which is compiled once here.

    Only `cross_gap` runs often enough to need an inlined copy.
    """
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

    `which` chooses among the matrices from a file. For the gap behind layer l, counted from 0,
    it is 2l towards the users, and 2l + 1 towards the antennas. For coupled gaps, see echoes.py.
    """
    if waves.matrices:
        for atom in range(waves.atoms):
            store(waves.in_slots, atom, transmit(load(field, atom), theta, atom))
        cross_whole(
            waves.gap.blocks, waves.in_slots, out, (which % waves.matrices) * waves.atoms**2
        )
        return
    if waves.convolution.nx:
        convolve(waves.convolution, waves.plane, theta, field, out)
        return
    # Split θ ∘ field into its mirror parts, multiply each by its block of F, and join them.
    quads = waves.gap.quads  # columns 0 to 3 are atoms, and 4 to 7 their slots
    in_slots = waves.in_slots
    crossed = waves.crossed
    for i in range(len(quads)):
        a, b, c, d = _mirror(
            transmit(load(field, quads[i, 0]), theta, quads[i, 0]),
            transmit(load(field, quads[i, 1]), theta, quads[i, 1]),
            transmit(load(field, quads[i, 2]), theta, quads[i, 2]),
            transmit(load(field, quads[i, 3]), theta, quads[i, 3]),
        )
        store(in_slots, quads[i, 4], a)
        store(in_slots, quads[i, 5], b)
        store(in_slots, quads[i, 6], c)
        store(in_slots, quads[i, 7], d)
    _mirror_diagonally(waves.gap, in_slots)
    _multiply(waves.gap.blocks, in_slots, crossed, 0)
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


@inlined
def radiate(waves: Waves, weights: Complex2, group: int, out: Complex2) -> None:
    """out = F1 times the four columns of the (Nt, K) `weights` that belong to `group`."""
    antennas, users = weights.shape
    for antenna in range(antennas):
        for lane in range(LANES):
            user = group * LANES + lane
            waves.ports[antenna, lane] = weights[antenna, user] if user < users else 0
    cross_whole(waves.feed, waves.ports, out, 0)
