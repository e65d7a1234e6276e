"""Charts as PDF, PNG and SVG, with matplotlib: one IEEE column wide, fonts embedded, no LaTeX."""

import logging
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import IO, Any

import matplotlib
import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from simrepro.analysis.chart import Chart, Curve, Panel, marker_stride

COLUMN_INCHES = 3.5
_FONTS = ["STIXGeneral", "DejaVu Sans"]  # both ship with matplotlib; the first matches Times

_SETTINGS: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 8,
    "figure.titlesize": 8,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "legend.fontsize": 7,
    "mathtext.fontset": "stix",
    "axes.linewidth": 0.6,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "0.88",
    "grid.linewidth": 0.4,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "lines.scale_dashes": False,
    "pdf.fonttype": 42,  # TrueType: IEEE rejects Type 3
    "svg.hashsalt": "simrepro",
    "savefig.dpi": 300,
}
# Without dates, the same data gives the same file.
_METADATA: dict[str, Any] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {}}
_LITERAL: dict[str, Any] = {"parse_math": False}  # $ in a user's label is a dollar sign


def _texts(chart: Chart) -> Iterator[str]:
    yield chart.title
    for panel in chart.panels:
        yield from (panel.title, panel.x_label, panel.y_label, *panel.ticks.values())
        yield from (curve.label for curve in panel.curves)


def _fonts_for(texts: Iterable[str]) -> tuple[list[str], str]:
    """Return font families that cover the texts, and the letters that no installed font has."""
    missing, families = set("".join(texts)), list(_FONTS)
    installed = sorted(
        (font for font in font_manager.fontManager.ttflist if "Last Resort" not in font.name),
        key=lambda font: (font.name not in _FONTS, font.name),
    )
    for font in installed:
        if not missing:
            break
        if font.style == "normal" and font.weight in (400, "normal"):
            try:
                face = FT2Font(font.fname)
            except (OSError, RuntimeError):  # matplotlib's list can outlive a font
                continue
            if covered := {letter for letter in missing if face.get_char_index(ord(letter))}:
                missing -= covered
                families += [font.name] * (font.name not in families)
    return families, "".join(sorted(missing))


def _look(curve: Curve) -> dict[str, Any]:
    style = curve.style
    dashed = (0, style.dashes) if style.dashes else "-"
    return {
        "color": f"#{style.colour}",
        "linestyle": dashed if curve.joined else "none",
        "linewidth": 1.0,
        "marker": style.marker,
        "markersize": style.size,
        "markeredgewidth": 0.7,
        "markerfacecolor": f"#{style.colour}" if style.filled else "none",
    }


def _draw_panel(axes: Axes, panel: Panel) -> None:
    for curve in panel.curves:
        colour = f"#{curve.style.colour}"
        if curve.joined:
            axes.fill_between(curve.x, curve.low, curve.high, color=colour, alpha=0.18, linewidth=0)
        else:
            bars = axes.hlines if panel.sideways else axes.vlines
            bars(curve.x, curve.low, curve.high, color=colour, linewidth=0.8)
        data = (curve.y, curve.x) if panel.sideways else (curve.x, curve.y)
        axes.plot(*data, markevery=marker_stride(curve), clip_on=False, **_look(curve))
    x_axis, y_axis = (axes.yaxis, axes.xaxis) if panel.sideways else (axes.xaxis, axes.yaxis)
    x, y = "yx" if panel.sideways else "xy"
    has_data = any((curve.y > 0).any() for curve in panel.curves)
    if panel.log_x and has_data:
        axes.set(xscale="log")
        x_axis.set_major_locator(LogLocator(numticks=7))
        x_axis.set_minor_locator(NullLocator())
    elif panel.ticks:
        x_axis.set_ticks(list(panel.ticks), list(panel.ticks.values()), **_LITERAL)
    elif all(np.all(curve.x % 1 == 0) for curve in panel.curves):
        x_axis.set_major_locator(MaxNLocator("auto", integer=True))
    if panel.log_y and has_data:
        axes.set(**{f"{y}scale": "log"})
        if not panel.from_zero:  # percentages, which read better written out
            y_axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            y_axis.set_major_formatter("{x:g}")
            y_axis.set_minor_locator(NullLocator())
    elif panel.from_zero:
        axes.update_datalim([(0, 0)], updatex=y == "x", updatey=y == "y")
    if panel.sideways:
        axes.set(**{f"{x}lim": (len(panel.ticks) - 0.5, -0.5)})
        x_axis.grid(False)
        for row in range(1, len(panel.ticks), 2):
            axes.axhspan(row - 0.5, row + 0.5, color="0.95", linewidth=0, zorder=0)
    elif max(map(len, panel.ticks.values()), default=0) * len(panel.ticks) > 36:
        axes.tick_params(axis="x", labelrotation=45)
    x_axis.set_label_text(panel.x_label, **_LITERAL)
    y_axis.set_label_text(panel.y_label, **_LITERAL)
    axes.set_title(
        panel.title.replace(", ", ",\n") if len(panel.title) > 32 else panel.title, **_LITERAL
    )


def _panel_inches(chart: Chart) -> float:
    panel = chart.panels[0]
    if panel.sideways:
        marks = sum(len(curve.x) for curve in panel.curves)
        return 0.6 + max(0.2 * len(panel.ticks), 0.07 * marks)
    return 2.3 if chart.columns == 1 else 2.05


def make_figure(chart: Chart) -> Figure:
    legend = chart.legend
    legend_columns = 2 if max((len(curve.label) for curve in legend), default=0) <= 30 else 1
    height = chart.rows * _panel_inches(chart) + 0.14 * -(-len(legend) // legend_columns)
    figure = Figure((COLUMN_INCHES, height + 0.2 * bool(chart.title)), layout="constrained")
    first_with: dict[str, Axes] = {}
    for i, panel in enumerate(chart.panels):
        twin = first_with.get(panel.y_label)
        shared = {"sharex" if panel.sideways else "sharey": twin}
        axes = figure.add_subplot(chart.rows, chart.columns, i + 1, **shared)
        first_with.setdefault(panel.y_label, axes)
        _draw_panel(axes, panel)
        if chart.repeats_y_label(i):
            axes.set_ylabel("")
            axes.tick_params(labelleft=False)
    for axes, panel in zip(figure.axes, chart.panels, strict=True):  # once all twins have data
        if panel.from_zero and not panel.log_y:
            (axes.set_xlim if panel.sideways else axes.set_ylim)(0, None)
    if legend:
        handles = [Line2D([], [], **_look(curve)) for curve in legend]
        box = figure.legend(
            handles,
            ["."] * len(legend),
            loc="outside lower center",
            ncols=legend_columns,
            frameon=False,
            handlelength=3,
            borderpad=0,
            labelspacing=0.3,
        )
        for text, curve in zip(box.get_texts(), legend, strict=True):
            text.set(text=curve.label, **_LITERAL)  # a legend would drop labels that start with _
    if chart.title:
        figure.suptitle(chart.title, **_LITERAL)
    return figure


def save(chart: Chart, file: IO[bytes], kind: str, warn: Callable[[str], None]) -> None:
    families, missing = _fonts_for(_texts(chart))
    if missing:
        warn(f"no installed font has '{missing}', so {chart.name}.{kind} shows boxes. Install one.")
    logging.getLogger("fontTools").setLevel(logging.ERROR)
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()  # a user's matplotlibrc may ask for LaTeX
        matplotlib.rcParams.update(_SETTINGS | {"font.family": families})
        warnings.filterwarnings("ignore", "Glyph .* missing")
        make_figure(chart).savefig(file, format=kind, metadata=_METADATA[kind])
