"""Which columns hold an atom's amplitude, phase and frequency. No unit of a state is guessed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simrepro.errors import InputError
from simrepro.inputs import frequencies, headings
from simrepro.inputs.atoms.atom_states import State
from simrepro.inputs.headings import Heading
from simrepro.inputs.reading import quoted
from simrepro.inputs.text.tables import Column
from simrepro.model.arrays import Complex, Real

HOW_TO_NAME = (
    "Name the columns 'amplitude_db' and 'phase_deg'. For a linear amplitude write 'amplitude', "
    "and for radians 'phase_rad'."
)
_OURS = ("amplitude", "amplitude_db", "phase_deg", "phase_rad")
_LINEAR = {"amplitude", "amp", "magnitude", "mag", "linear", "lin", "abs"}
_POWER = {"squared", "sq", "power", "transmittance"}
_LOSS = {"loss", "attenuation", "il"}
_NO_PLAIN_AMPLITUDE = {"%", "percent", "log", "sqrt", "pow", "formula", "dbm", *_LOSS}
_PHASE = {"phase", "ang", "angle", "arg", "cang"}
_DEGREES = {"deg", "degree", "degrees", "°"}
_RADIANS = {"rad", "radian", "radians"}
_DIRECTION = {"incidence", "incident", "scan", "azimuth", "elevation"}
_REAL = {"re", "real"}
_IMAGINARY = {"im", "imag", "imaginary"}
_REFLECTION = {"reflection", "reflectance", "reflected", "return"}


class NoStates(InputError):
    """Raised if some columns give no states. Other tables in the file may still give some."""


@dataclass(frozen=True, eq=False)
class Quantity:
    """A column, with what its heading says."""

    column: Column

    @property
    def is_ours(self) -> bool:
        """Say whether it has one of the names that our docs give."""
        return self.column.name.lower() in _OURS

    @property
    def _unit(self) -> str:
        names_its_unit = self.is_ours and "_" in self.column.name  # which wins over a units row
        return "" if names_its_unit else self.column.unit

    @cached_property
    def heading(self) -> Heading:
        return headings.parse(self.column.name, self._unit)

    @property
    def title(self) -> str:
        return f"{self.column.name} {self._unit}".strip()

    @property
    def rows(self) -> int:
        return len(self.column.cells)

    def says(self, words: set[str]) -> bool:
        return not words.isdisjoint(self.heading.words)

    @property
    def has_digits(self) -> bool:
        """Say whether it holds numbers, if only in a form that we refuse, such as `(0.4)`."""
        return any(cell.lstrip("(+-.")[:1].isdigit() for cell in self.column.cells)

    @property
    def is_reflection(self) -> bool:
        return _is_reflection(self.heading)

    @property
    def is_phase(self) -> bool:
        is_in_db = self.says({"db"})
        return self.says(_PHASE | _DEGREES | _RADIANS) and not (is_in_db or self.says(_DIRECTION))

    @property
    def is_amplitude(self) -> bool:
        is_of_the_wave = self.heading.ports or self.says({"transmission", "transmitted", "t"})
        is_power = self.says({"transmittance"}) or (bool(is_of_the_wave) and self.says(_POWER))
        return (self.says({"db", "modulus", *_LINEAR}) or is_power) and not self.is_phase

    @property
    def is_measured(self) -> bool:
        """Say whether it holds a result, such as S21, and not a setting, such as a bias."""
        is_part = self.says(_REAL | _IMAGINARY | (_PHASE - {"angle"}))
        return bool(self.heading.ports) or is_part or self.is_amplitude or self.is_reflection


def _is_reflection(heading: Heading) -> bool:
    has_one_port = heading.ports is not None and heading.ports[0] == heading.ports[1]
    return has_one_port or not _REFLECTION.isdisjoint(heading.words)


_NAMES_ITSELF = {"db", *_LINEAR, *_PHASE}
# Of several columns that could be meant, each of these tests in turn keeps those that pass it.
_PREFERENCES: tuple[Callable[[Quantity], bool], ...] = (
    lambda one: one.is_ours,
    lambda one: not _is_reflection(headings.parse(one.column.group)),  # S11 in the row above
    lambda one: one.heading.ports != ("1", "2"),  # S21 before S12
    lambda one: one.says(_NAMES_ITSELF) or bool(one.heading.ports),  # before `theta (deg)`
    lambda one: one.says(_NAMES_ITSELF),  # `S21 (dB)` before `|S21|`
    lambda one: bool(one.heading.ports),  # `S21 (dB)` before `Gain (dB)`
    lambda one: not one.says({"angle"}),  # which may be a direction
)


def the_one(path: str, candidates: Sequence[Quantity], what: str) -> Quantity:
    """Return the candidate that the preferences select. Raise InputError if several remain."""
    for is_preferred in _PREFERENCES:
        candidates = list(filter(is_preferred, candidates)) or candidates
    if len(candidates) > 1:
        titles = quoted([quantity.title for quantity in candidates])
        raise InputError(f"{path}: {titles} could each be {what}. Keep one. {HOW_TO_NAME}")
    return candidates[0]


def _amplitudes(quantity: Quantity) -> Real:
    values = quantity.column.numbers()
    if quantity.says({"db"}):
        return 10 ** ((-values if quantity.says(_LOSS) else values) / 20)
    subject = f"{quantity.column.path}: '{quantity.title}'"
    if (values < 0).any():
        raise InputError(f"{subject} is negative, but its heading does not say dB. {HOW_TO_NAME}")
    if quantity.says(_NO_PLAIN_AMPLITUDE):
        raise InputError(f"{subject} is neither a linear amplitude nor in dB. {HOW_TO_NAME}")
    return np.sqrt(values) if quantity.says(_POWER) else values


def _radians(quantity: Quantity) -> Real:
    units = _DEGREES | _RADIANS
    # HFSS converts to the unit in brackets, whatever the function before it is called.
    said = quantity.heading.unit_words & units or quantity.heading.words & units
    if said and said <= _DEGREES:
        return np.radians(quantity.column.numbers())
    may_count_in_pi = bool(quantity.heading.unit_words & {"pi", "π"}) and "2" not in quantity.title
    if said and said <= _RADIANS and not may_count_in_pi:
        return quantity.column.numbers()
    raise InputError(
        f"{quantity.column.path}: '{quantity.title}' does not say whether it is in degrees or "
        f"radians. {HOW_TO_NAME}"
    )


def _check_ports(path: str, first: Quantity, second: Quantity) -> None:
    # S12 equals S21 in a reciprocal atom.
    ports = {frozenset(one.heading.ports) for one in (first, second) if one.heading.ports}
    if len(ports) > 1:
        titles = quoted([first.title, second.title])
        raise InputError(f"{path}: {titles} are of different S-parameters. Export both of S21.")


def coefficients(path: str, quantities: Sequence[Quantity]) -> tuple[Complex, list[Quantity]]:
    """Return a complex number for each row, and the two columns that they come from."""
    passing = [one for one in quantities if one.has_digits and not one.is_reflection]
    amplitudes = [quantity for quantity in passing if quantity.is_amplitude]
    phases = [quantity for quantity in passing if quantity.is_phase]
    reals = [quantity for quantity in passing if quantity.says(_REAL)]
    imaginaries = [quantity for quantity in passing if quantity.says(_IMAGINARY)]
    if amplitudes and phases:
        amplitude = the_one(path, amplitudes, "the amplitude")
        phase = the_one(path, phases, "the phase")
        _check_ports(path, amplitude, phase)
        with np.errstate(over="ignore", invalid="ignore"):  # such a state is refused later
            return _amplitudes(amplitude) * np.exp(1j * _radians(phase)), [amplitude, phase]
    if reals and imaginaries:
        real = the_one(path, reals, "the real part")
        imaginary = the_one(path, imaginaries, "the imaginary part")
        _check_ports(path, real, imaginary)
        return real.column.numbers() + 1j * imaginary.column.numbers(), [real, imaginary]
    titles = [quantity.title for quantity in quantities if quantity.title]
    found = f"it has {quoted(titles)}" if titles else "it has no header"
    if any(quantity.is_reflection for quantity in quantities):
        found += ", and a state needs the transmission, not a reflection"
    raise NoStates(
        f"{path} needs an amplitude and a phase side by side, with their units, but {found}. "
        + HOW_TO_NAME
    )


def _frequencies_ghz(quantity: Quantity) -> Real:
    """Return a column of frequencies in GHz. The unit may stand in each cell."""
    column = quantity.column
    in_cells = [headings.frequency_in(cell) for cell in column.cells]
    if None not in in_cells:
        return np.array(in_cells, float)
    values = column.numbers()
    if np.isnan(values).any():
        line = column.lines[np.isnan(values).argmax()]
        raise InputError(f"{column.path}:{line}: the row has no '{column.name}'. Add it.")
    return frequencies.in_ghz(values, quantity.heading)


def _frequency_of_each_row(
    path: str, used: Sequence[Quantity], others: Sequence[Quantity]
) -> list[float | None]:
    """Return it in GHz, from the headings of the columns used, or from a column of its own."""
    rows = used[0].rows
    fixed = [one.heading.frequency_ghz for one in used if one.heading.frequency_ghz is not None]
    columns = [quantity for quantity in others if quantity.heading.is_frequency]
    candidates = [np.full(rows, ghz) for ghz in fixed] or list(map(_frequencies_ghz, columns))
    if not candidates:
        return [None] * rows
    if not all(np.allclose(candidates[0], other) for other in candidates):
        titles = quoted([quantity.title for quantity in columns])
        raise InputError(f"{path}: {titles} could each be the frequency. Keep one.")
    return list(frequencies.rounded(candidates[0]))


def states(
    path: str, values: Complex, used: Sequence[Quantity], others: Sequence[Quantity]
) -> list[State]:
    """Return the `values` that the columns `used` gave, with what the others say of each."""
    sources = tuple(quantity.title for quantity in used)
    in_headings = dict(setting for quantity in used for setting in quantity.heading.settings)
    set_columns = {
        quantity.title: quantity.column.cells
        for quantity in others
        if all(quantity.column.cells)
        if not (quantity.is_measured or quantity.heading.is_frequency)
    }
    found = []
    for row, ghz in enumerate(_frequency_of_each_row(path, used, others)):
        settings = {name: cells[row] for name, cells in set_columns.items()}
        found.append(State(complex(values[row]), ghz, sources, settings | in_headings))
    return found
