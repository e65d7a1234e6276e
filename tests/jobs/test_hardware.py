"""Real atoms, echoes, and a stack of one's own."""

import re
from pathlib import Path

import numpy as np
import oracles
import pytest
from helpers import asr, numbers, shape_id, solve
from scipy.io import savemat
from scipy.stats import unitary_group

import simrepro
from simrepro import InputError, draw_problem
from simrepro.api import dry_run, table
from simrepro.model import echoes

STATES = [[-0.4, 0], [-1.1, 85], [-0.7, 170], [-1.6, -100]]
EXPECTED = [10 ** (db / 20) * np.exp(1j * np.radians(degrees)) for db, degrees in STATES]
TABLES = {
    "plain": "amplitude_db,phase_deg\n" + "".join(f"{a},{b}\n" for a, b in STATES),
    "export": "# cell\n\nBias (V)\t|S11| (dB)\t|S21| (dB)\tPhase (deg)\n"
    + "".join(f"3\t-20\t{a}\t{b + 360}\n" for a, b in STATES),
    "spreadsheet": "\ufeffState;Phase [rad];Amplitude\r\n"
    + "".join(f"on;{np.angle(z)};{abs(z)}\r\n" for z in EXPECTED).replace(".", ",")
    + ";;\r\n",
    "units below": "Insertion loss,Phase\ndB,°\n" + "".join(f"{-a},{b}\n" for a, b in STATES),
}


@pytest.mark.parametrize("kind", TABLES)
def test_tables_as_people_export_them(kind):
    Path("t.csv").write_text(TABLES[kind], encoding="utf-8")
    assert draw_problem(atom_states="t.csv").states == pytest.approx(EXPECTED)


@pytest.mark.parametrize(
    "text",
    [
        "0.9,0\n0.8,1.5\n",
        "amplitude,phase\n0.9,0\n0.8,1.5\n",
        "S21,phase_deg\n0,0\n0.8,90\n",
        "amplitude,phase_deg\n-0.4,0\n-1,90\n",
        "amplitude (%),phase_deg\n90,0\n80,90\n",
    ],
)
def test_no_unit_is_guessed(text):
    Path("t.csv").write_text(text)
    with pytest.raises(InputError, match="'amplitude_db' and 'phase_deg'"):
        draw_problem(atom_states="t.csv")


def test_states_can_be_swept_and_count_by_content(run, capsys):
    np.save("a.npy", EXPECTED)
    edits = {"schemes": ["joint", "random-phases"], "sweep.layers": 2}
    done = run(
        overrides=edits | {"sweep.atom_states": [STATES, "a.npy", [[1, 0], [1, 180]], "none"]}
    )
    means = [row["mean_asr_bits"] for row in done.summary]
    assert means[:2] == pytest.approx(means[2:4])
    assert "atoms are not passive: a state has +1 dB" in capsys.readouterr().err
    (axes,) = simrepro.figures(done)["small"].axes
    names = ["4 states", "a.npy", "2 states", "ideal"]
    assert [text.get_text() for text in axes.get_xticklabels()] == names
    assert "a.npy" in table(done, "text")
    assert run("out/config.yaml").solved == 0
    np.save("a.npy", EXPECTED[:2])
    with pytest.raises(InputError, match=r"a\.npy: other content"):
        run("out/config.yaml")


def amplitude(angles, least=0.2):
    return (1 - least) * ((np.sin(angles - 0.43 * np.pi) + 1) / 2) ** 1.6 + least


def test_an_unaware_answer_gets_the_amplitude_of_its_phases():
    _, ideal, _ = solve("single-w-first", layers=2, max_outer=5)
    _, real, _ = solve("single-w-first", layers=2, max_outer=5, atom_min_amplitude=0.2)
    np.testing.assert_allclose(real.theta, ideal.theta * amplitude(np.angle(ideal.theta)))
    assert np.array_equal(real.W, ideal.W)
    states = draw_problem(atom_min_amplitude=0.2, phase_bits=2).states
    np.testing.assert_allclose(states, 1j ** np.arange(4) * amplitude(np.arange(4) * np.pi / 2))


def test_an_aware_design_keeps_what_an_ideal_one_loses():
    p = draw_problem(atom_min_amplitude=0.2)
    theta, W = simrepro.solve(draw_problem(), "joint")
    assert p.rate(p.nearest(theta), W) < 0.1 < 5 < asr("joint", atom_min_amplitude=0.2)
    assert asr("joint", layers=2, atom_min_amplitude=0) > 1


def test_a_plugin_may_return_what_the_atoms_take_and_nothing_else(run):
    def mine(problem, factor=1.0):
        return factor * problem.nearest(problem.theta0), problem.W0

    edits = {"schemes": "mine", "atom_states": STATES, "sweep.mine.factor": [1, 0.9]}
    done = run(plugins=mine, overrides=edits)
    assert (done.solved, done.failed, done.summary[0]["added_by_runner"]) == (4, 4, "")


