"""What a scheme is given and what it returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from simrepro.model.arrays import Complex, Integer, Real
from simrepro.model.propagation import Stack

if TYPE_CHECKING:
    from simrepro.solvers.evaluator import Evaluator


class Stop(StrEnum):
    """Why a solve ended."""

    CONVERGED = "converged"
    STALLED = "stalled"  # the tolerance was met only because the rate itself is tiny
    MAX_OUTER = "max_outer"
    MAX_PG_STEPS = "max_pg_steps"  # this and the next two: an inner loop reached its cap
    MAX_PRECODER_STEPS = "max_precoder_steps"
    MAX_BACKTRACKS = "max_backtracks"
    RETURNED = "returned"  # a plugin gave its answer, and no reason


@dataclass(frozen=True, eq=False)
class Problem:
    """One trial: maximise Σ log2(1 + SINR_k) for y = H·G(θ)·W·x + noise. SI units throughout.

    Attributes:
        H: (K, N) channel from the last layer; row k is h_kᴴ, path loss included.
        noise_w: noise power σ² in watts.
        power_w: budget for ‖W‖_F² in watts.
        architecture: "with_db", or "without_db", where W is diagonal, real and non-negative.
        theta0: (L, N) unit-modulus start, the same for every scheme.
        W0: (Nt, K) starting precoder at full power, likewise.
        rng: the trial's own generator, for schemes that need randomness.
    """

    _stack: Stack
    H: Complex = field(repr=False)
    noise_w: float
    power_w: float
    architecture: str
    theta0: Complex = field(repr=False)
    W0: Complex = field(repr=False)
    rng: np.random.Generator = field(repr=False)
    _direct: Complex | None = field(repr=False)  # (K, Nt) channel with no SIM, where it is known

    @property
    def F1(self) -> Complex:
        """(N, Nt) response from the antennas to the first layer."""
        return self._stack.F1

    @property
    def F(self) -> Complex:
        """(N, N) response from one layer to the next."""
        return self._stack.F

    def channel(self, theta: Complex) -> Complex:
        """Return the (K, Nt) channel H·G(θ) from the antennas to the users."""
        return self._evaluator.channel(theta)

    def rate(self, theta: Complex, W: Complex) -> float:
        """Return the sum rate in bit/s/Hz."""
        return self._evaluator.rate(theta, W)

    def rate_and_gradient(self, theta: Complex, W: Complex) -> tuple[float, Complex]:
        """Return the sum rate R in bit/s/Hz and the (L, N) gradient g = ∂R/∂θ*.

        The derivative by the phase angles is 2·Im(conj(θ)·g).
        """
        return self._evaluator.rate_and_gradient(theta, W)

    def best_precoder(self, theta: Complex, W: Complex) -> Complex:
        """Return the local optimum that the SCA precoder reaches from W, for fixed phases."""
        return self._evaluator.best_precoder(theta, W)

    @cached_property
    def _evaluator(self) -> Evaluator:
        from simrepro.solvers.evaluator import Evaluator  # numba takes a while to import

        return Evaluator(self)


@dataclass(frozen=True, eq=False)
class Solution:
    """A scheme's answer and what it cost. The runner, not the scheme, says what it is worth."""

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


# Twenty counts a decade: the grid on which every trace is thinned.
LOG_GRID: Integer = np.unique(np.append(0, np.round(10 ** (np.arange(301) / 20))).astype(np.int64))
