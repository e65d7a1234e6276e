"""Job ids: a hash of what decides a result, so that any two runs agree on what is the same job."""

import hashlib
import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from simrepro.config.keys import DEFAULTS, Config
from simrepro.config.points import Point, expand
from simrepro.config.schemes import Scheme
from simrepro.values.parameters import Settings
from simrepro.values.readers import atom_count, fold

# The leading letter keeps a spreadsheet from reading an id as a number or a date.
JOB_ID = re.compile(r"(j[0-9a-f]{14})-(\d{1,9})")
FILE_KEYS = ("channels", "atom_states", "stack")


@dataclass(frozen=True)
class Digests:
    """What a config names but does not hold."""

    stamps: Mapping[str, Settings]  # by folded scheme name, the version of its code
    files: Mapping[str, str]  # by `file_names` or `option_file`, the hash of the content


@dataclass(frozen=True)
class Series:
    """All trials of one scheme at one point. Another scheme's options leave its id alone."""

    id: str
    point: Point
    scheme: Scheme  # with the point's options

    def job_id(self, trial: int) -> str:
        return f"{self.id}-{trial}"

    @property
    def size(self) -> float:
        """A first guess at a job's cost, in no unit: a pass's work, times more passes with L."""
        v: Mapping[str, Any] = self.point.values
        return float((v["layers"] * atom_count(v["atoms"])) ** 2 * v["users"])

    @property
    def values(self) -> Settings:
        """The system and solver values that the scheme runs with, and its own options."""
        own = self.scheme.solver | self.scheme.keyed_options
        return {key: self.point.values[key] for key in DEFAULTS} | own


def file_names(values: Settings) -> dict[str, str]:
    """Return, by key, a name for each file that a point reads."""
    paths = {key: values[key] for key in FILE_KEYS if values[key] and isinstance(values[key], str)}
    names = {key: f"{key}:{path}" for key, path in paths.items()}
    if "channels" in names:
        variable = values["channel_variable"]
        names["channels"] = (
            f"{paths['channels']}:{variable}" if variable else str(paths["channels"])
        )
    return names


def option_file(path: str) -> str:
    return f"option:{path}"


def by_content(values: Settings, files: Mapping[str, str]) -> Settings:
    """Return `values` with each file's hash in the place of its path."""
    hashes = {key: files.get(name, name) for key, name in file_names(values).items()}
    return values | hashes | {"channel_variable": ""}


def definition(scheme: Scheme, digests: Digests) -> Settings:
    files = {
        f"options.{option}": digests.files.get(option_file(path), path)
        for option, path in scheme.files.items()
        if option in scheme.options
    }
    return scheme.definition | files | digests.stamps.get(fold(scheme.name), {})


def all_series(config: Config, digests: Digests) -> Iterator[Series]:
    for point in expand(config):
        # Defaults stay out of the hash, so that a key added in a later release changes no id.
        known = by_content(point.values, digests.files)
        values = {key: known[key] for key, default in DEFAULTS.items() if known[key] != default}
        for scheme in (scheme.at(point.values) for scheme in config.schemes):
            parts = [config.seed, values, fold(scheme.name), definition(scheme, digests)]
            digest = hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()
            yield Series(f"j{digest[:14]}", point, scheme)


def distinct(series: list[Series]) -> list[Series]:
    """Return one series for each id."""
    return list({one.id: one for one in series}.values())
