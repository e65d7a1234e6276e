"""Crossing a gap by FFT, which beats the mirror blocks on large grids.

An entry of F depends only on the offset between two atoms, so F is a two-dimensional convolution.
On a plane padded to at least 2n − 1 points a side, the circular convolution equals it exactly.
The forward transform leaves the frequencies in bit-reversed order and the inverse expects them
so, which spares any reordering.
"""

from math import log2

import numpy as np

from simrepro.kernels.compiler import inlined, kernel
from simrepro.kernels.lanes import even_odd, load, store, transmit, zeros
from simrepro.kernels.structs import Complex1, Complex2, Struct
from simrepro.model import offsets
from simrepro.model.arrays import Complex, Integer
from simrepro.model.propagation import Stack

# What a butterfly costs, in products of a block entry: measured where the two methods cross.
BUTTERFLY_COST = 3.5


class Convolution(Struct):
    """F as a filter on a padded plane."""

    nx: int
    ny: int
    spectrum: Complex2  # (padded ny, padded nx); empty where the blocks are used instead
    twiddles: Complex1  # entry h + i is exp(−jπi/h), for each half-length h
    inverse_twiddles: Complex1


def _padded(side: int) -> int:
    """Return the least power of two that is at least 2·side − 1."""
    return 1 << (2 * side - 2).bit_length()


def is_cheaper(stack: Stack) -> bool:
    """Say whether the FFT crosses this stack's gaps faster than the mirror blocks do."""
    width, height = _padded(stack.nx), _padded(stack.ny)
    butterflies = stack.ny * width * log2(width) + width * height * log2(height)
    share_in_blocks = 3 / 16 if stack.nx == stack.ny else 1 / 4  # a square has one more mirror
    block_entries = stack.atoms**2 * share_in_blocks
    return BUTTERFLY_COST * (butterflies + width * height) < block_entries


def _bit_reversed(size: int) -> Integer:
    order = np.zeros(1, np.int64)
    while len(order) < size:
        order = np.concatenate([2 * order, 2 * order + 1])
    return order


def make_convolution(stack: Stack) -> Convolution:
    nx, ny = stack.nx, stack.ny
    width, height = _padded(nx), _padded(ny)
    spectrum = offsets.spectrum(stack.F_by_offset, height, width)
    spectrum = spectrum[np.ix_(_bit_reversed(height), _bit_reversed(width))]
    spectrum = np.ascontiguousarray(spectrum / spectrum.size)  # the inverse FFT's factor
    half_lengths = 2 ** np.arange(int(log2(max(width, height))))
    fractions = [np.arange(half) / half for half in half_lengths]
    twiddles = np.exp(-1j * np.pi * np.concatenate([[0], *fractions]))  # entry 0 is not used
    return Convolution(nx, ny, spectrum, twiddles, twiddles.conj())


_NO_TWIDDLES = np.zeros(0, complex)
NO_CONVOLUTION = Convolution(0, 0, np.zeros((0, 0), complex), _NO_TWIDDLES, _NO_TWIDDLES)


def plane_rows(convolution: Convolution) -> int:
    """Return the number of rows that the padded plane needs.

    Each line has one spare row, because a pitch that is a power of two would thrash the CPU's
    cache.
    """
    height, width = convolution.spectrum.shape
    return height * (width + 1)


@inlined
def _transform(plane: Complex, first: int, stride: int, size: int, twiddles: Complex) -> None:
    """FFT in place, of the `size` rows of `plane` that start at `first` and lie `stride` apart."""
    half = size // 2
    while half:
        for i in range(half):
            for block in range(size // (2 * half)):
                a = first + (2 * half * block + i) * stride
                even, odd = even_odd(load(plane, a), load(plane, a + half * stride))
                store(plane, a, even)
                store(plane, a + half * stride, transmit(odd, twiddles, half + i))
        half //= 2


@inlined
def _transform_back(plane: Complex, first: int, stride: int, size: int, twiddles: Complex) -> None:
    """The inverse of `_transform`, times `size`."""
    half = 1
    while half < size:
        for i in range(half):
            for block in range(size // (2 * half)):
                a = first + (2 * half * block + i) * stride
                turned = transmit(load(plane, a + half * stride), twiddles, half + i)
                even, odd = even_odd(load(plane, a), turned)
                store(plane, a, even)
                store(plane, a + half * stride, odd)
        half *= 2


@kernel
def convolve(
    convolution: Convolution, plane: Complex2, theta: Complex1, field: Complex2, out: Complex2
) -> None:
    """out = F (θ ∘ field), with `plane` as scratch."""
    height, width = convolution.spectrum.shape
    pitch = width + 1
    # Pad and transform each line that holds atoms.
    for y in range(convolution.ny):
        for x in range(width):
            atom = y * convolution.nx + x
            value = transmit(load(field, atom), theta, atom) if x < convolution.nx else zeros()
            store(plane, y * pitch + x, value)
        _transform(plane, y * pitch, 1, width, convolution.twiddles)
    # Pad, transform, filter and transform back each column, while it is in the CPU's cache.
    for x in range(width):
        for y in range(convolution.ny, height):
            store(plane, y * pitch + x, zeros())
        _transform(plane, x, pitch, height, convolution.twiddles)
        for y in range(height):
            row = y * pitch + x
            store(plane, row, transmit(load(plane, row), convolution.spectrum, y * width + x))
        _transform_back(plane, x, pitch, height, convolution.inverse_twiddles)
    # Transform back the lines that hold atoms, and drop the padding.
    for y in range(convolution.ny):
        _transform_back(plane, y * pitch, 1, width, convolution.inverse_twiddles)
        for x in range(convolution.nx):
            store(out, y * convolution.nx + x, load(plane, y * pitch + x))
