"""Charts as pgfplots source with their data inline, to edit and to put in a paper.

Places, limits, ticks and line breaks are read off the matplotlib figure, so both show the same.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from simrepro.drawing.chart import BREAK_SHARE, BREAK_SLASHES, Chart, Curve, Panel
from simrepro.drawing.styles import Style
from simrepro.model.arrays import Real
from simrepro.typesetting import latex

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from simrepro.drawing.canvas import PaperFigure

_MARKS = {
    **{"o": "o", "s": "square", "D": "diamond", "p": "pentagon", "*": "star", "h": "otimes"},
    **{"x": "x", "+": "+", "|": "|", "": "none"},
}
_TURNS = {"v": 180, "<": 90, ">": 270}  # triangles
REACH = 3  # how many times its span a curve is followed beyond an axis; TeX's lengths end soon

_PREAMBLE = rf"""% Compiles as it is. To use it in a paper, load these packages there and copy the
% picture, or load the package standalone and \input this file.
\documentclass[border=2pt]{{standalone}}
{latex.FONTS}
\usepackage{{amsmath,amssymb,pgfplots}}
\begin{{document}}%
{latex.LETTER}
\begin{{tikzpicture}}[font=\footnotesize]
\pgfplotsset{{compat=1.17}}"""


@dataclass(frozen=True)
class _Scale:
    """An axis's limits, and how its values are written."""

    low: float
    high: float
    log: bool

    @property
    def offset(self) -> float:
        """What is taken off every value, where the range is too narrow for TeX's few digits."""
        is_narrow = not self.log and abs(self.high - self.low) < 0.01 * abs(self.high)
        return float(f"{self.low:.12g}") if is_narrow else 0.0

    def share(self, values: Any) -> Any:
        """Return where the values lie, from 0 at the lower limit to 1 at the upper."""
        low, high, at = (np.log(v) if self.log else v for v in (self.low, self.high, values))
        return (at - low) / (high - low)

    def value(self, share: Any) -> Any:
        if self.log:
            return self.low * (self.high / self.low) ** share
        return self.low + (self.high - self.low) * share

    def text(self, value: float) -> str:
        return f"{value - self.offset:.7g}"


def _within_reach(points: Real, scales: tuple[_Scale, _Scale]) -> Real:
    """Cut a line, (n, 2), where it runs far outside the axes. What is visible stays as it is."""
    shares = np.column_stack([s.share(column) for s, column in zip(scales, points.T, strict=True)])
    if (abs(shares) <= REACH).all():
        return points
    path = [shares[0]]
    for a, b in pairwise(shares):
        cuts = [
            (edge - a[i]) / (b[i] - a[i])
            for edge in (-REACH, REACH)
            for i in (0, 1)
            if a[i] != b[i]
        ]
        path += [a + cut * (b - a) for cut in sorted(cuts) if 0 < cut < 1] + [b]
    cut = np.clip(path, -REACH, REACH)
    return np.column_stack([s.value(column) for s, column in zip(scales, cut.T, strict=True)])


def _look(style: Style, joined: bool) -> str:
    mark = _MARKS.get(style.marker, "triangle")
    if style.filled and style.marker not in ("x", "+", "|", "*", ""):
        mark = "*" if mark == "o" else f"{mark}*"
    words = ("on", "off") * len(style.dashes)
    dashes = " ".join(f"{word} {size}pt" for word, size in zip(words, style.dashes, strict=False))
    line = (f"dash pattern={dashes}" if dashes else "solid") if joined else "only marks"
    radius = style.size * (0.5 if mark in ("o", "*", "square", "square*", "|") else 0.65)
    turn = f", rotate={_TURNS[style.marker]}" if style.marker in _TURNS else ""
    return (
        f"colour{style.colour}, line width={0.8 * style.width:g}pt, {line}, mark={mark}, "
        f"mark size={radius:.2g}pt, mark options={{solid, line width=0.6pt{turn}}}"
    )


def _plots(curve: Curve, panel: Panel, scales: tuple[_Scale, _Scale]) -> Iterator[str]:
    def plot(look: str, x: Iterable[float], y: Iterable[float]) -> str:
        points = _within_reach(
            np.column_stack([[*y], [*x]] if panel.sideways else [[*x], [*y]]), scales
        )
        places = (f"({scales[0].text(a)},{scales[1].text(b)})" for a, b in points)
        return rf"\addplot[{look}] coordinates {{{' '.join(places)}}};"

    yield f"% {latex.of_chart(curve.label)}"
    colour, known = f"colour{curve.style.colour}", np.isfinite(curve.low)
    x, low, high = curve.x[known], curve.lower_ends(panel.y.log)[known], curve.high[known]
    if curve.joined and known.any():
        shade = f"draw=none, fill={colour}, fill opacity=0.18"
        yield plot(shade, [*x, *x[::-1]], [*low, *high[::-1]])
    else:
        for at, *ends in zip(x, low, high, strict=True):
            yield plot(f"{colour}, semithick", [at, at], ends)
    look = f"{_look(curve.style, curve.joined)}, mark repeat={curve.marker_stride}"
    yield plot(look, curve.x, curve.y)


