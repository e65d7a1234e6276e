"""A config with the files that it names, and the jobs that follow from both."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from simrepro.config import rules
from simrepro.config.keys import Config, Figure
from simrepro.config.points import Point, expand
from simrepro.config.schemes import Scheme
from simrepro.errors import InputError
from simrepro.files import digest
from simrepro.inputs import atom_tables, channels, stacks
from simrepro.jobs.identity import Digests, Series, all_series, distinct, file_names, option_file
from simrepro.jobs.job import Job
from simrepro.jobs.problems import Given, system_of
from simrepro.values.readers import as_count, atom_count, fold


def _size(point: Point) -> tuple[int, int]:
    system = system_of(point.values)
    return system.users, atom_count(system.atoms)


def _digest(content: Any) -> str:
    is_array = isinstance(content, np.ndarray)
    return hashlib.sha256(content.tobytes()).hexdigest() if is_array else str(content.digest)


def _read(key: str, point: Point) -> Any:
    system = system_of(point.values)
    if key == "channels":
        return channels.read(system.channels, system.channel_variable, *_size(point))
    return {"atom_states": atom_tables.read, "stack": stacks.read}[key](str(point.values[key]))


def _paths(config: Config, scheme: Scheme) -> set[str]:
    return {path for point in expand(config) for path in scheme.at(point.values).files.values()}


def _shows(figure: Figure, series: Series) -> bool:
    shown = not figure.schemes or series.scheme.name in figure.schemes
    return shown and series.point.matches(figure.at)


@dataclass(frozen=True, eq=False)
class Plan:
    config: Config
    files: dict[str, Any]  # what each holds, by `file_names`
    option_files: dict[str, str]  # by path, the hash of the content

    @cached_property
    def digests(self) -> Digests:
        return Digests(
            {fold(scheme.name): scheme.base.stamp for scheme in self.config.schemes},
            {name: _digest(content) for name, content in self.files.items()}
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

    def given(self, point: Point, trial: int = 0) -> Given:
        found = {key: self.files[name] for key, name in file_names(point.values).items()}
        H = found["channels"].by_trial(*_size(point))[trial] if "channels" in found else None
        return Given(H, found.get("atom_states"), found.get("stack"))

    def job(self, series: Series, trial: int) -> Job:
        given = self.given(series.point, trial)
        return Job(series, self.config.seed, trial, given, series.id in self.traced)


def make_plan(config: Config) -> Plan:
    """Read the config's files and check them against every point."""
    files: dict[str, Any] = {}
    held: dict[str, int] = {}
    for point in expand(config):
        names, v = file_names(point.values), point.values
        files |= {name: _read(key, point) for key, name in names.items() if name not in files}
        if name := names.get("channels"):
            count = len(files[name].by_trial(*_size(point)))
            held[name] = min(count, held.get(name, count))
        if name := names.get("stack"):
            sizes = (as_count(key, v[key]) for key in ("layers", "atoms", "antennas"))
            stacks.check(str(v["stack"]), files[name], *sizes)
    if len({files[name].digest for name in held}) < len(held):
        raise InputError(f"Two of {', '.join(held)} hold the same channels. Remove one.")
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
