"""The tables that the terminal shows."""

from collections.abc import Sequence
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


def summary_table(summary: list[dict[str, Any]], keys: list[str], schemes: int) -> str:
    """Show whole points, evenly chosen from the first to the last where there are too many."""
    points, room = len(summary) // schemes, max(2, MOST_ROWS // schemes)
    shown = sorted({round(i * (points - 1) / (room - 1)) for i in range(room)})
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
    rest = f"\n({len(shown)} of {points} points; summary.csv has all)" * (len(shown) < points)
    return _layout(header, rows, len(keys) + 1) + rest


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
