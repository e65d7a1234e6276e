import simrepro

STATION_W = 1.0  # what the base station's circuits take
ATOM_W = 0.01  # and each meta-atom's


@simrepro.scheme("efficient")
def efficient(problem, *, sim: bool = True):
    """The most bits for a joule, with the SIM or with the bare antennas."""
    circuits_w = STATION_W + (ATOM_W * problem.theta0.size if sim else 0)

    def efficiency(rates, watts):
        return rates.sum() / (watts + circuits_w)

    return simrepro.maximize(problem, efficiency, sim=sim)
