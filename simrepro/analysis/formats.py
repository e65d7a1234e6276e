"""A table as text for the terminal, and as Markdown and LaTeX for documents."""

import re
import textwrap
from collections.abc import Callable
from typing import NamedTuple

from simrepro.typesetting import latex

TEX_ROWS = 50  # in one tabular, which cannot break across pages
COLUMN_POINTS = 252  # the width of a column in IEEEtran
LETTER_POINTS = 3.7  # the width of a mean letter of 8 pt Times
GAP_POINTS = 8  # the room between two cells
_NARROWEST_HEADING = 8  # letters; below this, a heading would get a line for each word
_WIDEST_HEADING = 24
_SAFE_SHARE = 0.9  # of a column: the estimate of a table's width can be too small
_NARROWEST_NOTE = 30  # letters

_MARKDOWN_SPECIAL = re.compile(
    r"""
      [\\`*_|<>$&~]   # the signs of markup
    | \] (?= [(\[] )  # a ] that would end the text of a link
    """,
    re.VERBOSE,
)
_MINUS_SIGN = re.compile(
    r"""
    (?<! [^\[ ] )  # at the start, or after a bracket or a space,
    - (?= \d )     # a hyphen before a digit
    """,
    re.VERBOSE,
)
_SPACE_AFTER_COMMA = re.compile("(?<=,) ")
_NO_BREAK_SPACE = "\xa0"


class Table(NamedTuple):
    header: list[str]
    rows: list[list[str]]
    text_columns: int  # the first ones, which are set flush left
    notes: tuple[str, ...] = ()
    title: str = ""  # of the other columns


def as_text(table: Table) -> str:
    widths = [max(map(len, column)) for column in zip(table.header, *table.rows, strict=True)]

    def line(cells: list[str]) -> str:
        padded = [
            cell.ljust(width) if i < table.text_columns else cell.rjust(width)
            for i, (cell, width) in enumerate(zip(cells, widths, strict=True))
        ]
        return "  ".join(padded).rstrip()

    lines = [table.title, line(table.header), *map(line, table.rows), *table.notes]
    return "\n".join(lines).strip("\n")


def as_markdown(table: Table) -> str:
    def escape(text: str) -> str:
        return _MARKDOWN_SPECIAL.sub(lambda sign: "\\" + sign[0], text)

    def line(cells: list[str]) -> str:
        return f"| {' | '.join(map(escape, cells))} |"

    rule = ["---" if i < table.text_columns else "---:" for i in range(len(table.header))]
    lines = [line(table.header), line(rule), *map(line, table.rows)]
    for note in (table.title, *table.notes):
        if note:
            lines += ["", escape(note)]
    return "\n".join(lines).rstrip()


_TEX_START = rf"""% Compiles as it is, and can be \input into a document that loads booktabs.
\expandafter\ifx\csname @nodocument\endcsname\relax\def\endofsimreprotable{{}}\else
\documentclass[border=2pt,multi=tabular]{{standalone}}
{latex.FONTS}
\usepackage{{booktabs}}
\def\endofsimreprotable{{\end{{document}}}}\begin{{document}}\fi
{latex.LETTER}"""


def _heading_lines(heading: str, width: int) -> list[str]:
    """Break a heading into lines of at most `width` letters, first at its commas."""
    wrapper = textwrap.TextWrapper(width, break_long_words=False, break_on_hyphens=False)
    heading = heading.replace("(+ ", f"(+{_NO_BREAK_SPACE}")  # "(+ search)" stays on one line
    parts = _SPACE_AFTER_COMMA.split(heading) if len(heading) > width else [heading]
    return [line.replace(_NO_BREAK_SPACE, " ") for part in parts for line in wrapper.wrap(part)]


def _cell_widths(table: Table) -> list[int]:
    """Return the letters in the longest cell of each column, without the header."""
    return [max(map(len, column)) for column in zip(*table.rows, strict=True)]


def _points(table: Table, headings: list[list[str]]) -> float:
    """Estimate the width of a LaTeX table with these lines in its headings, in points."""
    columns = zip(headings, _cell_widths(table), strict=True)
    letters = [max([width, *map(len, lines)]) for lines, width in columns]
    return sum(LETTER_POINTS * count + GAP_POINTS for count in letters)


def _headings(table: Table) -> list[list[str]]:
    """Return the lines of each heading, broken only as far as an IEEE column needs."""
    columns = list(zip(table.header, _cell_widths(table), strict=True))
    for letters in range(_WIDEST_HEADING, _NARROWEST_HEADING - 1, -1):
        headings = [_heading_lines(text, max(letters, width + 1)) for text, width in columns]
        if _points(table, headings) <= _SAFE_SHARE * COLUMN_POINTS:
            break
    return headings


def tex_points(table: Table) -> float:
    """Estimate the width of `as_tex`, in points."""
    return _points(table, _headings(table))


def _tex_cell(text: str) -> str:
    return latex.escape(_MINUS_SIGN.sub("−", text))


def _tex_row(cells: list[str]) -> str:
    first = f"{{{cells[0]}}}"  # in braces, or the \\ above would read a leading [
    return " & ".join([first, *cells[1:]]) + r" \\"


def _tex_head(table: Table, alignments: str) -> list[str]:
    """Return the lines of the header, below the title if there is one."""
    headings = []
    for lines, side in zip(_headings(table), alignments, strict=True):
        stacked = r"\\".join(rf"\strut {_tex_cell(line)}" for line in lines)
        headings.append(rf"\shortstack[{side}]{{{stacked}}}")
    if not table.title:
        return [_tex_row(headings)]
    columns = len(table.header)
    skipped = table.text_columns
    title = rf"\multicolumn{{{columns - skipped}}}{{c}}{{{_tex_cell(table.title)}}} \\"
    rule = rf"\cmidrule(l){{{skipped + 1}-{columns}}}"
    return ["& " * skipped + title, rule, _tex_row(headings)]


def _tex_notes(table: Table) -> list[str]:
    """Return the notes as rows that span the table, and are no wider than it."""
    letters = max(_NARROWEST_NOTE, int(tex_points(table) / LETTER_POINTS))
    return [
        rf"\multicolumn{{{len(table.header)}}}{{l}}{{{_tex_cell(line)}}} \\"
        for note in table.notes
        for line in textwrap.wrap(note, letters)
    ]


def as_tex(table: Table) -> str:
    alignments = ("l" * table.text_columns).ljust(len(table.header), "r")
    head = _tex_head(table, alignments)
    notes = _tex_notes(table)
    lines = [_TEX_START, r"\begingroup\footnotesize\setlength{\tabcolsep}{4pt}%"]
    for start in range(0, len(table.rows), TEX_ROWS):
        lines += [rf"\begin{{tabular}}{{{alignments}}}", r"\toprule", *head, r"\midrule"]
        for row in table.rows[start : start + TEX_ROWS]:
            lines.append(_tex_row([_tex_cell(text) for text in row]))
        lines += [r"\bottomrule\addlinespace[2pt]", *notes, "\\end{tabular}\n"]
    lines.append(r"\endgroup\endofsimreprotable")
    return "\n".join(lines)


FORMATS: dict[str, Callable[[Table], str]] = {"text": as_text, "md": as_markdown, "tex": as_tex}
