"""Whole runs through the command line: trials, workers and memory."""

import csv
import tempfile
from pathlib import Path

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


def waiting_jobs(folder: Path) -> None:
    def row(trials: int) -> list[str]:
        usage = measure(*write_config(folder, "waiting", f"trials: {trials}"), stop_after=5)
        return [f"{4 * trials:,}", f"{usage.parent_mb:.0f}"]

    table("The parent's memory", ["waiting jobs", "MB"], map(row, (100, 2_500_000)))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        measure(*write_config(Path(scratch), "warm", f"trials: 1\nschemes: {SCHEMES}"))
        for benchmark in (whole_trials, workers, waiting_jobs):
            benchmark(Path(scratch))
