"""A meta-atom's states, from a simulator's or a spreadsheet's table, or from an array file."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from simrepro.errors import InputError, counted
from simrepro.inputs import array_files, atom_columns, tables
from simrepro.inputs.atom_columns import NoStates, Quantity
from simrepro.inputs.cells import is_number
from simrepro.inputs.reading import Reading, listed, not_used, quoted
from simrepro.inputs.tables import Column, Table
from simrepro.model.arrays import Complex, Integer, Real
from simrepro.values import limits

# A carrier that follows from a rounded wavelength, such as 10.7 mm, is 0.07% off.
CARRIER_TOLERANCE = 1e-3
_LARGEST_AMPLITUDE = 1000  # 60 dB
_LONGEST_VECTOR = 100 * limits.STATES  # room for the states at many frequencies
_ARRAY_ENDINGS = (".npy", ".npz", ".mat", ".h5", ".hdf5")


@dataclass(frozen=True, eq=False)
class _Part:
    """The states that one pair of columns gives."""

    states: Complex
    ghz: Real  # of each state; NaN where the file does not say
    sources: list[str]  # the headings
    settings: dict[str, list[str]]  # what else the file says of each state, by its name


@dataclass(frozen=True, eq=False)
class AtomFile:
    path: str
    parts: list[_Part]
    clauses: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @cached_property
    def _states(self) -> Complex:
        return np.concatenate([part.states for part in self.parts])

    @cached_property
    def _ghz(self) -> Real:
        # Rounded, so that 28e9 Hz and 28 GHz are one frequency.
        return np.concatenate([part.ghz for part in self.parts]).round(9)

    @cached_property
    def frequencies_ghz(self) -> list[float]:
        return np.unique(self._ghz[~np.isnan(self._ghz)]).tolist()

    @property
    def digest(self) -> str:
        """The hash of all its states. A single frequency selects none, and so does not count."""
        ghz = self._ghz.tobytes() if len(self.frequencies_ghz) > 1 else b""
        return hashlib.sha256(self._states.tobytes() + ghz).hexdigest()

    def _rows_at(self, carrier_ghz: float) -> Integer:
        frequencies = self.frequencies_ghz
        if not frequencies:
            return np.arange(len(self._states))
        nearest = min(frequencies, key=lambda ghz: abs(ghz - carrier_ghz))
        if abs(nearest - carrier_ghz) > CARRIER_TOLERANCE * carrier_ghz:
            raise InputError(
                f"{self.path} has no row at the carrier, {carrier_ghz:g} GHz. It has "
                f"{listed([f'{ghz:g}' for ghz in frequencies])} GHz. Set 'carrier_ghz' to one of "
                f"these, such as {nearest:g}, or export the states at the carrier."
            )
        return np.flatnonzero(self._ghz == nearest)

    def states_at(self, carrier_ghz: float) -> Complex:
        states = self._states[self._rows_at(carrier_ghz)]
        is_usable = abs(states) <= _LARGEST_AMPLITUDE
        if not is_usable.all():
            raise InputError(
                f"{self.path}: state {is_usable.argmin() + 1} lacks a value, or is above 60 dB. "
                "Mend or drop it."
            )
        if len(states) > limits.STATES:
            raise InputError(
                f"{self.path} has {len(states):,} states. Keep {limits.STATES:,} or fewer."
            )
        return states

    def _swept_twice(self, rows: Integer) -> list[str]:
        """Return the settings that repeat among the states, as in a sweep of size and angle."""
        names = dict.fromkeys(name for part in self.parts for name in part.settings)
        values = {}
        for name in names:
            texts = [t for p in self.parts for t in p.settings.get(name, [""] * len(p.states))]
            values[name] = {texts[row] for row in rows}
        varying = [name for name in names if len(values[name]) > 1]
        repeating = [name for name in varying if len(values[name]) < len(rows)]
        if len(repeating) != 1:
            return repeating
        # One alone is in doubt where it is a number, and nothing else tells the states apart.
        return repeating if repeating == varying and all(map(is_number, values[varying[0]])) else []

    def reading(self, carriers_ghz: Sequence[float]) -> Reading:
        selections = {self._rows_at(ghz)[0]: self._rows_at(ghz) for ghz in sorted(carriers_ghz)}
        sizes = [len(rows) for rows in selections.values()]
        text = counted(sizes[0], "state") if len(set(sizes)) == 1 else f"{listed(sizes)} states"
        if self.frequencies_ghz:
            text += f" at {listed([f'{self._ghz[row]:g}' for row in selections])} GHz"
        first_row = min(selections)
        starts = np.cumsum([len(part.states) for part in self.parts])
        sources = self.parts[np.searchsorted(starts, first_row, side="right")].sources
        if sources:
            text += f", from {quoted(sources)}"
        if len({tuple(part.sources) for part in self.parts}) > 1:
            text += ", and from the columns like them"
        clauses = [text]
        others = len(self._states) - sum(sizes)
        if others:
            where = "another frequency" if others == 1 else "other frequencies"
            clauses.append(not_used(f"{counted(others, 'row')} at {where}", others))
        warnings = list(self.warnings)
        repeating = self._swept_twice(selections[first_row])
        if repeating:
            warnings.append(
                f"{self.path}: every row is taken for a state, though values of "
                f"{quoted(repeating)} repeat. If the file also sweeps what an atom cannot choose, "
                "such as an angle, keep the rows at one value. Name a frequency 'frequency_ghz'."
            )
        return Reading(self.path, clauses + self.clauses, warnings)


def _frequencies(path: str, quantities: Sequence[Quantity], used: Sequence[Quantity]) -> Real:
    """Return each row's frequency, from its column or from the headings of the columns used."""
    rows = len(used[0].column.cells)
    in_headings = {quantity.heading.frequency_ghz for quantity in used} - {None}
    if in_headings:
        return np.full(rows, in_headings.pop())
    columns = [quantity for quantity in quantities if quantity.is_frequency]
    if not columns:
        return np.full(rows, np.nan)
    first, *others = map(atom_columns.frequencies_ghz, columns)
    if not all(np.allclose(first, other) for other in others):
        titles = quoted([quantity.title for quantity in columns])
        raise InputError(f"{path}: {titles} could each be the frequency. Keep one.")
    return first


