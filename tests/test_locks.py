"""Locks on file systems with and without flock."""

import errno
import json
import os
import socket
import time
from pathlib import Path

import pytest

from simrepro import InputError, locks

LOCK = Path("out/.simrepro.lock")


@pytest.fixture(autouse=True, params=[0, errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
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
    assert ("on another-node. Watching" in capsys.readouterr().err) == (host == "another-node")


def test_another_nodes_living_owner_keeps_it(run, monkeypatch):
    with LOCK.open("wb", buffering=0) as file:
        owner = {"host": "another-node", "pid": 7}
        locks._write(file, owner)
        with locks._beating(file, owner), pytest.raises(InputError, match="7 on another-node"):
            run()
