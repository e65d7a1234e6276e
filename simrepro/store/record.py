"""run.json: what decided the stored rows, and whether a new config may add to them."""

import json
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError

from simrepro.config.keys import SECTION_OF, Settings
from simrepro.config.points import base_values, show, varied_keys
from simrepro.config.values import fold
from simrepro.errors import InputError
from simrepro.experiment.identity import DEFAULTS, Digests, by_content, definition
from simrepro.experiment.plan import Plan
from simrepro.files import write_text
from simrepro.store import provenance
from simrepro.version import FORMAT_VERSION, NUMERICS

NAME = "run.json"


class Record(BaseModel):
    """Covers every row in the directory, also those that the latest config no longer asks for."""

    model_config = ConfigDict(extra="allow", defer_build=True)  # the extras are the provenance

    format_version: int
    numerics: int
    seed: int
    fixed: Settings  # the system and solver values of the latest config
    swept: list[str]  # the keys that have a column, where rows may differ
    schemes: dict[str, Settings]  # definitions, by folded name
    plugins: dict[str, str]
    channels: dict[str, str]
    plugin_series: dict[str, list[str]]  # the series ids that each plugin scheme has had
    later: list[dict[str, Any]] = []  # the provenance of top-ups made with anything else

    @property
    def digests(self) -> Digests:
        return Digests(self.plugins, self.channels)


def read(folder: Path) -> Record:
    path = folder / NAME
    if not path.is_file():
        raise InputError(
            f"{folder} is not a run directory: it has no {NAME}. "
            "Give the folder that 'simrepro run' wrote, such as results/fig2."
        )
    try:
        content = json.loads(path.read_bytes())
        if content["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{path} has format_version {content['format_version']}, but this simrepro reads "
                f"up to {FORMAT_VERSION}. Upgrade simrepro, or choose another --out."
            )
        return Record.model_validate(content)
    except InputError:
        raise
    except (ValidationError, ValueError, KeyError, TypeError):
        message = "is damaged, or is not simrepro's. Restore it, or choose another --out."
        raise InputError(f"{path} {message}") from None


def write(folder: Path, record: Record) -> None:
    write_text(folder / NAME, record.model_dump_json(indent=1) + "\n")


def of_plan(plan: Plan) -> Record:
    config = plan.config
    plugin_series: dict[str, list[str]] = {}
    for series in plan.series:
        if series.scheme.method == "plugin":
            plugin_series.setdefault(fold(series.scheme.name), []).append(series.id)
    return Record(
        format_version=FORMAT_VERSION,
        numerics=NUMERICS,
        seed=config.seed,
        fixed=base_values(config),
        swept=varied_keys(config),
        schemes={fold(s.name): definition(s, plan.digests) for s in config.schemes},
        plugins=plan.digests.plugins,
        channels=plan.digests.channels,
        plugin_series=plugin_series,
        **provenance.describe(),
    )


def differences(old: Record, new: Record) -> list[str]:
    """Return each change that would make new rows mean something else than the old ones."""
    found = []

    def compare(key: str, before: Any, after: Any) -> None:
        if before != after:
            found.append(f"{key}: {show(before)} there, {show(after)} now")

    compare("the release's numerics", old.numerics, new.numerics)
    compare("seed", old.seed, new.seed)
    before, after = (by_content(DEFAULTS | r.fixed, r.digests) for r in (old, new))
    for key in [key for key in after if key not in (*old.swept, *new.swept)]:
        if key != "channels":
            compare(f"{SECTION_OF[key]}.{key}", before[key], after[key])
    edited = [
        path for path in new.channels if old.channels.get(path) not in (None, new.channels[path])
    ]
    if edited or (
        before["channels"] != after["channels"] and "channels" not in old.swept + new.swept
    ):
        found.append(
            f"system.channels: other content ({', '.join(edited or new.channels) or 'drawn'})"
        )
    for name in [name for name in new.schemes if name in old.schemes]:
        was, now = old.schemes[name], new.schemes[name]
        for key in [key for key in was | now if key != "source"]:
            compare(f"schemes.{name}.{key}", was.get(key, "unset"), now.get(key, "unset"))
    return found


def edited_plugins(old: Record, new: Record) -> list[str]:
    """Return the schemes whose plugin's source changed."""
    shared = [name for name in new.schemes if name in old.schemes]
    return [n for n in shared if old.schemes[n].get("source") != new.schemes[n].get("source")]


def merge(old: Record, new: Record) -> Record:
    """Return the record of a directory that `new` has topped up."""
    edited = edited_plugins(old, new)
    kept = {name: ids for name, ids in old.plugin_series.items() if name not in edited}
    made_with = new.model_extra or {}
    return old.model_copy(
        update={
            "fixed": new.fixed,
            "swept": list(dict.fromkeys(old.swept + new.swept)),
            "schemes": old.schemes | new.schemes,
            "plugins": old.plugins | new.plugins,
            "channels": old.channels | new.channels,
            "plugin_series": kept
            | {n: sorted({*kept.get(n, []), *ids}) for n, ids in new.plugin_series.items()},
            "later": old.later + [made_with] * (made_with not in [old.model_extra, *old.later]),
        }
    )
