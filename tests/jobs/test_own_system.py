"""A scheme with its own `system` runs as it would in a run on that hardware."""

from pathlib import Path

import numpy as np
import pytest
from figure_helpers import only_figure
from helpers import numbers, read_csv

import simrepro
from simrepro.api import dry_run, table

SYSTEM = {"layers": 2, "atoms": 9, "antenna_gap_wavelengths": 1, "thickness_wavelengths": 2}


def config(system, *, base="joint", on=None, **keys):
    schemes = ["joint", {"name": "other", "base": base, "system": system}]
    return {"trials": 2, "system": SYSTEM | (on or {}), "schemes": schemes} | keys


def of(rows, scheme="other"):
    return [row for row in rows if row["scheme"] == scheme]


@pytest.mark.parametrize(
    ("base", "system"),
    [
        ("joint", {"layers": 1}),
        ("joint", {"users": 6, "atoms": "4x3"}),
        ("single-w-first", {"phase_bits": 1, "csi_error_db": -10}),
        ("joint", {"architecture": "without_db", "layer_reflection_db": -15}),
        ("joint", {"atom_states": [[0, 0], [-1, 170]], "power_dbm": 50}),
        ("digital", {"antennas": "3x3"}),
        ("joint", {"channels": "H.npy"}),
    ],
)
def test_its_rows_are_those_of_a_run_on_that_hardware(run, base, system):
    np.save("H.npy", simrepro.training_channels(2, atoms=9))
    done = run(config(system, base=base))
    entry = {"name": "other", "base": base}
    run({"trials": 2, "system": SYSTEM | system, "schemes": [entry]}, "alone")
    for together, alone in zip(of(numbers("out")), numbers("alone"), strict=True):
        assert alone.items() <= together.items()
        assert system.keys() <= together.keys()
        arrays = simrepro.replay(done, together["job"])
        assert arrays["asr_bits"] == float(together["asr_bits"])
    assert run("out/config.yaml").solved == 0


def test_the_other_schemes_keep_their_rows_when_it_joins(run):
    run({"trials": 2, "system": SYSTEM, "schemes": ["joint"]})
    assert run(config({"noise_dbm": -90})).solved == 2
    noise = {(row["scheme"], row["noise_dbm"]) for row in read_csv("out/trials.csv")}
    assert noise == {("joint", "-104.0"), ("other", "-90.0")}
    edited = run(config({"noise_dbm": -80}))
    assert (edited.solved, {row["noise_dbm"] for row in of(edited.trials)}) == (2, {-80})


def test_a_fixed_swept_key_is_solved_once_and_drawn_level(run):
    claims = [{"at": {"layers": 3}, "scheme": "joint", "over": "other", "gain_percent": 10}]
    keys = {"sweep": {"layers": [1, 2, 3]}, "claims": claims, "quantities": {"count": "L * N"}}
    done = run(config({"layers": 1}, **keys))
    assert done.solved == 8
    assert {row["layers"] for row in of(done.trials)} == {1}
    ours, level = of(done.summary, "joint"), of(done.summary)
    assert [(row["layers"], row["mean_count"]) for row in level] == [(1, 9), (2, 9), (3, 9)]
    assert level[0]["gain_percent"] == 0
    gain = 100 * (ours[2]["mean_asr_bits"] / level[2]["mean_asr_bits"] - 1)
    assert done.claims[0]["measured_percent"] == pytest.approx(gain)
    assert table(done, "text", by_scheme=True).count(f"{level[0]['mean_asr_bits']:.2f}") == 4
    drawn = [line.get_xydata().tolist() for line in only_figure(done).axes[0].lines]
    assert [[layers, level[0]["mean_asr_bits"]] for layers in (1, 2, 3)] in drawn


def test_a_convergence_figure_selects_by_the_point_of_the_sweep(run):
    figures = [{"kind": "convergence", "at": {"layers": 3}}]
    run(config({"layers": 1}, sweep={"layers": [2, 3]}, figures=figures))
    assert {row["scheme"] for row in read_csv("out/traces.csv")} == {"joint", "other"}


def test_rounding_and_its_mark_follow_the_schemes_atoms(run):
    done = run(config({"phase_bits": "continuous"}, on={"phase_bits": 1}))
    assert [row["added_by_runner"] for row in done.summary] == ["search", ""]


def test_a_users_scheme_sees_its_system(run):
    def mine(problem):
        problem.report(seen=problem.system["csi_error_db"])
        return problem.theta0, problem.W0

    done = run(config({"csi_error_db": -7}, base="mine"), plugins=mine)
    assert {row["seen"] for row in of(done.trials)} == {-7}


@pytest.mark.parametrize(
    "wrong",
    [
        "layer: 1",
        "layers: 0",
        "tolerance: 1",
        "atoms: 50",
        "architecture: without_db, users: 3",
        "phase_bits: 1, atom_states: [[0, 0]]",
        "atom_amplitude_exponent: 2",
        "user_positions_m: [[0, 50]]",
    ],
)
def test_a_wrong_key_gets_the_error_that_it_gets_under_system(wrong):
    def error(text):
        Path("c.yaml").write_text(f"trials: 1\n{text}\n", encoding="utf-8")
        with pytest.raises(simrepro.InputError) as caught:
            dry_run("c.yaml")
        return str(caught.value).replace("schemes.system", "system")

    own = error(f"schemes: [{{name: joint, system: {{{wrong}}}}}]")
    assert own == error(f"system: {{{wrong}}}\nschemes: joint")


def test_warnings_look_at_the_schemes_hardware(capsys):
    dry_run(config({"antennas": "7x7", "layers": 5}, base="digital"))
    said = capsys.readouterr().err
    assert "'layers' has no effect on other" in said
    assert "passive" not in said
    dry_run(config({"layers": 8}))
    assert "the stack is not passive" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("keys", "moves"),
    [
        ({"sweep": {"layers": [1, 4]}}, True),
        ({"schemes": ["joint", {"name": "one", "base": "joint", "system": {"layers": 1}}]}, True),
        ({"sweep": {"layers": [1, 4]}, "system": {"thickness_wavelengths": 10}}, False),
        ({"sweep": {"layers": [1, 4]}, "system": {"layer_gap_wavelengths": 1}}, False),
        ({"sweep": {"layers": [1, 4], "antenna_gap_wavelengths": [1, 2]}}, False),
        ({"sweep": {"layers": [1, 4]}, "schemes": "digital"}, False),
        ({"sweep": {"atoms": [4, 9]}}, False),
    ],
)
def test_a_note_says_when_the_antennas_move(capsys, keys, moves):
    dry_run(keys)
    said = capsys.readouterr().err
    assert said.count("from 10λ at L=1") == said.count("antenna_gap_wavelengths") == moves
