"""After a run, a few new jobs are solved again, each by a fresh copy of the user's scheme.

If the results differ, the trials depended on each other, or the scheme does not repeat.
"""

from collections import defaultdict
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from simrepro.errors import Failure, Tell
from simrepro.execution.pools import Pool
from simrepro.execution.recheck import (
    CHECKS,
    DEPENDENT,
    NOT_REPEATING,
    mismatch,
    not_repeated,
    spread,
    unequal,
    value_in,
)
from simrepro.execution.worker import Reply, ask, replies, solve_afresh
from simrepro.jobs.job import Job, Result


class _Done(NamedTuple):
    job: Job
    result: Result
    cpu: str
    follows_another_point: bool  # at which its worker may have filled a cache


class Latest:
    """The last few jobs of each series of a user's scheme: those with most trials before them."""

    def __init__(self) -> None:
        self.done: dict[str, dict[str, list[_Done]]] = defaultdict(dict)  # by scheme and series
        self.first_series: dict[tuple[str, str], str] = {}  # by scheme and worker

    def add(self, job: Job, result: Result, reply: Reply) -> None:
        if not job.series.scheme.base.source:
            return
        name = job.series.scheme.name
        first = self.first_series.setdefault((name, reply.worker), job.series.id)
        follows_another_point = first != job.series.id
        done = _Done(replace(job, wants_trace=False), result, reply.cpu, follows_another_point)
        kept = [done, *self.done[name].get(job.series.id, [])]
        kept.sort(key=lambda one: not one.follows_another_point)  # and then the latest first
        self.done[name][job.series.id] = kept[:CHECKS]

    def sample(self) -> dict[Job, _Done]:
        """Return a few for each scheme: one from each of several points, or else more from each."""
        chosen = []
        for by_series in self.done.values():
            by_point = sorted(by_series.values(), key=lambda kept: kept[0].job.series.point.number)
            points = spread(by_point)
            in_turns = [kept[i] for i in range(CHECKS) for kept in points if i < len(kept)]
            chosen += in_turns[:CHECKS]
        return {done.job: done for done in chosen}


def _new_fault(done: _Done, fresh: Result | Failure, pool: Pool) -> tuple[str, str] | None:
    """Return what a fresh copy of the scheme does otherwise than the run did, and why."""
    job = done.job
    if isinstance(fresh, Failure):
        return f"fails in job {job.id} ({str(fresh).rstrip('.')})", DEPENDENT
    differing = unequal(done.result, fresh)
    if not differing:
        return None
    unsteady = not_repeated(fresh, ask(pool, solve_afresh, job).outcome)
    steady = [column for column in differing if column not in unsteady]
    if "asr_bits" in differing and "asr_bits" in unsteady:
        column = "asr_bits"
        cause = NOT_REPEATING
    elif steady:
        column = steady[0]
        cause = DEPENDENT
    else:
        return None
    return mismatch(job, column, value_in(fresh, column), value_in(done.result, column)), cause


def _undoing_matters(job: Job, fresh: Result, pool: Pool) -> bool:
    """Say whether what the run undid would have changed the next trial. A filled cache does not."""
    second_call = ask(pool, partial(solve_afresh, times=2), job).outcome
    differing = set(unequal(fresh, second_call))
    if not differing:
        return False
    return bool(differing - not_repeated(fresh, ask(pool, solve_afresh, job).outcome))


def check(latest: Latest, pool: Pool, warn: Tell) -> list[str]:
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
        if done.result.remark and isinstance(reply.outcome, Result):
            changing_state[name] = done, reply.outcome
        if fault := _new_fault(done, reply.outcome, pool):
            found, cause = fault
            warn(f"a fresh copy of '{name}' {found}: {cause}.")
            judged.add(name)
            if cause == DEPENDENT:
                dependent.append(name)
    for name, (done, fresh) in changing_state.items():
        if name not in judged and _undoing_matters(done.job, fresh, pool):
            warn(f"'{name}' {done.result.remark}")
    return dependent
