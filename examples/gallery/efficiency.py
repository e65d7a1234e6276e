import numpy as np

import simrepro


@simrepro.scheme("back-off")
def back_off(problem, *, circuit_w: float = 1.96):
    """The phases of `joint`, at the power that gives the most bits for a joule."""
    theta, W = simrepro.solve(problem, "joint")
    shares = np.geomspace(1e-3, 1, 60)
    rates = np.array([problem.rate(theta, W * share**0.5) for share in shares])
    share = shares[np.argmax(rates / (shares * problem.power_w + circuit_w))]
    problem.report(back_off_db=-10 * np.log10(share))
    return theta, W * share**0.5
