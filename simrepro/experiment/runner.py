"""Running what a directory lacks."""

from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor
from contextlib import ExitStack, closing, contextmanager

from simrepro.config.points import describe, varied_keys
from simrepro.errors import RunError
from simrepro.experiment.identity import Series
from simrepro.experiment.job import Failure, Job, warm_up
from simrepro.experiment.pools import LocalPool, Pool, core_count, execute
from simrepro.experiment.progress import Progress, say, warn
from simrepro.store.directory import Writer

FAILURES_SHOWN = 20


@contextmanager
def given_pool(
    scheduler: str | None, executor: Executor | None, jobs: int | None
) -> Iterator[Pool | None]:
    """Connect to what the user chose in the place of local processes, if anything."""
    if scheduler:
        from simrepro.experiment.cluster import ClusterPool

        pool: Pool = ClusterPool(scheduler, warn)
    elif executor:
        pool = Pool(executor, jobs or getattr(executor, "_max_workers", None) or core_count())
    else:
        yield None
        return
    with closing(pool):
        yield pool


def _warm_up(pool: LocalPool, left: list[tuple[Series, int]]) -> None:
    """Compile before the bar starts, so that the ETA does not count it. Workers take turns."""
    needs = {(s.scheme.method, s.values["phase_bits"]): (s.scheme, s.values) for s, _ in left}
    try:
        for future in [pool.submit(warm_up, list(needs.values())) for _ in range(pool.workers)]:
            future.result()
    except BrokenExecutor:
        message = "A worker died while it started; memory may be short. Run again to go on."
        raise RunError(message) from None


def _report(job: Job, failure: Failure, keys: list[str]) -> None:
    at = {key: job.series.values[key] for key in keys} | {"trial": job.trial}
    say(f"error: job {job.id} ({job.series.scheme.name}, {describe(at)}) failed: {failure.reason}.")


def run_missing(
    writer: Writer, pool: Pool | None, jobs: int | None, show_progress: bool
) -> tuple[int, int]:
    """Solve and save the missing jobs. Return how many were solved and how many failed."""
    plan = writer.plan
    left = [(series, n) for series in plan.series if (n := writer.count_missing(series))]
    solved = failed = 0
    if not left:
        return solved, failed
    with ExitStack() as stack:
        if pool is None:
            workers = min(jobs or core_count(), sum(n for _, n in left))
            pool = stack.enter_context(closing(LocalPool(workers)))
            _warm_up(pool, left)
        progress = stack.enter_context(closing(Progress(left, plan.job_count, show_progress)))
        for job, outcome in execute(writer.missing(), pool, warn):
            if isinstance(outcome, Failure):
                failed += 1
                if failed <= FAILURES_SHOWN:
                    _report(job, outcome, varied_keys(plan.config))
                elif failed == FAILURES_SHOWN + 1:
                    say("Further failures are only counted.")
                progress.advance(job.series, 0.0)
            else:
                writer.save(job, outcome)
                solved += 1
                progress.advance(job.series, outcome.seconds)
    return solved, failed
