"""The shapes that the matrices of a stack may have in a file, and what their axes are."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from simrepro.errors import InputError, counted
from simrepro.inputs.arrays.variables import Content, Variable
from simrepro.model.arrays import Complex, shape_text
from simrepro.values import limits

Shape = tuple[int, ...]

_PORTS_OF_S = (
    "S is the scattering matrix of a gap at one frequency: the ports of the layer before it come "
    "first, and then those of the layer behind it. Save an N×N transmission alone as F, or set "
    "'layers' and 'atoms' to match."
)
_NAME_THE_FREQUENCIES = "If an axis counts frequencies, save them beside it as frequency_ghz."


@dataclass(frozen=True)
class Size:
    """The size of the stack at one point of a run."""

    layers: int
    atoms: int
    antennas: int

    def ports(self, name: str) -> int:
        """Return the rows of one gap's matrix: S has a port for each atom on both sides."""
        return 2 * self.atoms if name == "S" else self.atoms

    def shapes(self, name: str) -> list[Shape]:
        if name == "F1":
            return [(self.atoms, self.antennas)]
        ports = self.ports(name)
        return [(ports, ports), (self.layers - 1, ports, ports)]


def has_gaps_last(variable: Variable, is_from_replay: bool) -> bool:
    """Say whether the gaps are on the last axis.

    The shape tells, unless it is a cube. MATLAB's users write F(:,:,l), and NumPy's F[l].
    """
    if len(variable.shape) != 3:
        return False
    if len(set(variable.shape)) == 1:
        return variable.is_from_matlab and not is_from_replay
    return variable.shape[1] != variable.shape[2]


def _our_shape(shape: Shape, is_last: bool) -> Shape:
    if is_last:
        return (shape[2], *shape[:2])
    return shape + (1,) * (2 - len(shape))  # a vector is the feed of one antenna


def fits(variable: Variable, sizes: Collection[Size]) -> bool:
    """Say whether a variable's shape suits its name at each of `sizes`."""
    shape = _our_shape(variable.shape, has_gaps_last(variable, is_from_replay=False))
    return all(shape in size.shapes(variable.name) for size in sizes)


def squeezed(variable: Variable, sizes: Collection[Size]) -> Variable:
    """Return the variable without its axes of length 1, if only that shape fits."""
    shape = tuple(length for length in variable.shape if length != 1)
    shorter = replace(variable, shape=shape, unpack=lambda: variable.values.reshape(shape))
    is_needed = variable.holds_numbers and not fits(variable, sizes)
    return shorter if is_needed and fits(shorter, sizes) else variable


def _check_shape(variable: Variable, shape: Shape, found: str, sizes: Collection[Size]) -> None:
    for size in sizes:
        allowed = size.shapes(variable.name)
        if shape not in allowed:
            fix = "Transpose it, or set 'layers', 'atoms' and 'antennas' to match."
            if variable.name == "S":
                fix = _PORTS_OF_S
            if len(shape) > 2:
                fix += f" {_NAME_THE_FREQUENCIES}"
            raise InputError(
                f"{variable.path}: {variable.name} is {found}, but L={size.layers}, "
                f"N={size.atoms} and Nt={size.antennas} need "
                f"{' or '.join(map(shape_text, allowed))}, where entry [i, j] leads from j to i. "
                f"{fix}"
            )


def _of_cells(variable: Variable, sizes: Collection[Size]) -> np.ndarray:
    """Return the matrices of a cell array, which has one for each gap."""
    count = variable.size
    name = variable.name
    for size in sizes:
        ports = size.ports(name)
        most = 2 * count * (ports**2 + 100)  # real and imaginary parts, and their headers
        if count != size.layers - 1 or variable.entries_in_cells > most:
            raise InputError(
                f"{variable.path}: {name} has {counted(count, 'cell')} of about "
                f"{variable.entries_in_cells:,} numbers in all, but L={size.layers} and "
                f"N={size.atoms} need {size.layers - 1} of {ports}×{ports}, one for each "
                "gap. Save the feed's matrix as F1, or set 'layers' and 'atoms' to match."
            )
    cells = variable.cells
    are_numbers = all(isinstance(cell, np.ndarray) and cell.dtype.kind in "iufc" for cell in cells)
    if not are_numbers or len({cell.shape for cell in cells}) != 1:
        raise InputError(
            f"{variable.path}: the cells of {name} must be full matrices of one shape, one for "
            "each gap. Save the feed's matrix as F1."
        )
    array = np.stack(cells)
    found = f"{counted(count, 'cell')} of {shape_text(cells[0].shape)}"
    _check_shape(variable, array.shape, found, sizes)
    return array


def matrix(variable: Variable, sizes: Collection[Size], is_from_replay: bool) -> Complex:
    """Return a variable's numbers, with the gaps on the first axis if each has its own matrix."""
    if variable.name != "F1" and variable.content == Content.CELLS:
        array = _of_cells(variable, sizes)
    else:
        variable.require_numbers()
        is_last = has_gaps_last(variable, is_from_replay)
        shape = _our_shape(variable.shape, is_last)
        _check_shape(variable, shape, shape_text(variable.shape), sizes)
        array = np.moveaxis(variable.values, -1, 0) if is_last else variable.values
        array = array.reshape(shape)
    return np.ascontiguousarray(array, complex)


def could_be(variable: Variable, name: str, size: Size) -> bool:
    """Say whether a variable has a shape that the matrix of this name could have."""
    if variable.content == Content.CELLS:
        return name != "F1" and variable.size in (size.layers - 1, size.layers)
    if not variable.holds_numbers or variable.size == 1:
        return False
    shape = _our_shape(variable.shape, has_gaps_last(variable, False))
    if name != "F1" and len(shape) == 3:  # whatever its number of gaps
        shape = shape[1:]
    return shape in size.shapes(name)


def check_size_for_echoes(path: str, sizes: Collection[Size]) -> None:
    for size in sizes:
        if most := limits.exceeded_by_echoes(size.layers, size.atoms):
            raise InputError(
                f"{path}: a stack with S may have {most}. Use fewer atoms, or save its S21 as F."
            )
