"""The warnings about a curve file whose columns or rows may have been misunderstood."""

import re
from collections.abc import Iterator

import numpy as np

from simrepro.inputs.curves import rows, units
from simrepro.inputs.curves.axes import Axes
from simrepro.inputs.curves.columns import Choice
from simrepro.inputs.curves.found import Found, titles, x_titles
from simrepro.inputs.reading import listed, quoted
from simrepro.inputs.text.tables import Column

_OF_A_SPREAD = re.compile(
    r"^(n|count|trials)$|(\b|_)(std\w*|sd|sem|ci\d*)(\b|_)|__m(in|ax)$", re.IGNORECASE
)


def _holds_whole_numbers(column: Column) -> bool:
    return np.allclose(column.filled(), column.filled().round())


def _is_surely_x(x: Column, ys: set[Column], axes: Axes) -> bool:
    """Say whether its heading confirms x, or else x has the figure's values and no curve has."""
    has_rival = any(axes.are_x_values(y.filled()) for y in ys)
    # A lone letter may name a curve, as P stands for the proposed scheme.
    is_letter = len(x.name) == 1 and not x.unit
    may_be_a_curve = is_letter and (has_rival or (x.number > 1 and not _holds_whole_numbers(x)))
    if axes.confirms_x(x) and not may_be_a_curve:
        return True
    rows_may_be_curves = not x.name and len(x.cells) <= len(ys)
    has_rival = has_rival or any(axes.names_x(y.name) for y in ys)
    return axes.are_x_values(x.filled()) and not has_rival and not rows_may_be_curves


def _x_warnings(path: str, found: list[Found], axes: Axes, choice: Choice) -> Iterator[str]:
    """Yield at most one warning about the columns that are taken for x."""
    xs = list(dict.fromkeys(curve.x for curve in found))
    for x in xs:
        is_explained = bool(choice.x) and len(x.name) == 1  # another paper has other symbols
        if (key := axes.other_key(x.name)) and not is_explained:
            yield (
                f"{path}: '{x.name}' is taken for x, but it names the key '{key}', and the "
                f"figure's x is '{axes.x_names[0]}'. Name another column with 'x', or correct the "
                "heading."
            )
            return
    ys = {curve.y for curve in found}
    if not choice.x and not all(_is_surely_x(x, ys, axes) for x in xs):
        yield (
            f"{path}: {x_titles(found)} is taken for x, but it may not be the figure's x. If it "
            f"is, give the overlay 'x: {xs[0].number}'. If not, name the columns with 'x' and "
            "'columns', and save each point in a row of its own."
        )


def _unit_warnings(
    path: str, columns: list[Column], side: str, axis_unit: str | None
) -> Iterator[str]:
    """Yield a warning for the columns whose unit cannot be converted to that of their axis."""
    if axis_unit is None:
        return
    by_unit: dict[str, list[Column]] = {}
    for column in columns:
        unit = units.of_column(column, axis_unit)
        if unit and not (units.fits(unit, axis_unit) or units.are_equal(unit, axis_unit)):
            by_unit.setdefault(unit, []).append(column)
    ours = f"is in {axis_unit}" if axis_unit else "has no unit"
    for unit, its_columns in by_unit.items():
        yield (
            f"{path}: the unit of {listed(titles(its_columns))} is {unit}, but the figure's {side} "
            f"axis {ours}. The numbers are drawn as they are. Convert them and correct the "
            "heading, or choose other columns with 'x' and 'columns'."
        )


def _may_be_no_curve(curve: Found, found: list[Found], axes: Axes) -> bool:
    """Say whether a column looks like a spread, an index or a parameter."""
    x, y = curve.x, curve.y
    names_a_key = axes.names_x(y.name) or bool(axes.other_key(y.name))
    is_key = names_a_key and len(y.name) > 1 and not axes.has_unit_of_y(y)
    # Curves may stand before their x if all do so, but whole numbers there are likely counts.
    has_curve_after_x = any(other.x == x and other.y.number > x.number for other in found)
    is_misplaced = y.number < x.number and (has_curve_after_x or _holds_whole_numbers(y))
    is_spread = bool(_OF_A_SPREAD.search(y.name or y.group))
    return is_key or is_misplaced or is_spread or y.name == x.name != ""


def _curve_warnings(path: str, found: list[Found], axes: Axes, choice: Choice) -> Iterator[str]:
    if choice.columns or (choice.x and len({curve.y for curve in found}) == 1):
        return
    if odd := [curve.y for curve in found if _may_be_no_curve(curve, found, axes)]:
        yield f"{path}: {listed(titles(odd))} may not be a curve. Name the curves with 'columns'."


def _row_warnings(path: str, found: list[Found]) -> Iterator[str]:
    if any(rows.seems_several(curve.points[:, 0]) for curve in found):
        yield (
            f"{path}: x repeats or starts again within a curve. If these are several curves, put "
            "a blank line between them, or name them in a column of text."
        )
    labelled = [curve for curve in found if curve.label]
    lone = [curve.label for curve in labelled if len(curve.points) == 1]
    if 0 < len(lone) < len(labelled):
        yield (
            f"{path}: each different text in a column names a curve, and {quoted(lone)} got one "
            "point only. Check the spelling, or delete a column of remarks."
        )


def warnings(path: str, found: list[Found], axes: Axes, choice: Choice) -> Iterator[str]:
    """Yield what the user should check. A wrong unit of x makes a second warning needless."""
    xs, ys = [curve.x for curve in found], [curve.y for curve in found]
    yield from list(_unit_warnings(path, xs, "x", axes.x_unit)) or _x_warnings(
        path, found, axes, choice
    )
    yield from _unit_warnings(path, ys, "y", axes.y_unit)
    yield from _curve_warnings(path, found, axes, choice)
    yield from _row_warnings(path, found)
