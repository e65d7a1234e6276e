"""A chart as a matplotlib figure, laid out so that every text fits."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import Any, cast

import numpy as np

from simrepro.drawing import canvas
from simrepro.drawing.canvas import SMALL_POINTS, TEXT_POINTS, PaperFigure
from simrepro.drawing.chart import BREAK_SHARE, BREAK_SLASHES, Axis, Chart, Panel
from simrepro.drawing.fitting import Ruler, lines_in
from simrepro.drawing.styles import SHADED, Style
from simrepro.drawing.ticks import WholeValues, locator
from simrepro.errors import Tell

# isort: split
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from matplotlib.ticker import NullLocator
from matplotlib.transforms import Affine2DBase, ScaledTranslation

LINE_INCHES = 0.14
HANDLE_INCHES = 0.5  # what a legend's entry needs beside its text

Labelled = list[tuple[str, Artist]]


def _texts(chart: Chart) -> Iterator[str]:
    yield from (chart.title, *(entry.label for entry in chart.legend))
    for panel in chart.panels:
        yield from (panel.title, panel.x.label, panel.y.label, *panel.x.ticks.values())
        yield from panel.notes


def _look(style: Style, joined: bool) -> dict[str, Any]:
    dashed = (0, style.dashes) if style.dashes else "-"
    return {
        "color": f"#{style.colour}",
        "linestyle": dashed if joined else "none",
        "linewidth": style.width,
        "marker": style.marker,
        "markersize": style.size,
        "markeredgewidth": 0.7,
        "markerfacecolor": f"#{style.colour}" if style.filled else "none",
    }


def _draw_curves(axes: Axes, panel: Panel) -> None:
    for span in panel.shaded:
        axes.axvspan(*span, color=f"#{SHADED.colour}", linewidth=0, zorder=0, antialiased=False)
    for curve in panel.curves:
        colour = f"#{curve.style.colour}"
        low = curve.lower_ends(panel.y.log)
        low = np.maximum(low, 0) if panel.y.from_zero else low
        if not curve.joined:
            bars = axes.hlines if panel.sideways else axes.vlines
            bars(curve.x, low, curve.high, color=colour, linewidth=0.8)
        elif np.isfinite(low).any():
            axes.fill_between(curve.x, low, curve.high, color=colour, alpha=0.18, linewidth=0)
        data = (curve.y, curve.x) if panel.sideways else (curve.x, curve.y)
        look = _look(curve.style, curve.joined)
        (line,) = axes.plot(*data, markevery=curve.marker_stride, label=curve.label, **look)
        line.set_in_layout(False)
        if panel.y.from_zero and not panel.y.log:  # no margin below, yet room for a later curve
            getattr(line.sticky_edges, "x" if panel.sideways else "y").append(0)


def _set_scale(axes: Axes, name: str, axis: Axis, whole: bool) -> None:
    drawn = getattr(axes, f"{name}axis")
    if axis.log:
        axes.set(**{f"{name}scale": "log"})
    drawn.set_major_locator(locator(axis, whole))
    drawn.set_major_formatter(WholeValues(axis.zero_at))
    drawn.set_minor_locator(NullLocator())
    if axis.from_zero and not axis.log:
        axes.update_datalim([(0, 0)], updatex=name == "x", updatey=name == "y")


def _draw_break(axes: Axes, name: str) -> None:
    """Cut a log axis between its zero and its other values."""
    x, y = (BREAK_SHARE, 0.0) if name == "x" else (0.0, BREAK_SHARE)
    to_place = ScaledTranslation(x, y, cast(Affine2DBase, axes.transAxes))
    from_inches = axes.figure.dpi_scale_trans + to_place
    for slash in BREAK_SLASHES:
        points = np.fliplr(slash) if name == "x" else np.array(slash)
        stroke = Polygon(points / 72, closed=False, fill=False, linewidth=0.6, zorder=3)
        stroke.set(transform=from_inches, clip_on=False, in_layout=False)
        axes.add_artist(stroke)


def _set_limits(axes: Axes, name: str, axis: Axis) -> None:
    """Once all the panels that share the axis have their data."""
    if axis.limits:
        getattr(axes, f"set_{name}lim")(axis.limits)
    if axis.shows_zero:
        getattr(axes, f"set_{name}lim")(axis.zero_at, None)
        _draw_break(axes, name)
    low, high = sorted(getattr(axes, f"get_{name}lim")())
    ticks = {at: label for at, label in axis.ticks.items() if low <= at <= high}
    if axis.are_words or (ticks and not axis.limits):
        getattr(axes, f"set_{name}ticks")(
            list(ticks), list(ticks.values()) if axis.are_words else None
        )


def _keep_markers_whole(axes: Axes, panel: Panel) -> None:
    """Let a marker on the frame reach over it, unless a range has to cut the curve."""
    has_range = panel.x.limits or panel.y.limits
    for line in axes.lines:
        is_inside = all(axes.viewLim.contains(x, y) for x, y in np.asarray(line.get_xydata()))
        if not has_range or (panel.y.shows_zero and is_inside):
            line.set_clip_on(False)


def _add_panels(figure: PaperFigure, chart: Chart) -> None:
    first_with: dict[tuple[str, str], Axes] = {}
    for i, panel in enumerate(chart.panels):
        sides = {"x": panel.across, "y": panel.upright}
        keys = [(name, axis.quantity) for name, axis in sides.items() if axis.quantity]
        shared = {f"share{key[0]}": first_with.get(key) for key in keys}
        axes = figure.add_subplot(chart.rows, chart.columns, i + 1, **shared)
        first_with = dict.fromkeys(keys, axes) | first_with
        whole = all(np.all(curve.x % 1 == 0) for curve in panel.curves)
        for name, axis in sides.items():
            _set_scale(axes, name, axis, whole and axis is panel.x)
        _draw_curves(axes, panel)
        if panel.sideways:
            for row in range(1, len(panel.x.ticks), 2):
                axes.axhspan(row - 0.5, row + 0.5, color="0.95", linewidth=0, zorder=0)
            axes.set_ylim(len(panel.x.ticks) - 0.5, -0.5)
            axes.yaxis.grid(False)
        axes.tick_params(
            labelfontfamily=figure.families, labelleft=not chart.repeats_upright_axis(i)
        )
    for axes, panel in zip(figure.axes, chart.panels, strict=True):
        _set_limits(axes, "x", panel.across)
        _set_limits(axes, "y", panel.upright)
        _keep_markers_whole(axes, panel)


def _label_upright_axes(figure: PaperFigure, chart: Chart, ruler: Ruler) -> float:
    """Write the vertical labels and the rows' names. Return the height that a panel needs."""
    cell, height = figure.get_figwidth() / chart.columns, 2.3 if chart.columns == 1 else 2.05
    if chart.panels[0].sideways:
        height = 0.0
        for axes, panel in zip(figure.axes, chart.panels, strict=True):
            names = [ruler.wrap(name, 0.45 * cell, SMALL_POINTS) for name in panel.x.ticks.values()]
            axes.set_yticks(list(panel.x.ticks), names)
            row = max(0.2, 0.12 * max(map(lines_in, names)) + 0.04)
            marks = sum(len(curve.x) for curve in panel.curves)
            height = max(height, 0.7 + max(row * len(names), 0.07 * marks))
    widest = max(ruler.width(panel.upright.label, TEXT_POINTS) for panel in chart.panels)
    height = max(height, 0.7 + min(widest, max(1.2, widest / 2.5)))
    for i, (axes, panel) in enumerate(zip(figure.axes, chart.panels, strict=True)):
        if not chart.repeats_upright_axis(i):
            axes.set_ylabel(ruler.wrap(panel.upright.label, height - 0.45, TEXT_POINTS))
    return height


