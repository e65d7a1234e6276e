"""How a run that is laid over a figure differs from the figure's own."""

from dataclasses import dataclass
from functools import cached_property

from simrepro.config.keys import System
from simrepro.config.points import Point, describe, varied_keys
from simrepro.config.schemes import Scheme
from simrepro.config.setups import resolve
from simrepro.drawing.panels.selection import Combination, Selection, grouped
from simrepro.errors import counted
from simrepro.inputs.reading import listed
from simrepro.store.stored import StoredRun
from simrepro.values.parameters import Value
from simrepro.values.readers import show


def _system_values(points: list[Point], schemes: list[Scheme]) -> dict[str, list[Value]]:
    """Return, by system key, each value that one of these schemes runs with."""
    of_jobs = [resolve(point, scheme).values for point in points for scheme in schemes]
    return {key: list(dict.fromkeys(values[key] for values in of_jobs)) for key in System.KEYS}


def _shown(values: list[Value]) -> str:
    return listed([show(value) or "none" for value in values])


@dataclass(frozen=True, eq=False)
class Comparison:
    """A figure's points beside those of another run."""

    ours: Selection
    other: StoredRun
    names: list[str]  # of its schemes that are shown, or none for all

    @cached_property
    def schemes(self) -> list[Scheme]:
        schemes = self.other.config.schemes
        return [scheme for scheme in schemes if not self.names or scheme.name in self.names]

    @cached_property
    def _keys(self) -> list[str]:
        """The keys in which a point of the other run must agree with ours to be drawn beside it."""
        ours, their_keys = self.ours, varied_keys(self.other.config)
        keys = dict.fromkeys([*ours.distinct, *ours.figure.at, *their_keys])
        free = {*ours.x_keys[1:], *(key for key in ours.curve_keys if key not in their_keys)}
        known_to_both = ours.points[0].values.keys() & self.other.points[0].values.keys()
        return [key for key in keys if key in known_to_both - free]

    @cached_property
    def _their_points(self) -> dict[Combination, list[Point]]:
        return grouped(self._keys, self.other.points)

    def _beside(self, point: Point) -> list[Point]:
        return self._their_points.get(tuple(point.values[key] for key in self._keys), [])

    def differences(self) -> str:
        """Name the system keys and the seed that differ at the points that both runs have."""
        shared = [point for point in self.ours.points if self._beside(point)]
        beside = [theirs for point in shared for theirs in self._beside(point)]
        here = _system_values(shared or self.ours.points, self.ours.schemes)
        there = _system_values(beside or self.other.points, self.schemes)
        here["seed"], there["seed"] = [self.ours.config.seed], [self.other.config.seed]
        return ", ".join(
            f"{key}={_shown(there[key])} (here {_shown(here[key])})"
            for key in here
            if set(here[key]) != set(there[key])
        )

    def _has_rows(self, point: Point) -> bool:
        def has_rows_of(scheme: Scheme) -> bool:
            return any(len(self.other.rows(theirs, scheme.name)) for theirs in self._beside(point))

        return all(map(has_rows_of, self.schemes))

    def lacking(self, points: list[Point]) -> str:
        """Name those of our points at which one of its schemes has no result."""
        lacked = [point for point in points if not self._has_rows(point)]
        if not lacked:
            return ""
        names = [describe({key: point.values[key] for key in self._keys}) for point in lacked]
        if len(self._keys) > 1:
            names = [f"({name})" for name in names]
        where = f", at {listed(list(dict.fromkeys(names)))}" if self._keys else ""
        return f"{len(lacked)} of {counted(len(points), 'point')}{where}"
