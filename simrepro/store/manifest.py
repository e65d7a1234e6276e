"""run.json: what decided the stored rows."""

import json
import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationError

from simrepro.config.points import base_values, varied_keys
from simrepro.errors import InputError
from simrepro.files import write_text
from simrepro.jobs.identity import Digests, definition
from simrepro.jobs.job import plugin_of
from simrepro.jobs.plan import Plan
from simrepro.schemes.declaration import Declaration
from simrepro.schemes.own import declare
from simrepro.store import provenance
from simrepro.values.parameters import Parameter, Value
from simrepro.values.readers import fold
from simrepro.version import FORMAT_VERSION, NUMERICS, __version__

NAME = "run.json"
ANY_SCHEME = "any"  # among the calls of rows from a release that did not record them
# Marks an earlier release's entry in `later`, so that its next top-up adds a new one.
_ALLOWED_FOR = "allowed_for_in_calls"
_STAMP = ("source", "revision")  # the parts of a definition that say which code it was


def _tuples(value: Any) -> Any:
    """JSON has only lists, where a config's values are tuples."""
    return tuple(map(_tuples, value)) if isinstance(value, list | tuple) else value


_Settings = dict[str, Annotated[Value, AfterValidator(_tuples)]]
_Option = Annotated[Parameter, AfterValidator(lambda o: replace(o, default=_tuples(o.default)))]


@dataclass(frozen=True)
class KeptCode:
    """Where the run directory has a copy of a scheme's code."""

    folder: str  # code, or one inside it
    main: str  # the plugin file there, or the listing of a function
    is_function: bool
    fingerprint: str
    files: dict[str, str]  # the hash of each, by its path from `folder`


def _release(made_with: dict[str, Any]) -> tuple[int, ...]:
    """Return (0, 4) for version 0.4.1."""
    return tuple(map(int, re.findall(r"\d+", str(made_with.get("version")))[:2]))


def _awaits_allowance(made_with: dict[str, Any]) -> bool:
    """Say whether it is a top-up by an earlier release than this, which `calls` may not cover."""
    is_earlier = _release(made_with) < _release({"version": __version__})
    return is_earlier and _ALLOWED_FOR not in made_with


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
    portable: dict[str, str] = {}  # by the portable hash of an option's file, the one in its ids
    # These go by a scheme's folded name.
    inputs: dict[str, dict[str, str]]  # the hashes of its modules and files
    cpus: dict[str, list[str]]  # of the workers that solved its rows
    fingerprints: dict[str, str] = {}  # of its plugin, without comments and docstrings
    code: dict[str, KeptCode] = {}
    calls: dict[str, dict[str, int]] = {}  # the methods that its rows called, with their revisions
    calls_hold_steps: bool = False  # also `maximize` and the search over the states
    dependent: list[str] = []  # the schemes whose trials were found to depend on each other
    scored: dict[str, list[str]] = {}  # the numbers that it reported as functions
    reported: list[str] = []  # the columns that schemes have added
    later: list[dict[str, Any]] = []  # the provenance of top-ups made with anything else

    @property
    def digests(self) -> Digests:
        stamps = {
            name: {key: defined[key] for key in _STAMP if key in defined}
            for name, defined in self.schemes.items()
        }
        return Digests(stamps, self.files)

    @property
    def earlier_top_up(self) -> str:
        """The version of an earlier release that has run here since a later one did, or "".

        It has kept the record of calls as it found it, whatever its own rows called.
        """
        newest = _release(self.model_extra or {})
        for made_with in self.later:
            if _release(made_with) < newest and _awaits_allowance(made_with):
                return str(made_with.get("version"))
            newest = max(newest, _release(made_with))
        return ""

    def calls_of(self, name: str) -> dict[str, int]:
        """Rows without a record may hold any scheme's first revision, and so match no later one."""
        if name in self.calls and not self.earlier_top_up:
            return self.calls[name]
        return dict.fromkeys([ANY_SCHEME, *self.calls.get(name, ())], 1)

    @property
    def stand_ins(self) -> dict[str, Declaration]:
        """The user's schemes without their code: enough to read the run."""
        return {
            name: declare(name, self.plugin_options.get(name, {}), code_hash)
            for name, code_hash in self.plugins.items()
        }


