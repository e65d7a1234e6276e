"""How curves look. Dashes and markers repeat what colour says, for print in grey."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from simrepro.config.keys import MARKERS
from simrepro.config.schemes import Scheme
from simrepro.drawing.chart import colours
from simrepro.schemes.catalogue import BUILT_IN


class Style(NamedTuple):
    colour: str
    dashes: tuple[float, ...]  # on and off, in points; none for a solid line
    marker: str  # matplotlib's name, or "" for none
    size: float  # of the marker, in points
    filled: bool
    width: float = 1.0


# Of the built-in schemes, in the catalogue's order, with Okabe and Ito's colour-blind-safe colours.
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
INCOMPLETE = Style("B2182B", (), "o", 8.5, False)
MISSED = Style("B2182B", (), "x", 8.0, True)
SHADED = Style("E3E3E3", (), "", 0, False, width=6)
BAND_OPACITY = 0.18
GREY = "555555"  # for what belongs to no scheme of the run

_OF_BUILT_IN = dict(zip(BUILT_IN, STYLES, strict=False))
_DASHES = ((), (4, 1.5), (1, 1.5), (5, 1.2, 1, 1.2), (7, 3), (3, 1, 1, 1, 1, 1), (2, 2))
_MARKERS = "os^Dvp<>"
_MARKER_POINTS = 3.8


def nth_dashes(index: int) -> tuple[float, ...]:
    return _DASHES[index % len(_DASHES)]


def nth(index: int, colour: str, filled: bool = True) -> Style:
    """Return a style with the dashes and marker of this number. The first 56 all differ."""
    marker = _MARKERS[index % len(_MARKERS)]
    return Style(colour, nth_dashes(index), marker, _MARKER_POINTS, filled)


def from_elsewhere(index: int) -> Style:
    """Return the style of the nth curve that files lay over a figure."""
    dashes = _DASHES[1 + index % 6]  # never solid
    marker = "*h<>+x"[index % 6]
    return Style(GREY, dashes, marker, 5.0, filled=False, width=0.8)


def chosen(style: Style, color: str, marker: str) -> Style:
    """Apply a config's `color` and `marker`."""
    colour = color.removeprefix("#").upper() or style.colour
    return style._replace(colour=colour, marker=MARKERS.get(marker, style.marker))


def _unlike(taken: Collection[Style]) -> Style:
    """Return a style whose colour, dashes and marker are the least like those that are taken."""
    colour = colours.unlike([style.colour for style in taken])
    dashes = min(_DASHES, key=Counter(style.dashes for style in taken).__getitem__)
    marker = min(_MARKERS, key=Counter(style.marker for style in taken).__getitem__)
    has_filled_twin = any(style.marker == marker and style.filled for style in taken)
    return Style(colour, dashes, marker, _MARKER_POINTS, filled=not has_filled_twin)


def of_schemes(schemes: Sequence[Scheme], settled: Mapping[str, Style]) -> dict[str, Style]:
    """Return a style for each of a run's schemes, by name, with no colour twice.

    `settled` holds the styles of the run that this one is laid over, if any.
    """

    def precedence(scheme: Scheme) -> tuple[bool, int]:
        """The user's colours are taken first, and then those of the built-in schemes."""
        built_in = list(_OF_BUILT_IN)
        rank = built_in.index(scheme.name) if scheme.name in built_in else len(built_in)
        return not scheme.color, rank

    found = dict(settled)
    usual = {s.name: _OF_BUILT_IN[s.name] for s in schemes if s.name in _OF_BUILT_IN}
    for scheme in sorted(schemes, key=precedence):
        others = [style for name, style in (usual | found).items() if name != scheme.name]
        style = found.get(scheme.name) or usual.get(scheme.name) or _unlike(others)
        is_taken = any(other.colour == style.colour for other in found.values())
        if is_taken and scheme.name not in settled:
            style = style._replace(colour=_unlike(others).colour)
        found[scheme.name] = chosen(style, scheme.color, scheme.marker)
    return found
