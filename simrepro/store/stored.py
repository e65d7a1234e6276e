"""A run directory, read: the rows that its config asks for."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from simrepro.config.keys import Config
from simrepro.config.load import load_stored
from simrepro.config.points import Point
from simrepro.errors import InputError
from simrepro.files import write_text
from simrepro.jobs.identity import Series, all_series, distinct
from simrepro.store import manifest, traces, trials
from simrepro.store.manifest import Manifest
from simrepro.store.traces import Trace
from simrepro.store.trials import Collected, Trials

CONFIG = "config.yaml"
SUMMARY = "summary.csv"
CLAIMS = "claims.csv"
FIGURE_LIST = ".simrepro-figures"  # the files that we drew here, which --fresh may therefore move


@dataclass(frozen=True, eq=False)
class StoredRun:
    """The config, the manifest and the rows of a run directory."""

    folder: Path
    manifest: Manifest
    config: Config
    collected: Collected

    @cached_property
    def series(self) -> list[Series]:
        return list(all_series(self.config, self.manifest.digests))

    @cached_property
    def solved_series(self) -> list[Series]:
        """The distinct series: one that belongs to several points was solved only once."""
        return distinct(self.series)

    @cached_property
    def points(self) -> list[Point]:
        of_first_scheme = self.series[:: len(self.config.schemes)]
        return [series.sweep_point for series in of_first_scheme]

    @cached_property
    def _series_at(self) -> dict[tuple[int, str], Series]:
        return {(series.sweep_point.number, series.scheme.name): series for series in self.series}

    @cached_property
    def _rows(self) -> dict[str, Trials]:
        return {series.id: self.collected.of(series.id) for series in self.solved_series}

    @cached_property
    def _traces(self) -> dict[str, dict[int, Trace]]:
        return traces.read(self.folder / traces.NAME)

    def rows(self, point: Point, scheme: str) -> Trials:
        """Return the finished trials of one of `points`, up to the number that was asked for."""
        rows = self._rows[self._series_at[point.number, scheme].id]
        return rows[: rows["trial"].searchsorted(self.config.trials)]

    def traces(self, point: Point, scheme: str) -> list[Trace]:
        found = self._traces.get(self._series_at[point.number, scheme].id, {})
        return [found[trial] for trial in sorted(found) if trial < self.config.trials]

    def typed_rows(self) -> Iterator[dict[str, Any]]:
        keys = trials.point_columns(self.config)
        for series in self.solved_series:
            yield from trials.typed(series, keys, self.rows(series.point, series.scheme.name))

    @cached_property
    def finished(self) -> int:
        """How many of the config's jobs have a row."""
        return sum(len(self.rows(one.point, one.scheme.name)) for one in self.solved_series)

    @property
    def job_count(self) -> int:
        return len(self.solved_series) * self.config.trials


def open_run(folder: Path) -> StoredRun:
    stored = manifest.read(folder)
    if not (folder / CONFIG).is_file():
        raise InputError(f"{folder} has no {CONFIG}. Run its config again to restore it.")
    config = load_stored(folder / CONFIG, stored.stand_ins)
    return StoredRun(folder, stored, config, trials.read(folder / trials.NAME, stored.reported))


def drawn_figures(folder: Path) -> list[str]:
    """Return the files that we drew in this folder. A name that leads out of it is dropped."""
    path = folder / FIGURE_LIST
    names = path.read_text(encoding="utf-8").splitlines() if path.exists() else []
    return [name for name in names if name and Path(name).name == name]


def note_figures(folder: Path, names: Iterable[str]) -> None:
    known = dict.fromkeys([*drawn_figures(folder), *names])
    write_text(folder / FIGURE_LIST, "".join(f"{name}\n" for name in known))
