"""The gallery's schemes do what it says of them."""

import shutil
import subprocess
import sys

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


def test_backing_off_raises_the_efficiency(run):
    joint, own = example(run, "efficiency", **{"sweep.power_dbm": 44})
    assert own["mean_efficiency"] > 2 * joint["mean_efficiency"]
    assert own["mean_power_used_w"] < joint["mean_power_used_w"] / 10
    assert own["mean_outage"] >= joint["mean_outage"] == 0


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
