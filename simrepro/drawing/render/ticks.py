"""Ticks whose labels say their whole value, with no offset or factor elsewhere on the axis."""

import math
from collections.abc import Sequence

import numpy as np

from simrepro.drawing.chart.parts import BREAK_SHARE, Axis
from simrepro.drawing.render import canvas  # noqa: F401  (it loads matplotlib safely)

# isort: split
from matplotlib.axis import Axis as DrawnAxis
from matplotlib.ticker import Formatter, Locator, MaxNLocator


def _written(value: float) -> str:
    return np.format_float_positional(value, 12, fractional=False, trim="-").replace("-", "−")


def _as_power(value: float) -> str:
    mantissa, exponent = f"{value:.11e}".split("e")
    factor = f"{float(mantissa):.12g}"
    power = f"10^{{{int(exponent)}}}"
    return f"${power}$" if factor == "1" else rf"${factor}{{\times}}{power}$"


class WholeValues(Formatter):
    """A formatter that writes each tick's full value."""

    def __init__(self, zero_at: float | None) -> None:
        self.zero_at = zero_at

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.format_ticks([x])[0]

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        is_log = isinstance(self.axis, DrawnAxis) and self.axis.get_scale() == "log"
        values = [0.0 if value == self.zero_at else value for value in values]
        rounding_error = 0 if is_log else 1e-12 * max(map(abs, values), default=0)
        values = [value if abs(value) > rounding_error else 0.0 for value in values]
        sizes = [abs(value) for value in values if value]
        too_large = 1e4 if is_log else 1e6  # to write out
        if any(size < 1e-4 or size >= too_large for size in sizes):
            return [_as_power(value) if value else "0" for value in values]
        return list(map(_written, values))


class LogTicks(Locator):
    """A locator for a log axis. It uses decades if there are enough, and else finer ticks."""

    def __init__(self, most: int, zero_at: float | None) -> None:
        self.most = most
        self.zero_at = zero_at

    def __call__(self) -> Sequence[float]:
        assert self.axis is not None
        return self.tick_values(*self.axis.get_view_interval())

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        low, high = sorted((vmin, vmax))
        if self.zero_at is None or not low <= self.zero_at < high:
            return self._between(low, high)
        above_break = self.zero_at * (high / self.zero_at) ** (2 * BREAK_SHARE)
        return [self.zero_at, *self._between(above_break, high)]

    def _between(self, low: float, high: float) -> list[float]:
        decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
        for factors in ((1,), (1, 2, 5)):
            steps = [float(f"{factor}e{decade}") for decade in decades for factor in factors]
            ticks = [step for step in steps if low <= step <= high]
            if len(ticks) >= 3:
                stride = math.ceil(len(ticks) / max(2, self.most))
                return ticks[::stride]
        linear = MaxNLocator(min(4, self.most - 1), steps=[1, 2, 5, 10]).tick_values(low, high)
        return [tick for tick in linear if low <= tick <= high]

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        if not (0 < v0 < math.inf and 0 < v1 < math.inf):
            return 1, 10
        return (v0 / 2, v1 * 2) if math.isclose(v0, v1) else (v0, v1)


def locator(axis: Axis, whole: bool = False, bins: int | None = None) -> Locator:
    """Return the locator of an axis's automatic ticks.

    `whole` keeps linear ticks on whole numbers, and `bins` limits the steps between ticks.
    """
    if axis.log:
        return LogTicks((bins or 6) + 1, axis.zero_at)
    return MaxNLocator(bins or "auto", steps=[1, 2, 5, 10], integer=whole)
