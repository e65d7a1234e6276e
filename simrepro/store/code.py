"""code/: a copy of the code that made the rows of each of the user's schemes.

run.json lists our files there, with their hashes. Any other is the user's, and is never touched.
"""

import hashlib
from collections.abc import Iterable
from contextlib import suppress
from itertools import count
from pathlib import Path, PurePosixPath

from simrepro.errors import InputError, Tell
from simrepro.files import held_open, replacing
from simrepro.jobs.job import plugin_of
from simrepro.jobs.plan import Plan
from simrepro.plugins.copies import Copy, copy_of
from simrepro.store import manifest
from simrepro.store.manifest import KeptCode, Manifest

NAME = "code"

Files = dict[str, bytes]  # by their paths from the run directory, with slashes


def _hash(content: bytes) -> str:
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()  # git may change line ends


def intact(run: Path, kept: KeptCode) -> Copy | None:
    """Return the copy, unless one of its files has been edited or removed."""
    files = {}
    for name, stored_hash in kept.files.items():
        path = run / kept.folder / name
        is_inside = path.resolve().is_relative_to((run / NAME).resolve())
        if not (is_inside and path.is_file()):
            return None
        files[name] = path.read_bytes()
        if _hash(files[name]) != stored_hash:
            return None
    return Copy(kept.main, kept.is_function, files)


def _in(folder: str, copy: Copy) -> Files:
    return {f"{folder}/{name}": content for name, content in copy.files.items()}


def _files(run: Path, entries: Iterable[KeptCode]) -> Files:
    """Return the files of those copies that are intact."""
    files: Files = {}
    for kept in entries:
        if copy := intact(run, kept):
            files |= _in(kept.folder, copy)
    return files


def _write(run: Path, files: Files) -> None:
    for name, content in files.items():
        (run / name).parent.mkdir(parents=True, exist_ok=True)
        with replacing(run / name) as file:
            file.write(content)


def _remove(run: Path, names: Iterable[str]) -> None:
    for name in names:
        with held_open(run / name):
            (run / name).unlink()
        with suppress(OSError):  # a folder that still holds something stays
            for folder in PurePosixPath(name).parents[:-1]:
                (run / folder).rmdir()


def _free_folder(run: Path, copy: Copy, placed: Files, ours: Files) -> str:
    """Return code/, or code/2 and so on where a name is taken by other content."""
    taken = {name.casefold(): content for name, content in placed.items()}  # as Windows sees them

    def has_room(name: str, content: bytes) -> bool:
        is_the_users = name not in ours and (run / name).exists()
        return not is_the_users and taken.get(name.casefold(), content) == content

    folders = (NAME if number == 1 else f"{NAME}/{number}" for number in count(1))
    return next(one for one in folders if all(has_room(*file) for file in _in(one, copy).items()))


def keep(run: Path, before: Manifest, after: Manifest, plan: Plan) -> dict[str, KeptCode]:
    """Make code/ hold the code of `after`, and return its record by scheme.

    A copy stays as it is for as long as the fingerprint does. The plan's schemes get the first
    choice of names. Rows that were replaced have taken their code to set-aside/ by now.
    """
    known = {*before.fingerprints.values(), *after.fingerprints.values()}
    entries = [kept for kept in before.code.values() if kept.fingerprint in known]
    stored = {kept.fingerprint: copy for kept in entries if (copy := intact(run, kept))}
    ours = _files(run, entries)
    copies = {}
    for scheme in plan.config.schemes:
        if scheme.base.is_users:
            plugin = plugin_of(scheme)
            copies[plugin.fingerprint] = copy_of(plugin, scheme.base.name)

    placed: Files = {}
    record: dict[str, KeptCode] = {}
    for fingerprint, copy in (copies | stored).items():
        schemes = [name for name, one in after.fingerprints.items() if one == fingerprint]
        if schemes:
            folder = _free_folder(run, copy, placed, ours)
            placed |= _in(folder, copy)
            hashes = {name: _hash(content) for name, content in copy.files.items()}
            kept = KeptCode(folder, copy.main, copy.is_function, fingerprint, hashes)
            record |= dict.fromkeys(schemes, kept)
    _remove(run, ours.keys() - placed.keys())
    _write(run, {name: content for name, content in placed.items() if ours.get(name) != content})
    return record


def recorded(run: Path) -> list[KeptCode]:
    """Return what run.json lists now. Another program may have removed it during a run."""
    try:
        return list(manifest.read(run).code.values())
    except InputError:
        return []


def copy_to(target: Path, run: Path, say: Tell) -> None:
    """Give rows that are set aside their code."""
    entries = recorded(run)
    _write(target, _files(run, entries))
    for path in {run / kept.folder / kept.main for kept in entries if not intact(run, kept)}:
        say(f"note: {path} or a module of it was edited or removed, so {target} lacks that code.")


def remove(run: Path, entries: Iterable[KeptCode]) -> None:
    _remove(run, _files(run, entries))