@pytest.mark.parametrize("layers", [1, 2, 5])
def test_echoes_against_one_dense_solve_and_the_energy(layers):
    F = unitary_group.rvs(6, size=5, random_state=1)[: max(1, layers - 1)].squeeze()
    np.savez("s.npz", F=F, F1=unitary_group.rvs(6, random_state=2)[:, :4])
    settings = {"layers": layers, "atoms": "3x2", "stack": "s.npz"}
    bare, p = draw_problem(**settings), draw_problem(layer_reflection_db=-5, **settings)
    np.testing.assert_allclose(p.F1, np.sqrt(1 - 10**-0.5) * bare.F1)
    *_, G = echoes.fields(p.stack, p.theta0, 10**-0.25)
    gaps = map(oracles.plain_gap, bare.stack.gaps)
    passed, returned = oracles.network(bare.F1, gaps, p.theta0, 10**-0.25)
    np.testing.assert_allclose(G, passed, atol=1e-13)
    np.testing.assert_allclose(G.conj().T @ G + returned.conj().T @ returned, np.eye(4), atol=1e-13)


def test_a_run_scores_with_the_echoes_and_its_replay_file_is_a_stack(run):
    edits = {"layer_reflection_db": -8, "layer_loss_db": 1, "phase_error_rad": 0.1}
    edits |= {"sweep.layers": 3, "atom_min_amplitude": 0.7, "antennas": "2x2"}
    done = run(overrides=edits, trials=1)
    row = numbers("out")[0]
    a = simrepro.replay("out", row["job"], "job.mat")
    tau = np.sqrt(1 - 10**-0.8)
    gaps = [oracles.plain_gap(a["F"] / tau)] * 2
    G, _ = oracles.network(a["F1"] / tau, gaps, a["theta_true"], 10**-0.4)
    np.testing.assert_allclose(a["G"], G, atol=1e-13)
    rate = oracles.rate_of_channel(a["H"] @ G, a["W"], a["noise_w"]) / np.log(2)
    assert float(row["asr_bits"]) == pytest.approx(rate)
    simrepro.replay("out", row["job"], "job.png")
    again = run(out="own", overrides=edits | {"stack": "job.mat"}, trials=1)
    assert [r["asr_bits"] for r in again.trials] == [r["asr_bits"] for r in done.trials]


@pytest.mark.parametrize(
    "shape", [{"layers": 4, "users": 6}, {"layers": 2, "antennas": 1}, {"layers": 1}], ids=shape_id
)
@pytest.mark.parametrize("for_each_gap", [False, True])
def test_the_kernels_take_any_matrices(shape, for_each_gap):
    rng, gaps = np.random.default_rng(0), max(1, shape["layers"] - 1) if for_each_gap else 1
    F = (rng.normal(size=(14, 14, gaps, 2)) @ [0.2, 0.2j]).squeeze()
    savemat("s.mat", {"F": F})
    p = draw_problem(atoms="7x2", stack="s.mat", layer_loss_db=1, power_dbm=50, **shape)

    def rate(theta):
        G = theta[0, :, None] * p.F1
        for i, layer in enumerate(theta[1:]):
            G = layer[:, None] * (10**-0.05 * np.atleast_3d(F)[..., i % gaps] @ G)
        return oracles.rate_of_channel(p.H @ G, p.W0, p.noise_w) / np.log(2)

    value, gradient = p.rate_and_gradient(p.theta0, p.W0)
    step = 1e-6 * rng.normal(size=(*p.theta0.shape, 2)) @ [1, 1j]
    assert value == pytest.approx(rate(p.theta0), rel=1e-10)
    change = (rate(p.theta0 + step) - rate(p.theta0 - step)) / 2
    assert 2 * np.vdot(gradient, step).real == pytest.approx(change, rel=1e-5)


def test_joint_does_as_well_on_conjugate_matrices_in_another_order():
    problems, order = [draw_problem(trial) for trial in range(6)], np.arange(49) * 5 % 49
    p = problems[0]
    H = [one.H.conj()[:, order] for one in problems]
    np.savez("s.npz", F=p.F.conj()[np.ix_(order, order)], F1=p.F1.conj()[order], H=H)
    theirs = [draw_problem(trial, stack="s.npz", channels="s.npz") for trial in range(6)]
    ours, theirs = (
        sum(q.rate(*simrepro.solve(q, "joint")) for q in ps) for ps in (problems, theirs)
    )
    assert theirs > 0.99 * ours


@pytest.mark.parametrize(
    ("arrays", "keys", "said"),
    [
        ({"F": 2 * np.eye(4)}, {}, "not passive: ‖F‖₂ reaches 2.00.*from the file"),
        ({"F1": np.eye(4)}, {"antenna_gap_wavelengths": 2}, "no effect: 'stack' gives F1"),
        ({"F": np.eye(4)}, {"thickness_wavelengths": 20}, "^s.npz: F .*\n$"),
        ({"F": np.eye(4), "F1": np.eye(4)}, {"thickness_wavelengths": 20}, "gives F and F1"),
    ],
)
def test_a_stacks_warnings(capsys, arrays, keys, said):
    np.savez("s.npz", **arrays)
    dry_run({"system": {"atoms": 4, "stack": "s.npz"} | keys})
    assert re.search(said, capsys.readouterr().err)


@pytest.mark.parametrize(
    ("arrays", "said"),
    [({"G": np.eye(9)}, "neither F1 nor F"), ({"F1": np.ones((4, 9))}, "4×9.*need 9×4.*Transpose")],
)
def test_a_stack_that_does_not_fit(arrays, said):
    np.savez("s.npz", **arrays)
    with pytest.raises(InputError, match=said):
        draw_problem(atoms=9, stack="s.npz")


def test_a_planar_feed():
    p = draw_problem(antennas="2x2", atoms=4)
    np.testing.assert_allclose(p.F1, p.F)  # at the atoms' pitch, one gap away
    assert np.array_equal(draw_problem(antennas="4x1").F1, draw_problem().F1)
