"""What each branch of `joint`'s search gains, at a point where it acts.

Each trial is solved with the branch and without it. The seed is not the one that `joint` was tuned
on. A branch is worth keeping if it gains two standard errors at some point, or if it saves
gradients at little loss.
"""

from collections.abc import Iterator
from math import inf
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

import simrepro
from benchmarks.report import table
from simrepro.schemes.joint.tuning import WITH_DB, WITHOUT_DB

SEED = 2002


class Branch(NamedTuple):
    name: str
    target: str  # in simrepro.schemes.joint
    switched_off: Any  # the value of `target` that removes the branch
    trials: int
    system: dict[str, Any]
    objective: str = "sum_rate"


def never(*arguments: object) -> int:
    return 0


PATIENCE = "selection.Selection._patience"
LARGE_STACK_RULE = "selection.Selection._is_large_with_enough_antennas"
DB = "optimiser.WITH_DB"
SMALL = {"layers": 2, "atoms": 25}
LARGE = {"atoms": 225}
NO_DB = {"architecture": "without_db"}
BRANCHES = [
    Branch(
        "a second user to drop only if the first came near",
        DB,
        WITH_DB._replace(second_drop=0.0),
        100,
        {},
    ),
    Branch(
        "nearby sets, on a small stack",
        "selection.SMALL_STACK",
        0,
        60,
        SMALL | {"layer_gap_wavelengths": 1, "power_dbm": 35},
    ),
    Branch("nearby sets, with users unserved", PATIENCE, never, 30, {"users": 12}),
    Branch("the same", PATIENCE, never, 40, NO_DB | {"layers": 5}),
    Branch("nearby sets, at high SNR", PATIENCE, never, 20, NO_DB | {"power_dbm": 60}),
    Branch(
        "twice as many, if small and at high SNR",
        "selection.SMALL_STACK",
        0,
        300,
        NO_DB | {"layers": 1, "users": 8, "antennas": 8, "power_dbm": 120},
    ),
    Branch(
        "no nearby sets on a large stack",
        LARGE_STACK_RULE,
        never,
        4,
        LARGE | {"users": 8, "antennas": 8, "power_dbm": 20},
    ),
    Branch("the same", LARGE_STACK_RULE, never, 4, LARGE | NO_DB | {"power_dbm": 40}),
    Branch(
        "dropping many at a time",
        "selection.MANY_SERVED",
        inf,
        4,
        {"atoms": 400, "users": 40, "antennas": 40},
    ),
    Branch(
        "a looser tolerance on a large stack",
        DB,
        WITH_DB._replace(large_stack_tolerance=WITH_DB.tolerance),
        6,
        LARGE,
    ),
    Branch(
        "raising the SNR in steps",
        "optimiser.WITHOUT_DB",
        WITHOUT_DB._replace(raises_snr=False),
        20,
        NO_DB | {"power_dbm": 80},
    ),
    Branch(
        "longer at equal powers, if deep",
        "optimiser.EQUAL_POWER_ITERATIONS_PER_LAYER",
        0,
        20,
        {"layers": 100, "layer_gap_wavelengths": 1},
    ),
    Branch(
        "further fair restarts at high SNR",
        DB,
        WITH_DB._replace(fair_restarts=()),
        30,
        {"power_dbm": 50},
        objective="max_min",
    ),
    Branch(
        "the same",
        "optimiser.WITHOUT_DB",
        WITHOUT_DB._replace(fair_restarts=()),
        30,
        SMALL | NO_DB | {"power_dbm": 80},
        objective="max_min",
    ),
]


def outcome(branch: Branch, trial: int) -> np.ndarray:
    """Return a trial's objective and its gradients."""
    problem = simrepro.draw_problem(trial, seed=SEED, **branch.system)
    rates = problem.user_rates(*simrepro.solve(problem, "joint", objective=branch.objective))
    value = rates.sum() if branch.objective == "sum_rate" else rates.min()
    return np.array([value, problem.recorder.totals()[0]])


def solve_all(branch: Branch) -> tuple[np.ndarray, float]:
    """Return each trial's objective, and the gradients of all."""
    values, gradients = np.transpose([outcome(branch, trial) for trial in range(branch.trials)])
    return values, gradients.sum()


def rows() -> Iterator[list[str]]:
    for branch in BRANCHES:
        values, gradients = solve_all(branch)
        with patch(f"simrepro.schemes.joint.{branch.target}", branch.switched_off):
            values_without, gradients_without = solve_all(branch)
        gains = 100 * (values - values_without) / values_without.mean()
        error = gains.std(ddof=1) / np.sqrt(len(gains))
        yield [
            branch.name,
            ", ".join(f"{key}: {value}" for key, value in branch.system.items()),
            str(branch.trials),
            f"{gains.mean():+.2f} ± {error:.2f}",
            f"{gradients / gradients_without:.2f}×",
        ]


if __name__ == "__main__":
    header = ["branch", "point", "trials", "gain ± standard error, %", "gradients"]
    table("What each branch of joint gains", header, rows())
