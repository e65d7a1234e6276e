"""A config with the files that it names, and the jobs that follow from both."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from simrepro.config import rules
from simrepro.config.keys import Config, Figure
from simrepro.config.points import Point, expand
from simrepro.config.values import grid_shape
from simrepro.errors import InputError
from simrepro.experiment import channels
from simrepro.experiment.channels import ChannelFile
from simrepro.experiment.identity import Digests, Series, all_series
from simrepro.experiment.job import Job
from simrepro.experiment.plugins import Plugin
from simrepro.experiment.problems import make_stack, sections
from simrepro.model.arrays import Complex


def _file_channels(point: Point, files: dict[str, ChannelFile]) -> Complex | None:
    if not point.values["channels"]:
        return None
    system, _ = sections(point.values)
    nx, ny = grid_shape(system.atoms)
    return files[system.channels].by_trial(system.users, nx * ny)


def _shows(figure: Figure, series: Series) -> bool:
    shown = not figure.schemes or series.scheme.name in figure.schemes
    return shown and series.point.matches(figure.at)


@dataclass(frozen=True, eq=False)
class Plan:
    config: Config
    plugins: dict[str, Plugin]
    files: dict[str, ChannelFile]

    @cached_property
    def digests(self) -> Digests:
        return Digests(
            {name: plugin.digest for name, plugin in self.plugins.items()},
            {path: file.digest for path, file in self.files.items()},
        )

    @cached_property
    def series(self) -> list[Series]:
        return list(all_series(self.config, self.digests))

    @property
    def job_count(self) -> int:
        return len(self.series) * self.config.trials

    def wants_trace(self, series: Series) -> bool:
        return any(f.kind == "convergence" and _shows(f, series) for f in self.config.figures)

    def channel(self, point: Point, trial: int) -> Complex | None:
        """Return the trial's H where a file gives it."""
        H = _file_channels(point, self.files)
        return None if H is None else H[trial]

    def job(self, series: Series, trial: int) -> Job:
        H, plugin = self.channel(series.point, trial), self.plugins.get(series.scheme.base)
        return Job(series, self.config.seed, trial, H, plugin, self.wants_trace(series))

    def warnings(self) -> Iterator[str]:
        """Yield what a user should know about the physics before the run."""
        stacks = {make_stack(sections(point.values)[0]) for point in expand(self.config)}
        active = []
        while stacks:  # each one's matrices are freed before the next are built
            stack = stacks.pop()
            if not stack.is_passive:
                active.append((stack.gap_norm, stack.layers, stack.atoms))
        if active:
            norm, layers, atoms = max(active)
            yield (
                f"the stack is not passive: ‖F‖₂ reaches {norm:.2f} at L={layers}, N={atoms}, so "
                "it creates power and its rates are not physical. The diffraction model fails for "
                "thin gaps: use fewer layers or a larger thickness_wavelengths."
            )


def make_plan(config: Config, plugins: dict[str, Plugin]) -> Plan:
    """Read the config's channel files and check them against every point."""
    files: dict[str, ChannelFile] = {}
    held: dict[str, int] = {}
    for point in expand(config):
        path = str(point.values["channels"])
        if path and path not in files:
            files[path] = channels.read(path)
        if (H := _file_channels(point, files)) is not None:
            held[path] = len(H)
    if len({file.digest for file in files.values()}) < len(files):
        raise InputError(f"Two of {', '.join(files)} hold the same channels. Remove one.")
    if held:
        path = min(held, key=held.__getitem__)
        if "trials" not in config.model_fields_set:
            config = config.model_copy(update={"trials": held[path]})
            rules.check_size(config, path)
        if config.trials > held[path]:
            raise InputError(
                f"{path} holds {held[path]} trials, but {config.trials} are asked for. "
                f"Use --trials {held[path]} or fewer."
            )
    used = {scheme.base for scheme in config.schemes}
    return Plan(config, {name: plugins[name] for name in plugins if name in used}, files)
