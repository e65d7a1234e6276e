"""A meta-atom's states from an array file, whose named vectors are like a table's columns."""

from dataclasses import replace

import numpy as np

from simrepro.errors import InputError
from simrepro.inputs import kinds
from simrepro.inputs.arrays import array_files
from simrepro.inputs.arrays.array_files import Variables
from simrepro.inputs.arrays.variables import Variable
from simrepro.inputs.atoms import atom_columns
from simrepro.inputs.atoms.atom_columns import NoStates, Quantity
from simrepro.inputs.atoms.atom_states import AtomFile
from simrepro.inputs.reading import listed, not_used
from simrepro.inputs.text.tables import Column
from simrepro.model.arrays import Complex
from simrepro.values import limits

_LONGEST_VECTOR = 100 * limits.STATES  # room for the states at many frequencies


def _is_vector(variable: Variable) -> bool:
    has_one_axis = max(variable.shape, default=1) == variable.size
    return variable.holds_numbers and has_one_axis and variable.size <= _LONGEST_VECTOR


def _as_quantity(variable: Variable, rows: int) -> Quantity:
    """Return a vector as a column, headed by its name. A single number fills every row."""
    values = np.broadcast_to(variable.values.real.ravel(), rows)
    cells = [repr(float(value)) for value in values]
    return Quantity(Column(variable.path, variable.name, cells, list(range(1, rows + 1))))


def _coefficients(
    path: str, variables: Variables, vectors: list[Quantity]
) -> tuple[Complex, list[Quantity]]:
    """Return the states, and the one complex vector or the two real ones that give them."""
    passing = [vector for vector in vectors if not vector.is_reflection]
    complex_ones = [one for one in passing if np.iscomplexobj(variables[one.title].values)]
    if complex_ones:
        from_replay = [one for one in complex_ones if one.title == "states"]
        chosen = atom_columns.the_one(path, from_replay or complex_ones, "the states")
        return np.array(variables[chosen.title].values, complex).ravel(), [chosen]
    measured = [one for one in passing if one.is_measured or one.is_phase]
    rows = max((one.rows for one in measured), default=0)
    try:
        return atom_columns.coefficients(path, [one for one in measured if one.rows == rows])
    except NoStates:
        raise InputError(
            f"{path} holds {array_files.contents(variables)}. An atom's states are one vector of "
            "complex numbers, or two of one length whose names give the units, such as "
            f"amplitude_db and phase_deg. There may be up to {limits.STATES:,}."
        ) from None


def read(path: str) -> AtomFile:
    variables = array_files.read(path)
    vectors = [_as_quantity(one, one.size) for one in variables.values() if _is_vector(one)]
    coefficients, used = _coefficients(path, variables, vectors)
    rows = len(coefficients)
    frequencies = [
        _as_quantity(variables[vector.title], rows)
        for vector in vectors
        if vector.heading.is_frequency and vector.rows in (1, rows)
    ]
    states = atom_columns.states(path, coefficients, used, frequencies)
    if kinds.of_file(path) == kinds.NPY:  # which stores no name
        states = [replace(state, sources=()) for state in states]
    used_names = [vector.title for vector in used + frequencies]
    unused = [name for name in variables if name not in used_names]
    clauses = [not_used(listed(unused), len(unused))] if unused else []
    holds_s_parameters = any(vector.heading.ports or vector.title == "S" for vector in used)
    return AtomFile(path, states, clauses, [], holds_s_parameters)
