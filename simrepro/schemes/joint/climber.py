"""One run of `joint`'s ascent: for a given set of users, from given phases.

At high SNR, a run starts at a moderate SNR and raises it in steps. On the way it maximises the
users' geometric mean, since the sum would starve a user who is weak there and worth serving at the
true SNR.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from math import ceil, cos, inf, sin

import numpy as np

from simrepro.kernels.ascent import DARK, ascend, make_ascent
from simrepro.kernels.passes import set_channel
from simrepro.kernels.utility import GEOMETRIC_MEAN, SUM
from simrepro.model.arrays import Complex, Real
from simrepro.schemes.problem import Problem
from simrepro.schemes.units import HIGH_DB, MODERATE_DB, best_snr_db, channel_scale, start

STEP_DB = 10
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
        self.atom = atom = problem.atom
        self.state = start(
            replace(problem, theta0=self.built(problem.theta0)), problem.solver["max_outer"]
        )
        self.ascent = make_ascent(self.state, weights.copy())
        self.ascent.curve[:] = (
            atom.min_amplitude,
            atom.exponent,
            cos(atom.offset_rad),
            sin(atom.offset_rad),
        )
        self.weights, self.H = weights, problem.H * channel_scale(problem)
        self.feed_modes = np.linalg.svd(problem.F1, full_matrices=False)[2].conj().T
        snr_db = best_snr_db(problem)
        steps = ceil((snr_db - MODERATE_DB) / STEP_DB) if HIGH_DB < snr_db < inf else 0
        self.dimmings = [
            10 ** ((MODERATE_DB - snr_db) * (1 - i / steps) / 20) for i in range(steps)
        ]

    def built(self, theta: Complex) -> Complex:
        """Give unit-modulus coefficients the atoms' amplitude, where that is a curve."""
        if self.atom.min_amplitude == 1:
            return theta
        return theta * np.maximum(abs(self.atom.on_curve(theta)), DARK)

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
        self.state.theta[:, : theta.shape[1]] = self.built(theta)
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
