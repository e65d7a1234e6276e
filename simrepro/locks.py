"""A lock file that names its owner, and that works on file systems without flock.

The owner writes a note into the file: its host, its process id, and when it took the lock. Where
flock works, it decides between processes of one machine. Otherwise the note does: a process of this
machine is looked up, and one of another machine shows that it lives by a heartbeat, which rewrites
the note. So the clocks of two machines are never compared. An owner reads the note before it
writes, because a suspended process may have lost the lock meanwhile.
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

BEAT_SECONDS = 2.0  # between two heartbeats
SILENCE_SECONDS = 20.0  # after which another machine's process counts as dead
_NOTE_BYTES = 400  # notes are padded to one length, so that a new one covers the old one whole
# Windows denies access to a folder while another process is removing it.
_CLAIMED = [FileExistsError, PermissionError] if sys.platform == "win32" else [FileExistsError]
_OPEN_FILES: WeakSet[IO[bytes]] = WeakSet()


class Held(Exception):
    """Raised when another process has the lock. The text names its file and its owner."""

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
        # A process that is younger than the note only has the owner's id. Start times are coarse.
        is_reused_id = process.create_time() > note.get("since", 0) + 1
        return process.status() != psutil.STATUS_ZOMBIE and not is_reused_id
    except (psutil.Error, ValueError):
        return False


def _has_heartbeat(path: Path, note: dict[str, Any], say: Tell) -> bool:
    """Wait for another machine's owner to rewrite its note, and say whether it did."""
    say(f"{_describe(path)}. Waiting up to {SILENCE_SECONDS:g} s to see if it still runs.")
    deadline = time.monotonic() + SILENCE_SECONDS
    latest = _read(path)
    while latest == note and time.monotonic() < deadline:
        time.sleep(BEAT_SECONDS / 10)
        latest = _read(path)
    return bool(latest) and latest != note


class Lock:
    """This process's note in a lock file."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.released = threading.Event()
        self.mutex = threading.Lock()  # so that no thread reads a note that another is writing
        self.owner = {"host": socket.gethostname(), "pid": os.getpid(), "since": time.time()}
        self.has_note = False

    def write(self, beat: int = 0) -> None:
        note = json.dumps(self.owner | {"beat": beat}).encode().ljust(_NOTE_BYTES)
        with self.mutex, suppress(OSError):  # a full disk is reported by the write that matters
            # The file is not truncated, since an empty one would read as a free lock.
            descriptor = os.open(self.path, os.O_WRONLY | os.O_CREAT, 0o666)
            with open(descriptor, "wb") as file:
                file.write(note)
            self.has_note = True

    def is_lost(self) -> bool:
        """Say whether another owner has taken over. A deleted file is made again by a heartbeat."""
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
        """Rewrite the note every few seconds, until the lock is released or lost."""
        for number in count(1):
            if self.released.wait(BEAT_SECONDS) or self.is_lost():
                return
            self.write(number)


@contextmanager
def _one_at_a_time(path: Path) -> Iterator[None]:
    """Let one process at a time claim the lock: making a folder is atomic on any file system."""
    claim = path.with_name(f"{path.name}.claim")
    deadline = time.monotonic() + SILENCE_SECONDS / 4
    while time.monotonic() < deadline:  # after that, the process that made the folder has died
        with suppress(*_CLAIMED):
            claim.mkdir()
            break
        time.sleep(0.005)
    try:
        yield
    finally:
        with suppress(OSError):
            claim.rmdir()


def _close_inherited_files() -> None:
    """Close the lock files in a forked child, which would keep each flock after its parent ends."""
    for file in list(_OPEN_FILES):
        file.close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_close_inherited_files)


@contextmanager
def locked(path: Path, say: Tell | None = None) -> Iterator[Lock]:
    """Hold the lock, or raise Held.

    With `say`, another machine's note is watched, and taken over if its owner is silent.
    """
    lock = Lock(path)
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    with open(descriptor, "r+b", buffering=0) as file:
        _OPEN_FILES.add(file)
        has_flock = _flock(file, path)
        note = _read(path)
        if note:
            if note["host"] == lock.owner["host"]:
                owner_lives = not has_flock and _is_running(note)
            else:
                owner_lives = say is None or _has_heartbeat(path, note, say)
            if owner_lives:
                raise Held(path)
        with _one_at_a_time(path):
            if _read(path) not in ({}, note):  # another process was quicker
                raise Held(path)
            lock.write()
        heartbeat = threading.Thread(target=lock.beat, daemon=True)
        heartbeat.start()
        try:
            yield lock
            if say:
                lock.check()
        finally:
            lock.released.set()
            heartbeat.join()
            if not lock.is_lost():
                with suppress(OSError):
                    os.truncate(path, 0)
