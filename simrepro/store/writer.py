"""The one writer of a run directory. It knows which jobs are missing, and saves those that end."""

from collections.abc import Callable, Collection, Iterator, Mapping
from pathlib import Path

import numpy as np

from simrepro.config.keys import FIRST_DEFAULTS
from simrepro.config.load import dump
from simrepro.errors import InputError, Tell
from simrepro.files import held_open, write_text
from simrepro.jobs.identity import Series
from simrepro.jobs.job import Job, Result
from simrepro.jobs.plan import Plan
from simrepro.store import code, manifest, traces, trials
from simrepro.store.journal import Edits, Journal, repair, scheme_of
from simrepro.store.manifest import Manifest
from simrepro.store.set_aside import SetAside
from simrepro.store.standing import Standing, judge
from simrepro.store.stored import CLAIMS, CONFIG, SUMMARY, StoredRun
from simrepro.values import limits
from simrepro.values.parameters import Value
from simrepro.values.readers import fold


class _TrialSet:
    """Trial numbers, as a byte for each up to the largest. A waiting job takes no memory."""

    def __init__(self, numbers: list[int]) -> None:
        self.flags = np.bincount(numbers).astype(np.uint8).tobytes() if numbers else b""

    def __contains__(self, trial: int) -> bool:
        return trial < len(self.flags) and self.flags[trial] == 1

    def __len__(self) -> int:
        return self.flags.count(1)


