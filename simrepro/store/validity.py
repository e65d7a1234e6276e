"""The rule that decides whether the stored rows of a scheme are still valid.

`judge` compares a run directory with a plan, and gives each scheme a verdict. `run`, `--dry-run`
and `replay` all ask it. Where the verdict is to verify, a few jobs are solved again. If one gives
another result, `judge_difference` says what follows.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from enum import Enum, auto
from pathlib import Path
from typing import Any, NamedTuple

from simrepro.config.keys import DEFAULTS, FIRST_DEFAULTS, SECTION_OF
from simrepro.config.points import base_values, varied_keys
from simrepro.config.schemes import Scheme
from simrepro.jobs.identity import by_content, definition, file_names, option_file, series_id
from simrepro.jobs.job import plugin_of
from simrepro.jobs.plan import Plan
from simrepro.plugins.copies import current_modules, digests
from simrepro.schemes.revisions import revisions
from simrepro.store import moved_files, provenance
from simrepro.store.manifest import Manifest
from simrepro.store.migration import ANY_METHOD
from simrepro.values.readers import named, normalise, show
from simrepro.version import NUMERICS

DEPENDENT = (
    "its trials depend on each other. The likely cause is a cached object that a trial changes, "
    "or a cache whose key leaves out a setting of the problem"
)
_OTHER_SOURCE = "the source code of simrepro is not the one that made the stored rows"
_OR_MISREAD = "or an earlier release read the file in another way"
_OTHER_ROUNDING = {"auto": "refine", "refine": "auto"}  # only a plugin's results tell these apart


class Action(Enum):
    """What can happen to the stored rows of a scheme."""

    KEEP = auto()
    VERIFY = auto()  # solve a few stored jobs again, and keep the rows if the results agree
    REDO = auto()  # archive the rows, and solve their jobs again
    REFUSE = auto()  # the plan may not write to this directory


class Verdict(NamedTuple):
    """What to do with the stored rows of one scheme.

    Attributes:
        reason: why, in words. For KEEP it is a warning or empty; for REFUSE, a line for each cause.
        series: for VERIFY, the ids of the series from which the jobs are chosen.
        needs_proof: for VERIFY, any difference means REDO, even if it may have a harmless cause.
        is_edit: for REDO, the author has changed the scheme, and so can restore it.
    """

    action: Action
    reason: str = ""
    series: Collection[str] = ()
    needs_proof: bool = False
    is_edit: bool = False


class Request(NamedTuple):
    """What the command asks for, beside its config."""

    redo: Collection[str]  # the names of schemes
    recheck: bool
    moved: moved_files.Moved


class EarlierRun(NamedTuple):
    """What a run directory holds before a run adds to it."""

    manifest: Manifest
    series: Mapping[str, set[str]]  # by a scheme's normalised name, the ids of the series with rows

    def unverified(self, source_hash: str) -> dict[str, set[str]]:
        """Return the part of `series` that this source of simrepro has not made or verified."""
        if self.manifest.verified_with != source_hash:
            return dict(self.series)
        listed = self.manifest.unverified
        return {name: ids.intersection(listed.get(name, ())) for name, ids in self.series.items()}


def judge(earlier: EarlierRun, plan: Plan, request: Request) -> tuple[Plan, dict[str, Verdict]]:
    """Return the plan with the ids that its stored rows have, and each scheme's verdict by name."""
    old = earlier.manifest
    plan = moved_files.with_stored_hashes(old, plan)
    schemes = plan.config.schemes
    code_changes = {scheme.name: _code_change(old, plan, scheme) for scheme in schemes}
    plan = _with_stored_ids(old, plan, [name for name in code_changes if not code_changes[name]])
    all_unverified = earlier.unverified(provenance.source_hash())
    other_settings = _other_settings(old, plan) or _other_files(old, plan, request.moved)

    verdicts = {}
    for scheme in schemes:
        stored = earlier.series.get(normalise(scheme.name), set())
        unverified = all_unverified.get(normalise(scheme.name), set())
        if scheme.name in request.redo:
            verdict = Verdict(Action.REDO, f"You asked to redo '{scheme.name}'")
        else:
            verdict = (
                code_changes[scheme.name]
                or revised_call(old, scheme)
                or _other_rounding(plan, scheme, stored)
                or _keep_or_verify(old, plan, scheme, stored, unverified, request.recheck)
            )
        is_redone = verdict.action == Action.REDO
        if causes := [*other_settings, *_other_options(old, plan, scheme, is_redone)]:
            verdict = Verdict(Action.REFUSE, "\n".join(causes))
        verdicts[scheme.name] = verdict
    return plan, verdicts


def _changed(before: Mapping[str, str], now: Mapping[str, str]) -> list[str]:
    """Return the names that have another hash now."""
    return [name for name in now if name in before and before[name] != now[name]]


def _varied(old: Manifest, plan: Plan) -> set[str]:
    return {*old.swept, *varied_keys(plan.config)}


# Refuse: new rows would mean something else than the stored ones.


