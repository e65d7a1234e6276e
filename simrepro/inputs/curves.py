"""Published curves, from a table of points."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from string import digits

import numpy as np

from simrepro.errors import InputError, counted
from simrepro.inputs.reading import Reading, counts_of, not_used, quoted
from simrepro.inputs.text import tables
from simrepro.inputs.text.cells import Line, as_float
from simrepro.inputs.text.tables import Column, Table
from simrepro.model.arrays import Real

_GNUPLOT_FLAGS = {"i", "o", "u"}  # a point is in range, out of range, or undefined
_GNUPLOT_TITLE = re.compile(r'Curve title: "(.*)"')
_NAMED_X = re.compile(r"^x($|[\d _.(\[])|[ _.:-]x$", re.IGNORECASE)
_INDEX_NAMES = ("", "index", "Unnamed: 0")  # as pandas writes them
_DIGITISED_WITHIN = 0.03  # of a value, or of a step
_WHOLE_WITHIN = 0.1  # how far a digitised whole number may be off


def _words(heading: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", heading.casefold())) - {"number", "of"}


@dataclass(frozen=True)
class FigureX:
    """What the figure has on its x axis, as far as that is known."""

    names: Sequence[str] = ()  # its key or quantity first, and then its labels
    values: Sequence[float] = ()

    def is_named(self, heading: str) -> bool:
        without_units = [name.partition(" (")[0] for name in self.names]
        return _words(heading) in filter(None, map(_words, [*self.names, *without_units]))

    def found_in(self, numbers: Real) -> int:
        """Return how many of its values are among these numbers."""
        return sum(any(np.isclose(numbers, value, _DIGITISED_WITHIN)) for value in self.values)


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
    x_name: str
    y_name: str
    group: str  # from a row above the header
    label: str  # from the text columns
    title: str  # from the line above its rows


@dataclass(frozen=True)
class _Rows:
    """The rows of a table that make one curve."""

    rows: list[int]
    label: str
    title: str


def _without_index(table: Table, numeric: list[Column]) -> list[Column]:
    """pandas counts the rows from 0. R counts them from 1, and quotes only those numbers."""
    first = numeric[0]
    if not table.header.names or len(numeric) < 3 or first.name not in _INDEX_NAMES:
        return numeric
    text = table.rows[0].text
    start = 1 if text.startswith('"1"') and not text.endswith('"') else 0
    counts_rows = first.cells == [str(start + i) for i in range(len(first.cells))]
    return numeric[1:] if counts_rows else numeric


def _rank_as_x(column: Column, axis: FigureX) -> tuple[bool, int]:
    """Rank first by whether the numbers look swept, then by how many the figure has too."""
    numbers = column.numbers()
    are_whole = np.allclose(numbers, numbers.round(), rtol=0, atol=_WHOLE_WITHIN)
    looks_swept = are_whole or _has_even_steps(numbers, least=3)
    return looks_swept, axis.found_in(numbers)


def _x_first(numeric: list[Column], axis: FigureX) -> list[Column]:
    """Put the one column that is headed by x in front, and drop any index before it."""
    headed = [i for i, column in enumerate(numeric) if axis.is_named(column.name)]
    at = headed[0] if len(headed) == 1 else 0
    first, x = numeric[0], numeric[at]
    # A curve may have the symbol of x by chance, as P for the proposed scheme.
    is_in_doubt = len(x.name) == 1 and first.name not in _INDEX_NAMES
    if is_in_doubt and _rank_as_x(first, axis) >= _rank_as_x(x, axis):
        return numeric
    before = [column for column in numeric[:at] if column.name not in _INDEX_NAMES]
    return [x, *before, *numeric[at + 1 :]]


def _is_another_x(name: str, first: str) -> bool:
    """Say whether two headings are like `L` and `L`, `x1` and `x2`, or `AO x` and `PGA x`."""
    if _NAMED_X.search(name) and _NAMED_X.search(first):
        return True
    if first[-1:].isdigit():
        return name.rstrip(digits) == first.rstrip(digits) != ""
    return re.sub(r"\.\d+$", "", name) == first != ""  # pandas writes the second L as L.1


def _pairs(numeric: list[Column]) -> list[tuple[Column, Column]]:
    """Return each column of y, after the column of x that it belongs to."""
    first, *others = numeric
    groups = [[first]]
    for column in others:
        if _is_another_x(column.name, first.name):
            groups.append([column])
        else:
            groups[-1].append(column)
    if any(len(group) == 1 for group in groups):  # an x without a y is none
        groups = [numeric]
    return [(x, y) for x, *ys in groups for y in ys]


def _names_in(column: Column, x: Real) -> list[str]:
    """Return the curve that a text column gives each row to, or nothing if it holds remarks."""
    texts = column.cells
    if set(texts) <= _GNUPLOT_FLAGS:
        return []
    if all(texts):
        names_points = len(set(texts)) == len(set(x)) == len(x)
        return [] if names_points else texts
    # A name may stand only in the first row of its curve.
    starts = [i for i, text in enumerate(texts) if text]
    parts = np.split(x, starts[1:])
    if len(starts) < 2 or starts[0] != 0 or not all(map(_starts_again, parts, parts[1:])):
        return []
    return [texts[start] for start, part in zip(starts, parts, strict=True) for _ in part]


def _labels(columns: list[list[str]], rows: int) -> list[str]:
    """Join, for each row, its texts in those columns that tell curves apart."""
    differing = [texts for texts in columns if len(set(texts)) > 1] or columns[:1]
    return [", ".join(texts[row] for texts in differing) for row in range(rows)]


def _starts_again(before: Real, after: Real) -> bool:
    """Say whether the x of later rows covers ground that the x of earlier rows has covered."""
    before, after = before[~np.isnan(before)], after[~np.isnan(after)]
    if not len(before) or not len(after):
        return False
    overlap = min(before.max(), after.max()) - max(before.min(), after.min())
    return bool(overlap > 0 or before[0] in after)


def _title(lines: list[Line]) -> str:
    if not lines:
        return ""
    return lines[-1].filled[0] if len(lines[-1].filled) == 1 else lines[-1].text.strip()


def _rows_by_curve(table: Table, x: Real, labels: list[str]) -> list[_Rows]:
    """A curve goes on across a blank line or a comment, unless its x starts again there."""
    found: list[_Rows] = []
    latest: dict[str, _Rows] = {}  # by label
    start = 0
    for block in table.blocks:
        by_label: dict[str, list[int]] = {}
        for row in range(start, start + len(block.rows)):
            by_label.setdefault(labels[row], []).append(row)
        start += len(block.rows)
        for label, rows in by_label.items():
            if label not in latest or _starts_again(x[latest[label].rows], x[rows]):
                latest[label] = _Rows([], label, _title(table.titles(block)))
                found.append(latest[label])
            latest[label].rows.extend(rows)
    return found


def _points(x: Column, y: Column) -> Real:
    points = np.column_stack([x.numbers(), y.numbers()])
    lacks_x = np.isnan(points[:, 0]) & ~np.isnan(points[:, 1])
    if lacks_x.any():
        raise InputError(f"{x.path}:{x.lines[lacks_x.argmax()]}: a point has no x. Add it.")
    return points


def _of_table(table: Table, axis: FigureX) -> tuple[list[_Found], list[Column]]:
    """Return a table's curves, and the columns of text that name none."""
    columns = table.columns()
    numeric = [column for column in columns if column.is_numeric]
    numeric = _x_first(_without_index(table, numeric), axis)
    texts = [column for column in columns if not column.is_numeric]
    texts = [column for column in texts if column.name or any(column.cells)]
    first_x = numeric[0].numbers()
    names = {column: _names_in(column, first_x) for column in texts}
    labels = _labels(list(filter(None, names.values())), len(first_x))
    curves = []
    pairs = _pairs(numeric)
    has_names_above = all((x.name.lower(), y.name.lower()) == ("x", "y") for x, y in pairs)
    for x, y in pairs:
        points = _points(x, y)
        y_name = x.group if has_names_above else y.name  # as WebPlotDigitizer writes them
        for part in _rows_by_curve(table, points[:, 0], labels):
            own = points[part.rows]
            own = own[~np.isnan(own[:, 1])]
            if len(own):
                curves.append(_Found(own, x.name, y_name, y.group, part.label, part.title))
    return curves, [column for column in texts if not names[column]]


