"""A meta-atom's states from a folder of two-port Touchstone files, with one file for each state."""

import hashlib
import os
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from simrepro.errors import InputError, counted
from simrepro.inputs import frequencies, kinds, touchstone
from simrepro.inputs.atoms.atom_states import LARGEST_AMPLITUDE
from simrepro.inputs.reading import MOST_UNUSED, Reading, listed, not_used
from simrepro.inputs.touchstone import Network
from simrepro.model.arrays import Complex
from simrepro.values import limits

_NUMBER = re.compile(r"([0-9]+(?:\.[0-9]+)?)")


@dataclass(frozen=True, eq=False)
class AtomFolder:
    """The states in a folder. Each file may have its own list of frequencies."""

    path: str
    networks: list[Network]  # one for each state
    unused: list[str]  # the names of the folder's other entries
    warnings: list[str]
    _selected: dict[float, Complex] = field(default_factory=dict, init=False)  # by carrier

    holds_s_parameters = True

    @property
    def frequencies_ghz(self) -> list[float]:
        return sorted({ghz for network in self.networks for ghz in network.frequencies_ghz})

    @property
    def depends_on_carrier(self) -> bool:
        return any(len(network.frequencies_ghz) > 1 for network in self.networks)

    def _at_carrier(self, carrier_ghz: float) -> list[tuple[Network, int]]:
        """Return each file with the index of its frequency at the carrier."""
        return [
            (one, frequencies.index_at_carrier(one.path, one.frequencies_ghz, carrier_ghz, "S21"))
            for one in self.networks
        ]

    def _checked_states(self, carrier_ghz: float) -> Complex:
        states = np.array([one.S[index, 1, 0] for one, index in self._at_carrier(carrier_ghz)])
        is_usable = abs(states) <= LARGEST_AMPLITUDE
        if not is_usable.all():
            raise InputError(
                f"{self.networks[is_usable.argmin()].path}: S21 at the carrier is not a number, "
                "or is above 60 dB. Export the file again, or remove it from the folder."
            )
        if not states.any():
            raise InputError(
                f"{self.path}: S21 is 0 in every file, so nothing gets through an atom. Export "
                "the files again with port 1 excited."
            )
        return states

    def states_at(self, carrier_ghz: float) -> Complex:
        """Return S21 of each file at a carrier. Raise InputError if a file has none there."""
        if carrier_ghz not in self._selected:
            self._selected[carrier_ghz] = self._checked_states(carrier_ghz)
        return self._selected[carrier_ghz].copy()

    def digest(self, carrier_ghz: float | None, precision: type) -> str:
        """Return a hash of the states at a carrier, or else of all. No file name counts in it."""
        if carrier_ghz is None:
            states = np.concatenate([network.S[:, 1, 0] for network in self.networks])
        else:
            states = self.states_at(carrier_ghz)
        with np.errstate(over="ignore"):  # at a frequency that no carrier selects
            digest = hashlib.sha256(states.astype(precision).tobytes())
        if carrier_ghz is None and self.depends_on_carrier:
            digest.update(repr([network.frequencies_ghz for network in self.networks]).encode())
        return digest.hexdigest()

    def reading(self, carriers_ghz: Sequence[float]) -> Reading:
        used = [pair for carrier in carriers_ghz for pair in self._at_carrier(carrier)]
        at = frequencies.listed_ghz([network.frequencies_ghz[index] for network, index in used])
        names = listed([Path(network.path).name for network in self.networks])
        impedances = np.array([network.impedances_ohm[index] for network, index in used])
        clauses = [
            f"{counted(len(self.networks), 'state')} at {at}, from S21 of {names}",
            touchstone.impedance_clause(impedances.ravel()),
        ]
        if self.unused:
            clauses.append(not_used(listed(self.unused, MOST_UNUSED), len(self.unused)))
        return Reading(self.path, clauses, self.warnings)


def _natural_order(name: str) -> tuple[list[str | float], str]:
    """Return a key that sorts v2 before v10, and 0.25V before 0.5V, alike on every system."""
    name = unicodedata.normalize("NFC", name)  # macOS may store an accent as a letter of its own
    pieces = _NUMBER.split(Path(name).stem.casefold())  # every second piece is a number
    return [float(piece) if i % 2 else piece for i, piece in enumerate(pieces)], name


def _is_state(entry: Path) -> bool:
    """Say whether a folder's entry is meant as a state."""
    is_hidden = entry.name.startswith(".")  # macOS leaves files such as ._a.s2p
    return kinds.has_touchstone_ending(entry.name) and not is_hidden and not entry.is_dir()


def _holds_touchstone_data(entry: Path) -> bool:
    try:
        return entry.is_file() and kinds.of_file(str(entry)) == kinds.TOUCHSTONE
    except InputError:  # it cannot be opened, and is named among the unused entries
        return False


def _two_port(file: Path) -> Network:
    network = touchstone.read(str(file))
    if network.ports != 2:
        raise InputError(
            f"{file} has {counted(network.ports, 'port')}, but a state of an atom needs 2. Export "
            "one mode on each side of the atom, or remove the file from the folder."
        )
    return network


def _entries(path: str) -> list[Path]:
    try:
        return [Path(path, name) for name in sorted(os.listdir(path), key=_natural_order)]
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Name a folder that can be read.") from None


def read(path: str) -> AtomFolder:
    """Read each Touchstone file of a folder, in the natural order of their names."""
    entries = _entries(path)
    files = list(filter(_is_state, entries))
    if not files:
        raise InputError(
            f"{path} is a folder without Touchstone files. Put one .s2p file for each state "
            "directly into it, or name a table of the states instead."
        )
    if len(files) > limits.STATES:
        raise InputError(f"{path} has {len(files):,} states. Keep {limits.STATES:,} or fewer.")
    others = [entry for entry in entries if not _is_state(entry)]
    warnings = [
        f"{entry} seems to be a Touchstone file, but is not used. If it is a state, give it a "
        "name like state.s2p."
        for entry in others
        if _holds_touchstone_data(entry)
    ]
    networks = list(map(_two_port, files))
    return AtomFolder(path, networks, [entry.name for entry in others], warnings)
