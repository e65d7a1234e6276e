"""summary.csv: a row per point and scheme."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from simrepro.analysis.added_by_runner import added
from simrepro.analysis.quantities import Quantities
from simrepro.analysis.statistics import gain_percent, paired_rates
from simrepro.config.effects import idle_settings
from simrepro.config.keys import QUANTITIES
from simrepro.config.points import varied_keys
from simrepro.files import write_csv
from simrepro.schemes.solution import Stop
from simrepro.store.stored import SUMMARY, StoredRun
from simrepro.store.trials import STOPS, Trials, point_columns

WEAK_BITS = 1.0  # below this rate, a relative tolerance is the tighter one
_ENDS = ("mean", "low", "high")
NO_VALUE = "It may divide by 0, use a key that is a word, or need a column that only --redo gives."

Row = dict[str, Any]


def _stops(rows: Trials) -> Counter[str]:
    counts = np.bincount(rows["stop"].astype(int), minlength=len(STOPS)).tolist()
    return Counter(dict(zip(STOPS, counts, strict=True)))


def summarise(run: StoredRun) -> list[Row]:
    keys, first = point_columns(varied_keys(run.config)), run.config.schemes[0].name
    quantities, summary = Quantities(run), []
    for series in run.series:
        point, scheme, cells = series.point, series.scheme, dict[str, Any]()
        for name in (*QUANTITIES[:-1], *quantities.own):
            estimate, count = quantities.mean(point, scheme, name)
            cells |= {f"{end}_{name}": v for end, v in zip(_ENDS, estimate, strict=True)}
            if name in ("power_used_w", *quantities.own):
                cells[f"trials_{name}"] = count
        rows = run.rows(point, scheme.name)
        gain, stops = gain_percent(*paired_rates(rows, run.rows(point, first))), _stops(rows)
        row = {
            "scheme": scheme.name,
            **{key: point.values[key] for key in keys},
            "trials": len(rows),
            **dict.fromkeys(f"{end}_asr_bits" for end in _ENDS),  # these hold a place for `cells`
            "not_converged": len(rows) - stops[Stop.CONVERGED] - stops[Stop.RETURNED],
            "stalled": stops[Stop.STALLED],
            **dict.fromkeys(("mean_active_users", "mean_gradients", "mean_seconds")),
            "gain_percent": gain.value,
            "low_gain_percent": gain.low,
            "high_gain_percent": gain.high,
            "gain_over": first,
            **dict.fromkeys(("mean_min_rate_bits", "mean_fairness")),
            "added_by_runner": added(run, point, scheme),
        }
        summary.append(row | cells)
    return summary


def write_summary(run: StoredRun) -> list[Row]:
    summary = summarise(run)
    write_csv(run.folder / SUMMARY, list(summary[0]), (row.values() for row in summary))
    return summary


def _idle_keys(run: StoredRun) -> Iterator[str]:
    """Yield the swept keys whose values all gave the very same rates, though no rule foresaw it."""
    foreseen = {idle.key for idle in idle_settings(run.config, run.points)}
    for linked in (keys for keys, rows in run.config.sweep.items() if len(rows) > 1):
        others = [key for key in varied_keys(run.config) if key not in linked]
        rates: dict[tuple[Any, ...], set[bytes]] = {}
        for series in run.series:
            rest = series.scheme.name, *(series.point.values[key] for key in others)
            rows = run.rows(series.point, series.scheme.name)
            rates.setdefault(rest, set()).add(rows["asr_bits"][:20].tobytes())
        if not foreseen & set(linked) and all(len(r) == 1 and b"" not in r for r in rates.values()):
            yield ", ".join(linked)


def warnings(run: StoredRun, summary: list[Row]) -> Iterator[str]:
    """Yield what makes the means less than they seem."""
    every = [run.rows(series.point, series.scheme.name) for series in run.solved_series]
    stops: Counter[str] = sum(map(_stops, every), Counter())
    if count := stops[Stop.STALLED]:
        rates = np.concatenate(
            [r["asr_bits"][r["stop"] == STOPS.index(Stop.STALLED)] for r in every]
        )
        extent = " to ".join(dict.fromkeys(f"{rate:.3g}" for rate in (rates.min(), rates.max())))
        remedy = "--set tolerance_rule=relative, or " if rates.min() < WEAK_BITS else ""
        yield (
            f"{count} of {run.finished} trials stalled, at {extent} bit/s/Hz: a step gained less "
            "than the tolerance where the rate still had a steep slope. They count in the means, "
            f"with stop=stalled. Try {remedy}the scheme 'joint'."
        )
    if capped := [f"{n} at {stop}" for stop, n in stops.items() if stop.startswith("max_")]:
        yield f"some trials reached a cap ({', '.join(capped)}). They count in the means."
    for name in run.config.quantities if run.finished else ():
        if not any(row[f"trials_{name}"] for row in summary):
            yield f"'{name}' has no value in any trial. {NO_VALUE}"
    for keys in _idle_keys(run):
        yield f"'{keys}' had no effect: all its values gave the very same rates."
