"""`simrepro.maximize`: what its designs reach, and what a solve costs."""

import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import simrepro
from benchmarks.report import table
from simrepro.model.arrays import Real

TRIALS = 10
SYSTEM = {"atoms": 49, "layer_gap_wavelengths": 1, "power_dbm": 45}
STACKS = {
    "L = 2": {"layers": 2},
    "L = 10": {"layers": 10},
    "L = 4, without DB": {"layers": 4, "architecture": "without_db"},
}


def efficiency(rates: Real, watts: float) -> float:
    return rates.sum() / (watts + 2)


def minus_dbm(rates: Real, watts: float) -> float:
    return -10 * np.log10(watts) - 30


DESIGNS = [
    ("efficiency", efficiency, 0),
    ("efficiency, with 2 for each user", efficiency, 2),
    ("least power in dBm, for 2 each", minus_dbm, 2),
    ("least power in dBm, for 1, 1, 3 and 4", minus_dbm, [1, 1, 3, 4]),
]


def cell(objective: Callable[[Real, float], float], floors: Any, stack: dict[str, Any]) -> str:
    """Return the mean of the objective, without its sign, and the mean time of a solve."""
    values = []
    seconds = 0.0
    for trial in range(TRIALS):
        problem = simrepro.draw_problem(trial, **SYSTEM, **stack)
        started = time.perf_counter()
        theta, W = simrepro.maximize(problem, objective, min_rate=floors)
        seconds += time.perf_counter() - started
        rates = problem.user_rates(theta, W)
        if (rates < floors).any():
            raise RuntimeError(f"trial {trial} of {stack} misses the floors {floors}: {rates}")
        values.append(objective(rates, np.linalg.norm(W) ** 2))
    return f"{abs(np.mean(values)):#.4g} ({seconds / TRIALS:.2f} s)"


def rows() -> Iterator[list[str]]:
    simrepro.maximize(simrepro.draw_problem(layers=1), efficiency)  # loads the kernels
    for name, objective, floors in DESIGNS:
        yield [name, *(cell(objective, floors, stack) for stack in STACKS.values())]


if __name__ == "__main__":
    threadpool_limits(1)
    table(f"maximize: means over {TRIALS} trials", ["design", *STACKS], rows())
