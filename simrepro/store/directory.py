"""Opening a run directory for writing: the lock, the checks, the repairs, and the one writer."""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from simrepro.config.keys import DEFAULTS
from simrepro.config.load import dump
from simrepro.config.points import varied_keys
from simrepro.errors import InputError, Tell
from simrepro.files import PART, held_open, is_read_only, write_text
from simrepro.jobs.identity import Series
from simrepro.jobs.job import Job, Result
from simrepro.jobs.plan import Plan
from simrepro.locks import Held, locked
from simrepro.store import manifest, same_code, traces, trials
from simrepro.store.journal import Journal, repair, scheme_of
from simrepro.store.manifest import Manifest
from simrepro.store.set_aside import DATA, SetAside
from simrepro.store.stored import CLAIMS, CONFIG, SUMMARY, StoredRun
from simrepro.values import limits
from simrepro.values.parameters import Value
from simrepro.values.readers import fold


class Writer:
    """Knows which jobs are missing, and saves each one that finishes."""

    def __init__(
        self,
        folder: Path,
        plan: Plan,
        old: Manifest,
        new: Manifest,
        say: Tell,
        check_lock: Callable[[], None],
        unconfirmed: set[str],
    ) -> None:
        self.folder, self.plan, self.say, self.set_aside = folder, plan, say, SetAside(folder, say)
        self.old, self.new, self.replaced = old, new, set[str]()
        self.journals: dict[str, Journal] = {}
        self.check_lock = check_lock
        self.unconfirmed = unconfirmed  # schemes whose rows stay only if solving again gives them

    def prepare(self, outdated: Mapping[str, str], newly_reported: Collection[str] = ()) -> None:
        """Ready the files. `outdated` says, by name, why a scheme's rows must be set aside."""
        self.close()
        self.check_lock()
        for reason in outdated.values():
            self.say(f"{reason}, so its jobs run again.")
        plan, without = self.plan, set(map(fold, outdated))
        self.replaced |= without
        self.unconfirmed -= set(outdated)
        self._merge()
        files = {trials.NAME: trials.columns(plan.config, self.manifest.reported)}
        if plan.traced or (outdated and (self.folder / traces.NAME).exists()):
            files[traces.NAME] = traces.COLUMNS
        for name, columns in files.items():
            path, fill = self.folder / name, partial(_earlier_value, self.old, plan)
            header = repair(
                path,
                columns,
                fill=fill,
                without=without,
                back_up=self.set_aside.copy,
                emptied=newly_reported if name == trials.NAME else (),
            )
            self.journals[name] = Journal(path, header, self.check_lock, self.set_aside.copy)
        self._find_stored()
        for name in (SUMMARY, CLAIMS):  # they describe the old config, and are derived again
            with held_open(self.folder / name):
                (self.folder / name).unlink(missing_ok=True)
        manifest.write(self.folder, self.manifest)
        write_text(self.folder / CONFIG, dump(plan.config))

    def _merge(self) -> None:
        self.manifest = manifest.merge(self.old, self.new, self.replaced)
        for name in self.unconfirmed:
            del self.manifest.fingerprints[fold(name)]

    def _write_manifest(self) -> None:
        self.check_lock()
        self._merge()
        manifest.write(self.folder, self.manifest)

    def confirm(self) -> None:
        """Record that the rows which are still there are those of the schemes as they are now."""
        if self.unconfirmed:
            self.unconfirmed = set()
            self._write_manifest()

    def note_dependent_trials(self, scheme: str) -> None:
        self.new.dependent.append(fold(scheme))
        self._write_manifest()

    def _find_stored(self) -> None:
        plan = self.plan
        self.collected = trials.read(self.folder / trials.NAME, self.manifest.reported)
        traced = traces.read(self.folder / traces.NAME) if plan.traced else {}
        # By series, a flag for each trial up to the last stored one: nothing for waiting jobs.
        self.has_row: dict[str, bytes] = {}
        self.is_done: dict[str, bytes] = {}
        for series in plan.series:
            numbers = self.collected.of(series.id)["trial"].astype(int)
            numbers = numbers[numbers < plan.config.trials]
            self.has_row[series.id] = self.is_done[series.id] = _flags(numbers.tolist())
            if series.id in plan.traced:
                both = [trial for trial in numbers.tolist() if trial in traced.get(series.id, {})]
                self.is_done[series.id] = _flags(both)

    def close(self) -> None:
        while self.journals:
            self.journals.popitem()[1].close()

    def count_missing(self, series: Series) -> int:
        return self.plan.config.trials - self.is_done[series.id].count(1)

    def missing(self) -> Iterator[Job]:
        """Yield the jobs trial by trial, so that a partial run has every point and scheme."""
        unfinished = [series for series in self.plan.series if self.count_missing(series)]
        unfinished.sort(key=lambda series: -series.size)  # so that no core ends a large job alone
        for trial in range(self.plan.config.trials):
            for series in unfinished:
                if not _flag(self.is_done[series.id], trial):
                    yield self.plan.job(series, trial)

    def save(self, job: Job, result: Result, cpu: str) -> None:
        scheme = fold(job.series.scheme.name)
        if cpu not in self.manifest.cpus[scheme]:
            self.new.cpus[scheme].append(cpu)
            self._write_manifest()
        if new := [name for name in result.reported if name not in self.manifest.reported]:
            if len(self.manifest.reported + new) > limits.REPORTED:
                raise InputError(f"Schemes report over {limits.REPORTED} names. Use the same few.")
            self.new.reported += new
            self.prepare({}, newly_reported=new)
        if result.trace:
            self.journals[traces.NAME].append(traces.rows(job, result))
        if not _flag(self.has_row[job.series.id], job.trial):  # or it ran only for its trace
            row = trials.row(job, result)
            self.journals[trials.NAME].append([row])
            self.collected.add(job.series.id, row, result.user_rates)

    def stored(self) -> StoredRun:
        """Return the run as it is now, without reading its rows again."""
        self.check_lock()
        return StoredRun(self.folder, self.manifest, self.plan.config, self.collected)


