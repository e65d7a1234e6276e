"""The part of a run that one figure shows: its selection, with the rows, styles and texts."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property

from simrepro.analysis.caveats import Shown
from simrepro.analysis.quantities import Quantities
from simrepro.config.keys import CURVES_OF_Y, Figure
from simrepro.drawing.chart import styles
from simrepro.drawing.chart.parts import literal
from simrepro.drawing.chart.styles import Style
from simrepro.drawing.panels.selection import Selection
from simrepro.store.stored import StoredRun
from simrepro.typesetting import mathematics

_WITH_UNIT = re.compile(r"(.+) \(([^()$]+)\)")


@dataclass(frozen=True, eq=False, kw_only=True)
class View(Selection):
    """A figure's selection, together with the run that holds its results."""

    run: StoredRun
    host: View | None = None

    @classmethod
    def of(cls, run: StoredRun, figure: Figure, host: View | None = None) -> View:
        return cls(run.config, figure, run=run, host=host)

    @cached_property
    def quantities(self) -> Quantities:
        return Quantities(self.run)

    def text(self, typed: str) -> str:
        """Return a user's text as a chart's."""
        return mathematics.checked(typed) if self.figure.math else literal(typed)

    @cached_property
    def styles(self) -> dict[str, Style]:
        """Each scheme's style. It depends on the whole run, so it is the same in every figure."""
        settled = self.host.styles if self.host else {}
        return styles.of_schemes(self.run.config.schemes, settled)

    @cached_property
    def has_curves_of_y(self) -> bool:
        """Whether the quantities share one axis."""
        if self.host:
            return self.host.has_curves_of_y
        return CURVES_OF_Y in (self.figure.curves or [])

    @cached_property
    def quantities_by_axis(self) -> list[list[str]]:
        if self.has_curves_of_y:
            return [self.figure.y]
        return [[quantity] for quantity in self.figure.y_quantities]

    @cached_property
    def shared_unit(self) -> str:
        """The unit in which the labels of all the quantities end, or ""."""
        matches = [_WITH_UNIT.fullmatch(self.labels.axis(y)) for y in self.figure.y]
        units = {match[2] if match else "" for match in matches}
        return units.pop() if len(units) == 1 else ""

    def name_without_unit(self, quantity: str) -> str:
        label = self.labels.axis(quantity)
        match = _WITH_UNIT.fullmatch(label)
        return self.text(match[1] if match else label)

    @cached_property
    def quantity_names(self) -> dict[str, str]:
        """The quantities' labels for a legend, without a unit that the axis can show."""
        ending = f" ({self.shared_unit})"
        return {y: self.text(self.labels.axis(y).removesuffix(ending)) for y in self.figure.y}

    @property
    def shown(self) -> Shown:
        return Shown(self.points, self.schemes, self.figure.quantities)
