"""Solving the jobs that a run directory lacks."""

from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor
from contextlib import ExitStack, closing, contextmanager
from functools import cache
from pathlib import Path

from simrepro.config.points import varied_keys
from simrepro.config.schemes import Scheme
from simrepro.errors import Failure, RunError
from simrepro.execution import independence, log_lines, verification
from simrepro.execution.failures import Failures
from simrepro.execution.pools import LocalPool, Pool, core_count, result_of
from simrepro.execution.progress import Progress
from simrepro.execution.worker import replies
from simrepro.jobs.identity import Series
from simrepro.jobs.job import needs, plugin_of, warm_up
from simrepro.jobs.option_files import content_of
from simrepro.store.writer import Writer
from simrepro.terminal.commands import quoted
from simrepro.terminal.messages import say, warn

_OTHER_SOURCE = (
    "a worker's copy of simrepro differs from the source code on this disk. Restart Python or the "
    "workers, with the same code on every machine. The next run will verify that worker's rows."
)


@contextmanager
def given_pool(
    scheduler: str | None, executor: Executor | None, jobs: int | None
) -> Iterator[Pool | None]:
    """Yield the pool for a scheduler or an executor, or None if local processes are to be used."""
    if scheduler:
        from simrepro.execution.cluster import ClusterPool

        pool: Pool = ClusterPool(scheduler, warn)
    elif executor:
        worker_count = getattr(executor, "_max_workers", None)  # as the standard library's have it
        pool = Pool(executor, workers=jobs or worker_count or core_count())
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
            result_of(future)
    except BrokenExecutor:
        message = "A worker died while it started, perhaps for lack of memory. Try fewer --jobs."
        raise RunError(message) from None


def _plugin_schemes(writer: Writer) -> list[Scheme]:
    return [scheme for scheme in writer.plan.config.schemes if scheme.base.is_plugin]


def _solve_missing(
    writer: Writer, pool: Pool, latest: independence.Latest, show_progress: bool
) -> tuple[int, int]:
    """Return how many jobs were solved, and how many failed."""
    missing = writer.finished.count_missing()
    if not missing:
        return 0, 0
    plan = writer.plan
    solved = 0
    warn_once = cache(warn)
    failures = Failures(varied_keys(plan.config))
    progress = Progress(missing, plan.job_count, show_progress)
    with closing(failures), closing(progress):
        for job, reply in replies(writer.finished.missing(), pool, warn):
            log_lines.show(reply.log)
            outcome = reply.outcome
            if isinstance(outcome, Failure):
                failures.add(job, outcome)
                progress.advance(job.series, 0.0)
            else:
                for message in outcome.warnings:
                    warn_once(f"in '{job.series.scheme.name}', {message}")
                if reply.environment.source_hash != writer.manifest.verified_with:
                    warn_once(_OTHER_SOURCE)
                writer.note_imports(job, reply.imported)
                writer.save(job, outcome, reply.environment)
                latest.add(job, outcome, reply)
                solved += 1
                progress.advance(job.series, outcome.cells["seconds"])
    revised = verification.revised_calls(writer)
    if not revised:
        return solved, failures.counts.total()
    writer.prepare(revised)
    solved_again, failed = _solve_missing(writer, pool, latest, show_progress)
    return solved + solved_again, failed


def _warn_of_edited_files(writer: Writer) -> None:
    """Warn if a file or a module that a scheme reads while it runs has changed meanwhile."""
    for scheme, file in writer.mixed.items():
        advice = f"Run again with --redo {quoted(scheme)}"
        warn(f"{file} has changed, so the rows of '{scheme}' may mix its versions. {advice}")
    for path, content in writer.plan.portable.items():
        if content_of(Path(path)).portable != content:
            warn(f"{path} changed during the run, so rows may mix its versions. Run again.")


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
    for scheme in _plugin_schemes(writer):
        if variables := plugin_of(scheme).left_behind:
            warn(
                f"'{scheme.name}' gets {', '.join(variables[:3])} from a new import, so your "
                "changes in this Python process have no effect. Edit the module, or use an option."
            )
    verification.announce(writer, say, warn)
    checks = verification.sample(writer)
    missing = writer.finished.count_missing()
    if not missing and not checks:
        return 0, 0
    with ExitStack() as stack:
        if pool is None:
            # A check that fails makes more jobs missing.
            most_jobs = writer.plan.job_count if checks else sum(count for _, count in missing)
            pool = stack.enter_context(closing(LocalPool(min(jobs or core_count(), most_jobs))))
            to_solve = [series for series, _ in missing] + [job.series for job in checks]
            _warm_up(pool, to_solve, meanwhile)
        for scheme in _plugin_schemes(writer):
            pool.share(plugin_of(scheme))

        verification.verify(writer, checks, pool, warn)

        latest = independence.Latest()
        solved, failed = _solve_missing(writer, pool, latest, show_progress)
        if with_recheck:
            for name in independence.check(latest, pool, warn):
                writer.note_dependent_trials(name)
    _warn_of_edited_files(writer)
    return solved, failed
