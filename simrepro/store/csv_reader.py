"""Reading our CSV files, also after a crash tore one or a spreadsheet saved it again."""

import csv
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

from simrepro.errors import InputError
from simrepro.files import marked_encoding, unguarded

_DELIMITERS = ",;\t|"
_TITLE_LINES = 20  # how far down the header may stand
_GROUPED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_DECIMAL_COMMA = re.compile(r"[+-]?\d*,\d+(e[+-]?\d+)?", re.IGNORECASE)


def is_blank(path: Path) -> bool:
    """Say whether there is nothing to read: no file, or an empty one."""
    return not path.exists() or path.stat().st_size == 0


def _heading(cell: str, known: Sequence[str]) -> str:
    """Undo a spreadsheet's tidying. A SCHEME.OPTION is the user's text, and stays as it is."""
    if "." in cell:
        return unguarded(cell.strip())
    name = re.sub(r"[\s-]", "_", cell.strip())
    alike = [column for column in known if column.lower() == name.lower()]
    return name if name in alike else next(iter(alike), name.lower())


class CsvReader:
    """An open CSV file. Iterating gives each row's cells, in the order of `columns`."""

    def __init__(self, path: Path, required: Sequence[str], known: Sequence[str] = ()) -> None:
        self.path, self.known = path, known
        with path.open("rb") as file:
            encoding = marked_encoding(file.read(4))
        # Trials are found by their ids, which are ASCII, so a code page can do no harm.
        self.file = path.open(encoding=encoding, errors="replace", newline="")
        self.line = 0
        self.ended_line = True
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
        for text in islice(self._lines(), _TITLE_LINES):
            for delimiter in _DELIMITERS:
                cells = next(
                    csv.reader([text[:100_000]], delimiter=delimiter, skipinitialspace=True)
                )
                if "job" in (columns := [_heading(cell, self.known) for cell in cells]):
                    return delimiter, columns
        raise self.error("found no CSV header with the column 'job'")

    def __iter__(self) -> Iterator[list[str]]:
        width = max(i for i, column in enumerate(self.columns) if column) + 1
        try:
            for cells in csv.reader(self._lines(), delimiter=self.delimiter, skipinitialspace=True):
                if len(cells) < width and not self.ended_line:
                    return  # a crash tore the last row
                if not "".join(cells).strip():
                    continue
                if len(cells) < width or any(map(str.strip, cells[len(self.columns) :])):
                    raise self.error(f"has {len(cells)} cells where the header has {width}")
                yield cells
        except csv.Error as error:
            if self.ended_line:
                raise self.error(f"is not CSV ({error})") from None

    def number(self, cell: str, column: str) -> float:
        try:
            value = float(cell)
        except ValueError:
            value = float(plain) if (plain := with_point(cell)) != cell else math.nan
        if not 0 <= value < 1e15:  # a decimal point read as a thousands separator lands beyond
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
        if not cell.isdigit() and _GROUPED.fullmatch(cell.strip()):
            raise self.error(f"{column} is {cell!r}, which may have a thousands separator")
        return self.number(cell, column)


def with_point(cell: str) -> str:
    """Return a number with a decimal comma as one with a point, and any other cell as it is."""
    return cell.strip().replace(",", ".") if _DECIMAL_COMMA.fullmatch(cell.strip()) else cell