def _names(found: list[_Found]) -> list[str]:
    """Name the curves by the texts that tell them apart, and by number where none do."""
    titles = [_GNUPLOT_TITLE.sub(r"\1", curve.title) for curve in found]
    if len(found) == 1:
        return [titles[0] if _GNUPLOT_TITLE.fullmatch(found[0].title) else found[0].y_name]
    labels = [curve.label for curve in found]
    headings = [curve.y_name for curve in found]
    groups = [curve.group for curve in found]
    x_headings = [curve.x_name for curve in found]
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


def _seems_several(x: Real) -> bool:
    """Say whether x runs over the same ground again, or has each of its values twice."""
    steps = np.diff(x)
    direction = np.sign(np.sign(steps).sum()) or 1
    runs = np.split(x, np.flatnonzero(direction * steps < 0) + 1)
    long_runs = [run for run in runs if len(run) > 1]
    return any(map(_starts_again, long_runs, long_runs[1:])) or 2 * len(set(x)) <= len(x)


def _has_even_steps(numbers: Real, least: int) -> bool:
    if len(numbers) < least or numbers[0] == numbers[1]:
        return False
    steps = np.diff(numbers)
    return np.allclose(steps, steps[0], rtol=_DIGITISED_WITHIN, atol=0)


def _why_not_the_axis(found: list[_Found], first_row: Real, axis: FigureX) -> str:
    """Say what speaks against the column that was taken for x, if anything does."""
    if axis.is_named(found[0].x_name):
        return ""
    first_x = found[0].points[:, 0]
    all_x = np.concatenate([curve.points[:, 0] for curve in found])
    shared = axis.found_in(all_x)
    by_chance = 2 if len(axis.values) > 2 else 1
    is_irregular = shared < 3 and not _has_even_steps(first_x, least=3)

    def looks_more_like_x(numbers: Real) -> bool:
        has_more_of_the_axis = axis.found_in(numbers) > max(shared, by_chance)
        return has_more_of_the_axis or (is_irregular and _has_even_steps(numbers, least=4))

    if looks_more_like_x(first_row):
        return "its first row looks more like x, so the curves seem to be saved in rows"
    if not axis.values:  # the y of a distribution has even steps too
        return ""
    if any(axis.is_named(one.y_name) or looks_more_like_x(one.points[:, 1]) for one in found):
        return "another column looks like x"
    low, high = min(axis.values), max(axis.values)
    if all_x.max() < low or all_x.min() > high:
        return f"it lies outside the figure's {low:g} to {high:g}"
    counts_rows = len(first_x) > 2 and np.array_equal(first_x, range(len(first_x)))
    return "it seems to count the rows" if counts_rows and 0 not in axis.values else ""