def _compared(key: str, before: Any, after: Any) -> Iterator[str]:
    if before != after:
        yield f"{key}: {show(before)} there, {show(after)} now"


def _other_settings(old: Manifest, plan: Plan) -> list[str]:
    """Return each change in the settings that all schemes share."""
    found = [
        *_compared("the version of simrepro's model", old.numerics, NUMERICS),
        *_compared("seed", old.seed, plan.config.seed),
    ]
    fixed = base_values(plan.config)
    before = by_content(FIRST_DEFAULTS | old.fixed, old.files)
    after = by_content(fixed, plan.digests.files)
    file_keys = file_names(DEFAULTS | old.fixed) | file_names(fixed)
    varied = _varied(old, plan)
    if "channel_variable" in varied:
        varied.add("channels")
    if _OTHER_ROUNDING.get(str(before["phase_rounding"])) == after["phase_rounding"]:
        varied.add("phase_rounding")  # `_other_rounding` redoes the schemes that it affects
    for key in after:
        if key in varied or before[key] == after[key]:
            continue
        if key in file_keys:
            file = show(fixed[key]) or "no file"
            found.append(f"system.{key}: other content ({file}), {_OR_MISREAD}")
        else:
            found += _compared(f"{SECTION_OF[key]}.{key}", before[key], after[key])
    return found


def _other_files(old: Manifest, plan: Plan, moved: moved_files.Moved) -> list[str]:
    """Return each data file with other content, wherever the config names it.

    A new version of an option's file under the same path, such as a retrained model, is no such
    conflict. It belongs to the scheme's code, so `_code_change` redoes that scheme.
    """
    changed = _changed(old.files, plan.digests.files)
    edited = [name for name in changed if not name.startswith(option_file(""))]
    found = [f"{name}: other content, {_OR_MISREAD}" for name in edited[:1]]
    return found or moved_files.differences(old, plan, moved)


def _other_options(old: Manifest, plan: Plan, scheme: Scheme, is_redone: bool) -> Iterator[str]:
    """Yield each change in a scheme's entry. One that is redone must only keep its method."""
    name = normalise(scheme.name)
    after = definition(scheme, plan.digests)
    before = old.schemes.get(name, after)
    for key in ["method", "plugin"] if is_redone else before | after:
        if not named(f"{name}.{key.removeprefix('options.')}", _varied(old, plan)):
            values = before.get(key, "unset"), after.get(key, "unset")
            yield from _compared(f"schemes.{name}.{key}", *values)


# Redo: the scheme is known to have changed.


def _code_change(old: Manifest, plan: Plan, scheme: Scheme) -> Verdict | None:
    """Return REDO if the scheme's revision, its plugin or a file that it uses has changed."""
    name = normalise(scheme.name)
    if name not in old.schemes:
        return None
    has_same_version = scheme.base.code_version == old.digests.code_versions[name]
    if not scheme.base.is_plugin:
        reason = f"This release of simrepro solves '{scheme.name}' in another way"
        return None if has_same_version else Verdict(Action.REDO, reason)

    has_same_fingerprint = old.fingerprints.get(name) in plugin_of(scheme).fingerprints
    if not (has_same_version or has_same_fingerprint or _has_older_hash(old, plan, scheme)):
        is_comparable = name in old.inputs
        other_cause = "is passed in another way" if is_comparable else "an old release stored it"
        reason = f"The plugin behind '{scheme.name}' has changed, or {other_cause}"
        return Verdict(Action.REDO, reason, is_edit=is_comparable)

    changed = _changed_option_files(old, plan, scheme)
    if not has_same_fingerprint:
        changed += _changed(old.inputs.get(name, {}), scheme.base.modules)
    if imported := old.imported.get(name):
        changed += _changed(imported, digests(current_modules(plugin_of(scheme), imported)))
    if changed:
        reason = f"'{scheme.name}' uses {changed[0]}, which has changed"
        return Verdict(Action.REDO, reason, is_edit=True)
    return None


def _has_older_hash(old: Manifest, plan: Plan, scheme: Scheme) -> bool:
    """Say whether it is a function whose stored hash was made in a way that we cannot repeat."""
    name = normalise(scheme.name)
    if not plugin_of(scheme).is_function or name in old.fingerprints:
        return False
    with_stored_version = replace(plan.digests, code_versions=old.digests.code_versions)
    return definition(scheme, with_stored_version) == old.schemes.get(name)


def _changed_option_files(old: Manifest, plan: Plan, scheme: Scheme) -> list[str]:
    name = normalise(scheme.name)
    stored = old.inputs.get(name, {})
    now = definition(scheme, plan.digests)
    changed = _changed(stored, plan.inputs(scheme))
    for option, path in scheme.files.items():
        if named(scheme.key(option), _varied(old, plan)):
            continue
        key = f"options.{option}"
        # No id holds a default, and its path moves with the project.
        is_known = name not in old.inputs or plan.option_files[path] in stored.values()
        is_other = not is_known and Path(path).exists()
        if is_other or old.schemes[name].get(key) != now.get(key):
            changed.append(path)
    return changed


