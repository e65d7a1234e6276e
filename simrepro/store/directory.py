"""Opening a run directory for writing: the lock, the checks, the repairs, and the one writer."""

import shutil
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import cached_property, partial
from itertools import count
from pathlib import Path

import numpy as np

from simrepro.config.keys import DEFAULTS
from simrepro.config.load import dump
from simrepro.errors import InputError, Tell
from simrepro.files import PART, is_read_only, write_text
from simrepro.jobs.identity import Series
from simrepro.jobs.job import Job, Result
from simrepro.jobs.plan import Plan
from simrepro.locks import Held, locked
from simrepro.store import manifest, traces, trials
from simrepro.store.journal import Journal, repair, scheme_of
from simrepro.store.manifest import Manifest
from simrepro.store.stored import CLAIMS, CONFIG, FIGURE_LIST, SUMMARY, StoredRun, drawn_figures
from simrepro.values.parameters import Value
from simrepro.values.readers import fold

_DATA = (trials.NAME, traces.NAME, SUMMARY, CLAIMS)


class Writer:
    """Knows which jobs are missing, and saves each one that finishes."""

    def __init__(
        self, folder: Path, plan: Plan, merged: Manifest, rows: Journal, trace_rows: Journal | None
    ) -> None:
        self.folder, self.plan, self.rows, self.trace_rows = folder, plan, rows, trace_rows
        self.manifest, self.collected = merged, trials.read(folder / trials.NAME)
        traced = traces.read(folder / traces.NAME) if trace_rows else {}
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

    def save(self, job: Job, result: Result) -> None:
        if self.trace_rows and result.trace:
            self.trace_rows.append(traces.rows(job, result))
        if not _flag(self.has_row[job.series.id], job.trial):  # or it ran only for its trace
            row = trials.row(job, result)
            self.rows.append([row])
            self.collected.add(job.series.id, row, result.user_rates)

    def stored(self) -> StoredRun:
        """Return the run as it is now, without reading its rows again."""
        return StoredRun(self.folder, self.manifest, self.plan.config, self.collected)


def _flags(numbers: list[int]) -> bytes:
    return np.bincount(numbers).astype(np.uint8).tobytes() if numbers else b""


def _flag(flags: bytes, trial: int) -> bool:
    return trial < len(flags) and flags[trial] == 1


class _Shelf:
    """A new folder for what this run displaces. It is made only if something is put there."""

    def __init__(self, folder: Path, say: Tell) -> None:
        self.folder, self.say = folder, say

    @cached_property
    def path(self) -> Path:
        stamp = time.strftime("%Y%m%d-%H%M%S")
        names = (self.folder / "set-aside" / f"{stamp}-{n}" for n in count(1))
        path = next(name for name in names if not name.exists())
        path.mkdir(parents=True)
        for name in (manifest.NAME, CONFIG):  # with these, it opens as a run directory
            if (self.folder / name).exists():
                shutil.copy2(self.folder / name, path)
        self.say(f"The earlier files are kept in {path}")
        return path

    def copy(self, file: Path) -> None:
        shutil.copy2(file, self.path)

    def take_run(self) -> None:
        # run.json goes last: until then, a crash leaves a directory that is still a valid run.
        for name in (*drawn_figures(self.folder), FIGURE_LIST, *_DATA, CONFIG, manifest.NAME):
            if (self.folder / name).is_file():
                (self.folder / name).replace(self.path / name)


@contextmanager
def _locked(folder: Path, say: Tell) -> Iterator[None]:
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(locked(folder / ".simrepro.lock", say))
        except Held as held:
            message = f"{held}. Wait for it to end, or choose another --out."
            raise InputError(f"Another simrepro run is writing to {folder}: {message}") from None
        except OSError as error:
            if not (is_read_only(error) or isinstance(error, FileExistsError | NotADirectoryError)):
                raise
            message = f"Cannot use {folder} as a folder: {error.strerror}. Choose another --out."
            raise InputError(message) from None
        yield


def _earlier_run(folder: Path) -> Manifest | None:
    if (folder / manifest.NAME).exists():
        return manifest.read(folder)
    for name in (CONFIG, *_DATA):
        if (folder / name).exists():
            raise InputError(
                f"{folder} holds a {name} but is no simrepro run, and that file would be "
                "overwritten. Move it, or choose another --out."
            )
    return None


def _earlier_value(old: Manifest, plan: Plan, row: dict[str, str], column: str) -> Value:
    """Return what a row was solved with, for a key that has become a column since."""
    definition = old.schemes.get(scheme_of(row), {})
    owner, _, option = column.rpartition(".")
    if fold(owner) != scheme_of(row):
        return (DEFAULTS | old.fixed | definition).get(column, "")
    base = next(scheme.base for scheme in plan.config.schemes if scheme.name == owner)
    return definition.get(f"options.{option}" if base.source else option, base.defaults.get(option))


@contextmanager
def open_for_writing(folder: Path, plan: Plan, fresh: bool, say: Tell) -> Iterator[Writer]:
    with _locked(folder, say), ExitStack() as journals:
        old, new, shelf = _earlier_run(folder), manifest.of_plan(plan), _Shelf(folder, say)
        if old and fresh:
            shelf.take_run()
        old = old if old and not fresh else new
        if changes := manifest.differences(old, new):
            raise InputError(
                f"{folder} holds results of other settings, which must not mix with these:\n  "
                + "\n  ".join(changes)
                + "\nWrite to another folder with --out, or set the old run aside with --fresh."
            )
        for leftover in folder.glob(f".*{PART}"):
            leftover.unlink()
        if old is new:
            manifest.write(folder, new)  # first, since it marks the other files as ours
        outdated = manifest.outdated(old, new)
        for scheme in plan.config.schemes:
            if fold(scheme.name) in outdated:
                change = (
                    "The plugin behind '{}' has changed"
                    if scheme.base.source
                    else "'{}' has another revision now"
                )
                say(f"{change.format(scheme.name)}, so its jobs run again.")
        fill = partial(_earlier_value, old, plan)

        def journal(name: str, columns: list[str]) -> Journal:
            path = folder / name
            header = repair(path, columns, fill=fill, without=outdated, back_up=shelf.copy)
            return journals.enter_context(closing(Journal(path, header)))

        rows = journal(trials.NAME, trials.columns(plan.config))
        touches_traces = plan.traced or (outdated and (folder / traces.NAME).exists())
        trace_rows = journal(traces.NAME, traces.COLUMNS) if touches_traces else None
        writer = Writer(folder, plan, manifest.merge(old, new), rows, trace_rows)
        for name in (SUMMARY, CLAIMS):  # they describe the old config, and are derived again
            (folder / name).unlink(missing_ok=True)
        manifest.write(folder, writer.manifest)
        write_text(folder / CONFIG, dump(plan.config))
        yield writer
