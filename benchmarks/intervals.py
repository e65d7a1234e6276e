"""How often a gain's interval holds the true gain: `python -m benchmarks.intervals RUN_DIR...`

A stored run's trials stand for the population, and small experiments are drawn from them.
"""

import sys
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path

import numpy as np
from scipy.special import stdtrit

from benchmarks.report import table
from simrepro.analysis.statistics import gain_percent, paired_rates
from simrepro.model.arrays import Real
from simrepro.store.stored import open_run

EXPERIMENTS = 400


def coverage(rates: Real, over: Real, trials: int) -> tuple[float, float]:
    """Return the share for our interval, and for the plain delta method."""
    picks = np.random.default_rng(trials).integers(len(rates), size=(EXPERIMENTS, trials))
    true, x, y = rates.sum() / over.sum(), rates[picks], over[picks]
    ours = [low <= 100 * (true - 1) <= high for _, low, high in map(gain_percent, x, y)]
    ratios = x.sum(axis=1) / y.sum(axis=1)
    errors = (x - ratios[:, None] * y).std(axis=1, ddof=1) / y.mean(axis=1) / np.sqrt(trials)
    return np.mean(ours), np.mean(abs(ratios - true) <= stdtrit(trials - 1, 0.975) * errors)


def rows(folders: list[str]) -> Iterator[list[str]]:
    runs = [open_run(Path(folder)) for folder in folders]
    if not runs or any(run.finished < run.job_count for run in runs):
        sys.exit("Give finished runs, as in: python -m benchmarks.intervals results/fig2")
    pairs = [
        (a == run.config.schemes[0], paired_rates(run.rows(point, a.name), run.rows(point, b.name)))
        for run in runs
        for point in run.points
        for a, b in combinations(run.config.schemes, 2)
    ]
    of_first = np.array([is_first for is_first, _ in pairs])
    for trials in (3, 5, 20, 100):
        ours, plain = np.transpose([coverage(*pair, trials) for _, pair in pairs])
        groups = (ours[of_first], ours[~of_first], plain[of_first])
        yield [str(trials), *(f"{g.mean():.1%} ({g.min():.0%})" for g in groups if len(g))]


if __name__ == "__main__":
    header = ["trials", "first scheme's gains", "other pairs", "first scheme's, plain delta method"]
    table("Coverage: the mean over points and pairs (and the least)", header, rows(sys.argv[1:]))
