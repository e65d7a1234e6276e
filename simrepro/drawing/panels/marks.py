"""The marks, such as "(+ search)", that say what the runner did to a scheme's answers.

The legend speaks for the whole figure. What holds for some panels or rows only is noted there.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from simrepro.analysis.added_by_runner import added, beside
from simrepro.config.points import Point
from simrepro.config.schemes import Scheme
from simrepro.drawing.chart.parts import Panel
from simrepro.drawing.panels.view import View


class Mark(NamedTuple):
    """A curve's name, with the steps that the runner added to its scheme's answers."""

    name: str  # of the curve
    steps: tuple[str, ...]  # what the runner added to it here
    is_in_legend: bool

    @property
    def label(self) -> str:
        return beside(self.name, self.steps) if self.is_in_legend else self.name

    @property
    def steps_to_note(self) -> tuple[str, ...]:
        return () if self.is_in_legend else self.steps


def steps_at(view: View, scheme: Scheme, points: list[Point]) -> tuple[str, ...]:
    found = (added(view.run, point, scheme) for point in points)
    return tuple(dict.fromkeys(filter(None, found)))


def belongs_in_legend(view: View, scheme: Scheme, groups: Iterable[list[Point]]) -> bool:
    """Say whether a curve's label names the steps. `groups` has its points in each panel or row."""
    if view.host:  # an overlay brings curves, but no notes
        return True
    if [other.label for other in view.schemes].count(scheme.label) > 1:
        return True  # only the mark tells it from its namesake
    return len({steps_at(view, scheme, points) for points in groups}) == 1


def shared_steps(marks: Sequence[Mark]) -> tuple[str, ...]:
    """Return the steps to note for every curve alike, so that a title can name them."""
    found = {mark.steps_to_note for mark in marks}
    return found.pop() if len(found) == 1 else ()


def notes(marks: Sequence[Mark]) -> tuple[str, ...]:
    """Return a note for each marked curve, where the curves' marks differ."""
    if shared_steps(marks):
        return ()
    return tuple(beside(mark.name, mark.steps) for mark in marks if mark.steps_to_note)


def marked(panel: Panel, marks: Sequence[Mark]) -> Panel:
    return replace(panel, steps=shared_steps(marks), notes=notes(marks) + panel.notes)
