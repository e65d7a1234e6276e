"""The third step in reading a table: which of the lines above its rows name its columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from simrepro.inputs.text.cells import SPACES, Line, has_no_value, is_number

# A line that has one of these between spaces is a sentence, and no header.
_PROSE = {"against", "versus", "vs", "vs.", "of", "the", "for", "from", "with", "and", "in", "by"}
_UNIT = re.compile(
    r"""
    db[a-z]? | lin(ear)? | mag | % | percent | a\.u\. | unitless | 1  # of levels and shares
    | deg(rees?)? | rad(ians?)? | °c?                                # of angles, and Celsius
    | [kmgt]? (hz | bits? | bps | bpcu | nats? | ohms? | volts? | watts?) | b
    | [pnuµμmck]? [msvawfhjω]                                        # SI symbols
    """,
    re.IGNORECASE | re.VERBOSE,
)
_WORD_OF_A_STATE = re.compile(r"(?<![a-z])(abs|amp|mag|phase|db|deg|rad)|°", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    """The names and units of a table's columns. It is empty if the table has none."""

    names: Sequence[str] = ()
    units: Sequence[str] = ()  # from a units row right under the names
    lines: Sequence[Line] = ()  # of the names, and of the units
    groups: Sequence[str] = ()  # from a row right above the names, whose cells may span columns
    group_line: Line | None = None


def _is_unit(cell: str) -> bool:
    """Say whether it is like `dB`, `bit/s/Hz` or anything in brackets."""
    if cell.startswith(("(", "[")) and cell.endswith((")", "]")):
        return True
    return all(_UNIT.fullmatch(part.strip()) for part in cell.split("/"))


def _are_units(cells: list[str], numeric: Sequence[int]) -> bool:
    """Say whether most cells above numbers are units. That of the first column may be any word."""
    first, *others = (cells[i] if i < len(cells) else "" for i in numeric)
    given = [cell for cell in (first, *others) if not has_no_value(cell)]
    units = [cell for cell in given if _is_unit(cell)]
    may_be_names = all(len(unit) == 1 and unit.isalnum() for unit in units) and "-" not in cells
    if not units or may_be_names:  # such as A and W
        return False
    are_the_others = all(_is_unit(cell) or has_no_value(cell) for cell in others)
    return are_the_others or 2 * len(units) > len(given)


def _has_names_to_spare(cells: list[str], width: int) -> bool:
    """Say whether a line has too many names to be the header of rows with `width` cells.

    Between spaces, an empty last column leaves no cell. So further names are allowed after those of
    an amplitude and a phase.
    """
    of_a_state = [bool(_WORD_OF_A_STATE.search(cell)) for cell in cells]
    names_both_parts = sum(of_a_state[:width]) >= 2 and not any(of_a_state[width:])
    return any(cells[width:]) and not names_both_parts


def _as_header(line: Line, numeric: Sequence[int], width: int) -> list[str]:
    """Return the line's cells if they can name these columns, and else none: it is a title."""
    if not line.is_comment and line.separator != SPACES:
        return line.cells if any(line.cells[1:]) else []
    for cells in line.ways_to_split():
        has_one_each = numeric[-1] < len(cells) and not _has_names_to_spare(cells, width)
        if not has_one_each or not any(cells[1:]):
            continue
        is_sentence = line.separator == SPACES and any(cell in _PROSE for cell in cells)
        is_disabled_row = is_number(cells[numeric[0]]) and any(cells[1::2])
        if not is_sentence and not is_disabled_row:
            return cells
    return []


def _spread(cells: list[str], width: int) -> list[str]:
    """Return the cells, with each empty one filled from its left neighbour.

    A spreadsheet saves a merged cell in its first column, and leaves the others empty.
    """
    spread: list[str] = []
    for cell in cells + [""] * (width - len(cells)):
        spread.append(cell or (spread[-1] if spread else ""))
    return spread


def find(lines: list[Line], numeric: Sequence[int], width: int) -> Header:
    """Return the header of rows that have `width` cells, and numbers in the columns `numeric`."""
    cells = [_as_header(line, numeric, width) for line in lines]
    fitting = [i for i in range(len(lines)) if cells[i]]
    if not fitting:
        return Header()

    def is_units_row(i: int) -> bool:
        is_under_names = i > 0 and sum(map(bool, cells[i - 1])) > 1
        return is_under_names and _are_units(cells[i], numeric)

    def likeness(i: int) -> tuple[int, ...]:
        """Return the signs that a line is the header, the strongest first."""
        names_every_column = numeric[-1] < len(cells[i])
        names_a_state = bool(_WORD_OF_A_STATE.search(lines[i].text))
        has_no_number = not any(map(is_number, cells[i]))
        return names_every_column, names_a_state, has_no_number, not lines[i].is_comment, i

    # The header is the last line that fits, but for comments under it that are only remarks.
    last_plain = max((i for i in fitting if not lines[i].is_comment), default=0)
    at = max((i for i in fitting if i >= last_plain), key=likeness)
    if is_units_row(at):
        at -= 1
    names = cells[at]
    used = [lines[at]]
    units: list[str] = []
    if at + 1 < len(lines) and is_units_row(at + 1):
        names = _spread(names, len(cells[at + 1]))
        units = ["" if has_no_value(cell) else cell for cell in cells[at + 1]]
        used.append(lines[at + 1])
    if at > 0 and _spans_columns(lines[at - 1], lines[at]):
        return Header(names, units, used, _spread(lines[at - 1].cells, width), lines[at - 1])
    return Header(names, units, used)


def _spans_columns(line: Line, header: Line) -> bool:
    if line.is_comment and line.separator == SPACES:  # which is a sentence
        return False
    is_right_above = line.number + 1 == header.number and line.is_comment == header.is_comment
    is_as_wide = len(header.cells) - 1 <= len(line.cells) <= len(header.cells)
    return is_right_above and is_as_wide and len(line.cells) > 1
