import simrepro


@simrepro.scheme("limited")
def limited(problem, *, limit_w: float = 0.25, sim: bool = True):
    """The highest sum rate with at most `limit_w` watts from each antenna."""
    limit = (lambda antenna_watts: antenna_watts, limit_w)
    return simrepro.maximize(problem, lambda rates: rates.sum(), at_most=[limit], sim=sim)
