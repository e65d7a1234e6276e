"""Solving the regression's jobs, and the quantities that are compared."""

import csv
import tempfile
from pathlib import Path

import numpy as np

import simrepro
from simrepro.config.schemes import PAPER
from simrepro.model.arrays import Real

HERE = Path(__file__).parent
BASELINE = HERE / "baseline.json"
SCHEMES = [scheme.name for scheme in PAPER]
PROPOSED, *BENCHMARKS = SCHEMES
# Each point's architecture, layers and atoms, as trials.csv spells them.
POINTS = {
    "with_db": ("with_db", "10", "49"),
    "without_db": ("without_db", "10", "49"),
    "N=100": ("with_db", "10", "100"),
    "L=7": ("with_db", "7", "49"),
}
HEADLINE = ["with_db", "without_db", "N=100"]  # where the paper reports gains

Rates = dict[tuple[str, str], Real]  # by point and scheme, the ASR of each trial


def solve(overrides: list[str]) -> Rates:
    """Solve every job, in a new directory so that no earlier row can stand in."""
    with tempfile.TemporaryDirectory() as folder:
        run = simrepro.run(HERE / "config.yaml", folder, overrides=overrides, plot=False)
        if run.failed:
            raise SystemExit("Some jobs of the regression failed.")
        with Path(folder, "trials.csv").open(newline="", encoding="utf-8") as file:
            rows = sorted(csv.DictReader(file), key=lambda row: int(row["trial"]))
    rates = {}
    for point, at in POINTS.items():
        here = [row for row in rows if (row["architecture"], row["layers"], row["atoms"]) == at]
        for scheme in SCHEMES:
            trials = [float(row["asr_bits"]) for row in here if row["scheme"] == scheme]
            rates[point, scheme] = np.array(trials)
    return rates


def mean_name(point: str, scheme: str) -> str:
    return f"{point}: ASR of {scheme}"


def gain_name(point: str, scheme: str) -> str:
    return f"{point}: % gain over {scheme}"


def quantities(rates: Rates) -> dict[str, float]:
    """Return the twelve means and the nine gains."""
    found = {}
    for point in HEADLINE:
        means = {scheme: float(rates[point, scheme].mean()) for scheme in SCHEMES}
        found |= {mean_name(point, scheme): mean for scheme, mean in means.items()}
        for scheme in BENCHMARKS:
            found[gain_name(point, scheme)] = 100 * (means[PROPOSED] / means[scheme] - 1)
    return found
