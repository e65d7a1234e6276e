"""From a figure's panels to its chart: overlays, marks, scales, titles and the legend."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, product
from string import ascii_lowercase

import numpy as np

from simrepro.config.figures import figure_names
from simrepro.config.keys import Figure
from simrepro.drawing.chart import Chart, Curve, Entry, Panel
from simrepro.drawing.kinds import MOST_PANELS, PANELS
from simrepro.drawing.overlay import laid_over
from simrepro.drawing.scales import LEAST_LOG_SPAN, Side, ready_for_log, scaled
from simrepro.drawing.styles import INCOMPLETE, SHADED
from simrepro.drawing.view import View
from simrepro.errors import InputError, Tell
from simrepro.schemes.catalogue import BUILT_IN
from simrepro.store.stored import StoredRun


def _with_rings(panel: Panel) -> Panel:
    """Ring each point that lacks trials, which may be the hard ones."""
    places = [(curve.x[i], curve.y[i]) for curve in panel.curves for i in curve.incomplete]
    if not places:
        return panel
    x, y = np.transpose(places)
    rings = Curve.bare("Incomplete trials", INCOMPLETE, x, y, joined=False)
    return replace(panel, curves=[*panel.curves, rings])


def _without_intervals(panel: Panel) -> Panel:
    return replace(panel, curves=[curve.without_intervals() for curve in panel.curves])


def _for_the_page(view: View, panels: list[Panel], warn: Tell) -> Iterator[Panel]:
    """Apply the figure's own scales, ranges, labels and titles."""
    figure = view.figure
    keys: dict[Side, str] = {"x": "y", "y": "x"} if panels[0].sideways else {"x": "x", "y": "y"}
    if not figure.intervals:
        panels = list(map(_without_intervals, panels))
    for side, key in keys.items():
        if getattr(figure, f"{key}_scale") == "log":
            panels = ready_for_log(panels, side, getattr(figure, f"{key}_range"), warn)
    panels = list(map(_with_rings, panels))
    for side, key in keys.items():
        scale = getattr(figure, f"{key}_scale")
        panels = scaled(panels, side, scale, getattr(figure, f"{key}_range"))
        if scale == "log" and not getattr(panels[0], side).log:
            too_little = f"no values above 0, or a range below a factor of {LEAST_LOG_SPAN}"
            cause = "words" if getattr(panels[0], side).are_words else too_little
            warn(f"{key}_scale: the axis stays linear, since it has {cause}.")
    for i, panel in enumerate(panels):
        title = f"({ascii_lowercase[i]}) {panel.title}".strip() if len(panels) > 1 else panel.title
        x_label, y_label = (view.text(getattr(figure, f"{key}_label")) for key in keys.values())
        yield replace(
            panel,
            title=view.text(figure.panel_titles[i]) if i < len(figure.panel_titles) else title,
            x=replace(panel.x, label=x_label or panel.x.label),
            y=replace(panel.y, label=y_label or panel.y.label),
        )


def _legend(view: View, panels: list[Panel]) -> list[Entry]:
    drawn = [curve for panel in panels for curve in panel.curves if len(curve.x)]
    entries = list(dict.fromkeys(Entry(c.label, c.style, c.joined) for c in drawn if c.label))
    if short := view.short_legend():
        listed = {line.label for line in view.lines(view.points)}
        entries = short + [
            e for e in entries if e.label.removesuffix(" (final rate)") not in listed
        ]
    entries.sort(key=lambda entry: entry.style == INCOMPLETE)
    if any(panel.shaded for panel in panels):
        entries.append(Entry("Not passive", SHADED))
    return entries


def _meets(panel: Panel, side: str, low: float, high: float) -> bool:
    drawn = (curve.x if getattr(panel, side) is panel.x else curve.y for curve in panel.curves)
    return any(len(values) and values.min() <= high and values.max() >= low for values in drawn)


def _chart(run: StoredRun, name: str, figure: Figure, warn: Tell) -> Chart:
    view = View(run, figure)
    if figure.kind == "sweep" and not view.x_keys:
        view = View(run, replace(figure, kind="schemes", curves=None))
    panels = list(islice(PANELS[view.figure.kind](view), MOST_PANELS + 1))
    if len(panels) > MOST_PANELS:
        warn(f"{name} shows its first {MOST_PANELS} panels. Choose others with its 'at'.")
    panels = list(_for_the_page(view, laid_over(view, panels[:MOST_PANELS], name, warn), warn))
    if len(figure.panel_titles) not in (0, len(panels)):
        warn(f"{name} has {len(panels)} panels, but {len(figure.panel_titles)} panel_titles.")
    if panels[0].sideways and (figure.y_range or figure.curves):
        warn(f"{name} has no key left for an x axis, so its y_range and curves have no effect.")
    for key, side in (("x_range", "across"), ("y_range", "upright")):
        if (limits := getattr(figure, key)) and not any(_meets(p, side, *limits) for p in panels):
            warn(f"{name} shows nothing: all its values lie outside its {key}.")
    unchosen = (s.name for s in view.schemes if s.name not in BUILT_IN and not s.color)
    own = {name: view.styles[name].colour for name in unchosen}
    if alike := [name for name in own if list(own.values()).count(own[name]) > 1]:
        warn(f"{name} gives {' and '.join(alike)} the same colour. Set 'color' beside their names.")
    if not any(len(curve.x) for panel in panels for curve in panel.curves):
        warn(f"{name} is empty: no trial has a value for it.")
    legend = _legend(view, panels)
    return Chart(name, view.text(figure.title), panels, legend, figure.width == "page")


def charts(run: StoredRun, warn: Tell) -> Iterator[Chart]:
    config = run.config
    if not config.figures:
        gains = config.variations and not config.sweep and len(config.schemes) > 1
        config = replace(config, figures=[Figure(kind="gains" if gains else "sweep")])
    for name, figure in zip(figure_names(config), config.figures, strict=True):
        yield _chart(run, name, figure, warn)


def require_traces(run: StoredRun) -> None:
    """Raise InputError if a convergence figure would show a scheme that has rows but no trace."""
    views = (View(run, figure) for figure in run.config.figures if figure.kind == "convergence")
    for view in views:
        for point, scheme in product(view.points, view.schemes):
            if len(run.rows(point, scheme.name)) and not run.traces(point, scheme.name):
                raise InputError(
                    f"{run.folder} kept no traces of '{scheme.name}', which a convergence figure "
                    "needs. Add the figure to the run's config, and run that again."
                )