def _part(
    path: str, states: Complex, quantities: Sequence[Quantity], used: Sequence[Quantity]
) -> _Part:
    settings = {
        quantity.title: quantity.column.cells
        for quantity in quantities
        if not (quantity in used or quantity.is_response or quantity.is_frequency)
        and all(quantity.column.cells)
    }
    for quantity in used:
        settings |= {name: [value] * len(states) for name, value in quantity.heading.settings}
    sources = [quantity.title for quantity in used]
    return _Part(states, _frequencies(path, quantities, used), sources, settings)


def _parts(path: str, columns: Sequence[Column]) -> Iterator[_Part]:
    """Yield a part for each set of columns whose headings hold the same things fixed.

    HFSS writes a sweep like that: a pair of columns for a='1mm', and another for a='2mm'.
    """

    def held_fixed(quantity: Quantity) -> tuple[object, ...]:
        heading = quantity.heading
        frequency = () if heading.frequency_ghz is None else (heading.frequency_ghz,)
        return (*heading.settings, *frequency)

    quantities = list(map(Quantity, columns))
    responses = [q for q in quantities if q.is_response and not q.is_reflection]
    cases = dict.fromkeys(held_fixed(quantity) for quantity in responses if held_fixed(quantity))
    if any(quantity.is_ours for quantity in quantities):
        cases = {}
    for case in cases or [None]:
        own = [q for q in quantities if case is None or held_fixed(q) in (case, ())]
        states, used = atom_columns.states(path, own)
        yield _part(path, states, own, used)


