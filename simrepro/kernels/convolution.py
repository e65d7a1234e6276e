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
    nx: int
    ny: int
    spectrum: Complex2  # (padded ny, padded nx); empty where the blocks are used instead
    twiddles: Complex1  # entry h + i is exp(−jπi/h), for each half-length h
    inverse_twiddles: Complex1


def _padded(side: int) -> int:
    return 1 << (2 * side - 2).bit_length()


def is_cheaper(stack: Stack) -> bool:
    width, height = _padded(stack.nx), _padded(stack.ny)
    butterflies = stack.ny * width * log2(width) + width * height * log2(height)
    block_entries = stack.atoms**2 * (3 / 16 if stack.nx == stack.ny else 1 / 4)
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
    halves = 2 ** np.arange(int(log2(max(width, height))))
    twiddles = np.exp(-1j * np.pi * np.concatenate([[0], *(np.arange(h) / h for h in halves)]))
    spectrum = np.ascontiguousarray(spectrum / spectrum.size)
    return Convolution(nx, ny, spectrum, twiddles, twiddles.conj())


NO_CONVOLUTION = Convolution(0, 0, np.zeros((0, 0), complex), *np.zeros((2, 0), complex))


def plane_rows(convolution: Convolution) -> int:
    """A line of the plane has one spare row: a power-of-two pitch would thrash the cache."""
    height, width = convolution.spectrum.shape
    return height * (width + 1)


@inlined
def _transform(plane: Complex, first: int, stride: int, size: int, twiddles: Complex) -> None:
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
    c: Convolution, plane: Complex2, theta: Complex1, field: Complex2, out: Complex2
) -> None:
    """out = F (θ ∘ field), with `plane` as scratch."""
    height, width = c.spectrum.shape
    pitch = width + 1
    for y in range(c.ny):
        for x in range(width):
            atom = y * c.nx + x
            value = transmit(load(field, atom), theta, atom) if x < c.nx else zeros()
            store(plane, y * pitch + x, value)
        _transform(plane, y * pitch, 1, width, c.twiddles)
    for x in range(width):
        for y in range(c.ny, height):
            store(plane, y * pitch + x, zeros())
        _transform(plane, x, pitch, height, c.twiddles)
        for y in range(height):
            row = y * pitch + x
            store(plane, row, transmit(load(plane, row), c.spectrum, y * width + x))
        _transform_back(plane, x, pitch, height, c.inverse_twiddles)
    for y in range(c.ny):
        _transform_back(plane, y * pitch, 1, width, c.inverse_twiddles)
        for x in range(c.nx):
            store(out, y * c.nx + x, load(plane, y * pitch + x))
