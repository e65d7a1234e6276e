"""The steps that a run and a dry run share, from the arguments to a checked plan."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from simrepro.api.kept_code import offering_copies
from simrepro.api.planning import (
    AnyPath,
    Overrides,
    Plugins,
    checked_plan,
    run_behind,
    run_folder,
    say_what_overlays_hold,
    say_what_was_read,
)
from simrepro.config.load import Source, find
from simrepro.config.schemes import to_redo
from simrepro.errors import InputError
from simrepro.terminal.messages import warn

if TYPE_CHECKING:
    from simrepro.jobs.plan import Plan
    from simrepro.store.moved_files import Moved
    from simrepro.store.validity import Request


class Prepared(NamedTuple):
    """A checked plan, and what a run or a dry run needs beside it."""

    plan: Plan
    request: Request
    folder: Path  # the run directory
    origin: Path  # the run directory that holds the config, or else `folder`
    warnings: list[str]  # about the config


def _moved_files(config: Source, plan: Plan) -> tuple[Moved, list[str]]:
    """Return the moved files of a run directory's config, and how they differ from that run's."""
    from simrepro.store import manifest, moved_files

    origin = run_behind(config)
    if isinstance(config, Mapping) or not origin or not plan.digests.files:
        return {}, []
    stored = manifest.read(origin)
    moved = moved_files.find(find(config), stored, plan)
    return moved, moved_files.differences(stored, plan, moved)


def prepare(
    config: Source,
    out: AnyPath | None,
    trials: int | str | None,
    overrides: Overrides,
    plugins: Plugins,
    redo: str | Iterable[str],
    recheck: bool,
    is_dry_run: bool = False,
) -> Prepared:
    """Read the config and its files, and say what they hold. The arguments are those of `run`."""
    flags = ["--dry-run"] if is_dry_run else []
    with offering_copies(config, out, trials, overrides, *flags):
        plan, warnings = checked_plan(config, trials, overrides, plugins)
    from simrepro.store.validity import Request

    moved, differences = _moved_files(config, plan)
    warnings += [f"{difference}. The results will differ." for difference in differences]
    folder = run_folder(plan, out)
    origin = run_behind(config) or folder
    redone = to_redo([redo] if isinstance(redo, str) else redo, plan.config.schemes)
    say_what_was_read(plan.files.readings(plan.config.trials))
    try:
        say_what_overlays_hold(plan.config, origin)
    except InputError as error:
        if not is_dry_run:
            raise
        warn(f"the run will need its overlays: {error}")  # one may be a run that is still to come
    return Prepared(plan, Request(redone, recheck, moved), folder, origin, warnings)
