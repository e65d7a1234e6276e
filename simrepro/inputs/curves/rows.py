"""Which rows of a table make one curve."""

from dataclasses import dataclass

import numpy as np

from simrepro.inputs.text.cells import Line
from simrepro.inputs.text.tables import Column, Table
from simrepro.model.arrays import Real

_GNUPLOT_FLAGS = {"i", "o", "u"}  # a point is in range, out of range, or undefined


@dataclass(frozen=True)
class Rows:
    """The rows of a table that make one curve."""

    rows: list[int]
    label: str
    title: str


def names_in(column: Column, x: Real) -> list[str]:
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


def labels(columns: list[list[str]], rows: int) -> list[str]:
    """Join, for each row, its texts in those columns that tell curves apart."""
    differing = [texts for texts in columns if len(set(texts)) > 1] or columns[:1]
    return [", ".join(texts[row] for texts in differing) for row in range(rows)]


def _starts_again(before: Real, after: Real) -> bool:
    """Say whether the x values of later rows overlap those of earlier rows."""
    before, after = before[~np.isnan(before)], after[~np.isnan(after)]
    if not len(before) or not len(after):
        return False
    overlap = min(before.max(), after.max()) - max(before.min(), after.min())
    return bool(overlap > 0 or before[0] in after)


def _is_disabled_row(line: Line) -> bool:
    return len(line.numeric) > 1 and 2 * len(line.numeric) > len(line.filled)


def _title(lines: list[Line]) -> str:
    """Return the last of the lines above a block. A row that was made a comment is no title."""
    lines = [line for line in lines if not line.is_comment or not _is_disabled_row(line)]
    if not lines:
        return ""
    return lines[-1].filled[0] if len(lines[-1].filled) == 1 else lines[-1].text.strip()


def _starts_with_title(table: Table) -> bool:
    """Say whether a title stands right above the first row, and so below any header."""
    block = table.blocks[0]
    return bool(_title([line for line in block.above[-1:] if line in table.titles(block)]))


def by_curve(table: Table, x: Real, labels: list[str]) -> list[Rows]:
    """Return the rows of each curve. A new one starts at a title, or where x starts again.

    A comment between two rows is a title only after a blank line, or if the first rows have one.
    """
    found: list[Rows] = []
    latest: dict[str, Rows] = {}  # by label
    start = 0
    uses_titles = _starts_with_title(table)
    for block in table.blocks:
        title = _title(table.titles(block))
        if title and (uses_titles or any(line.is_blank for line in block.above)):
            latest.clear()
        by_label: dict[str, list[int]] = {}
        for row in range(start, start + len(block.rows)):
            by_label.setdefault(labels[row], []).append(row)
        start += len(block.rows)
        for label, rows in by_label.items():
            if label not in latest or _starts_again(x[latest[label].rows], x[rows]):
                latest[label] = Rows([], label, title)
                found.append(latest[label])
            latest[label].rows.extend(rows)
    return found


def seems_several(x: Real) -> bool:
    """Say whether x covers the same range again, or has each of its values twice."""
    steps = np.diff(x)
    direction = np.sign(np.sign(steps).sum()) or 1
    runs = np.split(x, np.flatnonzero(direction * steps < 0) + 1)
    long_runs = [run for run in runs if len(run) > 1]
    return any(map(_starts_again, long_runs, long_runs[1:])) or 2 * len(set(x)) <= len(x)
