"""Which column of a table is x, and which are curves."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from string import digits

import numpy as np

from simrepro.errors import InputError
from simrepro.inputs.curves.axes import WITHIN_A_STEP, Axes
from simrepro.inputs.text.tables import Column, Table
from simrepro.model.arrays import Real
from simrepro.values.readers import named

_NAMED_X = re.compile(r"^x($|[\d _.(\[])|[ _.:-]x$", re.IGNORECASE)
_INDEX_NAMES = ("", "index", "Unnamed: 0")  # as pandas writes them
_WITHIN = 0.03  # of itself: how far a digitised number may be off
_MOST_OFFERED = 30  # columns in a message

Pair = tuple[Column, Column]  # x and y


def _letter_is_x(letter: Real, first: Real, axes: Axes) -> bool:
    """Say whether the column under a single letter is x, and not a curve such as P for "proposed".

    This is the one guess from a column's numbers. The headings of `Pt,P` and `AO,P` cannot settle
    x, and such files rely on it, so do not refine it.
    """

    def signs(numbers: Real) -> tuple[bool, int]:
        steps = np.diff(numbers)
        are_whole = np.allclose(numbers, numbers.round(), 0, WITHIN_A_STEP)
        are_even = len(steps) > 1 and steps[0] != 0 and np.allclose(steps, steps[0], _WITHIN, 0)
        shared = sum(any(np.isclose(numbers, value, _WITHIN)) for value in axes.x_values)
        return are_whole or are_even, shared

    return not axes.are_x_values(first) and signs(letter) > signs(first)


def _default_x(numeric: list[Column], axes: Axes) -> Column:
    """Return the column whose heading names the figure's x or has its unit, or else the first."""
    first = numeric[0]
    headed = [column for column in numeric if axes.names_x(column.name)]
    spelt_out = [column for column in headed if len(column.name) > 1 or column is first]
    if settled := spelt_out or list(filter(axes.has_unit_of_x_alone, numeric)):
        return settled[0]
    if not headed:
        return first
    letter = headed[0]
    is_x = first.name in _INDEX_NAMES or _letter_is_x(letter.numbers(), first.numbers(), axes)
    return letter if is_x else first


def _without_index(table: Table, numeric: list[Column]) -> list[Column]:
    """Return the columns without a first one that only numbers the rows.

    pandas counts the rows from 0. R counts them from 1, and quotes only those numbers.
    """
    first = numeric[0]
    if not table.header.names or len(numeric) < 3 or first.name not in _INDEX_NAMES:
        return numeric
    text = table.rows[0].text
    start = 1 if text.startswith('"1"') and not text.endswith('"') else 0
    counts_rows = first.cells == [str(start + i) for i in range(len(first.cells))]
    return numeric[1:] if counts_rows else numeric


def _is_index(column: Column, x: Column) -> bool:
    """Say whether a column stands before a named x, and is headed like the index of pandas."""
    return bool(x.name) and column.name in _INDEX_NAMES and column.number < x.number


def _is_another_x(name: str, first: str) -> bool:
    """Say whether two headings are like `L` and `L`, `x1` and `x2`, or `AO x` and `PGA x`."""
    if _NAMED_X.search(name) and _NAMED_X.search(first):
        return True
    if first[-1:].isdigit():
        return name.rstrip(digits) == first.rstrip(digits) != ""
    return re.sub(r"\.\d+$", "", name) == first != ""  # pandas writes the second L as L.1


def _paired(xs: list[Column], ys: list[Column], columns: list[Column]) -> list[Pair]:
    """Give each curve the x on its left. In a table that ends with an x, it is on the right."""
    has_x_last = columns[-1] in xs and columns[0] not in xs

    def x_of(y: Column) -> Column:
        if has_x_last:
            return next(x for x in xs if x.number > y.number)
        return next((x for x in reversed(xs) if x.number < y.number), xs[0])

    return [(x_of(y), y) for y in ys]


def _all_pairs(x: Column, columns: list[Column]) -> list[Pair]:
    """Take each other column for a curve, unless its heading makes it another x."""
    others = [one for one in columns if one is not x and _is_another_x(one.name, x.name)]
    xs = sorted([x, *others], key=lambda column: column.number)
    pairs = _paired(xs, [one for one in columns if one not in xs], columns)
    if {paired_x for paired_x, _ in pairs} == set(xs):
        return pairs
    return [(x, y) for y in columns if y is not x]  # an x without a curve is no x


def _headed(typed: str, columns: list[Column]) -> list[Column]:
    """Return the columns under a heading, or else under that name in the row above the headings."""
    if name := named(typed, [column.name for column in columns]):
        return [column for column in columns if column.name == name]
    group = named(typed, [column.group for column in columns])
    return [column for column in columns if group and column.group == group]


def _counted(typed: str, columns: list[Column]) -> list[Column]:
    return [column for column in columns if str(column.number) == typed]


def _no_such_column(path: str, key: str, typed: str, numeric: list[Column]) -> InputError:
    offers = [f"{column.number} '{column.name}'".removesuffix(" ''") for column in numeric]
    offered = ", ".join(list(dict.fromkeys(offers))[:_MOST_OFFERED])
    return InputError(
        f"{path} has no column of numbers '{typed}', which the overlay's '{key}' names. "
        f"Give a heading or a number from: {offered}."
    )


@dataclass(frozen=True)
class Choice:
    """The columns that an overlay's keys `x` and `columns` select.

    A number in `x` is first read as a position, and a number in `columns` first as a heading.
    """

    x: str = ""
    columns: Sequence[str] = ()

    def _xs(self, numeric: list[Column]) -> list[Column]:
        found = _counted(self.x, numeric) or _headed(self.x, numeric)
        if not found:
            raise _no_such_column(numeric[0].path, "x", self.x, numeric)
        return found

    def _curves(self, numeric: list[Column]) -> dict[str, list[Column]]:
        return {one: _headed(one, numeric) or _counted(one, numeric) for one in self.columns}

    def require_columns(self, tables: list[Table]) -> None:
        """Raise InputError if a name under `columns` is in none of the tables."""
        numeric = [column for table in tables for column in table.columns() if column.is_numeric]
        for typed, found in self._curves(numeric).items():
            if not found:
                raise _no_such_column(tables[0].path, "columns", typed, numeric)

    def pairs(self, table: Table, numeric: list[Column], axes: Axes) -> list[Pair]:
        """Return each curve's column, after the column of x that it belongs to."""
        data = _without_index(table, numeric)
        xs = self._xs(numeric) if self.x else [_default_x(data, axes)]
        first_x = xs[0]
        data = [one for one in data if not _is_index(one, first_x)]
        every = _all_pairs(first_x, data)
        if not self.columns:
            return every
        if not self.x:
            xs = list(dict.fromkeys(x for x, _ in every)) or xs
        chosen = []
        for typed, found in self._curves(numeric).items():
            if found and set(found) <= set(xs):
                raise InputError(
                    f"{table.path}: '{typed}' is taken for x. Choose another column with 'x', or "
                    "remove this one from 'columns'."
                )
            chosen += [y for y in found if y not in xs and y not in chosen]
        return _paired(xs, chosen, data)
