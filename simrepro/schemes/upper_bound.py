"""`upper-bound`: in each trial, the smaller of two ceilings. docs/schemes.md has the argument.

This finds the sum capacity of the N-antenna broadcast channel H at the most power that the stack
can radiate: max log det(I + Σ p_k h_k h_kᴴ/σ²) over the powers of its dual uplink.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from simrepro.errors import Failure
from simrepro.schemes.declaration import Declaration, Phases, Scoring

if TYPE_CHECKING:
    from simrepro.model.arrays import Real
    from simrepro.schemes.problem import Problem
    from simrepro.schemes.solution import Solution

GAP = 1e-10  # how far below the capacity the answer may be, as a share of the total slope


def _gains(problem: Problem) -> list[Real]:
    from simrepro.model.bounds import stack_gains

    if gains := stack_gains(problem.stack, problem.atom.largest_amplitude, problem.reflection):
        return gains
    raise Failure("there is no bound: the stack creates so much power that it may oscillate")


def rates(problem: Problem, powers_w: Real) -> Real:
    """Return the terms of the lowest ceiling, given the uplink's powers."""
    from simrepro.model.bounds import mode_rates
    from simrepro.model.rate import uplink_rates

    H = problem.H * (problem.power_w / problem.noise_w) ** 0.5
    ceilings = [mode_rates(H, gains) for gains in _gains(problem)]
    return min(uplink_rates(problem.H, powers_w, problem.noise_w), *ceilings, key=sum)


def solve(problem: Problem) -> Solution:
    """Return the uplink's amplitudes √p_k as the diagonal of a K×K matrix W."""
    import numpy as np

    from simrepro.schemes.solution import Solution, Stop

    budget, users = problem.power_w * min(g[0] for g in _gains(problem)) ** 2, len(problem.H)
    gram = problem.H @ problem.H.conj().T * (budget / problem.noise_w)
    shares = np.full(users, 1 / users)
    iterations, stop = 0, Stop.MAX_OUTER
    while iterations < problem.solver["max_outer"]:
        iterations += 1
        M = np.linalg.solve(np.eye(users) + gram * shares, gram)  # h_kᴴ (I + Σ…)⁻¹ h_j
        slopes = M.diagonal().real
        gainer, loser = slopes.argmax(), np.where(shares > 0, slopes, np.inf).argmin()
        # The objective is concave, so the left side bounds the distance to the optimum.
        if not slopes[gainer] - shares @ slopes > GAP * (shares @ slopes):
            stop = Stop.CONVERGED
            break
        # Moving t from one user to another multiplies the determinant by a quadratic in t.
        rise = slopes[gainer] - slopes[loser]
        bend = 2 * (slopes[gainer] * slopes[loser] - abs(M[gainer, loser]) ** 2)
        moved = rise / bend if rise < bend * shares[loser] else shares[loser]
        shares[gainer] += moved
        shares[loser] -= moved
    W = np.diag(np.sqrt(shares * budget)).astype(complex)
    return Solution(problem.theta0[:0], W, stop, iterations, gradients=iterations)


SCHEMES = [
    Declaration(
        "upper-bound",
        "Upper bound",
        "A ceiling for every scheme with a SIM. It knows the true channel.",
        solve,
        reads=frozenset({"max_outer"}),
        ignores=frozenset({"architecture", "phase_bits", "phase_error_rad", "csi_error_db"}),
        phases=Phases.NONE,
        scoring=Scoring.BOUND,
        revision=2,
    )
]
