"""Standard output and error, which may be a file, a pipe, or a terminal that has been closed."""

import io
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, TextIO, cast


def _attempt(stream: TextIO, method: Callable[..., Any], *text: str) -> int:
    """Call the stream's `write` or `flush`. If that fails, the stream leads nowhere from now on."""
    try:
        method(*text)
    except OSError:
        # Text that stayed in the buffer would fail again, and at last spoil the exit code.
        with suppress(OSError), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
    return sum(map(len, text))


@dataclass(unsafe_hash=True)  # tqdm compares streams, to see which bars a message must clear
class _Optional:
    """A stream that drops what it cannot write."""

    stream: TextIO

    def __getattr__(self, name: str) -> Any:
        found = getattr(self.stream, name)
        return partial(_attempt, self.stream, found) if name in ("write", "flush") else found


def optional(stream: TextIO | None) -> TextIO:
    """Return a stream that drops what it cannot write. Python has None for a missing one."""
    if stream is None or getattr(stream, "closed", False):
        stream = io.StringIO()
    return cast(TextIO, _Optional(stream))


def open_missing_streams() -> None:
    """Give a process that was started without streams some that lead nowhere, for its workers."""
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            nowhere = os.open(os.devnull, os.O_RDWR)  # takes the lowest free number: its own
            os.set_inheritable(nowhere, True)
            setattr(sys, name, os.fdopen(nowhere, mode, encoding="utf-8"))


def make_output_optional() -> None:
    """Let all code in this process, a user's too, drop what it cannot print."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # in place, since others may hold it already
            vars(stream).update(write=optional(stream).write, flush=optional(stream).flush)


def use_utf8() -> None:
    """Write UTF-8 to files and pipes. Windows would use its code page, which has no θ."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
