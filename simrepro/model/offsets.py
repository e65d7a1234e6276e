"""Large N×N matrices on a grid whose entries depend only on the offset between two atoms.

Both F and the correlation R are such. `table[dy, dx]` holds the entry for an offset of dx and dy
atoms, and nothing here builds the matrix itself.
"""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simrepro.model.arrays import Complex, Integer, Real

DENSE_ATOMS = 512  # up to here the plain matrix is quick enough


def spectrum(table: Complex, height: int, width: int) -> Complex:
    """Return the matrix as a filter, on a plane of at least 2n − 1 points a side."""
    ny, nx = table.shape
    dy, dx = np.arange(1 - ny, ny), np.arange(1 - nx, nx)
    response = np.zeros((height, width), complex)
    response[np.ix_(dy, dx)] = table[np.ix_(np.abs(dy), np.abs(dx))]
    return np.fft.fft2(response)


class Filter:
    """Multiplies as the matrix does, by FFT."""

    def __init__(self, table: Complex) -> None:
        self.ny, self.nx = table.shape
        self.spectrum = spectrum(table, 2 * self.ny, 2 * self.nx)

    def __matmul__(self, fields: Complex) -> Complex:
        planes = np.fft.fft2(fields.T.reshape(-1, self.ny, self.nx), self.spectrum.shape)
        crossed = np.fft.ifft2(planes * self.spectrum)[:, : self.ny, : self.nx]
        return crossed.reshape(fields.T.shape).T


def symmetric_root(matrix: Real) -> Real:
    # With repeated eigenvalues, eigenvectors differ between BLAS builds. This root does not.
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T


def _half(n: int, sign: int) -> Real:
    """Return the weight of each position in a line's even (+1) or odd (−1) half."""
    positions = np.arange((n + (sign > 0)) // 2)
    return np.where(2 * positions == n - 1, np.sqrt(0.5), 1)  # the centre is its own image


def _block(table: NDArray[Any], sign_y: int, sign_x: int) -> NDArray[Any]:
    """Return the part of the matrix that acts on fields with these signs under the mirrors."""
    (ny, nx), half_y, half_x = table.shape, *map(_half, table.shape, (sign_y, sign_x))
    y, x = np.divmod(np.arange(len(half_y) * len(half_x)), max(1, len(half_x)))

    def images(n: int, at: Integer, sign: int) -> Iterator[tuple[int, Integer]]:
        yield 1, abs(at[:, None] - at)
        yield sign, n - 1 - at[:, None] - at

    pairs = product(images(ny, y, sign_y), images(nx, x, sign_x))
    weights = np.outer(half_y, half_x).ravel()
    terms = (a * b * table[dy, dx] for (a, dy), (b, dx) in pairs)
    return sum(terms, np.zeros(())) * np.outer(weights, weights)


_SIGNS = list(product((1, -1), repeat=2))


def singular_values(table: Complex) -> Real:
    """Return them from the largest down. Iterating would be slow: F has many that are nearly 1."""
    is_square = table.shape[0] == table.shape[1]  # then two blocks are each other's turned copies
    blocks = {s: _block(table, *s) for s in _SIGNS if not (is_square and s == (-1, 1))}
    squares = {signs: np.linalg.eigvalsh(B.conj().T @ B) for signs, B in blocks.items()}
    every = np.hstack([squares.get(signs, squares[1, -1]) for signs in _SIGNS])
    return np.sqrt(np.sort(every.clip(0)))[::-1]


def root_blocks(table: Real) -> list[Real]:
    """Return the symmetric root as four blocks: a sixteenth of the work of the whole."""
    return [symmetric_root(_block(table, *signs)) for signs in _SIGNS]


def times_blocks(rows: Complex, blocks: list[Real], nx: int, ny: int) -> Complex:
    """Return the (K, N) `rows` times the matrix that `blocks` stand for."""
    planes = rows.reshape(-1, ny, nx)
    out = np.zeros_like(planes)
    for (sign_y, sign_x), block in zip(_SIGNS, blocks, strict=True):
        weights = np.outer(_half(ny, sign_y), _half(nx, sign_x)) / 2
        quadrant = np.s_[:, : len(weights), : weights.shape[1]]
        mirrors = [
            (a * b, np.s_[:, ::flip_y, ::flip_x])
            for (a, flip_y), (b, flip_x) in product([(1, 1), (sign_y, -1)], [(1, 1), (sign_x, -1)])
        ]
        part = weights * sum(sign * planes[flip][quadrant] for sign, flip in mirrors)
        flat = part.reshape(len(planes), -1)
        part = weights * (flat.real @ block + 1j * (flat.imag @ block)).reshape(part.shape)
        for sign, flip in mirrors:
            out[flip][quadrant] += sign * part
    return out.reshape(rows.shape)
