"""--dry-run: the resolved config, and what a run of it would do."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from simrepro.api.planning import AnyPath, Overrides, Plugins, advise
from simrepro.api.preparing import prepare
from simrepro.config.load import Source, dump
from simrepro.config.points import count_points
from simrepro.errors import InputError, counted, in_quotes
from simrepro.values.readers import normalise

if TYPE_CHECKING:
    from simrepro.jobs.plan import Plan
    from simrepro.store.validity import Request


def _job_count(plan: Plan) -> str:
    config = plan.config
    points = count_points(config)
    factors = [
        counted(points, "point"),
        counted(len(config.schemes), "scheme"),
        counted(config.trials, "trial"),
    ]
    text = f"{counted(plan.job_count, 'job')}: {' x '.join(factors)}"
    repeated = points * len(config.schemes) * config.trials - plan.job_count
    if repeated:
        text += f", less {repeated} that would repeat others"
    return text


def _total(folder: Path, jobs: int, archived: list[str]) -> str:
    rows = f"rows of {in_quotes(archived)}" if archived else "no rows"
    return f"In {folder}, the run would solve {counted(jobs, 'job')}, and archive {rows}."


def _sentences(folder: Path, plan: Plan, fresh: bool, request: Request) -> Iterator[str]:
    """Say what the run would do. Raise InputError where it would refuse the directory."""
    from simrepro.store import directory, journal, trials
    from simrepro.store.finished import Finished
    from simrepro.store.validity import Action, judge

    old = directory.earlier_manifest(folder)
    if fresh or not old:
        stored = trials.series_by_scheme(journal.latest(folder / trials.NAME))
        yield _total(folder, plan.job_count, sorted(stored))
        return
    earlier = directory.earlier_run(folder, old)
    plan, verdicts = judge(earlier, plan, request)
    directory.require_no_refusal(folder, verdicts)

    archived = []
    verified: dict[str, list[str]] = {}  # by the reason
    for name, (action, reason, *_) in verdicts.items():
        if action == Action.VERIFY:
            verified.setdefault(reason, []).append(name)
        elif action == Action.REDO and normalise(name) in earlier.series:
            archived.append(name)
            yield f"{reason}."
    for reason, names in verified.items():
        yield (
            f"The run would first solve a few stored rows of {in_quotes(names)} again, since "
            f"{reason}. If a result differs, it would solve that scheme again."
        )
    missing = {series.id: count for series, count in Finished(folder, plan, []).count_missing()}
    missing |= {one.id: plan.config.trials for one in plan.series if one.scheme.name in archived}
    yield _total(folder, sum(missing.values()), archived)


def dry_run(
    config: Source,
    out: AnyPath | None = None,
    *,
    trials: int | str | None = None,
    overrides: Overrides = (),
    plugins: Plugins = (),
    fresh: bool = False,
    redo: Iterable[str] = (),
    recheck: bool = True,
) -> str:
    """Return the resolved config as YAML, and in comments what `run` would do. Write nothing."""
    plan, request, folder, _, config_warnings = prepare(
        config, out, trials, overrides, plugins, redo, recheck, is_dry_run=True
    )
    advise(plan, config_warnings)
    try:
        sentences = list(_sentences(folder, plan, fresh, request))
    except InputError as error:
        sentences = [f"The run would solve no job, and refuse: {error}"]
    lines = "\n".join([_job_count(plan), *sentences]).splitlines()
    return dump(plan.config) + "\n".join(f"# {line}" for line in lines)
