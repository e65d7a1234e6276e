import simrepro


@simrepro.scheme("sensing")
def sensing(problem, *, target_w: float = 4.0):
    """The highest sum rate with at least `target_w` watts towards a target at 30°."""
    return simrepro.maximize(
        problem,
        lambda rates: rates.sum(),
        receivers=problem.steering(30),
        at_least=[(lambda received: received.sum(), target_w)],
    )
