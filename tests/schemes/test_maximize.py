"""`simrepro.maximize`, against optima that are known and against `joint`."""

import copy
import dataclasses
import math

import numpy as np
import pytest
from helpers import CONTINUOUS_SYSTEMS, read_csv, shape_id
from scipy.special import erfc

import simrepro
from simrepro.model.rate import user_rates
from simrepro.schemes.maximize.ceiling import Ceiling
from simrepro.schemes.maximize.functions import Function, Layout
from simrepro.schemes.maximize.goal import Goal
from simrepro.schemes.maximize.lagrangian import Lagrangian
from simrepro.schemes.maximize.merit import Merit
from simrepro.schemes.maximize.uplink import AMPLITUDE_STEP, Uplink

SYSTEM = {"layers": 2, "atoms": 16, "layer_gap_wavelengths": 1, "power_dbm": 55}
VARIANTS = [
    *CONTINUOUS_SYSTEMS,
    {"phase_bits": 1},
    {"phase_bits": 3, "architecture": "without_db"},
    {"atom_states": [[0, 0], [-2, 140]]},
]


def draw(trial=0, **settings):
    return simrepro.draw_problem(trial, **SYSTEM | settings)


def least_power(rates, watts):
    return -watts


def efficiency(rates, watts):
    return rates.sum() / (watts + 2)


def watts_of(W):
    return np.linalg.norm(W) ** 2


def goal_for(problem, objective, min_rate, budget_w):
    layout = Layout(len(problem.H), problem.stack.antennas)
    function = Function(objective, "the objective", layout, pytest.fail)
    return Goal(function, np.full(layout.users, min_rate), budget_w, problem.H[:0])


def least_watts_for_these_phases(problem, theta, floors):
    """The exact optimum over W: a linear system without DB, and the dual uplink with it."""
    E = (problem.H_direct if theta is None else problem.channel(theta)) / np.sqrt(problem.noise_w)
    sinr = np.broadcast_to(2.0 ** np.array(floors) - 1, len(E))
    if problem.architecture == "without_db" and theta is not None:
        equations = -sinr[:, None] * abs(E) ** 2
        np.fill_diagonal(equations, abs(E.diagonal()) ** 2)
        return np.linalg.solve(equations, sinr).sum()
    powers = np.zeros(len(E))
    for _ in range(200):
        for k in range(len(E)):
            powers[k] = 0
            covariance = np.eye(E.shape[1]) + (E.conj().T * powers) @ E
            powers[k] = sinr[k] / (E[k] @ np.linalg.solve(covariance, E[k].conj())).real
    return powers.sum()


@pytest.mark.parametrize("variant", VARIANTS, ids=shape_id)
def test_the_runner_finds_the_floors_met_and_adds_nothing(run, variant):
    def own(problem):
        theta, W = simrepro.maximize(problem, lambda rates, watts: -watts, min_rate=0.8)
        problem.report(own_watts=np.linalg.norm(W) ** 2)
        return theta, W

    quantities = {"met": "min_rate_bits >= 0.8"}
    config = {"trials": 2, "system": SYSTEM | variant, "schemes": "own", "quantities": quantities}
    done = run(config, plugins=[own], recheck=False)
    assert (done.summary[0]["mean_met"], done.summary[0]["added_by_runner"]) == (1, "")
    assert all(row["power_used_w"] == row["own_watts"] for row in done.trials)


@pytest.mark.parametrize("variant", VARIANTS, ids=shape_id)
def test_no_precoder_needs_less_power_for_its_phases(variant):
    problem = draw(**variant)
    theta, W = simrepro.maximize(problem, least_power, min_rate=0.8)
    assert watts_of(W) == pytest.approx(least_watts_for_these_phases(problem, theta, 0.8), 3e-3)


@pytest.mark.parametrize("floors", [1e-3, 12, [1, 1, 3, 4]])
def test_floors_of_any_size(floors):
    problem = draw(power_dbm=120)
    theta, W = simrepro.maximize(problem, least_power, min_rate=floors)
    assert (problem.user_rates(theta, W) >= floors).all()
    assert watts_of(W) == pytest.approx(least_watts_for_these_phases(problem, theta, floors), 1e-3)


