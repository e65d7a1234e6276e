"""No mean is shown that the scored designs do not have, unless a warning or a mark says so."""

import json
from pathlib import Path

import numpy as np
import pytest
from figure_helpers import legend, only_figure, tex_file
from helpers import compile_tex, needs_latex

import simrepro
from simrepro.api.results import table

SMALL = {"atoms": 4, "layers": 2, "layer_gap_wavelengths": 1, "users": 2, "antennas": 2}
EARLY = "'own_bits' of 'plain' was reported before"


def plain(problem):
    problem.report(own_bits=problem.rate(problem.theta0, problem.W0))
    return problem.theta0, problem.W0


def late(problem):
    problem.report(own_bits=lambda H, G, W: np.linalg.norm(H @ G @ W))
    return problem.theta0, problem.W0


def on_states(problem):
    problem.report(own_bits=1.5)
    return problem.nearest(problem.theta0), problem.W0


def bare(problem):
    problem.report(own_bits=1.5)
    return None, problem.W0


def frugal(problem, *, floor: float = 1.0):
    return simrepro.maximize(problem, lambda rates, watts: -watts, min_rate=floor)


def run_with(run, scheme, hardware, **keys):
    config = {"trials": 2, "system": SMALL | hardware, "schemes": [scheme.__name__]} | keys
    return run(config, plugins=[scheme])


@pytest.mark.parametrize(
    ("scheme", "hardware", "cause"),
    [
        (plain, {"phase_bits": 1}, "rounding"),
        (plain, {"csi_error_db": -10}, "the true channel"),
        (plain, {"phase_error_rad": 0.1}, "phase errors"),
        (plain, {"layer_reflection_db": -10}, "reflections"),
        (plain, {"atom_min_amplitude": 0.5}, "the atoms' amplitudes"),
        (bare, {"csi_error_db": -10, "phase_error_rad": 0.1}, "the true channel"),
        (plain, {"layer_loss_db": 1}, ""),
        (late, {"phase_bits": 1, "csi_error_db": -10}, ""),
        (on_states, {"phase_bits": 1, "atom_min_amplitude": 0.5}, ""),
        (bare, {"phase_bits": 1, "layer_reflection_db": -10}, ""),
    ],
)
def test_an_early_number_is_told_with_its_cause(run, capsys, scheme, hardware, cause):
    run_with(run, scheme, hardware)
    said = capsys.readouterr().err
    assert said.count("reported before") == bool(cause)
    assert (f"applied {cause}, and" in said) == bool(cause)


def test_each_command_tells_once_and_only_of_what_it_shows(run, capsys):
    config = {
        "trials": 2,
        "system": SMALL,
        "schemes": ["plain", "late"],
        "sweep": {"phase_bits": [1, 2, "continuous"]},
        "quantities": {"own_bits": "2 * own_bits", "half": "own_bits / 2", "other": "asr_bits"},
        "figures": [{"y": "own_bits"}, {"y": "half"}],
    }

    def warnings():
        said = capsys.readouterr().err
        assert "of 'late'" not in said
        return said.count(EARLY)

    done = run(config, plugins=[plain, late], plot=True)
    assert warnings() == 1
    for command in (simrepro.plot, simrepro.figures, lambda folder: table(folder, "md")):
        command(done)
        assert warnings() == 1
    table(done, "text", ["half"], by_scheme=True)
    assert warnings() == 1
    table(done, "text", ["other"])
    only_figure(done, y="other")
    only_figure(done, y="half", schemes="late")
    only_figure(done, y="half", at={"phase_bits": "continuous"})
    assert warnings() == 0
    only_figure(done, y="half", schemes="late", overlay={"run": "out", "schemes": "plain"})
    assert warnings() == 1


@pytest.fixture
def missed(run):
    config = {
        "trials": 2,
        "system": SMALL | {"power_dbm": 60},
        "schemes": ["frugal", "random-phases"],
        "sweep": {"frugal.floor": [0.1, 30]},
        "quantities": {"served": "not missed_floors"},
    }
    return run(config, plugins=[frugal])


def test_missed_floors_are_counted(capsys, missed):
    assert capsys.readouterr().err.count("by 'frugal' in 2 of 4 trials") == 1
    assert [row["mean_served"] for row in missed.summary] == [1, 1, 0, 1]
    only_figure(missed, schemes="random-phases")
    assert "constraints" not in capsys.readouterr().err


@pytest.mark.parametrize("kind", ["sweep", "cdf", "schemes", "gains", "cost"])
def test_a_figure_marks_the_point_that_missed(missed, kind):
    figure = only_figure(missed, kind=kind)
    lines = [line for axes in figure.axes for line in axes.lines]
    (mark,) = [line for line in lines if line.get_label() == "Constraint missed"]
    (place,) = mark.get_xydata().tolist()
    assert any(place in line.get_xydata().tolist() for line in lines if line is not mark)
    assert legend(figure)[-1] == "Constraint missed"
    if kind == "sweep":
        assert place == [30, missed.summary[2]["mean_asr_bits"]]


@pytest.mark.parametrize("by_scheme", [False, True])
@pytest.mark.parametrize(("kind", "sign"), [("text", "†"), ("md", "†"), ("tex", r"\dagger")])
def test_a_table_marks_it_too(missed, kind, sign, by_scheme):
    text = table(missed, kind, ["power_used_w"], by_scheme)
    row, note = [line for line in text.splitlines() if sign in line]
    assert "30" in row
    assert "some or all" in note


@needs_latex
def test_the_marks_compile(missed):
    path = tex_file(missed, y="power_used_w")
    assert "Constraint missed" in path.read_text(encoding="utf-8")
    compile_tex(path)
    Path("table.tex").write_text(table(missed, "tex"), encoding="utf-8")
    compile_tex(Path("table.tex"))


def test_without_floors_none_is_missed_but_an_older_run_cannot_tell(run):
    schemes = ["plain", "random-phases"]
    done = run_with(run, plain, {}, schemes=schemes, quantities={"lost": "missed_floors"})
    assert [row["mean_lost"] for row in done.summary] == [0, 0]
    path = done.path / "run.json"
    manifest = json.loads(path.read_bytes())
    del manifest["scored"]
    path.write_text(json.dumps(manifest), encoding="utf-8")
    own, built_in = table(done, "text", ["lost"]).splitlines()[1:3]
    assert own.split() == ["plain", "-"]
    assert built_in.split()[1] == "0.00"


def test_floors_that_only_the_scored_design_misses_are_told_and_marked(run, capsys):
    keys = {
        "schemes": ["frugal", "random-phases"],
        "sweep": {"csi_error_db": ["none", -5]},
        "quantities": {"outage": "scored_below_floors"},
    }
    done = run_with(run, frugal, {"power_dbm": 60}, **keys)
    for row in (row for row in done.trials if row["scheme"] == "frugal"):
        is_below = min(row["rate_bits_1"], row["rate_bits_2"]) < 1
        assert (row["missed_floors"], row["scored_below_floors"]) == (0, is_below)
    assert [row["mean_outage"] for row in done.summary] == [0, 0, 0.5, 0]
    said = capsys.readouterr().err
    assert said.count("scored design of 'frugal' in 1 of 4 trials") == 1
    assert "missed_floors" not in said
    assert legend(only_figure(done))[-1] == "Constraint missed"
    assert str(done).count("frugal †") == 1
