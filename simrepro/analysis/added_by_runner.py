"""What the runner added to a scheme's answers. It stands beside the scheme's label everywhere."""

from collections.abc import Iterable, Iterator

import numpy as np

from simrepro.config.points import Point, has_states
from simrepro.config.schemes import Scheme
from simrepro.schemes.declaration import Phases
from simrepro.store.stored import StoredRun

_STEPS = {"refine": "search", "nearest": "rounding", "anneal": "annealing"}  # by phase_rounding
NOTE = "(+ …): the runner moved this scheme's answers to coefficients that the atoms can take."


def added(run: StoredRun, point: Point, scheme: Scheme) -> str:
    """Return the step that changed the scheme's answers at a point, or ""."""
    rows, values = run.rows(point, scheme.name), point.values | scheme.solver
    # Rows without their power are from a release that changed every answer.
    was_always = has_states(values) and scheme.base.phases == Phases.OPTIMISED
    changed = np.isfinite(rows["rounded_asr_bits"]) | (np.isnan(rows["power_used_w"]) & was_always)
    return _STEPS[str(values["phase_rounding"])] if changed.any() else ""


def beside(label: str, steps: Iterable[str]) -> str:
    named = " or ".join(dict.fromkeys(filter(None, steps)))
    return f"{label} (+ {named})" if named else label


def notes(run: StoredRun) -> Iterator[str]:
    """Yield how much the runner added in all, and how to do without it."""
    gains, has_own = [], False
    for scheme in run.config.schemes:
        points = [s.point for s in run.solved_series if s.scheme.name == scheme.name]
        every = [run.rows(point, scheme.name) for point in points]
        before, after = (np.hstack([r[c] for r in every]) for c in ("rounded_asr_bits", "asr_bits"))
        if (changed := np.isfinite(before)).any():
            means = f"{before[changed].mean():.3g} to {after[changed].mean():.3g}"
            gains.append(f"'{scheme.name}' from {means}")
            has_own |= bool(scheme.base.source)
    if gains:
        way_out = (
            "An answer on the states is scored as it is: return problem.nearest(theta), or "
            "simrepro.solve(problem, name, discrete=True)."
            if has_own
            else "'phase_rounding: nearest' only solves the precoder again."
        )
        yield (
            "answers that the atoms cannot take were rounded, and the runner went on from there. "
            f"That took the mean of {', '.join(gains)} bit/s/Hz. {way_out}"
        )