def _thin_out(axes: Axes, axis: Axis, inches: float, ruler: Ruler) -> float:
    """Keep the horizontal ticks' labels apart. Return the further height that they need."""

    def places() -> Any:
        at = np.array(axes.get_xticks(), float)
        shares = (axes.transScale + axes.transLimits).transform(np.column_stack([at, at]))
        return inches * shares[:, 0]

    def collide() -> bool:
        widths = [ruler.width(t.get_text(), SMALL_POINTS) for t in axes.get_xticklabels()]
        shown = sorted(
            pair for pair in zip(places(), widths, strict=True) if 0 <= pair[0] <= inches
        )
        return any(b - a < (v + w) / 2 + 0.01 for (a, v), (b, w) in pairwise(shown))

    if not axis.are_words:
        for bins in (6, 4, 3, 2, 1):
            if collide():
                whole = all(axes.get_xticks() % 1 == 0)
                axes.xaxis.set_major_locator(locator(axis, whole, bins))
    names = [text.get_text() for text in axes.get_xticklabels()]
    widest = max((ruler.width(name, SMALL_POINTS) for name in names), default=0)
    if not collide() and widest < inches / 2:
        return 0.0
    if axis.are_words:
        kept, edge = {}, -np.inf  # upright labels, without those that would still touch
        for place, at, name in sorted(zip(places(), axes.get_xticks(), names, strict=True)):
            text = ruler.wrap(name, 1.0, SMALL_POINTS)
            if place - (half := 0.055 * lines_in(text)) >= edge:
                kept[at], edge = text, place + half
        axes.set_xticks(list(kept), list(kept.values()))
    axes.tick_params(axis="x", labelrotation=90)
    return min(widest, 1.0)


