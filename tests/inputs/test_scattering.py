"""A gap as a scattering matrix, from its file to the rates."""

import re
from pathlib import Path

import numpy as np
import oracles
import pytest
from helpers import ROOT, numbers
from scipy.io import savemat
from scipy.stats import unitary_group

import simrepro
from simrepro import InputError, draw_problem
from simrepro.api import dry_run
from simrepro.model import echoes

SIZE = {"layers": 4, "atoms": "3x2"}
LOSSLESS = unitary_group.rvs(12, size=3, random_state=1)  # no two gaps alike, and none symmetric
FEED = unitary_group.rvs(6, random_state=2)[:, :4]


def response(problem):
    return echoes.response(problem.stack, problem.theta0, problem.reflection)


def said(capsys, **keys):
    system = SIZE | {"stack": "s.npz", "phase_convention": "paper"} | keys
    dry_run({"system": system, "solver": {"echoes": "unknown"}})
    return capsys.readouterr().err


@pytest.mark.parametrize(("reflection_db", "rho"), [("none", 0), (-6, 10**-0.3)])
@pytest.mark.parametrize("S", [LOSSLESS, LOSSLESS[0]], ids=["each gap", "all gaps"])
def test_the_response_against_one_dense_solve(S, reflection_db, rho):
    np.savez("s.npz", S=S, F1=FEED)
    p = draw_problem(stack="s.npz", layer_reflection_db=reflection_db, layer_loss_db=2, **SIZE)
    passing = 10**-0.1
    gaps = passing * np.broadcast_to(S, LOSSLESS.shape)
    G, _ = oracles.network(passing * FEED, gaps, p.theta0, rho)
    np.testing.assert_allclose(response(p), G, atol=1e-13)
    np.testing.assert_allclose(p.F, np.sqrt(1 - rho**2) * passing * S[..., 6:, :6])
    blind = p.H @ p.stack.response(p.theta0)
    np.testing.assert_allclose(p.channel(p.theta0), blind)


@pytest.mark.parametrize("reflection_db", ["none", -10])
def test_a_gap_without_reflections_is_todays(reflection_db):
    np.savez("s.npz", S=oracles.plain_gap(draw_problem(**SIZE).F))
    keys = SIZE | {"layer_reflection_db": reflection_db}
    np.testing.assert_allclose(
        response(draw_problem(stack="s.npz", **keys)), response(draw_problem(**keys))
    )


def test_one_layer_has_no_gap():
    np.savez("s.npz", S=5 * LOSSLESS[0])
    keys = SIZE | {"layers": 1}
    p = draw_problem(stack="s.npz", echoes="known", **keys)
    np.testing.assert_allclose(p.channel(p.theta0), p.H @ response(draw_problem(**keys)))


def test_matlabs_layouts():
    cells = np.empty(3, object)
    cells[:] = list(LOSSLESS)
    savemat("last.mat", {"S": np.moveaxis(LOSSLESS, 0, -1)})
    savemat("cells.mat", {"S": cells})
    for name in ("last.mat", "cells.mat"):
        assert np.array_equal(draw_problem(stack=name, **SIZE).stack.S, LOSSLESS)


@pytest.mark.parametrize("ending", ["npz", "mat"])
@pytest.mark.parametrize("S", [LOSSLESS, LOSSLESS[0]], ids=["each gap", "all gaps"])
def test_a_run_scores_it_and_its_replay_file_gives_the_same_rates(run, S, ending):
    np.savez("s.npz", S=S)
    system = SIZE | {"layer_reflection_db": -10, "layer_loss_db": 0.5, "power_dbm": 50}
    config = {"trials": 1, "system": system, "schemes": ["random-phases"]}
    done = run(config, overrides={"stack": "s.npz"})
    a = simrepro.replay("out", numbers("out")[0]["job"], f"job.{ending}")
    tau = np.sqrt(0.9)
    gaps = np.broadcast_to(a["S"], LOSSLESS.shape) / tau
    G, _ = oracles.network(a["F1"] / tau, gaps, a["theta"], np.sqrt(0.1))
    rate = oracles.rate_of_channel(a["H"] @ G, a["W"], a["noise_w"]) / np.log(2)
    again = run(config, out="again", overrides={"stack": f"job.{ending}"})
    assert done.trials[0]["asr_bits"] == pytest.approx(rate)
    assert again.trials[0]["asr_bits"] == pytest.approx(rate)