def test_one_user_and_one_layer_reach_the_closed_form():
    problem = draw(layers=1, users=1, antennas=1)
    gain = (abs(problem.H[0]) @ abs(problem.F1[:, 0])) ** 2 / problem.noise_w
    powers = np.geomspace(1e-2, problem.power_w, 100_000)
    theta, W = simrepro.maximize(problem, efficiency)
    found = efficiency(problem.user_rates(theta, W), watts_of(W))
    assert found == pytest.approx((np.log2(1 + gain * powers) / (powers + 2)).max(), 1e-6)


@pytest.mark.parametrize("variant", [*VARIANTS, {"power_dbm": 0}, {"power_dbm": 90}], ids=shape_id)
def test_with_the_sum_rate_it_is_no_worse_than_joint(variant):
    problem = draw(**variant)
    found = simrepro.maximize(problem, lambda rates, watts: rates.sum())
    joint = simrepro.solve(problem, "joint", discrete=True)
    assert problem.rate(*found) >= problem.rate(*joint) * (1 - 1e-12)


@pytest.mark.parametrize(
    ("objective", "others"),
    [
        (least_power, [lambda f: 1000 * f, lambda f: f + 1e6, lambda f: -10 * np.log10(-f) - 30]),
        (efficiency, [lambda f: 1e-12 * f, np.log]),
    ],
)
def test_the_objectives_unit_changes_nothing(objective, others):
    def outcome(unit):
        theta, W = simrepro.maximize(problem, lambda *x: unit(objective(*x)), min_rate=1)
        return [watts_of(W), *problem.user_rates(theta, W)]

    problem = draw(seed=1001, layers=3, atoms=25)
    expected = outcome(float)
    for unit in others:
        assert outcome(unit) == pytest.approx(expected, 0.01)


@pytest.mark.parametrize("objective", [least_power, efficiency])
def test_a_spare_budget_changes_nothing(objective):
    some, more = (simrepro.maximize(draw(power_dbm=P), objective, min_rate=2) for P in (70, 150))
    np.testing.assert_array_equal(some[0], more[0])
    np.testing.assert_array_equal(some[1], more[1])


def test_floors_out_of_reach_are_missed_least():
    problem = draw()
    theta, W = simrepro.maximize(problem, least_power, min_rate=30)
    fairest = simrepro.solve(problem, "joint", objective="max_min")
    assert problem.user_rates(theta, W).min() >= problem.user_rates(*fairest).min() * (1 - 1e-12)
    assert watts_of(W) == pytest.approx(problem.power_w)


def test_the_whole_budget_is_tried_before_a_floor_is_given_up():
    sizes = {"layers": 5, "atoms": "3x5", "users": 3, "antennas": 3, "phase_bits": 4}
    problem = simrepro.draw_problem(616, architecture="without_db", power_dbm=120, **sizes)
    found = simrepro.maximize(problem, least_power, min_rate=13.2)
    fairest = simrepro.solve(problem, "joint", objective="max_min", discrete=True)
    assert problem.user_rates(*found).min() >= problem.user_rates(*fairest).min() * (1 - 1e-6)


def test_users_without_a_floor_get_no_power_unless_the_objective_wants_it():
    problem = draw()
    thrifty = simrepro.maximize(problem, least_power, min_rate=[0, 0, 0, 3])
    assert problem.user_rates(*thrifty) == pytest.approx([0, 0, 0, 3], abs=1e-3)
    fair = simrepro.maximize(problem, lambda rates, _: np.log(rates).sum(), min_rate=[0, 0, 0, 3])
    assert problem.user_rates(*fair).min() > 3


@pytest.mark.parametrize(
    "objective",
    [
        lambda rates, watts: 1,
        lambda rates, watts: (rates > 4).sum(),
        lambda rates, watts: rates.min(),
        lambda rates, watts: rates.sum() if watts < 20 else -np.inf,
    ],
)
def test_objectives_with_steps_and_corners_keep_the_floors(objective):
    problem = draw()
    theta, W = simrepro.maximize(problem, objective, min_rate=1)
    assert problem.user_rates(theta, W).min() >= 1
    assert objective(problem.user_rates(theta, W), watts_of(W)) > 0


