"""The gallery's schemes do what it says of them."""

import shutil
import subprocess
import sys

import numpy as np
import pytest
from helpers import ROOT, read_csv

import simrepro


def example(run, name, trials=3, **overrides):
    path = shutil.copytree(ROOT / "examples/gallery", "e", dirs_exist_ok=True)
    done = run(
        f"{path}/{name}.yaml", plugins=f"{path}/{name}.py", trials=trials, overrides=overrides
    )
    assert not done.failed
    assert simrepro.figures(done)
    return done.summary


def test_designing_for_efficiency_raises_it(run):
    joint, own, bare = example(run, "efficiency", **{"sweep.power_dbm": 44})
    assert own["mean_efficiency"] > 2 * joint["mean_efficiency"]
    assert own["mean_efficiency"] > bare["mean_efficiency"] > joint["mean_efficiency"]
    assert own["mean_power_used_w"] < joint["mean_power_used_w"] / 10
    assert own["mean_outage"] >= joint["mean_outage"] == 0


def test_a_sim_meets_the_minimum_rates_with_less_power_than_the_bare_antennas(run):
    min_rates = {"sweep": {"least-power.min_rate, bare.min_rate": 2}}
    sim, bare = example(run, "least_power", **min_rates)
    assert sim["mean_min_rate_bits"] >= 2
    assert bare["mean_min_rate_bits"] == pytest.approx(2, abs=1e-3)
    assert sim["mean_needed_dbm"] < bare["mean_needed_dbm"] - 5


def replayed(name, scheme):
    """Return the stored row of a scheme's first trial, and the arrays of its design."""
    row = next(row for row in read_csv("out/trials.csv") if row["scheme"] == scheme)
    return row, simrepro.replay("out", row["job"], plugins=f"e/{name}.py")


def rates_at(channel, arrays):
    """Return the rate of each stream at each receiver, in plain NumPy."""
    F, F1, theta = arrays["F"], arrays["F1"], arrays["theta"]
    G = theta[0][:, None] * F1
    for layer in theta[1:]:
        G = layer[:, None] * (F @ G)
    powers = abs(channel @ G @ arrays["W"]) ** 2
    return np.log2(1 + powers / (powers.sum(axis=1, keepdims=True) - powers + arrays["noise_w"]))


def test_the_target_gets_its_power_and_the_users_pay_for_it(run):
    near, far = example(run, "sensing", trials=1, sweep={"sensing.target_w": [8, 16]})
    assert near["mean_asr_bits"] > far["mean_asr_bits"] + 1
    row, arrays = replayed("sensing", "sensing")
    x = simrepro.draw_problem().atom_positions[:, 0]
    towards_target = np.exp(-2j * np.pi * x * np.sin(np.radians(30)))
    assert 8 <= np.linalg.norm(towards_target @ arrays["G"] @ arrays["W"]) ** 2 < 8.1
    assert rates_at(arrays["H"], arrays).trace() == pytest.approx(float(row["asr_bits"]))


def test_each_antenna_keeps_its_limit_with_the_sim_and_without(run):
    limit = {"limited.limit_w, four.limit_w, sixteen.limit_w": 0.05}
    sim, four, sixteen = example(run, "antenna_limit", trials=1, sweep=limit)
    assert four["mean_asr_bits"] < sim["mean_asr_bits"] < sixteen["mean_asr_bits"]
    for scheme in ("sixteen", "four", "limited"):
        row, arrays = replayed("antenna_limit", scheme)
        assert 0.0499 < (abs(arrays["W"]) ** 2).sum(axis=1).max() <= 0.05
    assert rates_at(arrays["H"], arrays).trace() == pytest.approx(float(row["asr_bits"]))


def test_designing_for_secrecy_raises_the_secrecy_rate_of_the_scored_design(run):
    aware, unaware = example(run, "secrecy", sweep={"power_dbm": 30})
    assert aware["mean_secrecy_bits"] > unaware["mean_secrecy_bits"]
    row, arrays = replayed("secrecy", "secrecy")
    assert arrays["theta"] ** 4 == pytest.approx(np.ones((4, 49)))
    problem = simrepro.draw_problem(layers=4, layer_gap_wavelengths=1)
    overheard = rates_at(problem.draw_channels(1)[0, :2], arrays).max(axis=0)
    secret = rates_at(arrays["H"], arrays).diagonal() - overheard
    assert secret.clip(0).sum() == pytest.approx(float(row["secrecy_bits"]))


def test_a_search_over_the_pairings_gains_less_than_digital_beamforming(run):
    for plain, searched, with_db in np.reshape(
        example(run, "pairing", sweep={"users": [2, 6]}), (2, 3)
    ):
        assert plain["mean_asr_bits"] < searched["mean_asr_bits"] < with_db["mean_asr_bits"]


def test_statistics_suffice_with_a_strong_line_of_sight(run):
    weak, own, _, strong, own_strong, _ = example(
        run, "statistical", **{"sweep.rician_factor": [0.1, 30]}
    )
    assert own["mean_asr_bits"] < 0.6 * weak["mean_asr_bits"]
    assert own_strong["mean_asr_bits"] > 0.8 * strong["mean_asr_bits"]


def test_the_learned_scheme_has_learned(run):
    subprocess.run([sys.executable, ROOT / "examples/gallery/learned.py", "w.npy"], check=True)
    _, own, _ = example(run, "learned", **{"sweep.power_dbm": 10, "learned.weights": "w.npy"})
    assert own["gain_percent"] > -10
