"""What the runner added to a scheme's answers. It stands beside the scheme's label everywhere."""

from collections.abc import Iterable, Iterator

import numpy as np

from simrepro.config.points import Point, has_states
from simrepro.config.schemes import Scheme
from simrepro.schemes.declaration import Phases
from simrepro.store.stored import StoredRun

_STEPS = {"refine": "search", "nearest": "rounding", "anneal": "annealing"}  # by phase_rounding
_RULES = {
    "anneal": "'phase_rounding: anneal' searches longer, and gains most where the states are few.",
    "nearest": "'phase_rounding: nearest' only solves the precoder again.",
}
_FOR_OWN_SCHEMES = (
    "An answer on the states is scored as it is: return problem.nearest(theta), or "
    "simrepro.solve(problem, name, discrete=True)."
)
NOTE = "(+ …): the runner moved this scheme's answers to coefficients that the atoms can take."


def added(run: StoredRun, point: Point, scheme: Scheme) -> str:
    """Return the step that changed the scheme's answers at a point, or ""."""
    rows = run.rows(point, scheme.name)
    values = point.values | scheme.solver
    changed = np.isfinite(rows["rounded_asr_bits"])
    if has_states(values) and scheme.base.phases == Phases.OPTIMISED:
        # Rows without their power are from a release that changed every answer.
        changed |= np.isnan(rows["power_used_w"])
    return _STEPS[str(values["phase_rounding"])] if changed.any() else ""


def beside(label: str, steps: Iterable[str]) -> str:
    """Return the label with the steps that were taken, as in "joint (+ search)"."""
    named = " or ".join(dict.fromkeys(step for step in steps if step))
    return f"{label} (+ {named})" if named else label


def notes(run: StoredRun) -> Iterator[str]:
    """Yield how much the runner added in all, and what the other choices are."""
    gains = []
    steps_taken = set()
    has_own_scheme = False
    for scheme in run.config.schemes:
        points = [series.point for series in run.solved_series if series.scheme.name == scheme.name]
        at_points = [run.rows(point, scheme.name) for point in points]
        before = np.hstack([rows["rounded_asr_bits"] for rows in at_points])
        after = np.hstack([rows["asr_bits"] for rows in at_points])
        changed = np.isfinite(before)
        if changed.any():
            means = f"{before[changed].mean():.3g} to {after[changed].mean():.3g}"
            gains.append(f"'{scheme.name}' from {means}")
            steps_taken |= {added(run, point, scheme) for point in points}
            has_own_scheme |= scheme.base.is_users
    if gains:
        sentences = [
            "answers that the atoms cannot take were rounded, and the runner went on from there.",
            f"That took the mean of {', '.join(gains)} bit/s/Hz.",
        ]
        sentences += [text for rule, text in _RULES.items() if _STEPS[rule] not in steps_taken]
        if has_own_scheme:
            sentences.append(_FOR_OWN_SCHEMES)
        yield " ".join(sentences)
