"""Write baseline.json: our own values, with tolerances from the spread that rounding causes."""

import json

import numpy as np

from simrepro.store.provenance import describe
from tests.regression.measure import (
    BASELINE,
    HEADLINE,
    SCHEMES,
    Rates,
    gain_name,
    mean_name,
    quantities,
    solve,
)

REPLICAS = 4
SIGMAS = 4


def summarise(replicas: list[Rates]) -> dict[str, dict[str, float]]:
    stacked = {key: np.array([rates[key] for rates in replicas]) for key in replicas[0]}
    values = quantities(stacked)
    entries = {}
    for point in HEADLINE:
        trials = stacked[point, SCHEMES[0]].shape[1]
        # A scheme that never changed its optimum in these replicas still might on another CPU.
        # So each gets room for one trial to jump as far as any trial at this point did.
        jump = max(np.ptp(stacked[point, scheme], axis=0).max() for scheme in SCHEMES) / trials
        relative = {}
        for scheme in SCHEMES:
            name, variances = mean_name(point, scheme), stacked[point, scheme].var(axis=0, ddof=1)
            spread = np.sqrt(variances.sum()) / trials
            tolerance = SIGMAS * spread * np.sqrt(1 + 1 / len(replicas)) + jump
            entries[name] = {"value": values[name], "spread": spread, "tolerance": tolerance}
            relative[scheme] = np.array([spread, tolerance]) / values[name]
        for scheme in SCHEMES[1:]:
            name = gain_name(point, scheme)
            spread, tolerance = (100 + values[name]) * np.hypot(
                relative[SCHEMES[0]], relative[scheme]
            )
            entries[name] = {"value": values[name], "spread": spread, "tolerance": tolerance}
    return {
        name: {k: round(float(v), 5) for k, v in entry.items()} for name, entry in entries.items()
    }


if __name__ == "__main__":
    # 1e-12 dB means nothing physically, but changes the last bits as another CPU would.
    runs = [solve([f"noise_dbm={-104 + i * 1e-12!r}"]) for i in range(REPLICAS)]
    content = {"made_with": describe(), "replicas": REPLICAS, "quantities": summarise(runs)}
    BASELINE.write_text(json.dumps(content, indent=1) + "\n")
    print(f"Wrote {BASELINE}")
