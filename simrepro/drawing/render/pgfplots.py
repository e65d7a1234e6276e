"""Charts as pgfplots source with their data inline, to edit and to put in a paper.

Positions, limits, ticks and line breaks are read off the matplotlib figure, so both show the same.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle, pairwise
from math import ceil
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from simrepro.drawing.chart.parts import BREAK_SHARE, BREAK_SLASHES, Chart, Curve, Panel
from simrepro.drawing.chart.styles import BAND_OPACITY, Style
from simrepro.model.arrays import Real
from simrepro.typesetting import latex

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis as DrawnAxis

    from simrepro.drawing.render.canvas import PaperFigure

_MARKS = {  # by matplotlib's names; the others are triangles
    "o": "o",
    "s": "square",
    "D": "diamond",
    "p": "pentagon",
    "*": "star",
    "h": "otimes",
    "x": "x",
    "+": "+",
    "|": "|",
    "": "none",
}
_TRIANGLE_TURNS = {"v": 180, "<": 90, ">": 270}  # in degrees
_WITHOUT_FILL = ("x", "+", "|", "*", "")
_FULL_SIZED = ("o", "s", "|")  # pgfplots draws the others smaller than matplotlib does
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

_PANEL_STYLE = r"""\pgfplotsset{panel/.style={scale only axis, grid=major, grid style={black!12},
  scaled ticks=false, tick label style={font=\scriptsize, inner sep=2pt},
  major tick length=2.5pt, minor tick length=0pt,
  label style={inner sep=2pt}, title style={yshift=-1.5ex}}}"""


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
        if self.log:
            return (np.log(values) - np.log(self.low)) / (np.log(self.high) - np.log(self.low))
        return (values - self.low) / (self.high - self.low)

    def value(self, share: Any) -> Any:
        """The inverse of `share`."""
        if self.log:
            return self.low * (self.high / self.low) ** share
        return self.low + (self.high - self.low) * share

    def text(self, value: float) -> str:
        return f"{value - self.offset:.7g}"


class _Scales(NamedTuple):
    across: _Scale
    upright: _Scale

    def text(self, x: float, y: float) -> str:
        return f"({self.across.text(x)},{self.upright.text(y)})"


def _crossings(start: Real, end: Real) -> list[Real]:
    """Return where a segment crosses the edges of the reach, in the order of its way."""
    step = end - start
    fractions = [
        (edge - start[i]) / step[i] for edge in (-REACH, REACH) for i in (0, 1) if step[i] != 0
    ]
    return [start + fraction * step for fraction in sorted(fractions) if 0 < fraction < 1]


def _within_reach(points: Real, scales: _Scales) -> Real:
    """Cut a line, (n, 2), where it runs far outside the axes. What is visible stays as it is."""
    x, y = points.T
    shares = np.column_stack([scales.across.share(x), scales.upright.share(y)])
    if (abs(shares) <= REACH).all():
        return points
    path = [shares[0]]
    for start, end in pairwise(shares):
        path += [*_crossings(start, end), end]
    x, y = np.clip(path, -REACH, REACH).T
    return np.column_stack([scales.across.value(x), scales.upright.value(y)])


def _mark(style: Style) -> str:
    name = _MARKS.get(style.marker, "triangle")
    if not style.filled or style.marker in _WITHOUT_FILL:
        return name
    return "*" if name == "o" else f"{name}*"


def _line(style: Style, joined: bool) -> str:
    if not joined:
        return "only marks"
    if not style.dashes:
        return "solid"
    lengths = zip(cycle(("on", "off")), style.dashes)
    return "dash pattern=" + " ".join(f"{word} {length}pt" for word, length in lengths)


def _line_options(style: Style, joined: bool) -> str:
    radius = style.size * (0.5 if style.marker in _FULL_SIZED else 0.65)
    mark_options = "solid, line width=0.6pt"
    if style.marker in _TRIANGLE_TURNS:
        mark_options += f", rotate={_TRIANGLE_TURNS[style.marker]}"
    return (
        f"colour{style.colour}, line width={0.8 * style.width:g}pt, {_line(style, joined)}, "
        f"mark={_mark(style)}, mark size={radius:.2g}pt, mark options={{{mark_options}}}"
    )


def _plots(curve: Curve, panel: Panel, scales: _Scales) -> Iterator[str]:
    """Yield a curve's band or bars, and then its line."""

    def plot(options: str, x: Sequence[float] | Real, y: Sequence[float] | Real) -> str:
        points = np.column_stack([y, x] if panel.sideways else [x, y])
        coordinates = " ".join(scales.text(*point) for point in _within_reach(points, scales))
        return rf"\addplot[{options}] coordinates {{{coordinates}}};"

    yield f"% {latex.of_chart(curve.label)}"
    colour = f"colour{curve.style.colour}"
    with_interval = curve.only(np.isfinite(curve.low))
    x = with_interval.x
    low = with_interval.lower_ends(panel.y.log)
    high = with_interval.high
    if not curve.has_band:
        for at, bottom, top in zip(x, low, high, strict=True):
            yield plot(f"{colour}, semithick", [at, at], [bottom, top])
    elif len(x):
        band = f"draw=none, fill={colour}, fill opacity={BAND_OPACITY}"
        yield plot(band, [*x, *x[::-1]], [*low, *high[::-1]])
    options = _line_options(curve.style, curve.joined)
    yield plot(f"{options}, mark repeat={curve.marker_stride}", curve.x, curve.y)


