"""What a figure has on its axes, and whether a column's heading or numbers match that."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from simrepro.inputs.curves import units
from simrepro.inputs.text.tables import Column
from simrepro.model.arrays import Real

WITHIN_A_STEP = 0.1  # how far a digitised number may be off, as a share of the step to the next


def _words(heading: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", heading.casefold())) - {"number", "of"}


def _stems(heading: str) -> set[str]:
    """Return a heading's words without its unit, symbols or plurals: "layer" for `n_layers`."""
    words = _words(re.split(r"[(\[]", heading)[0]) - _words(units.in_heading(heading))
    symbols = {word for word in words if len(word) == 1 and word.isalpha()}
    return {word.removesuffix("s") for word in words - symbols - {"num", "no"}}


def _is_among(heading: str, names: Sequence[str]) -> bool:
    """Say whether a heading is one of these names, apart from its unit and its spelling."""
    return heading in filter(None, names) or _stems(heading) in filter(None, map(_stems, names))


@dataclass(frozen=True)
class Axes:
    """What is known of a figure's axes. A unit is "" where there is none, and None if unknown."""

    x_names: Sequence[str] = ()  # its key or quantity, and its labels
    x_values: Sequence[float] = ()
    x_unit: str | None = None
    y_unit: str | None = None
    other_keys: Mapping[str, Sequence[str]] = field(default_factory=dict)  # each with its names

    def names_x(self, heading: str) -> bool:
        """Say whether a heading is exactly the key, a label or the symbol of the figure's x."""
        without_units = [name.partition(" (")[0] for name in self.x_names]
        return _words(heading) in filter(None, map(_words, [*self.x_names, *without_units]))

    def other_key(self, heading: str) -> str:
        """Return the key that a heading names, unless that is the figure's x."""
        if self.names_x(heading) or _is_among(heading, self.x_names):
            return ""
        keys = (key for key, names in self.other_keys.items() if _is_among(heading, names))
        return next(keys, "")

    def has_unit_of_x_alone(self, column: Column) -> bool:
        """Say whether a column's unit suits the x axis, and is known not to suit the y axis."""
        if self.y_unit is None or self.has_unit_of_y(column) or self.other_key(column.name):
            return False
        return units.fits(units.of_column(column), self.x_unit)

    def has_unit_of_y(self, column: Column) -> bool:
        return units.fits(units.of_column(column, self.y_unit), self.y_unit)

    def confirms_x(self, column: Column) -> bool:
        """Say whether the column that is taken for x names the figure's x, or carries its unit."""
        has_name = self.names_x(column.name) or _is_among(column.name, self.x_names)
        return has_name or units.fits(units.of_column(column, self.x_unit), self.x_unit)

    def are_x_values(self, numbers: Real) -> bool:
        """Say whether these are values of the figure's x, and nothing else.

        Fewer than 3 may be so by chance.
        """
        values = np.unique(self.x_values)
        if len(values) < 2:
            return False
        nearest = values[np.searchsorted((values[1:] + values[:-1]) / 2, numbers)]
        are_near = abs(nearest - numbers) <= WITHIN_A_STEP * np.diff(values).min()
        return bool(are_near.all()) and len(set(nearest)) >= min(3, len(values))
