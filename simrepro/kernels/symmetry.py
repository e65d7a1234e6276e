"""Split F into small blocks along the grid's symmetries, and lay matrices out for the kernels.

F commutes with the grid's x and y mirrors, so it never mixes the four even/odd parts of a field.
On a square grid it also commutes with the diagonal mirror, which splits two of those parts again.
For N = 49 the blocks have 10, 6, 12, 12, 6 and 3 rows: 469 products instead of 2401, exactly.
"""

from collections import defaultdict
from itertools import chain, product
from math import ceil

import numpy as np
from numba.core.registry import cpu_target

from simrepro.kernels.lanes import TILE_ROWS
from simrepro.kernels.structs import Complex1, Integer2, Struct
from simrepro.model.arrays import Complex, Integer, Real
from simrepro.model.offsets import DENSE_ATOMS
from simrepro.model.propagation import Stack

_PARITIES = ((0, 0), (1, 0), (0, 1), (1, 1))  # (odd in x, odd in y)
_Part = tuple[int, int, int, int]  # the parities, then the position in the grid's first quadrant


class Tiled(Struct):
    """A block-diagonal matrix cut into strips of a few rows."""

    tiles: Integer2  # per strip: first entry, rows, columns, first input row, first output row
    entries: Complex1


class Gap(Struct):
    """F in the basis of mirror parts, whose coordinates are called slots."""

    quads: Integer2  # per atom of one quadrant: it and its three mirror images, then their 4 slots
    pairs: Integer2  # the slots that the diagonal mirror swaps
    blocks: Tiled


def _tile_rows() -> int:
    """Return how many rows' sums fit in the registers. The results do not depend on it."""
    features = cpu_target.target_context.codegen().magic_tuple()[2]
    if "+avx512f" in features:
        return TILE_ROWS
    return 3  # with AVX2, each of a row's two sums takes two of the 16 registers


def tile(blocks: list[Complex]) -> Tiled:
    """Lay out the matrix with `blocks` on its diagonal."""
    tiles = []
    strips = []
    entry = 0
    row = 0
    column = 0
    for block in blocks:
        for strip in np.array_split(block, ceil(len(block) / _tile_rows())):
            tiles.append((entry, *strip.shape, column, row))
            strips.append(strip.T.ravel())
            entry += strip.size
            row += len(strip)
        column += block.shape[1]
    return Tiled(np.array(tiles, np.int64), np.concatenate(strips))


def _parts_by_block(nx: int, ny: int) -> list[list[_Part]]:
    """Group the parts by their parities in x, in y and, where it applies, across the diagonal."""
    blocks = defaultdict(list)
    for odd_x, odd_y in _PARITIES:
        # An odd part vanishes on a centre line, so it has no coordinate there.
        width = (nx + 1 - odd_x) // 2
        height = (ny + 1 - odd_y) // 2
        for x, y in product(range(width), range(height)):
            odd_diagonal = nx == ny and odd_x == odd_y and x > y
            blocks[odd_x, odd_y, odd_diagonal].append((odd_x, odd_y, x, y))
    return list(blocks.values())


def _slots_to_atoms(quads: Integer, pairs: Integer, atoms: int) -> tuple[Real, Real]:
    """Return the matrix Q that maps slots to atoms, and a vector d.

    The kernels map atoms to slots by diag(d)·Qᵀ.
    """
    Q = np.zeros((atoms, atoms + 1))  # with the spare slot
    repeats = np.ones(atoms + 1)
    signs = np.kron([[1, 1], [1, -1]], [[1, 1], [1, -1]])
    for quad in quads:
        images, slots = quad[:4], quad[4:]
        Q[np.ix_(images, slots)] = signs
        repeats[slots] = 4 / len(set(images))  # an atom on a centre line is its own image
    for a, b in pairs:
        Q[:, a], Q[:, b] = Q[:, a] + Q[:, b], Q[:, a] - Q[:, b]
    return Q[:, :atoms], repeats[:atoms]


def _quads(nx: int, ny: int, slot_of: dict[_Part, int]) -> Integer:
    """Return `Gap.quads`. Parts that do not exist go to the spare slot N, which no block uses."""
    spare = nx * ny
    quads = []
    for y, x in product(range((ny + 1) // 2), range((nx + 1) // 2)):
        mirrored_x = nx - 1 - x
        mirrored_y = ny - 1 - y
        images = [
            y * nx + x,
            y * nx + mirrored_x,
            mirrored_y * nx + x,
            mirrored_y * nx + mirrored_x,
        ]
        slots = [slot_of.get((odd_x, odd_y, x, y), spare) for odd_x, odd_y in _PARITIES]
        quads.append(images + slots)
    return np.array(quads, np.int64)


def _pairs(nx: int, ny: int, slot_of: dict[_Part, int]) -> Integer:
    """Return `Gap.pairs`. Only a square grid has any."""
    swapped = [
        (slot, slot_of[odd_x, odd_y, y, x])
        for (odd_x, odd_y, x, y), slot in slot_of.items()
        if nx == ny and odd_x == odd_y and x < y
    ]
    return np.array(swapped, np.int64).reshape(-1, 2)


def split(stack: Stack) -> Gap:
    """Return the geometry's F as blocks, with the tables that change a field to their basis."""
    parts_by_block = _parts_by_block(stack.nx, stack.ny)
    slot_of = {part: slot for slot, part in enumerate(chain.from_iterable(parts_by_block))}
    quads = _quads(stack.nx, stack.ny, slot_of)
    pairs = _pairs(stack.nx, stack.ny, slot_of)
    Q, repeats = _slots_to_atoms(quads, pairs, stack.atoms)
    inverse = (Q / (Q**2).sum(axis=0)).T  # Q's columns are orthogonal
    if stack.atoms > DENSE_ATOMS:  # a row has eight entries at most
        from scipy.sparse import csr_array

        inverse = csr_array(inverse)
    blocks = []
    for parts in parts_by_block:
        slots = [slot_of[part] for part in parts]
        blocks.append(inverse[slots] @ stack.F @ inverse[slots].T / repeats[slots])
    return Gap(quads, pairs, tile(blocks))


_NO_TABLE = np.zeros((0, 0), np.int64)
NO_GAP = Gap(_NO_TABLE, _NO_TABLE, Tiled(_NO_TABLE, np.zeros(0, complex)))


def whole(matrices: Complex) -> Gap:
    """Lay out matrices that have no symmetry, each followed by its transpose."""
    tiled = []
    for F in matrices:
        tiled += [tile([F]), tile([F.T])]
    entries = np.concatenate([one.entries for one in tiled])
    return Gap(_NO_TABLE, _NO_TABLE, Tiled(tiled[0].tiles, entries))
