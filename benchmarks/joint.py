"""`joint`: its speed beside the paper's scheme, and one start beside the best of eight."""

import tempfile
from collections.abc import Iterator
from typing import Any

import numpy as np

import simrepro
from benchmarks.report import table

POWERS = [0, 20, 30, 40, 60, 90, 120]
# L, atoms, K, Nt
SHAPES = [
    (1, 49, 4, 4), (1, 49, 8, 8), (2, "8x4", 6, 6), (3, 25, 8, 3), (4, 49, 4, 4),
    (4, "3x7", 2, 5), (6, 16, 1, 1), (10, 49, 4, 4), (20, "6x4", 3, 3),
]  # fmt: skip


def summary(config: dict[str, Any]) -> list[dict[str, Any]]:
    with tempfile.TemporaryDirectory() as folder:
        return simrepro.run(config, folder, plot=False, progress=False).summary


def speed() -> Iterator[list[str]]:
    fair = [
        {"name": name, "base": "joint", "objective": name}
        for name in ("proportional_fair", "max_min")
    ]
    schemes = {"schemes": ["iterative-theta-first", "joint", *fair]}
    # The paper's scheme now and then takes many times its usual time, so its mean needs trials.
    rows = summary(schemes | {"trials": 100, "variations": {"architecture": "without_db"}})
    rows += summary(schemes | {"trials": 20, "system": {"atoms": 100}})
    for first in range(0, len(rows), 4):
        paper, *others = rows[first : first + 4]
        ratios = (f"{paper['mean_seconds'] / other['mean_seconds']:.0f}×" for other in others)
        yield [paper["architecture"], paper["atoms"], paper["trials"], *ratios]


def quality() -> Iterator[list[str]]:
    for layers, atoms, users, antennas in SHAPES:
        architectures = ["with_db", "without_db"] if users == antennas else ["with_db"]
        system = {"layers": layers, "atoms": atoms, "users": users, "antennas": antennas}
        sweep = {"architecture": architectures, "power_dbm": POWERS, "joint.starts": [1, 8]}
        rows = summary(
            {"trials": 6, "seed": 777, "system": system, "sweep": sweep, "schemes": "joint"}
        )
        means = np.reshape([row["mean_asr_bits"] for row in rows], (-1, len(POWERS), 2))
        one_start, eight_starts = means[..., 0], means[..., 1]  # by architecture and power
        shortfalls = 100 * (1 - one_start / eight_starts)
        worst = [f"{gaps.max():.1f}% at {POWERS[gaps.argmax()]} dBm" for gaps in shortfalls]
        if len(architectures) == 1:
            worst.append("")
        rises = (np.diff(one_start) > 0).all()
        db_is_no_worse = (one_start[0] >= one_start[-1] * (1 - 1e-6)).all()
        answers = ["yes" if holds else "no" for holds in (rises, db_is_no_worse)]
        yield [*map(str, system.values()), *worst, *answers]


if __name__ == "__main__":
    header = ["architecture", "N", "trials", "sum rate", "proportional fair", "max-min"]
    table("Times faster than the paper's scheme", header, speed())
    header = ["L", "N", "K", "Nt", "with DB", "without DB", "rises with P", "DB is not below"]
    table("The most that one start's mean is below the best of eight (6 trials)", header, quality())
