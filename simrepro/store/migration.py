"""Bringing the run.json of an earlier release up to date, as it is read.

The rest of the package then needs to know no earlier release.
"""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from simrepro.errors import InputError
from simrepro.schemes.declaration import MISSED_FLOORS_COLUMN
from simrepro.schemes.revisions import MAXIMIZE, STATE_SEARCH
from simrepro.store import provenance, trials

Content = dict[str, Any]

# Stands among the calls of rows that did not record them. Those may have called any first revision.
ANY_METHOD = "any"

_FIRST_TO_RECORD_ALL_CALLS = (0, 6)
# Marks an earlier release's entry in `later`, so that its next run adds a new entry.
_SEEN = "allowed_for_in_calls"


def _to_format_3(content: Content) -> None:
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


def _add_libraries(content: Content) -> None:
    """Give each scheme the directory's library versions, which is all that 0.6 recorded."""
    made_with = [made for made in (content, *content.get("later", [])) if "libraries" in made]
    versions = sorted({provenance.numerical(made["libraries"]) for made in made_with})
    recorded = content.get("libraries_used", {})
    content["libraries_used"] = dict.fromkeys(content["schemes"], versions) | recorded


def _complete_calls(content: Content, folder: Path) -> None:
    """Add the calls that 0.4 and 0.5 did not record. Two methods are known by their columns."""
    calls = content.setdefault("calls", {})
    for name in content["schemes"].keys() - calls.keys():
        calls[name] = {ANY_METHOD: 1}
        content["verified_with"] = ""
    if content.get("calls_hold_steps"):
        return
    with suppress(InputError):  # a damaged trials.csv is reported where its rows are needed
        for column, step in ((MISSED_FLOORS_COLUMN, MAXIMIZE), ("rounded_asr_bits", STATE_SEARCH)):
            for name in trials.schemes_with(folder / trials.NAME, column) & calls.keys():
                calls[name][step] = 1
        content["calls_hold_steps"] = True


def _release(made_with: Content) -> tuple[int, ...]:
    """Return (0, 4) for version 0.4.1."""
    return tuple(map(int, re.findall(r"\d+", str(made_with.get("version")))[:2]))


def _allow_for_downgrades(content: Content) -> None:
    """Distrust the records that an earlier release left unchanged when it added rows."""
    newest = _release(content)
    for made_with in content.get("later", []):
        if "source_hash" not in made_with and _SEEN not in made_with:
            made_with[_SEEN] = True
            content["verified_with"] = ""
            if _release(made_with) < min(newest, _FIRST_TO_RECORD_ALL_CALLS):
                content["downgraded_to"] = str(made_with.get("version"))
                for name, calls in content["calls"].items():
                    content["calls"][name] = dict.fromkeys([ANY_METHOD, *calls], 1)
        newest = max(newest, _release(made_with))


def migrate(content: Content, folder: Path) -> None:
    """Edit the content of the run.json in `folder`, to what this release would have written."""
    _to_format_3(content)
    _add_libraries(content)
    _complete_calls(content, folder)
    _allow_for_downgrades(content)
