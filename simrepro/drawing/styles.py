"""How curves look. Every style can be told from the others in grey."""

import zlib
from typing import NamedTuple

from simrepro.config.keys import MARKERS
from simrepro.config.schemes import Scheme
from simrepro.schemes.catalogue import BUILT_IN


class Style(NamedTuple):
    colour: str
    dashes: tuple[float, ...]  # on and off, in points; none for a solid line
    marker: str  # matplotlib's name, or "" for none
    size: float
    filled: bool
    width: float = 1.0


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
INCOMPLETE = Style("B2182B", (), "o", 8.5, False)
SHADED = Style("E3E3E3", (), "", 0, False, width=6)

# For other schemes: dark colours, where the built-in ones are bright.
_OWN = "332288 117733 882255 999933 8C564B 225555 A50F15 004488 666600 5E3C99 1B7F79".split()  # noqa: SIM905
_FILLED = (True, False, False, True)
_DASHES = ((), (4, 1.5), (1, 1.5), (5, 1.2, 1, 1.2), (7, 3), (3, 1, 1, 1, 1, 1), (2, 2))
_MARKERS = "os^Dvp<>"


def chosen(style: Style, color: str, marker: str) -> Style:
    """Apply a config's `color` and `marker`."""
    colour = color[1:].upper() or style.colour
    return style._replace(colour=colour, marker=MARKERS.get(marker, style.marker))


def of_scheme(scheme: Scheme) -> Style:
    """It follows from the name alone, so that a scheme looks the same in every figure."""
    if scheme.name in BUILT_IN:
        style = STYLES[list(BUILT_IN).index(scheme.name) % len(STYLES)]
    else:
        n = zlib.crc32(scheme.name.encode())
        style = at_value(Style(_OWN[n % len(_OWN)], (), "", 0, n % 3 > 0), n)
    return chosen(style, scheme.color, scheme.marker)


def at_value(style: Style, index: int, place: int | None = None) -> Style:
    """The line and marker show the nth value. In grey, a scheme's `place` fills its markers."""
    filled = style.filled if place is None else _FILLED[place % len(_FILLED)]
    dashes, marker = _DASHES[index % len(_DASHES)], _MARKERS[index % len(_MARKERS)]
    return Style(style.colour, dashes, marker, 3.8, filled)


def from_elsewhere(index: int) -> Style:
    return Style("555555", _DASHES[1 + index % 6], "*h<>+x"[index % 6], 5.0, False, 0.8)
