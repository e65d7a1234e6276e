"""Opening a run directory for writing: the lock, and the checks that come before any change."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from simrepro.errors import InputError, Tell
from simrepro.files import PART, is_read_only
from simrepro.jobs.plan import Plan
from simrepro.locks import Held, locked
from simrepro.store import code, manifest, trials
from simrepro.store.archive import DATA, Archive
from simrepro.store.journal import latest
from simrepro.store.manifest import Manifest
from simrepro.store.stored import CONFIG
from simrepro.store.validity import Action, EarlierRun, Request, Verdict, judge
from simrepro.store.writer import Writer
from simrepro.values.readers import normalise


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


def earlier_manifest(folder: Path) -> Manifest | None:
    """Return the manifest of the run in `folder`, or None if a new run may start there."""
    if (folder / manifest.NAME).exists():
        return manifest.read(folder)
    for name in (CONFIG, *DATA):
        if (folder / name).exists():
            raise InputError(
                f"{folder} holds a {name} but is not a run directory. A run would "
                "overwrite that file. Move it, or choose another --out."
            )
    return None


def earlier_run(folder: Path, old: Manifest) -> EarlierRun:
    series: dict[str, set[str]] = {}
    for name, ids in trials.series_by_scheme(latest(folder / trials.NAME)).items():
        series.setdefault(normalise(name), set()).update(ids)
    return EarlierRun(old, series)


def require_no_refusal(folder: Path, verdicts: dict[str, Verdict]) -> None:
    refusals = [one.reason for one in verdicts.values() if one.action == Action.REFUSE]
    if refusals:
        causes = dict.fromkeys("\n".join(refusals).splitlines())
        listed = "".join(f"  {cause}\n" for cause in causes)
        raise InputError(
            f"{folder} holds results of other settings, which must not mix with these:\n{listed}"
            "Undo the change, choose another --out, or archive the old run with --fresh."
        )


@contextmanager
def open_for_writing(
    folder: Path, plan: Plan, fresh: bool, request: Request, say: Tell
) -> Iterator[Writer]:
    with _locked(folder, say) as check_lock:
        old = earlier_manifest(folder)
        if old and fresh:
            Archive(folder, say).take_run()
        if fresh or not old:
            old = manifest.of_plan(plan)
            manifest.write(folder, old)  # first, since it marks the other files as ours
        earlier = earlier_run(folder, old)
        plan, verdicts = judge(earlier, plan, request)
        require_no_refusal(folder, verdicts)
        for leftover in [*folder.glob(f".*{PART}"), *folder.glob(f"{code.NAME}/**/.*{PART}")]:
            leftover.unlink()
        with closing(Writer(folder, plan, earlier, verdicts, say, check_lock)) as writer:
            writer.prepare(verdicts)
            yield writer
