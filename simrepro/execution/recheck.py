"""Solving a job again with a fresh copy of its scheme, and comparing the two results."""

import os
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import redirect_stdout
from functools import cache
from typing import NamedTuple, TypeVar

import numpy as np

from simrepro.errors import Failure
from simrepro.execution.pools import Pool
from simrepro.execution.worker import Outcome, ask
from simrepro.jobs.job import Job, run_job
from simrepro.store.trials import rate_cells

CHECKS = 3  # how many jobs of a scheme are solved again
TOLERANCE = 1e-6  # relative

NOT_REPEATING = (
    "the scheme does not repeat its own result. The likely cause is a generator without a seed: "
    "draw from problem.rng"
)

Item = TypeVar("Item")


class Fault(NamedTuple):
    """How a job's new result differs from its earlier one."""

    found: str  # what the fresh copy does
    cause: str  # empty where it repeats its other result, so that the caller must find the cause


@cache
def _nowhere() -> int:
    """Return a descriptor of the null device. It stays open, since a scheme may keep its stream."""
    return os.open(os.devnull, os.O_WRONLY)


def solve_afresh(job: Job, times: int = 1) -> Outcome:
    """Solve a job with a new copy of its plugin, and return the last of `times` outcomes."""
    if not job.series.scheme.base.is_plugin:
        return run_job(job)
    # The user has seen what this job prints. A real file can do all that their stdout can.
    silent = open(_nowhere(), "w", encoding="utf-8", closefd=False)  # noqa: SIM115
    with job.plugin.fresh_copy() as fresh, redirect_stdout(silent):
        outcomes = [run_job(job.with_plugin(fresh)) for _ in range(times)]
    return outcomes[-1]


def spread(items: Sequence[Item]) -> list[Item]:
    """Return a few of the items, evenly spaced from the first to the last."""
    indices = np.linspace(0, len(items) - 1, min(CHECKS, len(items)))
    return [items[int(index)] for index in indices]


def numbers_of(outcome: Outcome) -> dict[str, float]:
    """Return the results by the names of their columns, without the time and the counts of work."""
    if isinstance(outcome, Failure):
        return {}
    names = ("asr_bits", *outcome.reported, "power_used_w")
    return {name: outcome.cells[name] for name in names} | rate_cells(outcome.user_rates)


def _cells(outcome: Outcome) -> dict[str, float]:
    """Return all the cells of a row, with NaN for those that are empty."""
    cells = {} if isinstance(outcome, Failure) else outcome.cells
    return defaultdict(lambda: np.nan, cells | numbers_of(outcome))


def _agree(before: float, now: float, allowance: float = 0) -> bool:
    return bool(np.isclose(now, before, TOLERANCE, allowance, equal_nan=True))


def diagnose(
    job: Job,
    before: Mapping[str, float],
    fresh: Outcome,
    pool: Pool,
    rounding_errors: Mapping[str, float] | None = None,
) -> Fault | None:
    """Say how a fresh copy's outcome differs from the job's numbers `before`, if it does.

    Numbers that never repeat, such as a reported time, do not count.
    """
    if isinstance(fresh, Failure):
        return Fault(f"fails in job {job.id}", str(fresh).rstrip("."))
    now = _cells(fresh)
    allowances = defaultdict(float, rounding_errors or {})
    for name in rate_cells(fresh.user_rates):  # a starved user's rate has no exact digits
        allowances[name] += TOLERANCE * fresh.asr_bits
    differing = [name for name in before if not _agree(before[name], now[name], allowances[name])]
    if not differing:
        return None
    again = _cells(ask(pool, solve_afresh, job).outcome)
    for name in differing:
        found = f"gives {name} = {now[name]:.7g} in job {job.id}, not {before[name]:.7g}"
        if name == "asr_bits":
            return Fault(found, "" if _agree(now[name], again[name]) else NOT_REPEATING)
        if np.array_equal(now[name], again[name], equal_nan=True):  # two times may lie very close
            return Fault(found, "")
    return None
