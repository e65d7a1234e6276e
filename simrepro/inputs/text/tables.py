"""Small tables of numbers, as digitisers, simulators and spreadsheets save them.

A file is read in three steps: `cells` splits its lines, `blocks` finds the rows among them, and
`headers` names the columns. What the columns mean is left to the readers of atoms and of curves.
"""

import math
import re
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
    path: str
    name: str
    cells: list[str]
    lines: list[int]  # where each cell stands in the file
    unit: str = ""  # from a units row
    group: str = ""  # from a row above the names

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


@dataclass(eq=False)
class Table:
    """The rows under one header. Blank lines and comments may part them into several blocks."""

    path: str
    header: Header | None
    blocks: list[Block] = field(default_factory=list)

    @property
    def rows(self) -> list[Line]:
        return [row for block in self.blocks for row in block.rows]

    def columns(self) -> list[Column]:
        def at(texts: list[str], i: int) -> str:
            return texts[i] if i < len(texts) else ""

        rows = self.rows
        lines = [row.number for row in rows]
        names = self.header.names if self.header else []
        units = self.header.units if self.header else []
        groups = self.header.groups if self.header else []
        columns = []
        for i in range(_width(rows)):
            texts = [row.cell(i) for row in rows]
            columns.append(
                Column(self.path, at(names, i), texts, lines, at(units, i), at(groups, i))
            )
        return columns

    def title(self, block: Block) -> str:
        """Return the last text above one of its blocks that is neither its names nor its units."""
        named = self.header.lines if self.header else []
        titles = [line for line in block.above if not line.is_blank and line not in named]
        if not titles:
            return ""
        last = titles[-1]
        return last.filled[0] if len(last.filled) == 1 else last.text.strip()


@dataclass(frozen=True)
class TableFile:
    tables: list[Table]
    clauses: list[str]  # for the line that says what was read
    warnings: list[str]
    has_guessed_encoding: bool


def _not_a_number(path: str, line: int, cell: str) -> InputError:
    return InputError(
        f"{path}:{line}: '{cell[:40]}' is not a number. Write digits alone, with no unit or "
        "thousands separator, or make the line a comment with #."
    )


def _width(rows: list[Line]) -> int:
    return max(len(row.cells) for row in rows)


def _numeric(rows: list[Line]) -> list[int]:
    return sorted({column for row in rows for column in row.numeric})


def _own_header(path: str, block: Block, before: Table | None) -> Header | None:
    """Return a block's header. Within a table, neither a remark nor a damaged row is one."""
    numeric = _numeric(block.rows)
    header = headers.find(block.above, numeric, _width(block.rows)) if numeric else None
    if header is None or before is None:
        return header
    earlier = before.header.names if before.header else []
    repeats_a_name = any(name in earlier for name in header.names if is_name(name))
    if repeats_a_name:
        return header
    if header.line.is_comment:
        is_like_the_earlier = before.header is not None and before.header.line.is_comment
        return header if is_like_the_earlier and block.above[0].is_blank else None
    if len(block.above) == 1 and any(map(_starts_as_number, header.names)):
        raise _not_a_number(path, header.line.number, header.line.cell(numeric[0]))
    return header


def _starts_as_number(cell: str) -> bool:
    return cell.lstrip("+-.")[:1].isdigit()


def _tables(path: str, found: list[Block]) -> list[Table]:
    """A header or a title starts a new table. Blank lines and comments start none."""
    tables: list[Table] = []
    for block in found:
        before = tables[-1] if tables else None
        header = _own_header(path, block, before)
        has_title = any(not line.is_blank and not line.is_comment for line in block.above)
        if before is None or header or has_title:
            tables.append(Table(path, header or (before.header if before else None)))
        tables[-1].blocks.append(block)
    return tables


def _check_commas(table: Table) -> None:
    """A comma in a number is a decimal one. Refuse a table in which it may not be."""
    rows = table.rows
    separator = rows[0].separator
    numbers = [(row.number, row.cells[i]) for row in rows for i in row.numeric]
    with_comma = [(line, cell) for line, cell in numbers if "," in cell]
    has_points = any("." in cell for _, cell in numbers)
    may_be_thousands = separator != ";" and all(_THOUSANDS.fullmatch(c) for _, c in with_comma)
    if with_comma and (has_points or may_be_thousands):
        line, cell = with_comma[0]
        raise InputError(f"{table.path}:{line}: '{cell}' is ambiguous. Write decimal points alone.")
    width = _numeric(rows)[-1] + 1
    if table.header:
        lacks_names = width > len(table.header.names)
    else:
        lacks_names = len(_numeric(rows)) > 2 and not has_points
    if separator == "," and lacks_names:
        raise InputError(
            f"{table.path} has {width} columns, but names for fewer. If some commas are "
            "decimal commas, write points; else name each column in a header."
        )


def _doubts_of_header(table: Table) -> list[str]:
    header = table.header
    if header is None or header.line not in table.blocks[0].above:
        return []
    place = f"{table.path}:{header.line.number}"
    width = _width(table.rows)
    if any(header.names[width:]):
        return [f"{place} has more names than its rows have cells. Check that they line up."]
    is_under_a_header = len(set(header.groups) - {""}) == width
    if is_under_a_header and any(map(is_number, header.names)):
        return [f"{place} is taken for the header. If it is a row, write its first cell in digits."]
    return []


def _lines_passed_over(tables: list[Table], below: list[Line]) -> list[int]:
    """Return the lines around the tables that look like rows."""

    def numbers_in(line: Line) -> int:
        is_sentence = line.separator == cells.SPACES and len(line.cells) > 2 * len(line.numeric)
        return 0 if line.is_comment or is_sentence else sum(map(_starts_as_number, line.cells))

    found = []
    for table in tables:
        named = table.header.lines if table.header else []
        above = [line for block in table.blocks for line in block.above if line not in named]
        found += [line.number for line in above if numbers_in(line) > 1]
    return found + [line.number for line in below if numbers_in(line) and len(line.filled) > 1]


def unused_lines(path: str, lines: list[int], reason: str) -> str:
    subject = f"{'line' if len(lines) == 1 else 'lines'} {listed(lines)}"
    return f"{path}: {not_used(subject, len(lines))}: {reason}"


def read(path: str, *, numbers_as_names: bool) -> TableFile:
    """With `numbers_as_names`, a line such as `L,49,100` is a header, and else a row."""
    lines, has_guessed_encoding = cells.read(path)
    found = blocks.find(path, lines, numbers_as_names)
    tables = _tables(path, found.blocks)
    passed_over = _lines_passed_over(tables, found.below)
    # Lines such as `Points,201` make no table.
    full = [table for table in tables if any(len(row.numeric) > 1 for row in table.rows)]
    if not full:
        raise InputError(f"{path} holds no rows of two numbers or more. Save it as CSV.")
    for table in tables[tables.index(full[0]) :]:
        if table not in full:
            passed_over += [row.number for row in table.rows]
    warnings = []
    for table in full:
        _check_commas(table)
        warnings += _doubts_of_header(table)
    if passed_over:
        reason = "numbers stand there, outside the table. Mend a row, or start a remark with #."
        warnings.append(unused_lines(path, sorted(passed_over), reason))
    totals = len(found.totals)
    clauses = [not_used(f"{counted(totals, 'row')} of totals", totals)] if totals else []
    return TableFile(full, clauses, warnings, has_guessed_encoding)
