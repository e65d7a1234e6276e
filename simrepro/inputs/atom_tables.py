"""A meta-atom's states, from a simulator's or a spreadsheet's table. No unit is ever guessed."""

import re
from pathlib import Path

import numpy as np

from simrepro.errors import InputError
from simrepro.inputs import array_files, tables
from simrepro.model.arrays import Complex
from simrepro.values import limits

_HEADERS = (
    "Start it with the header 'amplitude_db,phase_deg'. For a linear amplitude write 'amplitude', "
    "and for radians 'phase_rad'."
)
_PHASE = {"phase", "ang", "angle", "arg", "cang"}
_LINEAR = {"amplitude", "amp", "magnitude", "mag", "linear", "lin", "abs"}
_DEGREES, _RADIANS = {"deg", "degree", "degrees", "°"}, {"rad", "radian", "radians"}


def _of_table(path: str) -> Complex:
    table = tables.read(path)
    headings = {i: table.heading(i, slice(-2, None)).lower() for i in table.numeric}
    words = {i: set(re.findall(r"s11|s22|[a-z]+|°", text)) for i, text in headings.items()}
    words = {i: found for i, found in words.items() if not found & {"s11", "s22", "reflection"}}
    phases = [i for i, found in words.items() if found & _PHASE]
    phases = phases or [i for i, found in words.items() if found & (_DEGREES | _RADIANS)]
    sizes = [i for i, found in words.items() if found & {"db", *_LINEAR} and i not in phases]
    if len(phases) != 1 or len(sizes) != 1 or not words[phases[0]] & (_DEGREES | _RADIANS):
        raise InputError(f"{path} needs one amplitude and one phase, with their units. {_HEADERS}")
    size, phase, unit = np.array(table.column(*sizes)), table.column(*phases), words[sizes[0]]
    if "db" not in unit and (size < 0).any():
        raise InputError(
            f"{path}: an amplitude is negative, but is not said to be in dB. {_HEADERS}"
        )
    if ("power" in unit and "db" not in unit) or "%" in headings[sizes[0]]:
        raise InputError(
            f"{path}: give the amplitude as a share of the field, or in dB. {_HEADERS}"
        )
    with np.errstate(over="ignore", invalid="ignore"):
        if "db" in unit:
            size = 10 ** ((-size if unit & {"loss", "attenuation"} else size) / 20)
        angles = np.radians(phase) if words[phases[0]] & _DEGREES else np.array(phase)
        return size * np.exp(1j * angles)


def _of_array(path: str) -> Complex:
    arrays = array_files.read(path).values()
    found = [a for a in arrays if np.iscomplexobj(a) and max(a.shape, default=1) == a.size]
    if len(found) != 1:
        raise InputError(f"{path} must hold one vector of complex numbers: an atom's states.")
    return np.array(found[0], complex).ravel()


def read(path: str) -> Complex:
    is_array = Path(path).suffix.lower() in (".npy", ".npz", ".mat", ".h5", ".hdf5")
    states = _of_array(path) if is_array else _of_table(path)
    if not (abs(states) <= 1000).all():
        state = np.argmin(abs(states) <= 1000) + 1
        raise InputError(
            f"{path}: state {state} lacks a value, or is above 60 dB. Mend or drop it."
        )
    if len(states) > limits.STATES:
        raise InputError(f"{path} has {len(states):,} states. Keep {limits.STATES:,} or fewer.")
    return states
