"""Values that are lists of pairs: the users' positions, and an atom's states."""

from typing import Any

from simrepro.values import limits, units
from simrepro.values.readers import list_of, path, plain, real, within


def _are_pairs(value: Any) -> bool:
    rows = value if isinstance(value, list) else []
    return bool(rows) and all(isinstance(row, list) and len(row) == 2 for row in rows)


def ground_positions(value: Any) -> tuple[tuple[float, ...], ...]:
    """Read an [across, away] in metres for each user."""
    if not _are_pairs(value):
        raise ValueError("takes [across, away] for each user, as in [[-5, 100], [5, 100]].")
    read_metres = units.METRES.around(within(real, -(10**8), 10**8))
    positions = list_of(list_of(read_metres))(value)
    if any(away < 0 for _, away in positions):
        raise ValueError("has a user behind the SIM. Give each an 'away' of 0 or more.")
    return positions


def atom_states(value: Any) -> Any:
    """Read the path of a table, or its rows of an amplitude in dB and a phase in degrees."""
    if not isinstance(value, list):
        return path(value)
    if len(value) > limits.STATES or not _are_pairs(value):
        raise ValueError(
            f"takes a file, or up to {limits.STATES:,} pairs of [amplitude_db, phase_deg], as in "
            "[[0, 0], [-0.5, 140]]. To sweep such lists, put them inside an outer list."
        )
    read_amplitude = units.DECIBELS.around(within(real, -300, 60))
    read_phase = units.DEGREES.around(real)
    rows = list_of(list_of(plain))(value)
    return tuple((read_amplitude(amplitude), read_phase(phase)) for amplitude, phase in rows)
