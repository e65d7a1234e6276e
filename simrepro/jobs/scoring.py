"""The runner's verdict on an answer: is it feasible, and what is it worth?"""

import numpy as np

from simrepro.inputs.failures import Rejected
from simrepro.jobs.problems import Trial
from simrepro.model.arrays import Complex, Real
from simrepro.model.rate import uplink_rates, user_rates
from simrepro.schemes.declaration import Scoring
from simrepro.schemes.problem import Problem, Solution

SLACK = 1e-6  # relative; enough for an answer computed in single precision
ACTIVE_SHARE = 1e-3  # a user with more of the power than this is active


def _check_array(array: Complex, shape: tuple[int, ...], name: str, axes: str) -> None:
    if array.shape != shape:
        raise Rejected(f"{name} has shape {array.shape}, but must be {axes} = {shape}")
    if not np.isfinite(array).all():
        raise Rejected(f"{name} is not finite: it holds NaN or infinity")


def _check_power(W: Complex, budget: float) -> None:
    used = np.linalg.norm(W) ** 2
    if used > budget * (1 + SLACK):
        raise Rejected(
            f"W is infeasible: it uses {used:.7g} W of a power budget of {budget:.7g} W. "
            "Scale it to problem.power_w"
        )


def check_feasible(problem: Problem, theta: Complex, W: Complex) -> None:
    _check_array(theta, problem.theta0.shape, "theta", "L×N")
    _check_array(W, problem.W0.shape, "W", "Nt×K")
    if (error := abs(abs(theta) - 1).max()) > SLACK:
        raise Rejected(
            f"theta is infeasible: its modulus is off 1 by up to {error:.3g}. "
            "Return unit-modulus coefficients, exp(1j * angles)"
        )
    _check_power(W, problem.power_w)
    amplitudes = np.diag(abs(W.diagonal()))
    if problem.architecture == "without_db" and abs(W - amplitudes).max() > SLACK * abs(W).max():
        raise Rejected("W is infeasible: without_db needs it diagonal, real and non-negative")


def through_sim(problem: Problem, theta: Complex, W: Complex) -> Real:
    return user_rates(problem.H @ problem.stack.response(theta), W, problem.noise_w)


def _stream_powers(W: Complex) -> Real:
    return (abs(W) ** 2).sum(axis=0)


def score(trial: Trial, solution: Solution, scoring: Scoring) -> Real:
    """Return the users' true rates in bit/s/Hz, or raise Rejected."""
    problem, theta, W = trial.true, solution.theta, solution.W
    if scoring == Scoring.DUAL_UPLINK:
        _check_power(W, problem.power_w * problem.stack.largest_power_gain)
        rates = uplink_rates(problem.H, _stream_powers(W), problem.noise_w)
    elif scoring == Scoring.WITHOUT_SIM and problem.H_direct is not None:
        _check_power(W, problem.power_w)
        rates = user_rates(problem.H_direct, W, problem.noise_w)
    else:
        check_feasible(problem, theta, W)
        rates = through_sim(problem, trial.built(theta), W)
    if not np.isfinite(rates).all():
        raise Rejected("the rate is not finite: the stack or the channel amplifies too much")
    return rates


def active_users(W: Complex) -> int:
    powers = _stream_powers(W)
    return int((powers > ACTIVE_SHARE * powers.sum()).sum())
