"""A *try* of `joint`: a short L-BFGS ascent for a given set of users, from given phases.

A try shapes the phases at equal powers before W may move, so that no user starves at the start.

At high SNR, it starts at a moderate SNR and raises that in steps. On the way it maximises the
users' geometric mean, since the sum would starve a user who is weak there and worth serving at the
true SNR.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from math import ceil, cos, inf, sin

import numpy as np

from simrepro.kernels.ascent import LEAST_AMPLITUDE, ascend, make_ascent
from simrepro.kernels.lanes import LANES
from simrepro.kernels.link import make_link
from simrepro.kernels.log import UNLIMITED
from simrepro.kernels.passes import make_waves, set_channel
from simrepro.kernels.utility import GEOMETRIC_MEAN, SUM
from simrepro.model.arrays import Complex, Real
from simrepro.schemes.problem import Problem
from simrepro.schemes.units import HIGH_DB, MODERATE_DB, best_snr_db, channel_scale, start

# These were tuned on seed 1001. More iterations judge a try better, and every try pays for them.
EQUAL_POWER_ITERATIONS = 30  # on the phases alone
EQUAL_POWER_ITERATIONS_A_LAYER = 1.5  # if that is more: at 100 layers, 30 left a user to starve
FREE_ITERATIONS = 60  # on the phases and W, after those
LONG_ITERATIONS = 200  # for each of these two stages at high SNR, where progress is slow
SNR_STEP_DB = 10  # a larger step saves time, but leaves the last optimum further behind
SNR_STEP_ITERATIONS = 100  # at each of those steps
W_STEP = 0.1  # how far W moves for one radian of the angles; it balances the two for L-BFGS
TOLERANCE = 1e-6  # relative, so it does not depend on the channel's scale
LARGE_STACK = 2000  # with more atoms in all, thousands of iterations buy the last 0.2% of the rate
LARGE_STACK_TOLERANCE = 6e-6  # it gives those up


@dataclass(frozen=True)
class Candidate:
    """Where an ascent ended."""

    value: float  # of the utility
    theta: Complex  # (L, padded N)
    W: Complex  # (Nt, K), at unit power
    sinr: Real  # (K,)


def best_of(*candidates: Candidate) -> Candidate:
    return max(candidates, key=lambda candidate: candidate.value)


def _amplitude_steps(snr_db: float) -> list[float]:
    """Return the rising factors on H that lead from a moderate SNR to a high one, or none."""
    if not HIGH_DB < snr_db < inf:
        return []
    steps = ceil((snr_db - MODERATE_DB) / SNR_STEP_DB)
    return [10 ** ((MODERATE_DB - snr_db) * (1 - i / steps) / 20) for i in range(steps)]


class Optimiser:
    """Runs the compiled ascent. The kernels' state holds its current point and its counters."""

    def __init__(self, problem: Problem, weights: Real) -> None:
        self.problem = problem
        self.weights = weights
        self.H = problem.H * channel_scale(problem)
        on_curve = replace(problem, theta0=self._on_curve(problem.theta0))
        self.state = start(on_curve, problem.solver["max_outer"])
        self.ascent = make_ascent(self.state, weights.copy())
        atom = problem.atom
        offset = atom.offset_rad
        self.ascent.curve[:] = atom.min_amplitude, atom.exponent, cos(offset), sin(offset)
        self.carried = list(range(len(weights)))  # the users that the passes carry
        self.memory_by_users = {len(weights): (self.state, self.ascent)}
        _, _, right_vectors = np.linalg.svd(problem.F1, full_matrices=False)
        self.feed_modes = right_vectors.conj().T  # as columns, the strongest first
        self.amplitude_steps = _amplitude_steps(best_snr_db(problem))
        self.is_high_snr = bool(self.amplitude_steps)
        self.is_large = problem.theta0.size > LARGE_STACK

    def serve(self, users: list[int], theta: Complex, exponent: float = SUM) -> Candidate:
        """Make a try for `users` alone. The earlier a user, the stronger its mode of the feed."""
        W = np.zeros(self.problem.W0.shape, complex)
        if self.state.link.diagonal:
            W[users, users] = 1
        else:
            modes = np.arange(len(users)) % self.feed_modes.shape[1]
            W[:, users] = self.feed_modes[:, modes]
        self.move_to(self._on_curve(theta), W / np.linalg.norm(W))
        if self.is_high_snr:
            with self.untraced():
                self._raise_snr(users, exponent)
            return self.ascend(exponent, LONG_ITERATIONS)
        for_depth = min(int(EQUAL_POWER_ITERATIONS_A_LAYER * len(theta)), LONG_ITERATIONS)
        self.ascend(exponent, max(EQUAL_POWER_ITERATIONS, for_depth), W_step=0.0)
        return self.ascend(exponent, FREE_ITERATIONS)

    def finish(
        self, candidate: Candidate, exponent: float = SUM, patiently: bool = False
    ) -> Candidate:
        """Go on from a try until it has converged."""
        self.move_to(candidate.theta, candidate.W)
        return self.ascend(exponent, UNLIMITED, patiently=patiently)

    def ascend(
        self, exponent: float, iterations: int, W_step: float = W_STEP, patiently: bool = False
    ) -> Candidate:
        """Go on from the current point. `patiently` keeps the tight tolerance on a large stack."""
        tolerance = LARGE_STACK_TOLERANCE if self.is_large and not patiently else TOLERANCE
        value = ascend(self.state, self.ascent, exponent, W_step, tolerance, iterations)
        link = self.state.link
        W = np.zeros(self.problem.W0.shape, complex)
        W[:, self.carried] = link.W
        sinr = np.zeros(len(self.H))
        sinr[self.carried] = link.signal / link.interference
        return Candidate(value, self.state.theta.copy(), W, sinr)

    def move_to(self, theta: Complex, W: Complex) -> None:
        """Set the current point. A user without power stays so, and the passes can leave it out."""
        is_silent = ~W.any(axis=0)
        count = len(self.H)
        if not self.state.link.diagonal:
            groups = ceil(max(1, count - is_silent.sum()) / LANES)  # a pass carries whole groups
            count = min(count, groups * LANES)
        self.carried = sorted(np.argsort(is_silent, kind="stable")[:count].tolist())
        self._use_memory_for(count)
        self.state.theta[:, : theta.shape[1]] = theta
        self.state.link.W[:] = W[:, self.carried]
        self._set_problem(self.weights, amplitude=1.0)

    @contextmanager
    def untraced(self) -> Iterator[None]:
        """Keep the trace level while the SNR or the utility is not the true one."""
        best_value = self.ascent.best[0]
        self.ascent.best[0] = inf
        yield
        self.ascent.best[0] = best_value

    def _on_curve(self, theta: Complex) -> Complex:
        """Give unit-modulus coefficients the atoms' amplitude, where that is a curve."""
        if not self.problem.atom.has_curve:
            return theta
        return theta * np.maximum(abs(self.problem.atom.on_curve(theta)), LEAST_AMPLITUDE)

    def _use_memory_for(self, users: int) -> None:
        """Switch to the state for this many users. All share the phases, log and best value."""
        if users not in self.memory_by_users:
            state = replace(
                self.state,
                waves=make_waves(self.problem.stack, self.H[:users]),
                link=make_link(self.problem.W0[:, :users], diagonal=False),
            )
            ascent = make_ascent(state, np.zeros(users))
            ascent = replace(ascent, best=self.ascent.best, curve=self.ascent.curve)
            self.memory_by_users[users] = state, ascent
        self.state, self.ascent = self.memory_by_users[users]

    def _set_problem(self, weights: Real, amplitude: float) -> None:
        self.ascent.weights[:] = weights[self.carried]
        set_channel(self.state.waves, self.H[self.carried] * amplitude)

    def _raise_snr(self, users: list[int], exponent: float) -> None:
        equal_weights = np.zeros(len(self.H))
        equal_weights[users] = 1
        self._set_problem(equal_weights, self.amplitude_steps[0])
        self.ascend(exponent, LONG_ITERATIONS, W_step=0.0)
        for amplitude in self.amplitude_steps:
            self._set_problem(equal_weights, amplitude)
            self.ascend(min(exponent, GEOMETRIC_MEAN), SNR_STEP_ITERATIONS)
        self._set_problem(self.weights, amplitude=1.0)
