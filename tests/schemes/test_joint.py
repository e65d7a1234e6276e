import numpy as np
import oracles
import pytest
from helpers import SHAPES, asr, shape_id, solve

import simrepro
from simrepro.model.rate import user_rates
from simrepro.schemes.duality import amplitudes_of, precoder_of
from simrepro.schemes.joint.optimiser import AMPLITUDE_STEP, Optimiser


@pytest.mark.parametrize("shape", [*SHAPES, {"atoms": 1, "layers": 1}], ids=shape_id)
def test_ends_at_a_stationary_point(shape):
    p, solution, result = solve("joint", **shape)
    rate, gradient = p.rate_and_gradient(solution.theta, solution.W)
    assert solution.stop == "converged"
    assert (np.diff(solution.trace) >= 0).all()
    assert solution.trace[0] == pytest.approx(p.rate(p.theta0, p.W0))
    assert solution.trace[-1] == pytest.approx(sum(result.user_rates))
    assert np.linalg.norm((solution.theta.conj() * gradient).imag) < 0.01 * rate
    assert p.rate(solution.theta, p.best_precoder(solution.theta, solution.W)) < 1.001 * rate


@pytest.mark.parametrize("architecture", ["with_db", "without_db"])
def test_beats_the_papers_best_in_far_fewer_passes(architecture):
    joint, paper = (
        [solve(name, trial, layers=4, architecture=architecture)[2] for trial in range(8)]
        for name in ("joint", "iterative-theta-first")
    )
    assert sum(sum(r.user_rates) for r in joint) > sum(sum(r.user_rates) for r in paper)
    assert 10 * sum(r.cells["gradients"] for r in joint) < sum(r.cells["gradients"] for r in paper)


def test_does_not_stall_where_algorithm_1_does():
    assert min(asr("joint", trial, atoms=16) for trial in range(8)) > 3


def test_does_not_depend_on_the_channels_scale():
    # Far below the noise the rate is proportional to the power.
    weak, weaker = (asr("joint", layers=3, power_dbm=dbm) for dbm in (-40, -140))
    assert weaker * 1e10 == pytest.approx(weak, rel=0.02)


def test_more_starts_never_lose_and_sometimes_win():
    gains = [asr({"name": "joint", "starts": 3}, t) - asr("joint", t) for t in range(5)]
    assert min(gains) >= 0
    assert max(gains) > 1e-3


def test_reaching_the_cap_is_recorded():
    result = solve("joint", max_outer=20)[2]
    assert (result.cells["stop"], result.cells["outer_iterations"]) == ("max_outer", 20)


def mean_asr(trials=3, **settings):
    return np.mean([asr("joint", trial, seed=777, **settings) for trial in range(trials)])


# What continuation in SNR is known to reach, on average over these 12 trials.
@pytest.mark.parametrize(("layers", "power_dbm", "known"), [(10, 60, 49.2), (4, 120, 94.8)])
def test_high_snr(layers, power_dbm, known):
    assert mean_asr(12, layers=layers, power_dbm=power_dbm) > 0.98 * known


@pytest.mark.parametrize("shape", [{"layers": 1}, {"layers": 3, "atoms": "6x4"}], ids=shape_id)
def test_more_power_and_a_precoder_never_hurt(shape):
    with_db, without = (
        np.array([mean_asr(2, power_dbm=p, architecture=a, **shape) for p in range(0, 121, 20)])
        for a in ("with_db", "without_db")
    )
    assert (np.diff([with_db, without]) > 0).all()
    assert (with_db >= without).all()


def rates(objective, trial=0, weights="equal", **settings):
    options = {"objective": objective, "weights": weights}
    return np.array(solve({"name": "joint", "options": options}, trial, **settings)[2].user_rates)


# What scipy's L-BFGS reaches on a plain NumPy model, for both objectives.
@pytest.mark.parametrize(("architecture", "known"), [("with_db", 2.50), ("without_db", 2.32)])
def test_fair_designs_reach_the_known_values(architecture, known):
    proportional, max_min = (
        np.array([rates(objective, trial, architecture=architecture) for trial in range(20)])
        for objective in ("proportional_fair", "max_min")
    )
    assert np.exp(np.log(proportional).mean(axis=1)).mean() > 0.98 * known
    assert max_min.min(axis=1).mean() > 0.98 * known


@pytest.mark.parametrize(
    "point",
    [
        {"users": 6, "antennas": 2, "layers": 3},
        {"layers": 1, "power_dbm": 0},
        {"layers": 2, "power_dbm": 100},
        {"layers": 2, "atoms": "6x4", "architecture": "without_db", "rician_factor": "inf"},
    ],
    ids=shape_id,
)
def test_fair_designs_serve_everyone(point):
    proportional, max_min = rates("proportional_fair", **point), rates("max_min", **point)
    assert proportional.min() > 0.05 * proportional.max()
    assert max_min.min() > max(0.95 * max_min.max(), 0.99 * proportional.min())


def test_weights():
    assert rates("sum_rate", weights=[0, 0, 1, 0], layers=2).nonzero()[0].tolist() == [2]
    for objective in ("sum_rate", "proportional_fair"):
        assert rates(objective, weights=[1, 9, 1, 1], layers=2).argmax() == 1
    weighted = rates("max_min", weights=[1, 2, 1, 4], layers=2) * [1, 2, 1, 4]
    assert weighted == pytest.approx(weighted.min(), rel=0.01)


WEIGHTS = np.array([1.0, 3, 0.5])
UTILITIES = {
    1.0: lambda r: WEIGHTS @ r,
    0.0: lambda r: np.exp(WEIGHTS @ np.log(r) / WEIGHTS.sum()),
    -8.0: lambda r: ((WEIGHTS * r) ** -8).sum() ** (-1 / 8),
}


