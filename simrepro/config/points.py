"""The points of a sweep."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product

from simrepro.config.keys import SECTION_OF, Config, Settings, Value


@dataclass(frozen=True)
class Point:
    values: Settings  # every system and solver key
    variation: str = ""  # the key of `variations` in which it departs from a sweep point

    def matches(self, at: Mapping[str, Value]) -> bool:
        return all(self.values[key] == value for key, value in at.items())

    def section(self, name: str) -> Settings:
        return {key: value for key, value in self.values.items() if SECTION_OF[key] == name}


def base_values(config: Config) -> Settings:
    return {**dict(config.system), **dict(config.solver)}


def varied_keys(config: Config) -> list[str]:
    return [*config.sweep, *config.variations]


def _departures(config: Config) -> list[tuple[str, Value]]:
    base = base_values(config)
    return [(key, v) for key, values in config.variations.items() for v in values if v != base[key]]


def count_points(config: Config) -> int:
    return math.prod(map(len, config.sweep.values())) * (1 + len(_departures(config)))


def expand(config: Config) -> Iterator[Point]:
    base, departures = base_values(config), _departures(config)
    for combination in product(*config.sweep.values()):
        values = base | dict(zip(config.sweep, combination, strict=True))
        yield Point(values)
        for key, value in departures:
            yield Point(values | {key: value}, variation=key)


def select(points: list[Point], at: Mapping[str, Value]) -> list[Point]:
    """Return the points with the values `at`, without the variations that it does not ask for."""
    matching = [point for point in points if point.matches(at)]
    return [point for point in matching if not point.variation] or matching


def describe(values: Mapping[str, Value]) -> str:
    return ", ".join(f"{key}={show(value)}" for key, value in values.items())


def show(value: Value) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)
