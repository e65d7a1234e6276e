"""Real processes, really interrupted."""

import ctypes
import os
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest
from helpers import (
    COMMAND,
    WINDOWS,
    cli,
    count_rows,
    importing_first,
    not_on_windows,
    numbers,
    wait_for,
)

from simrepro.files import write_text

ARGUMENTS = ["run", "small.yaml", "--out", "out", "--no-plot", "--jobs", "2", "--trials", "500"]
# With no tolerance this one solve would run for hours, all of it in compiled code.
ENDLESS = """\
trials: 1
schemes: [random-phases, iterative-w-first]
system: {atoms: 400}
solver: {tolerance: 0, max_outer: 1e8}
"""
# Windows sends Ctrl-C to every process of a console, and only from inside that console.
CTRL_C = """\
import ctypes, sys
kernel = ctypes.windll.kernel32
kernel.FreeConsole()
assert kernel.AttachConsole(int(sys.argv[1]))
kernel.SetConsoleCtrlHandler(None, True)
assert kernel.GenerateConsoleCtrlEvent(0, 0)
"""
# Its first call ends its worker. The second, which runs alone, says so and never returns.
STUCK = """\
import os, time, simrepro
from pathlib import Path

@simrepro.scheme("stuck")
def stuck(problem):
    if not Path("died").exists():
        Path("died").touch()
        os._exit(1)
    Path("alone").touch()
    time.sleep(3600)
"""
only_on_windows = pytest.mark.skipif(not WINDOWS, reason="elsewhere an open file can be replaced")


@pytest.fixture(scope="module")
def solved_once():
    return []


@pytest.fixture
def undisturbed(run, solved_once):
    if not solved_once:
        solved_once += numbers(run(out="whole", trials=500))
    return solved_once


def in_own_terminal():
    """Return Popen's options for a process that gets a Ctrl-C of its own, and heeds it."""
    if WINDOWS:
        ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)  # which children inherit
        return {"creationflags": subprocess.CREATE_NO_WINDOW}
    return {
        "start_new_session": True,
        "preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    }


def press_ctrl_c(process):
    if WINDOWS:
        subprocess.run([sys.executable, "-S", "-c", CTRL_C, str(process.pid)], check=True)
    else:
        os.killpg(process.pid, signal.SIGINT)


def family(process):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(process.pid).children(recursive=True)
    return []


@contextmanager
def started(arguments, rows, **options):
    """Yield a run and its children, once it has saved some rows."""
    streams = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    process = subprocess.Popen([*COMMAND, *arguments], **streams, **in_own_terminal(), **options)
    children = []
    try:
        wait_for(lambda: count_rows("out") >= rows)
        children = family(process)
        yield process, children
    finally:
        children += family(process)
        process.kill()
        process.wait()
        for child in children:
            with suppress(psutil.Error):
                child.kill()
        wait_for(lambda: gone(children), 30)


def gone(processes):
    def alive(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() != psutil.STATUS_ZOMBIE

    return not any(map(alive, processes))


def test_ctrl_c_stops_a_compiled_solve():
    Path("endless.yaml").write_text(ENDLESS)
    with started(["run", "endless.yaml", "--out", "out"], rows=1) as (process, children):
        press_ctrl_c(process)
        _, said = process.communicate(timeout=30)
        wait_for(lambda: gone(children), 30)
    assert process.returncode == 130
    assert "Run the same command again" in said
    assert "Traceback" not in said
    assert "partial: 1 of 2" in cli("plot", "out").stderr


def test_ctrl_c_while_the_workers_start_shows_no_traceback():
    Path("endless.yaml").write_text(ENDLESS)
    # This holds each worker where it would be importing.
    Path("slow").mkdir()
    Path("slow/sitecustomize.py").write_text(
        "import pathlib, sys, time\n"
        "if 'popen_loky' in str(sys.orig_argv):\n"
        "    pathlib.Path('starting').touch()\n"
        "    time.sleep(3)\n"
    )
    arguments = ["run", "endless.yaml", "--out", "out", "--jobs", "1"]
    with started(arguments, rows=0, env=importing_first("slow")) as (process, _):
        wait_for(Path("starting").exists)
        press_ctrl_c(process)
        _, said = process.communicate(timeout=60)
    assert said.startswith("Interrupted.")
    assert "Traceback" not in said


def test_ctrl_c_stops_a_job_that_runs_alone(small):
    Path("stuck.py").write_text(STUCK)
    arguments = ["run", "small.yaml", "--jobs", "1", "--plugin", "stuck.py"]
    with started([*arguments, "--set", "schemes=stuck"], rows=0) as (process, _):
        wait_for(Path("alone").exists)
        press_ctrl_c(process)
        assert process.wait(30) == 130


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


@not_on_windows("it has no limit on a file's size to stand in for the disk")
def test_a_full_disk_loses_nothing(undisturbed):
    import resource

    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    said = cli(*ARGUMENTS, code=1, preexec_fn=limit_file_size).stderr
    assert "trials.csv" in said
    assert "Free some space" in said
    assert Path("out/trials.csv").stat().st_size == 20_000
    cli(*ARGUMENTS)
    assert numbers("out") == undisturbed


@contextmanager
def open_in_excel(path):
    """Open a file as Excel does: to read and write, while others may only read."""
    import _winapi

    access = _winapi.GENERIC_READ | _winapi.GENERIC_WRITE
    share_read = 1
    handle = _winapi.CreateFile(path, access, share_read, 0, _winapi.OPEN_EXISTING, 0, 0)
    try:
        yield
    finally:
        _winapi.CloseHandle(handle)


@only_on_windows
@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("trials.csv", []),
        ("trials.csv", ["--redo", "single-w-first"]),
        ("summary.csv", []),
        ("summary.csv", ["--fresh"]),
        ("small.pdf", []),
    ],
)
def test_a_file_that_excel_holds_is_named_and_nothing_is_lost(run, name, flags):
    run(plot=True)
    arguments = ["run", "small.yaml", "--out", "out", "--trials", "3", "--jobs", "1", *flags]
    with open_in_excel(f"out/{name}"):
        said = cli(*arguments, code=1).stderr
        assert f"{name} cannot be changed. If Excel" in said
        assert "single-w-first" in cli("table", "out").stdout
    cli(*arguments)
    assert numbers("out") == numbers(run(out="whole", trials=3))


@only_on_windows
def test_a_file_that_a_virus_scanner_holds_for_a_moment_is_waited_for():
    path = Path("summary.csv")
    path.write_text("old")
    threading.Timer(0.1, path.open().close).start()
    write_text(path, "new")
    assert path.read_text() == "new"
