"""Published curves, from a table of points."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from simrepro.errors import InputError, counted
from simrepro.inputs.curves import checks, rows, units
from simrepro.inputs.curves.axes import Axes
from simrepro.inputs.curves.columns import Choice
from simrepro.inputs.curves.found import Found, titles, x_titles
from simrepro.inputs.reading import Reading, counts_of, listed, not_used, quoted
from simrepro.inputs.text import tables
from simrepro.inputs.text.tables import Column, Table
from simrepro.model.arrays import Real

_GNUPLOT_TITLE = re.compile(r'Curve title: "(.*)"')
# Headings that only our summary.csv has together, and only our trials.csv and traces.csv.
_OF_A_RUN = ({"mean_asr_bits", "not_converged"}, {"job", "scheme", "trial", "asr_bits"})


@dataclass(frozen=True, eq=False)
class Curve:
    """A named curve, in the units of the figure's axes."""

    name: str  # empty where the file gives none
    points: Real  # (n, 2), in the order of x


@dataclass(frozen=True)
class CurveFile:
    """The curves of a file, and the description of what was read."""

    curves: list[Curve]
    reading: Reading


def _points(x: Column, y: Column) -> Real:
    points = np.column_stack([x.numbers(), y.numbers()])
    lacks_x = np.isnan(points[:, 0]) & ~np.isnan(points[:, 1])
    if lacks_x.any():
        raise InputError(f"{x.path}:{x.lines[lacks_x.argmax()]}: a point has no x. Add it.")
    return points


def _of_table(table: Table, axes: Axes, choice: Choice) -> tuple[list[Found], list[Column]]:
    """Return a table's curves, and the columns that the user should know to be left out."""
    columns = table.columns()
    numeric = [column for column in columns if column.is_numeric]
    pairs = choice.pairs(table, numeric, axes)
    if not pairs:
        return [], numeric
    texts = [column for column in columns if not column.is_numeric]
    texts = [column for column in texts if column.name or any(column.cells)]
    first_x = pairs[0][0].numbers()
    names = {column: rows.names_in(column, first_x) for column in texts}
    labels = rows.labels(list(filter(None, names.values())), len(first_x))
    curves = []
    has_names_above = all((x.name.lower(), y.name.lower()) == ("x", "y") for x, y in pairs)
    for x, y in pairs:
        points = _points(x, y)
        y_name = x.group if has_names_above else y.name  # as WebPlotDigitizer writes them
        for part in rows.by_curve(table, points[:, 0], labels):
            its_points = points[part.rows]
            its_points = its_points[~np.isnan(its_points[:, 1])]
            if len(its_points):
                curves.append(Found(its_points, x, y, y_name, part.label, part.title))
    unused = [column for column in texts if not names[column]]
    if choice.columns:
        unused += [column for column in numeric if not any(column in pair for pair in pairs)]
    return curves, unused


def _names(found: list[Found]) -> list[str]:
    """Name the curves by the texts that tell them apart, and by number where none do."""
    block_titles = [_GNUPLOT_TITLE.sub(r"\1", curve.title) for curve in found]
    if len(found) == 1:
        return [block_titles[0] if _GNUPLOT_TITLE.fullmatch(found[0].title) else found[0].y_name]
    labels = [curve.label for curve in found]
    headings = [curve.y_name for curve in found]
    groups = [curve.y.group for curve in found]
    x_headings = [curve.x.name for curve in found]
    names = [""] * len(found)
    for texts in (labels, headings, groups, block_titles, x_headings):
        longer = [", ".join(filter(None, pair)) for pair in zip(names, texts, strict=True)]
        if len(set(longer)) > len(set(names)):
            names = longer
    return _numbered(names if any(names) else headings)


def _numbered(names: list[str]) -> list[str]:
    """Add a number to each name that several curves have."""
    counts = Counter(names)
    seen: Counter[str] = Counter()
    numbered = []
    for name in names:
        seen[name] += 1
        numbered.append(f"{name} ({seen[name]})" if name and counts[name] > 1 else name)
    return numbered