def _axis_options(axes: Axes, name: str, scale: _Scale) -> Iterator[str]:
    axis, (low, high) = getattr(axes, f"{name}axis"), sorted((scale.low, scale.high))
    if scale.offset:
        yield f"% {scale.offset:.12g} is taken off every {name} below; the tick labels are whole"
    yield f"{name}label={{{latex.of_chart(axis.get_label_text())}}}"
    yield f"{name}min={scale.text(low)}, {name}max={scale.text(high)}"
    if scale.log:
        yield f"{name}mode=log"
    if scale.low > scale.high:
        yield f"{name} dir=reverse, {name}majorgrids=false"
    places, texts = axis.get_majorticklocs(), axis.get_majorticklabels()
    shown = [i for i, at in enumerate(places) if -1e-9 <= scale.share(at) <= 1 + 1e-9]
    labels = ",".join(f"{{{latex.of_chart(texts[i].get_text())}}}" for i in shown if texts)
    yield f"{name}tick=" + (
        f"{{{','.join(scale.text(places[i]) for i in shown)}}}" if shown else r"\empty"
    )
    yield f"{name}ticklabels={{{labels}}}"
    if texts and texts[0].get_rotation():
        yield f"{name}ticklabel style={{rotate=90}}"


def _axis_break(sideways: bool) -> str:
    """Return the option that cuts a log axis between its zero and its other values."""

    def pair(across: str, along: str) -> str:
        return f"({along},{across})" if sideways else f"({across},{along})"

    slashes = [
        " -- ".join("+" + pair(f"{across}pt", f"{along}pt") for across, along in slash)
        for slash in BREAK_SLASHES
    ]
    place = pair("0", str(BREAK_SHARE))
    return rf"extra description/.code={{\draw {place} {' '.join(slashes)};}}"


def _panel(axes: Axes, panel: Panel, size: Real) -> Iterator[str]:
    left, bottom, width, height = np.tile(size, 2) * axes.get_position().bounds
    scales = _Scale(*axes.get_xlim(), panel.across.log), _Scale(*axes.get_ylim(), panel.upright.log)
    options = [
        f"panel, at={{({left:.2f}in,{bottom:.2f}in)}}, width={width:.2f}in, height={height:.2f}in",
        f"title={{{latex.of_chart(axes.get_title())}}}",
        *_axis_options(axes, "x", scales[0]),
        *_axis_options(axes, "y", scales[1]),
    ]
    if panel.y.shows_zero:
        options.append(_axis_break(panel.sideways))
    yield "\\begin{axis}[\n  " + ",\n  ".join(options) + "]"
    for span in panel.shaded:
        ends = scales[0].value(scales[0].share(np.array(span)).clip(0, 1))
        heights = scales[1].low, scales[1].high
        corners = (
            f"({scales[0].text(x)},{scales[1].text(y)})" for x, y in zip(ends, heights, strict=True)
        )
        yield rf"\fill[black, opacity=0.11] {' rectangle '.join(corners)};"
    for curve in panel.curves:
        yield from _plots(curve, panel, scales) if len(curve.x) else ()
    yield r"\end{axis}"


def _legend(chart: Chart, figure: PaperFigure) -> Iterator[str]:
    """matplotlib fills a legend by columns, and so does this one."""
    texts = figure.legends[0].get_texts()
    rows = -(-len(texts) // figure.legend_columns)
    arrangement = f"transpose legend, legend columns={rows}" if rows > 1 else "legend columns=-1"
    yield r"\coordinate (legend) at (current bounding box.south);"
    yield (
        r"\begin{axis}[hide axis, at={(legend)}, anchor=north, scale only axis, width=1mm, "
        "height=1mm,\n  xmin=0, xmax=1, ymin=0, ymax=1, legend cell align=left, "
        f"{arrangement},\n"
        r"  legend style={at={(0.5,1)}, anchor=north, draw=none, font=\scriptsize, row sep=-1pt,"
        "\n    inner xsep=0pt, /tikz/every even column/.append style={column sep=4pt}}]"
    )
    for entry, text in zip(chart.legend, texts, strict=True):
        yield rf"\addlegendimage{{{_look(entry.style, entry.joined)}}}"
        yield rf"\addlegendentry{{{{}}{latex.of_chart(text.get_text())}}}"
    yield r"\end{axis}"


def _lines(chart: Chart, figure: PaperFigure) -> Iterator[str]:
    yield _PREAMBLE
    drawn = [curve.style for panel in chart.panels for curve in panel.curves]
    for colour in dict.fromkeys(s.colour for s in (*drawn, *(e.style for e in chart.legend))):
        yield rf"\definecolor{{colour{colour}}}{{HTML}}{{{colour}}}"
    yield (
        r"\pgfplotsset{panel/.style={scale only axis, grid=major, grid style={black!12},"
        "\n  scaled ticks=false, tick label style={font=\\scriptsize, inner sep=2pt},"
        "\n  major tick length=2.5pt, minor tick length=0pt,"
        "\n  label style={inner sep=2pt}, title style={yshift=-1.5ex}}}"
    )
    for axes, panel in zip(figure.axes, chart.panels, strict=True):
        yield from _panel(axes, panel, figure.get_size_inches())
    if chart.title:
        title = latex.of_chart(figure.get_suptitle())
        yield rf"\node[above] at (current bounding box.north) {{{title}}};"
    yield from _legend(chart, figure) if chart.legend else ()
    yield "\\end{tikzpicture}%\n\\end{document}\n"


def source(chart: Chart, figure: PaperFigure) -> str:
    return "\n".join(_lines(chart, figure))
