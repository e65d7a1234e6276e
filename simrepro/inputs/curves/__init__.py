"""Published curves, from a table of points."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from simrepro.errors import InputError, counted
from simrepro.inputs.curves import rows
from simrepro.inputs.curves.columns import Choice, FigureX
from simrepro.inputs.reading import Reading, counts_of, listed, not_used, quoted
from simrepro.inputs.text import tables
from simrepro.inputs.text.tables import Column, Table
from simrepro.model.arrays import Real

_GNUPLOT_TITLE = re.compile(r'Curve title: "(.*)"')
_OF_A_SPREAD = re.compile(
    r"^(n|count|trials)$|(\b|_)(std\w*|sd|sem|ci\d*)(\b|_)|__m(in|ax)$", re.IGNORECASE
)
# Headings that only our summary.csv has together, and only our trials.csv and traces.csv.
_OF_A_RUN = ({"mean_asr_bits", "not_converged"}, {"job", "scheme", "trial", "asr_bits"})


@dataclass(frozen=True, eq=False)
class Curve:
    name: str  # empty where the file gives none
    points: Real  # (n, 2), in the order of x


@dataclass(frozen=True)
class CurveFile:
    curves: list[Curve]
    reading: Reading


@dataclass(frozen=True, eq=False)
class _Found:
    """A curve's points in the file's order, with each text that may name it."""

    points: Real
    x: Column
    y: Column
    y_name: str
    label: str  # from the text columns
    title: str  # from the line above its rows


def _points(x: Column, y: Column) -> Real:
    points = np.column_stack([x.numbers(), y.numbers()])
    lacks_x = np.isnan(points[:, 0]) & ~np.isnan(points[:, 1])
    if lacks_x.any():
        raise InputError(f"{x.path}:{x.lines[lacks_x.argmax()]}: a point has no x. Add it.")
    return points


def _of_table(table: Table, axis: FigureX, choice: Choice) -> tuple[list[_Found], list[Column]]:
    """Return a table's curves, and the columns that the user should know to be left out."""
    columns = table.columns()
    numeric = [column for column in columns if column.is_numeric]
    pairs = choice.pairs(table, numeric, axis)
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
            own = points[part.rows]
            own = own[~np.isnan(own[:, 1])]
            if len(own):
                curves.append(_Found(own, x, y, y_name, part.label, part.title))
    unused = [column for column in texts if not names[column]]
    if choice.columns:
        unused += [column for column in numeric if not any(column in pair for pair in pairs)]
    return curves, unused


def _names(found: list[_Found]) -> list[str]:
    """Name the curves by the texts that tell them apart, and by number where none do."""
    titles = [_GNUPLOT_TITLE.sub(r"\1", curve.title) for curve in found]
    if len(found) == 1:
        return [titles[0] if _GNUPLOT_TITLE.fullmatch(found[0].title) else found[0].y_name]
    labels = [curve.label for curve in found]
    headings = [curve.y_name for curve in found]
    groups = [curve.y.group for curve in found]
    x_headings = [curve.x.name for curve in found]
    names = [""] * len(found)
    for texts in (labels, headings, groups, titles, x_headings):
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


def _is_surely_x(found: list[_Found], axis: FigureX) -> bool:
    """Say whether x has the figure's heading or its values, and no curve has either.

    A table without headings that is wider than long is never sure.
    """

    def has_its_values(column: Column) -> bool:
        return axis.has_all(column.filled())

    def has_its_heading(x: Column) -> bool:
        may_be_a_curve = len(x.name) == 1 and (x.filled() % 1).any()  # fractions under a letter
        return axis.is_named(x.name) and not may_be_a_curve

    xs, ys = {curve.x for curve in found}, {curve.y for curve in found}
    if any(not x.name and len(x.cells) <= len(ys) for x in xs):  # its rows may be the curves
        return False
    if any(axis.is_named(y.name) or has_its_values(y) for y in ys):
        return False
    return all(has_its_heading(x) or has_its_values(x) for x in xs)