def _migrated(content: dict[str, Any]) -> dict[str, Any]:
    if content["format_version"] == 1:  # it had no options, and listed series that the rows name
        del content["plugin_series"]
        content["plugin_options"] = {}
        content["format_version"] = 2
    if content["format_version"] == 2:  # it knew only channel files, and not what plugins import
        made_with = [content, *content.get("later", [])]
        cpus = sorted({made["cpu"] for made in made_with if "cpu" in made})
        content["cpus"] = dict.fromkeys(content["schemes"], cpus)
        content["files"] = content.pop("channels")
        content["inputs"] = {}
        content["format_version"] = 3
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
    """Return the manifest of a directory that has no row of this plan yet."""
    config = plan.config
    schemes = {fold(scheme.name): scheme for scheme in config.schemes}
    own = {name: scheme for name, scheme in schemes.items() if scheme.base.is_users}
    return Manifest(
        format_version=FORMAT_VERSION,
        numerics=NUMERICS,
        seed=config.seed,
        fixed=base_values(config),
        swept=varied_keys(config),
        schemes={name: definition(scheme, plan.digests) for name, scheme in schemes.items()},
        plugins={scheme.base.name: scheme.base.code_hash for scheme in own.values()},
        plugin_options={scheme.base.name: dict(scheme.base.options) for scheme in own.values()},
        files=dict(plan.digests.files),
        portable={plan.portable[path]: exact for path, exact in plan.option_files.items()},
        inputs={name: {**one.base.modules, **plan.inputs(one)} for name, one in own.items()},
        calls={name: {} for name in schemes},
        calls_hold_steps=True,
        cpus={name: [] for name in schemes},
        fingerprints={name: plugin_of(scheme).fingerprint for name, scheme in own.items()},
        **provenance.describe(),
    )


def _joined(old: list[str], new: list[str]) -> list[str]:
    return list(dict.fromkeys(old + new))


def merge(
    old: Manifest, new: Manifest, replaced: Collection[str], unconfirmed: Collection[str]
) -> Manifest:
    """Return the manifest of a directory that `new` has topped up.

    `replaced` lost their rows. Nothing is noted that would vouch for those of `unconfirmed`.
    """
    inputs = old.inputs | new.inputs
    cpus = dict(new.cpus)
    scored = dict(new.scored)
    calls = {name: old.calls_of(name) for name in old.calls}
    calls |= {name: new.calls[name] for name in new.calls if name not in unconfirmed}
    confirmed = {name: one for name, one in new.fingerprints.items() if name not in unconfirmed}
    kept = [name for name in old.schemes if name not in replaced]
    for name in kept:
        if name in old.scored:
            scored[name] = _joined(old.scored[name], new.scored.get(name, []))
        cpus[name] = sorted({*old.cpus[name], *new.cpus.get(name, [])})
        if name in inputs:
            inputs[name] = old.inputs.get(name, {}) | inputs[name]
        if name in calls:
            calls[name] = old.calls_of(name) | calls[name]

    made_with = new.model_extra or {}
    later = [one | {_ALLOWED_FOR: True} if _awaits_allowance(one) else one for one in old.later]
    if made_with not in [old.model_extra, *old.later]:
        later.append(made_with)

    return old.model_copy(
        update={
            "fixed": new.fixed,
            "swept": _joined(old.swept, new.swept),
            "schemes": old.schemes | new.schemes,
            "plugins": old.plugins | new.plugins,
            "plugin_options": old.plugin_options | new.plugin_options,
            "files": old.files | new.files,
            "portable": old.portable | new.portable,
            "inputs": inputs,
            "cpus": cpus,
            "fingerprints": old.fingerprints | confirmed,
            "calls": calls,
            "dependent": _joined([name for name in old.dependent if name in kept], new.dependent),
            "scored": scored,
            "reported": _joined(old.reported, new.reported),
            "later": later,
        }
    )
