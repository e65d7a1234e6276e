"""What a run would do to its directory. Nothing is written."""

from collections import defaultdict
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from simrepro.jobs.plan import Plan
from simrepro.store import rounding, traces, trials
from simrepro.store.directory import compare, earlier_run
from simrepro.store.journal import Edits, latest
from simrepro.values.readers import fold, named


class Outlook(NamedTuple):
    """Schemes go by their names.

    Attributes:
        missing: how many jobs would be solved.
        leaving: the schemes that would lose rows to set-aside/.
        reasons: why they would.
        checked: the user's schemes of which a few stored rows would be solved again first.
    """

    missing: int
    leaving: list[str]
    reasons: list[str]
    checked: list[str]


def _renamed(edits: Edits) -> dict[str, dict[int, str]]:
    """Return, by series and trial, the series under which a row stands until it is edited."""
    found: dict[str, dict[int, str]] = defaultdict(dict)
    for job, edit in edits.items():
        if edit:
            series, _, trial = edit["job"].rpartition("-")
            found[series][int(trial)] = job.rpartition("-")[0]
    return found


def _count_done(
    folder: Path, plan: Plan, outdated: Collection[str], edits: Edits
) -> dict[str, int]:
    """Return, by scheme, how many of the plan's jobs would stay done."""
    rows = trials.read(latest(folder / trials.NAME), ())
    stored_traces = traces.read(latest(folder / traces.NAME)) if plan.traced else {}
    renamed = _renamed(edits)
    done: dict[str, int] = defaultdict(int)
    for series in plan.series:
        if series.scheme.name in outdated:
            continue
        numbers = rows.of(series.id)["trial"].astype(int).tolist()
        stands_under = dict.fromkeys(numbers, series.id) | renamed[series.id]
        for trial, stored_id in stands_under.items():
            lacks_trace = series.id in plan.traced and trial not in stored_traces.get(stored_id, {})
            if trial < plan.config.trials and not lacks_trace:
                done[series.scheme.name] += 1
    return done


def foresee(folder: Path, plan: Plan, fresh: bool, redo: Collection[str], recheck: bool) -> Outlook:
    """Raise InputError where the run would refuse the directory."""
    old = earlier_run(folder)
    if old is None:
        return Outlook(plan.job_count, [], [], [])
    stored = trials.scheme_names(latest(folder / trials.NAME))
    if fresh:
        return Outlook(plan.job_count, stored, [], [])

    found = compare(folder, old, plan, redo)
    carried = rounding.carried_over(folder, found.plan, found.outdated)
    done = _count_done(folder, found.plan, found.outdated, carried.edits)
    reasons = {name: f"{why}." for name, why in found.outdated.items() if named(name, stored)}
    checked = [
        scheme.name
        for scheme in plan.config.schemes
        if scheme.base.is_users and done[scheme.name]
        if scheme.name in found.unconfirmed or (recheck and fold(scheme.name) not in old.dependent)
    ]
    return Outlook(
        missing=plan.job_count - sum(done.values()),
        leaving=[*reasons, *carried.losing],
        reasons=[*reasons.values(), *carried.reasons],
        checked=checked,
    )
