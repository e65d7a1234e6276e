import simrepro


@simrepro.scheme("efficient")
def efficient(problem, *, circuit_w: float = 1.96):
    """The most bits for a joule, where the stack's own circuits take `circuit_w`."""
    return simrepro.maximize(problem, lambda rates, watts: rates.sum() / (watts + circuit_w))
