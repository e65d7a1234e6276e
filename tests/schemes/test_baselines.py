import numpy as np
import oracles
import pytest
from helpers import asr, solve
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

import simrepro
from simrepro.config.keys import DEFAULTS
from simrepro.jobs.problems import FileData, make_stack, make_trial, system_of
from simrepro.jobs.scoring import score
from simrepro.model.bounds import stack_gains
from simrepro.model.propagation import Matrices
from simrepro.model.rate import uplink_rates, user_rates
from simrepro.schemes import upper_bound
from simrepro.schemes.catalogue import BUILT_IN
from simrepro.schemes.declaration import Scoring

SIM_SCHEMES = [name for name in BUILT_IN if name not in ("digital", "upper-bound")]


@pytest.mark.parametrize(
    "point",
    [
        {"layers": 1},
        {"layers": 3, "power_dbm": 50},
        {"layers": 2, "users": 1, "antennas": 1},
        {"layers": 4, "atoms": 16, "thickness_wavelengths": 1},  # not passive
        {"layers": 3, "layer_loss_db": 2},
        {"layers": 2, "rician_factor": "inf", "power_dbm": 60},
        {"layers": 1, "users": 1, "antennas": 1, "csi_error_db": -1, "rician_factor": 1},
        {"layers": 2, "phase_error_rad": 0.5, "phase_bits": 2},
        {"layers": 2, "users": 2, "antennas": 2, "user_positions_m": [[0, 0.1], [3, 5]]},
    ],
)
def test_no_sim_scheme_exceeds_the_bound(point):
    for trial in range(2):
        felt = {key: value for key, value in point.items() if key != "phase_error_rad"}
        bound = asr("upper-bound", trial, **felt | {"csi_error_db": "none"})
        assert asr("joint", trial, **point) <= bound
        for name in SIM_SCHEMES:
            assert 0 < asr(name, trial, architecture="without_db", max_outer=500, **point) <= bound


@pytest.mark.parametrize("power_dbm", [5, 15, 40])
def test_the_bound_is_at_most_the_optimum_of_the_dual_uplink(power_dbm):
    p, solution, result = solve("upper-bound", layers=3, atoms=9, users=5, power_dbm=power_dbm)
    budget = p.power_w * np.linalg.norm(p.F1, 2) ** 2 * np.linalg.norm(p.F, 2) ** 4

    def loss(root):
        return -1e3 * uplink_rates(p.H, budget * root**2 / (root @ root), p.noise_w).sum()

    assert solution.stop == "converged"
    capacity = uplink_rates(p.H, abs(solution.W.diagonal()) ** 2, p.noise_w).sum()
    assert capacity == pytest.approx(-minimize(loss, np.ones(5)).fun / 1e3, rel=1e-6)
    assert sum(result.user_rates) <= capacity


def test_the_bound_is_near_joint_on_one_layer_and_exact_on_one_atom():
    assert asr("joint", layers=1) > 0.8 * asr("upper-bound", layers=1)
    one = {"atoms": 1, "users": 1, "layers": 3, "power_dbm": 70}
    assert asr("joint", **one) == pytest.approx(asr("upper-bound", **one))


ATOMS = [{}, {"phase_bits": 1}, {"atom_min_amplitude": 0.3}, {"atom_states": [[3, 0], [-2, 100]]}]
POINTS = st.fixed_dictionaries(
    {
        "layers": st.integers(1, 4),
        "atoms": st.sampled_from([1, "2x1", 4, "3x2"]),
        "users": st.integers(1, 5),
        "antennas": st.sampled_from([1, 2, 5, "2x2"]),
        "power_dbm": st.integers(-30, 90),
        "layer_gap_wavelengths": st.sampled_from([0.3, 0.5, 1, 2]),
        "layer_loss_db": st.sampled_from([0, 1]),
        "layer_reflection_db": st.sampled_from(["none", -20, -6]),
        "rician_factor": st.sampled_from([0, 3, "inf"]),
    }
)


