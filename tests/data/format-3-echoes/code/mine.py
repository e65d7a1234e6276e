import share

import simrepro


@simrepro.scheme("quiet")
def quiet(problem):
    theta, W = simrepro.solve(problem, "single-w-first")
    problem.report(static_w=0.1)
    return theta, share.SHARE * W


@simrepro.scheme("green")
def green(problem):
    return simrepro.maximize(problem, lambda rates, watts: -watts, min_rate=1)
