"""Write baseline.json: our own values, with tolerances from the spread that rounding causes."""

import json

import numpy as np

from simrepro.model.arrays import Real
from simrepro.store.provenance import describe
from tests.regression.measure import (
    BASELINE,
    BENCHMARKS,
    HEADLINE,
    PROPOSED,
    SCHEMES,
    Rates,
    gain_name,
    mean_name,
    quantities,
    solve,
)

REPLICAS = 4  # solves of every job, which differ only in rounding
SIGMAS = 4  # standard deviations that a mean may move by

Entry = dict[str, float]  # a quantity's value, its spread under rounding, and its tolerance


def _mean_entry(value: float, rates: Real, jump: float) -> Entry:
    """`rates` is (replicas, trials). `jump` is the room for one trial to change its optimum."""
    replicas, trials = rates.shape
    spread = np.sqrt(rates.var(axis=0, ddof=1).sum()) / trials
    # A new solve is compared with the replicas' mean, which has a spread of its own.
    tolerance = SIGMAS * spread * np.sqrt(1 + 1 / replicas) + jump
    return {"value": value, "spread": spread, "tolerance": tolerance}


def _gain_entry(percent: float, proposed: Entry, other: Entry) -> Entry:
    """The relative errors of the two means add in quadrature."""
    entry = {"value": percent}
    for key in ("spread", "tolerance"):
        relative = np.hypot(proposed[key] / proposed["value"], other[key] / other["value"])
        entry[key] = (100 + percent) * relative
    return entry


def summarise(replicas: list[Rates]) -> dict[str, Entry]:
    """Return the entry of each mean and each gain, by its name."""
    stacked = {key: np.array([rates[key] for rates in replicas]) for key in replicas[0]}
    values = quantities(stacked)
    entries = {}
    for point in HEADLINE:
        trials = stacked[point, PROPOSED].shape[1]
        # A scheme that never changed its optimum in these replicas still might on another CPU.
        # So each gets room for one trial to jump as far as any trial at this point did.
        jump = max(np.ptp(stacked[point, scheme], axis=0).max() for scheme in SCHEMES) / trials
        for scheme in SCHEMES:
            name = mean_name(point, scheme)
            entries[name] = _mean_entry(values[name], stacked[point, scheme], jump)
        proposed = entries[mean_name(point, PROPOSED)]
        for scheme in BENCHMARKS:
            name = gain_name(point, scheme)
            entries[name] = _gain_entry(values[name], proposed, entries[mean_name(point, scheme)])
    return {
        name: {key: round(float(number), 5) for key, number in entry.items()}
        for name, entry in entries.items()
    }


if __name__ == "__main__":
    # 1e-12 dB means nothing physically, but changes the last bits as another CPU would.
    runs = [solve([f"noise_dbm={-104 + i * 1e-12!r}"]) for i in range(REPLICAS)]
    content = {"made_with": describe(), "replicas": REPLICAS, "quantities": summarise(runs)}
    BASELINE.write_text(json.dumps(content, indent=1) + "\n")
    print(f"Wrote {BASELINE}")
