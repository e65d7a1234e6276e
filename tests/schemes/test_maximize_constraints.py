"""`simrepro.maximize` with further receivers and constraints, and on atoms with few states."""

import numpy as np
import pytest
from helpers import CONTINUOUS_SYSTEMS, shape_id

import simrepro
from simrepro.model.rate import user_rates
from simrepro.schemes.feasibility import can_take, check_with_sim
from simrepro.schemes.maximize.constraints import Constraint
from simrepro.schemes.maximize.downlink import Downlink
from simrepro.schemes.maximize.functions import Function, Layout
from simrepro.schemes.maximize.goal import Goal
from simrepro.schemes.maximize.lagrangian import Lagrangian
from simrepro.schemes.maximize.merit import Merit

SYSTEM = {"layers": 2, "atoms": 16, "layer_gap_wavelengths": 1, "power_dbm": 40}
CONTINUOUS = [
    *CONTINUOUS_SYSTEMS,
    {"layer_reflection_db": -10, "echoes": "known"},
]
WITH_STATES = [
    {"phase_bits": 2},
    {"phase_bits": 2, "architecture": "without_db"},
    {"atom_states": [[0, 0], [-2, 140]]},
]


def draw(trial=0, **settings):
    return simrepro.draw_problem(trial, **SYSTEM | settings)


def sum_rate(rates):
    return rates.sum()


def total(received):
    return received.sum()


def each_antenna(antenna_watts):
    return antenna_watts


def antenna_watts_of(W):
    return (abs(W) ** 2).sum(axis=1)


def watts_at(receivers, problem, theta, W):
    return abs(problem.channel(theta, receivers) @ W) ** 2


@pytest.mark.parametrize("variant", CONTINUOUS, ids=shape_id)
def test_the_gradient_is_the_finite_difference(variant):
    problem = draw(**variant)
    layout = Layout(len(problem.H), problem.stack.antennas, receivers=2)

    def function(given):
        return Function(given, "a function", layout, pytest.fail)

    objective = function(lambda rates, watts, received: rates.sum() / (watts + received[0, 1]))
    constraints = [Constraint(function(total), 1e3, 1), Constraint(function(each_antenna), 0.1, -1)]
    receivers = problem.steering([-10, 30])
    goal = Goal(objective, np.full(layout.users, 1e-6), 20.0, receivers, constraints)
    designer = Downlink(problem, goal)
    designer.set_phases(problem.nearest(problem.theta0))
    designer.set_streams(problem.W0)
    rounds = Lagrangian(designer, designer.current(problem.power_w))
    designer.begin(np.ones(problem.theta0.shape, bool))
    point = designer.point()
    merit = Merit(goal, point)
    designer.choose_step(rounds.slopes(merit, point, rounds.value(merit, point)[1]), False)
    slope = designer.search.slope[: designer.size].copy()
    direction = np.random.default_rng(0).normal(size=designer.size) * (slope != 0)

    def value(h):
        designer.search.direction[: designer.size] = h * direction
        designer.try_step(is_halved=False)
        return rounds.value(merit, designer.point())[0]

    assert slope @ direction == pytest.approx((value(1e-4) - value(-1e-4)) / 2e-4, 1e-3)


@pytest.mark.parametrize("variant", CONTINUOUS + WITH_STATES, ids=shape_id)
def test_bounds_of_very_different_sizes_are_kept_exactly(variant):
    problem = draw(**variant)
    receivers = np.vstack([problem.steering(30), draw(7, **variant).H[:1]])
    free = watts_at(receivers, problem, *simrepro.solve(problem, "joint", discrete=True))
    least, most = 1.5 * free[0].sum(), free[1].sum() / 10
    theta, W = simrepro.maximize(
        problem,
        sum_rate,
        receivers=receivers,
        at_least=[(lambda received: received[0].sum(), least)],
        at_most=[(lambda received: received[1].sum(), most), (each_antenna, 3.5)],
    )
    check_with_sim(problem, theta, W)
    assert can_take(problem, theta)
    target, protected = watts_at(receivers, problem, theta, W).sum(axis=1)
    assert target >= least > 1e9 * most >= 1e9 * protected
    assert antenna_watts_of(W).max() <= 3.5
    assert problem.recorder.reported == {"missed_floors": 0}


def test_one_user_under_a_limit_on_each_antenna_reaches_the_closed_form():
    problem = draw(users=1)
    limits = np.array([0.1, 0.4, 1, 2])
    theta, W = simrepro.maximize(problem, sum_rate, sim=False, at_most=[(each_antenna, limits)])
    best = np.log2(1 + (abs(problem.H_direct[0]) @ np.sqrt(limits)) ** 2 / problem.noise_w)
    assert theta is None
    assert user_rates(problem.H_direct, W, problem.noise_w)[0] == pytest.approx(best, 1e-3)


def test_a_bound_out_of_reach_is_missed_least():
    problem = draw(layers=1, antennas=1, users=1)
    target = problem.steering(20)
    found = simrepro.maximize(problem, sum_rate, receivers=target, at_least=[(total, 1e4)])
    most = problem.power_w * abs(problem.F1).sum() ** 2
    assert watts_at(target, problem, *found).sum() == pytest.approx(most, 1e-3)
    assert problem.recorder.reported == {"missed_floors": 1}


