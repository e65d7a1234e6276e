"""Running what a directory lacks."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor
from contextlib import ExitStack, closing, contextmanager

from simrepro.config.points import describe, varied_keys
from simrepro.errors import Failure, RunError, counted
from simrepro.execution.pools import LocalPool, Pool, core_count, execute
from simrepro.execution.progress import Progress, say, warn
from simrepro.execution.recheck import recheck, to_check
from simrepro.jobs.identity import Series
from simrepro.jobs.job import Job, needs, run_job, warm_up
from simrepro.store.directory import Writer

FAILURES_SHOWN = 20  # kinds


@contextmanager
def given_pool(
    scheduler: str | None, executor: Executor | None, jobs: int | None
) -> Iterator[Pool | None]:
    """Connect to what the user chose in the place of local processes, if anything."""
    if scheduler:
        from simrepro.execution.cluster import ClusterPool

        pool: Pool = ClusterPool(scheduler, warn)
    elif executor:
        pool = Pool(executor, jobs or getattr(executor, "_max_workers", None) or core_count())
    else:
        yield None
        return
    with closing(pool):
        yield pool


def _warm_up(pool: LocalPool, series: list[Series], meanwhile: Callable[[], object]) -> None:
    """Compile before the bar starts, so that the ETA does not count it. Workers share the work."""
    needed = needs(series)
    try:
        futures = [pool.submit(warm_up, needed) for _ in range(pool.workers)]
        meanwhile()
        for future in futures:
            future.result()
    except BrokenExecutor:
        message = "A worker died while it started; memory may be short. Run again to go on."
        raise RunError(message) from None


class _Failures:
    """Shows each kind of failure once, and counts its repeats."""

    def __init__(self, keys: list[str]) -> None:
        self.keys = keys
        self.counts: Counter[tuple[str, str]] = Counter()
        self.first: dict[tuple[str, str], str] = {}

    def add(self, job: Job, failure: Failure) -> None:
        name, values = job.series.scheme.name, job.series.values
        kind = name, f"{failure.frames}{re.sub(r'[0-9.e+-]+', '', str(failure))}"
        self.counts[kind] += 1
        if self.counts[kind] == 1 and len(self.first) < FAILURES_SHOWN:
            self.first[kind] = job.id
            at = {key: values[key] for key in self.keys if key in values} | {"trial": job.trial}
            reason = str(failure).rstrip(".")
            say(f"error: job {job.id} ({name}, {describe(at)}) failed: {reason}.")
            if failure.frames:
                say(failure.traceback_text().rstrip())

    def close(self) -> None:
        for kind, job in self.first.items():
            if repeats := self.counts[kind] - 1:
                say(f"{counted(repeats, 'more job')} of '{kind[0]}' failed as {job} did.")
        if others := sum(n for kind, n in self.counts.items() if kind not in self.first):
            say(f"{counted(others, 'job')} failed in still other ways.")


def run_missing(
    writer: Writer,
    pool: Pool | None,
    jobs: int | None,
    show_progress: bool,
    with_recheck: bool,
    meanwhile: Callable[[], object],
) -> tuple[int, int]:
    """Solve and save the missing jobs. Return how many were solved and how many failed.

    `meanwhile` is called while local workers start.
    """
    plan, remarked = writer.plan, set()

    def missing() -> list[tuple[Series, int]]:
        return [(series, n) for series in plan.series if (n := writer.count_missing(series))]

    checks = to_check(writer.stored(), plan) if with_recheck else {}
    left, solved, failures = missing(), 0, _Failures(varied_keys(plan.config))
    if not left and not checks:
        return 0, 0
    with ExitStack() as stack:
        if pool is None:
            workers = min(
                jobs or core_count(), plan.job_count if checks else sum(n for _, n in left)
            )
            pool = stack.enter_context(closing(LocalPool(workers)))
            _warm_up(pool, [*(s for s, _ in left), *(job.series for job in checks)], meanwhile)
        if outdated := recheck(writer.stored(), checks, pool, warn):
            writer.prepare(outdated)
            left = missing()
        if not left:
            return 0, 0
        stack.callback(failures.close)
        progress = stack.enter_context(closing(Progress(left, plan.job_count, show_progress)))
        for job, outcome in execute(writer.missing(), pool, warn, run_job):
            if isinstance(outcome, Failure):
                failures.add(job, outcome)
                progress.advance(job.series, 0.0)
            else:
                writer.save(job, outcome)
                solved += 1
                if outcome.remark and (name := job.series.scheme.name) not in remarked:
                    remarked.add(name)
                    warn(f"'{name}' {outcome.remark}")
                progress.advance(job.series, outcome.cells["seconds"])
    return solved, failures.counts.total()
