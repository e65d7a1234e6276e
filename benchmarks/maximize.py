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


def measure(
    objective: Callable[[Real, float], float], min_rates: Any, stack: dict[str, Any], trials: int
) -> tuple[float, float]:
    """Return the mean seconds of a solve, and the mean of the objective without its sign."""
    threadpool_limits(1)
    simrepro.maximize(simrepro.draw_problem(layers=1), efficiency)  # loads the kernels
    values = []
    seconds = 0.0
    for trial in range(trials):
        problem = simrepro.draw_problem(trial, **SYSTEM, **stack)
        started = time.perf_counter()
        theta, W = simrepro.maximize(problem, objective, min_rate=min_rates)
        seconds += time.perf_counter() - started
        rates = problem.user_rates(theta, W)
        if (rates < min_rates).any():
            raise RuntimeError(f"trial {trial} of {stack} misses the rates {min_rates}: {rates}")
        values.append(objective(rates, np.linalg.norm(W) ** 2))
    return seconds / trials, float(abs(np.mean(values)))


def rows() -> Iterator[list[str]]:
    for name, objective, min_rates in DESIGNS:
        cells = (measure(objective, min_rates, stack, TRIALS) for stack in STACKS.values())
        yield [name, *(f"{value:#.4g} ({1000 * seconds:.0f} ms)" for seconds, value in cells)]


if __name__ == "__main__":
    table(f"maximize: means over {TRIALS} trials", ["design", *STACKS], rows())