def test_a_changed_reflection_is_another_job(run):
    config = {"trials": 1, "system": SIZE | {"stack": "s.npz"}, "schemes": ["random-phases"]}
    S = LOSSLESS[0].copy()
    np.savez("s.npz", S=S)
    first = run(config)
    S[0, 0] = 0
    np.savez("s.npz", S=S)
    assert run(config, out="other").trials[0]["job"] != first.trials[0]["job"]


def test_the_run_says_what_it_read_and_warns_of_created_power(capsys):
    np.savez("s.npz", S=np.kron([[0.3, 0.1], [0.8, 0.2]], np.eye(6)))
    assert said(capsys) == (
        "s.npz: S (12×12) for every gap; the first 6 ports of S face the antennas; the gap passes "
        "64% of the power and reflects 9%; F1 comes from the diffraction model\n"
    )
    np.savez("s.npz", S=np.kron([[1.5, 0], [0.01, 0]], np.eye(6)))  # its S21 is harmless
    assert re.search("not passive: ‖S‖₂ reaches 1.50.*S is from the file", said(capsys))


def test_the_shares_of_the_power_show_ports_in_a_wrong_order(capsys):
    S = oracles.plain_gap(np.roll(np.eye(6), 1, axis=0))
    np.savez("s.npz", S=S)
    assert "passes 100% of the power and reflects 0%;" in said(capsys)
    alternating = np.arange(12).reshape(2, 6).T.ravel()
    np.savez("s.npz", S=S[np.ix_(alternating, alternating)])
    assert "passes 33.3% of the power and reflects 66.7%;" in said(capsys)
    np.savez("s.npz", S=[S, S / 2, 0.9 * S])
    assert "passes 25% to 100% of the power and reflects 0%;" in said(capsys)


NEAR_SIDE = np.arange(12) < 6


@pytest.mark.parametrize(
    ("arrays", "warning"),
    [
        (
            {"S": LOSSLESS[0] * NEAR_SIDE},
            "S has a column of zeros for ports 7, 8, 9, 10, 11 and 12",
        ),
        ({"S": np.where(np.arange(12) == 2, 1e-10, LOSSLESS)}, "column of zeros for port 3,"),
        ({"S": LOSSLESS[0] * ~NEAR_SIDE[:, None]}, "row of zeros for ports 1, 2,"),
        ({"F": np.diag([1, 0, 1, 1, 1, 1])}, "F has a column of zeros for atom 2,"),
        ({"F1": FEED * [1, 1, 1, 0]}, "F1 has a column of zeros for antenna 4,"),
    ],
)
def test_ports_that_were_never_excited_draw_a_warning(arrays, warning, capsys):
    np.savez("s.npz", **arrays)
    dry_run({"system": SIZE | {"stack": "s.npz"}})
    assert warning in capsys.readouterr().err


def test_one_layer_needs_no_gap_that_passes_anything():
    np.savez("s.npz", F1=FEED, F=np.zeros((6, 6)))
    assert np.array_equal(draw_problem(stack="s.npz", atoms="3x2", layers=1).F1, FEED)


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"S": np.eye(6)}, "S is 6×6, but L=4, N=6.*need 12×12 or 3×12×12.*alone as F"),
        ({"S": np.eye(6), "F1": FEED}, "S is 6×6"),
        ({"S": np.ones((101, 12, 12))}, "S is 101×12×12.*at one frequency"),
        ({"S": LOSSLESS[0] * ~NEAR_SIDE}, "S21 is all zeros.*Excite all 12 ports"),
        ({"S": LOSSLESS * [[[1]], [[0]], [[1]]]}, "S21 of gap 2 is all zeros"),
        ({"F": np.zeros((6, 6))}, "F is all zeros, so nothing gets through"),
        ({"F1": 0 * FEED}, "F1 is all zeros"),
        ({"S": 4}, "S is a single number"),
        ({"S": np.full((12, 12), np.nan)}, "finite numbers"),
        ({"S": LOSSLESS[0], "F": LOSSLESS[0, 6:, :6]}, "both F and S.*Save only one"),
        ({"gap": np.eye(12)}, "neither F1 nor F nor S.*Name them"),
        ({"Z": np.eye(12)}, "neither F1 nor F nor S.*convert it to the scattering matrix"),
    ],
)
def test_refusals(arrays, message):
    np.savez("s.npz", **arrays)
    with pytest.raises(InputError, match=message):
        draw_problem(stack="s.npz", **SIZE)


