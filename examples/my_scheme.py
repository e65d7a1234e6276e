import numpy as np

import simrepro


@simrepro.scheme("momentum")
def momentum(problem: simrepro.Problem, *, steps: int = 1500, turn: float = 0.5):
    """Heavy-ball ascent on the phase angles."""
    theta, W, velocity = problem.theta0, problem.W0, np.zeros(problem.theta0.shape)
    for step in range(1, steps + 1):
        _, gradient = problem.rate_and_gradient(theta, W)
        slope = (theta.conj() * gradient).imag  # along the phase angles
        velocity = 0.9 * velocity + slope / np.linalg.norm(slope)
        theta = theta * np.exp(1j * turn * (1 - step / steps) * velocity)
        if step >= steps / 5 and step % 50 == 0:  # earlier, one user would get all power
            W = problem.best_precoder(theta, W)
        problem.record(theta, W)  # a point of its convergence curve
    return theta, W
