"""The runner's verdict on an answer: is it feasible, and what is it worth?"""

import numpy as np

from simrepro.model.arrays import Complex, Real
from simrepro.model.rate import uplink_rates, user_rates
from simrepro.solvers.bound import budget_w
from simrepro.solvers.problem import Problem, Solution

SLACK = 1e-6  # relative; enough for an answer computed in single precision
ACTIVE_SHARE = 1e-3  # a user with more of the power than this is active


class Rejected(Exception):
    """An answer that cannot be scored."""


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


def score(problem: Problem, solution: Solution, method: str) -> tuple[Real, int]:
    """Return the users' rates in bit/s/Hz and how many users are active, or raise Rejected."""
    theta, W = solution.theta, solution.W
    powers = (abs(W) ** 2).sum(axis=0)
    if method == "upper-bound":
        _check_power(W, budget_w(problem))
        rates = uplink_rates(problem.H, powers, problem.noise_w)
    elif method == "digital" and problem._direct is not None:
        _check_power(W, problem.power_w)
        rates = user_rates(problem._direct, W, problem.noise_w)
    else:
        check_feasible(problem, theta, W)
        rates = user_rates(problem.H @ problem._stack.response(theta), W, problem.noise_w)
    if not np.isfinite(rates).all():
        raise Rejected("the rate is not finite: the stack or the channel amplifies too much")
    return rates, int((powers > ACTIVE_SHARE * powers.sum()).sum())
