"""Running again: what is kept, what is added, and what is refused."""

import json
from pathlib import Path

import pytest
from helpers import SMALL, numbers, read_csv

import simrepro
from simrepro import InputError
from simrepro.store import validity

TRIALS = Path("out/trials.csv")


def test_a_second_run_does_no_work(run):
    assert run().solved == 8
    before = TRIALS.read_bytes()
    assert (run().solved, run("out/config.yaml").solved) == (0, 0)
    assert TRIALS.read_bytes() == before


def test_cosmetic_edits_redo_nothing(run, small):
    run()
    small.write_text("""\
schemes: [Single_W_First, {name: iterative-theta-first, label: Theirs}]
sweep: {L: [2.0, 1, 2]}
system: {power_dbm: 40.0, N: 3x3, thickness_wavelengths: 3, users: 4}
figures: {y: seconds, title: New}
claims: {at: {L: 1}, scheme: single-w-first, over: iterative-theta-first, gain_percent: 1}
trials: 2
""")
    assert run().solved == 0


@pytest.mark.parametrize(
    ("edit", "added"),
    [
        ("trials=3", 4),
        ("sweep.layers=1..3", 4),
        ("schemes=[iterative-theta-first, single-w-first, joint]", 4),
        ("sweep.power_dbm=[40, 41]", 8),
        ("sweep.users=[4, 5]", 8),
        ("sweep.users,antennas=[4, 2]", 8),
        ("sweep.layers,atoms=[[1, 9], [2, 9], [3, 4]]", 4),
        ("sweep.layer_gap_wavelengths=[auto, 1]", 8),
        ("sweep.iterative-theta-first.pg_steps=[unlimited, 2]", 4),
    ],
)
def test_a_resumed_run_equals_a_run_from_nothing(run, edit, added):
    run()
    assert [run(overrides=[edit]).solved for _ in range(2)] == [added, 0]
    assert run("out/config.yaml").solved == 0
    run(out="whole", overrides=[edit])
    assert numbers("out") == numbers("whole")


def test_asking_for_less_deletes_nothing(run):
    run()
    before = TRIALS.read_bytes()
    less = run(trials=1, overrides=["sweep.layers=2"])
    assert [(row["layers"], row["trials"]) for row in less.summary] == [(2, 1), (2, 1)]
    assert TRIALS.read_bytes() == before
    assert run().solved == 0


def test_a_partial_run_is_balanced(run):
    run(trials=3)
    assert [row["trial"] for row in read_csv(TRIALS)] == [*"000011112222"]


@pytest.mark.parametrize(
    ("edit", "named"),
    [
        ("seed=2", "seed: 1 there, 2 now"),
        ("power_dbm=41", "system.power_dbm: 40 there, 41 now"),
        ("tolerance=1e-5", "solver.tolerance"),
        ("schemes={name: single-w-first, max_outer: 3}", "schemes.single_w_first.max_outer"),
    ],
)
def test_other_settings_never_mix(run, edit, named):
    run()
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    with pytest.raises(InputError, match=f"(?s){named}.*--out.*--fresh"):
        run(overrides=[edit])
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before


def test_other_numerics_never_mix_but_still_open(run, monkeypatch):
    run()
    monkeypatch.setattr(validity, "NUMERICS", validity.NUMERICS + 1)
    with pytest.raises(InputError, match="version of simrepro's model"):
        run()
    assert simrepro.plot("out", formats="tex")


def test_fresh_sets_aside_our_files_and_no_others(run):
    run(plot=True)
    old = numbers("out")
    for name in ("notes.txt", "small.tex"):
        Path("out", name).write_text("mine")
    assert run(overrides=["seed=2"], fresh=True).solved == 8
    (aside,) = Path("out/set-aside").iterdir()
    assert numbers(aside) == old != numbers("out")
    assert (aside / "small.pdf").exists()
    assert Path("out/notes.txt").read_text("utf-8") == Path("out/small.tex").read_text() == "mine"
    assert simrepro.plot(aside, formats="tex")


@pytest.mark.parametrize("name", ["config.yaml", "trials.csv", "run.json"])
def test_somebody_elses_file_is_not_overwritten(run, name):
    Path("out").mkdir()
    Path("out", name).write_text("mine")
    with pytest.raises(InputError, match="--out"):
        run(fresh=True)
    assert Path("out", name).read_text("utf-8") == "mine"


@pytest.mark.parametrize("cut", [1, 2, 30, 100])
def test_a_torn_last_row_is_solved_again(run, cut):
    run()
    whole = numbers("out")
    TRIALS.write_bytes(TRIALS.read_bytes()[:-cut])
    assert simrepro.plot("out", formats="tex")
    assert run().solved == 1
    assert numbers("out") == whole


def test_a_convergence_figure_gets_its_traces_later_and_after_a_crash(run):
    run()
    before, traces = TRIALS.read_bytes(), Path("out/traces.csv")
    assert not traces.exists()
    edit = ["figures={kind: convergence, at: {layers: 2}}"]
    assert run(overrides=edit).solved == 4
    figure = simrepro.plot("out", formats="tex")[0].read_text("utf-8")
    traces.write_bytes(traces.read_bytes()[:-200])
    assert (run(overrides=edit).solved, run(overrides=edit).solved) == (1, 0)
    assert simrepro.plot("out", formats="tex")[0].read_text("utf-8") == figure
    assert TRIALS.read_bytes() == before


def test_a_newer_format_is_refused(run):
    run()
    Path("out/run.json").write_text(json.dumps({"format_version": 99}))
    for action in (run, lambda: run(fresh=True), lambda: simrepro.plot("out")):
        with pytest.raises(InputError, match=r"format_version 99.*Upgrade"):
            action()


def test_the_name_decides_the_default_directory(run, small):
    small.write_text(SMALL.replace("name: small", "name: Ünï 50%"), "utf-8")
    assert run(out=None, plot=True).figures[0] == Path("results/Ünï 50%/Ünï 50%.pdf")
