"""The matrices F1, and F or S, as a full-wave solver or another code gives them."""

import hashlib
from collections.abc import Collection
from dataclasses import dataclass
from math import log10

import numpy as np

from simrepro.errors import InputError, counted
from simrepro.inputs.arrays import array_files
from simrepro.inputs.arrays.array_files import Variables
from simrepro.inputs.arrays.variables import Content, Variable
from simrepro.inputs.reading import Reading, listed, not_used
from simrepro.model.arrays import Complex, shape_text
from simrepro.model.propagation import Matrices, blocks_of
from simrepro.values import limits

Shape = tuple[int, ...]

_PORTS_OF_S = (
    "S is the scattering matrix of a gap at one frequency: the ports of the layer before it come "
    "first, and then those of the layer behind it. Save an N×N transmission alone as F, or set "
    "'layers' and 'atoms' to match."
)


@dataclass(frozen=True)
class Size:
    """Of the stack at one point of a run."""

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


@dataclass(frozen=True, eq=False)
class StackFile:
    matrices: Matrices
    reading: Reading

    @property
    def digest(self) -> str:
        return self.matrices.digest


def _has_gaps_last(variable: Variable, is_from_replay: bool) -> bool:
    """The shape tells, unless it is a cube. MATLAB's users write F(:,:,l), and NumPy's F[l]."""
    if len(variable.shape) != 3:
        return False
    if len(set(variable.shape)) == 1:
        return variable.is_from_matlab and not is_from_replay
    return variable.shape[1] != variable.shape[2]


def _our_shape(shape: Shape, has_gaps_last: bool) -> Shape:
    if has_gaps_last:
        return (shape[2], *shape[:2])
    return shape + (1,) * (2 - len(shape))  # a vector is the feed of one antenna


def _check_shape(variable: Variable, shape: Shape, found: str, sizes: Collection[Size]) -> None:
    for size in sizes:
        allowed = size.shapes(variable.name)
        if shape not in allowed:
            fix = "Transpose it, or set 'layers', 'atoms' and 'antennas' to match."
            if variable.name == "S":
                fix = _PORTS_OF_S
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


def _matrix(variable: Variable, sizes: Collection[Size], is_from_replay: bool) -> Complex:
    if variable.name != "F1" and variable.content == Content.CELLS:
        array = _of_cells(variable, sizes)
    else:
        variable.require_numbers()
        has_gaps_last = _has_gaps_last(variable, is_from_replay)
        shape = _our_shape(variable.shape, has_gaps_last)
        _check_shape(variable, shape, shape_text(variable.shape), sizes)
        array = np.moveaxis(variable.values, -1, 0) if has_gaps_last else variable.values
        array = array.reshape(shape)
    if not np.isfinite(array).all():
        raise InputError(
            f"{variable.path}: {variable.name} must be a plain array of finite numbers. "
            "Save it again."
        )
    return np.ascontiguousarray(array, complex)


def _transmission(variables: Variables) -> float:
    """A file from `replay` says what share of the amplitude its matrices let pass."""
    variable = variables.get("transmission")
    if variable is None or not variable.holds_numbers or variable.size != 1:
        return 1.0
    return float(variable.values.real.item()) or 1.0


def _digest(F1: Complex | None, F: Complex | None, S: Complex | None) -> str:
    matrices = (F1, F) if S is None else (F1, None, S)
    shapes = [() if matrix is None else matrix.shape for matrix in matrices]
    digest = hashlib.sha256(repr(shapes).encode())
    for matrix in matrices:
        if matrix is not None:
            digest.update(matrix.data)
    return digest.hexdigest()


def _described(variable: Variable, is_from_replay: bool) -> str:
    if variable.content == Content.CELLS:
        return f"{variable.name} for {counted(variable.size, 'gap')}, from its cells"
    text = f"{variable.name} ({shape_text(variable.shape)})"
    if variable.name == "F1":
        return text
    if len(variable.shape) < 3:
        return f"{text} for every gap"
    axis = "last" if _has_gaps_last(variable, is_from_replay) else "first"
    return f"{text} with the gaps on its {axis} axis"


def _doubts_of_cube(gaps: Variable) -> list[str]:
    shape = gaps.shape
    if not gaps.holds_numbers or len(shape) != 3 or len(set(shape)) > 1 or gaps.size == 1:
        return []
    name = gaps.name
    if gaps.is_from_matlab:
        how = f"{name}(:,:,l), as in MATLAB. If the gaps come first, save permute({name}, [2 3 1])"
    else:
        how = f"{name}[l], as in NumPy. If the gaps come last, save np.moveaxis({name}, -1, 0)"
    return [
        f"{gaps.path}: {name} is {shape_text(shape)}, which does not tell its axes apart. Gap l is "
        f"taken to be {how}."
    ]


