"""Recognising the data files of a run that has moved to another folder or system."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from simrepro.config import document
from simrepro.config.document import Entries, Items, Node
from simrepro.config.load import moved_file
from simrepro.errors import InputError
from simrepro.jobs.plan import Plan
from simrepro.store.manifest import Manifest

Moved = Mapping[str, str]  # by a path in a config that leads nowhere, the file that is taken for it


def with_stored_hashes(old: Manifest, plan: Plan) -> Plan:
    """Return the plan with the stored hash of each file that only another system has changed."""
    known = set(old.files.values())
    by_portable = {exact: exact for exact in known} | old.portable  # the two are mostly the same
    option_files = {
        path: exact if exact in known else by_portable.get(plan.portable[path], exact)
        for path, exact in plan.option_files.items()
    }
    return replace(plan, option_files=option_files, files=replace(plan.files, stored=old.files))


def _matches(old: Manifest, plan: Plan, missing: str, taken: str) -> list[bool]:
    """Say for each hash of the missing file that `old` has, whether the other file has it too."""
    now = {
        name.replace(taken, missing): digest
        for name, digest in plan.digests.files.items()
        if taken in name
    }
    return [now[name] == old.files[name] for name in now.keys() & old.files.keys()]


def differences(old: Manifest, plan: Plan, moved: Moved) -> list[str]:
    """Return a sentence for each file that is not the one from which the stored rows were made."""
    plan = with_stored_hashes(old, plan)
    return [
        f"{taken} is taken for the missing {missing}, but has other content"
        for missing, taken in moved.items()
        if not all(_matches(old, plan, missing, taken))
    ]


def _texts(node: Node) -> Iterator[str]:
    if isinstance(node, Entries):
        yield from (text for key in node if key != "overlay" for text in _texts(node[key]))
    elif isinstance(node, Items):
        yield from (text for item in node for text in _texts(item))
    else:
        yield str(node)


def find(config: Path, old: Manifest, plan: Plan) -> Moved:
    """Return the moved files of a plan whose config lies in the run directory of `old`.

    Raises:
        InputError: if one file would be taken for two different ones.
    """
    texts = list(_texts(document.read_file(config)))
    found = {text: moved_file(text, config.resolve().parent) for text in texts}
    paths = {text: str(path.resolve()) for text, path in found.items() if path}
    used = plan.digests.files
    moved = {text: path for text, path in paths.items() if any(path in name for name in used)}
    plan = with_stored_hashes(old, plan)
    for missing, taken in moved.items():
        is_shared = taken in texts or list(moved.values()).count(taken) > 1
        matches = _matches(old, plan, missing, taken)
        if is_shared and not (matches and all(matches)):
            path = Path(*missing.replace("\\", "/").split("/")[-2:])
            raise InputError(
                f"{missing} is missing. {taken} has its name, but is another file. "
                f"Copy the missing file to {config.parent / path}, or correct its path in {config}."
            )
    return moved
