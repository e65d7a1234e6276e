import simrepro


@simrepro.scheme("least-power")
def least_power(problem, *, min_rate: float = 2.0, sim: bool = True):
    """The least power at which every user gets `min_rate` bit/s/Hz, with the SIM or without."""
    return simrepro.maximize(problem, lambda rates, watts: -watts, min_rate=min_rate, sim=sim)
