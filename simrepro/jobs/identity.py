"""Job ids: a hash of what decides a result, so that any two runs agree on what is the same job."""

import hashlib
import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from simrepro.config.keys import DEFAULTS, FIRST_DEFAULTS, Config
from simrepro.config.points import Point, has_states
from simrepro.config.schemes import Scheme
from simrepro.config.setups import Setup, resolve, setups_of
from simrepro.model.channel import SPEED_OF_LIGHT
from simrepro.values.parameters import Settings
from simrepro.values.readers import atom_count, normalise

# The leading letter keeps a spreadsheet from reading an id as a number or a date.
JOB_ID = re.compile(r"(j[0-9a-f]{14})-(\d{1,9})")
FILE_KEYS = ("channels", "atom_states", "stack")


@dataclass(frozen=True)
class Digests:
    """The hashes of the code and the files that a config names."""

    code_versions: Mapping[str, Settings]  # by normalised scheme name, the version of its code
    files: Mapping[str, str]  # the hash of each, by `file_names`, `at_carrier` or `option_file`


@dataclass(frozen=True)
class Series:
    """All trials of one scheme at one point. Another scheme's options leave its id alone."""

    id: str
    sweep_point: Point
    scheme: Scheme  # with the point's options

    @cached_property
    def point(self) -> Point:
        """The point with the scheme's `system`: the hardware on which its jobs run."""
        return resolve(self.sweep_point, self.scheme).hardware

    def job_id(self, trial: int) -> str:
        return f"{self.id}-{trial}"

    @property
    def size(self) -> float:
        """A rough estimate of a job's cost, without a unit: (L·N)²·K."""
        values: Mapping[str, Any] = self.point.values
        phases = values["layers"] * atom_count(values["atoms"])
        return float(phases**2 * values["users"])

    @property
    def values(self) -> Settings:
        """The system and solver values that the scheme runs with, and its own options."""
        values = resolve(self.sweep_point, self.scheme).values
        return {key: values[key] for key in DEFAULTS} | self.scheme.keyed_options


def file_names(values: Settings) -> dict[str, str]:
    """Return, by key, a name for each file that a point reads."""
    names = {}
    for key in FILE_KEYS:
        path = values[key]
        if not path or not isinstance(path, str):  # atom_states may be a list of states
            continue
        if key != "channels":
            names[key] = f"{key}:{path}"
        elif values["channel_variable"]:
            names[key] = f"{path}:{values['channel_variable']}"
        else:
            names[key] = path
    return names


def carrier_ghz(values: Mapping[str, Any]) -> float:
    """Return a point's carrier. A wavelength, where one is given, decides it."""
    if isinstance(values["wavelength_mm"], str):
        return float(values["carrier_ghz"])
    return float(SPEED_OF_LIGHT / values["wavelength_mm"] / 1e6)


def at_carrier(name: str, ghz: float) -> str:
    """Return a name for the numbers that a file of several frequencies has at one carrier."""
    return f"{name} at {ghz} GHz"


def option_file(path: str) -> str:
    return f"option:{path}"


def by_content(values: Settings, files: Mapping[str, str]) -> Settings:
    """Return `values` with each file's hash in the place of its path."""
    hashes = {key: files.get(name, name) for key, name in file_names(values).items()}
    return values | hashes | {"channel_variable": ""}


def definition(scheme: Scheme, digests: Digests) -> Settings:
    """Return what a job id takes from a scheme: its options, their files and its code."""
    files = {
        f"options.{option}": digests.files.get(option_file(path), path)
        for option, path in scheme.files.items()
        if option in scheme.options
    }
    return scheme.definition | files | digests.code_versions.get(normalise(scheme.name), {})


def _deciding_values(point: Point, scheme: Scheme, files: Mapping[str, str]) -> Settings:
    """Return what a job id takes from a point."""
    values = by_content(point.values, files)
    # Of a file with several frequencies, only the numbers at the carrier count.
    for key, name in file_names(point.values).items():
        values[key] = files.get(at_carrier(name, carrier_ghz(point.values)), values[key])
    # The point's `auto` differs from `refine` only where it rounds the answers of a plugin.
    takes_points_rule = scheme.base.is_plugin and "phase_rounding" not in scheme.solver
    if values["phase_rounding"] == "auto" and not (takes_points_rule and has_states(point.values)):
        values["phase_rounding"] = "refine"
    # Defaults stay out of the hash, so that a key added in a later release changes no id.
    return {key: values[key] for key, default in FIRST_DEFAULTS.items() if values[key] != default}


def _id_of(seed: int, setup: Setup, digests: Digests) -> str:
    scheme = setup.scheme
    values = _deciding_values(setup.hardware, scheme, digests.files)
    parts = [seed, values, normalise(scheme.name), definition(scheme, digests)]
    digest = hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()
    return f"j{digest[:14]}"


def series_id(seed: int, point: Point, scheme: Scheme, digests: Digests) -> str:
    """Return the id of a scheme at a point. With its own `system`, it is that of a run on it."""
    return _id_of(seed, resolve(point, scheme), digests)


def all_series(config: Config, digests: Digests) -> Iterator[Series]:
    """Yield a series for each point and scheme. Several may have the same id."""
    for setup in setups_of(config):
        yield Series(_id_of(config.seed, setup, digests), setup.point, setup.scheme)


def distinct(series: list[Series]) -> list[Series]:
    """Return one series for each id."""
    return list({one.id: one for one in series}.values())
