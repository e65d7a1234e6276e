"""Checking that the trials of a plugin do not depend on each other.

After a run, a few new jobs are solved again, each by a fresh copy of the plugin. If the results
differ, the trials depended on each other, or the scheme does not repeat its result.
"""

from collections import defaultdict
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from simrepro.errors import Tell
from simrepro.execution.pools import Pool
from simrepro.execution.recheck import CHECKS, diagnose, numbers_of, solve_afresh, spread
from simrepro.execution.worker import Reply, ask, replies
from simrepro.jobs.job import Job, Result
from simrepro.store.validity import DEPENDENT


class _Done(NamedTuple):
    """A job that this run has solved, with its result."""

    job: Job
    result: Result
    cpu: str
    follows_another_point: bool  # at which its worker may have filled a cache


class Latest:
    """The last few jobs of each series of a plugin. They have the most trials before them."""

    def __init__(self) -> None:
        self.done: dict[str, dict[str, list[_Done]]] = defaultdict(dict)  # by scheme and series
        self.first_series: dict[tuple[str, str], str] = {}  # by scheme and worker

    def add(self, job: Job, result: Result, reply: Reply) -> None:
        if not job.series.scheme.base.is_plugin:
            return
        name = job.series.scheme.name
        first = self.first_series.setdefault((name, reply.worker), job.series.id)
        follows_another_point = first != job.series.id
        done = _Done(
            replace(job, wants_trace=False), result, reply.environment.cpu, follows_another_point
        )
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


def _undoing_matters(job: Job, fresh: Result, pool: Pool) -> bool:
    """Say whether what the run undid would have changed the next trial. A filled cache does not."""
    second_call = ask(pool, partial(solve_afresh, times=2), job).outcome
    fault = diagnose(job, numbers_of(second_call), fresh, pool)
    return not isinstance(second_call, Result) or bool(fault and not fault.cause)


def check(latest: Latest, pool: Pool, warn: Tell) -> list[str]:
    """Warn where a fresh copy of a scheme differs. Return those whose trials are dependent."""
    sample = latest.sample()
    dependent = []
    judged = set()
    changing_state = {}
    for job, reply in list(replies(sample, pool, warn, solve_afresh)):
        name = job.series.scheme.name
        done = sample[job]
        if name in judged or reply.environment.cpu != done.cpu:  # two kinds of CPU may well differ
            continue
        if done.result.remark and isinstance(reply.outcome, Result):
            changing_state[name] = done, reply.outcome
        if fault := diagnose(job, numbers_of(done.result), reply.outcome, pool):
            warn(f"a fresh copy of '{name}' {fault.found}: {fault.cause or DEPENDENT}.")
            judged.add(name)
            if not fault.cause:  # a failure is no such verdict, since solving twice may cause it
                dependent.append(name)
    for name, (done, fresh) in changing_state.items():
        if name not in judged and _undoing_matters(done.job, fresh, pool):
            warn(f"'{name}' {done.result.remark}")
    return dependent
