"""`upper-bound`: in each trial, the smaller of two bounds. model/bounds.py derives both.

`solve` finds the sum capacity of the N-antenna broadcast channel H, at the largest power that the
stack can radiate. That is max log det(I + Σ p_k h_k h_kᴴ/σ²) over the powers p of the dual uplink.
`rates` adds the most that better powers could gain, so the bound holds wherever that search stops.

The rates of single users are the terms of the smaller bound. The active users are the uplink's.
"""

from __future__ import annotations

from math import log, sqrt
from typing import TYPE_CHECKING

from simrepro.errors import Failure
from simrepro.schemes.declaration import Declaration, Phases, Scoring

if TYPE_CHECKING:
    from simrepro.model.arrays import Complex, Real
    from simrepro.schemes.problem import Problem
    from simrepro.schemes.solution import Solution

GAP = 1e-10  # how far below the capacity the search may end, as a share of the total slope
MAX_ITERATIONS = 100_000  # a safety limit; reaching it only loosens the bound


def _gains(problem: Problem) -> list[Real]:
    from simrepro.model.bounds import stack_gains

    gains = stack_gains(problem.stack, problem.atom.largest_amplitude, problem.reflection)
    if not gains:
        raise Failure("there is no bound: the stack creates so much power that it may oscillate")
    return gains


def _couplings(gram: Complex, powers: Real) -> Complex:
    """Return h_kᴴ (I + Σ p_i h_i h_iᴴ)⁻¹ h_j. Its diagonal is the capacity's slope by each p_k."""
    import numpy as np

    return np.asarray(np.linalg.solve(np.eye(len(gram)) + gram * powers, gram), complex)


def _optimality_gap(slopes: Real, powers: Real) -> float:
    """Return a bound in nats on what better powers can gain, from the capacity's concavity."""
    return float(slopes.max() * powers.sum() - powers @ slopes)


def rates(problem: Problem, powers_w: Real) -> Real:
    """Return the (K,) terms of the smallest bound in bit/s/Hz, given the uplink's powers."""
    from simrepro.model.bounds import mode_rates
    from simrepro.model.rate import uplink_rates

    gram = problem.H @ problem.H.conj().T / problem.noise_w
    slopes = _couplings(gram, powers_w).diagonal().real
    broadcast = uplink_rates(problem.H, powers_w, problem.noise_w)
    broadcast[broadcast.argmax()] += max(0, _optimality_gap(slopes, powers_w)) / log(2)

    H = problem.H * sqrt(problem.power_w / problem.noise_w)
    modes = [mode_rates(H, gains) for gains in _gains(problem)]
    return min(broadcast, *modes, key=sum)


def solve(problem: Problem) -> Solution:
    """Return the uplink's amplitudes √p_k as the diagonal of a K×K matrix W."""
    import numpy as np

    from simrepro.schemes.solution import Solution, Stop

    radiated_w = problem.power_w * min(gains[0] for gains in _gains(problem)) ** 2
    gram = problem.H @ problem.H.conj().T * (radiated_w / problem.noise_w)
    shares = np.full(len(gram), 1 / len(gram))
    iterations = 0
    stop = Stop.MAX_OUTER
    while iterations < MAX_ITERATIONS:
        iterations += 1
        couplings = _couplings(gram, shares)
        slopes = couplings.diagonal().real
        if not _optimality_gap(slopes, shares) > GAP * (shares @ slopes):
            stop = Stop.CONVERGED
            break
        gainer = slopes.argmax()
        loser = np.where(shares > 0, slopes, np.inf).argmin()
        # Moving t from one user to another multiplies the determinant by a quadratic in t.
        rise = slopes[gainer] - slopes[loser]
        curvature = 2 * (slopes[gainer] * slopes[loser] - abs(couplings[gainer, loser]) ** 2)
        moved = rise / curvature if rise < curvature * shares[loser] else shares[loser]
        shares[gainer] += moved
        shares[loser] -= moved
    W = np.diag(np.sqrt(shares * radiated_w)).astype(complex)
    return Solution(problem.theta0[:0], W, stop, iterations, gradients=iterations)


SCHEMES = [
    Declaration(
        "upper-bound",
        "Upper bound",
        "An upper bound for every scheme with a SIM. It knows the true channel.",
        solve,
        ignores=frozenset({"architecture", "phase_bits", "phase_error_rad", "csi_error_db"}),
        phases=Phases.NONE,
        scoring=Scoring.BOUND,
        revision=3,
    )
]
