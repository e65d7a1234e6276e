"""run.json: what decided the stored rows."""

import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError

from simrepro.config.points import base_values, varied_keys
from simrepro.errors import InputError
from simrepro.files import write_text
from simrepro.jobs.identity import Digests, definition
from simrepro.jobs.job import plugin_of
from simrepro.jobs.plan import Plan
from simrepro.schemes.declaration import Declaration
from simrepro.schemes.own import declare
from simrepro.store import provenance
from simrepro.store.migration import migrate
from simrepro.values.parameters import Parameter, Value
from simrepro.values.readers import normalise
from simrepro.version import FORMAT_VERSION, NUMERICS

NAME = "run.json"
_CODE_VERSION = ("source", "revision")  # the parts of a definition that say which code it was


def _tuples(value: Any) -> Any:
    """Return a value from JSON with tuples for its lists, as a config has them."""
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


class Manifest(BaseModel):
    """The content of run.json. It covers all rows, also those that the config has dropped."""

    # The extras are the provenance.
    model_config = ConfigDict(extra="allow", defer_build=True, ser_json_inf_nan="constants")

    format_version: int
    numerics: int
    seed: int
    fixed: _Settings  # the system and solver values of the latest config
    swept: list[str]  # the keys that have a column, where rows may differ
    schemes: dict[str, _Settings]  # definitions, by normalised name
    plugins: dict[str, str]  # by the name of a user's scheme, the hash of its code
    plugin_options: dict[str, dict[str, _Option]]  # so that the run opens without its plugins
    files: dict[str, str]  # the hash of each file that a config named
    portable: dict[str, str] = {}  # by the portable hash of an option's file, the one in its ids
    verified_with: str = ""  # the hash of simrepro's source that has made or verified the rows
    replaced_code: dict[str, str] = {}  # the hashes of files that a crash may have left in code/
    # These go by a scheme's normalised name.
    inputs: dict[str, dict[str, str]]  # the hashes of its modules and files
    cpus: dict[str, list[str]]  # of the workers that solved its rows
    libraries_used: dict[str, list[str]] = {}  # by those workers
    unverified: dict[str, list[str]] = {}  # its series that `verified_with` does not cover
    fingerprints: dict[str, str] = {}  # of its plugin, without comments and docstrings
    imported: dict[str, dict[str, str]] = {}  # such hashes of the modules that its jobs chose
    code: dict[str, KeptCode] = {}
    calls: dict[str, dict[str, int]] = {}  # the methods that its rows called, with their revisions
    calls_hold_steps: bool = False  # also `maximize` and the search over the states
    dependent: list[str] = []  # the schemes whose trials were found to depend on each other
    scored: dict[str, list[str]] = {}  # the numbers that it reported as functions
    reported: list[str] = []  # the columns that schemes have added
    later: list[dict[str, Any]] = []  # the provenance of later runs, where it differs
    # The version of an earlier release that has run here after a later one. The migration sets it.
    downgraded_to: str = Field("", exclude=True)

    @property
    def digests(self) -> Digests:
        versions = {
            name: {key: defined[key] for key in _CODE_VERSION if key in defined}
            for name, defined in self.schemes.items()
        }
        return Digests(versions, self.files)

    @property
    def stand_ins(self) -> dict[str, Declaration]:
        """The declarations of the plugins without their code, which suffice to read the run."""
        return {
            name: declare(name, self.plugin_options.get(name, {}), code_hash)
            for name, code_hash in self.plugins.items()
        }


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
        migrate(content, folder)
        return Manifest.model_validate_json(json.dumps(content))
    except InputError:
        raise
    except (ValidationError, ValueError, KeyError, TypeError, AttributeError):
        message = "is damaged, or is not simrepro's. Restore it, or choose another --out."
        raise InputError(f"{path} {message}") from None


def write(folder: Path, manifest: Manifest) -> None:
    write_text(folder / NAME, manifest.model_dump_json(indent=1) + "\n")


def of_plan(plan: Plan) -> Manifest:
    """Return the manifest of a directory that has no row of this plan yet."""
    config = plan.config
    schemes = {normalise(scheme.name): scheme for scheme in config.schemes}
    plugins = {name: scheme for name, scheme in schemes.items() if scheme.base.is_plugin}
    made_with = provenance.describe()
    return Manifest(
        format_version=FORMAT_VERSION,
        numerics=NUMERICS,
        seed=config.seed,
        fixed=base_values(config),
        swept=varied_keys(config),
        schemes={name: definition(scheme, plan.digests) for name, scheme in schemes.items()},
        plugins={scheme.base.name: scheme.base.code_hash for scheme in plugins.values()},
        plugin_options={scheme.base.name: dict(scheme.base.options) for scheme in plugins.values()},
        files=dict(plan.digests.files),
        portable={plan.portable[path]: exact for path, exact in plan.option_files.items()},
        verified_with=made_with["source_hash"],
        inputs={name: {**one.base.modules, **plan.inputs(one)} for name, one in plugins.items()},
        calls={name: {} for name in schemes},
        calls_hold_steps=True,
        cpus={name: [] for name in schemes},
        libraries_used={name: [] for name in schemes},
        fingerprints={name: plugin_of(scheme).fingerprint for name, scheme in plugins.items()},
        **made_with,
    )


def merge(old: Manifest, new: Manifest) -> Manifest:
    """Return the manifest of a directory to which the plan of `new` adds rows."""
    made_with = new.model_extra or {}
    is_known = made_with in [old.model_extra, *old.later]
    inputs = {name: old.inputs.get(name, {}) | new.inputs[name] for name in new.inputs}
    # Rows that have no fingerprint get one only when they have been verified.
    lacking = old.schemes.keys() - old.fingerprints.keys()
    fingerprints = {name: one for name, one in new.fingerprints.items() if name not in lacking}
    merged = {
        "fixed": new.fixed,
        "swept": list(dict.fromkeys(old.swept + new.swept)),
        "schemes": old.schemes | new.schemes,
        "plugins": old.plugins | new.plugins,
        "plugin_options": old.plugin_options | new.plugin_options,
        "files": old.files | new.files,
        "portable": old.portable | new.portable,
        "verified_with": new.verified_with,
        "inputs": old.inputs | inputs,
        "cpus": new.cpus | old.cpus,
        "libraries_used": new.libraries_used | old.libraries_used,
        "fingerprints": old.fingerprints | fingerprints,
        "calls": new.calls | old.calls,
        "scored": old.scored,  # the analysis asks whether it is set, since 0.5 did not record it
        "later": old.later if is_known else [*old.later, made_with],
    }
    return old.model_copy(update=merged).model_copy(deep=True)


def forget_rows(manifest: Manifest, new: Manifest, name: str) -> None:
    """Remove what `manifest` records of a scheme's rows, which have been archived."""
    manifest.cpus[name] = []
    manifest.libraries_used[name] = []
    manifest.calls[name] = {}
    manifest.unverified.pop(name, None)
    manifest.imported.pop(name, None)
    manifest.scored.pop(name, None)
    manifest.dependent = [other for other in manifest.dependent if other != name]
    if name in new.fingerprints:
        manifest.inputs[name] = new.inputs[name]
        manifest.fingerprints[name] = new.fingerprints[name]
