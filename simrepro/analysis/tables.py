"""Tables of a run: as text for the terminal, and as Markdown and LaTeX for documents."""

import re
from collections.abc import Callable
from operator import contains
from typing import Any, NamedTuple

from simrepro.analysis.additions import NOTE, beside
from simrepro.analysis.labels import Labels
from simrepro.analysis.summary import Row
from simrepro.config.keys import Config
from simrepro.config.points import expand, varied_keys
from simrepro.typesetting import latex
from simrepro.values.parameters import Value
from simrepro.values.readers import show

MOST_ROWS = 24  # in the terminal, after a run
TEX_ROWS = 50  # in one tabular


class Table(NamedTuple):
    header: list[str]
    rows: list[list[str]]
    text_columns: int  # the first ones, which are set flush left
    notes: tuple[str, ...] = ()


def _rate(value: float, scale: float) -> str:
    """Two decimals, or two digits where `scale` would vanish in them."""
    return "-" if value != value else format(value, "z.2f" if not 0 < scale < 0.1 else "z#.2g")


def _gain(percent: float) -> str:
    if percent != percent:
        return "-"
    return f"{percent:+z.1f}" if percent < 1000 else f"×{1 + percent / 100:.3g}"


def _interval(low: str, high: str) -> str:
    return "-" if low == "-" else f"[{low}, {high}]"


def _cells(row: Row, is_first: bool) -> dict[str, str]:
    asr, least = row["mean_asr_bits"], row["mean_min_rate_bits"]
    gains = [_gain(row[f"{end}gain_percent"]) for end in ("", "low_", "high_")]
    return {
        "trials": str(row["trials"]),
        "bit/s/Hz": _rate(asr, asr),
        "95% interval": _interval(*(_rate(row[f"{end}_asr_bits"], asr) for end in ("low", "high"))),
        "least rate": _rate(least, asr),
        "fairness": _rate(row["mean_fairness"], 1),
        "active users": "-" if not row["trials"] else f"{row['mean_active_users']:.1f}",
        "gain %": "" if is_first else gains[0],
        "its 95% interval": "" if is_first else _interval(*gains[1:]),
    }


def _summary(config: Config, summary: list[Row], without: set[str], for_print: bool) -> Table:
    keys, labels, first = varied_keys(config), Labels(config), config.schemes[0]
    names = {scheme.name: scheme.label if for_print else scheme.name for scheme in config.schemes}
    without = without | ({"gain %", "its 95% interval"} if len(names) == 1 else set())
    measures = [name for name in _cells(summary[0], True) if name not in without]

    def value(key: str, of: Value) -> str:
        return labels.value(key, of) if for_print or key in labels.file_keys else show(of)

    rows = []
    for row in summary:
        cells = _cells(row, row["scheme"] == first.name)
        if row["trials"] < config.trials:
            cells["bit/s/Hz"] += "*"
        rows.append(
            [
                *(value(key, row[key]) for key in keys),
                beside(names[row["scheme"]], [row["added_by_runner"]]),
                *map(cells.__getitem__, measures),
            ]
        )
    header = [*(map(labels.axis, keys) if for_print else keys), "scheme", *measures]
    notes = {
        f"Gains are in mean ASR over {names[first.name]}, on the same trials.": len(names) > 1,
        f"*: from fewer than the {config.trials} trials.": any(
            row["trials"] < config.trials for row in summary
        ),
        NOTE: any(row["added_by_runner"] for row in summary),
    }
    return Table(header, rows, len(keys) + 1, tuple(note for note in notes if notes[note]))


def as_text(table: Table) -> str:
    widths = [max(map(len, column)) for column in zip(table.header, *table.rows, strict=True)]
    lines = (
        "  ".join(
            cell.ljust(width) if i < table.text_columns else cell.rjust(width)
            for i, (cell, width) in enumerate(zip(line, widths, strict=True))
        ).rstrip()
        for line in (table.header, *table.rows)
    )
    return "\n".join([*lines, *table.notes]).rstrip()


