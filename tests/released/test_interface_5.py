"""What the release at commit 31ca918 added. Add to it; never edit what is here.

It uses every argument, config key, flag and column that is new there. `maximize` may find better
designs later, so only what it promises is checked, and none of its numbers.
"""

import csv
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import simrepro

EVERY_KEY = """\
name: every-key
trials: 2
system: {layers: 2, atoms: 9, antennas: 2, users: 2, layer_gap_wavelengths: 1, power_dbm: 45,
         csi_error_db: -10, phase_bits: 2}
solver: {max_outer: 4, max_pg_steps: 6}
sweep:
  lean.share: [0.25, 1]
schemes:
  - {name: lean, phase_rounding: nearest}
  - {name: searched, base: lean, phase_rounding: refine}
  - {name: annealed, base: lean, phase_rounding: anneal}
  - single-w-first
quantities:
  met: 1 - missed_floors
figures:
  - {name: trade, x: power_used_w, y: asr_bits, schemes: lean}
  - {name: gains, kind: gains, y: active_users}
  - {name: misses, kind: schemes, y: missed_floors}
"""
PLUGIN = """\
import numpy as np
import simrepro

@simrepro.scheme("lean")
def lean(problem, *, share: float = 0.5):
    problem.report(radiated_w=lambda H, G, W: np.linalg.norm(G @ W) ** 2)
    return problem.theta0, problem.W0 * np.sqrt(share)

@simrepro.scheme("floored")
def floored(problem, *, floor: float = 1.0):
    return simrepro.maximize(problem, lambda rates, watts: -watts, min_rate=floor, sim=False)
"""
RELEASED = Path(__file__).with_name("every-key-5.csv")  # that release's rows
SMALL = {"layers": 2, "atoms": 9, "users": 2, "layer_gap_wavelengths": 1, "power_dbm": 55}


def rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def run(config, out="out", **options):
    options |= {"plugins": "mine.py", "plot": False, "progress": False}
    with ThreadPoolExecutor(1) as executor:
        return simrepro.run(config, out, executor=executor, **options)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("c.yaml").write_text(EVERY_KEY, encoding="utf-8")
    Path("mine.py").write_text(PLUGIN, encoding="utf-8")


def test_keys_columns_ids_and_numbers():
    done = run("c.yaml")
    now, released = rows("out/trials.csv"), rows(RELEASED)
    assert (done.solved, done.failed) == (len(released), 0)
    assert set(now[0]) >= set(released[0])
    by_job = {row["job"]: row for row in now}
    for old in released:
        new = by_job[old["job"]]
        # One flipped bit leads an annealing elsewhere, and CPUs differ in the last bit.
        reached = [] if old["scheme"] == "annealed" else ["asr_bits", "radiated_w"]
        for column in ("rounded_asr_bits", "power_used_w", *reached):
            assert float(new[column] or 0) == pytest.approx(float(old[column] or 0), 1e-6)
    assert {row["mean_met"] for row in done.summary} == {1}


def test_a_reported_function_sees_the_scored_design():
    done = run("c.yaml")
    row = next(row for row in done.trials if row["scheme"] == "searched")
    arrays = simrepro.replay(done, row["job"], plugins="mine.py")
    G = arrays["F1"] * arrays["theta"][0][:, None]
    G = arrays["F"] @ G * arrays["theta"][1][:, None]
    assert row["radiated_w"] == pytest.approx(np.linalg.norm(G @ arrays["W"]) ** 2)


def test_figures():
    done = run("c.yaml")
    figures = simrepro.figures(done)
    assert {"trade", "gains", "misses"} <= set(figures)
    watts = [row["mean_power_used_w"] for row in done.summary if row["scheme"] == "lean"]
    drawn = [list(line.get_xdata()) for line in figures["trade"].axes[0].lines]
    assert pytest.approx(watts) in drawn


def test_missed_floors_without_a_sim():
    sweep = {"floored.floor": [1, 100]}
    done = run({"trials": 2, "system": SMALL, "schemes": ["floored"], "sweep": sweep})
    missed = {(row["floored.floor"], row["missed_floors"]) for row in done.trials}
    assert missed == {(1, 0), (100, 1)}
    assert {row["without_sim"] for row in done.trials} == {1}
    assert [row["mean_missed_floors"] for row in done.summary] == [0, 1]


@pytest.mark.parametrize("forbidden", [-np.inf, np.nan])
def test_an_objective_may_forbid_designs(forbidden):
    p = simrepro.draw_problem(**SMALL)
    _, W = simrepro.maximize(p, lambda rates, watts: rates.sum() if watts <= 2 else forbidden)
    assert 0 < np.linalg.norm(W) ** 2 <= 2 * (1 + 1e-9)


def test_a_table_goes_to_a_file():
    run("c.yaml")
    command = [sys.executable, "-m", "simrepro", "table", "out", "--format", "latex"]
    subprocess.run([*command, "--out", "tables/t.tex"], check=True, capture_output=True)
    assert "\\begin{tabular}" in Path("tables/t.tex").read_text(encoding="utf-8")
