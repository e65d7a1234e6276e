"""Which stored rows still hold when `phase_rounding` changes between `auto` and `refine`.

The two give a user's scheme other ids, but the same result wherever its answer was on the states.
Such a row takes its new id. Only a row whose answer the runner had changed is solved again.
"""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from simrepro.errors import counted
from simrepro.jobs.identity import Series, rounds_its_own_way, series_id
from simrepro.jobs.plan import Plan
from simrepro.store import trials
from simrepro.store.journal import Edits

KEY = "phase_rounding"
OTHER_RULE = {"auto": "refine", "refine": "auto"}
_WHAT_CHANGES = {
    "auto": "the runner had searched for the sum rate. By default it now only rounds your answers",
    "refine": "the runner had treated by 'phase_rounding: auto'",
}


class Carried(NamedTuple):
    edits: Edits
    reasons: list[str]  # why rows leave, for the user
    losing: list[str]  # the schemes whose rows those are


def _with_other_ids(plan: Plan, leaving: Collection[str]) -> Iterator[tuple[Series, str]]:
    """Yield each series whose rows may stand under the other rule's id, and that id."""
    asked = {series.id for series in plan.series}
    for series in plan.series:
        point, scheme = series.point, series.scheme
        other_rule = OTHER_RULE.get(str(point.values[KEY]))
        if other_rule and rounds_its_own_way(point, scheme) and scheme.name not in leaving:
            other_point = replace(point, values=point.values | {KEY: other_rule})
            other_id = series_id(plan.config.seed, other_point, scheme, plan.digests)
            if other_id not in asked:
                yield series, other_id


def _reason(name: str, rule: str, rows: int) -> str:
    return (
        f"'{name}' has {counted(rows, 'row')} that {_WHAT_CHANGES[rule]}, so those jobs run again. "
        f"To get the earlier results back, set '{KEY}: {OTHER_RULE[rule]}' under 'solver'."
    )


def carried_over(folder: Path, plan: Plan, leaving: Collection[str]) -> Carried:
    """Return what becomes of the other rule's rows. The schemes in `leaving` lose theirs anyway."""
    pairs = list(_with_other_ids(plan, leaving))
    if not pairs:
        return Carried({}, [], [])
    stored = trials.read(folder / trials.NAME, ())
    edits: Edits = {}
    dropped: Counter[tuple[str, str]] = Counter()
    for series, other_id in pairs:
        if len(stored.of(series.id)):  # both rules were run side by side
            continue
        rule = str(series.point.values[KEY])
        rows = stored.of(other_id)
        for trial, is_changed in zip(
            rows["trial"].astype(int), trials.was_rounded(rows), strict=True
        ):
            kept = {"job": series.job_id(trial), KEY: rule}
            edits[f"{other_id}-{trial}"] = None if is_changed else kept
            dropped[series.scheme.name, rule] += int(is_changed)
    reasons = [_reason(*key, count) for key, count in (+dropped).items()]
    return Carried(edits, reasons, list(dict.fromkeys(name for name, _ in +dropped)))
