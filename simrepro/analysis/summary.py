"""summary.csv: a row per point and scheme."""

from collections import Counter
from collections.abc import Iterator
from math import nan
from typing import Any

import numpy as np

from simrepro.analysis.additions import added
from simrepro.analysis.quantities import samples
from simrepro.analysis.statistics import gain_percent, mean, paired_rates
from simrepro.config.effects import idle_settings
from simrepro.config.points import varied_keys
from simrepro.files import write_csv
from simrepro.schemes.solution import Stop
from simrepro.store.stored import SUMMARY, StoredRun
from simrepro.store.trials import STOPS, Trials, point_columns

WEAK_BITS = 1.0  # below this rate, a relative tolerance is the tighter one

Row = dict[str, Any]


def _stops(rows: Trials) -> Counter[str]:
    counts = np.bincount(rows["stop"].astype(int), minlength=len(STOPS)).tolist()
    return Counter(dict(zip(STOPS, counts, strict=True)))


def _means(rows: Trials, *names: str) -> dict[str, float]:
    return {f"mean_{n}": float(samples(rows, n).mean()) if len(rows) else nan for n in names}


def summarise(run: StoredRun) -> list[Row]:
    keys, first = point_columns(varied_keys(run.config)), run.config.schemes[0].name
    summary = []
    for series in run.series:
        rows = run.rows(series.point, series.scheme.name)
        asr, stops = mean(rows["asr_bits"]), _stops(rows)
        gain = gain_percent(*paired_rates(rows, run.rows(series.point, first)))
        summary.append(
            {
                "scheme": series.scheme.name,
                **{key: series.point.values[key] for key in keys},
                "trials": len(rows),
                "mean_asr_bits": asr.value,
                "low_asr_bits": asr.low,
                "high_asr_bits": asr.high,
                "not_converged": len(rows) - stops[Stop.CONVERGED] - stops[Stop.RETURNED],
                "stalled": stops[Stop.STALLED],
                **_means(rows, "active_users", "gradients", "seconds"),
                "gain_percent": gain.value,
                "low_gain_percent": gain.low,
                "high_gain_percent": gain.high,
                "gain_over": first,
                **_means(rows, "min_rate_bits", "fairness"),
                "added_by_runner": added(run, series.point, series.scheme),
            }
        )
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


def warnings(run: StoredRun) -> Iterator[str]:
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
    for keys in _idle_keys(run):
        yield f"'{keys}' had no effect: all its values gave the very same rates."
