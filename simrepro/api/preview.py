"""--dry-run: the resolved config, and what a run of it would do."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from simrepro.api.kept_code import offering_copies
from simrepro.api.planning import (
    AnyPath,
    Overrides,
    Plugins,
    advise,
    checked_plan,
    run_behind,
    run_folder,
    say_what_overlays_hold,
    say_what_was_read,
)
from simrepro.config.load import Source, dump
from simrepro.config.points import count_points
from simrepro.config.schemes import to_redo
from simrepro.errors import InputError, counted, in_quotes
from simrepro.terminal.messages import warn

if TYPE_CHECKING:
    from simrepro.jobs.plan import Plan
    from simrepro.store.outlook import Outlook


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


def _sentences(outlook: Outlook, folder: Path) -> Iterator[str]:
    yield from outlook.reasons
    if outlook.checked:
        yield (
            f"The run would first solve a few stored rows of {in_quotes(outlook.checked)} again, "
            "and redo a scheme whose results differ."
        )
    rows = f"rows of {in_quotes(outlook.leaving)}" if outlook.leaving else "no rows"
    jobs = counted(outlook.missing, "job")
    yield f"In {folder}, the run would solve {jobs}, and set aside {rows}."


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
    with offering_copies(config, out, trials, overrides, "--dry-run"):
        plan, config_warnings = checked_plan(config, trials, overrides, plugins)
    from simrepro.store.outlook import foresee

    folder = run_folder(plan, out)
    redone = to_redo(redo, plan.config.schemes)
    say_what_was_read(plan.files.readings(plan.config.trials))
    try:
        say_what_overlays_hold(plan.config, run_behind(config) or folder)
    except InputError as error:  # it may be a run that is still to be made
        warn(f"the run will need its overlays: {error}")
    advise(plan, config_warnings)
    try:
        sentences = list(_sentences(foresee(folder, plan, fresh, redone, recheck), folder))
    except InputError as error:
        sentences = [f"The run would solve no job, and refuse: {error}"]
    lines = "\n".join([_job_count(plan), *sentences]).splitlines()
    return dump(plan.config) + "\n".join(f"# {line}" for line in lines)