def best_rates(problem, E, amplitudes):
    """Return the rates in nats of a diagonal precoder, or of the uplink with MMSE receivers."""
    E = E * np.sqrt(problem.power_w / problem.noise_w)
    if problem.architecture == "without_db":
        return user_rates(E, np.diag(amplitudes), 1) * np.log(2)
    B = amplitudes[:, None] * E
    return -np.log(np.linalg.inv(np.eye(len(B)) + B @ B.conj().T).diagonal().real)


@pytest.mark.parametrize("exponent", UTILITIES)
@pytest.mark.parametrize(
    "shape",
    [{"antennas": 2}, {"antennas": 5}, {"antennas": 3, "architecture": "without_db"}],
    ids=shape_id,
)
@pytest.mark.parametrize("least", [1, 0.2])
@pytest.mark.parametrize("power_dbm", [10, 70])
def test_the_slope_against_finite_differences(exponent, shape, least, power_dbm):
    shape = shape | {"atom_min_amplitude": least, "power_dbm": power_dbm}
    p = simrepro.draw_problem(layers=2, atoms="4x2", users=3, **shape)
    amplitudes = np.array([0.48, -0.6, 0.64])
    optimiser = Optimiser(p, WEIGHTS)
    optimiser.move_to(p.nearest(p.theta0), amplitudes)
    optimiser.ascend(exponent, 1)
    turn = p.rng.normal(size=(2, 8))
    shift = p.rng.normal(size=3) * 10

    def utility(h):
        moved = amplitudes + h * AMPLITUDE_STEP * shift
        E = p.H @ oracles.cascade(p.F1, p.F, p.nearest(p.theta0 * np.exp(1j * h * turn)))
        return UTILITIES[exponent](best_rates(p, E, moved / np.linalg.norm(moved)))

    direction = np.append(turn, shift)
    expected = (utility(1e-4) - utility(-1e-4)) / 2e-4
    assert optimiser.ascent.slope[: len(direction)] @ direction == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("power_dbm", [-60, 0, 30, 60, 90, 120])
@pytest.mark.parametrize(("users", "antennas"), [(1, 3), (2, 5), (4, 4), (6, 4), (9, 2)])
@pytest.mark.parametrize("exponent", [1.0, 0.0])
def test_the_precoder_has_the_rates_of_the_uplink(power_dbm, users, antennas, exponent):
    system = {"users": users, "antennas": antennas, "power_dbm": power_dbm}
    p = simrepro.draw_problem(layers=2, atoms="4x3", layer_gap_wavelengths=1, **system)
    optimiser = Optimiser(p, np.arange(1.0, users + 1))
    found = optimiser.serve(list(range(users)), p.theta0, exponent)
    W = optimiser.precoder(found) * np.sqrt(p.power_w)
    E = p.H @ oracles.cascade(p.F1, p.F, found.theta[:, :12])
    expected = np.log1p(found.sinr) / np.log(2)
    assert np.linalg.norm(W) ** 2 == pytest.approx(p.power_w, rel=1e-12)
    np.testing.assert_allclose(user_rates(E, W, p.noise_w), expected, 1e-8, 1e-9 * expected.max())


@pytest.mark.parametrize("antennas", [2, 6])
def test_the_amplitudes_of_a_precoder_lose_no_user_anything(antennas):
    p = simrepro.draw_problem(layers=1, antennas=antennas, power_dbm=50)
    E = p.channel(p.theta0) / np.sqrt(p.noise_w)
    W = precoder_of(amplitudes_of(p.W0, E, False), E, False)
    assert np.linalg.norm(W) == pytest.approx(np.linalg.norm(p.W0))
    assert (p.user_rates(p.theta0, W) > p.user_rates(p.theta0, p.W0)).all()


def test_a_deep_stack_starves_no_user():
    shallow, deep = (asr("joint", layers=layers, layer_gap_wavelengths=1) for layers in (10, 100))
    assert deep > shallow


@pytest.mark.parametrize("power_dbm", [30, 50])
def test_users_that_are_left_out_of_the_passes_change_nothing(power_dbm):
    p = simrepro.draw_problem(layers=2, users=11, power_dbm=power_dbm)
    optimiser = Optimiser(p, np.ones(11))
    found = optimiser.serve([9, 2, 5], p.theta0)
    W = optimiser.precoder(found)
    rates = user_rates(p.channel(found.theta[:, :49]), W, p.noise_w / p.power_w)
    assert np.flatnonzero(rates).tolist() == [2, 5, 9]
    np.testing.assert_allclose(np.log2(1 + found.sinr), rates, atol=1e-9)


@pytest.mark.parametrize(("rician_factor", "is_rich"), [(0, True), (100, False)])
def test_a_large_stack_drops_many_users_at_once_if_the_channel_is_rich(
    monkeypatch, rician_factor, is_rich
):
    """Under line of sight the strongest users may be alike, so strength cannot choose."""
    system = {"layers": 2, "atoms": 144, "users": 24, "antennas": 24, "layer_gap_wavelengths": 1}
    problem, sizes = simrepro.draw_problem(rician_factor=rician_factor, **system), []
    thorough, serve = problem.rate(*simrepro.solve(problem, "joint")), Optimiser.serve
    monkeypatch.setattr(Optimiser, "serve", lambda *a: sizes.append(len(a[1])) or serve(*a))
    monkeypatch.setattr("simrepro.schemes.joint.optimiser.LARGE_STACK", 0)
    assert problem.rate(*simrepro.solve(problem, "joint")) > 0.97 * thorough
    assert (sizes[1] < 23) == is_rich