def _odd_curves(found: list[_Found], choice: Choice) -> list[Column]:
    """Return the columns that stand before their x, or that are headed like a spread."""
    if choice.columns or (choice.x and len({curve.y for curve in found}) == 1):
        return []
    odd = []
    for curve in found:
        x, y = curve.x, curve.y
        if y.number < x.number or _OF_A_SPREAD.search(y.name or y.group):
            odd.append(y)
    return odd


def _doubts(path: str, found: list[_Found], axis: FigureX, choice: Choice) -> Iterator[str]:
    if not choice.x and not _is_surely_x(found, axis):
        yield (
            f"{path}: {_x_names(found)} is taken for x, but it may not be the figure's x. "
            f"If that is right, give the overlay 'x: {found[0].x.number}'. If not, name "
            "the columns with 'x' and 'columns', and save each point in a row of its own."
        )
    if any(rows.seems_several(curve.points[:, 0]) for curve in found):
        yield (
            f"{path}: x repeats or starts again within a curve. If these are several curves, put "
            "a blank line between them, or name them in a column of text."
        )
    if odd := _odd_curves(found, choice):
        yield f"{path}: {listed(_titles(odd))} may be no curve. Name the curves with 'columns'."
    labelled = [curve for curve in found if curve.label]
    lone = [curve.label for curve in labelled if len(curve.points) == 1]
    if 0 < len(lone) < len(labelled):
        yield (
            f"{path}: each text in a column starts a curve, and {quoted(lone)} got one point only. "
            "Check the spelling, or delete a column of remarks."
        )


def _titles(columns: list[Column]) -> list[str]:
    titles = (quoted([one.name]) if one.name else f"column {one.number}" for one in columns)
    return list(dict.fromkeys(titles))


def _x_names(found: list[_Found]) -> str:
    return listed(_titles([curve.x for curve in found]))


def _what_was_read(curves: list[Curve], found: list[_Found]) -> str:
    points = counts_of([len(curve.points) for curve in curves], "point")
    text = f"{counted(len(curves), 'curve')} of {points}"
    if any(curve.name for curve in curves):
        text += f", {quoted([curve.name for curve in curves])}"
    return f"{text}, against {_x_names(found)}"


def _refuse_runs_own(table: Table) -> None:
    if any(headings <= set(table.header.names) for headings in _OF_A_RUN):
        raise InputError(
            f"{table.path} is a table of a simrepro run, and most of its columns are no curves. "
            "In the place of 'file', give 'run' with that run's directory. If you have only this "
            "file, choose from it with 'x' and 'columns'."
        )


def read(path: str, axis: FigureX | None = None, choice: Choice | None = None) -> CurveFile:
    axis = axis or FigureX()
    choice = choice or Choice()
    file = tables.read(path, numbers_as_names=True)
    if not choice.columns:
        _refuse_runs_own(file.tables[0])
    choice.require_columns(file.tables)
    found: list[_Found] = []
    unused: list[Column] = []
    for table in file.tables:
        its_curves, its_unused = _of_table(table, axis, choice)
        found += its_curves
        unused += its_unused
    if not found:
        raise InputError(f"{path} holds no point with both an x and a y. Add some.")
    curves = []
    for name, curve in zip(_names(found), found, strict=True):
        order = np.argsort(curve.points[:, 0], kind="stable")
        curves.append(Curve(name, curve.points[order]))
    clauses = [_what_was_read(curves, found), *file.clauses]
    if titles := _titles(unused):
        clauses.append(not_used(listed(titles), len(titles)))
    warnings = [*file.warnings, *_doubts(path, found, axis, choice)]
    if file.has_guessed_encoding and not all(curve.name.isascii() for curve in curves):
        warnings.append(f"{path} is not in UTF-8. If its names look wrong, save it as UTF-8.")
    return CurveFile(curves, Reading(path, clauses, warnings))
