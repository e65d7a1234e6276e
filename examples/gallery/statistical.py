import dataclasses

import numpy as np

import simrepro


@simrepro.scheme("statistical")
def statistical(problem, *, samples: int = 16, steps: int = 200):
    """Phases for the mean rate over the fading, and a precoder for the instant channel."""
    drawn = [dataclasses.replace(problem, H=H) for H in problem.draw_channels(samples)]
    theta, _ = simrepro.solve(drawn[0], "joint")
    for step in range(steps):
        if step % 20 == 0:
            precoders = [one.best_precoder(theta, problem.W0) for one in drawn]
        pairs = zip(drawn, precoders, strict=True)
        slope = (theta.conj() * sum(one.rate_and_gradient(theta, W)[1] for one, W in pairs)).imag
        theta = theta * np.exp(2j * (1 - step / steps) * slope / np.linalg.norm(slope))
    return theta, problem.best_precoder(theta, problem.W0)
