"""A lock file that names its owner, and that works on file systems without flock.

Where flock works, it decides between processes of one machine. Else the owner's note does: a
process of this machine is looked up, and one of another machine shows that it lives by rewriting
its note. No clocks are compared. An owner reads its note before it writes, as it may have lost it.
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
from weakref import WeakSet

from simrepro.errors import RunError, Tell

BEAT_SECONDS = 2.0
SILENCE_SECONDS = 20.0  # after which another machine's process counts as dead
_NOTE_BYTES = 400
_OPEN: WeakSet[IO[bytes]] = WeakSet()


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


class Lock:
    def __init__(self, path: Path) -> None:
        self.path, self.released, self.mutex = path, threading.Event(), threading.Lock()
        self.owner = {"host": socket.gethostname(), "pid": os.getpid(), "since": time.time()}
        self.has_note = False

    def write(self, beat: int = 0) -> None:
        with self.mutex, suppress(OSError):  # a full disk is reported by the write that matters
            with open(os.open(self.path, os.O_WRONLY | os.O_CREAT, 0o666), "wb") as file:
                file.write(json.dumps(self.owner | {"beat": beat}).encode().ljust(_NOTE_BYTES))
            self.has_note = True

    def is_lost(self) -> bool:
        """A deleted file is no loss, since the next beat makes it again."""
        with self.mutex:
            is_ours = self.owner.items() <= _read(self.path).items()
        return self.has_note and not is_ours and self.path.exists()

    def check(self) -> None:
        if self.is_lost():
            raise RunError(
                f"Another run has taken {self.path} over, while this one was suspended or cut "
                "off. This one stops writing; its finished jobs are saved."
            )

    def beat(self) -> None:
        for number in count(1):
            if self.released.wait(BEAT_SECONDS) or self.is_lost():
                return
            self.write(number)


@contextmanager
def _alone(path: Path) -> Iterator[None]:
    """Let one process at a time claim the lock: making a folder is atomic on any file system."""
    gate, deadline = path.with_name(f"{path.name}.claim"), time.monotonic() + SILENCE_SECONDS / 4
    while time.monotonic() < deadline:  # after that, its maker has died
        with suppress(FileExistsError):
            gate.mkdir()
            break
        time.sleep(0.005)
    try:
        yield
    finally:
        with suppress(OSError):
            gate.rmdir()


def _let_go() -> None:
    """A forked child would share each flock, and keep it after its parent has ended."""
    for file in list(_OPEN):
        file.close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_let_go)


@contextmanager
def locked(path: Path, say: Tell | None = None) -> Iterator[Lock]:
    """Hold the lock, or raise Held.

    With `say`, another machine's note is watched, and taken over if its owner is silent.
    """
    lock = Lock(path)
    with open(os.open(path, os.O_RDWR | os.O_CREAT, 0o666), "r+b", buffering=0) as file:
        _OPEN.add(file)
        exclusive = _flock(file, path)
        if note := _read(path):
            if note["host"] == lock.owner["host"]:
                lives = not exclusive and _is_running(note)
            else:
                lives = say is None or _still_beats(path, note, say)
            if lives:
                raise Held(path)
        with _alone(path):
            if _read(path) not in ({}, note):
                raise Held(path)
            lock.write()
        (thread := threading.Thread(target=lock.beat, daemon=True)).start()
        try:
            yield lock
            if say:
                lock.check()
        finally:
            lock.released.set()
            thread.join()
            if not lock.is_lost():
                with suppress(OSError):
                    os.truncate(path, 0)
