"""One run of `joint`'s ascent: for a given set of users, from given phases.

At high SNR, a run starts at a moderate SNR and raises it in steps. On the way it maximises the
users' geometric mean, since the sum would starve a user who is weak there and worth serving at the
true SNR.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from math import ceil, cos, inf, sin
from typing import Any

import numpy as np

from simrepro.kernels.ascent import DARK, ascend, make_ascent
from simrepro.kernels.lanes import LANES
from simrepro.kernels.link import make_link
from simrepro.kernels.passes import make_waves, set_channel
from simrepro.kernels.utility import GEOMETRIC_MEAN, SUM
from simrepro.model.arrays import Complex, Real
from simrepro.schemes.problem import Problem
from simrepro.schemes.units import HIGH_DB, MODERATE_DB, best_snr_db, channel_scale, start

STEP_DB = 10
EQUAL_POWER_ITERATIONS, TRIAL_ITERATIONS = 30, 60
STEP_ITERATIONS, LONG_ITERATIONS = 100, 200  # at high SNR: for a step, and for both stages above
REACH = 0.1  # how far W moves for one radian of the angles
TOLERANCE = 1e-6  # relative, so it does not depend on the channel's scale
# With more atoms in all, thousands of iterations go to the last 0.2% of the rate.
LARGE_STACK, LARGE_TOLERANCE = 2000, 6e-6


@dataclass(frozen=True)
class Candidate:
    value: float
    theta: Complex
    W: Complex
    sinr: Real


class Climber:
    """Its passes carry only the users of a try, where that spares a group of four."""

    def __init__(self, problem: Problem, weights: Real) -> None:
        self.problem, self.weights, self.H = problem, weights, problem.H * channel_scale(problem)
        built = replace(problem, theta0=self.built(problem.theta0))
        self.state, atom = start(built, problem.solver["max_outer"]), problem.atom
        self.ascent = make_ascent(self.state, weights.copy())
        offset = atom.offset_rad
        self.ascent.curve[:] = atom.min_amplitude, atom.exponent, cos(offset), sin(offset)
        self.is_large = problem.theta0.size > LARGE_STACK
        self.carried = list(range(len(weights)))
        self.by_size = {len(weights): (self.state, self.ascent)}
        self.feed_modes = np.linalg.svd(problem.F1, full_matrices=False)[2].conj().T
        snr_db = best_snr_db(problem)
        steps = ceil((snr_db - MODERATE_DB) / STEP_DB) if HIGH_DB < snr_db < inf else 0
        self.dimmings = [
            10 ** ((MODERATE_DB - snr_db) * (1 - i / steps) / 20) for i in range(steps)
        ]

    def built(self, theta: Complex) -> Complex:
        """Give unit-modulus coefficients the atoms' amplitude, where that is a curve."""
        if not self.problem.atom.has_curve:
            return theta
        return theta * np.maximum(abs(self.problem.atom.on_curve(theta)), DARK)

    def place(self, theta: Complex, W: Complex) -> None:
        """Go to a point. A user without power stays so, and so has no part in the passes."""
        state, users, silent = self.state, len(self.H), ~W.any(axis=0)
        groups = ceil(max(1, users - silent.sum()) / LANES)
        size = users if state.link.diagonal else min(users, groups * LANES)
        self.carried = sorted(np.argsort(silent, kind="stable")[:size].tolist())
        if size not in self.by_size:
            waves = make_waves(self.problem.stack, self.H[:size])
            smaller = replace(state, waves=waves, link=make_link(W[:, :size], diagonal=False))
            shared: dict[str, Any] = {"best": self.ascent.best, "curve": self.ascent.curve}
            self.by_size[size] = smaller, replace(make_ascent(smaller, np.zeros(size)), **shared)
        self.state, self.ascent = self.by_size[size]
        self.state.theta[:, : theta.shape[1]], self.state.link.W[:] = theta, W[:, self.carried]
        self._aim(self.weights, 1.0)

    def _aim(self, weights: Real, dimming: float) -> None:
        self.ascent.weights[:] = weights[self.carried]
        set_channel(self.state.waves, self.H[self.carried] * dimming)

    def ascend(
        self, exponent: float, iterations: int, reach: float = REACH, patiently: bool = False
    ) -> Candidate:
        tolerance = LARGE_TOLERANCE if self.is_large and not patiently else TOLERANCE
        value = ascend(self.state, self.ascent, exponent, reach, tolerance, iterations)
        link = self.state.link
        W, sinr = np.zeros(self.problem.W0.shape, complex), np.zeros(len(self.H))
        W[:, self.carried], sinr[self.carried] = link.W, link.signal / link.interference
        return Candidate(value, self.state.theta.copy(), W, sinr)

    @contextmanager
    def untraced(self) -> Iterator[None]:
        """Keep the trace level while the SNR or the utility is not the true one."""
        best, self.ascent.best[0] = self.ascent.best[0], inf
        yield
        self.ascent.best[0] = best

    def serve(self, users: list[int], theta: Complex, exponent: float = SUM) -> Candidate:
        """A short run for `users` alone: the earlier a user, the stronger its mode of the feed."""
        W = np.zeros(self.problem.W0.shape, complex)
        if self.state.link.diagonal:
            W[users, users] = 1
        else:
            W[:, users] = self.feed_modes[:, np.arange(len(users)) % self.feed_modes.shape[1]]
        self.place(self.built(theta), W / np.linalg.norm(W))
        if self.dimmings:
            with self.untraced():
                self._raise_snr(users, exponent)
            return self.ascend(exponent, LONG_ITERATIONS)
        shaping = min(max(EQUAL_POWER_ITERATIONS, 3 * len(theta) // 2), LONG_ITERATIONS)
        self.ascend(exponent, shaping, reach=0.0)  # a deep stack needs longer, or a user starves
        return self.ascend(exponent, TRIAL_ITERATIONS)

    def _raise_snr(self, users: list[int], exponent: float) -> None:
        alike = np.isin(np.arange(len(self.H)), users).astype(float)
        self._aim(alike, self.dimmings[0])
        self.ascend(exponent, LONG_ITERATIONS, reach=0.0)
        for dimming in self.dimmings:
            self._aim(alike, dimming)
            self.ascend(min(exponent, GEOMETRIC_MEAN), STEP_ITERATIONS)
        self._aim(self.weights, 1.0)
