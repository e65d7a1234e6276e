"""The result of a scheme: its design, its cost and its convergence trace."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from simrepro.model.arrays import Complex, Integer, Real


class Stop(StrEnum):
    """The reason why a solve ended."""

    CONVERGED = "converged"
    STALLED = "stalled"  # the tolerance was met while the rate still rose steeply
    MAX_OUTER = "max_outer"
    MAX_PG_STEPS = "max_pg_steps"  # this and the next two: an inner loop reached its cap
    MAX_PRECODER_STEPS = "max_precoder_steps"
    MAX_BACKTRACKS = "max_backtracks"
    RETURNED = "returned"  # a plugin gave its answer, and no reason


class Objective(NamedTuple):
    """A built-in scheme's objective, if that is not the plain sum rate."""

    stages: tuple[float, ...]  # the utility's exponent in each stage; the last is the objective's
    weights: Real


@dataclass(frozen=True, eq=False)
class Solution:
    """A scheme's design and its cost. It holds no final rate, since the runner computes that."""

    theta: Complex  # (L, N); it has no layers where a scheme uses no SIM
    W: Complex  # (Nt, K) in √W
    stop: Stop
    outer_iterations: int = 0
    gradients: int = 0
    evaluations: int = 0
    # Rates in bit/s/Hz: at the start and after each outer iteration, and after `milestones[i]`
    # gradients. They are empty where a scheme has no iterations to show.
    trace: Real = field(default_factory=lambda: np.zeros(0))
    milestones: Integer = field(default_factory=lambda: np.zeros(0, np.int64))
    milestone_rates: Real = field(default_factory=lambda: np.zeros(0))
    rounded: tuple[Complex, Complex] | None = None  # θ and W after rounding, before any search
    objective: Objective | None = None


# The counts at which a convergence curve is stored: twenty in each decade.
LOG_GRID: Integer = np.unique(np.append(0, np.round(10 ** (np.arange(301) / 20))).astype(np.int64))
