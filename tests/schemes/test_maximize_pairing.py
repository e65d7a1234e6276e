"""`simrepro.maximize` without DB, where the numbers of antennas and users differ."""

import math

import numpy as np
import pytest

import simrepro
from simrepro.schemes.feasibility import check_with_sim

ANALOG = {
    "layers": 2,
    "atoms": "4x3",
    "layer_gap_wavelengths": 1,
    "power_dbm": 45,
    "architecture": "without_db",
}
CROWDED = ANALOG | {"antennas": 2, "users": 5}


def sum_rate(rates):
    return rates.sum()


def served(W):
    return np.flatnonzero(W.any(axis=0)).tolist()


def weakest_first(problem):
    return np.linalg.norm(problem.H, axis=1).argsort().tolist()


@pytest.mark.parametrize("sizes", [(2, 5), (5, 2), (1, 3)])
@pytest.mark.parametrize("flaws", [{}, {"phase_bits": 2}])
def test_the_sum_rate_is_no_lower_than_that_of_joint(sizes, flaws):
    problem = simrepro.draw_problem(antennas=sizes[0], users=sizes[1], **ANALOG | flaws)
    theta, W = simrepro.maximize(problem, sum_rate)
    check_with_sim(problem, theta, W)
    joint = simrepro.solve(problem, "joint", discrete=True)
    assert problem.rate(theta, W) >= problem.rate(*joint) * (1 - 1e-9)


def test_a_user_with_a_bound_or_more_worth_comes_before_a_stronger_one():
    problem = simrepro.draw_problem(**CROWDED)
    weakest, *_, strongest = weakest_first(problem)
    only_weakest = np.eye(5)[weakest]
    for objective, bounds in [
        (sum_rate, {"min_rate": only_weakest}),
        (sum_rate, {"at_least": [(lambda rates: rates, only_weakest)]}),
        (sum_rate, {"at_least": [(lambda rates: rates[weakest], 1)]}),
        (lambda rates: rates @ (1 + only_weakest), {}),
    ]:
        theta, W = simrepro.maximize(problem, objective, **bounds)
        assert served(W) == sorted([weakest, strongest])
        assert problem.user_rates(theta, W)[weakest] >= 1
        assert problem.recorder.reported == {"missed_floors": 0}


def test_the_functions_get_the_quantities_of_all_antennas_and_users():
    problem = simrepro.draw_problem(**ANALOG, antennas=5, users=3)
    targets = problem.steering([-20, 40])
    limits = np.array([0, 1, 2, 3, 0])
    theta, W = simrepro.maximize(
        problem,
        sum_rate,
        receivers=targets,
        at_least=[(lambda received: received[1, 2], 3)],
        at_most=[(lambda antenna_watts: antenna_watts, limits)],
    )
    antenna_watts = (abs(W) ** 2).sum(axis=1)
    assert (antenna_watts <= limits).all()
    assert antenna_watts[3] == pytest.approx(limits[3], 0.01)
    assert abs(problem.channel(theta, targets) @ W)[1, 2] ** 2 >= 3
    assert problem.recorder.reported == {"missed_floors": 0}


@pytest.mark.parametrize(
    "objective",
    [
        lambda rates: rates.min(),
        lambda rates: np.log(rates).sum(),
        lambda rates: sum(map(math.log, rates)),
    ],
)
def test_a_fair_objective_needs_an_antenna_for_each_user(objective):
    with pytest.raises(simrepro.InputError, match="more users to be served than the 2 antennas"):
        simrepro.maximize(simrepro.draw_problem(**CROWDED), objective)


def test_more_minimum_rates_than_antennas_are_explained_and_marked(run, capsys):
    def own(problem):
        return simrepro.maximize(problem, sum_rate, min_rate=0.5)

    (row,) = run({"trials": 1, "system": CROWDED, "schemes": "own"}, plugins=[own]).trials
    assert (row["missed_floors"], row["scored_below_floors"]) == (1, 1)
    assert "must give a rate to 5 users" in capsys.readouterr().err


@pytest.mark.parametrize("sim", [True, False])
@pytest.mark.parametrize(("scale", "is_broken"), [(1.0, 0), (0.5, 1)])
def test_the_bounds_of_a_selection_are_checked_on_its_antennas_and_users(
    run, sim, scale, is_broken
):
    def own(problem):
        antennas, users = [3, 0], [4, 1]
        part = problem.select(antennas, users)
        target = part.steering(10) if sim else np.ones(2)
        at_least = [(lambda received: received.sum(), 0.5)]
        theta, small = simrepro.maximize(
            part, lambda watts: -watts, min_rate=0.1, sim=sim, receivers=target, at_least=at_least
        )
        W = np.zeros_like(problem.W0)
        W[np.ix_(antennas, users)] = scale * small
        return theta, W

    config = {"trials": 1, "system": ANALOG | {"users": 5}, "schemes": "own"}
    (row,) = run(config, plugins=[own], recheck=False).trials
    assert (row["missed_floors"], row["scored_below_floors"]) == (0, is_broken)


def test_it_is_never_below_an_answer_of_joint_that_has_another_pairing():
    problem = simrepro.draw_problem(**ANALOG, antennas=6, users=3)
    for count in (1, 2, 3):
        weights = np.isin(range(3), weakest_first(problem)[-count:]).astype(float)
        fresh = simrepro.draw_problem(**ANALOG, antennas=6, users=3)
        fairest = simrepro.solve(fresh, "joint", objective="max_min", weights=weights)
        needed = np.sort(problem.user_rates(*fairest))[-count] * (1 - 1e-9)
        found = simrepro.maximize(problem, lambda rates, *, needed=needed: (rates >= needed).sum())
        assert (problem.user_rates(*found) >= needed).sum() >= count
