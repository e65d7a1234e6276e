"""code/: a copy of the code that made the rows of each plugin.

run.json lists our files there, with their hashes. Any other file is the user's, and is never
touched. run.json is written first, and names the replaced files too. So after a crash, the next
run still knows each file as ours, and finishes the change.
"""

import hashlib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from simrepro.errors import InputError, Tell
from simrepro.files import held_open, replacing
from simrepro.jobs.job import plugin_of
from simrepro.jobs.plan import Plan
from simrepro.plugins.copies import copy_of
from simrepro.store import manifest
from simrepro.store.manifest import KeptCode, Manifest
from simrepro.values.readers import normalise

NAME = "code"

# Both go by a file's path, with slashes.
Files = dict[str, bytes]
Hashes = dict[str, str]


class Change(NamedTuple):
    """What makes code/ agree with run.json."""

    written: Files
    removed: Iterable[str]


def _hash(content: bytes) -> str:
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()  # git may change line ends


def _hashes(files: Files) -> Hashes:
    return {name: _hash(content) for name, content in files.items()}


def _in(folder: str, files: Hashes) -> Hashes:
    return {f"{folder}/{name}": digest for name, digest in files.items()}


def _read(run: Path, names: Iterable[str]) -> Files:
    """Return those of the files that exist, and lie inside code/."""
    inside = [one for one in names if (run / one).resolve().is_relative_to((run / NAME).resolve())]
    return {name: (run / name).read_bytes() for name in inside if (run / name).is_file()}


def is_intact(run: Path, kept: KeptCode) -> bool:
    listed = _in(kept.folder, kept.files)
    return _hashes(_read(run, listed)) == listed


def _our_files(run: Path, entries: Iterable[KeptCode], replaced: Hashes) -> Files:
    """Return the files that we wrote. A copy that the user has edited is no longer ours."""
    found = _read(run, replaced)
    ours = {name: content for name, content in found.items() if _hash(content) == replaced[name]}
    for kept in entries:
        listed = _in(kept.folder, kept.files)
        found = _read(run, listed.keys() - ours.keys())
        if _hashes(found).items() <= listed.items():
            ours |= found
    return ours


def _free_folder(run: Path, files: Hashes, assigned: Hashes, ours: Files) -> str:
    """Return code/, or code/2 and so on where a name is taken by other content."""
    taken = {name.casefold(): digest for name, digest in assigned.items()}  # as Windows sees them

    def has_room(name: str, digest: str) -> bool:
        is_foreign = name not in ours and (run / name).exists()
        return not is_foreign and taken.get(name.casefold(), digest) == digest

    folders = (NAME if number == 1 else f"{NAME}/{number}" for number in count(1))
    return next(one for one in folders if all(has_room(*file) for file in _in(one, files).items()))


def arrange(
    run: Path, before: Manifest, after: Manifest, plan: Plan, imported: Mapping[str, Files]
) -> Change:
    """Record in `after` where each scheme's code belongs, and return what to `apply` afterwards.

    A copy stays for as long as its fingerprint does. The plan's schemes get the first choice of
    folders. `imported` has, by scheme, the modules that this run's jobs imported as they ran.
    """
    known = {*before.fingerprints.values(), *after.fingerprints.values()}
    entries = {name: kept for name, kept in before.code.items() if kept.fingerprint in known}
    ours = _our_files(run, entries.values(), before.replaced_code)
    contents = {_hash(content): content for content in ours.values()}

    copies = {}  # by fingerprint, without the modules that jobs imported
    plugins = [scheme for scheme in plan.config.schemes if scheme.base.is_plugin]
    for scheme in plugins:
        plugin = plugin_of(scheme)
        main, files = copy_of(plugin, scheme.base.name)
        contents |= {_hash(content): content for content in files.values()}
        copies[plugin.fingerprint] = main, plugin.is_function, _hashes(files)
    for name, kept in entries.items():
        late = before.imported.get(name, {})
        listed = {file: digest for file, digest in kept.files.items() if file not in late}
        if contents.keys() >= set(listed.values()) or kept.fingerprint not in copies:
            copies[kept.fingerprint] = kept.main, kept.is_function, listed

    assigned: Hashes = {}
    after.code = {}
    for name in dict.fromkeys(
        [*(normalise(scheme.name) for scheme in plugins), *after.fingerprints]
    ):
        if after.fingerprints.get(name) not in copies:
            continue
        main, is_function, listed = copies[after.fingerprints[name]]
        earlier = entries[name].files if name in entries else {}
        for file in after.imported.get(name, {}):
            if earlier.get(file) in contents:
                listed = listed | {file: earlier[file]}
            elif (content := imported.get(name, {}).get(file)) is not None:
                contents[_hash(content)] = content
                listed = listed | {file: _hash(content)}
        folder = _free_folder(run, listed, assigned, ours)
        assigned |= _in(folder, listed)
        after.code[name] = KeptCode(folder, main, is_function, after.fingerprints[name], listed)

    assigned = {name: digest for name, digest in assigned.items() if digest in contents}
    present = _hashes(ours)
    after.replaced_code = {name: one for name, one in present.items() if assigned.get(name) != one}
    # In reverse, so that a copy which moves to code/2 is safe before its place is overwritten.
    changed = [name for name in reversed(assigned) if present.get(name) != assigned[name]]
    return Change({name: contents[assigned[name]] for name in changed}, ours.keys() - assigned)


def apply(run: Path, change: Change) -> None:
    for name, content in change.written.items():
        (run / name).parent.mkdir(parents=True, exist_ok=True)
        with replacing(run / name) as file:
            file.write(content)
    for name in change.removed:
        with held_open(run / name):
            (run / name).unlink()
        with suppress(OSError):  # a folder that still holds something stays
            for folder in PurePosixPath(name).parents[:-1]:
                (run / folder).rmdir()


def _recorded(run: Path) -> tuple[list[KeptCode], Files]:
    """Return the copies that run.json lists now, and our files."""
    try:
        stored = manifest.read(run)
    except InputError:  # another program may have removed it during a run
        return [], {}
    return list(stored.code.values()), _our_files(run, stored.code.values(), stored.replaced_code)


def copy_to(target: Path, run: Path, say: Tell) -> None:
    """Give archived rows their code."""
    entries, ours = _recorded(run)
    contents = {_hash(content): content for content in ours.values()}
    for kept in entries:
        listed = _in(kept.folder, kept.files)
        files = {name: contents[digest] for name, digest in listed.items() if digest in contents}
        apply(target, Change(files, ()))
    for path in {run / one.folder / one.main for one in entries if not is_intact(target, one)}:
        say(f"note: {path} or a module of it was edited or removed, so {target} lacks that code.")


def remove(run: Path) -> None:
    _, ours = _recorded(run)
    apply(run, Change({}, ours))
