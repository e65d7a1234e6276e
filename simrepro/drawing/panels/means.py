"""From a run's trials to the points of a curve."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simrepro.analysis.statistics import Estimate
from simrepro.config.points import Point
from simrepro.config.schemes import Scheme
from simrepro.drawing.chart.parts import Curve
from simrepro.drawing.chart.styles import Style
from simrepro.drawing.panels.view import View


class Mean(NamedTuple):
    estimate: Estimate
    is_incomplete: bool = False  # it is over fewer trials than the config asks for


def mean_at(view: View, point: Point, scheme: Scheme, quantity: str) -> Mean:
    estimate, count = view.quantities.mean(point, scheme, quantity)
    return Mean(estimate, count < view.run.config.trials)


def curve_through(
    label: str, style: Style, x: Sequence[float], means: Sequence[Mean], joined: bool = True
) -> Curve:
    """Return a curve through those of the means that are known, from left to right."""
    known = [
        (place, mean)
        for place, mean in zip(x, means, strict=True)
        if np.isfinite(place) and np.isfinite(mean.estimate.value)
    ]
    known.sort(key=lambda pair: pair[0])
    places = np.array([place for place, _ in known], float)
    y, low, high = np.reshape([mean.estimate for _, mean in known], (-1, 3)).T
    incomplete = tuple(i for i, (_, mean) in enumerate(known) if mean.is_incomplete)
    return Curve(label, style, places, y, low, high, joined, incomplete)
