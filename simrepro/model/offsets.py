"""Large N×N matrices whose entries depend only on the offset between two atoms of a grid.

F and the correlation R are of this kind. `table[dy, dx]` holds the entry for an offset of dx and dy
atoms. No function here builds the full matrix.

Such a matrix commutes with mirroring the grid in x and in y. So it splits into four blocks, for the
fields that are even (sign +1) or odd (sign −1) in each direction. One quadrant of the grid
determines such a field.
"""

from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simrepro.model.arrays import Complex, Integer, Real

DENSE_ATOMS = 512  # up to this N, the full matrix is fast enough
_SIGNS = list(product((1, -1), repeat=2))  # of the four blocks: under the y mirror and the x mirror


def spectrum(table: Complex, height: int, width: int) -> Complex:
    """Return the matrix's 2-D frequency response. The plane needs 2n − 1 points for n atoms."""
    ny, nx = table.shape
    dy = np.arange(1 - ny, ny)
    dx = np.arange(1 - nx, nx)
    response = np.zeros((height, width), complex)
    response[np.ix_(dy, dx)] = table[np.ix_(np.abs(dy), np.abs(dx))]
    return np.fft.fft2(response)


class Filter:
    """An operator that multiplies by the matrix, by FFT."""

    def __init__(self, table: Complex) -> None:
        self.ny, self.nx = table.shape
        self.spectrum = spectrum(table, 2 * self.ny, 2 * self.nx)

    def __matmul__(self, fields: Complex) -> Complex:
        """Return the matrix times the (N, M) `fields`."""
        planes = np.fft.fft2(fields.T.reshape(-1, self.ny, self.nx), self.spectrum.shape)
        crossed = np.fft.ifft2(planes * self.spectrum)[:, : self.ny, : self.nx]
        return crossed.reshape(fields.T.shape).T


def symmetric_root(matrix: Real) -> Real:
    """Return the symmetric square root of a positive semidefinite matrix."""
    # With repeated eigenvalues, eigenvectors differ between BLAS builds. This root does not.
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T


def _half(n: int, sign: int) -> Real:
    """Return the weight of each position in a line's even (+1) or odd (−1) half."""
    length = (n + 1) // 2 if sign > 0 else n // 2  # an odd field vanishes at the centre
    is_centre = 2 * np.arange(length) == n - 1
    return np.where(is_centre, np.sqrt(0.5), 1)  # the centre is its own image


def _image_offsets(n: int, positions: Integer, sign: int) -> list[tuple[int, Integer]]:
    """Return the offsets from each position to each, and to each one's image, with their signs."""
    direct = abs(positions[:, None] - positions)
    mirrored = n - 1 - positions[:, None] - positions
    return [(1, direct), (sign, mirrored)]


def _block(table: NDArray[Any], sign_y: int, sign_x: int) -> NDArray[Any]:
    """Return the part of the matrix that acts on fields with these signs under the mirrors."""
    ny, nx = table.shape
    half_y = _half(ny, sign_y)
    half_x = _half(nx, sign_x)
    weights = np.outer(half_y, half_x).ravel()
    y, x = np.divmod(np.arange(len(weights)), max(1, len(half_x)))  # a half can be empty
    block = np.zeros(())
    for factor_y, dy in _image_offsets(ny, y, sign_y):
        for factor_x, dx in _image_offsets(nx, x, sign_x):
            block = block + factor_y * factor_x * table[dy, dx]
    return block * np.outer(weights, weights)


def singular_values(table: Complex) -> Real:
    """Return the matrix's singular values, from the largest down.

    An iterative method would be slow, because F has many that are nearly 1.
    """
    is_square = table.shape[0] == table.shape[1]
    squares: dict[tuple[int, ...], NDArray[Any]] = {}
    for signs in _SIGNS:
        if is_square and signs == (-1, 1):  # this block is another one with x and y swapped
            squares[signs] = squares[1, -1]
        else:
            block = _block(table, *signs)
            squares[signs] = np.linalg.eigvalsh(block.conj().T @ block)
    every = np.hstack(list(squares.values()))
    return np.sqrt(np.sort(every.clip(0)))[::-1]


def root_blocks(table: Real) -> list[Real]:
    """Return the four blocks of the matrix's symmetric root, in 1/16 of the full root's time."""
    return [symmetric_root(_block(table, *signs)) for signs in _SIGNS]


def _mirror_images(sign_y: int, sign_x: int) -> list[tuple[int, tuple[slice, ...]]]:
    """Return the four flips of (K, ny, nx) planes, each with its sign in a block."""
    return [
        (1, np.s_[:, :, :]),
        (sign_x, np.s_[:, :, ::-1]),
        (sign_y, np.s_[:, ::-1, :]),
        (sign_y * sign_x, np.s_[:, ::-1, ::-1]),
    ]


def times_blocks(rows: Complex, blocks: list[Real], nx: int, ny: int) -> Complex:
    """Return the (K, N) `rows` times the matrix that has these four blocks."""
    planes = rows.reshape(-1, ny, nx)
    out = np.zeros_like(planes)
    for (sign_y, sign_x), block in zip(_SIGNS, blocks, strict=True):
        weights = np.outer(_half(ny, sign_y), _half(nx, sign_x)) / 2
        height, width = weights.shape
        quadrant = np.s_[:, :height, :width]
        images = _mirror_images(sign_y, sign_x)
        # Fold the planes onto one quadrant, multiply there, and unfold again.
        folded = weights * sum(sign * planes[flip][quadrant] for sign, flip in images)
        flat = folded.reshape(len(planes), -1)
        multiplied = flat.real @ block + 1j * (flat.imag @ block)
        part = weights * multiplied.reshape(folded.shape)
        for sign, flip in images:
            out[flip][quadrant] += sign * part
    return out.reshape(rows.shape)
