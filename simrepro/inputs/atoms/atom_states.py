"""The states that an atom's file holds, and those among them that a run's carrier selects."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simrepro.errors import InputError, counted
from simrepro.inputs.frequencies import index_at_carrier
from simrepro.inputs.reading import Reading, counts_of, listed, not_used, quoted
from simrepro.inputs.text.cells import is_number
from simrepro.model.arrays import Complex
from simrepro.values import limits

LARGEST_AMPLITUDE = 1000  # 60 dB


@dataclass(frozen=True)
class State:
    """One state of an atom: its transmission coefficient, and where in the file it comes from."""

    coefficient: complex
    ghz: float | None  # at which it holds, if the file says
    sources: tuple[str, ...]  # the headings that it comes from
    settings: dict[str, str]  # what else the file says of it, such as a bias or a size


def _coefficients(states: list[State]) -> Complex:
    return np.array([state.coefficient for state in states], complex)


def repeating(settings: list[dict[str, str]]) -> list[str]:
    """Return the names whose values repeat, as in a sweep of both size and angle."""
    names = dict.fromkeys(name for setting in settings for name in setting)
    values = {name: {setting.get(name, "") for setting in settings} for name in names}
    varying = [name for name in names if len(values[name]) > 1]
    found = [name for name in varying if len(values[name]) < len(settings)]
    if len(found) != 1:
        return found
    # A single one is suspicious only where it is a number, and nothing else tells the states apart.
    return found if found == varying and all(map(is_number, values[found[0]])) else []


@dataclass(frozen=True, eq=False)
class AtomFile:
    """The states that were read from a table or an array file."""

    path: str
    states: list[State]  # either all have a frequency, or none has
    clauses: list[str]  # for the line that says what was read
    warnings: list[str]
    holds_s_parameters: bool  # by its headings, such as S21

    @cached_property
    def _by_frequency(self) -> dict[float, list[State]]:
        found: dict[float, list[State]] = {}
        for state in self.states:
            if state.ghz is not None:
                found.setdefault(state.ghz, []).append(state)
        return found

    @property
    def frequencies_ghz(self) -> list[float]:
        return sorted(self._by_frequency)

    @property
    def depends_on_carrier(self) -> bool:
        return len(self._by_frequency) > 1

    def digest(self, carrier_ghz: float | None, precision: type) -> str:
        """Hash the states at a carrier, or else all. A single frequency does not count."""
        states = self.states if carrier_ghz is None else self._selected(carrier_ghz)
        with np.errstate(over="ignore"):  # in a row that no carrier selects
            digest = hashlib.sha256(_coefficients(states).astype(precision).tobytes())
        if carrier_ghz is None and self.depends_on_carrier:
            digest.update(repr([state.ghz for state in states]).encode())
        return digest.hexdigest()

    def _selected(self, carrier_ghz: float) -> list[State]:
        if not self._by_frequency:
            return self.states
        held = list(self._by_frequency)
        return self._by_frequency[held[index_at_carrier(self.path, held, carrier_ghz, "row")]]

    def states_at(self, carrier_ghz: float) -> Complex:
        states = _coefficients(self._selected(carrier_ghz))
        is_usable = abs(states) <= LARGEST_AMPLITUDE
        if not is_usable.all():
            raise InputError(
                f"{self.path}: state {is_usable.argmin() + 1} lacks a value, or is above 60 dB. "
                "Correct or delete that state."
            )
        if len(states) > limits.STATES:
            raise InputError(
                f"{self.path} has {len(states):,} states. Keep {limits.STATES:,} or fewer."
            )
        return states

    def reading(self, carriers_ghz: Sequence[float]) -> Reading:
        used = {states[0].ghz: states for states in map(self._selected, sorted(carriers_ghz))}
        sizes = [len(states) for states in used.values()]
        text = counts_of(sizes, "state")
        if self._by_frequency:
            text += f" at {listed([f'{ghz:g}' for ghz in used])} GHz"
        sources = [state.sources for states in used.values() for state in states]
        if sources[0]:
            text += f", from {quoted(sources[0])}"
        if len(set(sources)) > 1:
            text += ", and from the columns like them"
        clauses = [text]
        others = len(self.states) - sum(sizes)
        if others:
            where = "another frequency" if others == 1 else "other frequencies"
            clauses.append(not_used(f"{counted(others, 'row')} at {where}", others))
        warnings = list(self.warnings)
        settings = ([state.settings for state in states] for states in used.values())
        if names := max(map(repeating, settings), key=len):
            warnings.append(
                f"{self.path}: every row is read as a state, although values of {quoted(names)} "
                "repeat. If the file also varies something that an atom cannot choose, such as an "
                "angle, keep only the rows at one value of it. If a column holds the frequency, "
                "name it 'frequency_ghz'."
            )
        return Reading(self.path, clauses + self.clauses, warnings)
