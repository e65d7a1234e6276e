"""A stack's matrices from an array file: F1, and F or S."""

from collections.abc import Collection
from math import log10

import numpy as np

from simrepro.errors import InputError, counted
from simrepro.inputs import headings
from simrepro.inputs.arrays import array_files
from simrepro.inputs.arrays.array_files import Variables
from simrepro.inputs.arrays.variables import Content, Variable
from simrepro.inputs.reading import MOST_UNUSED, listed, not_used
from simrepro.inputs.stacks import frequency_axis, shapes
from simrepro.inputs.stacks.shapes import Size
from simrepro.inputs.stacks.stack_file import StackFile
from simrepro.model.arrays import Complex, shape_text

_NAME_THEM = (
    "Name them: np.savez(file, F1=…, F=…), with S instead of F for a scattering matrix. An "
    "impedance or admittance matrix must first be converted to a scattering matrix."
)
_CONVERT_IMPEDANCES = (
    "With a reference impedance of 50 Ω and the identity matrix I, it is "
    "S = (Z + 50*I) \\ (Z - 50*I) in MATLAB, and S = np.linalg.solve(Z + 50*I, Z - 50*I) in "
    "Python. For impedances from a field solver or from circuit theory, also set "
    "'phase_convention: engineering'"
)


def _transmission(variables: Variables) -> float:
    """Return the amplitude factor of the layer loss that a file from `replay` includes, or 1."""
    variable = variables.get("transmission")
    if variable is None or not variable.holds_numbers or variable.size != 1:
        return 1.0
    return float(variable.values.real.item()) or 1.0


def _described(variable: Variable, is_from_replay: bool) -> str:
    if variable.content == Content.CELLS:
        return f"{variable.name} for {counted(variable.size, 'gap')}, from its cells"
    text = f"{variable.name} ({shape_text(variable.shape)})"
    if variable.name == "F1":
        return text
    if len(variable.shape) < 3:
        return f"{text} for every gap"
    axis = "last" if shapes.has_gaps_last(variable, is_from_replay) else "first"
    return f"{text} with the gaps on its {axis} axis"


def _cube_warnings(gaps: Variable) -> list[str]:
    shape = gaps.shape
    if not gaps.holds_numbers or len(shape) != 3 or len(set(shape)) > 1 or gaps.size == 1:
        return []
    name = gaps.name
    if gaps.is_from_matlab:
        how = f"{name}(:,:,l), as in MATLAB. If the gaps come first, save permute({name}, [2 3 1])"
    else:
        how = f"{name}[l], as in NumPy. If the gaps come last, save np.moveaxis({name}, -1, 0)"
    return [
        f"{gaps.path}: {name} is {shape_text(shape)}, so its shape does not show which axis is "
        f"which. Gap l is taken to be {how}."
    ]


def _axis_order_warnings(variable: Variable, matrix: Complex) -> list[str]:
    """Return a warning if a matrix from a plain HDF5 file may be transposed.

    A plain HDF5 file does not name its writer, and a square matrix fits either way.
    """
    if variable.is_from_matlab or not array_files.is_plain_hdf5(variable.path):
        return []
    transposed = matrix.swapaxes(-1, -2)
    if transposed.shape != matrix.shape or np.allclose(transposed, matrix, atol=0):
        return []
    return [
        f"{variable.path}: {variable.name} is not symmetric, and is read in Python's order of "
        "axes. Julia and MATLAB's h5write store it transposed. If you used one of these, save a "
        ".mat file."
    ]


def _is_impedance_matrix(variable: Variable) -> bool:
    """Say whether it is a matrix with a name such as Z, Z_gap or impedances."""
    is_matrix = sum(length > 1 for length in variable.shape) > 1
    has_name = not headings.words_of(variable.name).isdisjoint({"z", "impedance", "impedances"})
    return has_name and (is_matrix or variable.content == Content.CELLS)


def _impedance_advice(name: str) -> str:
    return (
        f"If {name} is the impedance matrix of a gap, convert it to the scattering matrix S, and "
        f"save that. {_CONVERT_IMPEDANCES}."
    )


