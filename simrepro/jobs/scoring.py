"""The scoring of a design: the check of its constraints, and its rates on the true channel."""

import numpy as np

from simrepro.errors import Failure
from simrepro.jobs.problems import Trial
from simrepro.model.arrays import Complex, Real
from simrepro.model.rate import user_rates
from simrepro.schemes import upper_bound
from simrepro.schemes.declaration import Scoring
from simrepro.schemes.feasibility import check_radiated, check_with_sim, check_without_sim
from simrepro.schemes.solution import Solution

ACTIVE_SHARE = 1e-3  # a user with more of the power than this is active


def _stream_powers(W: Complex) -> Real:
    return (abs(W) ** 2).sum(axis=0)


def true_link(trial: Trial, solution: Solution) -> tuple[Complex, Complex]:
    """Return the true H and G of a design, or raise Failure if it is infeasible."""
    problem = trial.true
    if len(solution.theta) == 0 and problem.H_direct is not None:
        check_without_sim(problem, solution.W)
        return problem.H_direct, np.eye(len(solution.W), dtype=complex)
    check_with_sim(problem, solution.theta, solution.W)
    G = trial.response(solution.theta)
    if problem.knows_echoes:
        check_radiated(problem, G, solution.W)
    return problem.H, G


def score(trial: Trial, solution: Solution, scoring: Scoring) -> Real:
    """Return the users' true rates in bit/s/Hz, or raise Failure."""
    if scoring == Scoring.BOUND:
        rates = upper_bound.rates(trial.true, _stream_powers(solution.W))
    else:
        H, G = true_link(trial, solution)
        rates = user_rates(H @ G, solution.W, trial.true.noise_w)
    if not np.isfinite(rates).all():
        raise Failure("the rate is not finite: the stack or the channel amplifies too much")
    return rates


def active_users(W: Complex) -> int:
    """Return the number of users who get more than `ACTIVE_SHARE` of the power."""
    powers = _stream_powers(W)
    return int((powers > ACTIVE_SHARE * powers.sum()).sum())
