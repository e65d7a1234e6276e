"""`joint`: L-BFGS on the phases and the precoder together. It is not the paper's algorithm.

Three things make it better and cheaper than Algorithm 1; docs/schemes.md has the measurements.

1. It starts from a stack of weak lenses, which guides the wave where random phases scatter it.
2. It shapes the phases at equal powers before W may move, so no user starves at the start.
3. It tries serving fewer users on purpose, by short runs, and finishes only the best of them.
"""

from dataclasses import dataclass

import numpy as np

from simrepro.model.arrays import Complex, Real
from simrepro.solvers.constants import UNLIMITED
from simrepro.solvers.kernels.ascent import ascend, make_search
from simrepro.solvers.kernels.state import make_state, solution_of
from simrepro.solvers.problem import Problem, Solution

LENS = 1.5  # phase lag at a layer's corner, in radians for each wavelength of gap
JITTER = 0.3 * np.pi  # the largest random turn of an atom, in each start after the first
EQUAL_POWER_ITERATIONS = 30
TRIAL_ITERATIONS = 60
DROPS_TRIED = 2  # how many of the weakest users are tried as the one to drop
STARVED = 1e-3  # of the best user's SINR
REACH = 0.1  # how far W moves for one radian of the angles
TOLERANCE = 1e-6  # relative, so it does not depend on the channel's scale


@dataclass(frozen=True)
class _Candidate:
    rate: float
    theta: Complex
    W: Complex
    sinr: Real


def _best(*candidates: _Candidate) -> _Candidate:
    return max(candidates, key=lambda candidate: candidate.rate)


class _Climber:
    def __init__(self, problem: Problem, max_outer: int) -> None:
        self.state = make_state(problem, max_outer)
        self.search = make_search(self.state)
        self.feed_modes = np.linalg.svd(problem.F1, full_matrices=False)[2].conj().T
        self.start = self.snapshot(ascend(self.state, self.search, 0.0, TOLERANCE, 0))

    def snapshot(self, rate: float) -> _Candidate:
        link = self.state.link
        return _Candidate(
            rate, self.state.theta.copy(), link.W.copy(), link.signal / link.interference
        )

    def restore(self, candidate: _Candidate) -> None:
        self.state.theta[:], self.state.link.W[:] = candidate.theta, candidate.W

    def try_serving(self, users: list[int], theta: Complex) -> _Candidate:
        """A short run for `users` alone: the better a user, the stronger its mode of the feed."""
        self.state.theta[:, : theta.shape[1]] = theta
        W = self.state.link.W
        W[:] = 0
        if self.state.link.diagonal:
            W[users, users] = 1
        else:
            W[:, users] = self.feed_modes[:, : len(users)]
        W /= np.linalg.norm(W)
        ascend(self.state, self.search, 0.0, TOLERANCE, EQUAL_POWER_ITERATIONS)
        return self.snapshot(ascend(self.state, self.search, REACH, TOLERANCE, TRIAL_ITERATIONS))

    def climb(self, users: list[int], theta: Complex) -> _Candidate:
        """Drop users for as long as that helps or one starves, then run to convergence."""
        best = last = self.try_serving(users, theta)
        while len(users) > 1:
            weakest = sorted(users, key=last.sinr.__getitem__)[:DROPS_TRIED]
            subsets = ([k for k in users if k != drop] for drop in weakest)
            runs = [(self.try_serving(subset, theta), subset) for subset in subsets]
            last, users = max(runs, key=lambda run: run[0].rate)
            if last.rate > best.rate:
                best = last
            elif last.sinr[users].min() > STARVED * last.sinr.max():
                break
        self.restore(best)
        return self.snapshot(ascend(self.state, self.search, REACH, TOLERANCE, UNLIMITED))


def _lenses(problem: Problem) -> Complex:
    stack = problem._stack
    radius_squared = (stack.atom_positions**2).sum(axis=1)
    lag = LENS * stack.gap * radius_squared / (radius_squared.max() or 1)
    return np.tile(np.exp(-1j * lag), (stack.layers, 1))


def solve(problem: Problem, starts: int, max_outer: int) -> Solution:
    climber, lenses = _Climber(problem, max_outer), _lenses(problem)
    strongest = np.argsort(-np.linalg.norm(problem.H, axis=1))[: min(problem.F1.shape)].tolist()
    best = _best(climber.start, climber.climb(strongest, lenses))
    for _ in range(starts - 1):
        jitter = np.exp(1j * problem.rng.uniform(-JITTER, JITTER, lenses.shape))
        best = _best(best, climber.climb(strongest, lenses * jitter))
    climber.restore(best)
    if problem.architecture == "without_db":  # an amplitude may have crossed zero; no rate minds
        climber.state.link.W[:] = abs(best.W)
    return solution_of(climber.state, problem)
