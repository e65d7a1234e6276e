"""The `gains` figure: the first scheme's gain over each other one, with a row for each point."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from simrepro.analysis.added_by_runner import beside
from simrepro.analysis.statistics import Estimate, gain_percent
from simrepro.config.points import Point, describe, select
from simrepro.config.schemes import Scheme
from simrepro.drawing.chart.parts import Axis, Panel
from simrepro.drawing.chart.styles import CLAIMED
from simrepro.drawing.panels import marks
from simrepro.drawing.panels.axes import row_axis
from simrepro.drawing.panels.marks import Mark
from simrepro.drawing.panels.means import Mean, curve_through, flags_at
from simrepro.drawing.panels.view import View
from simrepro.errors import InputError
from simrepro.store.stored import StoredRun

MOST_ROWS = 40
ROW_SHARE = 0.7  # of a row's height, over which its gains are spread


def _gain(view: View, point: Point, scheme: Scheme, over: Scheme, quantity: str) -> Mean:
    values, others = view.quantities.paired(point, scheme, over, quantity)
    if quantity != "asr_bits" and len(values):  # a sum rate of 0 is a loss of 100%
        for owner, mean in ((scheme, values.mean()), (over, others.mean())):
            if mean <= 0:
                at = describe({key: point.values[key] for key in view.distinct})
                raise InputError(
                    f"{view.figure.where}: figures.y: a gain needs means above 0, but the mean "
                    f"'{quantity}' of '{owner.name}' is {mean:z.3g}{at and f' at {at}'}. Show it "
                    "with 'kind: schemes' or 'sweep', or choose other points with 'at'."
                )
    return Mean(gain_percent(values, others), flags_at(view, point, [scheme, over], len(values)))


def _claims(run: StoredRun, scheme: Scheme, over: Scheme) -> Iterator[tuple[Point, Mean]]:
    for claim in run.config.claims:
        if claim.scheme == scheme.name and claim.over == over.name:
            point = select(run.points, claim.at)[0]
            yield point, Mean(Estimate(claim.gain_percent, np.nan, np.nan))


def _marks(view: View, points: list[Point], in_legend: list[bool]) -> list[Mark]:
    """Return each scheme's mark in these rows."""
    return [
        Mark(view.text(scheme.label), marks.steps_at(view, scheme, points), is_in_legend)
        for scheme, is_in_legend in zip(view.schemes, in_legend, strict=True)
    ]


def _row_label(view: View, point: Point, of_schemes: list[Mark]) -> str:
    keys = list(point.variation) if view.run.config.variations else view.distinct
    name = view.caption(keys, [point]) or "Base case"
    return ", ".join([beside(name, marks.shared_steps(of_schemes)), *marks.notes(of_schemes)])


def _panel(
    view: View, title: str, points: list[Point], quantity: str, in_legend: list[bool]
) -> Panel:
    first_label, *other_labels = (mark.label for mark in _marks(view, points, in_legend))
    first, *others = view.schemes
    curves = []
    claim_positions = []
    claimed = []
    for number, other in enumerate(others):
        offset = ROW_SHARE * ((number + 0.5) / len(others) - 0.5)
        positions = [row + offset for row in range(len(points))]
        gains = [_gain(view, point, first, other, quantity) for point in points]
        label = f"Over {other_labels[number]}"
        style = view.styles[other.name]
        curves.append(curve_through(label, style, positions, gains, joined=False))
        for point, gain in _claims(view.run, first, other):
            if point in points and quantity == "asr_bits":
                claim_positions.append(positions[points.index(point)])
                claimed.append(gain)
    if claimed:
        curves.append(curve_through("Claimed", CLAIMED, claim_positions, claimed, joined=False))
    row_labels = [_row_label(view, point, _marks(view, [point], in_legend)) for point in points]
    gain_axis = Axis(f"{view.name_without_unit(quantity)} gain of {first_label} (%)", quantity)
    return Panel(title, row_axis(row_labels), gain_axis, curves, sideways=True)


def _needs_log_axis(drawn: list[Panel]) -> bool:
    """Say whether one large gain would flatten the rest, and a log axis can show them all."""
    curves = [curve for panel in drawn for curve in panel.curves]
    lowest = np.concatenate([np.fmin(curve.y, curve.low) for curve in curves])
    means = np.concatenate([curve.y for curve in curves])
    return bool(len(means) and means.max() > 10 * lowest.min() > 0)


def panels(view: View) -> Iterator[Panel]:
    varied = [key for linked in view.run.config.variations for key in linked]
    groups = view.panels_apart_from(varied or view.distinct)
    rows = [[point] for _, points in groups for point in points[:MOST_ROWS]]
    in_legend = [marks.belongs_in_legend(view, scheme, rows) for scheme in view.schemes]
    for quantity in view.figure.y:
        drawn = [
            _panel(view, title, points[:MOST_ROWS], quantity, in_legend) for title, points in groups
        ]
        log = _needs_log_axis(drawn)
        for panel in drawn:
            yield replace(panel, y=replace(panel.y, log=log))
