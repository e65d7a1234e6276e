"""Running the command line and measuring it."""

import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil

COMMAND = [sys.executable, "-m", "simrepro"]


class Usage(NamedTuple):
    seconds: float
    largest_mb: float  # resident in any one process, from samples taken every 20 ms


def _megabytes(process: psutil.Process) -> float:
    with suppress(psutil.Error):
        return float(process.memory_info().rss / 1e6)
    return 0.0


def measure(*arguments: object, code: int = 0, **options: Any) -> Usage:
    """Run simrepro to its end."""
    started = time.perf_counter()
    largest_mb = 0.0
    quiet = subprocess.DEVNULL
    process = psutil.Popen([*COMMAND, *map(str, arguments)], stdout=quiet, stderr=quiet, **options)
    while process.poll() is None:
        with suppress(psutil.Error):
            largest_mb = max(largest_mb, *map(_megabytes, [process, *process.children()]))
        with suppress(psutil.TimeoutExpired):
            process.wait(0.02)
    if process.wait() != code:
        raise RuntimeError(f"simrepro {arguments} exited with {process.wait()}")
    return Usage(time.perf_counter() - started, largest_mb)


def write_config(folder: Path, name: str, text: str) -> list[object]:
    """Write a config, and return the arguments that run it."""
    (folder / f"{name}.yaml").write_text(text)
    return ["run", folder / f"{name}.yaml", "--out", folder / name, "--no-plot", "--fresh"]
