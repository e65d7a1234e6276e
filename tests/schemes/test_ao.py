import numpy as np
import oracles
import pytest
from helpers import SHAPES, asr, shape_id, solve

from simrepro.config.schemes import PAPER
from simrepro.kernels import log
from simrepro.schemes.solution import Stop

NAMES = [scheme.name for scheme in PAPER]


def assert_same_path(solution, expected):
    theta, W, trace, gradients = expected
    np.testing.assert_allclose(solution.trace * np.log(2), trace, rtol=1e-7)
    np.testing.assert_allclose(solution.theta, theta, atol=1e-6)
    np.testing.assert_allclose(solution.W, W, atol=1e-6 * abs(W).max())
    assert (solution.outer_iterations, solution.gradients) == (len(trace) - 1, gradients)


# The horizons are short because the iteration is chaotic: it amplifies rounding.
@pytest.mark.parametrize("shape", SHAPES, ids=shape_id)
@pytest.mark.parametrize("order", ["theta_first", "w_first"])
@pytest.mark.parametrize("pg_steps", [1, 4])
def test_follows_plain_numpy(shape, order, pg_steps):
    variant = {"name": "short", "order": order, "pg_steps": pg_steps}
    p, solution, _ = solve(variant, max_outer=3, power_dbm=45, **shape)
    first = order == "theta_first"
    assert_same_path(
        solution, oracles.algorithm_1(p, theta_first=first, pg_steps=pg_steps, outer=3)
    )


@pytest.mark.parametrize("rule", ["reset", "carry"])
def test_backtracking_follows_plain_numpy(rule):
    settings = {"atoms": 16, "layers": 3, "power_dbm": 65, "max_outer": 2, "step_size": 8}
    p, solution, _ = solve({"name": "short", "pg_steps": 6}, step_rule=rule, **settings)
    options = {"theta_first": True, "pg_steps": 6, "outer": 2, "step_size": 8}
    assert_same_path(solution, oracles.algorithm_1(p, carry=rule == "carry", **options))
    other = oracles.algorithm_1(p, carry=rule != "carry", **options)
    assert not np.allclose(solution.theta, other[0], atol=1e-3)


@pytest.mark.parametrize("name", NAMES)
def test_the_four_names_run_their_settings_to_the_end(name):
    p, solution, _ = solve(
        name, atoms=9, layers=1, users=2, antennas=2, tolerance=1e-3, power_dbm=45
    )
    options = {"theta_first": "theta" in name, "pg_steps": 1 if "single" in name else 10**6}
    assert_same_path(solution, oracles.algorithm_1(p, outer=10**6, tolerance=1e-3, **options))


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("architecture", ["with_db", "without_db"])
def test_invariants_of_a_whole_solve(name, architecture):
    p, solution, result = solve(name, layers=4, architecture=architecture, power_dbm=33)
    assert solution.stop == Stop.CONVERGED
    assert np.diff(solution.trace).min() > -1e-12
    assert np.diff(solution.milestone_rates).min() > -1e-12
    np.testing.assert_allclose(abs(solution.theta), 1, atol=1e-14)
    assert np.linalg.norm(solution.W) ** 2 == pytest.approx(p.power_w, rel=1e-13)
    assert sum(result.user_rates) == pytest.approx(solution.trace[-1], rel=1e-11)


def test_one_layer_and_one_antenna_reach_the_known_optimum():
    p, _, result = solve(layers=1, users=1, antennas=1, tolerance=1e-12)
    aligned = (abs(p.H[0]) @ abs(p.F1[:, 0])) ** 2
    assert result.user_rates[0] == pytest.approx(np.log2(1 + p.power_w * aligned / p.noise_w))


def test_a_stall_is_not_called_converged():
    results = [solve(trial=trial, atoms=16)[2] for trial in range(12)]
    assert {result.cells["stop"] for result in results} == {"stalled", "converged"}
    assert all(
        (result.cells["stop"] == "stalled") == (sum(result.user_rates) < 0.1) for result in results
    )


def test_a_relative_tolerance_gets_past_a_stall():
    settings = {"atoms": 16, "max_outer": 50}
    trial = next(t for t in range(12) if asr(NAMES[0], t, **settings) < 0.1)
    assert asr(NAMES[0], trial, tolerance_rule="relative", **settings) > 1


@pytest.mark.parametrize(
    "settings",
    [
        {"max_outer": 1},
        {"max_pg_steps": 2},
        {"max_precoder_steps": 1},
        {"max_backtracks": 0, "step_size": 20},
    ],
)
def test_reaching_a_cap_is_recorded(settings):
    assert solve(layers=2, power_dbm=35, **settings)[2].cells["stop"] == next(iter(settings))


def test_a_deliberate_limit_is_not_a_cap():
    assert solve(layers=2, precoder_steps=1)[2].cells["stop"] == "converged"


def test_kernels_and_python_agree_on_the_stops():
    for stop in map(Stop, log.STOPS):
        assert log.STOPS[getattr(log, stop.name)] == stop
