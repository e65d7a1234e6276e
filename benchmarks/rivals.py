"""A comparison of `simrepro.maximize` with designs of `joint`, both judged by the objective."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from copy import deepcopy
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import simrepro
from benchmarks.report import table
from simrepro.model.arrays import Complex, Real

SEED = 3003
SET_UPS = 240
BONUSES = (0.25, 0.5, 1, 2, 4, 8)  # on the weights of the users who have a minimum rate
SOME_MIN_RATES = "the sum rate, with minimum rates for some"

Objective = Callable[[Real, float], float]
Answer = tuple[Complex, Complex]


def objectives(rate: float, watts: float) -> dict[str, Objective]:
    """Return the objectives by name. `rate` and `watts` are typical values for the problem."""
    return {
        "users above a rate": lambda r, w: (r >= rate).sum(),
        "the same, at a price on power": lambda r, w: (r >= rate).sum() - w / watts,
        "only the rates above a rate": lambda r, w: r[r >= rate].sum(),
        "a staircase": lambda r, w: np.floor(2 * r / rate).sum(),
        "the sum rate, with a bonus above a rate": lambda r, w: r.sum() + rate * (r >= rate).sum(),
        "the sum rate, at a price on power": lambda r, w: r.sum() - rate * w / watts,
        "capped rates": lambda r, w: np.minimum(r, rate).sum(),
        SOME_MIN_RATES: lambda r, w: r.sum(),
    }


class SetUp(NamedTuple):
    name: str
    problem: simrepro.Problem
    objective: Objective
    min_rates: Real

    def value(self, answer: Answer) -> float:
        rates = self.problem.user_rates(*answer)
        if (rates < self.min_rates).any():
            return -np.inf
        return float(self.objective(rates, float(np.linalg.norm(answer[1]) ** 2)))

    def joint(self, **options: Any) -> float:
        """Return the value of a design of `joint`, made with the random draws of a separate run."""
        problem = replace(self.problem, rng=deepcopy(self.problem.rng))
        return self.value(simrepro.solve(problem, "joint", discrete=True, **options))

    def found(self) -> float:
        return self.value(simrepro.maximize(self.problem, self.objective, min_rate=self.min_rates))

    def plain(self) -> float:
        """Return the best of the sum-rate answer, and the max-min answers for the strongest few."""
        rank = np.argsort(np.argsort(-np.linalg.norm(self.problem.H, axis=1)))
        sets = [(rank <= weakest).astype(float).tolist() for weakest in range(len(rank))]
        return max(self.joint(), *(self.joint(objective="max_min", weights=one) for one in sets))

    def weighted(self) -> float:
        return max(self.joint(weights=(1 + b * (self.min_rates > 0)).tolist()) for b in BONUSES)


def set_up(number: int, seed: int = SEED) -> SetUp:
    rng = np.random.default_rng([seed, number])
    antennas = int(rng.integers(2, 5))
    has_db = rng.random() < 0.7
    users = antennas * int(rng.integers(1, 5)) if has_db else antennas
    system: dict[str, Any] = {
        "architecture": "with_db" if has_db else "without_db",
        "antennas": antennas,
        "users": users,
        "layers": int(rng.integers(1, 5)),
        "atoms": str(rng.choice(["16", "25", "6x4", "36"])),
        "layer_gap_wavelengths": 1,
        "power_dbm": int(rng.integers(15, 61)),
        "phase_bits": 2 if rng.random() < 0.15 else "continuous",
    }
    problem = simrepro.draw_problem(number, seed=seed, **system)
    share = problem.rate(*simrepro.solve(problem, "joint")) / antennas
    choices = objectives(share * rng.uniform(0.3, 1.2), problem.power_w * rng.uniform(0.3, 3))
    name = list(choices)[number % len(choices)]
    min_rates = np.zeros(users)
    if name == SOME_MIN_RATES:
        min_rates[rng.choice(users, max(1, antennas // 2), replace=False)] = share * rng.uniform(
            0.3, 1
        )
    return SetUp(name, problem, choices[name], min_rates)


def rows() -> Iterator[list[str]]:
    values = defaultdict(list)
    for number in range(SET_UPS):
        case = set_up(number)
        found = case.found()
        values[case.name].append((found, case.plain()))
        if case.name == SOME_MIN_RATES:
            values["the same, beside weights that meet them"].append((found, case.weighted()))
    for name, pairs in values.items():
        ours, theirs = np.transpose(pairs)
        below = (ours < theirs - 1e-6 * abs(np.nan_to_num(theirs, neginf=0))).sum()
        met = np.isfinite(theirs)
        ratio = ours[met].mean() / theirs[met].mean()
        yield [name, str(len(pairs)), str(below), f"{ratio:.3f}"]


if __name__ == "__main__":
    threadpool_limits(1)
    header = ["objective", "set-ups", "below joint", "ratio of the means"]
    table("maximize beside plain answers of joint", header, rows())
