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
    number: int  # its place in the run
    values: Settings  # every system and solver key, and each SCHEME.OPTION that is varied
    variation: tuple[str, ...] = ()  # the keys of `variations` in which it departs from the sweep

    def matches(self, at: Mapping[str, Value]) -> bool:
        return all(key in self.values and self.values[key] == value for key, value in at.items())


def has_states(values: Mapping[str, Value]) -> bool:
    """Say whether an atom can take only some coefficients at a point."""
    return values["phase_bits"] != "continuous" or bool(values["atom_states"])


def base_values(config: Config) -> Settings:
    return vars(config.system) | vars(config.solver)


def swept_keys(config: Config) -> list[str]:
    return [key for linked in config.sweep for key in linked]


def varied_keys(config: Config) -> list[str]:
    return [key for linked in (*config.sweep, *config.variations) for key in linked]


def _start(config: Config) -> Settings:
    options = {key: value for s in config.schemes for key, value in s.keyed_options.items()}
    varied = {key: options[key] for key in varied_keys(config) if key in options}
    return base_values(config) | varied


def _departures(config: Config) -> list[Settings]:
    start = _start(config)
    rows = (dict(zip(keys, r, strict=True)) for keys, rs in config.variations.items() for r in rs)
    return [row for row in rows if not row.items() <= start.items()]


def count_points(config: Config) -> int:
    return math.prod(map(len, config.sweep.values())) * (1 + len(_departures(config)))


def expand(config: Config) -> Iterator[Point]:
    start, departures, keys = _start(config), _departures(config), swept_keys(config)
    numbers = count()
    for rows in product(*config.sweep.values()):
        values = start | dict(zip(keys, (value for row in rows for value in row), strict=True))
        yield Point(next(numbers), values)
        for departure in departures:
            yield Point(next(numbers), values | departure, variation=tuple(departure))


def most_users(config: Config) -> int:
    return max(int(str(point.values["users"])) for point in expand(config))


def select(points: list[Point], at: Mapping[str, Value]) -> list[Point]:
    """Return the points with the values `at`, without the variations that it does not ask for."""
    matching = [point for point in points if point.matches(at)]
    return [point for point in matching if not point.variation] or matching


def describe(values: Mapping[str, Value]) -> str:
    return ", ".join(f"{key}={show(value)}" for key, value in values.items())