@pytest.mark.parametrize("variant", CONTINUOUS_SYSTEMS, ids=shape_id)
def test_the_lagrangians_gradient_is_the_finite_difference(variant):
    problem = draw(**variant)
    users = len(problem.H)
    goal = goal_for(problem, efficiency, min_rate=1e-6, budget_w=2.0)
    designer = Uplink(problem, goal)
    rng = np.random.default_rng(0)
    turn = rng.normal(size=problem.theta0.shape)
    shift = rng.normal(size=users)

    def move(h):
        designer.set_phases(problem.nearest(problem.theta0 * np.exp(1j * h * turn)))
        designer.set_streams(np.linspace(1, 3, users) * np.exp(h * AMPLITUDE_STEP * shift))

    move(0)
    rounds = Lagrangian(designer, designer.current(1.0))
    rounds.multipliers[:] = 100  # so that every bound acts
    point = designer.point()
    merit = Merit(goal, point)
    designer.choose_step(rounds.slopes(merit, point, rounds.value(merit, point)[1]), False)
    by_angles, by_amplitudes = np.split(designer.ascent.slope, [designer.state.theta.size])
    by_angles = by_angles.reshape(len(turn), -1)[:, : turn.shape[1]]
    found = (by_angles * turn).sum() + by_amplitudes[:users] @ shift

    def value(h):
        move(h)
        return rounds.value(merit, designer.point())[0]

    assert found == pytest.approx((value(1e-5) - value(-1e-5)) / 2e-5, 1e-5)


def error_rate(rates, watts):
    return -erfc(np.sqrt((2**rates - 1) / 2)).mean() / 2


def fairest(problem, weights="equal"):
    return simrepro.solve(problem, "joint", objective="max_min", weights=weights)


def value_of(objective, problem, design):
    return objective(problem.user_rates(*design), watts_of(design[1]))


BOTH = pytest.mark.parametrize("architecture", ["with_db", "without_db"])


@BOTH
@pytest.mark.parametrize("power_dbm", [25, 40, 58, 90])
def test_an_error_rate_of_any_size(architecture, power_dbm):
    problem = draw(1, atoms=25, power_dbm=power_dbm, architecture=architecture)
    found = value_of(error_rate, problem, simrepro.maximize(problem, error_rate))
    assert found >= value_of(error_rate, problem, fairest(problem))


@BOTH
@pytest.mark.parametrize("floors", [[2, 2, 2, 2], [1, 1, 3, 4], [0, 0, 5, 0.5]])
@pytest.mark.parametrize("forbidden", [-np.inf, np.nan])
def test_floors_that_only_the_objective_knows(architecture, floors, forbidden):
    def watts_if_fast(rates, watts):
        return -watts if (rates >= floors).all() else forbidden

    problem = draw(1, atoms=25, architecture=architecture)
    theta, W = simrepro.maximize(problem, watts_if_fast)
    _, known = simrepro.maximize(problem, least_power, min_rate=floors)
    assert (problem.user_rates(theta, W) >= floors).all()
    assert watts_of(W) < 1.015 * watts_of(known)


def test_a_power_that_only_the_objective_limits():
    problem = draw()
    _, W = simrepro.maximize(problem, lambda rates, watts: rates.sum() if watts < 1e-3 else -np.inf)
    assert 0.99e-3 < watts_of(W) < 1e-3


@pytest.mark.parametrize("floor", [1, 1.1, 30])
def test_the_objective_is_never_called_below_the_floors(floor):
    def surplus(rates, watts):
        assert rates.min() >= floor
        return sum(math.log(rate - 1) for rate in rates) / (watts + 2)

    problem = draw(power_dbm=42)
    found = simrepro.maximize(problem, surplus, min_rate=floor)
    if floor < 30:
        assert value_of(surplus, problem, found) > value_of(surplus, problem, fairest(problem))


@pytest.mark.parametrize("always", [-np.inf, np.inf])
def test_an_objective_without_a_finite_value_is_refused(always):
    with pytest.raises(simrepro.InputError, match="no finite value for any design"):
        simrepro.maximize(draw(), lambda rates, watts: always)