def _unit_to_convert(column: Column, axis_unit: str | None) -> str:
    """Return a column's unit if it is converted to another, and else ""."""
    unit = units.of_column(column, axis_unit)
    return unit if units.fits(unit, axis_unit) and not units.are_equal(unit, axis_unit) else ""


def _on_axes(curve: Found, axes: Axes) -> Real:
    """Return a curve's points in the units of the axes, and in the order of x."""
    points = curve.points.copy()
    for side, (column, axis_unit) in enumerate([(curve.x, axes.x_unit), (curve.y, axes.y_unit)]):
        if axis_unit and (unit := _unit_to_convert(column, axis_unit)):
            points[:, side] = units.converted(points[:, side], unit, axis_unit)
    points = points[~np.isnan(points).any(axis=1)]
    return points[np.argsort(points[:, 0], kind="stable")]


def _with_unit_of_axis(name: str, y: Column, axis_unit: str | None) -> str:
    """Return a curve's name for the legend, which must not show the unit before a conversion."""
    unit = _unit_to_convert(y, axis_unit)
    if not unit or units.in_heading(name) != unit:
        return name
    before, _, after = name.rpartition(unit)
    return f"{before}{axis_unit}{after}"


def _conversions(found: list[Found], axes: Axes) -> list[str]:
    """Return a clause for each unit that is converted."""
    sides = [("x", curve.x, axes.x_unit) for curve in found]
    sides += [("y", curve.y, axes.y_unit) for curve in found]
    clauses = [
        f"{side} is converted from {unit} to {axis_unit}"
        for side, column, axis_unit in sides
        if (unit := _unit_to_convert(column, axis_unit))
    ]
    return list(dict.fromkeys(clauses))


def _what_was_read(curves: list[Curve], found: list[Found]) -> str:
    points = counts_of([len(curve.points) for curve in curves], "point")
    text = f"{counted(len(curves), 'curve')} of {points}"
    if any(curve.name for curve in curves):
        text += f", {quoted([curve.name for curve in curves])}"
    return f"{text}, against {x_titles(found)}"


def _refuse_table_of_a_run(table: Table) -> None:
    if any(headings <= set(table.header.names) for headings in _OF_A_RUN):
        raise InputError(
            f"{table.path} is a table of a simrepro run, and most of its columns are not curves. "
            "Instead of 'file', give 'run' with that run's directory. If you have only this file, "
            "choose from it with 'x' and 'columns'."
        )


def read(path: str, axes: Axes | None = None, choice: Choice | None = None) -> CurveFile:
    """Read the curves of a text table, in the units of a figure's axes."""
    axes = axes or Axes()
    choice = choice or Choice()
    file = tables.read(path, numbers_as_names=True)
    if not choice.columns:
        _refuse_table_of_a_run(file.tables[0])
    choice.require_columns(file.tables)
    found: list[Found] = []
    unused: list[Column] = []
    for table in file.tables:
        its_curves, its_unused = _of_table(table, axes, choice)
        found += its_curves
        unused += its_unused
    if not found:
        raise InputError(
            f"{path} holds no point with both an x and a y. Give each point a row with both."
        )
    curves = [
        Curve(_with_unit_of_axis(name, curve.y, axes.y_unit), _on_axes(curve, axes))
        for name, curve in zip(_names(found), found, strict=True)
    ]
    clauses = [_what_was_read(curves, found), *_conversions(found, axes), *file.clauses]
    if left_out := titles(unused):
        clauses.append(not_used(listed(left_out), len(left_out)))
    warnings = [*file.warnings, *checks.warnings(path, found, axes, choice)]
    if lost := sum(len(one.points) for one in found) - sum(len(one.points) for one in curves):
        warnings.append(
            f"{path}: {not_used(counted(lost, 'point'), lost)}, because the conversion to the unit "
            "of the axis failed. For example, a power of 0 W has no value in dBm."
        )
    if file.has_guessed_encoding and not all(curve.name.isascii() for curve in curves):
        warnings.append(f"{path} is not in UTF-8. If its names look wrong, save it as UTF-8.")
    return CurveFile(curves, Reading(path, clauses, warnings))
