"""Loss, line of sight, and what schemes do not know: against closed forms and statistics."""

import numpy as np
import oracles
import pytest
from helpers import numbers

import simrepro
from simrepro import draw_problem
from simrepro.config.keys import DEFAULTS
from simrepro.jobs.problems import make_trial, system_of
from simrepro.jobs.scene import Scene
from simrepro.model.channel import correlation

WAVELENGTH = 299_792_458 / 28e9


def trial_of(trial=0, **settings):
    return make_trial(DEFAULTS | settings, 1, trial)


@pytest.mark.parametrize("layers", [1, 4])
def test_each_layer_loses_its_share(layers):
    ideal, lossy = (draw_problem(layers=layers, layer_loss_db=loss) for loss in (0, 1.5))
    expected = ideal.channel(ideal.theta0) * 10 ** (-1.5 * layers / 20)
    np.testing.assert_allclose(lossy.channel(lossy.theta0), expected, rtol=1e-10)


def test_a_fixed_spacing_is_a_growing_thickness():
    fixed = draw_problem(layers=3, layer_gap_wavelengths=2)
    thick = draw_problem(layers=3, thickness_wavelengths=6)
    assert np.array_equal(fixed.F, thick.F)
    assert np.array_equal(fixed.F1, thick.F1)


def test_line_of_sight_follows_the_exact_distances():
    users = [[0.02, 0.1], [-30, 80]]  # the first is in the near field
    p = draw_problem(
        users=2, atoms="4x3", rician_factor="inf", user_positions_m=users, bs_height_m=1.7
    )
    x, y = WAVELENGTH * p.atom_positions.T
    for h, (across, away) in zip(p.H, users, strict=True):
        distances = np.sqrt((across - x) ** 2 + away**2 + (1.7 + y - 1.6) ** 2)
        gain = (WAVELENGTH / (4 * np.pi)) ** 2 * np.linalg.norm([across, away, 0.1]) ** -3.5
        np.testing.assert_allclose(h, gain**0.5 * np.exp(2j * np.pi * distances / WAVELENGTH), 1e-8)


@pytest.mark.parametrize("name", ["H", "H_direct"])
def test_rician_mixes_the_draw_that_the_trial_has_anyway(name):
    scattered, mixed, direct = (getattr(draw_problem(rician_factor=k), name) for k in (0, 3, "inf"))
    np.testing.assert_allclose(mixed, 0.75**0.5 * direct + 0.5 * scattered)


@pytest.mark.parametrize("factor", [0.0, 3.0])
def test_the_estimate_is_an_mmse_estimators(factor):
    settings = {"atoms": "3x2", "users": 20_000, "atom_pitch_wavelengths": 0.3}
    settings |= {"rician_factor": factor, "antennas": 1}
    trial = trial_of(csi_error_db=-5.0, **settings)
    assert np.array_equal(trial.true.H, trial_of(**settings).true.H)
    amplitudes = np.sqrt(Scene(system_of(DEFAULTS | settings), 1, 0).gains)[:, None]
    error, seen = (trial.true.H - trial.seen.H) / amplitudes, trial.seen.H / amplitudes
    expected = 10**-0.5 / (1 + factor) * correlation(3, 2, 0.3)
    np.testing.assert_allclose(error.conj().T @ error / len(error), expected, atol=0.01)
    np.testing.assert_allclose(error.conj().T @ seen / len(error), 0, atol=0.012)
    assert not np.allclose(trial.true.H_direct, trial.seen.H_direct, atol=0)


def test_phase_errors_are_gaussian_and_move_no_other_draw():
    trial, ideal = trial_of(layers=400, phase_error_rad=0.3), trial_of(layers=400)
    assert np.angle(trial.phase_errors).std() == pytest.approx(0.3, rel=0.02)
    assert trial.phase_errors.mean() == pytest.approx(np.exp(-0.045), abs=0.005)
    for name in ("H", "theta0", "W0"):
        assert np.array_equal(getattr(trial.seen, name), getattr(ideal.seen, name))


def test_schemes_see_the_estimate_and_are_scored_on_the_truth(run):
    edits = {"csi_error_db": -5, "phase_error_rad": 0.3, "phase_bits": 2, "layer_loss_db": 1}
    run(overrides=edits | {"schemes": "joint", "sweep.layers": 2}, trials=1)
    (row,) = numbers("out")
    a = simrepro.replay("out", row["job"])

    def rate(H, theta):
        E = a[H] @ oracles.cascade(a["F1"], a["F"], a[theta])
        return oracles.rate_of_channel(E, a["W"], a["noise_w"]) / np.log(2)

    assert float(row["asr_bits"]) == pytest.approx(rate("H", "theta_true"))
    assert a["trace"][-1] == pytest.approx(rate("H_estimate", "theta"))
    np.testing.assert_allclose(a["theta"] ** 4, 1, atol=1e-12)


def test_no_scheme_fails_on_knowing_nothing(run, capsys):
    names = ["single-w-first", "joint", "waterfilling-gradient", "digital", "upper-bound"]
    done = run(overrides={"csi_error_db": 0, "architecture": "without_db", "schemes": names})
    assert done.failed == 0
    assert "estimate of the channel is all zeros" in capsys.readouterr().err
    assert done.summary[4]["mean_asr_bits"] == max(row["mean_asr_bits"] for row in done.summary[:5])
