import simrepro


@simrepro.scheme("least-power")
def least_power(problem, *, floor: float = 2.0, sim: bool = True):
    """The least power at which every user gets `floor` bit/s/Hz, with the SIM or without."""
    return simrepro.maximize(problem, lambda rates, watts: -watts, min_rate=floor, sim=sim)
