"""Saving, resuming and plotting many rows. The rows are synthetic: nothing is solved."""

import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.processes import measure
from benchmarks.report import table
from simrepro.config import overrides
from simrepro.config.load import load
from simrepro.jobs.job import Result
from simrepro.jobs.plan import make_plan
from simrepro.store import trials
from simrepro.store.directory import open_for_writing

SERIES = 80  # of fig2

CELLS = dict.fromkeys(trials.COUNTS, 4) | {"stop": "converged", "seconds": 0.1}


def fill(folder: Path, trials: int) -> float:
    """Hand out every job and save a row for it, as the runner does. Return the seconds."""
    plan, rng = make_plan(load("fig2", [overrides.trials(trials)])), np.random.default_rng(0)
    started = time.perf_counter()
    with open_for_writing(folder, plan, False, print) as writer:
        for job in writer.missing():
            writer.save(
                job, Result(rates := rng.random(4).tolist(), CELLS | {"asr_bits": sum(rates)})
            )
    return time.perf_counter() - started


def row(rows: int) -> list[str]:
    with tempfile.TemporaryDirectory() as scratch:
        saving = fill(Path(scratch), rows // SERIES)
        resume = measure("run", "fig2", "--trials", rows // SERIES, "--out", scratch, "--no-plot")
        plot = measure("plot", scratch)
    usages = [f"{usage.seconds:.1f} s, {usage.parent_mb:.0f} MB" for usage in (resume, plot)]
    return [f"{rows:,}", f"{saving:.1f} s", *usages]


if __name__ == "__main__":
    header = ["rows", "hand out and save", "resume, summarise and judge", "plot"]
    table("Bookkeeping", header, map(row, (100_000, 1_000_000)))
