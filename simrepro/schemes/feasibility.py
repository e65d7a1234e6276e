"""Checks that a design meets the constraints, and its sum rate, in plain NumPy."""

import numpy as np

from simrepro.errors import Failure
from simrepro.model import echoes, pairing
from simrepro.model.arrays import Complex, as_complex
from simrepro.model.rate import user_rates
from simrepro.schemes.problem_data import ProblemData

SLACK = 1e-6  # relative; enough for an answer computed in single precision


def _check_array(array: Complex, shape: tuple[int, ...], name: str, axes: str) -> None:
    if array.shape != shape:
        raise Failure(f"{name} has shape {array.shape}, but must be {axes} = {shape}")
    if not np.isfinite(array).all():
        raise Failure(f"{name} is not finite: it holds NaN or infinity")


def _check_power(W: Complex, budget: float) -> None:
    used = np.linalg.norm(W) ** 2
    if used > budget * (1 + SLACK):
        raise Failure(
            f"W is infeasible: it uses {used:.7g} W of a power budget of {budget:.7g} W. "
            "Scale it to problem.power_w"
        )


def _check_modulus(problem: ProblemData, theta: Complex) -> None:
    """Raise Failure unless each coefficient has modulus 1, or is one that the atoms can take."""
    off_circle = abs(abs(theta) - 1)
    if off_circle.max() <= SLACK:
        return
    off_curve = abs(theta - problem.atom.on_curve(theta))
    off_states = abs(theta - problem.atom.nearest(theta))
    if np.min([off_circle, off_curve, off_states], axis=0).max() > SLACK:
        raise Failure(
            f"theta is infeasible: its modulus differs from 1 by up to {off_circle.max():.3g}. "
            "Return unit-modulus coefficients, exp(1j * angles), or problem.nearest(theta)"
        )


def can_take(problem: ProblemData, theta: Complex) -> bool:
    """Say whether the atoms can be set to exactly these coefficients."""
    return bool(abs(problem.atom.nearest(theta) - theta).max() <= SLACK)


def check_with_sim(problem: ProblemData, theta: Complex, W: Complex) -> None:
    """Raise Failure if θ or W has a wrong shape, or violates a constraint."""
    _check_array(theta, problem.theta0.shape, "theta", "L×N")
    _check_array(W, problem.W0.shape, "W", "Nt×K")
    _check_modulus(problem, theta)
    _check_power(W, problem.power_w)
    if problem.architecture == "without_db" and (violation := pairing.violation_of(W)):
        raise Failure(
            f"W is infeasible: {violation}. Under without_db, W is real and non-negative, with at "
            "most one entry in each row and each column"
        )


def check_radiated(problem: ProblemData, G: Complex, W: Complex) -> None:
    """Raise Failure if the design radiates more power than reaches layer 1.

    A design that knows the reflections can accumulate the small gain of a gap that is not passive.
    """
    radiated = np.linalg.norm(G @ W) ** 2
    fed = np.linalg.norm(problem.F1 @ W / problem.stack.transmission) ** 2
    if radiated > fed * (1 + SLACK):
        raise Failure(
            "the design is not physical: it radiates more power than reaches layer 1, because "
            "the gaps or the atoms create power. Raise layer_loss_db by 0.1 or more, or use "
            "passive gaps and atoms"
        )


def check_without_sim(problem: ProblemData, W: Complex) -> None:
    """Raise Failure if W is infeasible without a SIM. It may be full in both architectures."""
    if problem.H_direct is None:
        raise Failure(
            "theta is None, which stands for no SIM, but there is no channel without the SIM. That "
            "channel needs the users' path loss, which a file with 'channel_kind: full' does not "
            "give separately. Use 'channel_kind: fading', or no file"
        )
    _check_array(W, problem.W0.shape, "W", "Nt×K")
    _check_power(W, problem.power_w)


def checked_answer(
    problem: ProblemData, theta: Complex | None, W: Complex
) -> tuple[Complex, Complex]:
    """Return copies of a plugin's θ and W, or raise Failure. A θ of None gets 0 layers."""
    W = as_complex(W)
    if theta is None:
        check_without_sim(problem, W)
        return problem.theta0[:0], W
    theta = as_complex(theta)
    check_with_sim(problem, theta, W)
    return theta, W


def sum_rate(problem: ProblemData, theta: Complex, W: Complex) -> float:
    """Return the sum rate in bit/s/Hz, on the channel and the stack as the scheme knows them."""
    if len(theta) == 0 and problem.H_direct is not None:
        E = problem.H_direct
    elif problem.knows_echoes:
        E = problem.H @ echoes.response(problem.stack, theta, problem.reflection)
    else:
        E = problem.H @ problem.stack.response(theta)
    return float(user_rates(E, W, problem.noise_w).sum())
