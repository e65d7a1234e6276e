"""Which curves a panel has, and the label and style that tell each from the others.

A figure has a curve for each scheme and each case. A case is a value of the keys under `curves`
and, with `curves: y`, a quantity.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from math import inf, prod
from typing import NamedTuple

from simrepro.analysis.added_by_runner import beside
from simrepro.config.points import Point
from simrepro.config.schemes import Scheme
from simrepro.drawing.chart import colours, styles
from simrepro.drawing.chart.parts import Entry
from simrepro.drawing.chart.styles import Style
from simrepro.drawing.panels import marks
from simrepro.drawing.panels.marks import Mark
from simrepro.drawing.panels.selection import Combination, grouped
from simrepro.drawing.panels.view import View
from simrepro.values.parameters import Value
from simrepro.values.readers import as_count

LISTED_CURVES = 12  # with more, the legend explains schemes and cases apart
FILLS = (True, False)  # in grey, the fill of the markers can tell this many schemes apart
_ENDS_OF_THE_SCALE: dict[Value, float] = {
    "none": -inf,  # of a key in dB
    "continuous": inf,
    "unlimited": inf,
    "inf": inf,
}


class Case(NamedTuple):
    """What tells apart the curves of one scheme."""

    row: Combination  # the values of the curve keys; none for a scheme that they do not affect
    quantity: str


class Line(NamedTuple):
    """The description of one curve, before its means are computed."""

    mark: Mark  # its name, and what the runner added
    style: Style
    scheme: Scheme
    points: list[Point]
    quantity: str

    @property
    def label(self) -> str:
        return self.mark.label


def _size(key: str, value: Value) -> float | None:
    """Return the number that a value stands for, or None for a word."""
    value = as_count(key, value)
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value
    return _ENDS_OF_THE_SCALE.get(value)


def _colours_of_values(key: str, values: Sequence[Value]) -> list[str]:
    """Return an ordered scale for numbers that all differ, and else distinct colours."""
    found = [_size(key, value) for value in values]
    sizes = [size for size in found if size is not None]
    if len(set(sizes)) < len(values):
        return colours.distinct(len(values))
    by_size = dict(zip(sorted(sizes), colours.ordered(len(sizes)), strict=True))
    return [by_size[size] for size in sizes]


@dataclass(frozen=True, eq=False)
class Lines:
    """The curves of a figure, with their labels and styles."""

    view: View

    @cached_property
    def _points(self) -> dict[Combination, list[Point]]:
        return grouped(self.view.curve_keys, self.view.points)

    @cached_property
    def _rows(self) -> list[Combination]:
        return list(self._points)

    @cached_property
    def _quantities(self) -> list[str]:
        """The quantities that differ from curve to curve. "" stands for the panel's own."""
        return self.view.figure.y if self.view.has_curves_of_y else [""]

    @cached_property
    def _cases(self) -> list[Case]:
        return [Case(row, quantity) for row, quantity in product(self._rows, self._quantities)]

    @cached_property
    def _case_colours(self) -> dict[Case, str]:
        """The colour of each case, or no entries if the colours show the schemes.

        With one scheme, colour is free to show the value, or else the quantity.
        """
        view = self.view
        if len(view.schemes) > 1 or view.schemes[0].color:
            return {}
        if view.host:  # so that a value has one colour in both runs
            return Lines(view.host)._case_colours
        if len(self._rows) > 1:
            leading = [row[0] for row in self._rows]
            of_rows = _colours_of_values(view.curve_keys[0], leading)
            by_row = dict(zip(self._rows, of_rows, strict=True))
            return {case: by_row[case.row] for case in self._cases}
        if len(self._cases) > 1:
            return dict(zip(self._cases, colours.distinct(len(self._cases)), strict=True))
        return {}

    def _quantity_dashes(self, case: Case) -> tuple[float, ...]:
        return styles.nth_dashes(self._quantities.index(case.quantity))

    def _style_alone(self, scheme: Scheme, case: Case) -> Style:
        """Return a curve's style in a figure of one scheme, where all of it shows the case."""
        colour = self._case_colours.get(case, self.view.styles[scheme.name].colour)
        if len(self._rows) == 1 or len(self._quantities) == 1 or scheme.marker:
            return styles.nth(self._cases.index(case), colour)
        is_first = case.quantity == self._quantities[0]
        of_value = styles.nth(self._rows.index(case.row), colour, filled=is_first)
        return of_value._replace(dashes=self._quantity_dashes(case))

    def _style(self, scheme: Scheme, case: Case) -> Style:
        schemes = self.view.schemes
        of_scheme = self.view.styles[scheme.name]
        markers_show_schemes = len(schemes) > len(FILLS)
        if len(self._cases) == 1:
            return of_scheme
        if case not in self._cases:  # one curve stands for all the values
            marker = of_scheme.marker if markers_show_schemes else ""
            return of_scheme._replace(marker=marker, dashes=self._quantity_dashes(case))
        if len(schemes) == 1:
            return self._style_alone(scheme, case)
        number = self._cases.index(case)
        if markers_show_schemes:
            return of_scheme._replace(dashes=styles.nth_dashes(number))
        return styles.nth(number, of_scheme.colour, FILLS[schemes.index(scheme)])

    def _case_name(self, case: Case, starts_text: bool) -> str:
        parts = [self.view.quantity_names[case.quantity]] if case.quantity else []
        if case.row:
            is_first = starts_text and not parts
            parts.append(self.view.caption(self.view.curve_keys, self._points[case.row], is_first))
        return ", ".join(parts)

    def _name(self, scheme: Scheme, case: Case) -> str:
        of_scheme = self.view.text(scheme.label)
        names_hardware = self.view.labels.hardware[scheme.name] and not scheme.is_labelled
        is_alone = len(self.view.schemes) == 1 and not names_hardware
        of_case = self._case_name(case, starts_text=is_alone)
        if of_case and is_alone:
            return of_case
        return f"{of_scheme}, {of_case}" if of_case else of_scheme

    def _is_unaffected(self, scheme: Scheme) -> bool:
        """Say whether its curves would all be one: the same rates, and the same values shown."""
        view = self.view
        names = ["asr_bits", *view.figure.quantities]
        at_each_x = (
            at for _, points in view.panels for at in grouped(view.x_keys, points).values()
        )
        shared = [points for points in at_each_x if len(points) > 1]  # by several curves
        for points, name in product(shared, names):
            outcomes = {view.quantities.samples(point, scheme, name).tobytes() for point in points}
            if len(outcomes) > 1:
                return False
        return bool(shared)

    @cached_property
    def _unaffected(self) -> set[str]:
        return {scheme.name for scheme in self.view.schemes if self._is_unaffected(scheme)}

    def _curves(self, scheme: Scheme, points: list[Point]) -> dict[Combination, list[Point]]:
        """Return the points of each of a scheme's curves in a panel."""
        if scheme.name in self._unaffected:
            return {(): [alike[0] for alike in grouped(self.view.x_keys, points).values()]}
        return grouped(self.view.curve_keys, points)

    def _of_scheme(
        self, scheme: Scheme, points: list[Point], quantities: Sequence[str]
    ) -> Iterator[Line]:
        view = self.view
        by_panel = [self._curves(scheme, its_points) for _, its_points in view.panels]
        for row, group in self._curves(scheme, points).items():
            groups = [panel[row] for panel in by_panel if row in panel]
            is_in_legend = marks.belongs_in_legend(view, scheme, groups)
            steps = marks.steps_at(view, scheme, group)
            for quantity in quantities:
                case = Case(row, quantity if view.has_curves_of_y else "")
                mark = Mark(self._name(scheme, case), steps, is_in_legend)
                style = styles.chosen(self._style(scheme, case), scheme.color, scheme.marker)
                yield Line(mark, style, scheme, group, quantity)

    def of_panel(self, points: list[Point], quantities: Sequence[str]) -> list[Line]:
        """Return a curve for each scheme, each value that affects it, and each quantity."""
        schemes = self.view.schemes
        return [line for s in schemes for line in self._of_scheme(s, points, quantities)]

    @cached_property
    def every(self) -> list[Line]:
        """The curves of all panels."""
        panels = self.view.panels
        return [line for _, points in panels for line in self.of_panel(points, self.view.figure.y)]

    def short_legend(self) -> list[Entry]:
        """Return an entry for each scheme and each case, where listing every curve is too long."""
        view = self.view
        counts = len(view.schemes), len(self._cases)
        if min(counts) == 1 or prod(counts) <= LISTED_CURVES:
            return []
        entries = []
        for scheme in view.schemes:
            lines = [line for line in self.every if line.scheme is scheme]
            named = {line.mark.steps if line.mark.is_in_legend else () for line in lines}
            if len(named) > 1:
                return []  # the runner added to some of its curves only, and their labels say which
            if any(len(view.run.rows(point, scheme.name)) for point in view.points):
                label = beside(view.text(scheme.label), named.pop())
                entries.append(Entry(label, lines[0].style))
        for number, case in enumerate(self._cases):
            style = styles.nth(number, styles.GREY)
            if len(view.schemes) > len(FILLS) or all(scheme.marker for scheme in view.schemes):
                style = style._replace(marker="")
            entries.append(Entry(self._case_name(case, starts_text=True), style))
        return entries