def _with_stored_ids(old: Manifest, plan: Plan, unchanged: Collection[str]) -> Plan:
    """Return the plan with the stored hash of each unchanged plugin, whose comments may be new."""
    schemes = list(plan.config.schemes)
    for index, scheme in enumerate(schemes):
        stored = old.schemes.get(normalise(scheme.name), {}).get("source")
        if stored and scheme.name in unchanged:
            schemes[index] = replace(scheme, base=replace(scheme.base, code_hash=str(stored)))
    return replace(plan, config=replace(plan.config, schemes=schemes))


def revised_call(old: Manifest, scheme: Scheme) -> Verdict | None:
    """Return REDO if the scheme's rows called a method that has another revision now."""
    calls = old.calls.get(normalise(scheme.name), {})
    for method, revision in revisions().items():
        if calls.get(method, revision) != revision:
            reason = f"'{scheme.name}' calls {method}, which may have changed since its rows"
            return Verdict(Action.REDO, reason)
    return None


def _other_rounding(plan: Plan, scheme: Scheme, stored: set[str]) -> Verdict | None:
    """Return REDO if `phase_rounding` has moved between `auto` and `refine`, and that matters."""
    unwanted = stored - {series.id for series in plan.series}
    for series in plan.series if unwanted else ():
        rule = str(series.point.values["phase_rounding"])
        other = _OTHER_ROUNDING.get(rule)
        if other and series.scheme.name == scheme.name and series.id not in stored:
            point = replace(series.point, values=series.point.values | {"phase_rounding": other})
            if series_id(plan.config.seed, point, series.scheme, plan.digests) in unwanted:
                reason = f"'{scheme.name}' ran with 'phase_rounding: {other}', and now has '{rule}'"
                return Verdict(Action.REDO, reason)
    return None


# Verify: something may have changed that no hash shows.


def _keep_or_verify(
    old: Manifest, plan: Plan, scheme: Scheme, stored: set[str], unverified: set[str], recheck: bool
) -> Verdict:
    """Return KEEP or VERIFY. `stored` and `unverified` hold ids of the scheme's series."""
    name = normalise(scheme.name)
    wanted = stored.intersection(series.id for series in plan.series)
    if not scheme.base.is_plugin:
        if not wanted & unverified:
            return Verdict(Action.KEEP)
        if not recheck:
            return Verdict(Action.KEEP, f"{_OTHER_SOURCE}, and --no-recheck leaves them unverified")
        return Verdict(Action.VERIFY, _OTHER_SOURCE, wanted & unverified)

    if (
        _has_older_hash(old, plan, scheme)
        and scheme.base.code_version != old.digests.code_versions[name]
    ):
        reason = f"an earlier release identified the code of '{scheme.name}' in another way"
        if wanted:
            return Verdict(Action.VERIFY, reason, wanted, needs_proof=True)
        return Verdict(Action.REDO, f"This config has no stored row to verify, and {reason}")
    if not wanted:
        return Verdict(Action.KEEP)
    has_same_fingerprint = old.fingerprints.get(name) in plugin_of(scheme).fingerprints
    if not has_same_fingerprint or (ANY_METHOD in old.calls[name] and wanted & unverified):
        return Verdict(Action.VERIFY, "it may use code that run.json does not record", wanted)
    if name in old.dependent:
        return Verdict(Action.KEEP, f"an earlier run of '{scheme.name}' found that {DEPENDENT}")
    if recheck:
        return Verdict(
            Action.VERIFY, "a plugin may use files or packages that have changed", wanted
        )
    return Verdict(Action.KEEP)


def judge_difference(old: Manifest, scheme: Scheme, worker: provenance.Environment) -> Verdict:
    """Return KEEP or REDO, for a scheme that repeats a result which differs from its stored row.

    Algorithm 1 is chaotic: the last bits of another CPU or NumPy lead it to another optimum.
    """
    name = normalise(scheme.name)
    other_cpus = sorted(set(old.cpus[name]) - {worker.cpu})
    other_libraries = sorted(set(old.libraries_used[name]) - {worker.libraries})
    if old.numerics != NUMERICS:
        return Verdict(Action.REDO, "the row is from a release with another version of the model")
    if other_cpus:
        return Verdict(Action.KEEP, f"its rows may be from another CPU ({', '.join(other_cpus)})")
    if name in old.dependent:
        return Verdict(Action.KEEP, DEPENDENT)
    if scheme.base.is_plugin:
        what = "a library's version" if other_libraries else "a file, a package or simrepro"
        return Verdict(Action.REDO, f"something that it uses has changed, such as {what}")
    if other_libraries:
        return Verdict(Action.KEEP, f"its rows may be from other libraries ({other_libraries[0]})")
    if old.verified_with != worker.source_hash or old.unverified.get(name):
        return Verdict(Action.REDO, "the source code of simrepro has changed")
    return Verdict(Action.REDO, "the row was edited, or solved on a cluster's other CPU")
