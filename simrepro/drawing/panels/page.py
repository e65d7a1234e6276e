"""From a figure's panels to its chart: overlays, flags, scales, titles and the legend."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, product
from string import ascii_lowercase

import numpy as np

from simrepro.analysis.added_by_runner import beside
from simrepro.analysis.caveats import caveats
from simrepro.config.figures import figure_names
from simrepro.config.keys import Figure
from simrepro.drawing.chart.parts import MOST_PANELS, Chart, Curve, Entry, Flag, Panel
from simrepro.drawing.chart.styles import INCOMPLETE, MISSED, SHADED
from simrepro.drawing.panels.convergence import FINAL_RATE
from simrepro.drawing.panels.kinds import PANELS
from simrepro.drawing.panels.lines import Lines
from simrepro.drawing.panels.overlay import laid_over
from simrepro.drawing.panels.scales import LEAST_LOG_SPAN, Side, ready_for_log, scaled
from simrepro.drawing.panels.view import View
from simrepro.errors import InputError, Tell, counted, in_quotes
from simrepro.store.stored import StoredRun


def _has_points(panel: Panel) -> bool:
    return any(len(curve.x) for curve in panel.curves)


def _without_uncounted_panels(panels: list[Panel], name: str, warn: Tell) -> list[Panel]:
    """Warn of the schemes that a convergence figure leaves out, and drop its empty panels."""
    left_out = in_quotes(scheme for panel in panels for scheme in panel.uncounted)
    if left_out:
        warn(
            f"{name} does not show {left_out} against gradients, since none were counted. Only the "
            "gradients that a scheme gets from 'problem' are counted."
        )
    return [panel for panel in panels if _has_points(panel) or not panel.uncounted] or panels


def _without_intervals(panel: Panel) -> Panel:
    return replace(panel, curves=[curve.without_intervals() for curve in panel.curves])


def _with_flags(panel: Panel) -> Panel:
    """Add a curve of markers for each flag that a point has."""
    flagged: dict[Flag, list[tuple[float, float]]] = {}
    for curve in panel.curves:
        for i, flags in curve.flags.items():
            for flag in flags:
                flagged.setdefault(flag, []).append((curve.x[i], curve.y[i]))
    curves = list(panel.curves)
    for flag, points in flagged.items():
        x, y = np.transpose(points)
        curves.append(Curve.bare(flag.label, flag.style, x, y, joined=False))
    return replace(panel, curves=curves)


def _key_prefixes(panel: Panel) -> dict[Side, str]:
    """For each side of the data, return how its keys start: x_ is for the horizontal axis."""
    return {"x": "y", "y": "x"} if panel.sideways else {"x": "x", "y": "y"}


def _with_scales(figure: Figure, panels: list[Panel], warn: Tell) -> list[Panel]:
    prefixes = _key_prefixes(panels[0])
    scales = {side: getattr(figure, f"{prefix}_scale") for side, prefix in prefixes.items()}
    ranges = {side: getattr(figure, f"{prefix}_range") for side, prefix in prefixes.items()}
    for side in prefixes:
        if scales[side] == "log":
            panels = ready_for_log(panels, side, ranges[side], warn)
    panels = [
        _with_flags(panel) for panel in panels
    ]  # now that the points have their final positions
    for side, prefix in prefixes.items():
        panels = scaled(panels, side, scales[side], ranges[side])
        axis = getattr(panels[0], side)
        if scales[side] == "log" and not axis.log:
            too_little = f"no values above 0, or a range below a factor of {LEAST_LOG_SPAN}"
            cause = "words and not numbers" if axis.are_words else too_little
            warn(f"{prefix}_scale: the axis stays linear, since it has {cause}.")
    return panels


def _with_texts(view: View, panels: list[Panel]) -> Iterator[Panel]:
    """Letter the panels, and apply the figure's own titles and labels."""
    figure = view.figure
    prefixes = _key_prefixes(panels[0])
    x_label = view.text(getattr(figure, f"{prefixes['x']}_label"))
    y_label = view.text(getattr(figure, f"{prefixes['y']}_label"))
    for number, panel in enumerate(panels):
        title = panel.title
        if number < len(figure.panel_titles):
            title = view.text(figure.panel_titles[number])
        elif len(panels) > 1:
            title = f"({ascii_lowercase[number]}) {title}".strip()
        title = beside(title, panel.steps)
        x_axis = replace(panel.x, label=x_label or panel.x.label)
        y_axis = replace(panel.y, label=y_label or panel.y.label)
        yield replace(panel, title=title, x=x_axis, y=y_axis)


