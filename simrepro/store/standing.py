"""Is a scheme still the one that made its stored rows?

A job id holds the hashes that a plugin and its files had when the first rows were stored. run.json
also holds hashes without comments, docstrings and line ends. While those stay, the ids stay.
"""

from collections.abc import Collection, Iterable
from dataclasses import replace
from enum import Enum, auto
from pathlib import Path
from typing import NamedTuple

from simrepro.config.points import varied_keys
from simrepro.config.schemes import Scheme
from simrepro.jobs.identity import definition
from simrepro.jobs.job import plugin_of
from simrepro.jobs.plan import Plan
from simrepro.schemes.declaration import MISSED_FLOORS_COLUMN
from simrepro.schemes.revisions import MAXIMIZE, STATE_SEARCH, revisions
from simrepro.store import trials
from simrepro.store.changes import changed_inputs
from simrepro.store.manifest import ANY_SCHEME, Manifest
from simrepro.values.readers import fold, named


class Standing(Enum):
    SAME = auto()
    UNCONFIRMED = auto()  # only solving a few rows again can tell
    CHANGED = auto()


class Verdict(NamedTuple):
    standing: Standing
    why: str = ""  # the rows must go. Unconfirmed ones without it get the benefit of a doubt
    is_edit: bool = False  # the user has changed it, and so can restore it


def _changed_files(old: Manifest, plan: Plan, scheme: Scheme) -> list[str]:
    name = fold(scheme.name)
    stored = old.inputs.get(name, {})
    now = definition(scheme, plan.digests)
    changed = changed_inputs(stored, plan.inputs(scheme))
    for option, path in scheme.files.items():
        if named(scheme.key(option), old.swept + varied_keys(plan.config)):
            continue
        key = f"options.{option}"
        # No id holds a default, and its path moves with the project.
        is_known = name not in old.inputs or plan.option_files[path] in stored.values()
        is_other = not is_known and Path(path).exists()
        if is_other or old.schemes[name].get(key) != now.get(key):
            changed.append(path)
    return changed


def with_steps(old: Manifest, folder: Path) -> Manifest:
    """Complete a record of calls that names only built-in schemes. Each step has left a cell."""
    if old.calls_hold_steps:
        return old
    calls = {name: dict(called) for name, called in old.calls.items()}
    for column, step in ((MISSED_FLOORS_COLUMN, MAXIMIZE), ("rounded_asr_bits", STATE_SEARCH)):
        for name in trials.schemes_with(folder / trials.NAME, column) & calls.keys():
            calls[name][step] = 1
    return old.model_copy(update={"calls": calls, "calls_hold_steps": True})


def _by_calls(old: Manifest, scheme: Scheme, called: Collection[str]) -> Verdict | None:
    """Return a verdict if the stored rows may hold another revision of a method."""
    calls = old.calls_of(fold(scheme.name))
    if ANY_SCHEME in calls:
        calls = calls | dict.fromkeys(called, calls[ANY_SCHEME])
    for method, revision in revisions().items():
        if calls.get(method, revision) != revision:
            doubt = "which may have had another revision in its rows"
            return Verdict(Standing.CHANGED, f"'{scheme.name}' calls {method}, {doubt}")
    return None


def of_mixed_revisions(stored: Manifest, schemes: Iterable[Scheme]) -> list[str]:
    """Return the schemes to whose rows an earlier release may have added some of its own kind."""
    if not stored.earlier_top_up:
        return []
    return [scheme.name for scheme in schemes if _by_calls(stored, scheme, ())]


def judge(old: Manifest, plan: Plan, name: str, called: Collection[str] = ()) -> Verdict:
    """Compare one of the plan's schemes with the directory.

    `called` are the methods that a job of it has just called.
    """
    scheme = next(scheme for scheme in plan.config.schemes if scheme.name == name)
    name = fold(name)
    if name not in old.schemes:
        return Verdict(Standing.SAME)
    has_its_stamp = scheme.base.stamp == old.digests.stamps[name]
    if not scheme.base.is_users:
        if has_its_stamp:
            return _by_calls(old, scheme, called) or Verdict(Standing.SAME)
        return Verdict(Standing.CHANGED, f"'{scheme.name}' has another revision now")

    plugin = plugin_of(scheme)
    has_its_fingerprint = old.fingerprints.get(name) in plugin.fingerprints
    # Formats 1 and 2, and some runs of format 3, hashed a function in another way.
    with_stored_stamp = definition(scheme, replace(plan.digests, stamps=old.digests.stamps))
    is_same_entry = with_stored_stamp == old.schemes[name]
    has_earlier_hash = plugin.is_function and name not in old.fingerprints and is_same_entry
    if not (has_its_stamp or has_its_fingerprint or has_earlier_hash):
        is_comparable = name in old.inputs
        doubt = "is passed in another way" if is_comparable else "an earlier release hashed it"
        why = f"The plugin behind '{scheme.name}' has changed, or {doubt}"
        return Verdict(Standing.CHANGED, why, is_edit=is_comparable)

    changed = _changed_files(old, plan, scheme)
    if not has_its_fingerprint:
        changed += changed_inputs(old.inputs.get(name, {}), scheme.base.modules)
    if changed:
        why = f"'{scheme.name}' uses {changed[0]}, which has changed"
        return Verdict(Standing.CHANGED, why, is_edit=True)
    if revised := _by_calls(old, scheme, called):
        return revised
    if has_earlier_hash:
        return Verdict(Standing.UNCONFIRMED, f"'{scheme.name}' was hashed by an earlier release")
    is_known = has_its_fingerprint and name in old.calls
    return Verdict(Standing.SAME if is_known else Standing.UNCONFIRMED)


def with_stored_files(old: Manifest, plan: Plan) -> Plan:
    """Return the plan with the stored hash of each file that only another system has changed."""
    known = set(old.files.values())
    by_portable = {exact: exact for exact in known} | old.portable  # the two are mostly the same
    option_files = {
        path: exact if exact in known else by_portable.get(plan.portable[path], exact)
        for path, exact in plan.option_files.items()
    }
    return replace(plan, option_files=option_files, files=replace(plan.files, stored=old.files))


def with_stored_ids(old: Manifest, plan: Plan) -> Plan:
    """Return the plan with the stored hashes of the files and plugins that have not changed."""
    plan = with_stored_files(old, plan)
    schemes = list(plan.config.schemes)
    for index, scheme in enumerate(schemes):
        stored = old.schemes.get(fold(scheme.name), {}).get("source")
        if stored and judge(old, plan, scheme.name).standing != Standing.CHANGED:
            schemes[index] = replace(scheme, base=replace(scheme.base, code_hash=str(stored)))
    return replace(plan, config=replace(plan.config, schemes=schemes))