def _doubts(table: Table, found: list[_Found], axis: FigureX) -> Iterator[str]:
    path, row = table.path, table.rows[0]
    first_row = np.array([as_float(row.cells[i]) for i in row.numeric])
    if reason := _why_not_the_axis(found, first_row, axis):
        place = f"under the heading '{axis.names[0]}'" if axis.names else "in the first column"
        yield (
            f"{path}: {_x_names(found)} is taken for x, but {reason}. Save a row for each point "
            f"and a column for each curve, with x {place}."
        )
    elif any(_seems_several(curve.points[:, 0]) for curve in found):
        yield (
            f"{path}: x repeats or starts again within a curve. If these are several curves, put "
            "a blank line between them, or name them in a column of text."
        )
    labelled = [curve for curve in found if curve.label]
    lone = [curve.label for curve in labelled if len(curve.points) == 1]
    if 0 < len(lone) < len(labelled):
        yield (
            f"{path}: each text in a column starts a curve, and {quoted(lone)} got one point only. "
            "Check the spelling, or delete a column of remarks."
        )


def _x_names(found: list[_Found]) -> str:
    names = dict.fromkeys(curve.x_name for curve in found if curve.x_name)
    return quoted(list(names)) or "the first column"


def _what_was_read(curves: list[Curve], found: list[_Found]) -> str:
    points = counts_of([len(curve.points) for curve in curves], "point")
    text = f"{counted(len(curves), 'curve')} of {points}"
    if any(curve.name for curve in curves):
        text += f", {quoted([curve.name for curve in curves])}"
    return f"{text}, against {_x_names(found)}"


def read(path: str, axis: FigureX | None = None) -> CurveFile:
    axis = axis or FigureX()
    file = tables.read(path, numbers_as_names=True)
    found: list[_Found] = []
    unused: list[Column] = []
    for table in file.tables:
        its_curves, its_unused = _of_table(table, axis)
        found += its_curves
        unused += its_unused
    if not found:
        raise InputError(f"{path} holds no point with both an x and a y. Add some.")
    curves = []
    for name, curve in zip(_names(found), found, strict=True):
        order = np.argsort(curve.points[:, 0], kind="stable")
        curves.append(Curve(name, curve.points[order]))
    clauses = [_what_was_read(curves, found), *file.clauses]
    names = list(dict.fromkeys(column.name or max(column.cells) for column in unused))
    if names:
        subject = f"the {'column' if len(names) == 1 else 'columns'} {quoted(names)}"
        clauses.append(not_used(subject, len(names)))
    warnings = [*file.warnings, *_doubts(file.tables[0], found, axis)]
    if file.has_guessed_encoding and not all(curve.name.isascii() for curve in curves):
        warnings.append(f"{path} is not in UTF-8. If its names look wrong, save it as UTF-8.")
    return CurveFile(curves, Reading(path, clauses, warnings))