@BOTH
@pytest.mark.parametrize("power_dbm", [10, 40])
def test_a_weighted_least_rate(architecture, power_dbm):
    def weighted_least(rates, watts):
        return (rates * [1, 2, 3, 4]).min()

    problem = draw(architecture=architecture, power_dbm=power_dbm)
    found = value_of(weighted_least, problem, simrepro.maximize(problem, weighted_least))
    assert found > 0.995 * value_of(weighted_least, problem, fairest(problem, [1, 2, 3, 4]))


@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_the_number_of_users_above_a_rate(count):
    problem = draw(1, atoms=25, power_dbm=35)
    strongest = np.argsort(-np.linalg.norm(problem.H, axis=1))[:count]
    known = fairest(problem, np.isin(range(4), strongest).astype(float))
    needed = 0.99 * problem.user_rates(*known)[strongest].min()
    found = simrepro.maximize(problem, lambda rates, watts: (rates >= needed).sum())
    assert (problem.user_rates(*found) >= needed).sum() >= count


def plain_answers(problem):
    """Yield `joint`'s sum-rate answer, and its max-min answers for the strongest few."""
    rank = np.argsort(np.argsort(-np.linalg.norm(problem.H, axis=1)))
    served = [(rank <= weakest).astype(float) for weakest in range(len(rank))]
    for options in ({}, *({"objective": "max_min", "weights": weights} for weights in served)):
        fresh = dataclasses.replace(problem, rng=copy.deepcopy(problem.rng))
        yield simrepro.solve(fresh, "joint", discrete=True, **options)


@pytest.mark.parametrize(
    "system",
    [
        {"users": 8, "antennas": 2, "power_dbm": 45},
        {"users": 8, "power_dbm": 40, "phase_bits": 2},
        {"architecture": "without_db", "power_dbm": 35},
    ],
    ids=shape_id,
)
@pytest.mark.parametrize(
    "objective",
    [
        lambda rates, watts: (rates >= 3).sum(),
        lambda rates, watts: (rates >= 0.4).sum() - 1e-3 * watts,
        lambda rates, watts: rates[rates >= 2].sum(),
        lambda rates, watts: np.floor(rates).sum(),
        lambda rates, watts: rates.sum() + 3 * (rates >= 3).sum(),
    ],
)
def test_it_is_never_below_a_plain_answer_of_joint(system, objective):
    problem = draw(**system)
    found = value_of(objective, problem, simrepro.maximize(problem, objective))
    best = max(value_of(objective, problem, answer) for answer in plain_answers(problem))
    assert found >= best * (1 - 1e-9) > 0


@pytest.mark.parametrize("trial", range(3))
def test_floors_for_some_users_leave_the_others_to_the_objective(trial):
    problem = draw(trial, users=8, atoms=36, power_dbm=35)
    floors = np.array([2, 2, 0, 0, 0, 0, 0, 0])
    weighted = (
        simrepro.solve(problem, "joint", weights=1 + b * floors) for b in (0.1, 0.3, 0.6, 1)
    )
    rates = [problem.user_rates(*answer) for answer in weighted]
    best = max(one.sum() for one in rates if (one >= floors).all())
    found = simrepro.maximize(problem, lambda rates, watts: rates.sum(), min_rate=floors)
    assert (problem.user_rates(*found) >= floors).all()
    assert problem.rate(*found) > 0.98 * best


@pytest.mark.parametrize("system", [{}, {"users": 9}, {"thickness_wavelengths": 0.5}], ids=shape_id)
def test_no_answer_of_joint_passes_its_ceiling(system):
    problem = simrepro.draw_problem(layers=3, atoms=16, power_dbm=50, **system)
    goal = goal_for(problem, lambda rates: rates.sum(), 0.0, problem.power_w)
    ceiling = Ceiling(problem, goal)
    for theta, W in list(plain_answers(problem))[1:]:
        served = (np.linalg.norm(W, axis=0) > 0).astype(float)
        assert problem.rate(theta, W) < 1.01 * ceiling.value(served, problem.power_w, True)


