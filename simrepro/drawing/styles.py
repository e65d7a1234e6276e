"""How curves look. Every style can be told from the others in grey."""

from typing import NamedTuple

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

# Where the line and marker show a value, a scheme has its colour, and in grey that colour's shade
# and whether its markers are filled.
_SHADES = ("0072B2", "E69F00", "000000", "9AD0EC", "D55E00", "009E73", "CC79A7", "777777")
_FILLED = (True, False, False, True)
_DASHES = ((), (4, 1.5), (1, 1.5), (5, 1.2, 1, 1.2), (7, 3), (3, 1, 1, 1, 1, 1), (2, 2))
_MARKERS = "os^Dvp<>"


def nth(index: int) -> Style:
    if index < len(STYLES):
        return STYLES[index]
    return STYLES[index % len(STYLES)]._replace(marker="<>h*"[(index // len(STYLES) - 1) % 4])


def of_schemes(schemes: list[Scheme]) -> dict[str, Style]:
    """A built-in scheme looks the same in every figure; others take the styles that are left."""
    fixed = {name: nth(i) for i, name in enumerate(BUILT_IN)}
    styles = {scheme.name: fixed[scheme.name] for scheme in schemes if scheme.name in fixed}
    order = (*range(4, len(STYLES)), *range(4), *range(len(STYLES), len(STYLES) + len(schemes)))
    free = iter([style for style in map(nth, order) if style not in styles.values()])
    return {scheme.name: styles.get(scheme.name) or next(free) for scheme in schemes}


def crossed(scheme: int, value: int) -> Style:
    """Return the style of the nth scheme at the nth value."""
    colour, filled = _SHADES[scheme % len(_SHADES)], _FILLED[scheme % len(_FILLED)]
    return Style(
        colour, _DASHES[value % len(_DASHES)], _MARKERS[value % len(_MARKERS)], 3.8, filled
    )
