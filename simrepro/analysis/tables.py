"""The tables that the terminal shows."""

from collections.abc import Sequence
from operator import contains
from typing import Any

from simrepro.config.points import show

MOST_ROWS = 24


def _number(value: float, pattern: str) -> str:
    return "-" if value != value else format(value, pattern)


def _interval(low: float, high: float, pattern: str) -> str:
    return "-" if low != low else f"[{low:{pattern}}, {high:{pattern}}]"


def _layout(header: Sequence[str], rows: list[list[str]], text_columns: int) -> str:
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if i < text_columns else cell.rjust(width)
            for i, (cell, width) in enumerate(zip(line, widths, strict=True))
        )
        for line in (header, *rows)
    )


def _points_shown(points: list[list[Any]], room: int) -> list[int]:
    """Return all points if they fit, and else those at the first or last value of every key."""
    if len(points) <= room:
        return list(range(len(points)))
    values = [list(dict.fromkeys(column)) for column in zip(*points, strict=True)]
    ends = [(column[0], column[-1]) for column in values]
    return [i for i, point in enumerate(points) if all(map(contains, ends, point))][:room]


def summary_table(summary: list[dict[str, Any]], keys: list[str], schemes: int) -> str:
    points = [[row[key] for key in keys] for row in summary[::schemes]]
    shown = _points_shown(points, max(2, MOST_ROWS // schemes))
    rows = [
        [
            *(show(row[key]) for key in keys),
            row["scheme"],
            str(row["trials"]),
            _number(row["mean_asr_bits"], ".2f"),
            _interval(row["low_asr_bits"], row["high_asr_bits"], ".2f"),
            _number(row["mean_active_users"], ".1f"),
            _number(row["gain_percent"], "+.1f") if i else "",
        ]
        for point in shown
        for i, row in enumerate(summary[point * schemes : (point + 1) * schemes])
    ]
    header = [*keys, "scheme", "trials", "bit/s/Hz", "95% interval", "active users", "vs first %"]
    rest = f"\n({len(shown)} of {len(points)} points; summary.csv has all)"
    return _layout(header, rows, len(keys) + 1) + (rest if len(shown) < len(points) else "")


def claims_table(judged: list[dict[str, Any]]) -> str:
    rows = [
        [
            row["at"],
            f"{row['scheme']} / {row['over']}",
            f"{row['claimed_percent']:.2f}",
            _number(row["measured_percent"], ".2f"),
            _interval(row["low_percent"], row["high_percent"], ".1f"),
            str(row["trials"]),
            row["verdict"],
        ]
        for row in judged
    ]
    header = ["at", "gain of / over", "claimed %", "ours %", "95% interval", "trials", "verdict"]
    return _layout(header, rows, 2)
