"""What the release at commit 9ea6967 added. Add to it; never edit what is here.

Its ids and numbers are frozen in tests/data/format-3-echoes, which test_runs.py reads.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import simrepro

SMALL = {"layers": 2, "atoms": 9, "users": 2, "layer_gap_wavelengths": 1, "power_dbm": 55}


def run(config, **options):
    with ThreadPoolExecutor(1) as executor:
        config = {"trials": 2} | config
        return simrepro.run(config, "out", executor=executor, plot=False, progress=False, **options)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_schemes_own_system():
    single = {"name": "single", "base": "joint", "system": {"layers": 1}}
    done = run({"system": SMALL, "schemes": ["joint", single]})
    layers = {(row["scheme"], row["layers"]) for row in done.trials}
    assert layers == {("joint", 2), ("single", 1)}


def test_known_echoes_from_a_scattering_matrix():
    F = 0.6 * simrepro.draw_problem(**SMALL).F
    np.savez("gap.npz", S=np.block([[0.3 * np.eye(9), F.T], [F, 0.3 * np.eye(9)]]))
    sweep = {"echoes": ["unknown", "known"]}
    system = SMALL | {"layers": 4, "stack": "gap.npz"}
    done = run({"system": system, "sweep": sweep, "schemes": ["joint"]})
    unknown, known = done.summary
    assert known["mean_asr_bits"] > 1.01 * unknown["mean_asr_bits"]
    assert simrepro.replay(done, done.trials[0]["job"])["S"].shape == (18, 18)


def test_rounding_that_keeps_the_precoder():
    entry = {"name": "joint", "phase_rounding": "keep"}
    (row,) = run({"system": SMALL | {"phase_bits": 1}, "schemes": [entry]}).summary
    assert row["added_by_runner"] == "rounding"


def test_minimum_rates_that_an_error_breaks():
    def thrifty(problem):
        return simrepro.maximize(problem, lambda r, p: -p, min_rate=1)

    system = SMALL | {"phase_error_rad": 0.5}
    done = run(
        {"system": system, "schemes": [{"name": "thrifty", "plugin": True}]}, plugins=thrifty
    )
    assert {(row["missed_floors"], row["scored_below_floors"]) for row in done.trials} == {(0, 1)}


def test_a_problem_lists_its_attributes():
    names = {"F", "F1", "H_mean", "atom_positions", "correlation", "layer_gap", "states", "system"}
    assert names <= set(dir(simrepro.draw_problem(**SMALL)))
