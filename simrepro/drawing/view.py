"""The part of a run that one figure shows, sorted into an axis, curves and panels."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from math import isfinite
from typing import NamedTuple

import numpy as np

from simrepro.analysis.added_by_runner import added, beside
from simrepro.analysis.labels import Labels
from simrepro.analysis.quantities import Quantities
from simrepro.config.keys import Figure
from simrepro.config.points import Point, swept_keys, varied_keys
from simrepro.config.schemes import Scheme, option_keys
from simrepro.drawing import styles
from simrepro.drawing.chart import Axis, Entry, literal
from simrepro.drawing.styles import Style
from simrepro.store.stored import StoredRun
from simrepro.typesetting import mathematics
from simrepro.values.parameters import Value
from simrepro.values.readers import as_count

FEW_VALUES = 6  # with one scheme, a key with no more gets curves unasked
LISTED_CURVES = 12  # with more, the legend explains colours and lines apart

Combination = tuple[Value, ...]


class Line(NamedTuple):
    label: str
    style: Style
    scheme: Scheme
    points: list[Point]


def _by(keys: list[str], points: Iterable[Point]) -> dict[Combination, list[Point]]:
    groups: dict[Combination, list[Point]] = {}
    for point in points:
        groups.setdefault(tuple(point.values[key] for key in keys), []).append(point)
    return groups


@dataclass(frozen=True, eq=False)
class View:
    run: StoredRun
    figure: Figure

    @cached_property
    def labels(self) -> Labels:
        return Labels(self.run.config)

    @cached_property
    def quantities(self) -> Quantities:
        return Quantities(self.run)

    def text(self, typed: str) -> str:
        """Return a user's text as a chart's."""
        return mathematics.checked(typed) if self.figure.math else literal(typed)

    def label(self, scheme: Scheme, points: list[Point], text: str | None = None) -> str:
        """Return the scheme's label, or `text` for it, with what the runner added at `points`."""
        steps = (added(self.run, point, scheme) for point in points)
        return beside(self.text(scheme.label) if text is None else text, steps)

    def caption(self, keys: list[str], row: Combination) -> str:
        return literal(self.labels.caption(dict(zip(keys, row, strict=True))))

    @cached_property
    def schemes(self) -> list[Scheme]:
        by_name = {scheme.name: scheme for scheme in self.run.config.schemes}
        return [by_name[name] for name in self.figure.schemes or by_name]

    @cached_property
    def styles(self) -> dict[str, Style]:
        return {scheme.name: styles.of_scheme(scheme) for scheme in self.schemes}

    @cached_property
    def _relevant_keys(self) -> list[str]:
        """The varied keys, without the options of schemes that are not shown."""
        own = option_keys(self.schemes).keys()
        asked = {self.figure.x, *(self.figure.curves or [])}
        keys = varied_keys(self.run.config)
        return [key for key in keys if key not in self.labels.options.keys() - own - asked]

    @cached_property
    def points(self) -> list[Point]:
        figure = self.figure
        matching = [point for point in self.run.points if point.matches(figure.at)]
        if any(figure.x in keys for keys in self.run.config.variations):  # the rest have no x
            asked = {figure.x, *(figure.curves or []), *figure.at}
            matching = [p for p in matching if not p.variation or asked & set(p.variation)]
        return [alike[0] for alike in _by(self._relevant_keys, matching).values()]

    def count(self, keys: Iterable[str]) -> int:
        """Return how many values, or rows of values, these keys have here."""
        return len(_by(list(keys), self.points))

    @cached_property
    def distinct(self) -> list[str]:
        """The keys in which the points differ."""
        return [key for key in self._relevant_keys if self.count([key]) > 1]

    def with_followers(self, keys: list[str]) -> list[str]:
        """Add the linked keys whose values follow from those of `keys`."""
        config = self.run.config
        linked = [
            k for ks in (*config.sweep, *config.variations) if set(ks) & set(keys) for k in ks
        ]
        others = (key for key in self.distinct if key in linked and key not in keys)
        return keys + [key for key in others if self.count([*keys, key]) == self.count(keys)]

    @cached_property
    def x_keys(self) -> list[str]:
        """The key on the x axis, and those that move with it."""
        if self.figure.kind != "sweep":
            return []
        if self.figure.x:
            return self.with_followers([self.figure.x])
        taken = self.with_followers(self.figure.curves or [])
        free = [key for key in self.distinct if key not in taken]
        swept = [key for key in free if key in swept_keys(self.run.config)] or free
        later = {
            key for keys in self.run.config.sweep for key in [k for k in keys if k in free][1:]
        }
        leaders = [key for key in swept if key not in later]
        best = max(leaders, key=lambda k: (k != "architecture", self.count([k])), default=None)
        return self.with_followers([best]) if best else []

    @cached_property
    def curve_keys(self) -> list[str]:
        named = self.figure.curves
        if named is None:
            free = [key for key in self.distinct if key not in self.x_keys]
            swept = [key for key in free if key in swept_keys(self.run.config)]
            few = [key for key in swept if self.count([key]) <= FEW_VALUES]
            suits = len(self.schemes) == 1 and (self.x_keys or self.figure.kind == "cdf")
            named = sorted(few, key=lambda key: key == "architecture")[:1] if suits else []
        return [key for key in self.with_followers(named) if key not in self.x_keys]

    def panels(self, within: Iterable[str] = ()) -> Iterator[tuple[str, list[Point]]]:
        """Yield a title and its points for each combination of the keys that are left."""
        used = {*self.x_keys, *self.curve_keys, *within}
        keys = [key for key in self.distinct if key not in used]
        variations = {key for linked in self.run.config.variations for key in linked}
        for points in _by(keys, self.points).values():
            changed = {key for point in points for key in point.variation}
            # A variation's panel is named for what it changes, and not for all that it leaves.
            left = variations - changed if changed & set(keys) else set()
            shown = [key for key in keys if key not in left]
            title = self.caption(shown, tuple(points[0].values[key] for key in shown))
            yield re.sub("^with", "With", title), points

    @cached_property
    def _curve_rows(self) -> dict[Combination, int]:
        return {row: i for i, row in enumerate(_by(self.curve_keys, self.points))}

    def lines(self, points: list[Point]) -> Iterator[Line]:
        """Yield a panel's curves: for each scheme, one for each value that it can tell apart."""
        groups = _by(self.curve_keys, points)
        for i, scheme in enumerate(self.schemes):
            own = option_keys([scheme]).keys()
            is_unaffected = all(key in self.labels.options.keys() - own for key in self.curve_keys)
            for row, group in list(groups.items())[: 1 if is_unaffected else None]:
                value, caption = self._curve_rows[row], self.caption(self.curve_keys, row)
                alike = _by(self.curve_keys, self.points)[row]  # in every panel
                name = self.label(scheme, alike)
                style = styles.at_value(self.styles[scheme.name], value, i)
                if not self.curve_keys:
                    yield Line(name, self.styles[scheme.name], scheme, group)
                elif len(self.schemes) == 1:
                    yield Line(self.label(scheme, alike, caption), style, scheme, group)
                elif is_unaffected:
                    yield Line(name, style._replace(marker="", dashes=()), scheme, group)
                else:
                    yield Line(f"{name}, {caption}", style, scheme, group)

    def short_legend(self) -> list[Entry]:
        """Return an entry for each scheme and each value, where listing every curve is too long."""
        rows, schemes = self._curve_rows, self.schemes
        if min(len(rows), len(schemes)) == 1 or len(rows) * len(schemes) <= LISTED_CURVES:
            return []
        shades = [
            Entry(
                self.label(scheme, self.points),
                self.styles[scheme.name]._replace(dashes=(), marker="", width=4),
            )
            for scheme in schemes
            if any(len(self.run.rows(point, scheme.name)) for point in self.points)
        ]
        lines = (styles.at_value(styles.from_elsewhere(0), i, 0) for i in rows.values())
        return [
            *shades,
            *map(Entry, (self.caption(self.curve_keys, row) for row in rows), lines),
        ]

    def x_axis(self) -> tuple[Axis, dict[Value, float]]:
        """Return the swept axis, and each value's place on it."""
        key, labels = self.x_keys[0], self.labels
        values = [row[0] for row in _by([key], self.points)]
        equals = [
            k for k in self.x_keys[1:] if all(p.values[k] == p.values[key] for p in self.points)
        ]
        symbols = dict.fromkeys(map(labels.symbol, [key, *equals]))
        label = literal(" = ".join([labels.axis(key), *list(symbols)[1:]]))
        places, log = _places([as_count(key, v) for v in values])
        are_words = not all(
            isinstance(v, int | float) and v == p for v, p in zip(values, places, strict=True)
        )
        gaps = np.diff(sorted(np.log(places) if log else places))
        roomy = len(values) <= 10 and all(gaps >= gaps.sum() / 12)
        ticks = {p: literal(labels.value(key, v)) for v, p in zip(values, places, strict=True)}
        axis = Axis(label, log=log, ticks=ticks if are_words or roomy else {}, are_words=are_words)
        return axis, dict(zip(values, places, strict=True))


def _places(values: list[Value]) -> tuple[list[float], bool]:
    """Return where the values stand on an axis, and whether it is logarithmic."""
    numbers = [float(v) for v in values if isinstance(v, int | float) and not isinstance(v, bool)]
    if len(set(filter(isfinite, numbers))) < len(values):  # words, or two grids of as many atoms
        return [float(i) for i in range(len(values))], False
    rising = sorted(numbers)
    spans_decades = len(rising) > 1 and rising[-1] >= 100 * rising[0] > 0
    return numbers, spans_decades and min(rising[1] / rising[0], rising[-1] / rising[-2]) >= 1.5
