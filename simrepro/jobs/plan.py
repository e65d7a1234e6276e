"""A config with the files that it names, and the jobs that follow from both."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from simrepro.config import rules
from simrepro.config.keys import Config, Figure
from simrepro.config.points import Point, expand
from simrepro.config.schemes import Scheme
from simrepro.errors import InputError
from simrepro.files import digest
from simrepro.inputs import channels
from simrepro.inputs.channels import ChannelFile
from simrepro.jobs.identity import Digests, Series, all_series, channel_name, distinct, option_file
from simrepro.jobs.job import Job
from simrepro.jobs.problems import system_of
from simrepro.model.arrays import Complex
from simrepro.values.readers import atom_count, fold


def _size(point: Point) -> tuple[int, int]:
    system = system_of(point.values)
    return system.users, atom_count(system.atoms)


def _paths(config: Config, scheme: Scheme) -> set[str]:
    return {path for point in expand(config) for path in scheme.at(point.values).files.values()}


def _shows(figure: Figure, series: Series) -> bool:
    shown = not figure.schemes or series.scheme.name in figure.schemes
    return shown and series.point.matches(figure.at)


@dataclass(frozen=True, eq=False)
class Plan:
    config: Config
    files: dict[str, ChannelFile]  # by `channel_name`
    option_files: dict[str, str]  # by path, the hash of the content

    @cached_property
    def digests(self) -> Digests:
        return Digests(
            {fold(scheme.name): scheme.base.stamp for scheme in self.config.schemes},
            {name: file.digest for name, file in self.files.items()}
            | {option_file(path): content for path, content in self.option_files.items()},
        )

    def inputs(self, scheme: Scheme) -> dict[str, str]:
        """Return the hash of each module and file that a user's scheme depends on."""
        paths = _paths(self.config, scheme) if scheme.base.source else ()
        return {**scheme.base.modules, **{path: self.option_files[path] for path in paths}}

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
        return {s.id for s in self._at_every_point if any(_shows(f, s) for f in figures)}

    def channel(self, point: Point, trial: int) -> Complex | None:
        """Return the trial's H where a file gives it."""
        name = channel_name(point.values)
        return self.files[name].by_trial(*_size(point))[trial] if name else None

    def job(self, series: Series, trial: int) -> Job:
        H = self.channel(series.point, trial)
        return Job(series, self.config.seed, trial, H, series.id in self.traced)


def make_plan(config: Config) -> Plan:
    """Read the config's channel files and check them against every point."""
    files: dict[str, ChannelFile] = {}
    held: dict[str, int] = {}
    for point in expand(config):
        if name := channel_name(point.values):
            if name not in files:
                system = system_of(point.values)
                files[name] = channels.read(system.channels, system.channel_variable, *_size(point))
            count = len(files[name].by_trial(*_size(point)))
            held[name] = min(count, held.get(name, count))
    if len({file.digest for file in files.values()}) < len(files):
        raise InputError(f"Two of {', '.join(files)} hold the same channels. Remove one.")
    if held:
        name = min(held, key=held.__getitem__)
        if not config.names_its_trials:
            config = replace(config, trials=held[name])
            rules.check_size(config, name)
        if config.trials > held[name]:
            raise InputError(
                f"{name} holds {held[name]} trials, but {config.trials} are asked for. "
                f"Use --trials {held[name]} or fewer."
            )
    paths = {path for s in config.schemes if s.base.source for path in _paths(config, s)}
    return Plan(config, files, {path: digest(Path(path)) for path in sorted(paths)})
