"""A meta-atom's states, from a simulator's or a spreadsheet's table."""

from simrepro.errors import InputError
from simrepro.inputs import headings, kinds
from simrepro.inputs.atoms import atom_arrays, atom_columns, titles
from simrepro.inputs.atoms.atom_columns import NoStates, Quantity
from simrepro.inputs.atoms.atom_states import AtomFile, State
from simrepro.inputs.reading import quoted
from simrepro.inputs.text import tables
from simrepro.inputs.text.tables import Table


def _held_fixed(quantity: Quantity) -> tuple[object, ...]:
    heading = quantity.heading
    if heading.frequency_ghz is None:
        return heading.settings
    return (*heading.settings, heading.frequency_ghz)


def _column_sets(quantities: list[Quantity]) -> list[list[Quantity]]:
    """Return the columns, once for each case that their headings hold fixed.

    HFSS writes a sweep like that: a pair of columns for a='1mm', and another for a='2mm'.
    """
    passing = [one for one in quantities if one.is_measured and not one.is_reflection]
    cases = dict.fromkeys(filter(None, map(_held_fixed, passing)))
    if not cases or any(quantity.is_ours for quantity in quantities):
        return [quantities]
    return [[one for one in quantities if _held_fixed(one) in (case, ())] for case in cases]


def _states_of(table: Table) -> list[State]:
    states = []
    for quantities in _column_sets(list(map(Quantity, table.columns()))):
        coefficients, used = atom_columns.coefficients(table.path, quantities)
        others = [quantity for quantity in quantities if quantity not in used]
        states += atom_columns.states(table.path, coefficients, used, others)
    return states


def _refuse_alternating_blocks(path: str, found: list[Table]) -> None:
    """Raise InputError if the amplitudes and the phases stand in separate blocks.

    Pairing such blocks would be a guess.
    """
    columns = (map(Quantity, table.columns()) for table in found)
    parts = [[one.title for one in each if one.is_measured or one.is_phase] for each in columns]
    if len(parts) > 1 and all(len(part) == 1 for part in parts):
        names = quoted(list(dict.fromkeys(name for (name,) in parts)))
        raise InputError(
            f"{path} needs an amplitude and a phase in each row, but each of its blocks has only "
            f"one of {names}. Export both side by side, or the real and the imaginary part. Or, "
            "in a spreadsheet, move each block of phases to the right of its amplitudes, with "
            "its headings."
        )


def _frequency_warnings(path: str, table: Table) -> list[str]:
    quantities = map(Quantity, table.columns())
    return [
        f"{path}: '{quantity.title}' is not used to select the rows at the carrier. If it is the "
        "frequency at which each row was measured, give it in GHz and name it 'frequency_ghz'."
        for quantity in quantities
        if quantity.heading.speaks_of_frequency
    ]


def _names_s_parameters(table: Table) -> bool:
    """Say whether a heading, or the row above the headings, has a name such as S21."""
    return any(headings.parse(text).ports for text in (*table.header.names, *table.header.groups))


def read(path: str) -> AtomFile:
    if kinds.holds_arrays(path):
        return atom_arrays.read(path)
    file = tables.read(path, numbers_as_names=False)
    states: list[State] = []
    refusals: dict[Table, NoStates] = {}
    for table in file.tables:
        try:
            states += _states_of(table)
        except NoStates as refusal:
            refusals[table] = refusal
    if not states:
        _refuse_alternating_blocks(path, file.tables)
        raise refusals[file.tables[-1]]
    warnings = list(file.warnings)
    if refusals:
        lines = [row.number for table in refusals for row in table.rows]
        reason = "no header there names both an amplitude and a phase of transmission."
        warnings.append(tables.unused_lines(path, lines, reason))
    with_frequency = sum(state.ghz is not None for state in states)
    if 0 < with_frequency < len(states):
        raise InputError(f"{path} gives a frequency for some states only. Give it for all.")
    used = [table for table in file.tables if table not in refusals]
    merged = titles.of_blocks(used, file.below)
    warnings += titles.warnings(path, merged, bool(with_frequency))
    if not with_frequency:
        warnings += _frequency_warnings(path, used[0])
    clauses = titles.clauses(merged) + file.clauses
    return AtomFile(path, states, clauses, warnings, any(map(_names_s_parameters, used)))
