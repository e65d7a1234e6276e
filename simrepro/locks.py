"""A lock file that names its owner, and that works on file systems without flock.

Where flock works, it decides between processes of one machine. Elsewhere the owner's note does: a
process of this machine is looked up, and one of another machine shows that it lives by rewriting
its note. No clocks are compared.
"""

import json
import os
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import IO, Any

from simrepro.errors import Tell

BEAT_SECONDS = 2.0
SILENCE_SECONDS = 20.0  # after which another machine's process counts as dead
_NOTE_BYTES = 400


class Held(Exception):
    """Somebody else has the lock. The text names its file and its owner."""

    def __init__(self, path: Path) -> None:
        super().__init__(_describe(path))


def _read(path: Path) -> dict[str, Any]:
    """Return the owner's note; none for a free lock. Opening anew gets past NFS's caches."""
    with suppress(OSError, ValueError):
        note = json.loads(path.read_bytes())
        if isinstance(note, dict) and isinstance(note.get("pid"), int) and "host" in note:
            return note
    return {}


def _describe(path: Path) -> str:
    note = _read(path)
    owner = f"process {note['pid']} on {note['host']}" if note else "a process that left no name"
    return f"{path} is held by {owner}"


def _flock(file: IO[bytes], path: Path) -> bool:
    """Take the system's lock, and say whether this file system has one."""
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        fcntl.flock(file.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise Held(path) from None
    except OSError:  # ENOSYS, ENOLCK or EOPNOTSUPP
        return False
    return True


def _is_running(note: dict[str, Any]) -> bool:
    import psutil

    try:
        process = psutil.Process(note["pid"])
        reused_number = process.create_time() > note.get("since", 0) + 1
        return process.status() != psutil.STATUS_ZOMBIE and not reused_number
    except (psutil.Error, ValueError):
        return False


def _still_beats(path: Path, note: dict[str, Any], say: Tell) -> bool:
    say(f"{_describe(path)}. Watching for up to {SILENCE_SECONDS:g} s whether it still runs.")
    deadline = time.monotonic() + SILENCE_SECONDS
    while (now := _read(path)) == note and time.monotonic() < deadline:
        time.sleep(BEAT_SECONDS / 10)
    return bool(now) and now != note


def _write(file: IO[bytes], note: dict[str, Any]) -> None:
    with suppress(OSError):  # a full disk is reported by the write that matters
        file.seek(0)
        file.write(json.dumps(note).encode().ljust(_NOTE_BYTES))
        os.fsync(file.fileno())


@contextmanager
def _beating(file: IO[bytes], owner: dict[str, Any]) -> Iterator[None]:
    """Keep rewriting the note, and clear it in the end."""
    released, beats = threading.Event(), count()

    def beat() -> None:
        while not released.wait(BEAT_SECONDS):
            _write(file, owner | {"beat": next(beats)})

    thread = threading.Thread(target=beat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        released.set()
        thread.join()
        file.truncate(0)


@contextmanager
def locked(path: Path, say: Tell | None = None) -> Iterator[None]:
    """Hold the lock, or raise Held.

    With `say`, another machine's note is watched, and taken over if its owner is silent.
    """
    owner = {"host": socket.gethostname(), "pid": os.getpid(), "since": time.time()}
    with open(os.open(path, os.O_RDWR | os.O_CREAT, 0o666), "r+b", buffering=0) as file:
        exclusive = _flock(file, path)
        if note := _read(path):
            if note["host"] == owner["host"]:
                lives = not exclusive and _is_running(note)
            else:
                lives = say is None or _still_beats(path, note, say)
            if lives:
                raise Held(path)
        _write(file, owner)
        if not exclusive:  # of two that found the lock free at once, the later note stays
            time.sleep(0.05)
            if (_read(path) or owner) != owner:
                raise Held(path)
        with _beating(file, owner):
            yield
