"""Comparing a run directory with a new config: may it add rows?"""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from simrepro.config.keys import DEFAULTS, FIRST_DEFAULTS, SECTION_OF
from simrepro.jobs.identity import by_content, file_names, option_file
from simrepro.store import rounding
from simrepro.store.manifest import Manifest
from simrepro.values.readers import named, show

_OR_MISREAD = "or an earlier release read the file in another way"


def _compared(key: str, before: Any, after: Any) -> Iterator[str]:
    if before != after:
        yield f"{key}: {show(before)} there, {show(after)} now"


def _in_settings(old: Manifest, new: Manifest, varied: set[str]) -> Iterator[str]:
    before = by_content(FIRST_DEFAULTS | old.fixed, old.files)
    after = by_content(DEFAULTS | new.fixed, new.files)
    file_keys = file_names(DEFAULTS | old.fixed) | file_names(new.fixed)
    if rounding.OTHER_RULE.get(str(before[rounding.KEY])) == after[rounding.KEY]:
        del after[rounding.KEY]  # the rows that it would change leave by themselves
    for key in after:
        is_varied = key in varied or (key == "channels" and "channel_variable" in varied)
        if is_varied or before[key] == after[key]:
            continue
        if key in file_keys:
            file = show(new.fixed[key]) or "no file"
            yield f"system.{key}: other content ({file}), {_OR_MISREAD}"
        else:
            yield from _compared(f"{SECTION_OF[key]}.{key}", before[key], after[key])


def _in_files(old: Manifest, new: Manifest) -> list[str]:
    """A file of a scheme's option is left out, since it outdates only that scheme."""
    changed = changed_inputs(old.files, new.files)
    names = [name for name in changed if not name.startswith(option_file(""))]
    return [f"{name}: other content, {_OR_MISREAD}" for name in names]


def _in_schemes(
    old: Manifest, new: Manifest, varied: set[str], replaced: Collection[str]
) -> Iterator[str]:
    for name, after in new.schemes.items():
        if name not in old.schemes:
            continue
        before = old.schemes[name]
        # Where the old rows leave anyway, only a name that now means another scheme is a doubt.
        keys = ["method", "plugin"] if name in replaced else list(before | after)
        for key in keys:
            if not named(f"{name}.{key.removeprefix('options.')}", varied):
                values = before.get(key, "unset"), after.get(key, "unset")
                yield from _compared(f"schemes.{name}.{key}", *values)


def differences(old: Manifest, new: Manifest, replaced: Collection[str]) -> list[str]:
    """Return each change that would make new rows mean something else than the old ones."""
    varied = {*old.swept, *new.swept}
    found = [
        *_compared("the release's numerics", old.numerics, new.numerics),
        *_compared("seed", old.seed, new.seed),
        *_in_settings(old, new, varied),
    ]
    if not found:  # a swept file, which the settings do not show
        found += _in_files(old, new)[:1]
    return [*found, *_in_schemes(old, new, varied, replaced)]


def changed_inputs(before: Mapping[str, str], now: Mapping[str, str]) -> list[str]:
    """Return the modules and files that have another hash now."""
    return [what for what in now if what in before and before[what] != now[what]]
