"""Solving a job again with a fresh copy of its scheme, and saying why the result differs.

Before a run reuses stored rows, this finds the changes that no hash sees, such as in a file that
the scheme opens by itself.
"""

import os
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import redirect_stdout
from dataclasses import replace
from decimal import Decimal
from functools import cache
from typing import NamedTuple, TypeVar

import numpy as np

from simrepro.config.points import has_states
from simrepro.errors import Failure, Tell
from simrepro.execution.pools import Pool
from simrepro.execution.worker import Outcome, ask, replies
from simrepro.jobs.identity import Series
from simrepro.jobs.job import Job, Result, run_job
from simrepro.jobs.plan import Plan
from simrepro.store import provenance
from simrepro.store.standing import Standing, judge
from simrepro.store.stored import StoredRun
from simrepro.store.writer import Writer
from simrepro.terminal.commands import quoted
from simrepro.values.readers import fold
from simrepro.version import NUMERICS

CHECKS = 3  # for each scheme. Of stored rows, as many again where the atoms have states
TOLERANCE = 1e-6  # relative

DEPENDENT = (
    "its trials depend on each other. The likely cause is a cached object that a trial changes, "
    "or a cache whose key leaves out a setting of the problem"
)
NOT_REPEATING = (
    "the scheme does not repeat its own result. The likely cause is a generator without a seed: "
    "draw from problem.rng"
)

Item = TypeVar("Item")


class Fault(NamedTuple):
    found: str  # what the fresh copy does
    cause: str  # empty where it repeats its other result, so that the caller must find the cause
    is_change: bool = False  # the stored rows are not the scheme's as it is now


@cache
def _nowhere() -> int:
    """It stays open, since a scheme may keep the stream, as a logging handler does."""
    return os.open(os.devnull, os.O_WRONLY)


def solve_afresh(job: Job, times: int = 1) -> Outcome:
    """Solve it with a new copy of a user's scheme, and return the last of `times` outcomes."""
    if not job.series.scheme.base.is_users:
        return run_job(job)
    # The user has seen what this job prints. A real file can do all that their stdout can.
    silent = open(_nowhere(), "w", encoding="utf-8", closefd=False)  # noqa: SIM115
    with job.plugin.fresh_copy() as fresh, redirect_stdout(silent):
        outcomes = [run_job(job.with_plugin(fresh)) for _ in range(times)]
    return outcomes[-1]


def spread(items: Sequence[Item]) -> list[Item]:
    """Return a few, evenly from the first to the last."""
    places = np.linspace(0, len(items) - 1, min(CHECKS, len(items)))
    return [items[int(place)] for place in places]


def _is_close(before: float, now: float) -> bool:
    return bool(np.isclose(now, before, TOLERANCE, 0, equal_nan=True))


def is_close_to_stored(stored: float, now: float) -> bool:
    """Allow for the digits that a spreadsheet kept."""
    if _is_close(stored, now):
        return True
    if not np.isfinite(stored) or stored % 1 == 0:
        return False
    last_digit = 10.0 ** int(Decimal(repr(float(stored))).as_tuple().exponent)
    return abs(stored - now) <= last_digit / 2


def numbers_of(outcome: Outcome) -> dict[str, float]:
    """Return the columns by which two solves are compared."""
    if isinstance(outcome, Failure):
        return {}
    return {name: outcome.cells[name] for name in ("asr_bits", *outcome.reported)}


def diagnose(
    job: Job,
    before: Mapping[str, float],
    fresh: Outcome,
    pool: Pool,
    agree: Callable[[float, float], bool] = _is_close,
) -> Fault | None:
    """Say how a fresh copy's outcome differs from the job's numbers `before`, if it does.

    Numbers that never repeat, such as a reported time, do not count.
    """
    if isinstance(fresh, Failure):
        return Fault(f"fails in job {job.id}", str(fresh).rstrip("."))
    now = defaultdict(lambda: np.nan, numbers_of(fresh))
    differing = [name for name in before if not agree(before[name], now[name])]
    if not differing:
        return None
    again = defaultdict(lambda: np.nan, numbers_of(ask(pool, solve_afresh, job).outcome))
    for name in differing:
        found = f"gives {name} = {now[name]:.6g} in job {job.id}, not {before[name]:.6g}"
        if name == "asr_bits":
            return Fault(found, "" if _is_close(now[name], again[name]) else NOT_REPEATING)
        if np.array_equal(now[name], again[name], equal_nan=True):  # two times may lie very close
            return Fault(found, "")
    return None


