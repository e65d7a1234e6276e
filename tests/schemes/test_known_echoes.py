"""Schemes under `echoes: known`."""

import re

import numpy as np
import pytest
from helpers import asr, shape_id, solve
from scipy.stats import unitary_group

import simrepro
from simrepro import InputError, draw_problem
from simrepro.api import dry_run
from simrepro.model import echoes
from simrepro.model.rate import user_rates

ECHOING = {"atoms": 16, "layers": 4, "layer_gap_wavelengths": 1, "layer_reflection_db": -6}
PAPERS = ["iterative-theta-first", "iterative-w-first", "single-theta-first", "single-w-first"]
STATES = [[-0.4, 0], [-1.1, 85], [-0.7, 170], [-1.6, -100]]
THIN = {"layers": 4, "layer_gap_wavelengths": 0.33, "layer_reflection_db": -10}


def true_rates(problem, theta, W):
    G = echoes.response(problem.stack, theta, problem.reflection)
    return user_rates(problem.H @ G, W, problem.noise_w)


def both(scheme, trial=0, **settings):
    """Return the users' scored rates without the knowledge of the echoes, and with it."""
    results = (solve(scheme, trial, echoes=told, **settings)[2] for told in ("unknown", "known"))
    return [np.array(result.user_rates) for result in results]


@pytest.mark.parametrize(
    ("scheme", "keys"),
    [
        *((scheme, {"max_outer": 30, "max_pg_steps": 20}) for scheme in PAPERS),
        ("joint", {}),
        ("random-phases", {}),
        ("waterfilling-gradient", {"architecture": "without_db"}),
    ],
)
def test_each_scheme_sees_the_rate_that_it_is_scored_with(scheme, keys):
    for told, agrees in (("known", True), ("unknown", False)):
        _, solution, result = solve(scheme, echoes=told, power_dbm=50, **ECHOING | keys)
        assert (solution.trace[-1] == pytest.approx(result.asr_bits, rel=1e-7)) == agrees


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"architecture": "without_db"},
        {"power_dbm": 0},
        {"power_dbm": 80},
        {"users": 6, "antennas": 3, "atoms": "5x3"},
        {"users": 1, "layers": 2},
        {"atom_min_amplitude": 0.5, "layer_loss_db": 0.5},
    ],
    ids=shape_id,
)
def test_joint_gains_by_knowing_them(keys):
    blind, known = both("joint", **ECHOING | keys)
    assert known.sum() > 1.01 * blind.sum()


@pytest.mark.parametrize(
    ("objective", "value"), [("max_min", np.min), ("proportional_fair", np.prod)]
)
def test_and_so_do_its_fair_objectives(objective, value):
    blind, known = both({"name": "fair", "base": "joint", "objective": objective}, **ECHOING)
    assert value(known) > 1.1 * value(blind)


def test_joint_ends_where_the_true_rate_has_no_slope():
    problem = draw_problem(echoes="known", **ECHOING)
    theta, W = simrepro.solve(problem, "joint")
    turn = np.exp(1e-5j * np.random.default_rng(0).normal(size=theta.shape))

    def slope(theta, W):
        ahead, behind = (true_rates(problem, theta * t, W).sum() for t in (turn, turn.conj()))
        return abs(ahead - behind)

    assert slope(theta, W) < 0.02 * slope(*simrepro.solve(problem, "joint", echoes="unknown"))


@pytest.mark.parametrize("trial", range(3))
def test_with_weak_echoes_joint_is_at_least_its_blind_self(trial):
    blind, known = both("joint", trial, **ECHOING | {"layer_reflection_db": -80})
    assert 1 - 1e-9 <= known.sum() / blind.sum() < 1.02


def test_one_layer_has_nothing_to_know():
    blind, known = both("joint", **ECHOING | {"layers": 1})
    assert np.array_equal(blind, known)


@pytest.mark.parametrize("scheme", ["joint", "single-w-first"])
@pytest.mark.parametrize("rounding", ["nearest", "refine", "anneal"])
@pytest.mark.parametrize("atom", [{"phase_bits": 1}, {"phase_bits": 5}, {"atom_states": STATES}])
def test_with_states_it_is_never_below_the_rounded_or_the_blind_design(scheme, rounding, atom):
    keys = ECHOING | atom | {"phase_rounding": rounding, "max_outer": 200, "power_dbm": 40}
    problem, solution, result = solve(scheme, echoes="known", **keys)
    assert np.isin(solution.theta, problem.states).all()
    assert result.asr_bits >= (1 - 1e-8) * result.cells["rounded_asr_bits"]
    assert result.asr_bits >= (1 - 1e-8) * asr(scheme, **keys)


def test_with_states_a_fair_objective_is_kept():
    fair = {"name": "fair", "base": "joint", "objective": "max_min"}
    blind, known = both(fair, phase_bits=2, **ECHOING)
    assert known.min() >= blind.min()
    assert known.min() > 0.99 * known.max()


