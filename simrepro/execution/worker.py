"""What a worker is asked to do with a job, and what it replies."""

import os
import platform
from collections.abc import Iterable, Iterator
from functools import partial
from typing import NamedTuple

from simrepro.errors import Failure, Tell
from simrepro.execution import log_lines
from simrepro.execution.pools import Pool, Task, execute
from simrepro.jobs.job import Job, Result, run_job
from simrepro.plugins.modules import LATE_IMPORTS, Source
from simrepro.store import provenance

Outcome = Result | Failure


class Reply(NamedTuple):
    """A job's outcome, and what the worker has observed while solving it."""

    outcome: Outcome
    environment: provenance.Environment
    worker: str  # tells one process from all others
    log: list[log_lines.Line]
    imported: dict[str, Source]  # the modules that a plugin chose while it ran


def _reply(task: Task[Outcome], loggers: tuple[log_lines.Setting, ...], job: Job) -> Reply:
    log: list[log_lines.Line] = []
    imported: dict[str, Source] = {}
    LATE_IMPORTS.set(imported)
    if job.series.scheme.base.is_plugin:
        with log_lines.collected(loggers, log):
            outcome = task(job)
    else:
        outcome = task(job)
    worker = f"{platform.node()}:{os.getpid()}"
    return Reply(outcome, provenance.environment(), worker, log, imported)


def replies(
    jobs: Iterable[Job], pool: Pool, warn: Tell, task: Task[Outcome] = run_job
) -> Iterator[tuple[Job, Reply]]:
    """Yield each job with its worker's reply, as that arrives."""
    for job, reply in execute(jobs, pool, warn, partial(_reply, task, log_lines.settings())):
        if isinstance(reply, Failure):  # the worker died
            yield (
                job,
                Reply(reply, provenance.Environment("", "", ""), worker="", log=[], imported={}),
            )
        else:
            yield job, reply


def ask(pool: Pool, task: Task[Outcome], job: Job) -> Reply:
    ((_, reply),) = replies([job], pool, lambda message: None, task)
    return reply
