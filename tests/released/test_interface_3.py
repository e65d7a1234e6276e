"""What the release at commit 85a77ae added. Add to it; never edit what is here.

It uses every public function, argument, flag, config key and column that is new there.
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
system: {layers: 3, atoms: 3x2, antennas: 2x2, users: 3, power_dbm: 45, stack: stack.npz}
solver: {max_outer: 4, max_pg_steps: 6, phase_rounding: anneal}
sweep:
  mine.share: [0.5, 1]
variations:
  atom_states: [atoms.csv, [[0, 0], [-0.5, 140]]]
  atom_min_amplitude: 0.5
  layer_reflection_db: -10
schemes:
  - {name: single-w-first, color: "#1f77b4", marker: star}
  - {name: mine, colour: red, marker: none, options: {phases: phases.npy}}
quantities:
  outage: min_rate_bits < 1 or not margin_db > 0
  efficiency:
    formula: asr_bits / (power_used_w + 0.01 * layers * atoms + mine.share)
    label: Efficiency
figures:
  - name: own
    x: mine.share
    y: [efficiency, outage, margin_db, power_used_w]
    at: {atom_states: "", atom_min_amplitude: 1, layer_reflection_db: none}
    x_scale: log
    y_scale: linear
    overlay: {file: theirs.csv, label: Theirs, panel: 1, color: green, marker: cross}
"""
PLUGIN = """\
from pathlib import Path
import numpy as np
import simrepro

@simrepro.scheme("mine")
def mine(problem, *, phases: Path, share: float = 1.0):
    theta = problem.nearest(np.exp(1j * np.load(phases)))
    problem.report(margin_db=problem.trial - 0.5, unknown=float("nan"))
    return theta, problem.best_precoder(theta, problem.W0) * share**0.5
"""
ATOMS = "amplitude_db,phase_deg\n-0.4,0\n-1.1,85\n-0.7,200\n"
THEIRS = "share,efficiency\n0.5,0.1\n1,0.2\n"
NEW_IN_SUMMARY = {
    *("added_by_runner", "low_min_rate_bits", "high_min_rate_bits", "low_fairness"),
    *("high_fairness", "low_active_users", "high_active_users", "low_seconds", "high_seconds"),
    *("low_gradients", "high_gradients"),
    *("mean_outer_iterations", "low_outer_iterations", "high_outer_iterations"),
    *(
        f"{statistic}_{name}"
        for name in ("power_used_w", "outage", "efficiency", "margin_db")
        for statistic in ("mean", "low", "high", "trials")
    ),
}
RELEASED = Path(__file__).with_name("every-key-3.csv")  # that release's rows
TINY = {"trials": 2, "system": {"layers": 2, "atoms": 4, "users": 2}, "schemes": "single-w-first"}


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


def job_of(row):
    """An id holds the last bit of a table's states, in which systems and CPUs differ."""
    rounds_alike = sys.platform == "linux" and 10 ** np.array([-0.02]) == 0.9549925860214359
    if row["atom_states"].endswith("atoms.csv") and not rounds_alike:
        return row["scheme"], row["trial"], row["mine.share"]
    return row["job"]


def made_up(*shape):
    """Return complex numbers that are the same to the bit on every machine."""
    index = np.arange(np.prod(shape)).reshape(shape)
    return (index * 7 % 11 - 5 + 1j * (index * 5 % 13 - 6)) / 32


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("c.yaml").write_text(EVERY_KEY)
    Path("mine.py").write_text(PLUGIN)
    Path("atoms.csv").write_text(ATOMS)
    Path("theirs.csv").write_text(THEIRS)
    np.savez("stack.npz", F1=made_up(6, 4), F=made_up(2, 6, 6))
    np.save("phases.npy", np.arange(18.0).reshape(3, 6))