def as_markdown(table: Table) -> str:
    def escape(text: str) -> str:
        return re.sub(r"[\\`*_|<>$&~]|\](?=[(\[])", r"\\\g<0>", text)

    rule = ["---" if i < table.text_columns else "---:" for i in range(len(table.header))]
    lines = [map(escape, table.header), rule, *(map(escape, row) for row in table.rows)]
    return "\n".join(
        [
            *(f"| {' | '.join(line)} |" for line in lines),
            *(f"\n{escape(note)}" for note in table.notes),
        ]
    ).rstrip()


_TEX_START = rf"""% Compiles as it is, and can be \input into a document that loads booktabs.
\expandafter\ifx\csname @nodocument\endcsname\relax\def\endofsimreprotable{{}}\else
\documentclass[border=2pt,multi=tabular]{{standalone}}
{latex.FONTS}
\usepackage{{booktabs}}
\def\endofsimreprotable{{\end{{document}}}}\begin{{document}}\fi
{latex.LETTER}"""


def as_tex(table: Table) -> str:
    def line(cells: list[str]) -> str:
        texts = [latex.escape(re.sub(r"(?<![^\[ ])-(?=\d)", "−", cell)) for cell in cells]
        return " & ".join([f"{{{texts[0]}}}", *texts[1:]]) + r" \\"  # \\ would read a leading [

    count = len(table.header)
    lines = [_TEX_START]
    for start in range(0, len(table.rows), TEX_ROWS):
        lines += [
            rf"\begin{{tabular}}{{{('l' * table.text_columns).ljust(count, 'r')}}}",
            *(r"\toprule", line(table.header), r"\midrule"),
            *map(line, table.rows[start : start + TEX_ROWS]),
            r"\bottomrule",
        ]
        for note in table.notes:
            lines.append(rf"\multicolumn{{{count}}}{{l}}{{\footnotesize {latex.escape(note)}}} \\")
        lines.append("\\end{tabular}\n")
    return "\n".join([*lines, r"\endofsimreprotable"])


FORMATS: dict[str, Callable[[Table], str]] = {"text": as_text, "md": as_markdown, "tex": as_tex}


def whole(config: Config, summary: list[Row], kind: str) -> str:
    return FORMATS[kind](_summary(config, summary, set(), for_print=kind != "text"))


def _points_shown(points: list[list[Any]], room: int) -> list[int]:
    """Return all points if they fit, and else those at the first or last value of every key."""
    if len(points) <= room:
        return list(range(len(points)))
    values = [list(dict.fromkeys(column)) for column in zip(*points, strict=True)]
    ends = [(column[0], column[-1]) for column in values]
    return [i for i, point in enumerate(points) if all(map(contains, ends, point))][:room] or [0]


def short(config: Config, summary: list[Row], command: str) -> str:
    """Return the terminal's table. `command` is the one that gives the whole."""
    keys, count = varied_keys(config), len(config.schemes)
    points = [[row[key] for key in keys] for row in summary[::count]]
    shown = _points_shown(points, max(2, MOST_ROWS // count))
    rows = [row for point in shown for row in summary[point * count : (point + 1) * count]]
    # Beside a fair design, the sum rate alone would read as a loss.
    fair = any(
        s.base.fair(s.at(point.values).all_options)
        for s in config.schemes
        if s.base.fair
        for point in expand(config)
    )
    without = {"fairness", "its 95% interval", *(() if fair else ("least rate",))}
    part = (
        f"{len(shown)} of {len(points)} points. All" if len(shown) < len(points) else "More columns"
    )
    return f"{as_text(_summary(config, rows, without, for_print=False))}\n{part}: {command}"


def claims_table(judged: list[Row]) -> str:
    def percent(value: float, pattern: str) -> str:
        return "-" if value != value else format(value, f"z{pattern}")

    rows = [
        [
            row["at"],
            f"{row['scheme']} / {row['over']}",
            percent(row["claimed_percent"], ".2f"),
            percent(row["measured_percent"], ".2f"),
            _interval(percent(row["low_percent"], ".1f"), percent(row["high_percent"], ".1f")),
            str(row["trials"]),
            row["verdict"],
        ]
        for row in judged
    ]
    header = ["at", "gain of / over", "claimed %", "ours %", "95% interval", "trials", "verdict"]
    return as_text(Table(header, rows, 2))
