"""The resolved config: for each point and scheme, each value and where it was written.

`resolve` holds the one rule: a scheme's entry wins over the point. The checks, the plan, the labels
and the formulas all take their values from here.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from simrepro.config.document import fail
from simrepro.config.keys import DEFAULTS, Config
from simrepro.config.points import Point, describe, expand, select, varied_keys
from simrepro.config.schemes import REPLACES, Scheme
from simrepro.values.parameters import Settings, Value
from simrepro.values.readers import normalise

# Where a key can be written, apart from a scheme's entry. An earlier one wins over a later one.
_SOURCES = ("sweep", "variations", "--set", "system", "solver", "top level")


class Origin(NamedTuple):
    """Where a value was written."""

    source: str  # "scheme", one of _SOURCES, or "default" if it was not written
    where: str = ""  # FILE:LINE, or the argument of --set


class Setup(NamedTuple):
    """One row of the table: a scheme at a point."""

    point: Point  # as the sweep gives it
    scheme: Scheme  # with the options that it has at this point
    hardware: Point  # the point with the scheme's `system`
    values: Settings  # the values of `hardware`, with the scheme's solver keys

    @property
    def is_fair(self) -> bool:
        """Whether the scheme has another objective than the plain sum rate."""
        fair = self.scheme.base.fair
        return bool(fair and fair(self.scheme.all_options))


def resolve(point: Point, scheme: Scheme) -> Setup:
    """Return what a scheme runs with at a point. Rows share their dicts, so change none."""
    hardware = replace(point, values=point.values | scheme.system) if scheme.system else point
    values = hardware.values | scheme.solver if scheme.solver else hardware.values
    return Setup(point, scheme.at(point.values), hardware, values)


class Setups:
    """The table of all points and schemes. It stores the points, and makes each row on demand."""

    def __init__(self, config: Config) -> None:
        self.config = config

    @cached_property
    def points(self) -> list[Point]:
        return list(expand(self.config))

    def __iter__(self) -> Iterator[Setup]:
        return self.of(self.config.schemes)

    def of(self, schemes: list[Scheme]) -> Iterator[Setup]:
        """Yield the rows of these schemes, point by point."""
        return (resolve(point, scheme) for point in self.points for scheme in schemes)

    def hardware(self, schemes: list[Scheme] | None = None) -> Iterator[Point]:
        """Yield each point once for each `system` of these schemes, or else of all schemes."""
        chosen = self.config.schemes if schemes is None else schemes
        by_system = {frozenset(scheme.system.items()): scheme for scheme in chosen}
        return (setup.hardware for setup in self.of(list(by_system.values())))

    def values_of(self, key: str) -> list[Value]:
        """Return the values that the points have for a key, each once."""
        return list(dict.fromkeys(point.values.get(key) for point in self.points))

    def select(self, at: Settings, section: str, where: str) -> list[Point]:
        """Return the points that the `at` of a claim or a figure means, or raise InputError."""
        if chosen := select(self.points, at):
            return chosen
        varied = varied_keys(self.config)
        fixed = {key: self.values_of(key)[0] for key in at if key not in varied}
        other = {key: value for key, value in fixed.items() if value not in (at[key], None)}
        has = f"Every point has {describe(other)}. " if other else ""
        raise fail(
            where,
            f"{section}.at: this config runs no point with {describe(at)}. {has}Change 'at', add "
            f'the point to the sweep, or leave the {section} out with --set "{section}=[]"',
        )

    def origin(self, key: str, setup: Setup | None = None) -> Origin:
        """Return where `key` gets its value in a row, or else for the points in general."""
        if setup and key in setup.scheme.entry_values:
            return Origin("scheme", setup.scheme.where)
        for source in _SOURCES:
            if source == "variations" and setup and key not in setup.point.variation:
                continue
            if where := self.config.lines.get((source, normalise(key))):
                return Origin(source, where)
        return Origin("default")

    def where(self, *keys: str, setup: Setup | None = None) -> str:
        """Return the line for a message about these keys. A scheme's entry comes first."""
        origins = [self.origin(key, setup) for key in keys]
        origins.sort(key=lambda origin: origin.source != "scheme")
        return next((origin.where for origin in origins if origin.where), self.config.where)

    def is_written(self, keys: Iterable[str]) -> bool:
        """Say whether the config gives the points a value for any of these keys."""
        return any(self.origin(key).source != "default" for key in keys)

    @property
    def uses_thickness(self) -> bool:
        """Whether the thickness decides the layer gap for any scheme at any point."""
        return any(setup.values["layer_gap_wavelengths"] == "auto" for setup in self)

    def differences(self, scheme: Scheme) -> Settings:
        """Return the keys of a scheme's `system` that change its hardware at some point."""
        used = scheme.system.keys() - scheme.base.ignores
        changed = {key for key in used if self.values_of(key) != [scheme.system[key]]}
        chosen = scheme.chosen_system
        return {key: scheme.system[key] for key in chosen if changed.intersection(chosen[key])}


def setups_of(config: Config) -> Setups:
    """Return the config's table, which is made once."""
    if not config.resolved:
        config.resolved.append(Setups(config))
    table: Setups = config.resolved[0]
    return table


def with_resets(config: Config, scheme: Scheme) -> Scheme:
    """Return the scheme with a default for each key of the point that would override its own.

    These defaults are stored with the run. So a stored config says what each scheme ran with,
    whichever rule its release had.
    """
    resets = {
        other: DEFAULTS[other]
        for key in scheme.chosen_system.keys() & REPLACES.keys()
        if not scheme.base.ignores >= {key, *REPLACES[key]}
        for other in REPLACES[key]
        if other not in scheme.system and setups_of(config).values_of(other) != [DEFAULTS[other]]
    }
    return replace(scheme, system=scheme.system | dict(sorted(resets.items())))


def most_users(config: Config) -> int:
    """Return the largest K of any scheme at any point."""
    return max(int(str(point.values["users"])) for point in setups_of(config).hardware())
