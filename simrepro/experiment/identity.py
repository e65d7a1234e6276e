"""Job ids: a hash of what decides a result, so that any two runs agree on what is the same job."""

import hashlib
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from simrepro.config.keys import Config, Settings
from simrepro.config.points import Point, base_values, expand
from simrepro.config.schemes import Scheme
from simrepro.config.values import fold

DEFAULTS = base_values(Config())
# The leading letter keeps a spreadsheet from reading an id as a number or a date.
JOB_ID = re.compile(r"(j[0-9a-f]{14})-(\d{1,9})")


@dataclass(frozen=True)
class Digests:
    """Hashes of what a config names but does not hold."""

    plugins: dict[str, str] = field(default_factory=dict)  # by scheme name
    channels: dict[str, str] = field(default_factory=dict)  # by path


@dataclass(frozen=True)
class Series:
    """All trials of one scheme at one point."""

    id: str
    point: Point
    scheme: Scheme

    def job_id(self, trial: int) -> str:
        return f"{self.id}-{trial}"

    @property
    def values(self) -> Settings:
        """The point's system and solver values, with the scheme's own in their place."""
        return self.point.values | self.scheme.solver


def by_content(values: Settings, digests: Digests) -> Settings:
    """Return `values` with a channel file's hash in the place of its path."""
    path = str(values["channels"])
    return values | {"channels": digests.channels.get(path, path)}


def definition(scheme: Scheme, digests: Digests) -> Settings:
    source = {"source": digests.plugins[scheme.base]} if scheme.method == "plugin" else {}
    return scheme.definition | source


def all_series(config: Config, digests: Digests) -> Iterator[Series]:
    for point in expand(config):
        # Defaults stay out of the hash, so that a key added in a later release changes no id.
        values = {k: v for k, v in by_content(point.values, digests).items() if v != DEFAULTS[k]}
        for scheme in config.schemes:
            parts = [config.seed, values, fold(scheme.name), definition(scheme, digests)]
            digest = hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()
            yield Series(f"j{digest[:14]}", point, scheme)
