"""What the release at commit 8553310 added. Add to it; never edit what is here.

It uses every public function, argument, flag, config key and column that is new there.
"""

import csv
import dataclasses
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Literal

import numpy as np
import pytest

import simrepro

EVERY_KEY = """\
name: every-key
trials: 2
system:
  atoms: 3x2
  layer_gap_wavelengths: 1.5
  layer_loss_db: 0.5
  user_positions_m: [[-5, 60], [8, 70]]
  users: 2
  antennas: 2
  power_dbm: 45
  rician_factor: 2
  csi_error_db: -12
  phase_error_rad: 0.1
solver: {precoder: wmmse, max_outer: 4, max_pg_steps: 6}
sweep:
  layers, atoms: [[1, 9], [2, 3x2]]
  mine.share: [0.5, 1]
variations: {phase_bits: 2}
schemes:
  - single-w-first
  - {name: few, base: single-theta-first, options: {pg_steps: 3}, phase_rounding: nearest}
  - digital
  - {name: mine, label: $x_1$, options: {rounds: 3, loud: false, word: b, free: [1, a]}}
figures:
  - {name: page, y: [min_rate_bits, fairness], x: layers, curves: mine.share, schemes: mine,
     at: {phase_bits: 2}, x_label: $L$, y_label: y, x_range: [0, 3], y_range: [0, 4],
     panel_titles: [a, b], width: page, math: true}
  - {name: spread, kind: cdf, y: user_rate_bits, at: {L: 2, phase_bits: 2, mine.share: 1}}
"""
PLUGIN = """\
from typing import Literal
import simrepro

@simrepro.scheme("mine")
def mine(p, *, share=1.0, rounds: int = 1, loud=True, word: Literal["a", "b"] = "a", free=None):
    assert (rounds, loud, word, free) == (3, False, "b", (1, "a"))
    theta, W = simrepro.solve(p, "single-w-first", max_outer=rounds)
    p.record(theta, W)
    return theta, W * share
"""
POINT = ["architecture", "layers", "atoms", "mine.share", "phase_bits"]
SUMMARY = [
    *("scheme", *POINT, "trials", "mean_asr_bits", "low_asr_bits", "high_asr_bits"),
    *("not_converged", "stalled", "mean_active_users", "mean_gradients", "mean_seconds"),
    *("gain_percent", "low_gain_percent", "high_gain_percent", "gain_over"),
    *("mean_min_rate_bits", "mean_fairness"),
]
RELEASED = Path(__file__).with_name("every-key-2.csv")  # that release's rows
TINY = {"trials": 2, "system": {"layers": 1, "atoms": 4, "users": 2}}


def rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def command(*arguments):
    done = subprocess.run([sys.executable, "-m", "simrepro", *arguments], capture_output=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.decode()


def run(config, out="out", **options):
    with ThreadPoolExecutor(1) as executor:
        return simrepro.run(config, out, executor=executor, plot=False, progress=False, **options)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("c.yaml").write_text(EVERY_KEY)
    Path("mine.py").write_text(PLUGIN)


def test_keys_columns_ids_and_numbers():
    # A corrected result: that release searched on from a user's answer. `refine` still does so.
    done = run("c.yaml", plugins="mine.py", overrides=["seed=4", "phase_rounding=refine"])
    assert (os.fspath(done), done.solved, done.failed) == ("out", 40, 0)
    assert "40 jobs solved now" in repr(done)
    assert list(done.summary[0])[: len(SUMMARY)] == SUMMARY
    now, released = rows("out/trials.csv"), rows(RELEASED)
    assert list(now[0])[: len(released[0])] == list(released[0])
    by_job = {row["job"]: row for row in now}
    for old in released:
        if (old["mine.share"], old["phase_bits"]) == ("0.5", "2"):
            # A corrected result: that release rounded this answer at the whole budget.
            assert float(by_job[old["job"]]["power_used_w"]) == pytest.approx(10**1.5 / 4)
            continue
        for column in ("asr_bits", "rate_bits_1", "gradients", "outer_iterations"):
            assert float(by_job[old["job"]][column]) == pytest.approx(float(old[column]), 1e-6)
    assert list(simrepro.figures(run=done)) == ["page", "spread"]
    other = {"figures": {"name": "other", "kind": "gains", "at": {"mine.share": 1}}}
    assert simrepro.figures(done, config=other)["other"].axes
    assert simrepro.plot(done, formats="tex", config=other) == [Path("out/other.tex")]
    job = next(row["job"] for row in now if row["scheme"] == "mine")
    assert {"H_estimate", "theta_true"} <= set(
        simrepro.replay(done, job, "a.png", plugins="mine.py")
    )
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


def test_by_default_only_a_users_rows_with_states_change():
    done = run("c.yaml", plugins="mine.py", overrides="seed=4")
    assert (done.solved, done.failed) == (40, 0)
    now = {row["job"]: row["asr_bits"] for row in done.trials}
    for old in rows(RELEASED):
        if (old["scheme"], old["phase_bits"]) != ("mine", "2"):
            assert now[old["job"]] == pytest.approx(float(old["asr_bits"]), 1e-6)


def test_commands_and_flags():
    run(TINY | {"schemes": ["joint", "digital"]})
    assert "rounds = 1" in command("schemes", "--plugin", "mine.py")
    for kind, mark in (("text", "joint"), ("md", "| ---"), ("tex", r"\toprule")):
        assert mark in command("table", "out", "--format", kind)
    Path("f.yaml").write_text("figures: {name: f, kind: cdf}")
    assert "f.tex" in command("plot", "out", "--config", "f.yaml", "--format", "tex")


def test_functions_and_their_options():
    def own(problem, *, rule: Literal["max_min", "proportional_fair"] = "max_min"):
        return simrepro.solve(problem, "joint", objective=rule, weights=[1, 2], starts=2)

    fair = {"name": "joint", "objective": "max_min", "weights": [1, 2], "starts": 2}
    config = TINY | {"schemes": ["own", "named", fair]}
    plugins = [own, simrepro.scheme(name="named")(lambda problem: own(problem))]
    assert len({row["mean_asr_bits"] for row in run(config, plugins=plugins).summary}) == 1
    assert (
        run(config, plugins=plugins, overrides=["sweep.own.rule=[proportional_fair]"]).solved == 2
    )


def test_problem():
    p = simrepro.draw_problem(layers=2, atoms="3x2", layer_gap_wavelengths=2)
    assert (p.layer_gap, p.atom_positions.shape, p.H_direct.shape) == (2, (6, 2), (4, 4))
    p.record(theta=p.theta0, W=p.W0)
    start = dataclasses.replace(p, theta0=-p.theta0, W0=p.W0 / 2)
    theta, W = simrepro.solve(start, "random-phases", precoder="wmmse")
    assert np.array_equal(theta, -p.theta0)
    assert W.shape == (4, 4)


def test_channel_files():
    H = np.array([simrepro.draw_problem(trial, atoms=4, users=2).H for trial in range(3)])
    np.save("h.npy", H)
    np.savez("h.npz", near=H / abs(H), far=2 * H)
    assert np.array_equal(simrepro.draw_problem(2, atoms=4, users=2, channels="h.npy").H, H[2])
    edits = {"channels": "h.npz", "channel_variable": "near", "channel_kind": "fading"}
    assert run(TINY | {"schemes": "digital"}, overrides=edits).solved == 2