@given(POINTS, st.sampled_from(ATOMS), st.sampled_from([None, 0.8, 1, 1.05]), st.integers(0, 99))
@settings(max_examples=80)
def test_nothing_exceeds_the_bound(point, atom, own_gain, trial):
    """Also not the best of many random phases, which find the resonances that no scheme sees."""
    values, files = DEFAULTS | point | atom, FileData()
    stack, rng = make_stack(system_of(values)), np.random.default_rng(trial)
    if own_gain:
        F = np.linalg.qr(rng.normal(size=(stack.layers - 1, *stack.F.shape, 2)) @ [1, 1j])[0]
        files = FileData(
            matrices=Matrices(repr((point, own_gain, trial)), None, own_gain * F)
            if len(F)
            else None
        )
    drawn = make_trial(values, 1, trial, files)
    p = drawn.true
    assume(stack_gains(p.stack, p.atom.largest_amplitude, p.reflection))
    bound = score(drawn, upper_bound.solve(p), Scoring.BOUND).sum()
    theta, W = simrepro.solve(p, "joint", discrete=True)
    for tried in (theta, *p.nearest(np.exp(7j * rng.random((20, *theta.shape))))):
        E = p.H @ drawn.response(tried)
        for precoder in (W, E.conj().T * np.sqrt(p.power_w) / np.linalg.norm(E)):
            assert user_rates(E, precoder, p.noise_w).sum() <= bound * (1 + 1e-9)
        reached = np.linalg.svd(drawn.response(tried), compute_uv=False).cumprod()
        for gains in stack_gains(p.stack, p.atom.largest_amplitude, p.reflection):
            assert (reached <= gains.cumprod() * (1 + 1e-6) + 1e-14).all()


def test_random_phases_moves_only_the_precoder():
    p, solution, result = solve("random-phases", power_dbm=50)
    assert np.array_equal(solution.theta, p.theta0)
    assert sum(result.user_rates) > p.rate(p.theta0, p.W0)


def test_digital_ignores_the_sim_and_is_optimal_for_one_user():
    assert asr("digital") == asr("digital", layers=2, atoms=9, architecture="without_db")
    p, _, result = solve("digital", users=1)
    snr = p.power_w * np.linalg.norm(p.H_direct) ** 2 / p.noise_w
    assert result.user_rates == pytest.approx([np.log2(1 + snr)])


def damped_water_filling(E, noise, power):
    gains, powers = abs(E) ** 2, np.full(len(E), power / len(E))
    rate = oracles.rate_of_channel(E, np.diag(np.sqrt(powers)), noise)
    for _ in range(100):
        floors = (gains @ powers + noise) / gains.diagonal() - powers
        level = min((power + np.sort(floors).cumsum()) / np.arange(1, len(E) + 1))
        powers += (np.maximum(level - floors, 0) - powers) / len(E)
        before, rate = rate, oracles.rate_of_channel(E, np.diag(np.sqrt(powers)), noise)
        if abs(rate - before) < 1e-6 * before:
            break
    return np.diag(np.sqrt(powers)), rate


def test_waterfilling_gradient_follows_plain_numpy():
    settings = {"architecture": "without_db", "layers": 3, "atoms": 16, "power_dbm": 50}
    p, solution, _ = solve({"name": "waterfilling-gradient", "iterations": 4}, **settings)

    def allocate(theta):
        return damped_water_filling(p.H @ oracles.cascade(p.F1, p.F, theta), p.noise_w, p.power_w)

    theta, (W, rate) = p.theta0, allocate(p.theta0)
    for _ in range(4):
        slope = (theta.conj() * oracles.theorem_1(p, theta, W)).imag
        tried = (theta * np.exp(1j * np.pi * slope / abs(slope).max() / 2**i) for i in range(20))
        theta = next(candidate for candidate in tried if allocate(candidate)[1] >= rate)
        W, rate = allocate(theta)
    np.testing.assert_allclose(solution.theta, theta, atol=1e-7)
    np.testing.assert_allclose(solution.W, W, atol=1e-6)
    assert solution.stop == "max_outer"


ONE_ATOM = {"layers": 1, "atoms": 1, "antennas": 1, "users": 3}


def test_the_cap_of_the_ao_does_not_reach_the_bound(run):
    config = {"trials": 2, "system": ONE_ATOM, "schemes": ["upper-bound", "joint"]}
    capped = run(config, "capped", overrides={"max_outer": 1}).summary
    free = run(config, "free").summary
    assert capped[0]["mean_asr_bits"] == free[0]["mean_asr_bits"]
    assert capped[0]["mean_asr_bits"] >= free[1]["mean_asr_bits"] * (1 - 1e-12)


@pytest.mark.parametrize("power_dbm", [0, 40, 80])
@pytest.mark.parametrize("system", [ONE_ATOM, {"layers": 1, "atoms": 4, "users": 9}])
def test_the_bound_holds_wherever_its_search_stops(monkeypatch, system, power_dbm):
    converged = asr("upper-bound", power_dbm=power_dbm, **system)
    for iterations in (0, 1, 2):
        monkeypatch.setattr(upper_bound, "MAX_ITERATIONS", iterations)
        assert asr("upper-bound", power_dbm=power_dbm, **system) >= converged * (1 - 1e-9)