class Writer:
    def __init__(
        self,
        folder: Path,
        plan: Plan,
        old: Manifest,
        new: Manifest,
        say: Tell,
        check_lock: Callable[[], None],
        unconfirmed: dict[str, str],
    ) -> None:
        self.folder = folder
        self.plan = plan
        self.old = old  # as the run found it
        self.new = new  # of this run alone
        self.written = old  # as run.json has it
        self.say = say
        self.check_lock = check_lock
        self.unconfirmed = unconfirmed  # by name, the `why` of each such verdict
        self.replaced: set[str] = set()  # by folded name, those whose rows were set aside
        self.set_aside = SetAside(folder, say)
        self.journals: dict[str, Journal] = {}
        self.point_columns = trials.point_columns(plan.config)

    def prepare(
        self,
        outdated: Mapping[str, str],
        newly_reported: Collection[str] = (),
        edits: Edits | None = None,
    ) -> None:
        """Ready the files. `outdated` says, by name, why a scheme's rows must be set aside."""
        self.close()
        self.check_lock()
        for reason in outdated.values():
            self.say(f"{reason}, so its jobs run again.")
        leaving = set(map(fold, outdated))
        self.replaced |= leaving
        for name in outdated:
            self.unconfirmed.pop(name, None)
        self._merge_manifests()

        columns = trials.columns(self.plan.config, self.manifest.reported)
        edits = edits or {}
        self._open_journal(trials.NAME, columns, leaving, edits, emptied=newly_reported)
        if self.plan.traced or ((leaving or edits) and (self.folder / traces.NAME).exists()):
            self._open_journal(traces.NAME, traces.COLUMNS, leaving, edits)
        self._find_stored()

        for name in (SUMMARY, CLAIMS):  # they describe the old config, and are derived again
            with held_open(self.folder / name):
                (self.folder / name).unlink(missing_ok=True)
        self._write_manifest()
        write_text(self.folder / CONFIG, dump(self.plan.config))

    def _open_journal(
        self,
        name: str,
        columns: list[str],
        leaving: set[str],
        edits: Edits,
        emptied: Collection[str] = (),
    ) -> None:
        path = self.folder / name
        back_up = self.set_aside.copy
        header = repair(
            path,
            columns,
            fill=self._earlier_value,
            without=leaving,
            edits=edits,
            back_up=back_up,
            emptied=emptied,
        )
        self.journals[name] = Journal(path, header, self.check_lock, back_up)

    def _earlier_value(self, row: dict[str, str], column: str) -> Value:
        """Return what a row was solved with, for a key that has become a column since."""
        if column not in self.point_columns:
            return ""  # such as a reported number, whose name a scheme's definition may have too
        definition = self.old.schemes.get(scheme_of(row), {})
        owner, _, option = column.rpartition(".")
        if fold(owner) != scheme_of(row):
            return (FIRST_DEFAULTS | self.old.fixed | definition).get(column, "")
        base = next(scheme.base for scheme in self.plan.config.schemes if scheme.name == owner)
        key = f"options.{option}" if base.is_users else option
        return definition.get(key, base.defaults.get(option))

    def _find_stored(self) -> None:
        plan = self.plan
        self.collected = trials.read(self.folder / trials.NAME, self.manifest.reported)
        stored_traces = traces.read(self.folder / traces.NAME) if plan.traced else {}
        self.has_row: dict[str, _TrialSet] = {}  # by series
        self.is_done: dict[str, _TrialSet] = {}  # which takes a trace too, where one is wanted
        for series in plan.series:
            stored = self.collected.of(series.id)["trial"].astype(int)
            numbers = stored[stored < plan.config.trials].tolist()
            self.has_row[series.id] = _TrialSet(numbers)
            if series.id in plan.traced:
                numbers = [trial for trial in numbers if trial in stored_traces.get(series.id, {})]
            self.is_done[series.id] = _TrialSet(numbers)

    def _merge_manifests(self) -> None:
        unconfirmed = set(map(fold, self.unconfirmed))
        self.manifest = manifest.merge(self.old, self.new, self.replaced, unconfirmed)

    def _write_manifest(self) -> None:
        self.check_lock()
        self._merge_manifests()
        self.manifest.code = code.keep(self.folder, self.written, self.manifest, self.plan)
        manifest.write(self.folder, self.manifest)
        self.written = self.manifest

    def confirm(self) -> None:
        """Record that the rows which are still there are those of the schemes as they are now."""
        if self.unconfirmed:
            self.unconfirmed = {}
            self._write_manifest()

    def note_dependent_trials(self, scheme: str) -> None:
        self.new.dependent.append(fold(scheme))
        self._write_manifest()

    def count_missing(self, series: Series) -> int:
        return self.plan.config.trials - len(self.is_done[series.id])

    def missing(self) -> Iterator[Job]:
        """Yield the jobs trial by trial, so that a partial run has every point and scheme."""
        unfinished = [series for series in self.plan.series if self.count_missing(series)]
        unfinished.sort(key=lambda series: -series.size)  # so that no core ends a large job alone
        for trial in range(self.plan.config.trials):
            for series in unfinished:
                if trial not in self.is_done[series.id]:
                    yield self.plan.job(series, trial)

    def _add_columns(self, reported: Collection[str]) -> None:
        names = [name for name in reported if name not in self.manifest.reported]
        if not names:
            return
        if len(self.manifest.reported + names) > limits.REPORTED:
            raise InputError(f"Schemes report over {limits.REPORTED} names. Use the same few.")
        self.new.reported += names
        self.prepare({}, newly_reported=names)

    def _note_calls(self, job: Job, called: dict[str, int]) -> None:
        """Rows that may hold another revision of what a job called leave before it joins them."""
        scheme = job.series.scheme
        verdict = judge(self.manifest, self.plan, scheme.name, called)
        self.new.calls[fold(scheme.name)] |= called
        self.prepare({scheme.name: verdict.why} if verdict.standing == Standing.CHANGED else {})

    def save(self, job: Job, result: Result, cpu: str) -> None:
        scheme = fold(job.series.scheme.name)
        if not result.called.items() <= self.manifest.calls_of(scheme).items():
            self._note_calls(job, result.called)
        if cpu not in self.manifest.cpus[scheme]:
            self.new.cpus[scheme].append(cpu)
            self._write_manifest()
        if not set(result.scored) <= set(self.manifest.scored.get(scheme, ())):
            self.new.scored[scheme] = sorted({*self.new.scored.get(scheme, ()), *result.scored})
            self._write_manifest()
        self._add_columns(result.reported)
        if result.trace:
            self.journals[traces.NAME].append(traces.rows(job, result))
        if job.trial not in self.has_row[job.series.id]:  # or it ran only for its trace
            row = trials.row(job, result)
            self.journals[trials.NAME].append([row])
            self.collected.add(job.series.id, row, result.user_rates)

    def stored(self) -> StoredRun:
        """Return the run as it is now, without reading its rows again."""
        self.check_lock()
        return StoredRun(self.folder, self.manifest, self.plan.config, self.collected)

    def close(self) -> None:
        while self.journals:
            _, journal = self.journals.popitem()
            journal.close()