def _doubts_of_order(variable: Variable, matrix: Complex) -> list[str]:
    """A plain HDF5 file does not name its writer, and a square matrix fits either way."""
    if variable.is_from_matlab or not array_files.is_plain_hdf5(variable.path):
        return []
    transposed = matrix.swapaxes(-1, -2)
    if transposed.shape != matrix.shape or np.allclose(transposed, matrix, atol=0):
        return []
    return [
        f"{variable.path}: {variable.name} is not symmetric, and is read in Python's order of "
        "axes. Julia and MATLAB's h5write store it transposed: from those, save a .mat file."
    ]


def _could_be(variable: Variable, name: str, size: Size) -> bool:
    """Say whether a variable has a shape that the matrix of this name could have."""
    if variable.content == Content.CELLS:
        return name != "F1" and variable.size in (size.layers - 1, size.layers)
    if not variable.holds_numbers or variable.size == 1:
        return False
    shape = _our_shape(variable.shape, _has_gaps_last(variable, False))
    if name != "F1" and len(shape) == 3:  # whatever its number of gaps
        shape = shape[1:]
    return shape in size.shapes(name)


def _doubts_of_unused(path: str, unused: list[Variable], sizes: Collection[Size]) -> list[str]:
    how = {
        "F": "save it as F. A matrix for each gap goes into one 3-D array or cell array F",
        "F1": "save it as F1",
        "S": "save it as S, in the place of F. An impedance matrix must first be converted",
    }
    doubts = []
    for name, fix in how.items():
        alike = [one for one in unused if any(_could_be(one, name, size) for size in sizes)]
        unused = [variable for variable in unused if variable not in alike]
        if alike:
            names = not_used(listed([variable.name for variable in alike]), len(alike))
            doubts.append(f"{path}: {names}, though shaped like {name}. To have one used, {fix}.")
    return doubts


def _is_scattering(variables: Variables, sizes: Collection[Size]) -> bool:
    """Say whether S is meant as a gap. In a saved workspace, it may count the streams instead."""
    if "S" not in variables:
        return False
    S = variables["S"]
    if "F" in variables:
        return S.holds_numbers and any(_could_be(S, "S", size) for size in sizes)
    is_matrix = S.holds_numbers and S.size > max(S.shape, default=1)
    return is_matrix or S.content == Content.CELLS or "F1" not in variables


def _given(path: str, variables: Variables, sizes: Collection[Size]) -> list[Variable]:
    """Return the variables that describe the stack."""
    names: list[str] = [name for name in ("F1", "F") if name in variables]
    if _is_scattering(variables, sizes):
        names.append("S")
    if not names:
        raise InputError(
            f"{path} holds neither F1 nor F nor S, but {array_files.contents(variables)}. Name "
            "them: np.savez(file, F1=…, F=…), with S in the place of F for a scattering matrix."
        )
    if "F" in names and "S" in names:
        raise InputError(
            f"{path} holds both F and S, and each says what a gap does. Save only one: F is the "
            "block S21 of S."
        )
    return [variables[name] for name in names]


def _check_size_for_echoes(path: str, sizes: Collection[Size]) -> None:
    for size in sizes:
        if most := limits.exceeded_by_echoes(size.layers, size.atoms):
            raise InputError(f"{path}: S takes {most}. Use fewer atoms, or save its S21 as F.")


def read(path: str, sizes: Collection[Size]) -> StackFile:
    """Read the matrices, which must suit each of `sizes`."""
    variables = array_files.read(path)
    given = _given(path, variables, sizes)
    if any(one.name == "S" for one in given):
        _check_size_for_echoes(path, sizes)
    is_from_replay = array_files.is_from_replay(variables)
    transmission = _transmission(variables)
    # The config applies its own loss, so the file's is taken out.
    matrices = {one.name: _matrix(one, sizes, is_from_replay) / transmission for one in given}
    F1, F, S = map(matrices.get, ("F1", "F", "S"))

    clauses = [", and ".join(_described(variable, is_from_replay) for variable in given)]
    if S is not None:
        F = np.ascontiguousarray(blocks_of(S).S21)
        clauses.append(f"the first {F.shape[-1]} ports of S face the antennas")
    if len(given) == 1:
        clauses.append(f"{'F1' if F1 is None else 'F'} comes from the diffraction model")
    if transmission != 1:
        loss_db = -20 * log10(abs(transmission))
        clauses.append(f"the loss of {loss_db:.3g} dB that 'transmission' states is taken out")
    if S is None and "S" in variables:
        clauses.append("S is not used, since it is not shaped like a gap's scattering matrix")
    warnings = [doubt for one in given for doubt in _doubts_of_order(one, matrices[one.name])]
    if not is_from_replay:
        unused = [one for one in variables.values() if one not in given and one.name != "H"]
        warnings += _doubts_of_unused(path, unused, sizes)
        warnings += [doubt for one in given for doubt in _doubts_of_cube(one)]
    return StackFile(Matrices(_digest(F1, F, S), F1, F, S), Reading(path, clauses, warnings))
