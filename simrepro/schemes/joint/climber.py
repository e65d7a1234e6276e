"""One run of `joint`'s ascent: for a given set of users, from given phases.

At high SNR the rate has narrow ridges, along which interference cancels, and an ascent crawls. So a
run starts at a moderate SNR and raises it in steps. On the way it maximises the users' geometric
mean, since the sum would starve a user who is weak there and worth serving at the true SNR.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from math import ceil, inf, log10

import numpy as np

from simrepro.kernels.ascent import ascend, make_ascent
from simrepro.kernels.passes import set_channel
from simrepro.kernels.utility import GEOMETRIC_MEAN, SUM
from simrepro.model.arrays import Complex, Real
from simrepro.schemes.problem import Problem
from simrepro.schemes.units import channel_scale, start

# SNRs are of one user behind a perfect stack, P·‖h‖²·‖F1‖₂²/σ²: about 19 dB at the paper's point.
MODERATE_DB, HIGH_DB, STEP_DB = 22, 26, 10
EQUAL_POWER_ITERATIONS, TRIAL_ITERATIONS = 30, 60
STEP_ITERATIONS, LONG_ITERATIONS = 100, 200  # at high SNR: for a step, and for both stages above
REACH = 0.1  # how far W moves for one radian of the angles
TOLERANCE = 1e-6  # relative, so it does not depend on the channel's scale


@dataclass(frozen=True)
class Candidate:
    value: float
    theta: Complex
    W: Complex
    sinr: Real


class Climber:
    def __init__(self, problem: Problem, weights: Real) -> None:
        self.state = start(problem, problem.solver["max_outer"])
        self.ascent = make_ascent(self.state, weights.copy())
        self.weights, self.H = weights, problem.H * channel_scale(problem)
        _, gains, modes = np.linalg.svd(problem.F1, full_matrices=False)
        self.feed_modes = modes.conj().T
        stack = problem.stack
        passed = gains[0] ** 2 * stack.transmission ** (2 * stack.layers - 2)
        snr_db = 10 * log10(max(1.0, passed * (abs(self.H) ** 2).sum(axis=1).mean()))
        steps = ceil((snr_db - MODERATE_DB) / STEP_DB) if HIGH_DB < snr_db < inf else 0
        self.dimmings = [
            10 ** ((MODERATE_DB - snr_db) * (1 - i / steps) / 20) for i in range(steps)
        ]

    def ascend(self, exponent: float, iterations: int, reach: float = REACH) -> Candidate:
        value = ascend(self.state, self.ascent, exponent, reach, TOLERANCE, iterations)
        link = self.state.link
        return Candidate(
            value, self.state.theta.copy(), link.W.copy(), link.signal / link.interference
        )

    @contextmanager
    def untraced(self) -> Iterator[None]:
        """Keep the trace level while the SNR or the utility is not the true one."""
        best, self.ascent.best[0] = self.ascent.best[0], inf
        yield
        self.ascent.best[0] = best

    def restore(self, candidate: Candidate) -> None:
        self.state.theta[:], self.state.link.W[:] = candidate.theta, candidate.W

    def serve(self, users: list[int], theta: Complex, exponent: float = SUM) -> Candidate:
        """A short run for `users` alone: the earlier a user, the stronger its mode of the feed."""
        self.state.theta[:, : theta.shape[1]] = theta
        W = self.state.link.W
        W[:] = 0
        if self.state.link.diagonal:
            W[users, users] = 1
        else:
            W[:, users] = self.feed_modes[:, np.arange(len(users)) % self.feed_modes.shape[1]]
        W /= np.linalg.norm(W)
        if self.dimmings:
            with self.untraced():
                self._raise_snr(users, exponent)
            return self.ascend(exponent, LONG_ITERATIONS)
        self.ascend(exponent, EQUAL_POWER_ITERATIONS, reach=0.0)
        return self.ascend(exponent, TRIAL_ITERATIONS)

    def _raise_snr(self, users: list[int], exponent: float) -> None:
        waves, ascent = self.state.waves, self.ascent
        ascent.weights[:] = np.isin(np.arange(len(self.H)), users)
        set_channel(waves, self.H * self.dimmings[0])
        self.ascend(exponent, LONG_ITERATIONS, reach=0.0)
        for dimming in self.dimmings:
            set_channel(waves, self.H * dimming)
            self.ascend(min(exponent, GEOMETRIC_MEAN), STEP_ITERATIONS)
        set_channel(waves, self.H)
        ascent.weights[:] = self.weights
