"""Running what a directory lacks."""

from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor
from contextlib import ExitStack, closing, contextmanager
from functools import cache
from pathlib import Path

import numpy as np

from simrepro.config.points import varied_keys
from simrepro.config.schemes import Scheme
from simrepro.errors import Failure, RunError
from simrepro.execution import independence, log_lines, recheck
from simrepro.execution.failures import Failures
from simrepro.execution.pools import LocalPool, Pool, core_count, result_of
from simrepro.execution.progress import Progress
from simrepro.execution.worker import replies
from simrepro.jobs.identity import Series
from simrepro.jobs.job import Job, needs, plugin_of, warm_up
from simrepro.jobs.option_files import content_of
from simrepro.jobs.plan import Plan
from simrepro.store.writer import Writer
from simrepro.terminal.commands import quoted
from simrepro.terminal.messages import warn
from simrepro.values.readers import fold


@contextmanager
def given_pool(
    scheduler: str | None, executor: Executor | None, jobs: int | None
) -> Iterator[Pool | None]:
    """Connect to what the user chose in the place of local processes, if anything."""
    if scheduler:
        from simrepro.execution.cluster import ClusterPool

        pool: Pool = ClusterPool(scheduler, warn)
    elif executor:
        own_count = getattr(executor, "_max_workers", None)  # as the standard library's have it
        pool = Pool(executor, workers=jobs or own_count or core_count())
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
        message = "A worker died while it started; memory may be short. Run again to go on."
        raise RunError(message) from None


def _missing(writer: Writer) -> list[tuple[Series, int]]:
    """Return the series that lack rows, each with how many."""
    counts = [(series, writer.count_missing(series)) for series in writer.plan.series]
    return [(series, count) for series, count in counts if count]


def _own_schemes(writer: Writer) -> list[Scheme]:
    return [scheme for scheme in writer.plan.config.schemes if scheme.base.is_users]


def _rows_to_check(writer: Writer, with_recheck: bool) -> dict[Job, np.void]:
    """Choose the stored jobs to solve again. Rows that need that, and cannot have it, must go."""
    names = set(writer.unconfirmed)
    for scheme in _own_schemes(writer):
        if fold(scheme.name) in writer.manifest.dependent:
            warn(
                f"an earlier run of '{scheme.name}' found that {recheck.DEPENDENT}. "
                f"Its rows are kept; to solve them again: --redo {quoted(scheme.name)}"
            )
        elif with_recheck:
            names.add(scheme.name)
    sample = recheck.stored_sample(writer.stored(), writer.plan, names)
    sampled = {job.series.scheme.name for job in sample}
    unchecked = {
        name: f"{why}, and this config has no row to confirm it by"
        for name, why in writer.unconfirmed.items()
        if why and name not in sampled
    }
    if unchecked:
        writer.prepare(unchecked)
    return sample


def _solve_missing(
    writer: Writer, pool: Pool, latest: independence.Latest, show_progress: bool
) -> tuple[int, int]:
    """Return how many jobs were solved, and how many failed."""
    if not _missing(writer):
        return 0, 0
    plan = writer.plan
    replaced_before = set(writer.replaced)
    solved = 0
    warn_once = cache(warn)
    failures = Failures(varied_keys(plan.config))
    progress = Progress(_missing(writer), plan.job_count, show_progress)
    with closing(failures), closing(progress):
        for job, reply in replies(writer.missing(), pool, warn):
            log_lines.show(reply.log)
            outcome = reply.outcome
            if isinstance(outcome, Failure):
                failures.add(job, outcome)
                progress.advance(job.series, 0.0)
            else:
                for message in outcome.warnings:
                    warn_once(f"in '{job.series.scheme.name}', {message}")
                writer.save(job, outcome, reply.cpu)
                latest.add(job, outcome, reply)
                solved += 1
                progress.advance(job.series, outcome.cells["seconds"])
    if writer.replaced == replaced_before:
        return solved, failures.counts.total()
    writer.prepare({})  # a new row has displaced old ones, which are missing now
    solved_again, failed = _solve_missing(writer, pool, latest, show_progress)
    return solved + solved_again, failed


def _warn_of_edited_files(plan: Plan) -> None:
    """A scheme reads the files that its options name while it runs."""
    for path, content in plan.portable.items():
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
    for scheme in _own_schemes(writer):
        if variables := plugin_of(scheme).left_behind:
            warn(
                f"'{scheme.name}' gets {', '.join(variables[:3])} from a new import, and not as "
                "this session has it. To change a setting, edit the module, or make it an option."
            )
    checks = _rows_to_check(writer, with_recheck)
    missing = _missing(writer)
    if not missing and not checks:
        return 0, 0
    with ExitStack() as stack:
        if pool is None:
            # A check that fails makes more jobs missing.
            most_jobs = writer.plan.job_count if checks else sum(count for _, count in missing)
            pool = stack.enter_context(closing(LocalPool(min(jobs or core_count(), most_jobs))))
            to_solve = [series for series, _ in missing] + [job.series for job in checks]
            _warm_up(pool, to_solve, meanwhile)
        for scheme in _own_schemes(writer):
            pool.share(plugin_of(scheme))

        outdated = recheck.of_stored_rows(writer, checks, pool, warn)
        if outdated:
            writer.prepare(outdated)
        writer.confirm()

        latest = independence.Latest()
        solved, failed = _solve_missing(writer, pool, latest, show_progress)
        if with_recheck:
            for name in independence.check(latest, pool, warn):
                writer.note_dependent_trials(name)
    _warn_of_edited_files(writer.plan)
    return solved, failed
