"""Hashing the file or the folder that an option of a user's scheme names."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

_HEAD_BYTES = 8000  # git takes a file for text if these hold no zero
_OF_THE_SYSTEM = {"__pycache__", ".DS_Store", "Thumbs.db", "desktop.ini"}


class Content(NamedTuple):
    exact: str  # which job ids hold
    portable: str  # the same for any line ends, and without what a system leaves in a folder


def _of_file(path: Path) -> tuple[bytes, bytes]:
    """Return a file's hash as it is, and with line feeds for its line ends."""
    with path.open("rb") as file:
        exact = hashlib.file_digest(file, "sha256").digest()
        file.seek(0)
        if b"\0" in file.read(_HEAD_BYTES):
            return exact, exact
        file.seek(0)
        portable = hashlib.sha256()
        for line in file:
            portable.update(line.replace(b"\r\n", b"\n"))
    return exact, portable.digest()


def _files(path: Path, passed: tuple[Path, ...] = ()) -> Iterator[Path]:
    """Yield a file, or those in a folder. Follow each link that does not lead back up."""
    if os.path.isfile(path):
        yield path
        return
    real = Path(os.path.realpath(path))
    if any(folder.is_relative_to(real) for folder in passed):
        return
    with suppress(OSError):  # it is missing, or cannot be listed
        for name in sorted(os.listdir(path)):  # as text, since Windows would ignore case
            yield from _files(path / name, (*passed, real))


def content_of(path: Path) -> Content:
    """Hash a file, or the files in a folder. Of a missing one, its name counts."""
    exact = hashlib.sha256(b"" if path.exists() else os.fsencode(path))
    portable = exact.copy()
    for member in _files(path):
        relative = member.relative_to(path)
        name = os.fsencode(relative.as_posix())
        as_it_is, with_line_feeds = _of_file(member)
        exact.update(name + as_it_is)
        if _OF_THE_SYSTEM.isdisjoint(relative.parts):
            portable.update(name + with_line_feeds)
    return Content(exact.hexdigest(), portable.hexdigest())
