"""summary.csv: a row per point and scheme."""

from collections import Counter
from collections.abc import Iterator
from math import nan
from typing import Any

import numpy as np

from simrepro.analysis.statistics import mean, paired_rates, quick_gain_percent
from simrepro.config.points import varied_keys
from simrepro.files import write_csv
from simrepro.solvers.problem import Stop
from simrepro.store.stored import SUMMARY, StoredRun
from simrepro.store.trials import STOPS, Rows, point_columns

Row = dict[str, Any]


def _stops(rows: Rows) -> Counter[str]:
    counts = np.bincount(rows["stop"].astype(int), minlength=len(STOPS)).tolist()
    return Counter(dict(zip(STOPS, counts, strict=True)))


def summarise(run: StoredRun) -> list[Row]:
    keys, first = point_columns(varied_keys(run.config)), run.config.schemes[0].name
    summary = []
    for series in run.series:
        rows = run.rows(series.point, series.scheme.name)
        asr, stops = mean(rows["asr_bits"]), _stops(rows)
        gain = quick_gain_percent(*paired_rates(rows, run.rows(series.point, first)))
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
                **{
                    f"mean_{name}": float(rows[name].mean()) if len(rows) else nan
                    for name in ("active_users", "gradients", "seconds")
                },
                "gain_percent": gain.value,
                "low_gain_percent": gain.low,
                "high_gain_percent": gain.high,
            }
        )
    return summary


def write_summary(run: StoredRun) -> list[Row]:
    summary = summarise(run)
    write_csv(run.folder / SUMMARY, list(summary[0]), (row.values() for row in summary))
    return summary


def warnings(run: StoredRun) -> Iterator[str]:
    """Yield what makes the means less than they seem."""
    stops: Counter[str] = Counter()
    for series in run.series:
        stops += _stops(run.rows(series.point, series.scheme.name))
    if stalled := stops[Stop.STALLED]:
        yield (
            f"{stalled} of {run.finished} trials stalled: a step gained less than the absolute "
            "tolerance while the rate was still tiny. They count in the means, with stop=stalled. "
            "Try --set tolerance_rule=relative, or the scheme 'joint'."
        )
    if capped := [f"{n} at {stop}" for stop, n in stops.items() if stop.startswith("max_")]:
        yield f"some trials reached a cap ({', '.join(capped)}). They count in the means."
