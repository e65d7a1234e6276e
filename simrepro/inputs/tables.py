"""Small tables of numbers, as digitisers, simulators and spreadsheets save them."""

import csv
import math
import re
from dataclasses import dataclass

from simrepro.errors import InputError
from simrepro.files import decoded

MOST_BYTES = 5_000_000
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_COMMENT = re.compile(r"^(?!#[A-Z/0]+[!?]|#N/A)[#%!]+")  # but no spreadsheet's error
_NO_VALUE = ("", "nan", "na", "n/a", "#n/a", "-", "null", "none")


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":  # a unit in brackets belongs to the word before it
        return re.findall(r"\S+(?: +[(\[][^)\]]*[)\]])?", line)
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _share_of_numbers(cells: list[str]) -> float:
    count = sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)
    return count / sum(map(bool, cells)) if count > 1 else 0.0


@dataclass(frozen=True)
class NumberTable:
    path: str
    headers: list[list[str]]  # the rows above the numbers that have several cells
    rows: dict[int, list[str]]  # by line

    @property
    def numeric(self) -> list[int]:
        """The columns that hold a number."""
        cells = (pair for row in self.rows.values() for pair in enumerate(row))
        return sorted({i for i, cell in cells if _NUMBER.fullmatch(cell)})

    def heading(self, column: int, rows: slice = slice(-1, None)) -> str:
        return " ".join(
            cells[column] for cells in self.headers[rows] if column < len(cells)
        ).strip()

    def column(self, index: int) -> list[float]:
        """Return its numbers, with NaN for an empty cell."""
        numbers = []
        for line, cells in self.rows.items():
            cell = cells[index] if index < len(cells) else ""
            is_number = _NUMBER.fullmatch(cell) and math.isfinite(float(cell.replace(",", ".")))
            if not is_number and cell.lower() not in _NO_VALUE:
                raise InputError(
                    f"{self.path}:{line}: '{cell[:40]}' is not a number. Write digits alone, with "
                    "no unit or thousands separator, and remove what stands below the table."
                )
            numbers.append(float(cell.replace(",", ".")) if is_number else math.nan)
        return numbers


def _lines(path: str) -> list[str]:
    try:
        with open(path, "rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"{path}: {error.strerror}. A path starts at its config's folder."
        ) from None
    if len(data) > MOST_BYTES or data.startswith((b"PK", b"\xd0\xcf")):
        raise InputError(f"{path} is a workbook, or over {MOST_BYTES:,} bytes. Save a small CSV.")
    text = re.sub("[−–]", "-", re.sub("[\0\x1a\ufeff]", "", decoded(data)[0])).replace("\xa0", " ")
    return [line[:100_000] for line in text.splitlines()]


def _check_commas(table: NumberTable, delimiter: str) -> None:
    """A comma in a number is a decimal one. Refuse a table in which it may not be."""
    cells = [(line, c) for line, row in table.rows.items() for c in row if _NUMBER.fullmatch(c)]
    commas = [(line, cell) for line, cell in cells if "," in cell]
    has_points = any("." in cell for _, cell in cells)
    are_grouped = delimiter != ";" and all(_GROUPED.fullmatch(cell) for _, cell in commas)
    if commas and (has_points or are_grouped):
        line, cell = commas[0]
        raise InputError(f"{table.path}:{line}: '{cell}' is ambiguous. Write decimal points alone.")
    width = table.numeric[-1] + 1
    named = len(table.headers[-1]) if table.headers else width if has_points else 2
    if delimiter == "," and width > named:
        raise InputError(
            f"{table.path} has {width} columns, but names for fewer. If some commas are "
            "decimal commas, write points; else name each column in a header."
        )


def read(path: str) -> NumberTable:
    lines = _lines(path)
    delimiter = max(
        "\t;|, ", key=lambda d: sum(_share_of_numbers(_cells(t, d)) for t in lines[-200:])
    )
    rows = {i: _cells(_COMMENT.sub("", line), delimiter) for i, line in enumerate(lines, start=1)}
    data = [i for i in rows if not _COMMENT.match(lines[i - 1]) and any(rows[i])]
    if not (last := next((rows[i] for i in data[::-1] if _share_of_numbers(rows[i])), None)):
        raise InputError(f"{path} holds no rows of two numbers or more. Save it as CSV.")

    def is_data(cells: list[str]) -> bool:
        """A header may hold numbers as names, but starts with a word. A damaged row does not."""
        under = [a for a, b in zip(cells, last, strict=False) if _NUMBER.fullmatch(b) and a]
        is_word = under and not re.search(r"\d|^#|^-?inf", under[0].lower())
        is_named = is_word and under[0].lower() not in _NO_VALUE
        return len(cells) > 1 and any(map(_NUMBER.fullmatch, under)) and not is_named

    first = next(i for i in data if is_data(rows[i]))
    headers = [cells for i, cells in rows.items() if i < first and len(cells) > 1 and any(cells)]
    table = NumberTable(path, headers, {i: rows[i] for i in data if i >= first})
    _check_commas(table, delimiter)
    return table
