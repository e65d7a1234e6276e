"""Charts as pgfplots source with their data inline, to edit and to put in a paper."""

import unicodedata
from collections.abc import Iterator

import numpy as np

from simrepro.analysis.chart import Chart, Curve, Panel, marker_stride

_SPECIAL = {
    **{letter: "\\" + letter for letter in "_%&$#{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "∞": r"$\infty$",
    "²": r"$^2$",
    "−": "$-$",
    "±": r"$\pm$",
    "×": r"$\times$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "–": "--",
    "—": "---",
}
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
for _name in _GREEK.split():
    _case = "SMALL" if _name.islower() else "CAPITAL"
    _letter = unicodedata.lookup(f"GREEK {_case} LETTER {_name.upper().replace('LAMBDA', 'LAMDA')}")
    _SPECIAL[_letter] = f"$\\{_name}$"

_MARKS = {
    "o": "o",
    "s": "square",
    "^": "triangle",
    "D": "diamond",
    "p": "pentagon",
    "x": "x",
    "+": "+",
    "|": "|",
    "*": "star",
    "h": "otimes",
}
_TURNS = {"v": 180, "<": 90, ">": 270}  # triangles

_PREAMBLE = r"""% Compiles as it is. To use it in a paper, load these packages there and copy the
% picture, or load the package standalone and \input this file.
\documentclass[border=2pt]{standalone}
\usepackage[T1]{fontenc}
\IfFileExists{lmodern.sty}{\usepackage{lmodern}}{}
\usepackage{pgfplots}
\usepgfplotslibrary{groupplots}
\pgfplotsset{compat=1.17}
\begin{document}
% \letter{code}{letter} stands for a letter that pdflatex may have no font for. It prints the letter
% where the document has set it up, or under LuaLaTeX and XeLaTeX, and else its code point.
\providecommand{\letter}[2]{\ifdefined\Umathchar#2\else
  \ifcsname u8:\detokenize{#2}\endcsname#2\else[U+#1]\fi\fi}
\begin{tikzpicture}[font=\footnotesize]"""


def escape(text: str) -> str:
    """Return LaTeX that prints `text` as it is."""

    def one(letter: str) -> str:
        if letter in _SPECIAL or letter.isascii():
            return _SPECIAL.get(letter, letter)
        return rf"\letter{{{ord(letter):04X}}}{{{letter}}}"

    return "".join(map(one, text))


def _colour(curve: Curve) -> str:
    return f"colour{curve.style.colour}"


def _look(curve: Curve) -> str:
    style = curve.style
    mark = _MARKS.get(style.marker, "triangle")
    if style.filled and style.marker not in "x+|*":
        mark = "*" if mark == "o" else f"{mark}*"
    words = ("on", "off") * len(style.dashes)
    dashes = " ".join(f"{word} {size}pt" for word, size in zip(words, style.dashes, strict=False))
    line = (f"dash pattern={dashes}" if dashes else "solid") if curve.joined else "only marks"
    turn = f", rotate={_TURNS[style.marker]}" if style.marker in _TURNS else ""
    return (
        f"{_colour(curve)}, semithick, {line}, mark={mark}, mark size={style.size / 2:g}pt, "
        f"mark options={{solid{turn}}}"
    )


def _plots(curve: Curve, panel: Panel) -> Iterator[str]:
    def place(x: float, y: float) -> str:
        return f"({y:.6g},{x:.6g})" if panel.sideways else f"({x:.6g},{y:.6g})"

    yield f"% {escape(curve.label)}"
    known = curve.low > 0 if panel.log_y else np.isfinite(curve.low)
    lows = list(map(place, curve.x[known], curve.low[known]))
    highs = list(map(place, curve.x[known], curve.high[known]))
    if curve.joined and lows:
        band = " ".join([*lows, *reversed(highs)])
        shade = f"draw=none, fill={_colour(curve)}, fill opacity=0.18"
        yield rf"\addplot[{shade}] coordinates {{{band}}};"
    else:
        for low, high in zip(lows, highs, strict=True):
            yield rf"\addplot[{_colour(curve)}] coordinates {{{low} {high}}};"
    columns = "x=y, y=x" if panel.sideways else "x=x, y=y"
    yield rf"\addplot[{_look(curve)}, mark repeat={marker_stride(curve)}]"
    yield rf"table[{columns}, row sep=\\] {{"
    yield r"  x y low high \\"
    for row in zip(curve.x, curve.y, curve.low, curve.high, strict=True):
        yield "  " + " ".join(f"{value:.6g}" for value in row) + r" \\"
    yield "};"


def _axis_options(panel: Panel, chart: Chart, y_label: str) -> Iterator[str]:
    x, y = "yx" if panel.sideways else "xy"
    yield f"title={{{escape(panel.title)}}}"
    yield f"{x}label={{{escape(panel.x_label)}}}, {y}label={{{escape(y_label)}}}"
    if panel.log_x:
        yield f"{x}mode=log"
    if panel.log_y:
        yield f"{y}mode=log"
    elif panel.from_zero:
        twins = [c for p in chart.panels if p.y_label == panel.y_label for c in p.curves]
        top = max((np.fmax(c.y, c.high).max() for c in twins if len(c.y)), default=0)
        yield f"{y}min=0, {y}max={1.05 * top or 1:.3g}"
    if panel.ticks:
        yield f"{x}tick={{{','.join(f'{tick:g}' for tick in panel.ticks)}}}"
        labels = ",".join(f"{{{escape(label)}}}" for label in panel.ticks.values())
        yield f"{x}ticklabels={{{labels}}}"
    if panel.sideways:
        yield f"y dir=reverse, ymin=-0.5, ymax={len(panel.ticks) - 0.5}"


def _lines(chart: Chart) -> Iterator[str]:
    yield _PREAMBLE
    for colour in dict.fromkeys(c.style.colour for panel in chart.panels for c in panel.curves):
        yield rf"\definecolor{{colour{colour}}}{{HTML}}{{{colour}}}"
    first = chart.panels[0]
    apart = 1.1 if len({panel.y_label for panel in chart.panels}) == 1 else 1.7
    width = 4.8 if first.sideways else 7.4 if chart.columns == 1 else (7.4 - apart) / 2
    height = 0.6 * len(first.ticks) if first.sideways else 4.2
    yield (
        rf"\begin{{groupplot}}[group style={{group size={chart.columns} by {chart.rows}, "
        f"horizontal sep={apart}cm, vertical sep=1.7cm}},\n"
        f"  scale only axis, width={width:g}cm, height={height:.1f}cm, grid=major, "
        "grid style={black!12},\n"
        r"  tick label style={font=\scriptsize}, title style={yshift=-1ex}]"
    )
    for i, panel in enumerate(chart.panels):
        options = _axis_options(panel, chart, "" if chart.repeats_y_label(i) else panel.y_label)
        yield "\\nextgroupplot[\n  " + ",\n  ".join(options) + "]"
        for curve in panel.curves:
            yield from _plots(curve, panel) if len(curve.x) else ()
    yield r"\end{groupplot}"
    if chart.title:
        yield rf"\node[above] at (current bounding box.north) {{{escape(chart.title)}}};"
    yield from _legend(chart)
    yield "\\end{tikzpicture}\n\\end{document}\n"


def _legend(chart: Chart) -> Iterator[str]:
    if not chart.legend:
        return
    yield r"\coordinate (legend) at (current bounding box.south);"
    yield (
        r"\begin{axis}[hide axis, at={(legend)}, anchor=north, scale only axis, width=1mm, "
        "height=1mm,\n  xmin=0, xmax=1, ymin=0, ymax=1, legend columns=2, legend cell align=left,\n"
        r"  legend style={at={(0.5,1)}, anchor=north, draw=none, font=\scriptsize}]"
    )
    for curve in chart.legend:
        yield rf"\addlegendimage{{{_look(curve)}}}"
        yield rf"\addlegendentry{{{{}}{escape(curve.label)}}}"
    yield r"\end{axis}"


def source(chart: Chart) -> str:
    return "\n".join(_lines(chart))
