"""Solving a few jobs of a user's scheme again: do they give their rows, and if not, why?

Before a run reuses stored rows, this finds changes that no hash sees. After a run, it finds trials
that depended on each other.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from simrepro.config.points import has_states
from simrepro.errors import Failure, Tell
from simrepro.execution.pools import Pool
from simrepro.execution.worker import Reply, ask, replies, solve_afresh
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
_NOT_REPEATING = (
    "the scheme does not repeat its own result. The likely cause is a generator without a seed: "
    "draw from problem.rng"
)

Item = TypeVar("Item")


class Cause(NamedTuple):
    text: str
    is_change: bool  # the stored rows are not the scheme's as it is now


def _spread(items: Sequence[Item]) -> list[Item]:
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


def _value(outcome: Result | Failure, column: str) -> float:
    return np.nan if isinstance(outcome, Failure) else outcome.cells.get(column, np.nan)


def _unequal(result: Result, other: Result | Failure) -> list[str]:
    """Return the columns in which two solves of one job differ."""
    return [
        column
        for column in ("asr_bits", *result.reported)
        if not np.isclose(_value(result, column), _value(other, column), TOLERANCE, 0, True)
    ]


def _mismatch(job: Job, column: str, now: float, before: float) -> str:
    return f"gives {column} = {now:.6g} in job {job.id}, not {before:.6g}"


# Before a run: the stored rows.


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
            for series in _spread(group)
            for row in _spread(list(run.rows(series.point, series.scheme.name)))
        ]
        for series, row in _spread(candidates):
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
    unsteady = set(_unequal(result, again.outcome))
    if "asr_bits" in differing & unsteady:
        return Cause(_NOT_REPEATING, is_change=False)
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
    found = _mismatch(job, columns[0], outcome.cells[columns[0]], row[columns[0]])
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


# After a run: the new rows.


class _Done(NamedTuple):
    job: Job
    result: Result
    cpu: str
    follows_another_point: bool  # at which its worker may have filled a cache


class Latest:
    """The last few jobs of each series of a user's scheme. Most has come before these."""

    def __init__(self) -> None:
        self.done: dict[str, dict[str, list[_Done]]] = defaultdict(dict)  # by scheme and series
        self.first_series: dict[tuple[str, str], str] = {}  # by scheme and worker

    def add(self, job: Job, result: Result, reply: Reply) -> None:
        if not job.series.scheme.base.source:
            return
        name = job.series.scheme.name
        first = self.first_series.setdefault((name, reply.worker), job.series.id)
        done = _Done(replace(job, wants_trace=False), result, reply.cpu, first != job.series.id)
        kept = [done, *self.done[name].get(job.series.id, [])]
        kept.sort(key=lambda one: not one.follows_another_point)  # and then the latest first
        self.done[name][job.series.id] = kept[:CHECKS]

    def sample(self) -> dict[Job, _Done]:
        """Return a few for each scheme: one from each of several points, or else more from each."""
        chosen = []
        for by_series in self.done.values():
            series = sorted(by_series.values(), key=lambda kept: kept[0].job.series.point.number)
            in_turns = [kept[i] for i in range(CHECKS) for kept in _spread(series) if i < len(kept)]
            chosen += in_turns[:CHECKS]
        return {done.job: done for done in chosen}


def _new_fault(done: _Done, fresh: Result | Failure, pool: Pool) -> tuple[str, str] | None:
    """Return what a fresh copy of the scheme does otherwise than the run did, and why."""
    job = done.job
    if isinstance(fresh, Failure):
        return f"fails in job {job.id} ({str(fresh).rstrip('.')})", DEPENDENT
    differing = _unequal(done.result, fresh)
    if not differing:
        return None
    unsteady = _unequal(fresh, ask(pool, solve_afresh, job).outcome)
    steady = [column for column in differing if column not in unsteady]
    if "asr_bits" in differing and "asr_bits" in unsteady:
        column, cause = "asr_bits", _NOT_REPEATING
    elif steady:
        column, cause = steady[0], DEPENDENT
    else:
        return None
    return _mismatch(job, column, _value(fresh, column), _value(done.result, column)), cause


def _undoing_matters(done: _Done, fresh: Result | Failure, pool: Pool) -> bool:
    """Say whether what the run undid would have changed the next. A cache does not."""
    second_call = ask(pool, partial(solve_afresh, times=2), done.job).outcome
    return not set(_unequal(done.result, second_call)) <= set(_unequal(done.result, fresh))


def of_new_rows(latest: Latest, pool: Pool, warn: Tell) -> list[str]:
    """Warn where a fresh copy of a scheme differs. Return those whose trials are dependent."""
    sample = latest.sample()
    dependent = []
    judged = set()
    changing_state = {}
    for job, reply in list(replies(sample, pool, warn, solve_afresh)):
        name = job.series.scheme.name
        done = sample[job]
        if name in judged or reply.cpu != done.cpu:  # two kinds of CPU may well differ
            continue
        if done.result.remark:
            changing_state[name] = done, reply.outcome
        if fault := _new_fault(done, reply.outcome, pool):
            found, cause = fault
            warn(f"a fresh copy of '{name}' {found}: {cause}.")
            judged.add(name)
            if cause == DEPENDENT:
                dependent.append(name)
    for name, (done, fresh) in changing_state.items():
        if name not in judged and _undoing_matters(done, fresh, pool):
            warn(f"'{name}' {done.result.remark}")
    return dependent
