"""Opening a run directory for writing: the lock, and the checks that come before any change."""

from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import NamedTuple

from simrepro.errors import InputError, Tell
from simrepro.files import PART, is_read_only
from simrepro.jobs.plan import Plan
from simrepro.locks import Held, locked
from simrepro.store import changes, manifest, rounding
from simrepro.store.manifest import Manifest
from simrepro.store.set_aside import DATA, SetAside
from simrepro.store.standing import Standing, Verdict, judge, with_steps, with_stored_ids
from simrepro.store.stored import CONFIG
from simrepro.store.writer import Writer
from simrepro.values.readers import fold


@contextmanager
def _locked(folder: Path, say: Tell) -> Iterator[Callable[[], None]]:
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            lock = stack.enter_context(locked(folder / ".simrepro.lock", say))
        except Held as held:
            message = f"{held}. Wait for it to end, or choose another --out."
            raise InputError(f"Another simrepro run is writing to {folder}: {message}") from None
        except OSError as error:
            if not (is_read_only(error) or isinstance(error, FileExistsError | NotADirectoryError)):
                raise
            message = f"Cannot use {folder} as a folder: {error.strerror}. Choose another --out."
            raise InputError(message) from None
        yield lock.check


def earlier_run(folder: Path) -> Manifest | None:
    if (folder / manifest.NAME).exists():
        return manifest.read(folder)
    for name in (CONFIG, *DATA):
        if (folder / name).exists():
            raise InputError(
                f"{folder} holds a {name} but is no simrepro run, and that file would be "
                "overwritten. Move it, or choose another --out."
            )
    return None


def _reasons(verdicts: dict[str, Verdict], standing: Standing) -> dict[str, str]:
    return {name: one.why for name, one in verdicts.items() if one.standing == standing}


def _refuse_to_mix(folder: Path, differences: list[str]) -> None:
    if differences:
        listed = "".join(f"  {difference}\n" for difference in differences)
        raise InputError(
            f"{folder} holds results of other settings, which must not mix with these:\n{listed}"
            "Write to another folder with --out, or set the old run aside with --fresh."
        )


class Comparison(NamedTuple):
    plan: Plan  # with the ids of the rows that stay
    old: Manifest
    new: Manifest
    outdated: dict[str, str]  # by name, why a scheme's rows must go
    unconfirmed: dict[str, str]  # likewise, if solving a few again does not confirm them


def compare(folder: Path, old: Manifest, plan: Plan, redo: Collection[str]) -> Comparison:
    """Say which stored rows still hold. Raise InputError if the plan may add none."""
    old = with_steps(old, folder)
    plan = with_stored_ids(old, plan)
    new = manifest.of_plan(plan)
    verdicts = {scheme.name: judge(old, plan, scheme.name) for scheme in plan.config.schemes}
    outdated = _reasons(verdicts, Standing.CHANGED)
    outdated |= {name: f"'{name}' is to be redone" for name in redo}
    _refuse_to_mix(folder, changes.differences(old, new, set(map(fold, outdated))))
    return Comparison(plan, old, new, outdated, _reasons(verdicts, Standing.UNCONFIRMED))


@contextmanager
def open_for_writing(
    folder: Path, plan: Plan, fresh: bool, say: Tell, redo: Collection[str] = ()
) -> Iterator[Writer]:
    with _locked(folder, say) as check_lock:
        old = earlier_run(folder)
        if old and fresh:
            SetAside(folder, say).take_run()
        if old and not fresh:
            plan, old, new, outdated, unconfirmed = compare(folder, old, plan, redo)
        else:
            old = new = manifest.of_plan(plan)
            outdated, unconfirmed = {}, {}
            manifest.write(folder, new)  # first, since it marks the other files as ours
        for leftover in folder.glob(f".*{PART}"):
            leftover.unlink()
        with closing(Writer(folder, plan, old, new, say, check_lock, unconfirmed)) as writer:
            carried = rounding.carried_over(folder, plan, outdated)
            for reason in carried.reasons:
                say(reason)
            writer.prepare(outdated, edits=carried.edits)
            yield writer
