"""Solving stored jobs again: do they give their rows, and if not, why?"""

from dataclasses import replace
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from simrepro.config.points import has_states
from simrepro.errors import Failure, Tell
from simrepro.execution.pools import Pool, execute
from simrepro.jobs.identity import Series
from simrepro.jobs.job import Job, Result, run_job
from simrepro.jobs.plan import Plan
from simrepro.store import provenance
from simrepro.store.stored import StoredRun
from simrepro.values.readers import fold
from simrepro.version import NUMERICS

CHECKS = 3  # for each scheme, and as many again where the atoms have states
TOLERANCE = 1e-6  # relative


class Cause(NamedTuple):
    text: str
    is_change: bool  # the stored rows are not the scheme's as it is now


def _agree(stored: float, now: float) -> bool:
    """Allow for the digits that a spreadsheet kept."""
    if not np.isfinite([stored, now]).all():
        return bool(np.array_equal(stored, now, equal_nan=True))
    last_digit = 10.0 ** int(Decimal(repr(float(stored))).as_tuple().exponent) if stored % 1 else 0
    return abs(stored - now) <= max(TOLERANCE * abs(stored), last_digit / 2)


def differences(row: np.void, result: Result) -> list[str]:
    """Return the columns in which a result is not its stored row."""
    names = ["asr_bits", *(name for name in result.reported if name in (row.dtype.names or ()))]
    return [name for name in names if not _agree(row[name], result.cells[name])]


def _twice(job: Job) -> tuple[list[Result | Failure], str]:
    """In one process, where a global generator moves on from one solve to the next."""
    return [run_job(job), run_job(job)], provenance.cpu_name()


def why_it_differs(
    run: StoredRun, job: Job, row: np.void, result: Result, pool: Pool
) -> Cause | None:
    """Return None where only numbers differ that never repeat, such as a reported time."""
    scheme, manifest = job.series.scheme, run.manifest
    name = fold(scheme.name)
    if scheme.base.stamp != manifest.digests.stamps[name] or manifest.numerics != NUMERICS:
        return Cause("the row is from another version of the scheme", True)
    is_as_given = has_states(job.series.values) and np.isnan(result.cells["rounded_asr_bits"])
    if is_as_given and scheme.base.source and np.isnan(row["power_used_w"]):
        return Cause("an earlier release replaced its answers, though they are on the states", True)
    ((_, outcome),) = execute([job], pool, lambda message: None, _twice)
    repeats, cpu = ([outcome], "") if isinstance(outcome, Failure) else outcome
    steady = [
        column
        for column in differences(row, result)
        if all(isinstance(r, Result) and _same(r, result, column) for r in repeats)
    ]
    if not steady:
        cause = "the scheme does not repeat its own result. Draw random numbers from problem.rng"
        return Cause(cause, False) if "asr_bits" in differences(row, result) else None
    if others := set(manifest.cpus[name]) - {cpu}:
        return Cause(f"its rows may be from another CPU ({', '.join(sorted(others))})", False)
    libraries = [made.get("libraries") for made in (manifest.model_extra or {}, *manifest.later)]
    if any(versions != provenance.libraries() for versions in libraries):
        return Cause("a library's version has changed, or something else that it uses", True)
    if scheme.base.source:
        return Cause("something that it uses has changed, such as a file or a package", True)
    return Cause("the row was edited, or solved on a cluster's other CPU", True)


def _same(one: Result, other: Result, column: str) -> bool:
    a, b = (result.cells.get(column, np.nan) for result in (one, other))
    return bool(np.isclose(a, b, TOLERANCE, 0, equal_nan=True))


def _spread(items: list[Any]) -> list[Any]:
    return [items[i] for i in np.linspace(0, len(items) - 1, min(CHECKS, len(items))).astype(int)]


def to_check(run: StoredRun, plan: Plan) -> dict[Job, np.void]:
    """Return a few stored jobs of each of the user's schemes, spread over points and trials."""
    groups: dict[tuple[str, bool], list[Series]] = {}
    for s in plan.series:
        if s.scheme.base.source and len(run.rows(s.point, s.scheme.name)):
            groups.setdefault((s.scheme.name, has_states(s.values)), []).append(s)
    chosen = {}
    for group in groups.values():
        stored = [
            (s, row)
            for s in _spread(group)
            for row in _spread(list(run.rows(s.point, s.scheme.name)))
        ]
        for series, row in _spread(stored):
            chosen[replace(plan.job(series, int(row["trial"])), wants_trace=False)] = row
    return chosen


def recheck(run: StoredRun, chosen: dict[Job, np.void], pool: Pool, warn: Tell) -> dict[str, str]:
    """Return, by name, why a scheme's rows no longer hold. Warn where that cannot be told."""
    outdated: dict[str, str] = {}
    judged = set()
    for job, result in list(execute(chosen, pool, warn, run_job)):
        row, name = chosen[job], job.series.scheme.name
        if name in judged or not (isinstance(result, Failure) or differences(row, result)):
            continue
        if isinstance(result, Failure):
            found = f"'{name}' now fails in job {job.id}"
            cause = Cause(str(result).rstrip("."), False)
        elif known := why_it_differs(run, job, row, result, pool):
            column, cause = differences(row, result)[0], known
            now = f"{result.cells.get(column, np.nan):.6g}"
            found = f"'{name}' now gives {column} = {now} in job {job.id}, not {row[column]:.6g}"
        else:
            continue
        judged.add(name)
        if cause.is_change:
            outdated[name] = f"{found}: {cause.text}"
        else:
            warn(f"{found}: {cause.text}. Its rows are kept; to solve them again: --redo {name}")
    return outdated
