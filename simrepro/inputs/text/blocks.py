"""The second step in reading a table: which lines are rows, and which stand above or below them."""

from collections import Counter
from dataclasses import dataclass, field
from itertools import dropwhile, groupby, pairwise, takewhile
from math import isclose

from simrepro.errors import InputError
from simrepro.inputs.text.cells import Line, as_float, has_no_value, is_name, is_number

_TOTALS = {"total", "totals", "grand total", "subtotal", "sum", "mean", "average", "avg"}
_STATISTICS = {"median", "min", "max", "minimum", "maximum", "std", "stdev", "count"}


@dataclass(eq=False)
class Block:
    """Rows that follow each other without a gap."""

    above: list[Line] = field(default_factory=list)  # all since the rows of the block before
    rows: list[Line] = field(default_factory=list)

    @property
    def text_above(self) -> list[Line]:
        return [line for line in self.above if not line.is_blank]


def no_rows(path: str) -> InputError:
    return InputError(
        f"{path} holds no rows of two numbers or more. Save it as CSV, with a row for each state "
        "or point, and its numbers side by side."
    )


def _usual_columns(path: str, lines: list[Line]) -> tuple[int, ...]:
    """Return the columns in which the commonest kind of row has its numbers."""
    kinds = Counter(line.numeric for line in lines if len(line.numeric) > 1 and not line.is_comment)
    if not kinds:
        raise no_rows(path)
    return max(kinds, key=lambda columns: (kinds[columns], len(columns)))


def _is_row(line: Line, usual: tuple[int, ...], numbers_as_names: bool) -> bool:
    """Say whether a line is a row of data.

    A damaged row counts too, so that it gives an error and is not skipped.
    """
    if line.is_comment or line.is_blank:
        return False
    cells = [line.cell(column) for column in usual]
    if not line.numeric:
        return all(map(has_no_value, cells)) and any(map(str.isalpha, cells))  # NaN, NaN
    if numbers_as_names and not cells[0] and any(map(is_name, cells)):  # `,49,100,theirs`
        return False
    if not is_name(next(filter(None, cells), "")):
        return True
    # A name stands where the first number should. It is `L,49,100`, or else `off,-0.5,0`.
    has_the_others = len(line.numeric) > 1 and set(usual[1:]) <= set(line.numeric)
    return has_the_others and not numbers_as_names


def _is_title(line: Line, usual: tuple[int, ...], is_at_top: bool) -> bool:
    """Say whether a line is a title although it has numbers."""
    if len(line.cells) == 1:  # a year above all rows, or gnuplot's "49" above a curve
        return is_at_top or line.text.startswith('"')
    # The words and numbers of `Fig. 3 at 28 GHz` do not keep to the columns.
    has_stray_number = not set(line.numeric) <= set(usual)
    return is_at_top and has_stray_number and any(is_name(line.cell(i)) for i in usual)


def _names_pairs(line: Line, under: Line) -> bool:
    """Say whether a line names pairs of columns.

    WebPlotDigitizer writes such a line, as in `49,,100,` above `X,Y,X,Y`.
    """
    is_above_header = len(under.filled) >= 2 * len(line.filled) and not under.numeric
    return is_above_header and not under.is_comment and not any(line.cells[1::2])


def _has_numbers(line: Line) -> bool:
    return bool(line.numeric) and not line.is_comment


def _label(line: Line) -> str:
    """Return the first text among a line's numbers."""
    texts = [cell for cell in line.filled if not is_number(cell)] if _has_numbers(line) else []
    return texts[0].lower().rstrip(":") if texts else ""


def _is_bare_sum(run: list[Line]) -> bool:
    """Say whether the last row has no label and no first cell, and adds up the rows above."""
    *rows, last = run
    columns = last.numeric
    rows = [row for row in rows if set(columns) <= set(row.numeric)]
    if last.cell(0) or len(rows) < 2 or not all(row.cell(0) for row in rows):
        return False
    sums = [sum(as_float(row.cells[i]) for row in rows) for i in columns]
    return all(map(isclose, sums, [as_float(last.cells[i]) for i in columns]))


def _totals(lines: list[Line], first_column: int) -> set[int]:
    """Return the numbers of the lines that sum up the rows above them."""
    labels = Counter(map(_label, lines))

    def sums_up(line: Line) -> bool:
        # A curve may be called "mean" too, but then it has several rows, each with its x.
        is_curve = labels[_label(line)] > 1 and is_number(line.cell(first_column))
        return _label(line) in _TOTALS | _STATISTICS and not is_curve

    runs = [list(run) for has_numbers, run in groupby(lines, _has_numbers) if has_numbers]
    found: set[int] = set()
    for run in runs:
        last_rows = list(takewhile(sums_up, reversed(run)))[::-1]
        # A state may be called "max", so statistics count only under a total or a mean.
        totals = dropwhile(lambda line: _label(line) not in _TOTALS, last_rows)
        found.update(line.number for line in totals if line is not runs[0][0])
        if _is_bare_sum(run):
            found.add(run[-1].number)
    return found


def find(path: str, lines: list[Line], numbers_as_names: bool) -> tuple[list[Block], int]:
    """Return the blocks, of which the last may have no rows, and count the rows of totals."""
    usual = _usual_columns(path, lines)
    totals = _totals(lines, usual[0])
    names = {line.number for line, under in pairwise(lines) if _names_pairs(line, under)}
    blocks = [Block()]
    for line in lines:
        if line.number in totals:
            continue
        is_title = _is_title(line, usual, is_at_top=not blocks[0].rows)
        is_header = line.number in names
        if _is_row(line, usual, numbers_as_names) and not (is_title or is_header):
            blocks[-1].rows.append(line)
        elif blocks[-1].rows:
            blocks.append(Block(above=[line]))
        else:
            blocks[-1].above.append(line)
    return blocks, len(totals)
