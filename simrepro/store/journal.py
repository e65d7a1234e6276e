"""Appending to a CSV file such that a crash at any moment loses at most the row being written."""

import os
import shutil
import tempfile
import time
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from io import FileIO
from pathlib import Path

from simrepro.files import csv_bytes, held_open, naming, replacing, unguarded, write_csv
from simrepro.store.csv_reader import CsvReader, is_blank, with_point
from simrepro.values.parameters import Value
from simrepro.values.readers import normalise

SYNC_SECONDS = 5  # at most this much work is lost to a power cut
BLOCK_BYTES = 2**16

BackUp = Callable[[Path, str], None]  # takes a file, and why it is displaced


def _unsaved(path: Path) -> Path:
    return path.with_name(f"{path.name}.unsaved")


def latest(path: Path) -> Path:
    """Return the file whose rows the next run will take for this one's."""
    return _unsaved(path) if _unsaved(path).exists() else path


def _take_unsaved(path: Path, back_up: BackUp) -> None:
    """Restore the file from its unsaved rows. If that is refused, they wait for the next run."""
    if _unsaved(path).exists():
        back_up(
            path, f"Something else changed {path} during a run, so the run's rows are put back."
        )
        with held_open(path):
            _unsaved(path).replace(path)


def _is_ours(path: Path, header: Sequence[str]) -> bool:
    """Say whether the file starts as we would write it. A spreadsheet's may not."""
    with path.open("rb") as file:
        first_line = file.readline().replace(b"\r\n", b"\n")  # git may have changed the line ends
    return first_line == csv_bytes([header])


def _cut_torn_row(path: Path) -> None:
    with path.open("rb+") as file:
        size = file.seek(0, os.SEEK_END)
        end = size
        while end > 0:  # backwards in blocks, to the last line break
            start = file.seek(max(0, end - BLOCK_BYTES))
            newline = file.read(end - start).rfind(b"\n")
            if newline >= 0:
                end = start + newline + 1
                break
            end = start
        if end < size:
            file.truncate(end)


def _merged(old: Sequence[str], new: Sequence[str]) -> list[str]:
    """Return the old columns, and each new one behind the column that it follows in `new`."""
    merged = [column for column in old if column]
    for before, column in zip(["job", *new], new, strict=False):
        if column not in merged:
            merged.insert(merged.index(before) + 1, column)
    return merged


def scheme_of(row: Mapping[str, str]) -> str:
    """Return a row's scheme by its normalised name, without the quote that guards a formula."""
    return normalise(unguarded(row["scheme"]))


def repair(
    path: Path,
    columns: Sequence[str],
    *,
    fill: Callable[[dict[str, str], str], Value],
    without: Collection[str],
    back_up: BackUp,
    emptied: Collection[str] = (),
) -> list[str]:
    """Make `path` ready for appending rows with `columns`, and return its header.

    Args:
        fill: gives an old row's value in a new column.
        without: the normalised names of the schemes whose rows are removed.
        back_up: is called before any rewrite that loses something.
        emptied: the columns whose cells are removed.
    """
    _take_unsaved(path, back_up)
    if is_blank(path):
        write_csv(path, columns, [])
        return list(columns)
    with CsvReader(path, ["job", "scheme"], columns) as reader:
        old = reader.columns
    header = _merged(old, columns)
    is_ours = _is_ours(path, old)
    loses_cells = bool(without) or any(column in old for column in emptied)
    if is_ours:
        with held_open(path):
            _cut_torn_row(path)
        if header == old and not loses_cells:
            return header
    if loses_cells or not is_ours:
        back_up(path, "")

    def rows() -> Iterator[list[Value]]:
        with CsvReader(path, []) as reader:
            for cells in reader:
                plain = cells if is_ours else map(with_point, cells)
                row = dict(zip(old, plain, strict=False))
                row |= dict.fromkeys(emptied, "")
                if scheme_of(row) not in without:
                    yield [row[column] if column in row else fill(row, column) for column in header]

    write_csv(path, header, rows())
    return header


def _write_all(file: FileIO, data: bytes) -> None:
    while data:  # a full disk first takes part of a write, and then refuses the rest
        written = file.write(data)
        data = data[written:]


class Journal:
    """A CSV file that is open for appending.

    It keeps a private copy, from which it restores the file if another program changes that.
    """

    def __init__(
        self, path: Path, header: Sequence[str], check_lock: Callable[[], None], back_up: BackUp
    ) -> None:
        self.path = path
        self.header = header
        self.check_lock = check_lock
        self.back_up = back_up
        self.copy = tempfile.TemporaryFile(dir=path.parent, buffering=0)  # noqa: SIM115
        with path.open("rb") as file, naming(path):
            shutil.copyfileobj(file, self.copy)
        self._open()

    def _open(self) -> None:
        with held_open(self.path):
            self.file = self.path.open("ab", buffering=0)
        self.synced = time.monotonic()
        self.is_between_rows = True

    def _is_untouched(self) -> bool:
        try:
            there = self.path.stat()
        except FileNotFoundError:
            return False
        is_same_file = os.path.samestat(there, os.fstat(self.file.fileno()))
        return is_same_file and there.st_size == self.copy.tell()

    def _restore(self) -> None:
        self.file.close()
        self.copy.seek(0)
        with replacing(_unsaved(self.path)) as file:
            shutil.copyfileobj(self.copy, file)
        _take_unsaved(self.path, self.back_up)
        self._open()

    def append(self, rows: Iterable[Mapping[str, Value]]) -> None:
        data = csv_bytes([row.get(column, "") for column in self.header] for row in rows)
        self.is_between_rows = False  # until both have the row, `close` cannot compare them
        self.check_lock()
        is_untouched = self._is_untouched()
        with naming(self.path):
            if is_untouched:
                _write_all(self.file, data)
            _write_all(self.copy, data)
            if time.monotonic() - self.synced > SYNC_SECONDS:
                os.fsync(self.file.fileno())
                self.synced = time.monotonic()
        if not is_untouched:
            self._restore()
        self.is_between_rows = True

    def close(self) -> None:
        with closing(self.copy):
            if self.is_between_rows and not (self._is_untouched() and self._has_our_content()):
                self.check_lock()
                self._restore()
            self.file.close()

    def _has_our_content(self) -> bool:
        self.copy.seek(0)
        with self.path.open("rb") as file:
            while block := self.copy.read(BLOCK_BYTES):
                if file.read(len(block)) != block:
                    return False
        return True
