"""A real dask scheduler and real workers, on loopback."""

import json
import os
import pickle
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest
from helpers import (
    COMMAND,
    ROOT,
    cli,
    count_rows,
    importing_first,
    not_under_wine,
    numbers,
    wait_for,
)

import simrepro
from simrepro.execution import cluster

pytestmark = not_under_wine("dask waits for ever for Windows' coarse clock, and Wine's is fine")


@pytest.fixture
def start():
    processes = []

    def start(*command, **options):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        processes.append(subprocess.Popen(command, **quiet | options))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.wait()


class Dask:
    def __init__(self, start):
        self.start, file = start, Path("scheduler.json")
        self.scheduler = self.dask("scheduler", "--port", "0", "--scheduler-file", file)
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]
        Path("elsewhere").mkdir()

    def dask(self, *arguments, **options):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        return self.start(sys.executable, "-m", "dask", *arguments, *local, **options)

    def worker(self, **options):
        arguments = ["worker", self.address, "--nthreads", "1", "--no-nanny"]
        return self.dask(*arguments, cwd="elsewhere", **options)

    def run(self, *arguments):
        command = [*COMMAND, "run", "small.yaml", "--out", "out", "--no-plot", *arguments]
        return self.start(*command, "--scheduler", self.address, stderr=subprocess.PIPE, text=True)


@pytest.fixture
def dask(start, small):
    return Dask(start)


def test_same_numbers_with_a_worker_killed_midway(dask, run):
    from distributed import Client

    workers = [dask.worker(), dask.worker()]
    with Client(dask.address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
    process = dask.run("--trials", "100")
    wait_for(lambda: count_rows("out") >= 20)
    workers[0].kill()
    assert count_rows("out") < 400
    _, said = process.communicate(timeout=200)
    assert process.returncode == 0, said
    run(out="local", trials=100)
    assert numbers("out") == numbers("local")


def test_a_frozen_worker_does_not_block_a_function(dask, run, monkeypatch, capsys):
    from distributed import Client

    frozen, _ = dask.worker(), dask.worker()
    with Client(dask.address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
    psutil.Process(frozen.pid).suspend()
    monkeypatch.setattr(cluster, "ANSWER_SECONDS", 1)

    def halved(problem):
        return problem.theta0, problem.W0 / 2

    options = {"plugins": [halved], "overrides": {"schemes": "halved"}}
    assert run(executor=None, scheduler=dask.address, **options).solved == 4
    assert "does not answer" in capsys.readouterr().err
    run(out="local", **options)
    assert numbers("out") == numbers("local")


def test_jobs_pinned_to_a_dead_worker_move_on(dask, run, monkeypatch):
    from distributed import Client

    frozen, other = dask.worker(), dask.worker()
    with Client(dask.address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
    psutil.Process(frozen.pid).suspend()
    monkeypatch.setattr(cluster, "ANSWER_SECONDS", 1)
    monkeypatch.setattr(cluster, "POLL_SECONDS", 0.2)
    sleeper, victim = frozen.pid, other.pid

    def swap(problem):
        if os.getpid() == victim:
            psutil.Process(sleeper).resume()
            os._exit(1)
        return problem.theta0, problem.W0

    options = {"plugins": [swap], "overrides": {"schemes": "swap"}}
    assert run(executor=None, scheduler=dask.address, **options).solved == 4


def test_a_large_function_is_sent_once(dask, run, monkeypatch):
    from distributed import Client

    data = np.arange(10.0**6)

    def mine(problem):
        problem.report(seen=data[problem.trial])
        return problem.theta0, problem.W0

    sizes = []
    submit = Client.submit

    def measured(client, *arguments, **options):
        sizes.append(len(pickle.dumps([a for a in arguments if not hasattr(a, "key")])))
        return submit(client, *arguments, **options)

    monkeypatch.setattr(Client, "submit", measured)
    dask.worker()
    done = run(plugins=mine, executor=None, scheduler=dask.address, overrides={"schemes": "mine"})
    assert [row["seen"] for row in done.trials] == [0, 1, 0, 1]
    assert len(sizes) > 4
    assert sum(size > data.nbytes for size in sizes) == 1


def test_the_version_probe_is_text_that_needs_no_simrepro():
    assert eval(cluster.PROBE, {}) == f"simrepro {cluster.RELEASE}"
    bare = [sys.executable, "-S", "-c", f"print({cluster.PROBE})"]
    assert subprocess.check_output(bare, text=True) == "no simrepro\n"


def test_losing_the_scheduler(dask):
    dask.worker()
    process = dask.run("--trials", "100000")
    wait_for(lambda: count_rows("out") >= 5)
    dask.scheduler.kill()
    _, said = process.communicate(timeout=120)
    assert process.returncode == 1
    assert "Lost the dask scheduler" in said
    assert "Traceback" not in said


def test_a_worker_with_another_version(dask):
    shutil.copytree(ROOT / "simrepro", "other/simrepro")
    version = Path("other/simrepro/version.py")
    version.write_text(version.read_text().replace(simrepro.__version__, "0.0.1"))
    dask.worker(env=importing_first("other"))
    _, said = (process := dask.run()).communicate(timeout=200)
    assert process.returncode == 2
    assert "has simrepro 0.0.1" in said
    assert count_rows("out") == 0


def test_an_unreachable_scheduler(run, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    with socket.socket() as deaf:  # bound, so that the port is ours, but not listening
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(simrepro.InputError, match="Cannot reach a dask scheduler"):
            run(executor=None, scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
    assert not Path("out").exists()


@pytest.mark.parametrize(
    "pattern", ["nonsense://127.0.0.1:{}", "127.0.0.1:{}x", "tls://127.0.0.1:{}"]
)
def test_an_unusable_address(small, pattern):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = pattern.format(deaf.getsockname()[1])
        assert "tcp://host:8786" in cli("run", small, "--scheduler", address, code=2).stderr


def test_the_missing_extra(small):
    Path("distributed.py").write_text("raise ImportError")  # shadows the package for `python -m`
    assert "[cluster]" in cli("run", small, "--scheduler", "unused", code=2).stderr
