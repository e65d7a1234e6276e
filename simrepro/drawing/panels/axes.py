"""The axes that a view's keys and quantities get: their labels, scales and ticks."""

from collections.abc import Sequence
from math import isfinite

import numpy as np

from simrepro.analysis.quantities import COSTS
from simrepro.config.keys import QUANTITIES
from simrepro.drawing.chart.parts import Axis, literal
from simrepro.drawing.panels.selection import grouped
from simrepro.drawing.panels.view import View
from simrepro.values.parameters import Value
from simrepro.values.readers import as_count

MOST_TICKS = 10  # with more values, a swept axis gets round numbers for ticks
FINEST_DIVISION = 12  # and so it does where two values are nearer than a 12th of it

_MEASURED_IN = {"bit/s/Hz": "Rate", "W": "Power", "dBm": "Power", "s": "Time"}


def _shared_label(view: View) -> str:
    """Return "Rate (bit/s/Hz)" for several rates, or else list the quantities."""
    unit = view.shared_unit
    name = _MEASURED_IN.get(unit) or ", ".join(view.quantity_names.values())
    return f"{name} ({literal(unit)})" if unit else name


def quantity_axis(view: View, quantities: Sequence[str]) -> Axis:
    """Return the axis of one quantity, or the one that several share."""
    first = quantities[0]
    label = _shared_label(view) if len(quantities) > 1 else view.text(view.labels.axis(first))
    log = all(quantity in COSTS for quantity in quantities)
    from_zero = any(quantity in QUANTITIES for quantity in quantities)
    return Axis(label, first, log=log, from_zero=from_zero)


def row_axis(labels: Sequence[str]) -> Axis:
    ticks = {float(row): label for row, label in enumerate(labels)}
    return Axis("", ticks=ticks, are_words=True)


def _positions(values: list[Value]) -> tuple[list[float], bool]:
    """Return where the values stand on an axis, and whether it is logarithmic."""
    numbers = [float(v) for v in values if isinstance(v, int | float) and not isinstance(v, bool)]
    if len(set(filter(isfinite, numbers))) < len(values):  # words, or two grids of as many atoms
        return [float(i) for i in range(len(values))], False
    rising = sorted(numbers)
    spans_decades = len(rising) > 1 and rising[-1] >= 100 * rising[0] > 0
    if not spans_decades:
        return numbers, False
    grows_by_factors = min(rising[1] / rising[0], rising[-1] / rising[-2]) >= 1.5
    return numbers, grows_by_factors


def _swept_label(view: View) -> str:
    """Return "Users K = Nt", where linked keys have the values of the first."""
    key, *followers = view.x_keys
    equals = [k for k in followers if all(p.values[k] == p.values[key] for p in view.points)]
    _, *symbols = dict.fromkeys(map(view.labels.symbol, [key, *equals]))
    return literal(" = ".join([view.labels.axis(key), *symbols]))


def swept_axis(view: View) -> tuple[Axis, dict[Value, float]]:
    """Return the x axis of a sweep, and each value's position on it."""
    key = view.x_keys[0]
    values = [value for (value,) in grouped([key], view.points)]
    positions, log = _positions([as_count(key, value) for value in values])
    position_of = dict(zip(values, positions, strict=True))
    are_words = any(value != position for value, position in position_of.items())
    gaps = np.diff(sorted(np.log(positions) if log else positions))
    has_room = len(values) <= MOST_TICKS and all(gaps >= gaps.sum() / FINEST_DIVISION)
    ticks = {}
    if are_words or has_room:
        ticks = {at: literal(view.labels.value(key, value)) for value, at in position_of.items()}
    return Axis(_swept_label(view), log=log, ticks=ticks, are_words=are_words), position_of