def test_keys_columns_ids_and_numbers():
    done = run("c.yaml", plugins="mine.py")
    now, released = rows("out/trials.csv"), rows(RELEASED)
    assert (done.solved, done.failed) == (len(released), 0)
    assert set(done.summary[0]) >= NEW_IN_SUMMARY
    assert set(now[0]) >= set(released[0])
    by_job = {job_of(row): row for row in now}
    for old in released:
        new = by_job[job_of(old)]
        for column in ("asr_bits", "rounded_asr_bits", "power_used_w", "margin_db", "unknown"):
            expected = pytest.approx(float(old[column] or "nan"), 1e-6, nan_ok=True)
            assert float(new[column] or "nan") == expected
    assert {row["added_by_runner"] for row in done.summary} == {"", "annealing"}
    assert {row["margin_db"] for row in done.trials if row["scheme"] == "mine"} == {-0.5, 0.5}


def test_quantities_overlays_and_replay():
    done = run("c.yaml", plugins="mine.py")
    own = [row for row in done.trials if row["scheme"] == "mine"]
    point = ("mine.share", "atom_states", "atom_min_amplitude", "layer_reflection_db")
    summary = next(row for row in done.summary if row["scheme"] == "mine")
    trials = [row for row in own if all(row[key] == summary[key] for key in point)]
    spent = [row["power_used_w"] + 0.18 + row["mine.share"] for row in trials]
    efficiency = np.mean([row["asr_bits"] for row in trials] / np.array(spent))
    assert summary["mean_efficiency"] == pytest.approx(efficiency)

    first_panel = simrepro.figures(done)["own"].axes[0]
    assert first_panel.get_xscale() == "log"
    assert [0.1, 0.2] in [list(line.get_ydata()) for line in first_panel.lines]
    assert Path("out/overlays").is_dir()

    job = next(row["job"] for row in own if str(row["atom_states"]).endswith("atoms.csv"))
    arrays = simrepro.replay(done, job, plugins="mine.py")
    assert (arrays["G"].shape, arrays["F"].shape) == ((6, 4), (2, 6, 6))
    assert (len(arrays["states"]), arrays["transmission"]) == (3, 1)


def test_another_run_as_an_overlay():
    swept = TINY | {"sweep": {"power_dbm": [30, 40]}}
    run(swept | {"schemes": ["random-phases", "digital"]}, "other")
    overlay = {"run": "other", "schemes": ["digital"]}
    done = run(swept | {"figures": {"name": "both", "overlay": overlay}})
    assert simrepro.plot(done, formats="tex") == [Path("out/both.tex")]
    assert "Digital" in Path("out/both.tex").read_text()


def test_commands_and_flags():
    run(TINY)
    assert "2 jobs solved now" in command(
        "run", "out/config.yaml", "--out", "out", "--redo", "single-w-first", "--no-recheck"
    )
    Path("q.yaml").write_text("quantities: {twice: 2 * asr_bits}")
    flags = ("--columns", "twice,gain_percent", "--by-scheme", "--config", "q.yaml")
    assert "twice" in command("table", "out", *flags).lower()
    assert run(TINY, redo="single-w-first", recheck=False).solved == 2


def test_problem():
    p = simrepro.draw_problem(2, layers=2, atoms=4, users=3, rician_factor=1, phase_bits=1)
    assert (p.trial, p.user_positions_m.shape, p.path_gains.shape) == (2, (3, 2), (3,))
    assert (p.H_mean.shape, p.correlation.shape) == ((3, 4), (4, 4))
    assert p.draw_channels(n=5).shape == (5, 3, 4)
    assert np.isin(p.nearest(theta=p.theta0), p.states).all()
    theta, _ = simrepro.solve(p, "joint", discrete=True, phase_rounding="anneal")
    assert np.isin(theta, p.states).all()
    p.report(margin_db=1.5)


def test_atoms_on_a_curve_and_from_an_array_file():
    curve = {"atom_amplitude_exponent": 2, "atom_amplitude_offset_rad": 0}
    p = simrepro.draw_problem(atom_min_amplitude=0.2, **curve)
    assert p.states is None
    assert abs(p.nearest(np.array([1j]))) == pytest.approx(1)
    np.save("atoms.npy", np.array([0.9, -0.8j]))
    assert list(simrepro.draw_problem(atom_states="atoms.npy").states) == [0.9, -0.8j]


def test_training_channels():
    assert simrepro.training_channels(n=5, seed=2, atoms=9, users=2).shape == (5, 2, 9)