@pytest.mark.parametrize("variant", VARIANTS, ids=shape_id)
def test_without_a_sim_the_least_power_is_exact(variant):
    problem = draw(**variant)
    theta, W = simrepro.maximize(problem, least_power, min_rate=0.8, sim=False)
    assert theta is None
    assert user_rates(problem.H_direct, W, problem.noise_w).min() >= 0.8
    assert watts_of(W) == pytest.approx(least_watts_for_these_phases(problem, None, 0.8), 1e-3)


@pytest.mark.parametrize("variant", VARIANTS[:4], ids=shape_id)
def test_without_a_sim_the_sum_rate_is_no_worse_than_digital(run, variant):
    def bare(problem):
        return simrepro.maximize(problem, lambda rates, watts: rates.sum(), sim=False)

    system = SYSTEM | variant | {"power_dbm": 35}
    config = {"trials": 4, "system": system, "schemes": ["digital", "bare"]}
    digital, own = run(config | {"figures": {"kind": "convergence"}}, plugins=[bare]).summary
    assert own["mean_asr_bits"] > 0.999 * digital["mean_asr_bits"]
    rows = [row for row in read_csv("out/trials.csv") if row["scheme"] == "bare"]
    assert {float(row["without_sim"]) for row in rows} == {1}


@pytest.mark.parametrize("sim", [True, False])
def test_the_last_call_says_whether_the_floors_were_missed(run, sim):
    def own(problem, *, floor: float = 1):
        simrepro.maximize(problem, least_power, min_rate=31 - floor)
        return simrepro.maximize(problem, least_power, min_rate=floor, sim=sim)

    config = {"trials": 1, "system": SYSTEM, "schemes": "own", "sweep": {"own.floor": [1, 30]}}
    rows = run(config, plugins=[own], recheck=False).trials
    assert [row["missed_floors"] for row in rows] == [0, 1]


def test_a_blank_channel_misses_its_floors_without_a_warning():
    problem = draw(csi_error_db=0)
    theta, W = simrepro.maximize(problem, least_power, min_rate=1)
    assert np.isfinite(theta).all()
    assert watts_of(W) <= problem.power_w * (1 + 1e-9)
    assert problem.recorder.reported == {"missed_floors": 1}


def test_its_cost_and_trace_are_the_callers(run):
    def own(problem):
        two_users = dataclasses.replace(problem, H=problem.H[:2], W0=problem.W0[:, :2])
        simrepro.maximize(two_users, lambda rates, watts: rates.sum())
        return simrepro.maximize(problem, lambda rates, watts: rates.sum() / (watts + 2))

    config = {"trials": 1, "system": SYSTEM, "schemes": "own", "figures": {"kind": "convergence"}}
    (row,) = run(config, plugins=[own]).trials
    assert row["gradients"] > row["outer_iterations"] > 3
    assert len({point["asr_bits"] for point in read_csv("out/traces.csv")}) > 3


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        ("rates", "the objective returned ["),
        ("float('nan')", "the objective returned nan"),
        ("None", "the objective returned None"),
        ("1j", "must return one real number"),
        ("1 / 0", "ZeroDivisionError"),
    ],
)
def test_a_bad_objective_is_shown_through_the_users_frame(run, capsys, tmp_path, returned, message):
    (tmp_path / "own.py").write_text(
        "import simrepro\n"
        "@simrepro.scheme('own')\n"
        "def own(problem):\n"
        f"    return simrepro.maximize(problem, lambda rates, watts: {returned})\n"
    )
    assert run({"trials": 1, "system": SYSTEM, "schemes": "own"}, plugins="own.py").failed == 1
    shown = capsys.readouterr().err
    assert message in shown
    assert "own.py:4" in shown
    assert "goal.py" not in shown


@pytest.mark.parametrize("floors", [-1, [1, 2], np.nan, "2", None, 1j, np.ones((4, 4))])
def test_bad_floors_are_refused(floors):
    with pytest.raises(simrepro.InputError, match="one for each of the 4 users"):
        simrepro.maximize(draw(), least_power, min_rate=floors)


def test_swapped_arguments_are_refused():
    with pytest.raises(simrepro.InputError, match="the problem and then a function"):
        simrepro.maximize(least_power, draw())
