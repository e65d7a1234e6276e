"""A *restart* of `joint`: a short L-BFGS ascent for a given set of users, from given phases.

A restart first optimises the phases at equal powers, and then frees the powers. Otherwise some
users would *starve*: they would lose all their power at the start, and never get it back.

At high SNR without DB, a restart begins at a moderate SNR and raises it in steps. During those
steps it maximises the geometric mean of the rates. The sum rate would starve a user who is weak at
the moderate SNR, but worth serving at the true one.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from math import ceil, inf, sqrt

import numpy as np

from simrepro.kernels.ascent import LEAST_MODULUS, ascend, make_ascent
from simrepro.kernels.lanes import LANES
from simrepro.kernels.link import make_link
from simrepro.kernels.log import UNLIMITED
from simrepro.kernels.passes import set_channel
from simrepro.kernels.utility import GEOMETRIC_MEAN, SUM
from simrepro.model.arrays import Complex, Real
from simrepro.schemes.duality import amplitudes_of, precoder_of
from simrepro.schemes.joint.tuning import WITH_DB, WITHOUT_DB
from simrepro.schemes.problem import Problem
from simrepro.schemes.units import HIGH_DB, MODERATE_DB, best_snr_db, channel_scale, start, waves_of

# These were tuned on seed 1001.
EQUAL_POWER_ITERATIONS_PER_LAYER = 1.5  # a minimum; at 100 layers, 30 in all let a user starve
AMPLITUDE_STEP = 0.1  # the change of an amplitude that L-BFGS treats like 1 rad of a phase
LONG_ITERATIONS = 200  # the limit for any one stage of a restart
SNR_STEP_DB = 10  # a larger step is faster, but starts further from the next optimum
SNR_STEP_ITERATIONS = 100  # at each of those steps
LARGE_STACK = 2000  # a stack with a larger L·N counts as large


@dataclass(frozen=True)
class Candidate:
    """The point at which an ascent ended."""

    value: float  # of the utility
    theta: Complex  # (L, padded N)
    amplitudes: Real  # (K,), at unit power
    sinr: Real  # (K,)


def best_of(*candidates: Candidate) -> Candidate:
    return max(candidates, key=lambda candidate: candidate.value)


def _channel_factors(snr_db: float) -> list[float]:
    """Return the rising factors on H that lead from a moderate SNR to a high one."""
    steps = ceil((snr_db - MODERATE_DB) / SNR_STEP_DB)
    return [10 ** ((MODERATE_DB - snr_db) * (1 - i / steps) / 20) for i in range(steps)]


class Optimiser:
    """The driver of the compiled ascent. The kernels' state holds its point and its counters."""

    def __init__(self, problem: Problem, weights: Real) -> None:
        self.problem = problem
        self.weights = weights
        self.H = problem.H * channel_scale(problem)
        on_curve = replace(problem, theta0=self._on_curve(problem.theta0))
        self.state = start(on_curve, problem.solver["max_outer"])
        self.ascent = make_ascent(self.state, weights.copy(), problem.atom)
        self.carried = list(range(len(weights)))  # the users that the passes include
        self.memory_by_users = {len(weights): (self.state, self.ascent)}
        self.tuning = WITHOUT_DB if self.state.link.diagonal else WITH_DB
        self.snr_db = best_snr_db(problem)
        self.is_high_snr = HIGH_DB < self.snr_db < inf
        self.raises_snr = self.is_high_snr and self.tuning.raises_snr
        self.is_large = problem.theta0.size > LARGE_STACK

    def at_shared_start(self, exponent: float) -> Candidate:
        """Begin the convergence trace at the start that all schemes get. Return that point."""
        self.ascend(exponent, 0)
        return self._with_precoder(self.state.link.W, exponent)

    def at_design(self, theta: Complex, W: Complex, exponent: float) -> Candidate:
        """Move to these phases and this precoder, which has unit power, and return that point."""
        self.move_to(theta, np.ones(len(self.H)))
        with self.untraced():
            self.ascend(exponent, 0)  # for the channel
        return self._with_precoder(W, exponent)

    def serve(self, users: list[int], theta: Complex, exponent: float = SUM) -> Candidate:
        """Make a restart from `theta` that serves only `users`, and return where it ends."""
        is_served = np.zeros(len(self.H))
        is_served[users] = 1
        self.move_to(self._on_curve(theta), is_served / sqrt(len(users)))
        if self.raises_snr:
            with self.untraced():
                self._raise_snr(is_served, exponent)
            return self.ascend(exponent, LONG_ITERATIONS)
        for_depth = min(int(EQUAL_POWER_ITERATIONS_PER_LAYER * len(theta)), LONG_ITERATIONS)
        iterations = max(self.tuning.equal_power_iterations, for_depth)
        self.ascend(exponent, iterations, holds_powers=True)
        return self.ascend(exponent, self.tuning.free_iterations)

    def finish(
        self, candidate: Candidate, exponent: float = SUM, precisely: bool = False
    ) -> Candidate:
        """Continue from a restart's end until the ascent has converged."""
        self.move_to(candidate.theta, candidate.amplitudes)
        return self.ascend(exponent, UNLIMITED, precisely=precisely)

    def ascend(
        self, exponent: float, iterations: int, holds_powers: bool = False, precisely: bool = False
    ) -> Candidate:
        """Ascend from the current point, and return the end.

        A large stack has a looser tolerance, unless `precisely` is set.
        """
        tuning = self.tuning
        is_coarse = self.is_large and not precisely
        tolerance = tuning.large_stack_tolerance if is_coarse else tuning.tolerance
        amplitude_step = 0.0 if holds_powers else AMPLITUDE_STEP
        value = ascend(self.state, self.ascent, exponent, amplitude_step, tolerance, iterations)
        amplitudes, sinr = np.zeros((2, len(self.H)))
        amplitudes[self.carried] = self.ascent.allocation.amplitudes
        sinr[self.carried] = self.ascent.allocation.sinr
        return Candidate(value, self.state.theta.copy(), amplitudes, sinr)

    def move_to(self, theta: Complex, amplitudes: Real) -> None:
        """Set the current point. A user without power never gets any, so the passes skip it."""
        is_silent = amplitudes == 0
        count = len(self.H)
        if not self.state.link.diagonal:
            groups = ceil(max(1, count - is_silent.sum()) / LANES)  # a pass carries whole groups
            count = min(count, groups * LANES)
        self.carried = sorted(np.argsort(is_silent, kind="stable")[:count].tolist())
        self._use_memory_for(count)
        self.state.theta[:, : theta.shape[1]] = theta
        self.ascent.allocation.amplitudes[:] = amplitudes[self.carried]
        self._set_problem(self.weights)

    def precoder(self, candidate: Candidate) -> Complex:
        """Move to a candidate, and return its (Nt, K) precoder at unit power."""
        self.move_to(candidate.theta, candidate.amplitudes)
        with self.untraced():
            self.ascend(SUM, 0)  # for the channel
        link = self.state.link
        W = np.zeros(self.problem.W0.shape, complex)
        W[:, self.carried] = precoder_of(self.ascent.allocation.amplitudes, link.E, link.diagonal)
        return W

    @contextmanager
    def untraced(self) -> Iterator[None]:
        """Keep the convergence trace flat while the SNR or the utility is not the true one."""
        best_value = self.ascent.best[0]
        self.ascent.best[0] = inf
        yield
        self.ascent.best[0] = best_value

    def _with_precoder(self, W: Complex, exponent: float) -> Candidate:
        link = self.state.link
        self.ascent.allocation.amplitudes[:] = amplitudes_of(W, link.E, link.diagonal)
        return self.ascend(exponent, 0)

    def _on_curve(self, theta: Complex) -> Complex:
        """Return unit-modulus coefficients scaled to the atoms' phase-dependent amplitude."""
        if not self.problem.atom.has_curve:
            return theta
        return theta * np.maximum(abs(self.problem.atom.on_curve(theta)), LEAST_MODULUS)

    def _use_memory_for(self, users: int) -> None:
        """Switch to the state for this many users. All share the phases, log and best value."""
        if users not in self.memory_by_users:
            state = replace(
                self.state,
                waves=waves_of(self.problem, self.H[:users]),
                link=make_link(self.problem.W0[:, :users], diagonal=False),
            )
            ascent = make_ascent(state, np.zeros(users), self.problem.atom)
            ascent = replace(ascent, best=self.ascent.best)
            self.memory_by_users[users] = state, ascent
        self.state, self.ascent = self.memory_by_users[users]

    def _set_problem(self, weights: Real, channel_factor: float = 1.0) -> None:
        self.ascent.weights[:] = weights[self.carried]
        set_channel(self.state.waves, self.H[self.carried] * channel_factor)

    def _raise_snr(self, is_served: Real, exponent: float) -> None:
        """Ascend at each of a series of SNRs, from a moderate one towards the true one."""
        factors = _channel_factors(self.snr_db)
        self._set_problem(is_served, factors[0])
        self.ascend(exponent, LONG_ITERATIONS, holds_powers=True)
        for factor in factors:
            self._set_problem(is_served, factor)
            self.ascend(min(exponent, GEOMETRIC_MEAN), SNR_STEP_ITERATIONS)
        self._set_problem(self.weights)