def _legend(view: View, panels: list[Panel]) -> list[Entry]:
    drawn = [curve for panel in panels for curve in panel.curves if len(curve.x) and curve.label]
    entries = list(dict.fromkeys(Entry(curve.label, curve.style, curve.joined) for curve in drawn))
    lines = Lines(view)
    if short := lines.short_legend():
        explained = {line.label for line in lines.every}
        others = [e for e in entries if e.label.removesuffix(FINAL_RATE) not in explained]
        entries = short + others
    entries.sort(key=lambda entry: entry.style in (INCOMPLETE, MISSED))
    if any(panel.shaded for panel in panels):
        entries.append(Entry("Not passive", SHADED))
    return entries


def _reaches_into(panel: Panel, prefix: str, low: float, high: float) -> bool:
    """Say whether a curve reaches into a range of the horizontal (x) or vertical (y) axis."""
    is_x = _key_prefixes(panel)["x"] == prefix
    drawn = (curve.x if is_x else curve.y for curve in panel.curves)
    return any(len(values) and values.min() <= high and values.max() >= low for values in drawn)


def _warnings(figure: Figure, panels: list[Panel]) -> Iterator[str]:
    """Yield the warnings about a figure. Each text continues after the figure's name."""
    if len(figure.panel_titles) not in (0, len(panels)):
        yield f"has {counted(len(panels), 'panel')}, but {len(figure.panel_titles)} panel_titles."
    if panels[0].sideways and (figure.y_range or figure.curves):
        yield "has no swept key for an x axis, so its y_range and curves have no effect."
    for prefix, limits in (("x", figure.x_range), ("y", figure.y_range)):
        if limits and not any(_reaches_into(panel, prefix, *limits) for panel in panels):
            yield f"shows nothing: all its values lie outside its {prefix}_range."
    if not any(map(_has_points, panels)):
        yield "is empty: no trial has a value for it."


def _chart(run: StoredRun, name: str, figure: Figure, warn: Tell) -> Chart:
    view = View.of(run, figure)
    if figure.kind == "sweep" and not view.x_keys and not figure.x_quantity:
        view = View.of(run, replace(figure, kind="schemes", curves=None))
    panels = list(islice(PANELS[view.figure.kind](view), MOST_PANELS + 1))
    if len(panels) > MOST_PANELS:
        warn(
            f"{name} shows its first {MOST_PANELS} panels only. Choose others with the figure's "
            "'at'."
        )
    panels = laid_over(view, panels[:MOST_PANELS], name, warn)
    panels = _without_uncounted_panels(panels, name, warn)
    if not figure.intervals:
        panels = [_without_intervals(panel) for panel in panels]
    panels = _with_scales(figure, panels, warn)
    panels = list(_with_texts(view, panels))
    for warning in _warnings(figure, panels):
        warn(f"{name} {warning}")
    is_wide = figure.width == "page"
    return Chart(name, view.text(figure.title), panels, _legend(view, panels), is_wide)


def charts(run: StoredRun, warn: Tell) -> Iterator[Chart]:
    config = run.config
    if not config.figures:
        shows_gains = config.variations and not config.sweep and len(config.schemes) > 1
        config = replace(config, figures=[Figure(kind="gains" if shows_gains else "sweep")])
    for name, figure in zip(figure_names(config), config.figures, strict=True):
        yield _chart(run, name, figure, warn)


def caveats_of_figures(run: StoredRun) -> Iterator[str]:
    return caveats(run, [View.of(run, figure).shown for figure in run.config.figures or [Figure()]])


def require_traces(run: StoredRun) -> None:
    """Raise InputError if a convergence figure would show a scheme that has rows but no trace."""
    views = (View.of(run, figure) for figure in run.config.figures if figure.kind == "convergence")
    for view in views:
        for point, scheme in product(view.points, view.schemes):
            if len(run.rows(point, scheme.name)) and not run.traces(point, scheme.name):
                raise InputError(
                    f"{run.folder} kept no traces (rates per iteration) of '{scheme.name}', which "
                    "a convergence figure needs. Add the figure to the run's config, and run that "
                    "again."
                )
