"""Whether an answer keeps the constraints, and its rates behind the SIM, in plain NumPy."""

import numpy as np

from simrepro.errors import Failure
from simrepro.model.arrays import Complex, Real
from simrepro.model.rate import user_rates
from simrepro.schemes.problem_data import ProblemData

SLACK = 1e-6  # relative; enough for an answer computed in single precision


def _check_array(array: Complex, shape: tuple[int, ...], name: str, axes: str) -> None:
    if array.shape != shape:
        raise Failure(f"{name} has shape {array.shape}, but must be {axes} = {shape}")
    if not np.isfinite(array).all():
        raise Failure(f"{name} is not finite: it holds NaN or infinity")


def check_power(W: Complex, budget: float) -> None:
    used = np.linalg.norm(W) ** 2
    if used > budget * (1 + SLACK):
        raise Failure(
            f"W is infeasible: it uses {used:.7g} W of a power budget of {budget:.7g} W. "
            "Scale it to problem.power_w"
        )


def can_take(problem: ProblemData, theta: Complex) -> bool:
    return bool(abs(problem.atom.nearest(theta) - theta).max() <= SLACK)


def check_feasible(problem: ProblemData, theta: Complex, W: Complex) -> None:
    _check_array(theta, problem.theta0.shape, "theta", "L×N")
    _check_array(W, problem.W0.shape, "W", "Nt×K")
    if (error := abs(abs(theta) - 1).max()) > SLACK:
        atom = problem.atom
        others = [abs(theta - taken) for taken in (atom.on_curve(theta), atom.nearest(theta))]
        if np.min([abs(abs(theta) - 1), *others], axis=0).max() > SLACK:
            raise Failure(
                f"theta is infeasible: its modulus is off 1 by up to {error:.3g}. Return "
                "unit-modulus coefficients, exp(1j * angles), or problem.nearest(theta)"
            )
    check_power(W, problem.power_w)
    amplitudes = np.diag(abs(W.diagonal()))
    if problem.architecture == "without_db" and abs(W - amplitudes).max() > SLACK * abs(W).max():
        raise Failure("W is infeasible: without_db needs it diagonal, real and non-negative")


def through_sim(problem: ProblemData, theta: Complex, W: Complex) -> Real:
    return user_rates(problem.H @ problem.stack.response(theta), W, problem.noise_w)