def stored_sample(run: StoredRun, plan: Plan, schemes: Collection[str]) -> dict[Job, np.void]:
    """Return a few stored jobs of each of these schemes, spread over points and trials."""
    groups: dict[tuple[str, bool], list[Series]] = defaultdict(list)
    for series in plan.series:
        name = series.scheme.name
        if name in schemes and len(run.rows(series.point, name)):
            groups[name, has_states(series.values)].append(series)
    chosen = {}
    for group in groups.values():
        candidates = [
            (series, row)
            for series in spread(group)
            for row in spread(list(run.rows(series.point, series.scheme.name)))
        ]
        for series, row in spread(candidates):
            job = plan.job(series, int(row["trial"]))
            chosen[replace(job, wants_trace=False)] = row
    return chosen


def _cause(run: StoredRun, job: Job, row: np.void, result: Result, cpu: str) -> tuple[str, bool]:
    """Say why a scheme that repeats its result does not give its row, and if that is a change."""
    manifest = run.manifest
    scheme = job.series.scheme
    name = fold(scheme.name)
    is_on_states = has_states(job.series.values) and np.isnan(result.cells["rounded_asr_bits"])
    is_before_format_3 = np.isnan(row["power_used_w"])
    if manifest.numerics != NUMERICS:
        return "the row is from a release with other numerics", True
    if scheme.base.is_users and is_on_states and is_before_format_3:
        return "an earlier release replaced its answers, though they are on the states", True
    if other_cpus := sorted(set(manifest.cpus[name]) - {cpu}):
        return f"its rows may be from another CPU ({', '.join(other_cpus)})", False
    if name in manifest.dependent:
        return DEPENDENT, False
    made_with = [manifest.model_extra or {}, *manifest.later]
    if any(made.get("libraries") != provenance.libraries() for made in made_with):
        return "a library's version has changed, or something else that it uses", True
    if scheme.base.is_users:
        return "something that it uses has changed, such as a file, a package or simrepro", True
    return "the row was edited, or solved on a cluster's other CPU", True


def of_row(
    run: StoredRun, job: Job, row: np.void, outcome: Outcome, cpu: str, pool: Pool
) -> Fault | None:
    """Say how a fresh copy's outcome differs from the stored row, and why."""
    stored = {name: row[name] for name in numbers_of(outcome) if name in (row.dtype.names or ())}
    fault = diagnose(job, stored, outcome, pool, is_close_to_stored)
    if fault and not fault.cause and isinstance(outcome, Result):
        return Fault(fault.found, *_cause(run, job, row, outcome, cpu))
    return fault


def of_stored_rows(
    writer: Writer, sample: dict[Job, np.void], pool: Pool, warn: Tell
) -> dict[str, str]:
    """Return, by name, why a scheme's rows no longer hold. Warn where that cannot be told."""
    run = writer.stored()
    outdated = {}
    doubts: dict[str, str] = {}
    for job, reply in list(replies(sample, pool, warn, solve_afresh)):
        name = job.series.scheme.name
        called = reply.outcome.called if isinstance(reply.outcome, Result) else {}
        verdict = judge(run.manifest, writer.plan, name, called)
        if verdict.standing == Standing.CHANGED:
            outdated[name] = verdict.why
        if name in outdated or name in doubts:
            continue
        if fault := of_row(run, job, sample[job], reply.outcome, reply.cpu, pool):
            must_go = fault.is_change or verdict.why
            (outdated if must_go else doubts)[name] = f"'{name}' now {fault.found}: {fault.cause}"
    for name in sorted(doubts.keys() - outdated.keys()):
        warn(f"{doubts[name]}. Its rows are kept; to solve them again: --redo {quoted(name)}")
    return outdated
