"""The points of a sweep."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import count, product

from simrepro.config.keys import Config
from simrepro.values.parameters import Settings, Value
from simrepro.values.readers import show


@dataclass(frozen=True)
class Point:
    number: int  # its index in the run
    values: Settings  # every system and solver key, and each SCHEME.OPTION that is varied
    variation: tuple[str, ...] = ()  # the keys of `variations` in which it departs from the sweep

    def matches(self, at: Mapping[str, Value]) -> bool:
        return all(key in self.values and self.values[key] == value for key, value in at.items())


def has_states(values: Mapping[str, Value]) -> bool:
    """Say whether an atom can take only some coefficients at a point."""
    return values["phase_bits"] != "continuous" or bool(values["atom_states"])


def has_full_channels(values: Mapping[str, Value]) -> bool:
    """Say whether a point's channels come from a file that holds the path loss too."""
    return bool(values["channels"]) and values["channel_kind"] == "full"


def base_values(config: Config) -> Settings:
    return vars(config.system) | vars(config.solver)


def swept_keys(config: Config) -> list[str]:
    return [key for linked in config.sweep for key in linked]


def varied_keys(config: Config) -> list[str]:
    return [key for linked in (*config.sweep, *config.variations) for key in linked]


def _start(config: Config) -> Settings:
    """Return the values that a point has before the sweep and the variations change any."""
    options: Settings = {}
    for scheme in config.schemes:
        options |= scheme.keyed_options
    varied = {key: options[key] for key in varied_keys(config) if key in options}
    return base_values(config) | varied


def _departures(config: Config) -> list[Settings]:
    """Return what each variation changes. One that changes nothing gets no point."""
    start = _start(config)
    departures = []
    for linked, rows in config.variations.items():
        for row in rows:
            changes = dict(zip(linked, row, strict=True))
            if not changes.items() <= start.items():
                departures.append(changes)
    return departures


def count_points(config: Config) -> int:
    swept = math.prod(len(rows) for rows in config.sweep.values())
    return swept * (1 + len(_departures(config)))


def expand(config: Config) -> Iterator[Point]:
    """Yield each point of the sweep, followed by its variations. The last key changes fastest."""
    start = _start(config)
    departures = _departures(config)
    keys = swept_keys(config)
    numbers = count()
    for rows in product(*config.sweep.values()):
        swept = [value for row in rows for value in row]
        values = start | dict(zip(keys, swept, strict=True))
        yield Point(next(numbers), values)
        for departure in departures:
            yield Point(next(numbers), values | departure, variation=tuple(departure))


def select(points: list[Point], at: Mapping[str, Value]) -> list[Point]:
    """Return the points with the values `at`, without the variations that it does not ask for."""
    matching = [point for point in points if point.matches(at)]
    return [point for point in matching if not point.variation] or matching


def describe(values: Mapping[str, Value]) -> str:
    """Return text such as "layers=4, atoms=49"."""
    return ", ".join(f"{key}={show(value)}" for key, value in values.items())
