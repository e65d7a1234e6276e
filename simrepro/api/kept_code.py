"""The advice on how to use a run's code/, for a command that lacks its plugins."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from simrepro.api.planning import AnyPath, Overrides, run_behind
from simrepro.config.load import Source, find, load_stored
from simrepro.config.schemes import MissingPlugin
from simrepro.terminal.commands import command
from simrepro.values.readers import normalise

if TYPE_CHECKING:
    from simrepro.store.manifest import Manifest


def advice(
    folder: Path, stored: Manifest, schemes: Iterable[str], arguments: Sequence[str | Path]
) -> str:
    """Return lines that end a refusal, or "" if the run in `folder` has no code of these schemes.

    `arguments` are those of the command that was refused, without its plugins.
    """
    from simrepro.store import code

    copies = {}
    for name in map(normalise, schemes):
        kept = stored.code.get(name)
        is_of_its_rows = kept and kept.fingerprint == stored.fingerprints.get(name)
        if kept and is_of_its_rows and code.is_intact(folder, kept):
            copies[folder / kept.folder / kept.main] = kept.is_function
    text = ""
    for path, is_function in copies.items():
        if is_function:
            text += f"\n{path} shows the function that the run was given. It is only for reading."
    plugins = [path for path, is_function in copies.items() if not is_function]
    if plugins:
        flags = [word for path in plugins for word in ("--plugin", path)]
        text += (
            "\nThe run directory has a copy of the plugin. If you trust its author, run:\n"
            f"  {command(*arguments, *flags)}"
        )
    return text


@contextmanager
def offering_copies(
    config: Source, out: AnyPath | None, trials: int | str | None, overrides: Overrides, *flags: str
) -> Iterator[None]:
    """Add `advice` to the refusal of a run directory's config."""
    try:
        yield
    except MissingPlugin as error:
        folder = run_behind(config)
        if folder is None or isinstance(config, Mapping):
            raise
        from simrepro.store import manifest

        stored = manifest.read(folder)
        try:
            schemes = load_stored(find(config), stored.stand_ins).schemes
        except MissingPlugin:  # it names a scheme that the run never had
            raise error from None
        arguments: list[str | Path] = ["run", Path(config), *flags]
        arguments += ["--out", Path(out)] if out else []
        arguments += ["--trials", str(trials)] if trials else []
        for setting in overrides if isinstance(overrides, list) else ():
            arguments += ["--set", setting]
        names = [scheme.name for scheme in schemes]
        raise MissingPlugin(f"{error}{advice(folder, stored, names, arguments)}") from None