def _unused_warnings(path: str, unused: list[Variable], sizes: Collection[Size]) -> list[str]:
    """Return a warning for the unused arrays that have the shape of a stack's matrix."""
    how = {
        "F": "save it as F. A matrix for each gap goes into one 3-D array or cell array F",
        "F1": "save it as F1",
        "S": "save it as S, instead of F. An impedance matrix must first be converted",
    }
    warnings = []
    for name, fix in how.items():
        alike = [one for one in unused if any(shapes.could_be(one, name, size) for size in sizes)]
        unused = [variable for variable in unused if variable not in alike]
        if alike:
            names = not_used(listed([variable.name for variable in alike]), len(alike))
            advice = f"To use such an array, {fix}."
            if name == "S" and all(map(_is_impedance_matrix, alike)):
                advice = _impedance_advice(alike[0].name)
            warnings.append(f"{path}: {names}, though shaped like {name}. {advice}")
    return warnings


def _is_scattering(variables: Variables, sizes: Collection[Size]) -> bool:
    """Say whether S is meant as a gap. In a saved workspace, it may count the streams instead."""
    if "S" not in variables:
        return False
    S = variables["S"]
    if "F" in variables:
        return S.holds_numbers and any(shapes.could_be(S, "S", size) for size in sizes)
    is_matrix = S.holds_numbers and S.size > max(S.shape, default=1)
    return is_matrix or S.content == Content.CELLS or "F1" not in variables


def _given(path: str, variables: Variables, sizes: Collection[Size]) -> list[Variable]:
    """Return the variables that describe the stack."""
    names: list[str] = [name for name in ("F1", "F") if name in variables]
    if _is_scattering(variables, sizes):
        names.append("S")
    if not names:
        impedances = [one.name for one in variables.values() if _is_impedance_matrix(one)]
        advice = _impedance_advice(impedances[0]) if impedances else _NAME_THEM
        raise InputError(
            f"{path} holds neither F1 nor F nor S, but {array_files.contents(variables)}. {advice}"
        )
    if "F" in names and "S" in names:
        raise InputError(
            f"{path} holds both F and S, which both describe a gap. Save only one of them: F is "
            "the block S21 of S."
        )
    return [variables[name] for name in names]


def _accounting(variables: Variables, used: Collection[str], transmission: float) -> list[str]:
    """Return the clauses that say what became of the file's other arrays."""
    clauses = []
    unused = [name for name in variables if name not in used]
    if transmission != 1:
        unused.remove("transmission")
        loss_db = -20 * log10(abs(transmission))
        clauses.append(
            f"the loss of {loss_db:.3g} dB that 'transmission' states is removed from the matrices"
        )
    if "S" in unused:
        unused.remove("S")
        clauses.append("S is not used, since it is not shaped like a gap's scattering matrix")
    if unused:
        clauses.append(f"the stack does not use {listed(unused, MOST_UNUSED)}")
    return clauses


def read(path: str, sizes: Collection[Size]) -> StackFile:
    """Read the matrices, which must suit each of `sizes`."""
    variables = array_files.read(path)
    given = _given(path, variables, sizes)
    if any(one.name == "S" for one in given):
        shapes.check_size_for_echoes(path, sizes)
    others = [one for one in variables.values() if one not in given]
    axis = frequency_axis.find(given, others, sizes)
    is_from_replay = array_files.is_from_replay(variables)
    transmission = _transmission(variables)

    def numbers(variable: Variable) -> Complex:
        # The config applies its own loss, so the file's is taken out.
        with np.errstate(invalid="ignore"):  # what is not finite is refused where it is used
            return shapes.matrix(variable, sizes, is_from_replay) / transmission

    fixed = [shapes.squeezed(one, sizes) for one in given if one.name not in axis.slices]
    shared = {one.name: numbers(one) for one in fixed}
    by_frequency = [
        shared | {one.name: numbers(one) for one in at_frequency}
        for at_frequency in zip(*axis.slices.values(), strict=True)
    ] or [shared]

    first = [*fixed, *(slices[0] for slices in axis.slices.values())]
    first.sort(key=lambda variable: variable.name != "F1")
    contents = ", and ".join(_described(variable, is_from_replay) for variable in first)
    used = [*by_frequency[0], *axis.names]
    warnings = list(axis.warnings)
    for variable in first:
        warnings += _axis_order_warnings(variable, by_frequency[0][variable.name])
    if not is_from_replay:
        unused = [one for one in others if one.name not in (*used, "H")]
        warnings += _unused_warnings(path, unused, sizes)
        warnings += [text for one in first for text in _cube_warnings(one)]
    clauses = _accounting(variables, used, transmission)
    return StackFile(path, by_frequency, axis.ghz, contents, clauses, warnings)