@pytest.mark.parametrize("atom", [{}, {"phase_bits": 3}])
def test_maximize_meets_its_floors_on_the_true_stack(atom):
    keys = ECHOING | atom | {"power_dbm": 60, "layers": 3, "users": 2}
    problem = draw_problem(echoes="known", **keys)
    theta, W = simrepro.maximize(problem, lambda rates, watts: -watts, min_rate=2)
    np.testing.assert_allclose(true_rates(problem, theta, W), 2, rtol=1e-3)
    assert true_rates(problem, theta, W).min() >= 2


def test_the_key_reaches_a_plugin_and_can_be_set_for_one_scheme(run):
    def mine(problem):
        theta, W = simrepro.solve(problem, "joint")
        problem.report(believed=problem.rate(theta, W))
        return theta, W

    schemes = ["mine", {"name": "aware", "base": "mine", "echoes": "known"}]
    done = run({"trials": 1, "system": ECHOING, "schemes": schemes}, plugins=mine)
    rows = {row["scheme"]: row for row in done.trials}
    assert rows["aware"]["believed"] == pytest.approx(rows["aware"]["asr_bits"])
    assert rows["aware"]["asr_bits"] == pytest.approx(asr("joint", echoes="known", **ECHOING))
    assert rows["mine"]["asr_bits"] == pytest.approx(asr("joint", **ECHOING))


def test_what_a_plugin_records_is_traced_with_the_echoes(run):
    def mine(problem):
        problem.record(problem.theta0, problem.W0)
        return problem.theta0, problem.W0

    config = {"trials": 1, "system": ECHOING, "solver": {"echoes": "known"}, "schemes": ["mine"]}
    done = run(config, plugins=mine)
    trace = simrepro.replay("out", done.trials[0]["job"], plugins=mine)["trace"]
    np.testing.assert_allclose(trace, done.trials[0]["asr_bits"])


@pytest.mark.parametrize(
    ("config", "is_told"),
    [
        ({"system": ECHOING}, True),
        ({"system": {"atoms": 4, "stack": "s.npz"}}, True),
        ({"system": ECHOING, "solver": {"echoes": "unknown"}}, False),
        ({"system": ECHOING, "sweep": {"echoes": ["unknown", "known"]}}, False),
        ({"system": ECHOING | {"layers": 1}}, False),
        ({"system": ECHOING, "schemes": ["upper-bound"]}, False),
        ({}, False),
    ],
)
def test_a_run_that_leaves_the_key_unset_is_told_once(capsys, config, is_told):
    np.savez("s.npz", S=0.5 * np.eye(8)[::-1])
    dry_run(config)
    assert (
        len(re.findall("ignore the reflections.*'echoes: known'", capsys.readouterr().err))
        == is_told
    )


@pytest.mark.parametrize(
    ("system", "cause"),
    [
        (THIN, r"‖F‖₂ is 1\.34 for a gap of 0\.33λ, because the gaps between layers are thin"),
        (ECHOING | {"atom_states": [[1, 0], [1, 180]]}, r"a state of the atoms has \+1 dB"),
        ({"atoms": 4, "stack": "s.npz"}, r"‖S‖₂ is 1\.20 in the file"),
    ],
)
def test_a_stack_that_creates_power_is_refused_and_the_advice_mends_it(system, cause):
    np.savez("s.npz", S=1.2 * np.eye(8)[::-1])
    config = {"system": system, "sweep": {"echoes": ["unknown", "known"]}}
    with pytest.raises(InputError, match=cause) as refusal:
        dry_run(config)
    loss_db = re.search(r"raise layer_loss_db by ([\d.]+) ", str(refusal.value))[1]
    assert "800 jobs" in dry_run(config, overrides={"layer_loss_db": float(loss_db)})
    assert "400 jobs" in dry_run({"system": system})


def test_nor_can_a_scheme_ask_for_it_there():
    with pytest.raises(InputError, match="builds an oscillator"):
        simrepro.solve(draw_problem(**THIN), "joint", echoes="known")


@pytest.mark.parametrize(("gain", "failed"), [(1.009, 2), (1.0, 0)])
def test_a_design_that_radiates_more_than_it_is_fed_gives_no_row(run, capsys, gain, failed):
    def mine(problem):
        return simrepro.solve(problem, "joint", echoes="known")

    np.savez("s.npz", F=gain * np.eye(1), F1=np.eye(1))
    system = {"atoms": 1, "users": 1, "antennas": 1, "stack": "s.npz", "layer_reflection_db": -10}
    schemes = [{"name": "joint", "echoes": "known"}, "mine"]
    done = run({"trials": 1, "system": system | {"layers": 4}, "schemes": schemes}, plugins=mine)
    assert done.failed == failed
    assert ("radiates more power" in capsys.readouterr().err) == bool(failed)


def test_joint_finds_its_way_through_coupled_gaps(run):
    """Their S21 alone says little: most of the wave is reflected."""
    U = unitary_group.rvs(12, random_state=3)
    np.savez("s.npz", S=0.9 * U @ U.T)
    system = {
        "atoms": "3x2",
        "layers": 5,
        "stack": "s.npz",
        "users": 2,
        "antenna_gap_wavelengths": 1,
    }
    done = run(
        {
            "trials": 2,
            "system": system,
            "sweep": {"echoes": ["unknown", "known"]},
            "schemes": ["joint"],
        }
    )
    blind, known = (row["mean_asr_bits"] for row in done.summary)
    assert known > 2 * blind