@pytest.mark.parametrize("arrays", [{"S": 4, "F1": FEED}, {"S": np.eye(4), "F": np.eye(6)}])
def test_an_s_that_is_something_else_is_left_out(capsys, arrays):
    np.savez("s.npz", **arrays)
    assert draw_problem(stack="s.npz", **SIZE).stack.S is None
    dry_run({"system": SIZE | {"stack": "s.npz"}})
    assert "S is not used" in capsys.readouterr().err


def test_the_advice_for_an_impedance_matrix_gives_its_scattering_matrix(capsys):
    identity = np.eye(12)
    S = 0.9 * LOSSLESS[0]
    Z = 50 * (identity + S) @ np.linalg.inv(identity - S)
    np.savez("s.npz", F1=FEED, Z=Z)
    dry_run({"system": SIZE | {"stack": "s.npz"}})
    (formula,) = re.findall(r"Z is not used.*(np\.linalg.*) in Python", capsys.readouterr().err)
    np.testing.assert_allclose(eval(formula, {"np": np, "Z": Z, "I": identity}), S, atol=1e-12)


def test_a_scattering_matrix_under_another_name_is_pointed_out(capsys):
    np.savez("s.npz", F1=FEED, Sgap=LOSSLESS[0])
    dry_run({"system": SIZE | {"stack": "s.npz"}})
    assert "Sgap is not used, though shaped like S" in capsys.readouterr().err


@pytest.mark.parametrize("power_dbm", [10, 60])
def test_the_bound_holds(run, power_dbm):
    np.savez("s.npz", S=LOSSLESS)
    system = SIZE | {"stack": "s.npz", "layer_reflection_db": -10, "power_dbm": power_dbm}
    config = {"trials": 3, "system": system, "solver": {"echoes": "known"}}
    done = run(config | {"schemes": ["joint", "upper-bound"]})
    rates = {(row["scheme"], row["trial"]): row["asr_bits"] for row in done.trials}
    for trial in range(3):
        assert 0.4 < rates["joint", trial] / rates["upper-bound", trial] <= 1


def test_the_bound_takes_a_lossless_gap_in_single_precision(run):
    single = LOSSLESS.astype(np.complex64)
    assert np.linalg.norm(single[0].astype(complex), 2) > 1 + 1e-9
    np.savez("single.npz", S=single)
    np.savez("double.npz", S=LOSSLESS)
    config = {"trials": 1, "system": SIZE, "schemes": ["upper-bound"]}
    done = run(config | {"sweep": {"stack": ["single.npz", "double.npz"]}})
    first, second = (row["asr_bits"] for row in done.trials)
    assert first == pytest.approx(second, rel=1e-6)


def test_the_bound_is_refused_where_it_may_not_hold():
    np.savez("s.npz", S=1.005 * LOSSLESS)
    config = {"system": SIZE | {"stack": "s.npz"}, "schemes": ["upper-bound"]}
    with pytest.raises(InputError, match=r"'upper-bound' holds .* 0\.5% above 1"):
        dry_run(config)
    assert "100 jobs" in dry_run(config, overrides={"layer_loss_db": 0.1})


def test_the_docs_recipe_turns_impedances_into_it():
    """A quarter-wave line of 100 Ω turns a load of 50 Ω into 200 Ω, and so reflects 0.6."""
    page = (ROOT / "docs/files.md").read_text(encoding="utf-8")
    (recipe,) = (code for code in re.findall("```python\n(.*?)```", page, re.S) if "Z0" in code)
    np.save("impedances.npy", np.kron([[0, -100j], [-100j, 0]], np.eye(6)))
    exec(recipe, {})
    (path,) = Path().glob("*.npz")
    expected = np.kron([[0.6, -0.8j], [-0.8j, 0.6]], np.eye(6))
    np.testing.assert_allclose(draw_problem(stack=path.name, **SIZE).stack.S, expected, atol=1e-15)