def _doubts_of_blocks(path: str, used: list[Table]) -> list[str]:
    """Only a title or a comment can say how blocks differ, and we take no meaning from those."""
    blocks = [block for table in used for block in table.blocks]
    later = [block for block in blocks[1:] if not all(line.is_blank for line in block.above)]
    if not later:
        return []
    return [
        f"{path}: its rows go on under a new title at line {later[0].rows[0].number}, and all are "
        "taken for states of one atom. If the blocks are at different frequencies, add a column "
        "'frequency_ghz'."
    ]


def _of_text(path: str) -> AtomFile:
    file = tables.read(path, numbers_as_names=False)
    parts: list[_Part] = []
    used: list[Table] = []
    refusals: list[NoStates] = []
    for table in file.tables:
        try:
            parts += list(_parts(path, table.columns()))
            used.append(table)
        except NoStates as refusal:
            refusals.append(refusal)
    if not parts:
        raise refusals[-1]
    warnings = list(file.warnings)
    unused = [row.number for table in file.tables if table not in used for row in table.rows]
    if unused:
        reason = "no header there names both an amplitude and a phase of transmission."
        warnings.append(tables.unused_lines(path, unused, reason))
    has_frequency = {bool(np.isfinite(part.ghz).all()) for part in parts}
    if len(has_frequency) > 1:
        raise InputError(f"{path} gives a frequency for some states only. Give it for all.")
    if has_frequency == {False}:
        warnings += _doubts_of_blocks(path, used)
    return AtomFile(path, parts, file.clauses, warnings)


def _as_column(path: str, name: str, vector: np.ndarray, rows: int) -> Column:
    """A named vector is a column with its heading. A single number holds for every row."""
    cells = [repr(float(value)) for value in np.broadcast_to(vector.real, rows)]
    return Column(path, name, cells, list(range(1, rows + 1)))


def _of_arrays(path: str) -> AtomFile:
    variables = array_files.read(path)
    vectors = {
        name: variable.values.ravel()
        for name, variable in variables.items()
        if variable.holds_numbers
        and max(variable.shape, default=1) == variable.size <= _LONGEST_VECTOR
    }

    def quantity(name: str, rows: int) -> Quantity:
        return Quantity(_as_column(path, name, vectors[name], rows))

    named = [quantity(name, len(vector)) for name, vector in vectors.items()]
    passing = [one for one in named if not one.is_reflection]
    complexes = [one for one in passing if np.iscomplexobj(vectors[one.title])]
    if complexes:
        ours = [one for one in complexes if one.title == "states"]
        used = [atom_columns.the_one(path, ours or complexes, "the states")]
        states = np.array(vectors[used[0].title], complex)
    else:
        responses = [one for one in passing if one.is_response or one.is_phase]
        rows = max((len(one.column.cells) for one in responses), default=0)
        try:
            states, used = atom_columns.states(
                path, [one for one in responses if len(one.column.cells) == rows]
            )
        except NoStates:
            raise InputError(
                f"{path} holds {array_files.contents(variables)}. An atom's states are one vector "
                "of complex numbers, or two of one length whose names give the units, such as "
                f"amplitude_db and phase_deg. There may be up to {limits.STATES:,}."
            ) from None
    rows = len(states)
    frequencies = [
        quantity(one.title, rows)
        for one in named
        if one.is_frequency and len(one.column.cells) in (1, rows)
    ]
    part = _part(path, states, frequencies, used)
    if Path(path).suffix.lower() == ".npy":  # which stores no name
        part = replace(part, sources=[])
    unused = [name for name in variables if name not in [q.title for q in used + frequencies]]
    return AtomFile(path, [part], [not_used(listed(unused), len(unused))] if unused else [])


def read(path: str) -> AtomFile:
    is_array_file = Path(path).suffix.lower() in _ARRAY_ENDINGS
    return _of_arrays(path) if is_array_file else _of_text(path)
