"""The frequencies that an array file gives beside its matrices, and the axis that they label."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np

from simrepro.errors import InputError
from simrepro.inputs import frequencies, headings
from simrepro.inputs.arrays.variables import Content, Variable
from simrepro.inputs.reading import listed
from simrepro.inputs.stacks import shapes
from simrepro.inputs.stacks.shapes import Size
from simrepro.model.arrays import shape_text

_SHORT_NAMES = ("f", "fc", "f0")


@dataclass(frozen=True)
class FrequencyAxis:
    """What a file says of frequencies. Every field is empty if it says nothing."""

    names: list[str] = field(default_factory=list)  # of the arrays that hold the frequencies
    ghz: list[float] = field(default_factory=list)
    slices: dict[str, list[Variable]] = field(default_factory=dict)  # by matrix, then by frequency
    warnings: list[str] = field(default_factory=list)


def _is_vector(variable: Variable) -> bool:
    return variable.holds_numbers and max(variable.shape, default=1) == variable.size


def _has_name_of_frequency(variable: Variable) -> bool:
    return variable.name in _SHORT_NAMES or headings.parse(variable.name).is_frequency


def _in_ghz(vector: Variable) -> list[float]:
    """Return a vector's frequencies, or an empty list if its numbers cannot be frequencies."""
    values = vector.values.ravel()
    if values.imag.any() or not np.isfinite(values).all() or values.real.min() < 0:
        return []
    heading = headings.parse(vector.name)
    return frequencies.rounded(frequencies.in_ghz(values.real.astype(float), heading))


def _slice(matrix: Variable, axis: int, index: int, sizes: Collection[Size]) -> Variable:
    """Return the part of an array at one index of an axis. It is unpacked only when needed."""
    shape = matrix.shape[:axis] + matrix.shape[axis + 1 :]
    part = replace(matrix, shape=shape, unpack=lambda: np.moveaxis(matrix.values, axis, 0)[index])
    return shapes.squeezed(part, sizes)


def _axes(matrix: Variable, count: int, sizes: Collection[Size]) -> list[int]:
    """Return the axes of length `count` without which the array has a shape that fits."""
    axes = [axis for axis, length in enumerate(matrix.shape) if length == count]
    return [axis for axis in axes if shapes.fits(_slice(matrix, axis, 0, sizes), sizes)]


def _has_axis(matrix: Variable, count: int, sizes: Collection[Size]) -> bool:
    if matrix.content == Content.CELLS:
        return matrix.size == count
    return matrix.holds_numbers and bool(_axes(matrix, count, sizes))


def _cell(matrix: Variable, cell: object, sizes: Collection[Size]) -> Variable:
    array = np.asarray(cell)
    content = Content.NUMBERS if array.dtype.kind in "iufc" else Content.OTHER
    part = replace(matrix, shape=array.shape, content=content, unpack=lambda: array)
    return shapes.squeezed(part, sizes)


def _slices(
    matrix: Variable, count: int, sizes: Collection[Size]
) -> tuple[list[Variable], list[str]]:
    """Return a matrix at each of `count` frequencies, and a warning if several axes would fit."""
    if matrix.content == Content.CELLS:
        return [_cell(matrix, cell, sizes) for cell in matrix.cells], []
    axes = _axes(matrix, count, sizes)
    axis = axes[-1] if matrix.is_from_matlab else axes[0]
    slices = [_slice(matrix, axis, index, sizes) for index in range(count)]
    if len(axes) == 1:
        return slices, []
    warning = (
        f"{matrix.path}: {matrix.name} is {shape_text(matrix.shape)}, so its shape does not show "
        f"which axis is which. The frequencies are taken to be on axis {axis + 1}, counted from 1. "
        "If that is wrong, save only the matrices at the carrier."
    )
    return slices, [warning]


def _unread_frequencies(vectors: list[Variable]) -> list[str]:
    """Return a warning for each vector whose name leaves open whether it labels an axis."""
    return [
        f"{vector.path}: {vector.name} is not used to select the matrix at the carrier. If it "
        "holds the frequency of each matrix, give it in GHz and name it frequency_ghz."
        for vector in vectors
        if headings.parse(vector.name).speaks_of_frequency and not _has_name_of_frequency(vector)
    ]


def find(given: list[Variable], others: list[Variable], sizes: Collection[Size]) -> FrequencyAxis:
    """Return the frequencies that the `others` give for the `given` matrices.

    A vector counts only if a matrix has an axis of its length. A saved workspace may hold the
    frequencies of a whole sweep beside the matrix at one of them.
    """
    vectors = list(filter(_is_vector, others))
    numbers = [vector for vector in vectors if vector.size == 1]
    along_an_axis = [
        vector
        for vector in vectors
        if vector.size > 1 and any(_has_axis(matrix, vector.size, sizes) for matrix in given)
    ]
    candidates = filter(_has_name_of_frequency, along_an_axis + numbers)
    named = {vector.name: _in_ghz(vector) for vector in candidates}
    sweeps = {name: ghz for name, ghz in named.items() if len(set(ghz)) > 1}
    if not sweeps:
        single = {name: ghz[0] for name, ghz in named.items() if ghz}
        stated = sorted(set(single.values()))
        return FrequencyAxis(list(single), stated, {}, _unread_frequencies(along_an_axis))

    ghz, *more = sweeps.values()
    if any(len(other) != len(ghz) or not np.allclose(other, ghz) for other in more):
        raise InputError(
            f"{given[0].path}: {listed(list(sweeps))} could each be the frequencies. Keep one."
        )
    slices = {}
    warnings = []
    for matrix in given:
        if _has_axis(matrix, len(ghz), sizes):
            slices[matrix.name], its_warnings = _slices(matrix, len(ghz), sizes)
            warnings += its_warnings
    return FrequencyAxis(list(sweeps), ghz, slices, warnings)
