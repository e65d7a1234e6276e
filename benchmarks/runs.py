"""Whole runs through the command line: trials, workers, start-up and memory."""

import csv
import os
import tempfile
from pathlib import Path
from unittest.mock import patch

from benchmarks.processes import measure, write_config
from benchmarks.report import table

SCHEMES = "[iterative-theta-first, iterative-w-first, single-theta-first, single-w-first, joint]"


def whole_trials(folder: Path) -> None:
    text = f"trials: 6\nsweep: {{atoms: [49, 100]}}\nschemes: {SCHEMES}"
    usage = measure(*write_config(folder, "trials", text), "--jobs", 1)
    with (folder / "trials/summary.csv").open() as file:
        rows = [
            [
                r["atoms"],
                r["scheme"],
                f"{float(r['mean_gradients']):,.0f}",
                f"{float(r['mean_seconds']):.3f}",
            ]
            for r in csv.DictReader(file)
        ]
    table("Whole trials (means of 6)", ["N", "scheme", "gradients", "seconds"], rows)
    print(f"\nThe worker's memory peaked at {usage.worker_mb:.0f} MB.")


def workers(folder: Path) -> None:
    arguments = write_config(folder, "workers", "trials: 40")
    one, two = (measure(*arguments, "--jobs", jobs).seconds for jobs in (1, 2))
    table(
        "Workers (160 jobs at the paper's point, start-up included)",
        ["1 worker, s", "2 workers, s", "ratio"],
        [[f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}×"]],
    )


def start_up(folder: Path) -> None:
    one_job = write_config(folder, "one", "trials: 1\nsystem: {L: 1}\nschemes: single-w-first")
    with patch.dict(os.environ, NUMBA_CACHE_DIR=str(folder / "empty")):
        cold = measure(*one_job)
    best_of_five = {
        "`--help`": lambda: measure("--help"),
        "a config error": lambda: measure("run", "fig2", "--set", "atoms=50", code=2),
        "a run of one small job": lambda: measure(*one_job),
    }
    rows = [[name, f"{min(f().seconds for _ in range(5)):.2f}"] for name, f in best_of_five.items()]
    rows.append([f"the same with a cold compile ({cold.worker_mb:.0f} MB)", f"{cold.seconds:.0f}"])
    table("Start-up", ["command", "seconds"], rows)


def waiting_jobs(folder: Path) -> None:
    def row(trials: int) -> list[str]:
        usage = measure(*write_config(folder, "waiting", f"trials: {trials}"), stop_after=5)
        return [f"{4 * trials:,}", f"{usage.parent_mb:.0f}"]

    table("The parent's memory", ["waiting jobs", "MB"], map(row, (100, 2_500_000)))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        measure(*write_config(Path(scratch), "warm", f"trials: 1\nschemes: {SCHEMES}"))
        for benchmark in (whole_trials, workers, start_up, waiting_jobs):
            benchmark(Path(scratch))