def _label_across(figure: PaperFigure, chart: Chart, ruler: Ruler) -> float:
    """Write what is centred on the panels, whose width is known now. Return its further height."""
    further = 0.0
    for axes, panel in zip(figure.axes, chart.panels, strict=True):
        inches = axes.get_position().width * figure.get_figwidth()
        wrap = partial(ruler.wrap, inches=inches + 0.16, points=TEXT_POINTS)
        title = "\n".join(wrap(text) for text in (panel.title, *panel.notes) if text)
        label = wrap(panel.across.label)
        axes.set(title=title, xlabel=label)
        lines = sum(max(0, lines_in(text) - 1) for text in (title, label))
        further = max(further, LINE_INCHES * lines + _thin_out(axes, panel.across, inches, ruler))
    return further


def _add_legend(figure: PaperFigure, entries: Labelled, ruler: Ruler) -> float:
    """Put it below the panels, in as many columns as fit. Return its height."""
    room = figure.get_figwidth() - 0.1
    labels = [ruler.wrap(label, room - HANDLE_INCHES, SMALL_POINTS) for label, _ in entries]
    widths = np.array([ruler.width(label, SMALL_POINTS) + HANDLE_INCHES for label in labels])
    counts = range(1, min(len(labels), 6) + 1)
    fitting = [n for n in counts if sum(map(max, np.array_split(widths, n))) <= room] or [1]
    figure.legend_columns = min(fitting, key=lambda n: -(-len(labels) // n))
    box = figure.legend(
        [handle for _, handle in entries],
        ["."] * len(entries),
        loc="outside lower center",
        ncols=figure.legend_columns,
        frameon=False,
        handlelength=3,
        columnspacing=1.2,
        borderpad=0,
        labelspacing=0.3,
    )
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.set_text(label)  # a legend would drop labels that start with _
    return float(box.get_window_extent().height / figure.dpi)


def _labelled(figure: PaperFigure) -> Labelled:
    found = (zip(*axes.get_legend_handles_labels()[::-1], strict=True) for axes in figure.axes)
    return [entry for entries in found for entry in entries]


def _take_in(figure: PaperFigure, chart: Chart, entries: Labelled, known: Labelled) -> None:
    """Add to the legend what a user has plotted since, and let the ticks follow it."""
    new = [entry for entry in _labelled(figure) if entry[1] not in {artist for _, artist in known}]
    if not new or (entries and not figure.legends):  # or the user has removed ours
        return
    known += new
    entries += {label: (label, a) for label, a in new if label not in dict(entries)}.values()
    old = sum(legend.get_window_extent().height for legend in figure.legends) / figure.dpi
    figure.legends.clear()
    figure.set_figheight(figure.get_figheight() - old + _add_legend(figure, entries, Ruler(figure)))
    for axes, panel in zip(figure.axes, chart.panels, strict=False):
        are_ours = list(axes.get_xticks()) == sorted(panel.x.ticks)
        if panel.x.ticks and are_ours and not panel.x.are_words:
            axes.xaxis.set_major_locator(locator(panel.x))


def make_figure(chart: Chart, warn: Tell) -> PaperFigure:
    families, missing = canvas.fonts_for(_texts(chart))
    if missing:
        warn(f"no installed font has '{missing}', so {chart.name} shows boxes. Install one.")
    with canvas.styled(families):
        figure = PaperFigure(
            canvas.PAGE_INCHES if chart.wide else canvas.COLUMN_INCHES, 1, families
        )
        ruler = Ruler(figure)
        _add_panels(figure, chart)
        height = chart.rows * _label_upright_axes(figure, chart, ruler)
        entries: Labelled = [
            (entry.label, Line2D([], [], **_look(entry.style, entry.joined)))
            for entry in chart.legend
        ]
        if entries:
            height += _add_legend(figure, entries, ruler)
        if chart.title:
            title = ruler.wrap(chart.title, figure.get_figwidth() - 0.1, TEXT_POINTS)
            height += 0.06 + LINE_INCHES * lines_in(figure.suptitle(title).get_text())
        figure.set_figheight(height)
        for axes in figure.axes:  # their labels are not fitted yet, and must not squeeze the panels
            axes.tick_params(labelbottom=False)
        lay_out(figure)
        for axes in figure.axes:
            axes.tick_params(labelbottom=True)
        figure.set_figheight(height + chart.rows * _label_across(figure, chart, ruler))
        lay_out(figure)
    figure.before_drawing = partial(_take_in, figure, chart, entries, _labelled(figure))
    return figure


def lay_out(figure: PaperFigure) -> None:
    if engine := figure.get_layout_engine():
        engine.execute(figure)
