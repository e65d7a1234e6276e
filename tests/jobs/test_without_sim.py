"""A scheme that returns `(None, W)` is a baseline without a SIM, as `digital` is."""

import numpy as np
import pytest
from helpers import read_csv

import simrepro
from simrepro.model.rate import user_rates
from simrepro.schemes import digital

SYSTEM = {"layers": 2, "atoms": 9, "users": 3, "power_dbm": 50}


def zero_forcing(problem):
    W = np.linalg.pinv(problem.H_direct)
    return None, W * np.sqrt(problem.power_w) / np.linalg.norm(W)


def test_it_is_scored_on_the_direct_channel(run):
    done = run({"trials": 2, "system": SYSTEM, "schemes": "zero_forcing"}, plugins=zero_forcing)
    for row in done.trials:
        problem = simrepro.draw_problem(row["trial"], **SYSTEM)
        rates = user_rates(problem.H_direct, zero_forcing(problem)[1], problem.noise_w)
        assert row["asr_bits"] == pytest.approx(rates.sum())
        assert row["without_sim"] == 1


@pytest.mark.parametrize(
    "flaw",
    [
        {"csi_error_db": -8},
        {"phase_bits": 1, "phase_error_rad": 0.3, "layer_reflection_db": -10},
        {"architecture": "without_db", "users": 4, "atom_min_amplitude": 0.5},
    ],
)
def test_the_answer_of_digital_gets_the_score_of_digital(run, flaw):
    def own(problem):
        return None, digital.solve(problem, objective="sum_rate", weights="equal").W

    done = run({"trials": 2, "system": SYSTEM | flaw, "schemes": ["digital", "own"]}, plugins=own)
    built_in, users = done.summary
    assert users["mean_asr_bits"] == built_in["mean_asr_bits"]
    assert users["added_by_runner"] == ""


def test_formulas_bill_only_answers_with_a_sim(run):
    def sometimes(problem):
        return (None if problem.trial else problem.theta0), problem.W0

    config = {
        "trials": 2,
        "system": SYSTEM,
        "sweep": {"layers": [1, 3]},
        "schemes": ["random-phases", "upper-bound", "digital", "zero_forcing", "sometimes"],
        "quantities": {"cost": "layers * N + users"},
    }
    done = run(config, plugins=[zero_forcing, sometimes])
    assert [row["mean_cost"] for row in done.summary] == [12, 12, 3, 3, 7.5, 30, 30, 3, 3, 16.5]


def test_it_can_record_its_convergence(run):
    def own(problem):
        problem.record(None, problem.W0 / 2)
        problem.record(*zero_forcing(problem))
        return zero_forcing(problem)

    config = {"trials": 1, "system": SYSTEM, "schemes": "own", "figures": {"kind": "convergence"}}
    done = run(config, plugins=own)
    problem = simrepro.draw_problem(**SYSTEM)
    steps = [problem.W0, problem.W0 / 2, zero_forcing(problem)[1]]
    points = [row for row in read_csv("out/traces.csv") if row["axis"] == "outer_iterations"]
    assert [float(point["asr_bits"]) for point in points] == pytest.approx(
        [user_rates(problem.H_direct, W, problem.noise_w).sum() for W in steps]
    )
    assert done.trials[0]["outer_iterations"] == 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda W: 2 * W, "W is infeasible: it uses 400 W"),
        (lambda W: W.T, "W has shape (3, 4)"),
        (lambda W: W * np.nan, "W is not finite"),
    ],
)
def test_its_precoder_is_checked(run, capsys, change, message):
    def own(problem):
        return None, change(problem.W0)

    assert run({"trials": 1, "system": SYSTEM, "schemes": "own"}, plugins=own).failed == 1
    assert message in capsys.readouterr().err


def test_a_full_channel_file_has_no_direct_channel(run, capsys):
    def own(problem):
        return None, problem.W0

    np.save("h.npy", simrepro.draw_problem(**SYSTEM).H)
    assert run({"system": SYSTEM | {"channels": "h.npy"}, "schemes": "own"}, plugins=own).failed
    assert "That channel needs the users' path loss" in capsys.readouterr().err
