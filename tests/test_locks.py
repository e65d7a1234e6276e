"""Locks on file systems with and without flock."""

import errno
import json
import os
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from helpers import WINDOWS, count_rows

from simrepro import InputError, RunError, locks

LOCK = Path("out/.simrepro.lock")
NO_FLOCK = [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP]  # Windows never asks for it


@pytest.fixture(autouse=True, params=[0] if WINDOWS else [0, *NO_FLOCK])
def file_system(request, monkeypatch, in_scratch_folder):
    def refuse(*_):
        raise OSError(request.param, os.strerror(request.param))

    if request.param:
        monkeypatch.setattr("fcntl.flock", refuse)
    monkeypatch.setattr(locks, "BEAT_SECONDS", 0.02)
    LOCK.parent.mkdir()


def test_a_living_owner_is_named(run):
    owner = rf"\.simrepro\.lock is held by process {os.getpid()} on {socket.gethostname()}"
    with locks.locked(LOCK), pytest.raises(InputError, match=owner):
        run()
    assert run().solved == 8


@pytest.mark.parametrize("host", [socket.gethostname(), "another-node"])
def test_a_dead_owners_lock_is_taken_over(run, host, monkeypatch, capsys):
    monkeypatch.setattr(locks, "SILENCE_SECONDS", 0.1)
    LOCK.write_text(json.dumps({"host": host, "pid": 2**22 + 1, "since": time.time()}))
    assert run().solved == 8
    assert ("on another-node. Waiting" in capsys.readouterr().err) == (host == "another-node")


def test_another_nodes_living_owner_keeps_it(run, monkeypatch):
    lock = locks.Lock(LOCK)
    lock.owner |= {"host": "another-node", "pid": 7}
    lock.write()
    threading.Thread(target=lock.beat, daemon=True).start()
    with pytest.raises(InputError, match="7 on another-node"):
        run()
    lock.released.set()


def test_of_two_nodes_that_start_together_one_gets_it(monkeypatch):
    monkeypatch.setattr(locks, "_flock", lambda *_: not WINDOWS)  # it is local to each node
    monkeypatch.setattr("socket.gethostname", lambda: threading.current_thread().name)
    together, read = threading.Barrier(2), locks._read

    def slow_read(path):
        note = read(path)
        time.sleep(0.02)
        return note

    def hold(_):
        together.wait()
        try:
            with locks.locked(LOCK):
                together.wait()
        except locks.Held:
            together.wait()
            return False
        return True

    monkeypatch.setattr(locks, "_read", slow_read)
    with ThreadPoolExecutor(2) as nodes:
        assert sum(nodes.map(hold, range(2))) == 1


def test_an_owner_that_lost_it_stops_writing(run, monkeypatch):
    note = json.dumps({"host": "another-node", "pid": 7})

    def overtaken(problem):
        if LOCK.read_text() != note:
            LOCK.write_text(note)
        return problem.theta0, problem.W0

    monkeypatch.setattr(locks, "BEAT_SECONDS", 60)
    with pytest.raises(RunError, match=r"has taken .* over"):
        run(plugins=overtaken, overrides={"schemes": "overtaken"})
    assert (count_rows("out"), LOCK.read_text()) == (0, note)
