"""Reading our CSV files, also after a crash tore one or a spreadsheet saved it again."""

import csv
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

from simrepro.errors import InputError, counted
from simrepro.files import marked_encoding, unguarded

_DELIMITERS = ",;\t|"
_TITLE_LINES = 20  # how far down the header may stand
_HEADER_LETTERS = 100_000  # the csv module refuses a cell of over 131,072
_LARGEST_NUMBER = 1e15  # a decimal point that was read as a thousands separator lands beyond
_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")  # as in 1,234 or 1.234
_DECIMAL_COMMA = re.compile(r"[+-]?\d*,\d+(e[+-]?\d+)?", re.IGNORECASE)  # as in -1,5e-3


def is_blank(path: Path) -> bool:
    """Say whether there is nothing to read: no file, or an empty one."""
    return not path.exists() or path.stat().st_size == 0


def _heading(cell: str, known: Sequence[str]) -> str:
    """Return the column that a header's cell names, also if it was retyped as in "ASR bits"."""
    if "." in cell:  # a SCHEME.OPTION is the user's text, and stays as it is
        return unguarded(cell.strip())
    name = re.sub(r"[\s-]", "_", cell.strip())
    alike = [column for column in known if column.lower() == name.lower()]
    if name in alike:
        return name
    return alike[0] if alike else name.lower()


class CsvReader:
    """An open CSV file. Iterating gives each row's cells, in the order of `columns`."""

    def __init__(self, path: Path, required: Sequence[str], known: Sequence[str] = ()) -> None:
        """`known` gives the spelling of columns whose names hold capitals."""
        self.path = path
        self.known = known
        with path.open("rb") as file:
            encoding = marked_encoding(file.read(4))
        # Trials are found by their ids, which are ASCII, so a code page can do no harm.
        self.file = path.open(encoding=encoding, errors="replace", newline="")
        self.line = 0  # the number of the last line read
        self.ended_line = True  # whether that line has its line break
        try:
            self.delimiter, self.columns = self._find_header()
            for column in required:
                if self.columns.count(column) != 1:
                    raise self.error(f"needs exactly one column '{column}'")
        except InputError:
            self.file.close()
            raise

    def __enter__(self) -> "CsvReader":
        return self

    def __exit__(self, *_: object) -> None:
        self.file.close()

    def error(self, cause: str) -> InputError:
        return InputError(
            f"{self.path}:{self.line}: {cause}. Undo the edit, or delete the damaged rows or the "
            "file and run again: only what is missing is solved."
        )

    def _lines(self) -> Iterator[str]:
        for text in self.file:
            self.line += 1
            self.ended_line = text.endswith(("\n", "\r"))
            yield text

    def _find_header(self) -> tuple[str, list[str]]:
        """Read up to the header, and return its delimiter and its columns."""
        for text in islice(self._lines(), _TITLE_LINES):
            line = text[:_HEADER_LETTERS]
            for delimiter in _DELIMITERS:
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
                columns = [_heading(cell, self.known) for cell in cells]
                if "job" in columns:
                    return delimiter, columns
        raise self.error("found no CSV header with the column 'job'")

    def __iter__(self) -> Iterator[list[str]]:
        # A spreadsheet may add empty columns at the right, which a row need not have.
        width = max(i for i, column in enumerate(self.columns) if column) + 1
        try:
            for cells in csv.reader(self._lines(), delimiter=self.delimiter, skipinitialspace=True):
                is_short = len(cells) < width
                if is_short and not self.ended_line:
                    return  # a crash tore the last row
                if not "".join(cells).strip():
                    continue
                is_long = any(cell.strip() for cell in cells[len(self.columns) :])
                if is_short or is_long:
                    found = counted(len(cells), "cell")
                    raise self.error(f"has {found} where the header has {width}")
                yield cells
        except csv.Error as error:
            if self.ended_line:
                raise self.error(f"is not CSV ({error})") from None

    def number(self, cell: str, column: str) -> float:
        """Read a finite number that is not negative."""
        try:
            value = float(cell)
        except ValueError:
            retyped = with_point(cell)
            value = float(retyped) if retyped != cell else math.nan
        if not 0 <= value < _LARGEST_NUMBER:
            raise self.error(f"{column} is {cell!r}, which is not a plain number in its range")
        return value

    def optional(self, cell: str, column: str) -> float:
        """Read any number, or NaN for an empty cell."""
        try:
            return float(cell or "nan")
        except ValueError:
            with suppress(ValueError):
                return float(with_point(cell).strip() or "nan")
        raise self.error(f"{column} is {cell!r}, which is not a plain number")

    def count(self, cell: str, column: str) -> float:
        """Like `number`, but refuse 1.234, since a count has no decimals."""
        if not cell.isdigit() and _THOUSANDS.fullmatch(cell.strip()):
            raise self.error(f"{column} is {cell!r}, which may have a thousands separator")
        return self.number(cell, column)


def with_point(cell: str) -> str:
    """Return a number with a decimal comma as one with a point, and any other cell as it is."""
    return cell.strip().replace(",", ".") if _DECIMAL_COMMA.fullmatch(cell.strip()) else cell
