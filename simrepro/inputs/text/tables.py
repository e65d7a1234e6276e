"""Small tables of numbers, as digitisers, simulators and spreadsheets save them.

A file is read in three steps: `cells` splits its lines, `blocks` finds the rows among them, and
`headers` names the columns. What the columns mean is left to the readers of atoms and of curves.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from simrepro.errors import InputError, counted
from simrepro.inputs.reading import listed, not_used
from simrepro.inputs.text import blocks, cells, headers
from simrepro.inputs.text.blocks import Block
from simrepro.inputs.text.cells import Line, as_float, has_no_value, is_name, is_number
from simrepro.inputs.text.headers import Header
from simrepro.model.arrays import Real

_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


@dataclass(frozen=True, eq=False)
class Column:
    """One column of a table, with its heading and its cells as text."""

    path: str
    name: str
    cells: list[str]
    lines: list[int]  # where each cell stands in the file
    unit: str = ""  # from a units row
    group: str = ""  # from a row above the names
    number: int = 0  # its position in the table, from 1

    @property
    def is_numeric(self) -> bool:
        return any(map(is_number, self.cells))

    def numbers(self) -> Real:
        """Return its numbers, with NaN for an empty cell."""
        numbers = []
        for line, cell in zip(self.lines, self.cells, strict=True):
            if has_no_value(cell):
                numbers.append(math.nan)
            elif is_number(cell) and math.isfinite(as_float(cell)):
                numbers.append(as_float(cell))
            else:
                raise _not_a_number(self.path, line, cell)
        return np.array(numbers)

    def filled(self) -> Real:
        """Return its numbers, without the empty cells."""
        numbers = self.numbers()
        return numbers[~np.isnan(numbers)]


@dataclass(eq=False)
class Table:
    """The rows under one header. Blank lines and comments may part them into several blocks."""

    path: str
    header: Header
    blocks: list[Block] = field(default_factory=list)

    @property
    def rows(self) -> list[Line]:
        return [row for block in self.blocks for row in block.rows]

    def columns(self) -> list[Column]:
        def at(texts: Sequence[str], i: int) -> str:
            return texts[i] if i < len(texts) else ""

        rows, header = self.rows, self.header
        lines = [row.number for row in rows]
        columns = []
        for i in range(_width(rows)):
            name, unit, group = at(header.names, i), at(header.units, i), at(header.groups, i)
            texts = [row.cell(i) for row in rows]
            columns.append(Column(self.path, name, texts, lines, unit, group, i + 1))
        return columns

    def titles(self, block: Block) -> list[Line]:
        """Return the text above one of its blocks that is no part of its header."""
        named = [*self.header.lines, self.header.group_line]
        return [line for line in block.text_above if line not in named]


@dataclass(frozen=True)
class TableFile:
    """The tables of one file, and what the run should say about them."""

    tables: list[Table]
    below: list[Line]  # the lines after the last row
    clauses: list[str]  # for the line that says what was read
    warnings: list[str]
    has_guessed_encoding: bool


def _not_a_number(path: str, line: int, cell: str) -> InputError:
    return InputError(
        f"{path}:{line}: '{cell[:40]}' is not a number. Put units into the column's heading, and "
        "remove thousands separators. Or start the line with # to make it a comment."
    )


def _width(rows: list[Line]) -> int:
    return max(len(row.cells) for row in rows)


def _numeric(rows: list[Line]) -> list[int]:
    return sorted({column for row in rows for column in row.numeric})


def _header(path: str, block: Block, earlier: Header | None) -> Header:
    """Return the header that stands above a block, or an empty one if there is none.

    Within a table, neither a comment nor a damaged row counts as a header.
    """
    numeric = _numeric(block.rows)
    header = headers.find(block.text_above, numeric, _width(block.rows)) if numeric else Header()
    if not header.names or earlier is None:
        return header
    if any(name in earlier.names for name in header.names if is_name(name)):
        return header
    line = header.lines[0]
    if line.is_comment:
        is_like_the_earlier = earlier.names and earlier.lines[0].is_comment
        return header if is_like_the_earlier and block.above[0].is_blank else Header()
    if len(block.above) == 1 and any(map(_starts_as_number, header.names)):
        raise _not_a_number(path, line.number, line.cell(numeric[0]))
    return header


def _starts_as_number(cell: str) -> bool:
    return cell.lstrip("+-.")[:1].isdigit()


def _tables(path: str, found: list[Block]) -> list[Table]:
    """Group the blocks into tables.

    A header or a title starts a new table. Blank lines and comments start none.
    """
    tables: list[Table] = []
    for block in found:
        earlier = tables[-1].header if tables else None
        header = _header(path, block, earlier)
        if earlier is None or header.names:
            tables.append(Table(path, header))
        elif not all(line.is_comment for line in block.text_above):
            tables.append(Table(path, earlier))
        tables[-1].blocks.append(block)
    return tables


def _check_commas(table: Table) -> None:
    """Raise InputError if it is unclear whether the commas in a table are decimal commas."""
    rows = table.rows
    separator = rows[0].separator
    numbers = [(row.number, row.cells[i]) for row in rows for i in row.numeric]
    with_comma = [(line, cell) for line, cell in numbers if "," in cell]
    has_points = any("." in cell for _, cell in numbers)
    may_be_thousands = separator != ";" and all(_THOUSANDS.fullmatch(c) for _, c in with_comma)
    if with_comma and (has_points or may_be_thousands):
        line, cell = with_comma[0]
        raise InputError(
            f"{table.path}:{line}: '{cell}' is ambiguous. Write decimal points, and no thousands "
            "separators."
        )
    width = _numeric(rows)[-1] + 1
    if table.header.names:
        lacks_names = width > len(table.header.names)
    else:
        lacks_names = len(_numeric(rows)) > 2 and not has_points
    if separator == "," and lacks_names:
        raise InputError(
            f"{table.path} has {width} columns, but names for fewer. If some commas are decimal "
            "commas, replace them by points. Otherwise name each column in a header."
        )


def _header_warnings(table: Table) -> list[str]:
    header = table.header
    if not header.names or header.lines[0] not in table.blocks[0].above:
        return []
    location = f"{table.path}:{header.lines[0].number}"
    width = _width(table.rows)
    if any(header.names[width:]):
        return [f"{location} has more names than its rows have cells. Check that they line up."]
    is_under_a_header = len(set(header.groups) - {""}) == width
    if is_under_a_header and any(map(is_number, header.names)):
        return [
            f"{location} is taken for the header. If it is a row, write its first cell in digits."
        ]
    return []


def _skipped_rows(tables: list[Table], below: list[Line]) -> list[int]:
    """Return the lines around the tables that look like rows."""

    def numbers_in(line: Line) -> int:
        is_sentence = line.separator == cells.SPACES and len(line.cells) > 2 * len(line.numeric)
        return 0 if line.is_comment or is_sentence else sum(map(_starts_as_number, line.cells))

    titles = [line for table in tables for block in table.blocks for line in table.titles(block)]
    found = [line.number for line in titles if numbers_in(line) > 1]
    return found + [line.number for line in below if numbers_in(line) and len(line.filled) > 1]


def unused_lines(path: str, lines: list[int], reason: str) -> str:
    subject = f"{'line' if len(lines) == 1 else 'lines'} {listed(lines)}"
    return f"{path}: {not_used(subject, len(lines))}: {reason}"


def read(path: str, *, numbers_as_names: bool) -> TableFile:
    """Read the tables of a text file.

    With `numbers_as_names`, a line such as `L,49,100` is a header, and else a row.
    """
    lines, has_guessed_encoding = cells.read(path)
    found, totals = blocks.find(path, lines, numbers_as_names)
    below = [] if found[-1].rows else found.pop().above
    tables = _tables(path, found)
    skipped = _skipped_rows(tables, below)
    # Lines such as `Points,201` make no table.
    full = [table for table in tables if any(len(row.numeric) > 1 for row in table.rows)]
    if not full:
        raise blocks.no_rows(path)
    for table in tables[tables.index(full[0]) :]:
        if table not in full:
            skipped += [row.number for row in table.rows]
    warnings = []
    for table in full:
        _check_commas(table)
        warnings += _header_warnings(table)
    if skipped:
        reason = (
            "there are numbers outside the table. If they are data, correct the row. Otherwise "
            "start the line with #."
        )
        warnings.append(unused_lines(path, sorted(skipped), reason))
    clauses = [not_used(f"{counted(totals, 'row')} of totals", totals)] if totals else []
    return TableFile(full, below, clauses, warnings, has_guessed_encoding)
