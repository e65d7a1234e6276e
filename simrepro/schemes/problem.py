"""What a scheme is given and what it returns."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from math import sqrt
from typing import TYPE_CHECKING, Any

import numpy as np

from simrepro.model.arrays import Complex, Integer, Real, check_shape
from simrepro.model.propagation import Stack

if TYPE_CHECKING:
    from simrepro.schemes.evaluator import Evaluator


class Stop(StrEnum):
    """Why a solve ended."""

    CONVERGED = "converged"
    STALLED = "stalled"  # the tolerance was met while the rate still rose steeply
    MAX_OUTER = "max_outer"
    MAX_PG_STEPS = "max_pg_steps"  # this and the next two: an inner loop reached its cap
    MAX_PRECODER_STEPS = "max_precoder_steps"
    MAX_BACKTRACKS = "max_backtracks"
    RETURNED = "returned"  # a plugin gave its answer, and no reason


class Ledger:
    """What a scheme has spent and recorded. A problem shares it with those made from it."""

    def __init__(self, on_record: Callable[[Complex, Complex], None] | None = None) -> None:
        self.on_record = on_record
        self.counters: list[Integer] = []  # each holds gradients and evaluations, and may rise

    def totals(self) -> tuple[int, int]:
        """Return how many gradients and evaluations were computed so far."""
        gradients, evaluations = sum(self.counters, np.zeros(2, np.int64)).tolist()
        return gradients, evaluations


@dataclass(frozen=True, eq=False)
class Problem:
    """One trial: maximise Σ log2(1 + SINR_k) for y = H·G(θ)·W·x + noise. SI units throughout.

    `dataclasses.replace(problem, H=...)` gives the same trial with another channel or start.

    Attributes:
        H: (K, N) channel from the last layer, as far as it is known. Row k is h_kᴴ, with path loss.
        noise_w: noise power σ² in watts.
        power_w: budget for ‖W‖_F² in watts.
        architecture: "with_db", or "without_db", where W is diagonal, real and non-negative.
        theta0: (L, N) unit-modulus start, the same for every scheme.
        W0: (Nt, K) starting precoder at full power, likewise.
        rng: the trial's own generator, for schemes that need randomness.
        H_direct: (K, Nt) channel with no SIM; None if a channel file hides the path loss.
        stack, solver, ledger: the geometry, the solver keys and the costs, for built-in schemes.
    """

    stack: Stack
    H: Complex = field(repr=False)
    noise_w: float
    power_w: float
    architecture: str
    theta0: Complex = field(repr=False)
    W0: Complex = field(repr=False)
    rng: np.random.Generator = field(repr=False)
    H_direct: Complex | None = field(repr=False)
    solver: Mapping[str, Any] = field(repr=False)
    ledger: Ledger = field(default_factory=Ledger, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "H", np.ascontiguousarray(self.H, complex))

    def __getstate__(self) -> dict[str, Any]:
        """A copy gets an evaluator of its own, since this one points into this problem's H."""
        return {name: value for name, value in vars(self).items() if name != "_evaluator"}

    def check_shapes(self) -> None:
        """Raise ValueError unless the arrays fit the stack. The kernels check no bounds."""
        stack, users = self.stack, len(self.H)
        for name, shape in (
            ("H", (stack.antennas if self.architecture == "without_db" else users, stack.atoms)),
            ("theta0", (stack.layers, stack.atoms)),
            ("W0", (stack.antennas, users)),
        ):
            check_shape(getattr(self, name), shape, name)

    @property
    def F1(self) -> Complex:
        """(N, Nt) response from the antennas to the first layer, with that layer's loss."""
        return self.stack.F1

    @property
    def F(self) -> Complex:
        """(N, N) response from one layer to the next, with that layer's loss."""
        return self.stack.F

    @property
    def atom_positions(self) -> Real:
        """(N, 2) x and y of a layer's atoms from its centre, in wavelengths."""
        return self.stack.atom_positions

    @property
    def layer_gap(self) -> float:
        """The distance between two layers, in wavelengths."""
        return self.stack.gap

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
        evaluator = self._evaluator
        return evaluator.rate(theta, W, True), evaluator.gradient.copy()

    def best_precoder(self, theta: Complex, W: Complex) -> Complex:
        """Return the local optimum that the run's precoder reaches from W, for fixed phases."""
        return self._evaluator.best_precoder(theta, W)

    def record(self, theta: Complex, W: Complex) -> None:
        """Add a feasible point to the convergence curve. The runner computes its rate."""
        if self.ledger.on_record:
            self.ledger.on_record(theta, W)

    @cached_property
    def _evaluator(self) -> Evaluator:
        from simrepro.schemes.evaluator import Evaluator  # numba takes a while to import

        self.check_shapes()
        evaluator = Evaluator(
            self.stack,
            self.H,
            scale=sqrt(self.power_w / self.noise_w),
            amplitude=sqrt(self.power_w),
            diagonal=self.architecture == "without_db",
            wmmse=self.solver["precoder"] == "wmmse",
        )
        self.ledger.counters.append(evaluator.counts)
        return evaluator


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
