import numpy as np
from scipy.optimize import minimize

import simrepro


@simrepro.scheme("secrecy")
def secrecy(problem, *, eavesdroppers: int = 4, aware: bool = True):
    """One antenna serves one user, while eavesdroppers at that user's place pool what they hear."""
    spies = np.vstack(problem.draw_channels(eavesdroppers))
    everyone = np.vstack([problem.H, spies]) * np.sqrt(problem.power_w / problem.noise_w)

    def secrecy_bits(H, G, W):
        """The runner calls this on the design that it scored, after any rounding or error."""
        user = 1 + np.linalg.norm(H @ G @ W) ** 2 / problem.noise_w
        others = 1 + np.linalg.norm(spies @ G @ W) ** 2 / problem.noise_w
        return max(0, np.log2(user / others))

    def minus_secrecy_rate(angles):
        theta = np.exp(1j * angles).reshape(problem.theta0.shape)
        E = problem.channel(theta, everyone)
        user = 1 + np.linalg.norm(E[:1]) ** 2
        others = 1 + np.linalg.norm(E[1:]) ** 2
        slope = np.vstack([-E[:1] / user, E[1:] / others]) / np.log(2)  # by E*
        gradient = problem.backpropagate(theta, slope, everyone)
        return np.log2(others / user), 2 * (theta.conj() * gradient).imag.ravel()

    theta, W = simrepro.solve(problem, "joint")
    angles = np.angle(theta).ravel()
    if aware:
        angles = minimize(minus_secrecy_rate, angles, jac=True, method="L-BFGS-B").x
    problem.report(secrecy_bits=secrecy_bits)
    return np.exp(1j * angles).reshape(theta.shape), W
