"""Reading text as people save it, and writing files so that a crash never leaves half of one."""

import codecs
import csv
import errno
import io
import json
import os
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from simrepro.errors import RunError

PART = ".simrepro-part"  # ends the name of a file that is still being written
_FORMULA_STARTS = ("=", "+", "-", "@")  # a spreadsheet runs a cell that starts with one of these
_BRIEFLY_OPEN_SECONDS = 1.0

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def marked_encoding(head: bytes) -> str:
    """Return the encoding that a file's first bytes show, and UTF-8 where they show none."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero that is half of each of the first two letters.
    if head[1:4:2] == b"\0\0" and head[0]:
        return "utf-16-le"
    if head[0:3:2] == b"\0\0" and head[1]:
        return "utf-16-be"
    return "utf-8"


def decoded(data: bytes) -> tuple[str, bool]:
    """Return a file's text, and whether a Windows code page had to be guessed for it."""
    try:
        return data.decode(marked_encoding(data[:4])), False
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace"), True


def is_read_only(error: OSError) -> bool:
    return error.errno in (errno.EACCES, errno.EPERM, errno.EROFS)


@contextmanager
def held_open(path: Path) -> Iterator[None]:
    """Explain a PermissionError: Windows refuses to change a file that a program has open."""
    try:
        yield
    except PermissionError:
        raise RunError(
            f"{path} cannot be changed. If Excel, a PDF viewer or the like has it open, close it "
            "there and run the same command again. No finished job is lost."
        ) from None


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Add `path` to an OSError, since a failed write does not say which file it was."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error


def _replace(part: Path, path: Path) -> None:
    """Rename a file, with retries: on Windows, a virus scanner holds each new file open briefly."""
    deadline = time.monotonic() + _BRIEFLY_OPEN_SECONDS
    while time.monotonic() < deadline:
        with suppress(PermissionError):
            part.replace(path)
            return
        time.sleep(0.02)
    part.replace(path)


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """Write to a neighbour of `path`, which takes its place once it is complete."""
    part = path.with_name(f".{path.name}.{os.urandom(4).hex()}{PART}")
    try:
        with naming(path), part.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with naming(path), held_open(path):
            _replace(part, path)
    finally:
        with suppress(OSError):  # a read-only mount refuses even where there is no such file
            part.unlink()


def write_text(path: Path, text: str) -> None:
    with replacing(path) as file:
        file.write(text.encode())


def _cell(value: Any) -> Any:
    """Return a value as it is written to a CSV file."""
    if isinstance(value, str) and value.startswith(_FORMULA_STARTS):
        try:
            float(value)
        except ValueError:
            return "'" + value  # a spreadsheet would run it as a formula
    if isinstance(value, tuple):
        return json.dumps(value, ensure_ascii=False)
    is_nan = value != value  # which stands for a value that is not known
    return "" if is_nan else value


def unguarded(cell: str) -> str:
    """Return the text that was written, without the quote that keeps it from being a formula."""
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_FORMULA_STARTS) else cell


def csv_bytes(rows: Iterable[Iterable[Any]]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows(map(_cell, row) for row in rows)
    return text.getvalue().encode()


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    with replacing(path) as file:
        file.write(csv_bytes([header]))
        for row in rows:
            file.write(csv_bytes([row]))
