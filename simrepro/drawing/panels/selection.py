"""The points of a config that one figure shows, sorted into an x axis, curves and panels."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from simrepro.analysis.labels import Labels
from simrepro.config.keys import CURVES_OF_Y, Config, Figure
from simrepro.config.points import Point, swept_keys, varied_keys
from simrepro.config.schemes import Scheme, option_keys
from simrepro.config.setups import setups_of
from simrepro.drawing.chart.parts import MOST_PANELS, literal
from simrepro.values.parameters import Value

FEW_VALUES = 6  # with one scheme, a key with no more gets curves unasked

Combination = tuple[Value, ...]  # a value for each of some keys


def grouped(keys: list[str], points: Iterable[Point]) -> dict[Combination, list[Point]]:
    groups: dict[Combination, list[Point]] = {}
    for point in points:
        combination = tuple(point.values[key] for key in keys)
        groups.setdefault(combination, []).append(point)
    return groups


@dataclass(frozen=True, eq=False)
class Selection:
    """The points and schemes that one figure shows.

    It needs no rows, so it is known before a run.
    """

    config: Config
    figure: Figure
    host: Selection | None = None  # for an overlay of another run: the one that it is laid over

    @cached_property
    def labels(self) -> Labels:
        return Labels(self.config)

    def caption(self, keys: list[str], points: list[Point], starts_text: bool = True) -> str:
        """Return a name for some points, which agree in these keys."""
        return literal(self.labels.of_points(keys, points, starts_text))

    @cached_property
    def schemes(self) -> list[Scheme]:
        by_name = {scheme.name: scheme for scheme in self.labels.schemes}
        return [by_name[name] for name in self.figure.schemes or by_name]

    @cached_property
    def _asked_curve_keys(self) -> list[str]:
        return [key for key in self.figure.curves or [] if key != CURVES_OF_Y]

    @cached_property
    def _relevant_keys(self) -> list[str]:
        """The varied keys, without the options of schemes that are not shown."""
        asked = {self.figure.x, *self._asked_curve_keys}
        of_hidden_schemes = self.labels.options.keys() - option_keys(self.schemes).keys() - asked
        return [key for key in varied_keys(self.config) if key not in of_hidden_schemes]

    @cached_property
    def points(self) -> list[Point]:
        figure = self.figure
        matching = [point for point in setups_of(self.config).points if point.matches(figure.at)]
        if any(figure.x in keys for keys in self.config.variations):  # the rest have no x
            asked = {figure.x, *self._asked_curve_keys, *figure.at}
            matching = [p for p in matching if not p.variation or asked & set(p.variation)]
        return [alike[0] for alike in grouped(self._relevant_keys, matching).values()]

    def count(self, keys: Iterable[str]) -> int:
        """Return how many values, or rows of values, these keys have here."""
        return len(grouped(list(keys), self.points))

    @cached_property
    def distinct(self) -> list[str]:
        """The keys in which the points differ."""
        return [key for key in self._relevant_keys if self.count([key]) > 1]

    def with_followers(self, keys: list[str]) -> list[str]:
        """Add the linked keys whose values follow from those of `keys`."""
        linked: set[str] = set()
        for together in (*self.config.sweep, *self.config.variations):
            if set(together) & set(keys):
                linked.update(together)
        others = [key for key in self.distinct if key in linked and key not in keys]
        return keys + [key for key in others if self.count([*keys, key]) == self.count(keys)]

    def _default_x(self) -> str:
        """Return the key with the most values that the curves leave free, or "" for none."""
        taken = self.with_followers(self._asked_curve_keys)
        free = [key for key in self.distinct if key not in taken]
        candidates = [key for key in free if key in swept_keys(self.config)] or free
        for linked in self.config.sweep:  # of linked keys, the first is the axis
            followers = [key for key in linked if key in free][1:]
            candidates = [key for key in candidates if key not in followers]
        # The two architectures make better panels than they make an axis.
        return max(candidates, key=lambda k: (k != "architecture", self.count([k])), default="")

    @cached_property
    def x_keys(self) -> list[str]:
        """The key along which the curves run, and those that move with it."""
        if self.figure.kind != "sweep":
            return []
        if self.host:
            key = next(iter(self.host.x_keys), "")
        elif self.figure.x and not self.figure.x_quantity:
            key = self.figure.x
        else:
            key = self._default_x()
        return self.with_followers([key]) if key else []

    def _default_curve_keys(self) -> list[str]:
        """With one scheme, return a swept key that has few values."""
        has_axis = self.x_keys or self.figure.kind == "cdf"
        if len(self.schemes) > 1 or not has_axis:
            return []
        swept = swept_keys(self.config)
        free = [key for key in self.distinct if key in swept and key not in self.x_keys]
        few = [key for key in free if self.count([key]) <= FEW_VALUES]
        return sorted(few, key=lambda key: key == "architecture")[:1]

    @cached_property
    def curve_keys(self) -> list[str]:
        """The keys whose values get a curve each."""
        is_asked = self.figure.curves is not None
        keys = self._asked_curve_keys if is_asked else self._default_curve_keys()
        return [key for key in self.with_followers(keys) if key not in self.x_keys]

    def panels_apart_from(self, within: Iterable[str]) -> list[tuple[str, list[Point]]]:
        """Return a title and its points for each combination of the keys that are left.

        It stops at one more than a figure can show, which is enough to warn of the rest.
        """
        used = {*self.x_keys, *self.curve_keys, *within}
        keys = [key for key in self.distinct if key not in used]
        groups = list(grouped(keys, self.points).values())[: MOST_PANELS + 1]
        return [(self.caption(keys, points), points) for points in groups]

    @cached_property
    def panels(self) -> list[tuple[str, list[Point]]]:
        return self.panels_apart_from([])
