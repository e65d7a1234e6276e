"""The runner's verdict on an answer: is it feasible, and what is it worth?"""

import numpy as np

from simrepro.errors import Failure
from simrepro.jobs.problems import Trial
from simrepro.model.arrays import Complex, Real
from simrepro.model.rate import user_rates
from simrepro.schemes import upper_bound
from simrepro.schemes.declaration import Scoring
from simrepro.schemes.feasibility import check_feasible, check_power
from simrepro.schemes.solution import Solution

ACTIVE_SHARE = 1e-3  # a user with more of the power than this is active


def _stream_powers(W: Complex) -> Real:
    return (abs(W) ** 2).sum(axis=0)


def score(trial: Trial, solution: Solution, scoring: Scoring) -> Real:
    """Return the users' true rates in bit/s/Hz, or raise Failure."""
    problem, theta, W = trial.true, solution.theta, solution.W
    if scoring == Scoring.BOUND:
        rates = upper_bound.rates(problem, _stream_powers(W))
    elif scoring == Scoring.WITHOUT_SIM and problem.H_direct is not None:
        check_power(W, problem.power_w)
        rates = user_rates(problem.H_direct, W, problem.noise_w)
    else:
        check_feasible(problem, theta, W)
        rates = user_rates(problem.H @ trial.response(theta), W, problem.noise_w)
    if not np.isfinite(rates).all():
        raise Failure("the rate is not finite: the stack or the channel amplifies too much")
    return rates


def active_users(W: Complex) -> int:
    powers = _stream_powers(W)
    return int((powers > ACTIVE_SHARE * powers.sum()).sum())
