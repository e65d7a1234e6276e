"""run.json: what decided the stored rows, and whether a new config may add to them."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationError

from simrepro.config.keys import DEFAULTS, SECTION_OF
from simrepro.config.points import base_values, varied_keys
from simrepro.errors import InputError
from simrepro.files import write_text
from simrepro.jobs.identity import Digests, by_content, definition
from simrepro.jobs.plan import Plan
from simrepro.schemes.declaration import Declaration
from simrepro.schemes.own import declare
from simrepro.store import provenance
from simrepro.values.parameters import Parameter, Value
from simrepro.values.readers import fold, show
from simrepro.version import FORMAT_VERSION, NUMERICS

NAME = "run.json"
_STAMP = ("source", "revision")  # the parts of a definition that say which code it was


def _tuples(value: Any) -> Any:
    """JSON has only lists, where a config's values are tuples."""
    return tuple(map(_tuples, value)) if isinstance(value, list | tuple) else value


_Settings = dict[str, Annotated[Value, AfterValidator(_tuples)]]
_Option = Annotated[Parameter, AfterValidator(lambda o: replace(o, default=_tuples(o.default)))]


class Manifest(BaseModel):
    """Covers every row in the directory, also those that the latest config no longer asks for."""

    # The extras are the provenance.
    model_config = ConfigDict(extra="allow", defer_build=True, ser_json_inf_nan="constants")

    format_version: int
    numerics: int
    seed: int
    fixed: _Settings  # the system and solver values of the latest config
    swept: list[str]  # the keys that have a column, where rows may differ
    schemes: dict[str, _Settings]  # definitions, by folded name
    plugins: dict[str, str]  # by the name of a user's scheme, the hash of its code
    plugin_options: dict[str, dict[str, _Option]]  # so that the run opens without its plugins
    channels: dict[str, str]
    later: list[dict[str, Any]] = []  # the provenance of top-ups made with anything else

    @property
    def digests(self) -> Digests:
        stamps = {n: {k: d[k] for k in _STAMP if k in d} for n, d in self.schemes.items()}
        return Digests(stamps, self.channels)

    @property
    def stand_ins(self) -> dict[str, Declaration]:
        options = self.plugin_options
        return {name: declare(name, options.get(name, {}), h) for name, h in self.plugins.items()}


def _migrated(content: dict[str, Any]) -> dict[str, Any]:
    """Format 1 had no options, and listed the plugins' series, which the rows name anyway."""
    if content["format_version"] == 1:
        del content["plugin_series"]
        content |= {"format_version": 2, "plugin_options": {}}
    return content


def read(folder: Path) -> Manifest:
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
        return Manifest.model_validate_json(json.dumps(_migrated(content)))
    except InputError:
        raise
    except (ValidationError, ValueError, KeyError, TypeError):
        message = "is damaged, or is not simrepro's. Restore it, or choose another --out."
        raise InputError(f"{path} {message}") from None


def write(folder: Path, manifest: Manifest) -> None:
    write_text(folder / NAME, manifest.model_dump_json(indent=1) + "\n")


def of_plan(plan: Plan) -> Manifest:
    config = plan.config
    own = [scheme.base for scheme in config.schemes if scheme.base.source]
    return Manifest(
        format_version=FORMAT_VERSION,
        numerics=NUMERICS,
        seed=config.seed,
        fixed=base_values(config),
        swept=varied_keys(config),
        schemes={fold(s.name): definition(s, plan.digests) for s in config.schemes},
        plugins={base.name: base.source for base in own},
        plugin_options={base.name: dict(base.options) for base in own},
        channels=dict(plan.digests.channels),
        **provenance.describe(),
    )


def differences(old: Manifest, new: Manifest) -> list[str]:
    """Return each change that would make new rows mean something else than the old ones."""
    found = []

    def compare(key: str, before: Any, after: Any) -> None:
        if before != after:
            found.append(f"{key}: {show(before)} there, {show(after)} now")

    compare("the release's numerics", old.numerics, new.numerics)
    compare("seed", old.seed, new.seed)
    before, after = (by_content(DEFAULTS | r.fixed, r.channels) for r in (old, new))
    for key in [key for key in after if key not in (*old.swept, *new.swept)]:
        if key != "channels":
            compare(f"{SECTION_OF[key]}.{key}", before[key], after[key])
    edited = [
        path for path in new.channels if old.channels.get(path) not in (None, new.channels[path])
    ]
    is_swept = {"channels", "channel_variable"} & {*old.swept, *new.swept}
    if edited or (before["channels"] != after["channels"] and not is_swept):
        found.append(
            f"system.channels: other content ({', '.join(edited or new.channels) or 'drawn'})"
        )
    swept, replaced = set(map(fold, old.swept + new.swept)), outdated(old, new)
    for name in [name for name in new.schemes if name in old.schemes]:
        was, now = old.schemes[name], new.schemes[name]
        # Where the old rows leave anyway, only a name that now means another scheme is a doubt.
        for key in ("method", "plugin") if name in replaced else was | now:
            if fold(f"{name}.{key.removeprefix('options.')}") not in swept:
                compare(f"schemes.{name}.{key}", was.get(key, "unset"), now.get(key, "unset"))
    return found


def outdated(old: Manifest, new: Manifest) -> list[str]:
    """Return the folded names of the schemes whose code is no longer what made their rows."""
    was = old.digests.stamps
    return [name for name, stamp in new.digests.stamps.items() if was.get(name, stamp) != stamp]


def merge(old: Manifest, new: Manifest) -> Manifest:
    """Return the manifest of a directory that `new` has topped up."""
    made_with = new.model_extra or {}
    is_known = made_with in [old.model_extra, *old.later]
    joined = ("schemes", "plugins", "plugin_options", "channels")
    return old.model_copy(
        update={
            "fixed": new.fixed,
            "swept": list(dict.fromkeys(old.swept + new.swept)),
            **{name: getattr(old, name) | getattr(new, name) for name in joined},
            "later": old.later if is_known else [*old.later, made_with],
        }
    )
