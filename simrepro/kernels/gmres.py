"""GMRES for x = T·x + c: four systems with the same T at once, one in each lane.

The caller applies T. It puts the residual into `basis[0]` and calls `begin`. Then it puts T times
`basis[j]` into `basis[j + 1]` and calls `extend`, until the residual is small, and ends with
`correct`. The method is that of Saad and Schultz (1986), with modified Gram–Schmidt.
"""

from math import sqrt

import numpy as np

from simrepro.kernels import lanes
from simrepro.kernels.compiler import inlined, kernel
from simrepro.kernels.lanes import LANES, add_product, load, multiply_add, store, swapped
from simrepro.kernels.link import power, scaled
from simrepro.kernels.structs import Complex2, Complex3, Complex4, Real2, Struct, aligned_zeros

SOLVED = 1e-50  # a lane whose vector is shorter has nothing left to solve, and gets zeros


class Krylov(Struct):
    """An orthonormal basis of up to m + 1 vectors, and the least-squares problem in it."""

    basis: Complex4  # (m + 1, fields, N, 4)
    columns: Complex3  # (m, m + 1, 4): those of I − T in the basis, turned into a triangle
    cosines: Complex2  # (m, 4), of the Givens rotations that turn them
    sines: Real2  # (m, 4)
    right_side: Complex2  # (m + 1, 4), turned likewise; its last entry is the residual
    factors: Complex2  # (1, 4)


def make_krylov(size: int, fields: int, atoms: int) -> Krylov:
    return Krylov(
        basis=aligned_zeros((size + 1, fields, atoms, LANES)),
        columns=aligned_zeros((size, size + 1, LANES)),
        cosines=aligned_zeros((size, LANES)),
        sines=np.zeros((size, LANES)),
        right_side=aligned_zeros((size + 1, LANES)),
        factors=aligned_zeros((1, LANES)),
    )


@kernel
def _normalise(krylov: Krylov, vector: Complex3, lengths: Complex2, index: int) -> None:
    """Scale each lane to unit length, and put its old length into the row `index` of `lengths`."""
    rows = vector.size // LANES
    even, odd = lanes.zeros(), lanes.zeros()
    for row in range(rows):
        even, odd = odd, multiply_add(load(vector, row), load(vector, row), even)
    store(lengths, index, lanes.add(even, odd))
    for lane in range(LANES):
        length = sqrt(lengths[index, lane].real + lengths[index, lane].imag)
        lengths[index, lane] = 0 if length < SOLVED else length
        krylov.factors[0, lane] = 0 if length < SOLVED else 1 / length
    factors = load(krylov.factors, 0)
    for row in range(rows):
        store(vector, row, add_product(lanes.zeros(), factors, load(vector, row)))


@inlined
def _worst(right_side: Complex2, index: int) -> float:
    """Return a bound on the lanes' residuals, which is NaN if one of them is."""
    squares = 0.0
    for lane in range(LANES):
        squares += power(right_side[index, lane])
    return sqrt(squares)


@kernel
def begin(krylov: Krylov) -> float:
    """Start from the residual in `basis[0]`, and return its norm."""
    _normalise(krylov, krylov.basis[0], krylov.right_side, 0)
    return _worst(krylov.right_side, 0)


@inlined
def _orthogonalise(krylov: Krylov, j: int) -> None:
    """Take the earlier vectors out of `basis[j + 1]`, and put −T's entries into `columns[j]`.

    One trip through memory takes a vector out, and finds the overlap with the next.
    """
    basis = krylov.basis
    new = basis[j + 1]
    rows = new.size // LANES
    entry = lanes.zeros()
    for i in range(j + 1):
        earlier = basis[max(i - 1, 0)]
        vector = basis[i]
        straight, crosswise = lanes.zeros(), lanes.zeros()
        for row in range(rows):
            left = add_product(load(new, row), entry, load(earlier, row))
            store(new, row, left)
            straight = multiply_add(load(vector, row), left, straight)
            crosswise = multiply_add(load(vector, row), swapped(left), crosswise)
        entry = lanes.negated(lanes.inner(straight, crosswise))
        store(krylov.columns[j], i, entry)
    for row in range(rows):
        store(new, row, add_product(load(new, row), entry, load(basis[j], row)))


@kernel
def extend(krylov: Krylov, j: int) -> float:
    """Take in T times `basis[j]`. Return the norm of the least residual that is now in reach."""
    column = krylov.columns[j]
    right_side = krylov.right_side
    _orthogonalise(krylov, j)
    _normalise(krylov, krylov.basis[j + 1], column, j + 1)
    for lane in range(LANES):
        column[j, lane] += 1
        for i in range(j):
            cosine, sine = krylov.cosines[i, lane], krylov.sines[i, lane]
            upper, lower = column[i, lane], column[i + 1, lane]
            column[i, lane] = cosine.conjugate() * upper + scaled(lower, sine)
            column[i + 1, lane] = cosine * lower - scaled(upper, sine)
        below = -column[j + 1, lane].real
        length = sqrt(power(column[j, lane]) + below * below)
        cosine = scaled(column[j, lane], 1 / length)
        sine = below / length
        krylov.cosines[j, lane] = cosine
        krylov.sines[j, lane] = sine
        column[j, lane] = length
        right_side[j + 1, lane] = scaled(right_side[j, lane], -sine)
        right_side[j, lane] *= cosine.conjugate()
    return _worst(right_side, j + 1)


@kernel
def correct(krylov: Krylov, count: int, x: Complex3) -> None:
    """Add to x the best combination of the first `count` vectors."""
    weights = krylov.right_side
    for j in range(count - 1, -1, -1):
        column = krylov.columns[j]
        for lane in range(LANES):
            weights[j, lane] = scaled(weights[j, lane], 1 / column[j, lane].real)
            for i in range(j):
                weights[i, lane] -= column[i, lane] * weights[j, lane]
        weight = load(weights, j)
        vector = krylov.basis[j]
        for row in range(x.size // LANES):
            store(x, row, add_product(load(x, row), weight, load(vector, row)))
