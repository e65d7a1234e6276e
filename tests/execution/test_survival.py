"""Real processes, really interrupted."""

import os
import resource
import signal
import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest
from helpers import COMMAND, cli, count_rows, numbers, wait_for

ARGUMENTS = ["run", "small.yaml", "--out", "out", "--no-plot", "--jobs", "2", "--trials", "500"]
# With no tolerance this one solve would run for hours, all of it in compiled code.
ENDLESS = """\
trials: 1
schemes: [random-phases, iterative-w-first]
system: {atoms: 400}
solver: {tolerance: 0, max_outer: 1e8}
"""


@pytest.fixture(scope="module")
def solved_once():
    return []


@pytest.fixture
def undisturbed(run, solved_once):
    if not solved_once:
        solved_once += numbers(run(out="whole", trials=500))
    return solved_once


@contextmanager
def started(arguments, rows):
    """Yield a run in its own process group, and its children, once it has saved some rows."""
    process = subprocess.Popen(
        [*COMMAND, *arguments],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        wait_for(lambda: count_rows("out") >= rows)
        yield process, psutil.Process(process.pid).children(recursive=True)
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def gone(processes):
    def alive(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() != psutil.STATUS_ZOMBIE

    return not any(map(alive, processes))


def test_ctrl_c_stops_a_compiled_solve():
    Path("endless.yaml").write_text(ENDLESS)
    with started(["run", "endless.yaml", "--out", "out"], rows=1) as (process, children):
        os.killpg(process.pid, signal.SIGINT)
        _, said = process.communicate(timeout=30)
        wait_for(lambda: gone(children), 30)
    assert process.returncode == 130
    assert "Run the same command again" in said
    assert "Traceback" not in said
    assert "partial: 1 of 2" in cli("plot", "out").stderr


def test_a_second_run_is_refused_and_workers_follow_a_killed_parent():
    Path("endless.yaml").write_text(ENDLESS)
    with started(["run", "endless.yaml", "--out", "out"], rows=1) as (process, children):
        assert "Another simrepro run" in cli("run", "endless.yaml", "--out", "out", code=2).stderr
        process.kill()
        wait_for(lambda: gone(children), 30)


def test_a_killed_run_goes_on_to_the_same_numbers(undisturbed):
    with started(ARGUMENTS, rows=10) as (process, _):
        process.kill()
    assert count_rows("out") < len(undisturbed)
    cli(*ARGUMENTS)
    assert numbers("out") == undisturbed


def test_a_killed_worker_costs_nothing(undisturbed):
    with started(ARGUMENTS, rows=10) as (process, children):
        max(children, key=lambda child: child.memory_info().rss).kill()
        _, said = process.communicate(timeout=200)
    assert process.returncode == 0
    assert "a worker died" in said
    assert numbers("out") == undisturbed


def test_a_full_disk_loses_nothing(undisturbed):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    said = cli(*ARGUMENTS, code=1, preexec_fn=limit_file_size).stderr
    assert "trials.csv" in said
    assert "Free some space" in said
    assert Path("out/trials.csv").stat().st_size == 20_000
    cli(*ARGUMENTS)
    assert numbers("out") == undisturbed
