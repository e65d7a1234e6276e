"""Before a run reuses the rows of a user's scheme, it solves a few again. Do they still hold?

This finds the changes that no hash sees, such as in a file that the scheme opens by itself.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple, TypeVar

import numpy as np

from simrepro.config.points import has_states
from simrepro.errors import Failure, Tell
from simrepro.execution.pools import Pool
from simrepro.execution.worker import ask, replies, solve_afresh
from simrepro.jobs.identity import Series
from simrepro.jobs.job import Job, Result
from simrepro.jobs.plan import Plan
from simrepro.store import provenance
from simrepro.store.stored import StoredRun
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


class Cause(NamedTuple):
    text: str
    is_change: bool  # the stored rows are not the scheme's as it is now


def spread(items: Sequence[Item]) -> list[Item]:
    """Return a few, evenly from the first to the last."""
    places = np.linspace(0, len(items) - 1, min(CHECKS, len(items)))
    return [items[int(place)] for place in places]


def _agree(stored: float, now: float) -> bool:
    """Allow for the digits that a spreadsheet kept."""
    if not np.isfinite([stored, now]).all():
        return bool(np.array_equal(stored, now, equal_nan=True))
    allowed = TOLERANCE * abs(stored)
    if stored % 1:
        last_digit = 10.0 ** int(Decimal(repr(float(stored))).as_tuple().exponent)
        allowed = max(allowed, last_digit / 2)
    return abs(stored - now) <= allowed


def differences(row: np.void, result: Result) -> list[str]:
    """Return the columns in which a result is not its stored row."""
    reported = [name for name in result.reported if name in (row.dtype.names or ())]
    return [name for name in ("asr_bits", *reported) if not _agree(row[name], result.cells[name])]


def value_in(outcome: Result | Failure, column: str) -> float:
    return np.nan if isinstance(outcome, Failure) else outcome.cells.get(column, np.nan)


def unequal(result: Result, other: Result | Failure) -> list[str]:
    """Return the columns in which two solves of one job differ."""
    return [
        column
        for column in ("asr_bits", *result.reported)
        if not np.isclose(value_in(result, column), value_in(other, column), TOLERANCE, 0, True)
    ]


def not_repeated(result: Result, again: Result | Failure) -> set[str]:
    """Return the columns in which two fresh copies differ.

    Any difference counts in a reported number, since two times may lie very close by chance.
    """
    columns = set(unequal(result, again))
    for name in result.reported:
        if not np.array_equal(value_in(result, name), value_in(again, name), equal_nan=True):
            columns.add(name)
    return columns


def mismatch(job: Job, column: str, now: float, before: float) -> str:
    return f"gives {column} = {now:.6g} in job {job.id}, not {before:.6g}"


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


def _known_change(run: StoredRun, job: Job, row: np.void, result: Result) -> str:
    """Return a cause that needs no further solve, or ""."""
    scheme = job.series.scheme
    stored_stamp = run.manifest.digests.stamps[fold(scheme.name)]
    if scheme.base.stamp != stored_stamp or run.manifest.numerics != NUMERICS:
        return "the row is from another version of the scheme"
    is_on_states = has_states(job.series.values) and np.isnan(result.cells["rounded_asr_bits"])
    is_before_format_3 = np.isnan(row["power_used_w"])
    if scheme.base.source and is_on_states and is_before_format_3:
        return "an earlier release replaced its answers, though they are on the states"
    return ""


def why_it_differs(
    run: StoredRun, job: Job, row: np.void, result: Result, pool: Pool
) -> Cause | None:
    """Say why `result`, which a fresh copy of the scheme gave, is not the stored row.

    Return None where only numbers differ that never repeat, such as a reported time.
    """
    if change := _known_change(run, job, row, result):
        return Cause(change, is_change=True)
    again = ask(pool, solve_afresh, job)
    differing = set(differences(row, result))
    unsteady = not_repeated(result, again.outcome)
    if "asr_bits" in differing & unsteady:
        return Cause(NOT_REPEATING, is_change=False)
    if differing <= unsteady:
        return None
    manifest = run.manifest
    name = fold(job.series.scheme.name)
    if other_cpus := sorted(set(manifest.cpus[name]) - {again.cpu}):
        return Cause(f"its rows may be from another CPU ({', '.join(other_cpus)})", is_change=False)
    if name in manifest.dependent:
        return Cause(DEPENDENT, is_change=False)
    made_with = [manifest.model_extra or {}, *manifest.later]
    if any(made.get("libraries") != provenance.libraries() for made in made_with):
        text = "a library's version has changed, or something else that it uses"
    elif job.series.scheme.base.source:
        text = "something that it uses has changed, such as a file, a package or simrepro"
    else:
        text = "the row was edited, or solved on a cluster's other CPU"
    return Cause(text, is_change=True)


def _stored_fault(
    run: StoredRun, job: Job, row: np.void, outcome: Result | Failure, pool: Pool
) -> Cause | None:
    """Say what differs from the row, and why."""
    name = job.series.scheme.name
    if isinstance(outcome, Failure):
        reason = str(outcome).rstrip(".")
        return Cause(f"'{name}' now fails in job {job.id}: {reason}", is_change=False)
    columns = differences(row, outcome)
    cause = why_it_differs(run, job, row, outcome, pool) if columns else None
    if cause is None:
        return None
    found = mismatch(job, columns[0], outcome.cells[columns[0]], row[columns[0]])
    return Cause(f"'{name}' now {found}: {cause.text}", cause.is_change)


def of_stored_rows(
    run: StoredRun, sample: dict[Job, np.void], unconfirmed: Collection[str], pool: Pool, warn: Tell
) -> dict[str, str]:
    """Return, by name, why a scheme's rows no longer hold. Warn where that cannot be told.

    The rows of an `unconfirmed` scheme may be another code's, so any difference rules them out.
    """
    outdated = {}
    judged = set()
    for job, reply in list(replies(sample, pool, warn, solve_afresh)):
        name = job.series.scheme.name
        if name in judged:
            continue
        fault = _stored_fault(run, job, sample[job], reply.outcome, pool)
        if fault is None:
            continue
        judged.add(name)
        if fault.is_change or name in unconfirmed:
            outdated[name] = fault.text
        else:
            warn(f"{fault.text}. Its rows are kept; to solve them again: --redo {name}")
    return outdated
