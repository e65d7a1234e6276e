"""A chart as a matplotlib figure, laid out so that every text fits. Lengths are in inches."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np

from simrepro.drawing.chart.parts import Axis, Chart
from simrepro.drawing.render import canvas
from simrepro.drawing.render.canvas import MARGIN_INCHES, SMALL_POINTS, TEXT_POINTS, PaperFigure
from simrepro.drawing.render.fitting import Ruler, lines_in
from simrepro.drawing.render.legend import Legend
from simrepro.drawing.render.plotting import add_panels
from simrepro.drawing.render.ticks import locator
from simrepro.errors import Tell
from simrepro.model.arrays import Real

# isort: split
from matplotlib.axes import Axes

LINE = 0.14  # of text
SINGLE_PANEL_HEIGHT = 2.3
SIDE_BY_SIDE_HEIGHT = 2.05
TEXTS_HEIGHT = 0.7  # the part of a panel's height that its title, ticks and x label take
TITLE_OVERHANG = 0.16  # how much wider than its panel a title may be
LONGEST_TURNED_TICK = 1.0


def _texts(chart: Chart) -> Iterator[str]:
    yield chart.title
    yield from (entry.label for entry in chart.legend)
    for panel in chart.panels:
        yield from (panel.title, *panel.notes, panel.x.label, panel.y.label)
        yield from panel.x.ticks.values()


def _name_rows(figure: PaperFigure, chart: Chart, ruler: Ruler) -> float:
    """Write the rows' names in sideways panels. Return the height that a panel needs."""
    room = 0.45 * (figure.get_figwidth() / chart.columns)
    height = 0.0
    for axes, panel in zip(figure.axes, chart.panels, strict=True):
        names = [ruler.wrap(name, room, SMALL_POINTS) for name in panel.x.ticks.values()]
        axes.set_yticks(list(panel.x.ticks), names)
        row_height = max(0.2, 0.12 * max(map(lines_in, names)) + 0.04)
        for_names = row_height * len(names)
        for_markers = 0.07 * sum(len(curve.x) for curve in panel.curves)
        height = max(height, TEXTS_HEIGHT + max(for_names, for_markers))
    return height


def _label_upright_axes(figure: PaperFigure, chart: Chart, ruler: Ruler) -> float:
    """Write the vertical labels and the rows' names. Return the height that a panel needs."""
    if chart.panels[0].sideways:
        height = _name_rows(figure, chart, ruler)
    else:
        height = SINGLE_PANEL_HEIGHT if chart.columns == 1 else SIDE_BY_SIDE_HEIGHT
    longest = max(ruler.width(panel.upright.label, TEXT_POINTS) for panel in chart.panels)
    for_label = min(longest, max(1.2, longest / 2.5))  # a long one breaks into about three lines
    height = max(height, TEXTS_HEIGHT + for_label)
    for index, (axes, panel) in enumerate(zip(figure.axes, chart.panels, strict=True)):
        if not chart.repeats_upright_axis(index):
            axes.set_ylabel(ruler.wrap(panel.upright.label, height - 0.45, TEXT_POINTS))
    return height


def _tick_names(axes: Axes) -> list[str]:
    return [text.get_text() for text in axes.get_xticklabels()]


def _tick_positions(axes: Axes, width: float) -> Real:
    """Return how far each horizontal tick is from the panel's left edge."""
    values = np.array(axes.get_xticks(), float)
    shares = (axes.transScale + axes.transLimits).transform(np.column_stack([values, values]))
    return width * shares[:, 0]


def _ticks_collide(axes: Axes, width: float, ruler: Ruler) -> bool:
    spans = []
    for name, position in zip(_tick_names(axes), _tick_positions(axes, width), strict=True):
        half = ruler.width(name, SMALL_POINTS) / 2
        if 0 <= position <= width:
            spans.append((position, half))
    return any(
        right - left < left_half + right_half + 0.01
        for (left, left_half), (right, right_half) in pairwise(sorted(spans))
    )


