"""A program written against the release at commit 83e519e. Add to it; never edit what is here.

It uses every public function, flag, config key and column of that release, and nothing private.
"""

import csv
import dataclasses
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat, savemat

import simrepro

EVERY_KEY = """\
x-point: &point {L: 2}
name: every-key
seed: 3
trials: 2
system:
  architecture: without_db
  layers: 2
  atoms: 3x2
  antennas: 2
  users: 2
  power_dbm: 45
  noise_dbm: -100
  carrier_ghz: 30
  wavelength_mm: 10.7
  thickness_wavelengths: 3
  atom_pitch_wavelengths: 0.55
  atom_area_square_wavelengths: 0.2
  antenna_pitch_wavelengths: 0.6
  antenna_gap_wavelengths: 1
  antenna_gain_db: 2
  bs_height_m: 12
  user_height_m: 1.5
  user_distance_m: 80
  user_radius_m: 5
  user_placement: radius
  reference_distance_m: 2
  reference_loss_exponent: 2.1
  path_loss_exponent: 3.2
  phase_bits: continuous
  channels: ""
solver:
  tolerance: 1e-5
  pg_tolerance: 1e-4
  precoder_tolerance: 1e-7
  tolerance_rule: relative
  step_size: 0.5
  step_shrink: 0.4
  sufficient_increase: 1e-6
  step_rule: carry
  start_precoder: random
  precoder_steps: 20
  max_outer: 4
  max_pg_steps: 6
  max_precoder_steps: 30
  max_backtracks: 40
  phase_rounding: refine
sweep: {layers: 1..2}
variations: {phase_bits: 2}
schemes:
  - iterative-theta-first
  - iterative-w-first
  - single-theta-first
  - single-w-first
  - {name: few, label: A few, order: w_first, pg_steps: 3, step_size: 0.25}
  - {name: twice, base: joint, starts: 2}
  - {name: waterfilling-gradient, iterations: 3}
  - random-phases
  - digital
  - upper-bound
  - mine
claims:
  - {at: *point, scheme: few, over: single-w-first, gain_percent: 5}
figures:
  - {kind: sweep, name: all, title: All, x: layers, schemes: [few, mine], at: {phase_bits: 2},
     y: [asr_bits, active_users, seconds, gradients, outer_iterations]}
  - {kind: convergence, at: {L: 2, phase_bits: continuous}, schemes: few}
  - {kind: schemes, at: {L: 2, phase_bits: 2}}
  - {kind: gains, schemes: [few, mine]}
  - {kind: cost, at: {L: 2, phase_bits: 2}}
"""
PLUGIN = """\
import simrepro

@simrepro.scheme("mine")
def mine(problem, step=0.1):
    theta, W = problem.theta0, problem.W0
    theta += step * problem.rate_and_gradient(theta, W)[1]  # in place
    theta /= abs(theta)
    return theta, problem.best_precoder(theta, W)
"""
POINT = ["architecture", "layers", "atoms", "phase_bits"]
COLUMNS = {
    "trials.csv": [
        *("job", "scheme", "trial", *POINT, "asr_bits", "active_users", "outer_iterations"),
        *("gradients", "evaluations", "stop", "seconds", "rate_bits_1", "rate_bits_2"),
    ],
    "summary.csv": [
        *("scheme", *POINT, "trials", "mean_asr_bits", "low_asr_bits", "high_asr_bits"),
        *("not_converged", "stalled", "mean_active_users", "mean_gradients", "mean_seconds"),
        *("gain_percent", "low_gain_percent", "high_gain_percent"),
    ],
    "claims.csv": [
        *("at", "scheme", "over", "claimed_percent", "measured_percent", "low_percent"),
        *("high_percent", "trials", "verdict"),
    ],
    "traces.csv": ["job", "scheme", "trial", "axis", "count", "asr_bits", "last"],
}
ARRAYS = {"F1", "F", "H", "noise_w", "power_w", "theta0", "W0", "theta", "W", "trace", "asr_bits"}
RELEASED = Path(__file__).with_name(
    "every-key.csv"
)  # that release's rows, but for revised schemes'


def rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def command(*arguments, code=0):
    line = [sys.executable, "-m", "simrepro", *arguments]
    done = subprocess.run(line, capture_output=True, text=True)
    assert done.returncode == code, done.stderr
    return done.stdout + done.stderr


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("c.yaml").write_text(EVERY_KEY)
    Path("mine.py").write_text(PLUGIN)


