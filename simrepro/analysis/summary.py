"""summary.csv: a row per point and scheme."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from simrepro.analysis.added_by_runner import added
from simrepro.analysis.caveats import Shown, caveats
from simrepro.analysis.quantities import Quantities
from simrepro.analysis.statistics import gain_percent, paired_rates
from simrepro.config.effects import settings_without_effect
from simrepro.config.keys import QUANTITIES
from simrepro.config.points import varied_keys
from simrepro.errors import counted
from simrepro.files import write_csv
from simrepro.jobs.identity import Series
from simrepro.schemes.solution import Stop
from simrepro.store.stored import SUMMARY, StoredRun
from simrepro.store.trials import STOPS, Trials, point_columns

WEAK_BITS = 1.0  # below this rate, a relative tolerance is the tighter one
_COMPARED_TRIALS = 20  # enough to tell whether two points gave the very same rates
NO_VALUE = (
    "Its formula may divide by 0, or use a key that is set to a word such as 'auto'. If it needs "
    "a column that the stored rows lack, solve them again with --redo."
)

Row = dict[str, Any]


def _stops(rows: Trials) -> Counter[str]:
    """Count the trials by why their solve ended."""
    counts = np.bincount(rows["stop"].astype(int), minlength=len(STOPS)).tolist()
    return Counter(dict(zip(STOPS, counts, strict=True)))


def _means(quantities: Quantities, series: Series) -> Row:
    """Return each quantity's mean and interval, and its trials where some may have no value."""
    cells: Row = {}
    per_trial = [name for name in QUANTITIES if name != "user_rate_bits"]
    for name in (*per_trial, *quantities.user_defined):
        estimate, count = quantities.mean(series.point, series.scheme, name)
        cells[f"mean_{name}"] = estimate.value
        cells[f"low_{name}"] = estimate.low
        cells[f"high_{name}"] = estimate.high
        if name in ("power_used_w", *quantities.user_defined):
            cells[f"trials_{name}"] = count
    return cells


def _row(run: StoredRun, quantities: Quantities, series: Series) -> Row:
    point = series.point
    scheme = series.scheme
    means = _means(quantities, series)
    rows = run.rows(point, scheme.name)
    stops = _stops(rows)
    first_scheme = run.config.schemes[0].name
    gain = gain_percent(*paired_rates(rows, run.rows(point, first_scheme)))
    # These columns keep the positions that earlier releases gave them. The other means follow.
    row = {
        "scheme": scheme.name,
        **{key: point.values[key] for key in point_columns(run.config)},
        **{
            key: series.sweep_point.values[key] for key in varied_keys(run.config)
        },  # name the point
        "trials": len(rows),
        "mean_asr_bits": means["mean_asr_bits"],
        "low_asr_bits": means["low_asr_bits"],
        "high_asr_bits": means["high_asr_bits"],
        "not_converged": len(rows) - stops[Stop.CONVERGED] - stops[Stop.RETURNED],
        "stalled": stops[Stop.STALLED],
        "mean_active_users": means["mean_active_users"],
        "mean_gradients": means["mean_gradients"],
        "mean_seconds": means["mean_seconds"],
        "gain_percent": gain.value,
        "low_gain_percent": gain.low,
        "high_gain_percent": gain.high,
        "gain_over": first_scheme,
        "mean_min_rate_bits": means["mean_min_rate_bits"],
        "mean_fairness": means["mean_fairness"],
        "added_by_runner": added(run, point, scheme),
    }
    return row | means


def summarise(run: StoredRun) -> list[Row]:
    """Return the rows of summary.csv: each point's schemes in turn."""
    quantities = Quantities(run)
    return [_row(run, quantities, series) for series in run.series]


def write_summary(run: StoredRun) -> list[Row]:
    summary = summarise(run)
    write_csv(run.folder / SUMMARY, list(summary[0]), (row.values() for row in summary))
    return summary


def _changes_nothing(run: StoredRun, linked: tuple[str, ...]) -> bool:
    """Say whether all values of these swept keys gave the same rates, all else being equal."""
    others = [key for key in varied_keys(run.config) if key not in linked]
    outcomes: dict[tuple[Any, ...], set[bytes]] = {}
    for series in run.series:
        rates = run.rows(series.point, series.scheme.name)["asr_bits"]
        if not len(rates):
            return False
        all_else = (series.scheme.name, *(series.sweep_point.values[key] for key in others))
        outcomes.setdefault(all_else, set()).add(rates[:_COMPARED_TRIALS].tobytes())
    return all(len(distinct) == 1 for distinct in outcomes.values())


def _keys_without_effect(run: StoredRun) -> Iterator[str]:
    """Yield the swept keys whose values all gave the very same rates, but got no warning yet."""
    reported = {setting.key for setting in settings_without_effect(run.config)}
    for linked, values in run.config.sweep.items():
        if len(values) > 1 and reported.isdisjoint(linked) and _changes_nothing(run, linked):
            yield ", ".join(linked)


def _rows_by_scheme(run: StoredRun) -> dict[str, list[Trials]]:
    found: dict[str, list[Trials]] = {}
    for series in run.solved_series:
        name = series.scheme.name
        found.setdefault(name, []).append(run.rows(series.point, name))
    return found


def _stall_warning(every: dict[str, list[Trials]], schemes: list[str], finished: int) -> str:
    stalled = STOPS.index(Stop.STALLED)
    of_schemes = [rows for name in schemes for rows in every[name]]
    rates = np.concatenate([rows["asr_bits"][rows["stop"] == stalled] for rows in of_schemes])
    lowest = f"{rates.min():.3g}"
    highest = f"{rates.max():.3g}"
    extent = lowest if lowest == highest else f"{lowest} to {highest}"
    remedy = "--set tolerance_rule=relative or " if rates.min() < WEAK_BITS else ""
    return (
        f"{len(rates)} of {counted(finished, 'trial')} stalled, at {extent} bit/s/Hz: a step of "
        f"{' or '.join(map(repr, schemes))} gained less than the tolerance where the rate still "
        "had a steep slope. "
        f"{_still_counted(len(rates))}, with stop=stalled. Try {remedy}the scheme 'joint'."
    )


def _still_counted(trials: int) -> str:
    return "It counts in the means" if trials == 1 else "They count in the means"


def _cap_warning(capped: dict[tuple[str, str], int]) -> str:
    total = sum(capped.values())
    subject = "a trial" if total == 1 else "some trials"
    caps = ", ".join(f"{count} of '{name}' at {stop}" for (name, stop), count in capped.items())
    return f"{subject} reached an iteration limit ({caps}). {_still_counted(total)}."


def warnings(run: StoredRun, summary: list[Row]) -> Iterator[str]:
    """Yield the warnings about a run's results."""
    every = _rows_by_scheme(run)
    stops: dict[str, Counter[str]] = {
        name: sum(map(_stops, its_rows), Counter()) for name, its_rows in every.items()
    }
    if stalled := [name for name, counts in stops.items() if counts[Stop.STALLED]]:
        yield _stall_warning(every, stalled, run.finished)
    capped = {
        (name, stop): count
        for name, counts in stops.items()
        for stop, count in counts.items()
        if stop.startswith("max_")
    }
    if capped:
        yield _cap_warning(capped)
    if run.finished:
        for name in run.config.quantities:
            if not any(row[f"trials_{name}"] for row in summary):
                yield f"'{name}' has no value in any trial. {NO_VALUE}"
    yield from caveats(run, [Shown(run.points, run.config.schemes, Quantities(run).user_defined)])
    for keys in _keys_without_effect(run):
        yield f"'{keys}' had no effect: all its values gave exactly the same rates."
