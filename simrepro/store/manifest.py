"""run.json: what decided the stored rows, and whether a new config may add to them."""

import json
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationError

from simrepro.config.keys import DEFAULTS, SECTION_OF
from simrepro.config.points import base_values, varied_keys
from simrepro.config.schemes import Scheme
from simrepro.errors import InputError
from simrepro.files import write_text
from simrepro.jobs.identity import Digests, by_content, definition, file_names, option_file
from simrepro.jobs.job import plugin_of
from simrepro.jobs.plan import Plan
from simrepro.schemes.declaration import Declaration
from simrepro.schemes.own import declare
from simrepro.store import provenance
from simrepro.values.parameters import Parameter, Value
from simrepro.values.readers import fold, named, show
from simrepro.version import FORMAT_VERSION, NUMERICS

NAME = "run.json"
_STAMP = ("source", "revision")  # the parts of a definition that say which code it was
_OR_MISREAD = "or an earlier release read the file in another way"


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
    files: dict[str, str]  # the hash of each file that a config named
    inputs: dict[str, dict[str, str]]  # by folded name, those of a scheme's modules and files
    cpus: dict[str, list[str]]  # by folded name, those of the workers that solved its rows
    fingerprints: dict[str, str] = {}  # by folded name, that of the plugin whose rows these are
    dependent: list[str] = []  # the folded names of those whose trials depended on each other
    reported: list[str] = []  # the columns that schemes have added
    later: list[dict[str, Any]] = []  # the provenance of top-ups made with anything else

    @property
    def digests(self) -> Digests:
        stamps = {n: {k: d[k] for k in _STAMP if k in d} for n, d in self.schemes.items()}
        return Digests(stamps, self.files)

    @property
    def stand_ins(self) -> dict[str, Declaration]:
        options = self.plugin_options
        return {name: declare(name, options.get(name, {}), h) for name, h in self.plugins.items()}


def _migrated(content: dict[str, Any]) -> dict[str, Any]:
    if content["format_version"] == 1:  # it had no options, and listed series that the rows name
        del content["plugin_series"]
        content |= {"format_version": 2, "plugin_options": {}}
    if content["format_version"] == 2:  # it knew only channel files, and not what plugins import
        cpus = sorted(
            {made["cpu"] for made in (content, *content.get("later", [])) if "cpu" in made}
        )
        content |= {"format_version": 3, "files": content.pop("channels"), "inputs": {}}
        content["cpus"] = dict.fromkeys(content["schemes"], cpus)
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
        files=dict(plan.digests.files),
        inputs={fold(s.name): plan.inputs(s) for s in config.schemes if s.base.source},
        cpus={fold(scheme.name): [] for scheme in config.schemes},
        fingerprints={
            fold(s.name): plugin_of(s).fingerprint for s in config.schemes if s.base.source
        },
        **provenance.describe(),
    )


def differences(old: Manifest, new: Manifest, replaced: Collection[str]) -> list[str]:
    """Return each change that would make new rows mean something else than the old ones."""
    found = []

    def compare(key: str, before: Any, after: Any) -> None:
        if before != after:
            found.append(f"{key}: {show(before)} there, {show(after)} now")

    compare("the release's numerics", old.numerics, new.numerics)
    compare("seed", old.seed, new.seed)
    before, after = (by_content(DEFAULTS | r.fixed, r.files) for r in (old, new))
    varied = {*old.swept, *new.swept}
    for key in (key for key in after if key not in varied):
        if key not in file_names(DEFAULTS | old.fixed) | file_names(new.fixed):
            compare(f"{SECTION_OF[key]}.{key}", before[key], after[key])
        elif before[key] != after[key] and not (key == "channels" and "channel_variable" in varied):
            file = show(new.fixed[key]) or "no file"
            found.append(f"system.{key}: other content ({file}), {_OR_MISREAD}")
    for name in (name for name in new.files if not name.startswith(option_file(""))):
        if old.files.get(name) not in (None, new.files[name]) and not found:
            found.append(f"{name}: other content, {_OR_MISREAD}")
    for name in [name for name in new.schemes if name in old.schemes]:
        was, now = old.schemes[name], new.schemes[name]
        # Where the old rows leave anyway, only a name that now means another scheme is a doubt.
        for key in ("method", "plugin") if name in replaced else was | now:
            if not named(f"{name}.{key.removeprefix('options.')}", varied):
                compare(f"schemes.{name}.{key}", was.get(key, "unset"), now.get(key, "unset"))
    return found


def changed_inputs(before: Mapping[str, str], now: Mapping[str, str]) -> list[str]:
    """Return the modules and files that have another hash now."""
    return [what for what in now if what in before and before[what] != now[what]]


def why_outdated(old: Manifest, new: Manifest, scheme: Scheme) -> str:
    """Say why a scheme is no longer what made its rows, or return ""."""
    name = fold(scheme.name)
    if name not in old.schemes:
        return ""
    if old.digests.stamps[name] != new.digests.stamps[name]:
        if not scheme.base.source:
            return f"'{scheme.name}' has another revision now"
        doubt = "is passed in another way" if name in old.inputs else "an earlier release hashed it"
        return f"The plugin behind '{scheme.name}' has changed, or {doubt}"
    changed = changed_inputs(old.inputs.get(name, {}), new.inputs.get(name, {}))
    for option, path in scheme.files.items():
        is_swept = named(scheme.key(option), old.swept + new.swept)
        if len({m.schemes[name].get(f"options.{option}") for m in (old, new)}) > 1 and not is_swept:
            changed.append(path)
    return f"'{scheme.name}' uses {changed[0]}, which has changed" if changed else ""


def merge(old: Manifest, new: Manifest, replaced: Collection[str]) -> Manifest:
    """Return the manifest of a directory that `new` has topped up. `replaced` lost their rows."""
    made_with = new.model_extra or {}
    is_known = made_with in [old.model_extra, *old.later]
    joined = ("schemes", "plugins", "plugin_options", "files", "fingerprints")
    kept = [name for name in old.schemes if name not in replaced]
    return old.model_copy(
        update={
            "fixed": new.fixed,
            "swept": list(dict.fromkeys(old.swept + new.swept)),
            **{name: getattr(old, name) | getattr(new, name) for name in joined},
            "inputs": old.inputs
            | {n: old.inputs.get(n, {}) | i if n in kept else i for n, i in new.inputs.items()},
            "dependent": sorted({*new.dependent, *(n for n in old.dependent if n in kept)}),
            "reported": list(dict.fromkeys(old.reported + new.reported)),
            "cpus": new.cpus | {n: sorted({*old.cpus[n], *new.cpus.get(n, [])}) for n in kept},
            "later": old.later if is_known else [*old.later, made_with],
        }
    )
