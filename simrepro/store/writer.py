"""The one writer of a run directory: it archives invalid rows, and saves those of new jobs."""

from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path

from simrepro.config.keys import FIRST_DEFAULTS
from simrepro.config.load import dump
from simrepro.errors import InputError, Tell
from simrepro.files import held_open, write_text
from simrepro.jobs.job import Job, Result
from simrepro.jobs.plan import Plan
from simrepro.plugins.copies import as_files, digests
from simrepro.plugins.modules import Source
from simrepro.store import code, manifest, traces, trials
from simrepro.store.archive import Archive
from simrepro.store.finished import Finished
from simrepro.store.journal import Journal, repair, scheme_of
from simrepro.store.migration import ANY_METHOD
from simrepro.store.provenance import Environment
from simrepro.store.stored import CLAIMS, CONFIG, SUMMARY, StoredRun
from simrepro.store.validity import Action, EarlierRun, Verdict
from simrepro.values import limits
from simrepro.values.parameters import Value
from simrepro.values.readers import normalise


def _extend(known: list[str], names: Iterable[str]) -> bool:
    """Append the names that the list lacks, and say whether there were any."""
    new = [name for name in names if name not in known]
    known += new
    return bool(new)


class Writer:
    """A run directory that is open for one plan.

    Attributes:
        verdicts: what `judge` has decided for each scheme, by name.
        manifest: the content of run.json. It is written before a row that it must cover.
    """

    def __init__(
        self,
        folder: Path,
        plan: Plan,
        earlier: EarlierRun,
        verdicts: dict[str, Verdict],
        say: Tell,
        check_lock: Callable[[], None],
    ) -> None:
        self.folder = folder
        self.plan = plan
        self.verdicts = verdicts
        self.say = say
        self.check_lock = check_lock
        self.old = earlier.manifest  # as the run found it
        self.new = manifest.of_plan(plan)  # of this run alone
        self.written = self.old
        self.manifest = manifest.merge(self.old, self.new)
        unverified = earlier.unverified(self.new.verified_with)
        self.manifest.unverified = {name: sorted(ids) for name, ids in unverified.items() if ids}
        self.schemes_with_rows = set(earlier.series)
        self.archive = Archive(folder, say)
        self.journals: dict[str, Journal] = {}
        self.imported: dict[str, code.Files] = {}  # by scheme, the modules that its jobs chose
        self.mixed: dict[str, str] = {}  # by scheme, such a module that has had two versions
        self.point_columns = trials.point_columns(plan.config)

    def prepare(self, verdicts: Mapping[str, Verdict], new_columns: Collection[str] = ()) -> None:
        """Make the files ready for new rows, and archive those whose verdict is REDO."""
        self.close()
        self.check_lock()
        leaving = set()
        for name, verdict in verdicts.items():
            if verdict.action == Action.REDO:
                manifest.forget_rows(self.manifest, self.new, normalise(name))
                self.imported.pop(normalise(name), None)
                if normalise(name) in self.schemes_with_rows:
                    self.say(f"{verdict.reason}, so its jobs are solved again.")
                    leaving.add(normalise(name))
        self.schemes_with_rows -= leaving

        columns = trials.columns(self.plan.config, self.manifest.reported)
        self._open_journal(trials.NAME, columns, leaving, emptied=new_columns)
        if self.plan.traced or (leaving and (self.folder / traces.NAME).exists()):
            self._open_journal(traces.NAME, traces.COLUMNS, leaving)
        self.finished = Finished(self.folder, self.plan, self.manifest.reported)

        for name in (SUMMARY, CLAIMS):  # they describe the old config, and are derived again
            with held_open(self.folder / name):
                (self.folder / name).unlink(missing_ok=True)
        self._write_manifest(with_config=True)

    def _open_journal(
        self, name: str, columns: list[str], leaving: set[str], emptied: Collection[str] = ()
    ) -> None:
        path = self.folder / name
        back_up = self.archive.copy
        fill = self._earlier_value
        header = repair(path, columns, fill=fill, without=leaving, back_up=back_up, emptied=emptied)
        self.journals[name] = Journal(path, header, self.check_lock, back_up)

    def _earlier_value(self, row: dict[str, str], column: str) -> Value:
        """Return what a row was solved with, for a key that has become a column since."""
        if column not in self.point_columns:
            return ""  # such as a reported number, whose name a scheme's definition may have too
        definition = self.old.schemes.get(scheme_of(row), {})
        owner, _, option = column.rpartition(".")
        if normalise(owner) != scheme_of(row):
            return (FIRST_DEFAULTS | self.old.fixed | definition).get(column, "")
        base = next(scheme.base for scheme in self.plan.config.schemes if scheme.name == owner)
        key = f"options.{option}" if base.is_plugin else option
        return definition.get(key, base.defaults.get(option))

    def _write_manifest(self, with_config: bool = False) -> None:
        """Write run.json, and then code/, so that an earlier config never meets later code."""
        self.check_lock()
        change = code.arrange(self.folder, self.written, self.manifest, self.plan, self.imported)
        manifest.write(self.folder, self.manifest)
        if with_config:
            write_text(self.folder / CONFIG, dump(self.plan.config))
        code.apply(self.folder, change)
        self.written = self.manifest.model_copy(deep=True)

    def confirm(self, verified: Collection[str]) -> None:
        """Record the end of the verification. `verified` names the schemes whose rows agreed."""
        wanted = {series.id for series in self.plan.series}
        for name in map(normalise, verified):
            if others := set(self.manifest.unverified.pop(name, ())) - wanted:
                self.manifest.unverified[name] = sorted(others)
        self.manifest.fingerprints |= self.new.fingerprints
        self._write_manifest()

    def note_dependent_trials(self, scheme: str) -> None:
        _extend(self.manifest.dependent, [normalise(scheme)])
        self._write_manifest()

    def note_calls(self, job: Job, result: Result) -> None:
        """Record the methods that a job has called. Older rows may have called them unrecorded."""
        calls = self.manifest.calls[normalise(job.series.scheme.name)]
        if new := result.called.keys() - calls.keys():
            calls |= {
                method: calls.get(ANY_METHOD, result.called[method]) for method in sorted(new)
            }
            self._write_manifest()

    def note_imports(self, job: Job, modules: Mapping[str, Source]) -> None:
        """Keep the modules that a job chose while it ran."""
        name = normalise(job.series.scheme.name)
        seen = self.imported.get(name, {})
        if new := dict(as_files(modules).items() - seen.items()):
            self.imported[name] = new | seen
            recorded = self.manifest.imported.setdefault(name, {})
            for file, digest in digests(new).items():
                if recorded.setdefault(file, digest) != digest:
                    self.mixed[job.series.scheme.name] = file
            if new.keys() - seen.keys():
                self._write_manifest()

    def _note_origin(self, job: Job, result: Result, worker: Environment) -> None:
        name = normalise(job.series.scheme.name)
        record = self.manifest
        is_new = _extend(record.cpus[name], [worker.cpu])
        is_new |= _extend(record.libraries_used[name], [worker.libraries])
        if result.scored:
            is_new |= _extend(record.scored.setdefault(name, []), result.scored)
        if worker.source_hash != record.verified_with:
            is_new |= _extend(record.unverified.setdefault(name, []), [job.series.id])
        if is_new:
            self._write_manifest()

    def _add_columns(self, reported: Collection[str]) -> None:
        names = [name for name in reported if name not in self.manifest.reported]
        if not names:
            return
        if len(self.manifest.reported + names) > limits.REPORTED:
            raise InputError(
                f"The schemes report more than {limits.REPORTED} different names. "
                "Use the same few names in every trial."
            )
        self.manifest.reported += names
        self.prepare({}, new_columns=names)

    def save(self, job: Job, result: Result, worker: Environment) -> None:
        self.note_calls(job, result)
        self._note_origin(job, result, worker)
        self._add_columns(result.reported)
        self.schemes_with_rows.add(normalise(job.series.scheme.name))
        if result.trace:
            self.journals[traces.NAME].append(traces.rows(job, result))
        if job.trial not in self.finished.has_row[job.series.id]:  # or it ran only for its trace
            row = trials.row(job, result)
            self.journals[trials.NAME].append([row])
            self.finished.rows.add(job.series.id, row, result.user_rates)

    def stored(self) -> StoredRun:
        """Return the run as it is now, without reading its rows again."""
        self.check_lock()
        return StoredRun(self.folder, self.manifest, self.plan.config, self.finished.rows)

    def close(self) -> None:
        while self.journals:
            _, journal = self.journals.popitem()
            journal.close()
