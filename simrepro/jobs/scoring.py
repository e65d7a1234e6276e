"""The runner's verdict on an answer: is it feasible, and what is it worth?"""

import numpy as np

from simrepro.errors import Failure
from simrepro.jobs.problems import Trial
from simrepro.model.arrays import Complex, Real
from simrepro.model.rate import user_rates
from simrepro.schemes import upper_bound
from simrepro.schemes.declaration import Scoring
from simrepro.schemes.feasibility import check_with_sim, check_without_sim
from simrepro.schemes.solution import Solution

ACTIVE_SHARE = 1e-3  # a user with more of the power than this is active


def _stream_powers(W: Complex) -> Real:
    return (abs(W) ** 2).sum(axis=0)


def score(trial: Trial, solution: Solution, scoring: Scoring) -> Real:
    """Return the users' true rates in bit/s/Hz, or raise Failure."""
    problem = trial.true
    theta, W = solution.theta, solution.W
    if scoring == Scoring.BOUND:
        rates = upper_bound.rates(problem, _stream_powers(W))
    elif len(theta) == 0 and problem.H_direct is not None:
        check_without_sim(problem, W)
        rates = user_rates(problem.H_direct, W, problem.noise_w)
    else:
        check_with_sim(problem, theta, W)
        rates = user_rates(problem.H @ trial.response(theta), W, problem.noise_w)
    if not np.isfinite(rates).all():
        raise Failure("the rate is not finite: the stack or the channel amplifies too much")
    return rates


def active_users(W: Complex) -> int:
    """Return how many users get a share of the power that counts."""
    powers = _stream_powers(W)
    return int((powers > ACTIVE_SHARE * powers.sum()).sum())
