import numpy as np

import simrepro


@simrepro.scheme("least-power")
def least_power(problem, *, floor: float = 2.0):
    """The least power at which every user gets `floor` bit/s/Hz."""
    return simrepro.maximize(problem, lambda rates, watts: -watts, min_rate=floor)


@simrepro.scheme("zero-forcing")
def zero_forcing(problem, *, floor: float = 2.0):
    """The same antennas without a SIM, at the power that just gives each user its floor."""
    received_w = (2**floor - 1) * problem.noise_w
    return None, np.linalg.pinv(problem.H_direct) * np.sqrt(received_w)
