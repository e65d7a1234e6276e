"""A table as text for the terminal, and as Markdown and LaTeX for documents."""

import re
import textwrap
from collections.abc import Callable
from typing import NamedTuple

from simrepro.typesetting import latex

TEX_ROWS = 50  # in one tabular
COLUMN_POINTS = 252  # IEEEtran's
LETTER_POINTS, GAP_POINTS = 3.7, 8  # a mean letter of 8 pt Times, and the room between two cells


class Table(NamedTuple):
    header: list[str]
    rows: list[list[str]]
    text_columns: int  # the first ones, which are set flush left
    notes: tuple[str, ...] = ()
    title: str = ""  # of the other columns


def as_text(table: Table) -> str:
    widths = [max(map(len, column)) for column in zip(table.header, *table.rows, strict=True)]
    lines = (
        "  ".join(
            cell.ljust(width) if i < table.text_columns else cell.rjust(width)
            for i, (cell, width) in enumerate(zip(line, widths, strict=True))
        ).rstrip()
        for line in (table.header, *table.rows)
    )
    return "\n".join([table.title, *lines, *table.notes]).strip("\n")


def as_markdown(table: Table) -> str:
    def escape(text: str) -> str:
        return re.sub(r"[\\`*_|<>$&~]|\](?=[(\[])", r"\\\g<0>", text)

    rule = ["---" if i < table.text_columns else "---:" for i in range(len(table.header))]
    lines = [map(escape, table.header), rule, *(map(escape, row) for row in table.rows)]
    return "\n".join(
        [
            *(f"| {' | '.join(line)} |" for line in lines),
            *(f"\n{escape(note)}" for note in (table.title, *table.notes) if note),
        ]
    ).rstrip()


_TEX_START = rf"""% Compiles as it is, and can be \input into a document that loads booktabs.
\expandafter\ifx\csname @nodocument\endcsname\relax\def\endofsimreprotable{{}}\else
\documentclass[border=2pt,multi=tabular]{{standalone}}
{latex.FONTS}
\usepackage{{booktabs}}
\def\endofsimreprotable{{\end{{document}}}}\begin{{document}}\fi
{latex.LETTER}"""


def _broken_header(table: Table) -> tuple[list[list[str]], list[int]]:
    """Return each heading in lines as long as its cells, and each column's width in letters."""
    cells = [max(map(len, column)) for column in zip(*table.rows, strict=True)]
    header = []
    for text, width in zip(table.header, cells, strict=True):
        wrapper = textwrap.TextWrapper(
            max(8, width + 1), break_long_words=False, break_on_hyphens=False
        )
        parts = re.split("(?<=,) ", text) if len(text) > wrapper.width else [text]
        header.append([line for part in parts for line in wrapper.wrap(part)])
    return header, [max([w, *map(len, lines)]) for w, lines in zip(cells, header, strict=True)]


def tex_points(table: Table) -> float:
    """Estimate the width of `as_tex`."""
    return sum(LETTER_POINTS * width + GAP_POINTS for width in _broken_header(table)[1])


def as_tex(table: Table) -> str:
    def cell(text: str) -> str:
        return latex.escape(re.sub(r"(?<![^\[ ])-(?=\d)", "−", text))

    def line(texts: list[str]) -> str:
        return " & ".join([f"{{{texts[0]}}}", *texts[1:]]) + r" \\"  # \\ would read a leading [

    count, first = len(table.header), table.text_columns
    sides = ("l" * first).ljust(count, "r")
    headings = _broken_header(table)[0]
    stacks = (r"\\".join(rf"\strut {cell(text)}" for text in lines) for lines in headings)
    head = [line([rf"\shortstack[{s}]{{{stack}}}" for s, stack in zip(sides, stacks, strict=True)])]
    if table.title:
        title = rf"\multicolumn{{{count - first}}}{{c}}{{{cell(table.title)}}} \\"
        head[:0] = ["& " * first + title, rf"\cmidrule(l){{{first + 1}-{count}}}"]
    letters = max(30, int(tex_points(table) / LETTER_POINTS))
    notes = [part for note in table.notes for part in textwrap.wrap(note, letters)]
    lines = [_TEX_START, r"\begingroup\footnotesize\setlength{\tabcolsep}{4pt}%"]
    for start in range(0, len(table.rows), TEX_ROWS):
        lines += [rf"\begin{{tabular}}{{{sides}}}", r"\toprule", *head, r"\midrule"]
        lines += [line(list(map(cell, row))) for row in table.rows[start : start + TEX_ROWS]]
        lines += [
            r"\bottomrule\addlinespace[2pt]",
            *(rf"\multicolumn{{{count}}}{{l}}{{{cell(n)}}} \\" for n in notes),
        ]
        lines.append("\\end{tabular}\n")
    return "\n".join([*lines, r"\endgroup\endofsimreprotable"])


FORMATS: dict[str, Callable[[Table], str]] = {"text": as_text, "md": as_markdown, "tex": as_tex}
