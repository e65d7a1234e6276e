"""Colours, as six hexadecimal digits: an ordered scale, and a choice of ones that differ."""

from collections.abc import Collection
from functools import cache

import numpy as np

from simrepro.model.arrays import Real

# For things that have no order, in the order of preference. None is too pale for a thin line.
_PALETTE = (
    *("0050B0", "E08000", "008855", "A50F15", "000000", "33AADD", "7B3FE4", "999933"),
    *("CC3399", "EE6677", "663300", "336600", "999999", "225555", "C4A000", "44AA99"),
)
# Viridis without its palest fifth. It grows steadily lighter, so its order survives in grey.
_SCALE = ("440154", "472E7C", "3A548C", "2B758E", "1F958B", "2FB47C", "6ECE58")

CLEAR_DISTANCE = 20  # in CIELAB, where about 2 is the least that can be seen side by side
CLEAR_IN_GREY = 10  # the same for lightness, which runs from 0 to 100

# Linear RGB as readers see it: the full deficiencies of Machado, Oliveira and Fernandes (2009).
_VISIONS = {
    "normal": ((1, 0, 0), (0, 1, 0), (0, 0, 1)),
    "protanopia": ((0.152, 1.053, -0.205), (0.115, 0.786, 0.099), (-0.004, -0.048, 1.052)),
    "deuteranopia": ((0.367, 0.861, -0.228), (0.280, 0.673, 0.047), (-0.012, 0.043, 0.969)),
    "tritanopia": ((1.256, -0.077, -0.179), (-0.078, 0.931, 0.148), (0.005, 0.691, 0.304)),
}
_RGB_TO_XYZ = np.array(
    [(0.4124, 0.3576, 0.1805), (0.2126, 0.7152, 0.0722), (0.0193, 0.1192, 0.9505)]
)


def _rgb(colour: str) -> Real:
    """Return red, green and blue, from 0 to 255."""
    return np.array(list(bytes.fromhex(colour)), float)


@cache
def cielab(colour: str, vision: str = "normal") -> Real:
    """Return L*, a* and b* of an sRGB colour, as a reader with that vision sees it."""
    rgb = _rgb(colour) / 255
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    seen = np.clip(np.array(_VISIONS[vision]) @ linear, 0, 1)
    of_white = _RGB_TO_XYZ @ seen / _RGB_TO_XYZ.sum(axis=1)
    x, y, z = np.where(of_white > 0.008856, np.cbrt(of_white), 7.787 * of_white + 16 / 116)
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


def distance(one: str, other: str) -> float:
    """Return how far apart two colours are for the reader who tells them apart least."""
    return min(float(np.linalg.norm(cielab(one, v) - cielab(other, v))) for v in _VISIONS)


def distance_in_grey(one: str, other: str) -> float:
    return float(abs(cielab(one)[0] - cielab(other)[0]))


def unlike(taken: Collection[str]) -> str:
    """Return the first colour that clearly differs from all those taken, or else the farthest."""

    def merit(colour: str) -> tuple[float, float]:
        """Return a colour's distance from those taken: first in colour, and then in grey.

        Grey matters less, since dashes and markers tell curves apart there.
        """
        apart = [distance(colour, other) for other in taken]
        apart_in_grey = [distance_in_grey(colour, other) for other in taken]
        return min([CLEAR_DISTANCE, *apart]), min([CLEAR_IN_GREY, *apart_in_grey])

    unused = [colour for colour in _PALETTE if colour not in taken]
    if not unused:
        return _PALETTE[len(taken) % len(_PALETTE)]
    return max(unused, key=merit)


def distinct(count: int) -> list[str]:
    chosen: list[str] = []
    for _ in range(count):
        chosen.append(unlike(chosen))
    return chosen


def ordered(count: int) -> list[str]:
    """Return colours at even steps from dark to light."""
    positions = np.linspace(0, len(_SCALE) - 1, count)
    channels = np.transpose([_rgb(colour) for colour in _SCALE])
    mixed = [np.interp(positions, range(len(_SCALE)), channel) for channel in channels]
    return [bytes(rgb).hex().upper() for rgb in np.rint(mixed).astype(np.uint8).T.tolist()]