def _tick_options(axis: DrawnAxis, name: str, scale: _Scale) -> Iterator[str]:
    positions = axis.get_majorticklocs()
    texts = axis.get_majorticklabels()  # none where the panel to the left has them
    shown = [i for i, at in enumerate(positions) if -1e-9 <= scale.share(at) <= 1 + 1e-9]
    ticks = ",".join(scale.text(positions[i]) for i in shown)
    labels = ",".join(f"{{{latex.of_chart(texts[i].get_text())}}}" for i in shown if texts)
    yield f"{name}tick={{{ticks}}}" if shown else rf"{name}tick=\empty"
    yield f"{name}ticklabels={{{labels}}}"
    if texts and texts[0].get_rotation():
        yield f"{name}ticklabel style={{rotate=90}}"


def _axis_options(axis: DrawnAxis, name: str, scale: _Scale) -> Iterator[str]:
    low, high = sorted((scale.low, scale.high))
    if scale.offset:
        yield f"% {scale.offset:.12g} is subtracted from every {name} below, but not in the labels"
    yield f"{name}label={{{latex.of_chart(axis.get_label_text())}}}"
    yield f"{name}min={scale.text(low)}, {name}max={scale.text(high)}"
    if scale.log:
        yield f"{name}mode=log"
    if scale.low > scale.high:  # rows, which run down the page
        yield f"{name} dir=reverse, {name}majorgrids=false"
    yield from _tick_options(axis, name, scale)


def _axis_break(sideways: bool) -> str:
    """Return the option that cuts a log axis between its zero and its other values."""

    def pair(across: str, along: str) -> str:
        return f"({along},{across})" if sideways else f"({across},{along})"

    slashes = [
        " -- ".join("+" + pair(f"{across}pt", f"{along}pt") for across, along in slash)
        for slash in BREAK_SLASHES
    ]
    position = pair("0", str(BREAK_SHARE))
    return rf"extra description/.code={{\draw {position} {' '.join(slashes)};}}"


def _shade(span: tuple[float, float], scales: _Scales) -> str:
    shares = scales.across.share(np.array(span))
    left, right = scales.across.value(shares.clip(0, 1))
    corners = scales.text(left, scales.upright.low), scales.text(right, scales.upright.high)
    return rf"\fill[black, opacity=0.11] {' rectangle '.join(corners)};"


def _panel(axes: Axes, panel: Panel, size: Real) -> Iterator[str]:
    left, bottom, width, height = np.tile(size, 2) * axes.get_position().bounds
    across = _Scale(*axes.get_xlim(), panel.across.log)
    upright = _Scale(*axes.get_ylim(), panel.upright.log)
    scales = _Scales(across, upright)
    options = [
        f"panel, at={{({left:.2f}in,{bottom:.2f}in)}}, width={width:.2f}in, height={height:.2f}in",
        f"title={{{latex.of_chart(axes.get_title())}}}",
        *_axis_options(axes.xaxis, "x", across),
        *_axis_options(axes.yaxis, "y", upright),
    ]
    if panel.y.shows_zero:
        options.append(_axis_break(panel.sideways))
    yield "\\begin{axis}[\n  " + ",\n  ".join(options) + "]"
    for span in panel.shaded:
        yield _shade(span, scales)
    for curve in panel.curves:
        if len(curve.x):
            yield from _plots(curve, panel, scales)
    yield r"\end{axis}"


def _legend(chart: Chart, figure: PaperFigure) -> Iterator[str]:
    """Yield the legend. It is filled column by column, as matplotlib's is."""
    texts = figure.legends[0].get_texts()
    rows = ceil(len(texts) / figure.legend_columns)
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
        yield rf"\addlegendimage{{{_line_options(entry.style, entry.joined)}}}"
        yield rf"\addlegendentry{{{{}}{latex.of_chart(text.get_text())}}}"
    yield r"\end{axis}"


def _lines(chart: Chart, figure: PaperFigure) -> Iterator[str]:
    yield _PREAMBLE
    styles = [curve.style for panel in chart.panels for curve in panel.curves]
    styles += [entry.style for entry in chart.legend]
    for colour in dict.fromkeys(style.colour for style in styles):
        yield rf"\definecolor{{colour{colour}}}{{HTML}}{{{colour}}}"
    yield _PANEL_STYLE
    for axes, panel in zip(figure.axes, chart.panels, strict=True):
        yield from _panel(axes, panel, figure.get_size_inches())
    if chart.title:
        title = latex.of_chart(figure.get_suptitle())
        yield rf"\node[above] at (current bounding box.north) {{{title}}};"
    if chart.legend:
        yield from _legend(chart, figure)
    yield "\\end{tikzpicture}%\n\\end{document}\n"


def source(chart: Chart, figure: PaperFigure) -> str:
    """Return a standalone LaTeX document that draws the chart as `figure` shows it."""
    return "\n".join(_lines(chart, figure))
