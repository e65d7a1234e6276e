"""The steps, such as rounding, that the runner applied to a scheme's answers. Labels name them."""

from collections.abc import Iterable, Iterator

import numpy as np

from simrepro.config.keys import Figure
from simrepro.config.points import Point, has_states
from simrepro.config.schemes import Scheme
from simrepro.config.setups import resolve
from simrepro.errors import in_quotes
from simrepro.schemes.declaration import Phases
from simrepro.store.stored import StoredRun
from simrepro.store.trials import was_rounded

ROUNDING = "rounding"
_STEPS = {  # by phase_rounding
    "auto": "search",
    "keep": ROUNDING,
    "nearest": ROUNDING,
    "refine": "search",
    "anneal": "annealing",
}
NOTE = "(+ …): the runner moved this scheme's answers to coefficients that the atoms can take."


def _rule(point: Point, scheme: Scheme) -> str:
    return str(resolve(point, scheme).values["phase_rounding"])


def added(run: StoredRun, point: Point, scheme: Scheme) -> str:
    """Return the step that changed the scheme's answers at a point, or ""."""
    if not has_states(resolve(point, scheme).values) or scheme.base.phases != Phases.OPTIMISED:
        return ""
    rows = run.rows(point, scheme.name)
    rows = rows[was_rounded(rows)]
    if not len(rows):
        return ""
    rule = _rule(point, scheme)
    is_kept = np.array_equal(rows["rounded_asr_bits"], rows["asr_bits"])
    if rule == "auto" and scheme.base.is_plugin and is_kept:
        return ROUNDING
    return _STEPS[rule]


def beside(label: str, steps: Iterable[str]) -> str:
    """Return the label with the steps that were taken, as in "joint (+ search)"."""
    named = " or ".join(dict.fromkeys(step for step in steps if step))
    return f"{label} (+ {named})" if named else label


def _unlike_treatment(run: StoredRun) -> Iterator[str]:
    """Yield a sentence if a figure has searched answers beside some that were only rounded."""
    all_searched: list[str] = []
    all_rounded: list[str] = []
    for figure in run.config.figures or [Figure()]:
        shown = [scheme for scheme in run.config.schemes if figure.shows(scheme.name)]
        for point in (point for point in run.points if point.matches(figure.at)):
            steps = {scheme.name: added(run, point, scheme) for scheme in shown}
            rounded = [name for name, step in steps.items() if step == ROUNDING]
            searched = [name for name, step in steps.items() if step not in ("", ROUNDING)]
            if rounded and searched:
                all_searched += searched
                all_rounded += rounded
    if all_searched:
        yield (
            f"the runner searched the states for {in_quotes(all_searched)}, but only rounded "
            f"{in_quotes(all_rounded)}; 'phase_rounding: keep' treats all alike."
        )


def _replaced_precoders(run: StoredRun) -> Iterator[str]:
    """Yield a sentence if the config has asked for more than rounding on a user's own answers."""
    names = [
        series.scheme.name
        for series in run.solved_series
        if series.scheme.base.is_plugin
        and _rule(series.point, series.scheme) not in ("auto", "keep")
        and added(run, series.point, series.scheme)
    ]
    if names:
        yield (
            f"after rounding the answers of {in_quotes(names)}, the runner optimises the sum rate "
            "and replaces W; 'phase_rounding: keep' only rounds."
        )


def notes(run: StoredRun) -> Iterator[str]:
    yield from _unlike_treatment(run)
    yield from _replaced_precoders(run)
