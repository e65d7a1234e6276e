"""A chart's panels as matplotlib axes: their curves, scales and limits, but not yet their texts."""

from typing import Any, cast

import numpy as np

from simrepro.drawing.chart.parts import BREAK_SHARE, BREAK_SLASHES, Axis, Chart, Curve, Panel
from simrepro.drawing.chart.styles import BAND_OPACITY, SHADED, Style
from simrepro.drawing.render.canvas import PaperFigure
from simrepro.drawing.render.ticks import WholeValues, locator

# isort: split
from matplotlib.axes import Axes
from matplotlib.patches import Polygon
from matplotlib.ticker import NullLocator
from matplotlib.transforms import Affine2DBase, ScaledTranslation

POINTS_PER_INCH = 72


def line_options(style: Style, joined: bool) -> dict[str, Any]:
    colour = f"#{style.colour}"
    dashes = (0, style.dashes) if style.dashes else "-"
    return {
        "color": colour,
        "linestyle": dashes if joined else "none",
        "linewidth": style.width,
        "marker": style.marker,
        "markersize": style.size,
        "markeredgewidth": 0.7,
        "markerfacecolor": colour if style.filled else "none",
    }


def _draw_intervals(axes: Axes, panel: Panel, curve: Curve) -> None:
    colour = f"#{curve.style.colour}"
    low = curve.lower_ends(panel.y.log)
    if panel.y.from_zero:
        low = np.maximum(low, 0)
    if not curve.has_band:
        draw_bars = axes.hlines if panel.sideways else axes.vlines
        draw_bars(curve.x, low, curve.high, color=colour, linewidth=0.8)
    elif np.isfinite(low).any():
        axes.fill_between(curve.x, low, curve.high, color=colour, alpha=BAND_OPACITY, linewidth=0)


def _draw_line(axes: Axes, panel: Panel, curve: Curve) -> None:
    data = (curve.y, curve.x) if panel.sideways else (curve.x, curve.y)
    options = line_options(curve.style, curve.joined)
    (line,) = axes.plot(*data, markevery=curve.marker_stride, label=curve.label, **options)
    line.set_in_layout(False)
    if panel.y.from_zero and not panel.y.log:  # no margin below, yet room for a later curve
        edges = line.sticky_edges.x if panel.sideways else line.sticky_edges.y
        edges.append(0)


def _draw_rows(axes: Axes, count: int) -> None:
    """Shade every second row, and let the rows run down the page."""
    for row in range(1, count, 2):
        axes.axhspan(row - 0.5, row + 0.5, color="0.95", linewidth=0, zorder=0)
    axes.set_ylim(count - 0.5, -0.5)
    axes.yaxis.grid(False)


def _set_scale(axes: Axes, name: str, axis: Axis, whole: bool) -> None:
    """Set an axis's scale, and the locator and the formatter of its ticks.

    `name` is matplotlib's: "x" for the horizontal axis, and "y" for the vertical one.
    """
    if axis.log:
        axes.set(**{f"{name}scale": "log"})
    drawn = axes.xaxis if name == "x" else axes.yaxis
    drawn.set_major_locator(locator(axis, whole))
    drawn.set_major_formatter(WholeValues(axis.zero_at))
    drawn.set_minor_locator(NullLocator())
    if axis.from_zero and not axis.log:
        axes.update_datalim([(0, 0)], updatex=name == "x", updatey=name == "y")


def _draw_panel(axes: Axes, panel: Panel) -> None:
    x_is_whole = all(np.all(curve.x % 1 == 0) for curve in panel.curves)
    _set_scale(axes, "x", panel.across, x_is_whole and not panel.sideways)
    _set_scale(axes, "y", panel.upright, x_is_whole and panel.sideways)
    for span in panel.shaded:
        axes.axvspan(*span, color=f"#{SHADED.colour}", linewidth=0, zorder=0, antialiased=False)
    for curve in panel.curves:
        _draw_intervals(axes, panel, curve)
        _draw_line(axes, panel, curve)
    if panel.sideways:
        _draw_rows(axes, len(panel.x.ticks))


def _draw_break(axes: Axes, name: str) -> None:
    """Cut a log axis between its zero and its other values."""
    x, y = (BREAK_SHARE, 0.0) if name == "x" else (0.0, BREAK_SHARE)
    to_position = ScaledTranslation(x, y, cast(Affine2DBase, axes.transAxes))
    from_inches = axes.figure.dpi_scale_trans + to_position
    for slash in BREAK_SLASHES:
        ends = np.fliplr(slash) if name == "x" else np.array(slash)
        stroke = Polygon(ends / POINTS_PER_INCH, closed=False, fill=False, linewidth=0.6, zorder=3)
        stroke.set(transform=from_inches, clip_on=False, in_layout=False)
        axes.add_artist(stroke)


def _set_limits(axes: Axes, name: str, axis: Axis) -> None:
    """Set an axis's ends and ticks, once all the panels that share it have their data."""
    set_ends = getattr(axes, f"set_{name}lim")
    if axis.limits:
        set_ends(axis.limits)
    if axis.shows_zero:
        set_ends(axis.zero_at, None)
        _draw_break(axes, name)
    low, high = sorted(getattr(axes, f"get_{name}lim")())
    ticks = {at: label for at, label in axis.ticks.items() if low <= at <= high}
    set_ticks = getattr(axes, f"set_{name}ticks")
    if axis.are_words:
        set_ticks(list(ticks), list(ticks.values()))
    elif ticks and not axis.limits:
        set_ticks(list(ticks))


def _keep_markers_whole(axes: Axes, panel: Panel) -> None:
    """Let a marker on the frame reach over it, unless a range has to cut the curve."""
    has_range = panel.x.limits or panel.y.limits
    for line in axes.lines:
        if not has_range:
            line.set_clip_on(False)
        elif panel.y.shows_zero:
            points = np.asarray(line.get_xydata())
            line.set_clip_on(not all(axes.viewLim.contains(x, y) for x, y in points))


def add_panels(figure: PaperFigure, chart: Chart) -> None:
    """Add the chart's panels to a figure, with their curves and limits."""
    first_across: dict[str, Axes] = {}  # by quantity, the panel whose axis the later ones share
    first_upright: dict[str, Axes] = {}
    for index, panel in enumerate(chart.panels):
        axes = figure.add_subplot(
            chart.rows,
            chart.columns,
            index + 1,
            sharex=first_across.get(panel.across.quantity),
            sharey=first_upright.get(panel.upright.quantity),
        )
        if panel.across.quantity:
            first_across.setdefault(panel.across.quantity, axes)
        if panel.upright.quantity:
            first_upright.setdefault(panel.upright.quantity, axes)
        _draw_panel(axes, panel)
        has_labels = not chart.repeats_upright_axis(index)
        axes.tick_params(labelfontfamily=figure.families, labelleft=has_labels)
    for axes, panel in zip(figure.axes, chart.panels, strict=True):
        _set_limits(axes, "x", panel.across)
        _set_limits(axes, "y", panel.upright)
        _keep_markers_whole(axes, panel)
