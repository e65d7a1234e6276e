"""Appending to a CSV file such that a crash at any moment loses at most the row being written."""

import os
import time
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from simrepro.files import csv_bytes, unguarded, write_csv
from simrepro.store.sheet import Sheet, is_blank, with_point
from simrepro.values.parameters import Value
from simrepro.values.readers import fold

SYNC_SECONDS = 5  # at most this much work is lost to a power cut


def _is_ours(path: Path, header: Sequence[str]) -> bool:
    """Say whether the file starts as we would write it. A spreadsheet's may not."""
    with path.open("rb") as file:
        return file.readline() == csv_bytes([header])


def _cut_torn_row(path: Path) -> None:
    with path.open("rb+") as file:
        end = size = file.seek(0, os.SEEK_END)
        while end > 0:
            start = file.seek(max(0, end - 65536))
            if (newline := file.read(end - start).rfind(b"\n")) >= 0:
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
    """Return a row's scheme by its folded name, without the quote that guards a formula."""
    return fold(unguarded(row["scheme"]))


def repair(
    path: Path,
    columns: Sequence[str],
    *,
    fill: Callable[[dict[str, str], str], Value],
    without: Collection[str],
    back_up: Callable[[Path], None],
) -> list[str]:
    """Make `path` ready for appending rows with `columns`, and return its header.

    `fill` gives an old row's value in a new column. Trials of the schemes in `without`, by their
    folded names, are removed.
    `back_up` is called before any rewrite that changes more than the columns.
    """
    if is_blank(path):
        write_csv(path, columns, [])
        return list(columns)
    with Sheet(path, ["job", "scheme"]) as sheet:
        old = sheet.columns
    ours, header = _is_ours(path, old), _merged(old, columns)
    if ours:
        _cut_torn_row(path)
        if header == old and not without:
            return header
    if without or not ours:
        back_up(path)

    def rows() -> Iterator[list[Value]]:
        with Sheet(path, []) as sheet:
            for cells in sheet:
                row = dict(zip(old, cells if ours else map(with_point, cells), strict=False))
                if scheme_of(row) not in without:
                    yield [row[column] if column in row else fill(row, column) for column in header]

    write_csv(path, header, rows())
    return header


class Journal:
    def __init__(self, path: Path, header: Sequence[str]) -> None:
        self.path, self.header = path, header
        self.file = path.open("ab", buffering=0)
        self.synced = time.monotonic()

    def append(self, rows: Iterable[Mapping[str, Value]]) -> None:
        data = csv_bytes([row.get(column, "") for column in self.header] for row in rows)
        try:
            while data:  # a full disk first takes part of a write, and then refuses the rest
                data = data[self.file.write(data) :]
            if time.monotonic() - self.synced > SYNC_SECONDS:
                os.fsync(self.file.fileno())
                self.synced = time.monotonic()
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self.path)) from error

    def close(self) -> None:
        self.file.close()
