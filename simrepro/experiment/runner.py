"""Running what a directory lacks."""

from concurrent.futures import BrokenExecutor, Executor
from contextlib import closing

from simrepro.config.points import describe, varied_keys
from simrepro.errors import RunError
from simrepro.experiment.identity import Series
from simrepro.experiment.job import Failure, warm_up
from simrepro.experiment.pools import LocalPool, Pool, core_count, execute
from simrepro.experiment.progress import Progress, say, warn
from simrepro.store.directory import Writer

FAILURES_SHOWN = 20


def _start_pool(
    left: list[tuple[Series, int]],
    jobs: int | None,
    scheduler: str | None,
    executor: Executor | None,
) -> Pool:
    if scheduler:
        from simrepro.experiment.cluster import ClusterPool

        return ClusterPool(scheduler, warn)
    if executor:
        return Pool(executor, jobs or getattr(executor, "_max_workers", None) or core_count())
    return LocalPool(min(jobs or core_count(), sum(count for _, count in left)))


def _warm_up(pool: LocalPool, left: list[tuple[Series, int]]) -> None:
    """Compile before the bar starts, so that the ETA does not count it. Workers take turns."""
    needs = {(s.scheme.method, s.values["phase_bits"]): (s.scheme, s.values) for s, _ in left}
    try:
        for future in [pool.submit(warm_up, list(needs.values())) for _ in range(pool.workers)]:
            future.result()
    except BrokenExecutor:
        message = "A worker died while it started; memory may be short. Run again to go on."
        raise RunError(message) from None


def run_missing(
    writer: Writer,
    *,
    jobs: int | None,
    scheduler: str | None,
    executor: Executor | None,
    show_progress: bool,
) -> tuple[int, int]:
    """Solve and save the missing jobs. Return how many were solved and how many failed."""
    plan = writer.plan
    left = [(series, n) for series in plan.series if (n := writer.count_missing(series))]
    solved = failed = 0
    if not left:
        return solved, failed
    with closing(_start_pool(left, jobs, scheduler, executor)) as pool:
        if isinstance(pool, LocalPool):
            _warm_up(pool, left)
        with closing(Progress(left, plan.job_count, show_progress)) as progress:
            for job, outcome in execute(writer.missing(), pool, warn):
                if isinstance(outcome, Failure):
                    failed += 1
                    if failed <= FAILURES_SHOWN:
                        at = {key: job.series.values[key] for key in varied_keys(plan.config)}
                        what = f"{job.series.scheme.name}, {describe(at | {'trial': job.trial})}"
                        say(f"error: job {job.id} ({what}) failed: {outcome.reason}.")
                    if failed == FAILURES_SHOWN:
                        say("Further failures are only counted.")
                else:
                    writer.save(job, outcome)
                    solved += 1
                progress.advance(job.series, getattr(outcome, "seconds", 0.0))
    return solved, failed
