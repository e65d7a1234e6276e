"""Making a plan from a config, overrides and plugins, and printing the messages about it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from simrepro.config import overrides as edits
from simrepro.config.load import Source, find, load
from simrepro.config.schemes import listing
from simrepro.schemes.declaration import Declaration
from simrepro.terminal.messages import say, warn

if TYPE_CHECKING:
    from simrepro.config.keys import Config
    from simrepro.inputs.reading import Reading
    from simrepro.jobs.plan import Plan

AnyPath = str | PathLike[str]
Overrides = Mapping[str, Any] | Sequence[str]
Plugin = AnyPath | Callable[..., Any]
Plugins = Plugin | Iterable[Plugin]


def declared_schemes(plugins: Plugins) -> dict[str, Declaration]:
    """Return, by name, the schemes that one plugin or several declare."""
    is_one = callable(plugins) or isinstance(plugins, str) or not isinstance(plugins, Iterable)
    given: list[Any] = [plugins] if is_one else list(cast(Iterable[Plugin], plugins))
    distinct: list[Any] = []
    for plugin in given:
        if isinstance(plugin, str | PathLike):
            plugin = Path(plugin).expanduser().resolve()
        if plugin not in distinct:
            distinct.append(plugin)
    if not distinct:
        return {}
    from simrepro.plugins.loading import read

    return read(distinct)


def schemes(plugins: Plugins = ()) -> str:
    """Return a list of the schemes and their options."""
    return listing(declared_schemes(plugins))


def checked_plan(
    config: Source, trials: int | str | None, overrides: Overrides, plugins: Plugins
) -> tuple[Plan, list[str]]:
    """Return the plan, and the warnings about its config."""
    if isinstance(overrides, Mapping):
        changes = edits.from_mapping(overrides)
    else:
        changes = edits.from_arguments([overrides] if isinstance(overrides, str) else overrides)
    if trials is not None:
        changes.append(edits.trials(trials))
    config_warnings: list[str] = []
    checked = load(config, changes, declared_schemes(plugins), config_warnings.append)
    from simrepro.jobs import echo_rules
    from simrepro.jobs.plan import make_plan

    plan = make_plan(checked)
    echo_rules.check(plan)
    return plan, config_warnings


def run_behind(config: Source) -> Path | None:
    """Return the run directory in which a config lies, if it does."""
    folder = None if isinstance(config, Mapping) else find(config).parent
    return folder if folder and (folder / "run.json").is_file() else None


def run_folder(plan: Plan, out: AnyPath | None) -> Path:
    return Path("results", plan.config.name) if out is None else Path(out).expanduser()


def say_what_was_read(readings: Iterable[Reading]) -> None:
    warnings: dict[str, list[str]] = {}  # by the line that says what was read
    for reading in readings:
        warnings.setdefault(reading.line, []).extend(reading.warnings)
    for line, own in warnings.items():
        say(line)
        for warning in dict.fromkeys(own):
            warn(warning)


def say_what_overlays_hold(config: Config, folder: Path) -> None:
    """Raise InputError for an overlay that cannot be read. `folder` may keep copies of them."""
    overlays = [(figure, overlay) for figure in config.figures for overlay in figure.overlay]
    if overlays:
        from simrepro.drawing.panels.overlay import reading

        say_what_was_read([reading(folder, config, *pair) for pair in overlays])


def advise(plan: Plan, config_warnings: list[str]) -> None:
    from simrepro.jobs.advice import notes, warnings

    for message in (*config_warnings, *warnings(plan)):
        warn(message)
    for message in notes(plan):
        say(f"note: {message}")
