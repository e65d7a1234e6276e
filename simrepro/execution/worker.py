"""What a worker is asked to do with a job, and what it replies."""

import io
import os
import platform
from collections.abc import Iterable, Iterator
from contextlib import redirect_stdout
from functools import partial
from typing import NamedTuple

from simrepro.errors import Failure, Tell
from simrepro.execution import log_lines
from simrepro.execution.pools import Pool, Task, execute
from simrepro.jobs.job import Job, Result, run_job
from simrepro.store import provenance

Outcome = Result | Failure


class Reply(NamedTuple):
    outcome: Outcome
    cpu: str
    worker: str  # tells one process from all others
    log: list[log_lines.Line]


def solve_afresh(job: Job, times: int = 1) -> Outcome:
    """Solve it with a new copy of a user's scheme, and return the last of `times` outcomes."""
    if not job.series.scheme.base.source:
        return run_job(job)
    # The user has seen what this job prints.
    with job.plugin.fresh_copy() as fresh, redirect_stdout(io.StringIO()):
        outcomes = [run_job(job.with_plugin(fresh)) for _ in range(times)]
    return outcomes[-1]


def _reply(task: Task[Outcome], loggers: tuple[log_lines.Setting, ...], job: Job) -> Reply:
    log: list[log_lines.Line] = []
    if job.series.scheme.base.source:
        with log_lines.collected(loggers, log):
            outcome = task(job)
    else:
        outcome = task(job)
    return Reply(outcome, provenance.cpu_name(), f"{platform.node()}:{os.getpid()}", log)


def replies(
    jobs: Iterable[Job], pool: Pool, warn: Tell, task: Task[Outcome] = run_job
) -> Iterator[tuple[Job, Reply]]:
    """Yield each job with its worker's reply, as that arrives."""
    for job, reply in execute(jobs, pool, warn, partial(_reply, task, log_lines.settings())):
        if isinstance(reply, Failure):  # the worker died
            yield job, Reply(reply, cpu="", worker="", log=[])
        else:
            yield job, reply


def ask(pool: Pool, task: Task[Outcome], job: Job) -> Reply:
    ((_, reply),) = replies([job], pool, lambda message: None, task)
    return reply
