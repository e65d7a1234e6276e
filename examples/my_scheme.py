import numpy as np

import simrepro


@simrepro.scheme("momentum")
def momentum(problem: simrepro.Problem) -> tuple[np.ndarray, np.ndarray]:
    theta, W, velocity = problem.theta0, problem.W0, np.zeros(problem.theta0.shape)
    for step in range(1, 1501):
        _, gradient = problem.rate_and_gradient(theta, W)
        slope = (theta.conj() * gradient).imag  # along the phase angles
        velocity = 0.9 * velocity + slope / np.linalg.norm(slope)
        theta = theta * np.exp(0.5j * (1 - step / 1500) * velocity)
        if step >= 300 and step % 50 == 0:  # not earlier, or it starves users
            W = problem.best_precoder(theta, W)
    return theta, W
