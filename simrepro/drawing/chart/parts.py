r"""A figure as plain data. In its texts, `$...$` is mathematics and `\$` a dollar sign."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from simrepro.config.points import Point
from simrepro.drawing.chart.styles import Style
from simrepro.model.arrays import Real

MOST_PANELS = 16
MOST_MARKERS = 12  # on one line

# Two slashes cut a log axis just above its zero. Each is a pair of (across, along) in points.
BREAK_SHARE = 0.05  # where they stand, as a share of the axis's length
BREAK_SLASHES = (((-2.5, -2.0), (2.5, 0.0)), ((-2.5, 0.0), (2.5, 2.0)))


def literal(text: str) -> str:
    """Return a chart's text that shows `text` as it is."""
    return text.replace("$", r"\$")


class Flag(NamedTuple):
    """A marker that warns about a point's mean, and its text in the legend."""

    label: str
    style: Style


@dataclass(frozen=True, eq=False)
class Curve:
    """The points of one curve, with their intervals and their style."""

    label: str
    style: Style
    x: Real
    y: Real
    low: Real  # the 95% interval of y, NaN where there is none
    high: Real
    joined: bool = True  # by a line
    flags: dict[int, Sequence[Flag]] = field(default_factory=dict)  # by the number of the point
    rises: bool = True  # in x, from point to point; a trade-off curve may turn back

    @classmethod
    def bare(cls, label: str, style: Style, x: Real, y: Real, **others: Any) -> "Curve":
        """Return a curve without intervals."""
        return cls(label, style, x, y, np.nan * x, np.nan * x, **others)

    def only(self, kept: Any) -> "Curve":
        """Return the points for which `kept` is true."""
        return replace(
            self,
            x=self.x[kept],
            y=self.y[kept],
            low=self.low[kept],
            high=self.high[kept],
            flags={
                new: self.flags.get(int(old), []) for new, old in enumerate(np.flatnonzero(kept))
            },
        )

    def without_intervals(self) -> "Curve":
        unknown = np.full(len(self.x), np.nan)
        return replace(self, low=unknown, high=unknown)

    def lower_ends(self, log: bool) -> Real:
        """Return the lower ends of the intervals.

        A log axis cannot show an end at or below zero, so such an interval ends a decade below its
        mean.
        """
        return np.where(self.low <= 0, self.y / 10, self.low) if log else self.low

    @property
    def has_band(self) -> bool:
        """Whether a band shows its intervals. Else each point has a bar."""
        return self.joined and self.rises

    @property
    def marker_stride(self) -> int:
        """The n for which every nth point gets a marker, so that the line stays visible."""
        return ceil(len(self.x) / MOST_MARKERS) if self.joined and len(self.x) else 1


@dataclass(frozen=True)
class Axis:
    """The label, scale, ticks and limits of one axis."""

    label: str
    quantity: str = ""  # panels that show the same one share this axis
    log: bool = False
    ticks: dict[float, str] = field(default_factory=dict)  # none for automatic ones
    are_words: bool = False  # so no other ticks would do
    from_zero: bool = False
    limits: tuple[float, ...] = ()
    zero_at: float | None = (
        None  # on a log axis: the position, at its lower end, that stands for zero
    )

    @property
    def shows_zero(self) -> bool:
        """Say whether it is a log axis that starts with a zero. A range may end above that."""
        return self.zero_at is not None and (not self.limits or self.limits[0] == self.zero_at)


@dataclass(frozen=True, eq=False)
class Panel:
    """One pair of axes, with its curves."""

    title: str
    x: Axis
    y: Axis
    curves: list[Curve]
    sideways: bool = False  # x is a list of rows that runs down the page
    shaded: tuple[tuple[float, float], ...] = ()  # where on x the model is not passive
    point: Point | None = None  # one of those that it shows
    steps: tuple[str, ...] = ()  # that the runner added to all its curves; the title names them
    notes: tuple[str, ...] = ()  # lines below the title
    uncounted: tuple[str, ...] = ()  # the schemes that are left out, having counted no gradients

    @property
    def across(self) -> Axis:
        """The horizontal axis."""
        return self.y if self.sideways else self.x

    @property
    def upright(self) -> Axis:
        """The vertical axis."""
        return self.x if self.sideways else self.y


class Entry(NamedTuple):
    """A line of the legend."""

    label: str
    style: Style
    joined: bool = True


@dataclass(frozen=True, eq=False)
class Chart:
    """A whole figure: its panels and its legend."""

    name: str
    title: str
    panels: list[Panel]
    legend: list[Entry]
    wide: bool = False  # a page, and not a column

    @property
    def columns(self) -> int:
        count = len(self.panels)
        if self.panels[0].sideways:
            return min(count, 2 if self.wide else 1)
        if not self.wide:
            return min(count, 2)
        fills_rows_of_three = count in (5, 6, 9)
        return 3 if fills_rows_of_three else min(count, 4)

    @property
    def rows(self) -> int:
        return ceil(len(self.panels) / self.columns)

    def repeats_upright_axis(self, index: int) -> bool:
        """Say whether the panel to the left of this one has the same vertical axis."""
        starts_row = index % self.columns == 0
        return not starts_row and self.panels[index - 1].upright == self.panels[index].upright
