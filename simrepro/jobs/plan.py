"""A config with the files that it names, and the jobs that follow from both."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from simrepro.config import rules
from simrepro.config.keys import Config, Figure
from simrepro.config.points import Point
from simrepro.config.schemes import Scheme
from simrepro.config.setups import Setups, setups_of
from simrepro.errors import InputError, counted
from simrepro.jobs import data_files
from simrepro.jobs.data_files import DataFiles
from simrepro.jobs.identity import Digests, Series, all_series, distinct, option_file
from simrepro.jobs.job import Job
from simrepro.jobs.option_files import content_of
from simrepro.jobs.problems import FileData
from simrepro.values.readers import normalise


def _option_paths(config: Config, scheme: Scheme) -> set[str]:
    """Return the files that the options of a user's scheme name, at any point."""
    if not scheme.base.is_plugin:
        return set()
    return {path for one in setups_of(config).of([scheme]) for path in one.scheme.files.values()}


def _shows(figure: Figure, series: Series) -> bool:
    return figure.shows(series.scheme.name) and series.sweep_point.matches(figure.at)


@dataclass(frozen=True, eq=False)
class Plan:
    config: Config
    files: DataFiles
    option_files: dict[str, str]  # by path, the hash that job ids hold
    portable: dict[str, str]  # by path, a hash that another system finds too

    @property
    def setups(self) -> Setups:
        return setups_of(self.config)

    @cached_property
    def digests(self) -> Digests:
        code_versions = {
            normalise(scheme.name): scheme.base.code_version for scheme in self.config.schemes
        }
        of_options = {option_file(path): content for path, content in self.option_files.items()}
        return Digests(code_versions, self.files.digests() | of_options)

    def inputs(self, scheme: Scheme) -> dict[str, str]:
        """Return the hash of each file that the options of a user's scheme name."""
        return {path: self.option_files[path] for path in _option_paths(self.config, scheme)}

    @cached_property
    def _at_every_point(self) -> list[Series]:
        return list(all_series(self.config, self.digests))

    @cached_property
    def series(self) -> list[Series]:
        return distinct(self._at_every_point)

    @property
    def job_count(self) -> int:
        return len(self.series) * self.config.trials

    @cached_property
    def traced(self) -> set[str]:
        """The ids of the series that a convergence figure shows."""
        figures = [figure for figure in self.config.figures if figure.kind == "convergence"]
        return {
            series.id
            for series in self._at_every_point
            if any(_shows(figure, series) for figure in figures)
        }

    def file_data(self, point: Point, trial: int = 0) -> FileData:
        return self.files.file_data(point, trial)

    def job(self, series: Series, trial: int) -> Job:
        file_data = self.file_data(series.point, trial)
        return Job(series, self.config.seed, trial, file_data, series.id in self.traced)


def _within_channel_files(config: Config, trials_held: dict[str, int]) -> Config:
    """Return the config with a number of trials that its shortest channel file holds."""
    if not trials_held:
        return config
    shortest = min(trials_held, key=trials_held.__getitem__)
    held = trials_held[shortest]
    if not setups_of(config).is_written(["trials"]):
        config = replace(config, trials=held)
        rules.check_size(config, shortest)
    if config.trials > held:
        raise InputError(
            f"{shortest} holds {counted(held, 'trial')}, but {config.trials} are asked for. "
            f"Use --trials {held}{' or fewer' if held > 1 else ''}."
        )
    return config


def make_plan(config: Config) -> Plan:
    """Read the config's files and check them against every point."""
    files = data_files.read(list(setups_of(config).hardware()))
    config = _within_channel_files(config, files.trials_held())
    paths = {path for scheme in config.schemes for path in _option_paths(config, scheme)}
    contents = {path: content_of(Path(path)) for path in sorted(paths)}
    exact = {path: content.exact for path, content in contents.items()}
    portable = {path: content.portable for path, content in contents.items()}
    return Plan(config, files, exact, portable)
