"""The gallery's schemes do what it says of them."""

import shutil
import subprocess
import sys

import pytest
from helpers import ROOT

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


def test_a_sim_meets_the_floors_with_less_power_than_the_bare_antennas(run):
    floors = {"sweep": {"least-power.floor, bare.floor": 2}}
    sim, bare = example(run, "least_power", **floors)
    assert sim["mean_min_rate_bits"] >= 2
    assert bare["mean_min_rate_bits"] == pytest.approx(2, abs=1e-3)
    assert sim["mean_needed_dbm"] < bare["mean_needed_dbm"] - 5


def test_designing_for_secrecy_gives_up_little_rate(run):
    eight = {"sweep": {"aware.eavesdroppers, unaware.eavesdroppers": 8}}
    aware, unaware = example(run, "secrecy", **eight)
    assert aware["mean_secrecy_bits"] > 0.8 * unaware["mean_asr_bits"]
    assert aware["mean_secrecy_bits"] > 2 * unaware["mean_secrecy_bits"]


def test_the_secrecy_rate_is_that_of_the_rounded_design(run, capsys):
    four = {"sweep": {"aware.eavesdroppers, unaware.eavesdroppers": 4}, "phase_bits": 1}
    aware, _ = example(run, "secrecy", **four)
    assert aware["mean_secrecy_bits"] < 0.7 * aware["mean_asr_bits"]
    assert "warning" not in capsys.readouterr().err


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
