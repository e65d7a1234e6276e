"""What `maximize` reaches under constraints, and its time in solves of `joint`.

Each row is the mean of trials 0 to 5 at seed 1, with L = 4, N = 49 and gaps of one wavelength. The
eavesdroppers and the protected receivers of trial t are the first two users of trial 100 + t. A
time is the process's CPU time, and the time of `joint` is the least of three solves of the same
problem. Keep the machine idle meanwhile.
"""

import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import simrepro
from benchmarks.report import table
from simrepro.model.arrays import Complex, Real
from simrepro.schemes.declaration import MISSED_FLOORS_COLUMN

TRIALS = range(6)
SYSTEM = {"layers": 4, "atoms": 49, "layer_gap_wavelengths": 1}
Goal = Callable[[simrepro.Problem, Complex], dict[str, Any]]  # gives the arguments of `maximize`


def sum_rate(rates: Real) -> float:
    return float(rates.sum())


def towards_target(watts: float) -> Goal:
    return lambda problem, others: {
        "receivers": problem.steering(-30),
        "at_least": [(lambda received: received.sum(), watts)],
    }


def each_antenna(watts: float) -> Goal:
    return lambda problem, others: {"at_most": [(lambda antenna_watts: antenna_watts, watts)]}


def secrecy(problem: simrepro.Problem, others: Complex) -> dict[str, Any]:
    def secrecy_rate(rates: Real, received: Real) -> float:
        noise = received.sum(axis=1, keepdims=True) - received + problem.noise_w
        overheard = np.log2(1 + received / noise).max(axis=0)
        return float(np.maximum(rates - overheard, 0).sum())

    return {"objective": secrecy_rate, "receivers": others}


def protected(problem: simrepro.Problem, others: Complex) -> dict[str, Any]:
    limit = (lambda received: received.sum(axis=1), problem.noise_w / 100)
    return {"receivers": others, "at_most": [limit]}


def unconstrained(problem: simrepro.Problem, others: Complex) -> dict[str, Any]:
    return {}


ANALOG = {"architecture": "without_db"}
LOUD = {"power_dbm": 40}
BITS = {"phase_bits": 2}
ECHOES = {"layer_reflection_db": -8, "echoes": "known"}
CASES: dict[str, tuple[Goal, dict[str, Any]]] = {
    "at least 4 W towards a target": (towards_target(4), {}),
    "at least 12 W towards it": (towards_target(12), {}),
    "4 W, without DB": (towards_target(4), ANALOG),
    "12 W, without DB": (towards_target(12), ANALOG),
    "at most 0.25 W from each antenna": (each_antenna(0.25), {}),
    "at most 0.1 W from each antenna": (each_antenna(0.1), {}),
    "secrecy sum rate, 40 dBm": (secrecy, LOUD),
    "at most σ²/100 at two receivers, 40 dBm": (protected, LOUD),
    "2 bits, 4 W towards a target": (towards_target(4), BITS),
    "2 bits, secrecy sum rate": (secrecy, LOUD | BITS),
    "2 bits, two protected receivers": (protected, LOUD | BITS),
    "2 bits, no constraint": (unconstrained, BITS),
    "2 bits, known reflections of −8 dB": (unconstrained, BITS | ECHOES),
}


def timed(function: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[Any, float]:
    started = time.process_time()
    result = function(*arguments, **options)
    return result, time.process_time() - started


def measure(goal: Goal, settings: dict[str, Any], trial: int, seed: int = 1) -> list[float]:
    """Return the objective, 1 if a bound was missed, and the seconds of `maximize` and `joint`."""
    problem = simrepro.draw_problem(trial, seed=seed, **SYSTEM, **settings)
    others = simrepro.draw_problem(100 + trial, seed=seed, **SYSTEM, **settings).H[:2]
    arguments = {"objective": sum_rate} | goal(problem, others)
    (theta, W), seconds = timed(simrepro.maximize, problem, **arguments)
    joint_seconds = min(timed(simrepro.solve, problem, "joint")[1] for _ in range(3))
    rates = problem.user_rates(theta, W)
    value = rates.sum()
    if arguments["objective"] is not sum_rate:
        value = arguments["objective"](rates, abs(problem.channel(theta, others) @ W) ** 2)
    return [value, problem.recorder.reported[MISSED_FLOORS_COLUMN], seconds, joint_seconds]


def rows() -> Iterator[list[str]]:
    for name, (goal, settings) in CASES.items():
        measure(goal, settings, trial=len(TRIALS))  # loads the kernels
        trials = np.array([measure(goal, settings, trial) for trial in TRIALS])
        value, missed, seconds, joint_seconds = trials.sum(axis=0)
        mean = value / len(TRIALS)
        yield [name, f"{mean:.2f}", f"{missed:.0f}", f"{seconds / joint_seconds:.0f}"]


def main() -> None:
    header = ["case", "objective, bit/s/Hz", "trials that miss a bound", "time, in `joint` solves"]
    table("`maximize` under constraints", header, rows())


if __name__ == "__main__":
    main()
