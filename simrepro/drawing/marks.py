"""Where a figure says that the runner added to a scheme's answers, as in "(+ search)".

The legend speaks for the whole figure. What holds for some panels or rows only is noted there.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from simrepro.analysis.added_by_runner import added, beside
from simrepro.config.points import Point
from simrepro.config.schemes import Scheme
from simrepro.drawing.chart import Panel
from simrepro.drawing.view import View


class Mark(NamedTuple):
    name: str  # of the curve
    steps: tuple[str, ...] = ()  # those that its label does not name


def steps_at(view: View, scheme: Scheme, points: list[Point]) -> tuple[str, ...]:
    found = (added(view.run, point, scheme) for point in points)
    return tuple(dict.fromkeys(filter(None, found)))


def label_and_mark(
    view: View, scheme: Scheme, name: str, here: list[Point], places: list[list[Point]]
) -> tuple[str, Mark]:
    """Return a curve's label for the legend, and what is left to note beside the points `here`.

    `places` holds the curve's points in each panel or row.
    """
    steps = steps_at(view, scheme, here)
    is_alike = all(steps_at(view, scheme, place) == steps for place in places)
    has_namesake = [other.label for other in view.schemes].count(scheme.label) > 1
    if is_alike or has_namesake or view.host:  # an overlay brings curves, but no notes
        return beside(name, steps), Mark(name)
    return name, Mark(name, steps)


def shared_steps(marks: Sequence[Mark]) -> tuple[str, ...]:
    """Return the steps that hold for every curve alike, so that a title can name them."""
    found = {mark.steps for mark in marks}
    return found.pop() if len(found) == 1 else ()


def notes(marks: Sequence[Mark]) -> tuple[str, ...]:
    """Return a note for each marked curve, where the curves' marks differ."""
    if shared_steps(marks):
        return ()
    return tuple(beside(mark.name, mark.steps) for mark in marks if mark.steps)


def marked(panel: Panel, marks: Sequence[Mark]) -> Panel:
    return replace(panel, steps=shared_steps(marks), notes=notes(marks) + panel.notes)