def test_keys_columns_ids_and_numbers():
    with ThreadPoolExecutor(1) as executor:
        run = simrepro.run(
            config=Path("c.yaml"),
            out="out",
            trials=2,
            overrides={"seed": 3},
            jobs=1,
            plugins=["mine.py"],
            executor=executor,
            scheduler=None,
            fresh=True,
            plot=False,
            progress=False,
        )
    assert isinstance(run, simrepro.Run)
    assert (run.path, run.solved, run.failed, run.figures) == (Path("out"), 88, 0, [])
    assert list(run.summary[0])[: len(COLUMNS["summary.csv"])] == COLUMNS["summary.csv"]
    assert run.claims == simrepro.check(run_dir="out")
    for name, columns in COLUMNS.items():
        assert list(rows(f"out/{name}")[0])[: len(columns)] == columns
    now = {row["job"]: row for row in rows("out/trials.csv")}
    for old in rows(RELEASED):
        assert float(now[old["job"]]["asr_bits"]) == pytest.approx(float(old["asr_bits"]), rel=1e-6)
        assert now[old["job"]]["stop"] == old["stop"]
    drawn = simrepro.plot(run_dir="out", out="drawn", formats=["tex"])
    assert [path.stem for path in drawn] == ["all", *(f"every-key-{n}" for n in range(2, 6))]
    job = next(job for job, row in now.items() if row["scheme"] == "digital")
    arrays = simrepro.replay(run_dir="out", job=job, out="job.mat", plugins=["mine.py"])
    assert ARRAYS | {"H_direct"} <= arrays.keys() & loadmat("job.mat").keys()


def test_commands_and_flags():
    assert simrepro.__version__ in command("--version")
    assert "replay" in command("-h")
    command("init", "fig2")
    assert "80 jobs" in command("run", "fig2.yaml", "--dry-run", "--trials", "1")
    edits = [
        "--set",
        "figures=[]",
        "--set",
        "schemes=[single-w-first, mine, {name: few, pg_steps: 2}]",
    ]
    options = ["--out", "out", "--jobs", "1", "--no-plot", "--fresh", "--plugin", "mine.py"]
    command("run", "c.yaml", *edits, *options)
    command("plot", "out", "--out", "drawn", "--format", "pdf,png,svg,tex")
    assert len(list(Path("drawn").iterdir())) == 4
    assert "inconclusive" in command("check", "out", "out", "--strict", code=1)
    job = next(row["job"] for row in rows("out/trials.csv") if row["scheme"] == "mine")
    command("replay", "out", job, "--out", "job.npz", "--plugin", "mine.py")
    assert set(np.load("job.npz")) >= ARRAYS
    assert "scheduler" in command("run", "fig2", "--scheduler", "nonsense://127.0.0.1:1", code=2)


def test_problem():
    p = simrepro.draw_problem(trial=1, seed=2, layers=2, atoms=9, power_dbm=40)
    assert isinstance(p, simrepro.Problem)
    assert (p.architecture, p.power_w, p.noise_w) == ("with_db", 10, pytest.approx(10**-13.4))
    G = p.theta0[1, :, None] * (p.F @ (p.theta0[0, :, None] * p.F1))
    np.testing.assert_allclose(p.channel(theta=p.theta0), p.H @ G)
    rate, gradient = p.rate_and_gradient(theta=p.theta0, W=p.W0)
    assert (rate, gradient.shape) == (p.rate(theta=p.theta0, W=p.W0), (2, 9))
    assert p.rate(p.theta0, p.best_precoder(theta=p.theta0, W=p.W0)) > rate
    assert dataclasses.replace(p, H=2 * p.H).rate(p.theta0, p.W0) > rate
    assert isinstance(p.rng, np.random.Generator)


def test_channel_files_and_errors():
    H = np.array([simrepro.draw_problem(trial, atoms=9).H for trial in range(2)])
    np.savez("h.npz", H=H)
    savemat("h.mat", {"H": np.moveaxis(H, 0, -1)})
    with ThreadPoolExecutor(1) as executor:
        for name in ("npz", "mat"):
            config = {"system": {"N": 9, "L": 1, "channels": f"h.{name}"}, "schemes": "joint"}
            assert simrepro.run(config, name, executor=executor, plot=False).solved == 2
    with pytest.raises(simrepro.InputError):
        simrepro.run({"trials": 0}, overrides=["seed=2"])
    assert issubclass(simrepro.InputError, ValueError)
    assert issubclass(simrepro.RunError, RuntimeError)