def _flags(numbers: list[int]) -> bytes:
    return np.bincount(numbers).astype(np.uint8).tobytes() if numbers else b""


def _flag(flags: bytes, trial: int) -> bool:
    return trial < len(flags) and flags[trial] == 1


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


def _earlier_run(folder: Path) -> Manifest | None:
    if (folder / manifest.NAME).exists():
        return manifest.read(folder)
    for name in (CONFIG, *DATA):
        if (folder / name).exists():
            raise InputError(
                f"{folder} holds a {name} but is no simrepro run, and that file would be "
                "overwritten. Move it, or choose another --out."
            )
    return None


def _earlier_value(old: Manifest, plan: Plan, row: dict[str, str], column: str) -> Value:
    """Return what a row was solved with, for a key that has become a column since."""
    if column not in trials.point_columns(varied_keys(plan.config)):
        return ""  # such as a reported number, whose name a scheme's definition may have too
    definition = old.schemes.get(scheme_of(row), {})
    owner, _, option = column.rpartition(".")
    if fold(owner) != scheme_of(row):
        return (DEFAULTS | old.fixed | definition).get(column, "")
    base = next(scheme.base for scheme in plan.config.schemes if scheme.name == owner)
    return definition.get(f"options.{option}" if base.source else option, base.defaults.get(option))


@contextmanager
def open_for_writing(
    folder: Path, plan: Plan, fresh: bool, say: Tell, redo: Collection[str] = ()
) -> Iterator[Writer]:
    with _locked(folder, say) as check_lock:
        old = _earlier_run(folder)
        unconfirmed: set[str] = set()
        if old and fresh:
            SetAside(folder, say).take_run()
            old = None
        if old:
            plan, unconfirmed = same_code.with_stored_ids(old, plan)
        new = manifest.of_plan(plan)
        old = old or new
        reasons = {s.name: manifest.why_outdated(old, new, s) for s in plan.config.schemes}
        outdated = {name: reason for name, reason in reasons.items() if reason}
        if old is not new:
            outdated |= {name: f"'{name}' is to be redone" for name in redo}
        if changes := manifest.differences(old, new, set(map(fold, outdated))):
            raise InputError(
                f"{folder} holds results of other settings, which must not mix with these:\n  "
                + "\n  ".join(changes)
                + "\nWrite to another folder with --out, or set the old run aside with --fresh."
            )
        for leftover in folder.glob(f".*{PART}"):
            leftover.unlink()
        if old is new:
            manifest.write(folder, new)  # first, since it marks the other files as ours
        with closing(Writer(folder, plan, old, new, say, check_lock, unconfirmed)) as writer:
            writer.prepare(outdated)
            yield writer