def _drop_touching_words(axes: Axes, width: float, ruler: Ruler) -> None:
    """Keep those of the ticks whose labels stay apart once they are turned upright."""
    ticks = zip(_tick_positions(axes, width), axes.get_xticks(), _tick_names(axes), strict=True)
    kept = {}
    taken_up_to = -np.inf
    for position, value, name in sorted(ticks):
        text = ruler.wrap(name, LONGEST_TURNED_TICK, SMALL_POINTS)
        half = 0.055 * lines_in(text)
        if position - half >= taken_up_to:
            kept[value] = text
            taken_up_to = position + half
    axes.set_xticks(list(kept), list(kept.values()))


def _fit_ticks(axes: Axes, axis: Axis, width: float, ruler: Ruler) -> float:
    """Keep the horizontal ticks' labels apart. Return the further height that they need."""
    if not axis.are_words:
        for bins in (6, 4, 3, 2, 1):
            if _ticks_collide(axes, width, ruler):
                whole = all(tick % 1 == 0 for tick in axes.get_xticks())
                axes.xaxis.set_major_locator(locator(axis, whole, bins))
    widest = max((ruler.width(name, SMALL_POINTS) for name in _tick_names(axes)), default=0)
    if widest < width / 2 and not _ticks_collide(axes, width, ruler):
        return 0.0
    if axis.are_words:
        _drop_touching_words(axes, width, ruler)
    axes.tick_params(axis="x", labelrotation=90)
    return min(widest, LONGEST_TURNED_TICK)


def _label_across(figure: PaperFigure, chart: Chart, ruler: Ruler) -> float:
    """Write what is centred on the panels, whose width is known now. Return its further height."""
    further = 0.0
    for axes, panel in zip(figure.axes, chart.panels, strict=True):
        width = axes.get_position().width * figure.get_figwidth()
        wrap = partial(ruler.wrap, inches=width + TITLE_OVERHANG, points=TEXT_POINTS)
        title = "\n".join(wrap(text) for text in (panel.title, *panel.notes) if text)
        label = wrap(panel.across.label)
        axes.set(title=title, xlabel=label)
        further_lines = sum(max(0, lines_in(text) - 1) for text in (title, label))
        for_ticks = _fit_ticks(axes, panel.across, width, ruler)
        further = max(further, LINE * further_lines + for_ticks)
    return further


def _add_title(figure: PaperFigure, title: str, ruler: Ruler) -> float:
    """Add the figure's title, and return its height."""
    if not title:
        return 0.0
    wrapped = ruler.wrap(title, figure.get_figwidth() - MARGIN_INCHES, TEXT_POINTS)
    figure.suptitle(wrapped)
    return 0.06 + LINE * lines_in(wrapped)


def _lay_out(figure: PaperFigure) -> None:
    if engine := figure.get_layout_engine():
        engine.execute(figure)


def _find_panel_widths(figure: PaperFigure) -> None:
    """Lay the figure out once, so that the panels' widths are known.

    The horizontal ticks' labels are not fitted yet, and must not squeeze the panels.
    """
    for axes in figure.axes:
        axes.tick_params(labelbottom=False)
    _lay_out(figure)
    for axes in figure.axes:
        axes.tick_params(labelbottom=True)


def make_figure(chart: Chart, warn: Tell) -> PaperFigure:
    """Return a chart as a matplotlib figure."""
    families, missing = canvas.fonts_for(_texts(chart))
    if missing:
        warn(
            f"no installed font has '{missing}', so {chart.name} shows boxes. Install a font that "
            "has these letters."
        )
    width = canvas.PAGE_INCHES if chart.wide else canvas.COLUMN_INCHES
    with canvas.styled(families):
        figure = PaperFigure(width, 1, families)  # its height follows from what it holds
        ruler = Ruler(figure)
        add_panels(figure, chart)
        height = chart.rows * _label_upright_axes(figure, chart, ruler)
        legend = Legend(figure, chart)
        height += legend.draw()
        height += _add_title(figure, chart.title, ruler)
        figure.set_figheight(height)
        _find_panel_widths(figure)
        height += chart.rows * _label_across(figure, chart, ruler)
        figure.set_figheight(height)
        _lay_out(figure)
    figure.before_drawing = legend.take_in_new_curves
    return figure
