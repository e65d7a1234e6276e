"""A figure as plain data, so that matplotlib and pgfplots draw the same thing."""

from dataclasses import dataclass, field
from typing import NamedTuple

from simrepro.config.schemes import BUILT_IN, Scheme
from simrepro.model.arrays import Real


class Style(NamedTuple):
    colour: str
    dashes: tuple[float, ...]  # on and off, in points; none for a solid line
    marker: str  # matplotlib's name
    size: float
    filled: bool


# Okabe and Ito's colour-blind-safe colours. Dashes and markers tell the curves apart in grey.
# The two single-PG curves coincide, so one has a large hollow marker and the other a small one.
STYLES = (
    Style("D55E00", (), "o", 3.6, True),
    Style("0072B2", (4, 1.5), "^", 4.0, True),
    Style("009E73", (5, 3), "s", 5.2, False),
    Style("000000", (1, 1.5), "x", 3.0, True),
    Style("CC79A7", (), "D", 3.8, False),
    Style("E69F00", (5, 1.2, 1, 1.2), "v", 4.0, True),
    Style("56B4E9", (2, 1.2), "p", 4.4, False),
    Style("000000", (7, 2), "+", 4.4, True),
    Style("777777", (3, 1, 1, 1, 1, 1), "o", 4.2, False),
)
CLAIMED = Style("000000", (), "|", 6.0, True)


def styles_of(schemes: list[Scheme]) -> dict[str, Style]:
    """A built-in scheme looks the same in every figure; others take the styles that are left."""
    fixed = dict(zip(BUILT_IN, STYLES, strict=True))
    styles = {scheme.name: fixed[scheme.name] for scheme in schemes if scheme.name in fixed}
    free = [style for style in (*STYLES[4:], *STYLES[:4]) if style not in styles.values()]
    for i, scheme in enumerate(scheme for scheme in schemes if scheme.name not in fixed):
        mixed = STYLES[i % len(STYLES)]._replace(marker="<>h*"[i // len(STYLES) % 4])
        styles[scheme.name] = free[i] if i < len(free) else mixed
    return styles


@dataclass(frozen=True, eq=False)
class Curve:
    label: str
    style: Style
    x: Real
    y: Real
    low: Real  # the 95% interval of y, NaN where there is none
    high: Real
    joined: bool = True  # a line with a band; else separate markers with bars


@dataclass(frozen=True, eq=False)
class Panel:
    title: str
    x_label: str
    y_label: str
    curves: list[Curve]
    log_x: bool = False
    log_y: bool = False
    ticks: dict[float, str] = field(default_factory=dict)  # on x; none for automatic ones
    sideways: bool = False  # x runs down the page, for ticks that are words
    from_zero: bool = True


@dataclass(frozen=True, eq=False)
class Chart:
    name: str
    title: str
    panels: list[Panel]

    @property
    def legend(self) -> list[Curve]:
        labelled = (curve for panel in self.panels for curve in panel.curves if curve.label)
        return list({(curve.label, curve.style): curve for curve in labelled}.values())

    @property
    def columns(self) -> int:
        return 1 if len(self.panels) == 1 or self.panels[0].sideways else 2

    @property
    def rows(self) -> int:
        return -(-len(self.panels) // self.columns)

    def repeats_y_label(self, index: int) -> bool:
        """Say whether the panel to the left of this one has the same y label."""
        beside = index % self.columns > 0
        return beside and self.panels[index - 1].y_label == self.panels[index].y_label


def marker_stride(curve: Curve) -> int:
    """Return n such that a marker on every nth point leaves the line visible."""
    return -(-len(curve.x) // 12) if curve.joined and len(curve.x) else 1