@pytest.mark.parametrize("unit", [lambda watts: 1e-15 * watts, lambda watts: 10 * np.log10(watts)])
def test_the_unit_of_a_constraint_changes_little(unit):
    def rate(unit):
        at_least = [(lambda received: unit(received.sum()), unit(10))]
        return problem.rate(
            *simrepro.maximize(problem, sum_rate, receivers=target, at_least=at_least)
        )

    problem = draw(seed=1001)
    target = problem.steering(30)
    assert rate(unit) == pytest.approx(rate(float), 0.02)


@pytest.mark.parametrize("variant", CONTINUOUS + WITH_STATES, ids=shape_id)
def test_a_constraint_that_does_not_act_leaves_the_rate_of_joint(variant):
    problem = draw(**variant)
    found = simrepro.maximize(problem, sum_rate, at_most=[(each_antenna, 100)])
    joint = simrepro.solve(draw(**variant), "joint", discrete=True)
    assert problem.rate(*found) >= problem.rate(*joint) * (1 - 1e-9)


def test_the_least_rate_under_a_constraint_beats_a_scaled_answer_of_joint():
    problem = draw()
    theta, W = simrepro.solve(problem, "joint", objective="max_min")
    limit = antenna_watts_of(W).max() / 2
    found = simrepro.maximize(problem, lambda rates: rates.min(), at_most=[(each_antenna, limit)])
    assert problem.user_rates(*found).min() > 1.01 * problem.user_rates(theta, W / 2**0.5).min()


def test_more_bits_come_to_the_continuous_answer_and_few_beat_rounding():
    def design(problem):
        target = problem.steering(30)
        return simrepro.maximize(problem, sum_rate, receivers=target, at_least=[(total, 20)])

    ideal, coarse, fine = draw(), draw(phase_bits=2), draw(phase_bits=8)
    theta, W = design(ideal)
    assert fine.rate(*design(fine)) == pytest.approx(ideal.rate(theta, W), 0.005)
    assert coarse.rate(*design(coarse)) > 1.1 * coarse.rate(coarse.nearest(theta), W)


def test_with_states_and_echoes_it_serves_as_many_users_as_joint():
    sizes = {"seed": 77, "atoms": "4x3", "users": 2, "antennas": 2, "architecture": "without_db"}
    flaws = {"phase_bits": 1, "layer_reflection_db": -10, "echoes": "known", "power_dbm": 70}
    problem = draw(**sizes, **flaws)
    fairest = simrepro.solve(draw(**sizes, **flaws), "joint", objective="max_min", discrete=True)
    needed = 0.999 * problem.user_rates(*fairest).min()
    found = simrepro.maximize(problem, lambda rates, watts: (rates >= needed).sum())
    assert problem.user_rates(*found).min() >= needed


@pytest.mark.parametrize(("flaw", "is_broken"), [({}, 0), ({"phase_error_rad": 0.3}, 1)])
def test_a_bound_that_an_error_breaks_is_marked(run, capsys, flaw, is_broken):
    def own(problem):
        protected = problem.steering(30)
        return simrepro.maximize(problem, sum_rate, receivers=protected, at_most=[(total, 1e-3)])

    config = {"trials": 1, "system": SYSTEM | flaw, "schemes": "own"}
    (row,) = run(config, plugins=[own], recheck=False).trials
    assert (row["missed_floors"], row["scored_below_floors"]) == (0, is_broken)
    assert ("constraint" in capsys.readouterr().err) == is_broken


@pytest.mark.parametrize(
    "objective",
    [
        lambda a, b: a.sum() / (b + 2),
        lambda *both: both[0].sum() / (both[1] + 2),
        lambda *, watts, rates: rates.sum() / (watts + 2),
        lambda antenna_watts, rates: rates.sum() / (antenna_watts.sum() + 2),
    ],
)
def test_a_function_gets_two_quantities_by_position_and_others_by_name(objective):
    def efficiency(design):
        return problem.rate(*design) / (np.linalg.norm(design[1]) ** 2 + 2)

    problem = draw()
    expected = simrepro.maximize(problem, lambda rates, watts: rates.sum() / (watts + 2))
    assert efficiency(simrepro.maximize(problem, objective)) == pytest.approx(
        efficiency(expected), 0.02
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"objective": lambda rate: 1}, r"unknown parameter 'rate'.*antenna_watts \(Nt\)"),
        ({"objective": total}, "takes 'received', but there are no receivers"),
        ({"receivers": np.ones((2, 16))}, "receivers has no effect"),
        ({"receivers": np.ones((16, 2)), "objective": total}, "has the shape 16×2.*here M×16"),
        ({"receivers": np.ones(16), "objective": total, "sim": False}, "here M×4"),
        ({"receivers": np.full(16, np.nan), "objective": total}, "holds NaN"),
        ({"at_most": [each_antenna]}, "a list of pairs"),
        ({"at_most": 0.25}, "a list of pairs"),
        (
            {"at_most": [(each_antenna, [1, 2])]},
            "returns the shape 4, but its bound has the shape 2",
        ),
        ({"at_least": [(each_antenna, "1")]}, r"the bound of at_least\[0\]"),
        ({"at_least": [(lambda watts: None, 1)]}, "must return a real number"),
    ],
)
def test_a_mistake_is_explained(arguments, message):
    with pytest.raises(simrepro.InputError, match=message):
        simrepro.maximize(draw(), **{"objective": sum_rate} | arguments)


@pytest.mark.parametrize("trial", range(6))
def test_fixing_the_atoms_in_stages_keeps_the_power_budget(trial):
    problem = draw(trial, power_dbm=20, phase_bits=2, users=2)
    for objective in (sum_rate, lambda rates: rates.min()):
        check_with_sim(problem, *simrepro.maximize(problem, objective))
