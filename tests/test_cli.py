"""The commands, end to end."""

import errno
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import oracles
import pytest
from helpers import COMMAND, ROOT, SMALL, cli, numbers, read_csv
from scipy.io import loadmat

import simrepro
from simrepro.api import dry_run

CLAIM = """\
claims:
- {{at: {{L: 1}}, scheme: iterative-theta-first, over: single-w-first, gain_percent: {}}}
"""


def test_run_writes_the_directory_and_a_table(small):
    done = cli("run", small)
    folder = Path("results/small")
    names = {"config.yaml", "run.json", "trials.csv", "summary.csv", "small.pdf", "small.png"}
    assert {path.name for path in folder.glob("[!.]*")} == names
    assert "8/8 jobs" in done.stderr
    rows, summary = read_csv(folder / "trials.csv"), read_csv(folder / "summary.csv")
    assert ",".join(rows[0]) == (
        "job,scheme,trial,architecture,layers,atoms,asr_bits,active_users,outer_iterations,"
        "gradients,evaluations,stop,seconds,rate_bits_1,rate_bits_2,rate_bits_3,rate_bits_4,"
        "power_used_w,rounded_asr_bits"
    )
    own = [
        float(r["asr_bits"]) for r in rows if (r["scheme"], r["layers"]) == ("single-w-first", "2")
    ]
    assert float(summary[3]["mean_asr_bits"]) == pytest.approx(np.mean(own))
    assert f"{np.mean(own):.2f}" in done.stdout
    assert str(folder) in done.stdout
    made_with = json.loads((folder / "run.json").read_text())
    assert (made_with["format_version"], made_with["version"]) == (3, simrepro.__version__)
    assert {"commit", "dirty", "libraries", "cpu"} <= made_with.keys()


def test_dry_run_prints_a_config_that_loads_and_writes_nothing():
    printed = cli("run", "fig2", "--dry-run", "--trials", 3).stdout
    assert printed.splitlines()[-2:] == [
        "# 240 jobs: 20 points x 4 schemes x 3 trials",
        f"# In {Path('results/fig2')}, the run would solve 240 jobs, and archive no rows.",
    ]
    assert not list(Path().iterdir())
    Path("again.yaml").write_text(printed, encoding="utf-8")
    assert cli("run", "again.yaml", "--dry-run").stdout == printed


def test_counts_of_one_are_in_the_singular(run):
    config = {"trials": 1, "system": {"atoms": 4, "layers": 1}, "schemes": "random-phases"}
    assert "# 1 job: 1 point x 1 scheme x 1 trial\n" in dry_run(config)
    assert "1 job solved now; 1 of 1 is done." in repr(run(config))


@pytest.mark.parametrize("name", ["job.npz", "sub/job.mat"])
def test_replay_can_be_scored_independently(run, name):
    run()
    row = numbers("out")[0]
    cli("replay", "out", row["job"], "--out", name)
    a = np.load(name) if name.endswith("npz") else loadmat(name)
    for theta, W, index in (("theta0", "W0", 0), ("theta", "W", -1)):
        E = a["H"] @ oracles.cascade(a["F1"], a["F"], a[theta])
        rate = oracles.rate_of_channel(E, a[W], a["noise_w"].item()) / np.log(2)
        assert rate == pytest.approx(a["trace"].ravel()[index])
    assert rate == pytest.approx(float(row["asr_bits"]))
    assert a["trace"].size == int(row["outer_iterations"]) + 1
    assert np.linalg.norm(a["W"]) ** 2 == pytest.approx(a["power_w"].item()) == 10


def test_check_and_strict(run, small):
    small.write_text(SMALL + CLAIM.format(500))
    assert "inconclusive" in str(run())
    cli("check", "out", "--strict", code=1)
    measured = run(trials=40).claims[0]["measured_percent"]
    assert "differs" in cli("check", "out").stdout
    cli("check", "out", "--strict", code=1)
    small.write_text(SMALL + CLAIM.format(measured))
    run(trials=40)
    cli("check", "out", "--strict")
    assert read_csv("out/claims.csv")[0]["verdict"] == "reproduced"


def test_init_writes_a_config_that_runs_and_overwrites_nothing():
    cli("init", "my idea")
    cli("run", "my idea.yaml", "--trials", 1, "--set", "sweep.power_dbm=20")
    assert len(numbers("results/my idea")) == 4
    assert "exists" in cli("init", "my idea", code=2).stderr
    assert json.loads(Path("simrepro.schema.json").read_bytes())["properties"]["sweep"]


def test_warnings(run, capsys):
    stalls = run({"trials": 6, "system": {"atoms": 9}, "schemes": "single-w-first"}).summary[0]
    assert stalls["stalled"] == stalls["not_converged"] == 6
    assert "6 of 6 trials stalled" in capsys.readouterr().err
    run(
        {"trials": 1, "system": {"layers": 30}, "solver": {"max_outer": 1, "max_pg_steps": 1}},
        "thin",
    )
    said = capsys.readouterr().err
    assert "not passive: ‖F‖₂ reaches 1.33" in said
    assert said.count("' at max_outer") == 4
    edits = {"schemes": "single-w-first", "sweep.step_rule": ["reset", "carry"]}
    run(out="idle", overrides=edits)  # one step has nothing to carry on to
    assert "'step_rule' had no effect" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("system", "said"),
    [
        (
            {"antennas": 3, "antenna_gap_wavelengths": 0.05},
            r"‖F1‖₂ reaches 1[67].*before layer 1 is",
        ),
        ({"antennas": 16, "antenna_pitch_wavelengths": 0.1}, r"‖F1‖₂ reaches (1\.9|2\.0).*crowded"),
        ({"atom_pitch_wavelengths": 0.25}, "‖F‖₂.*exceeds their pitch squared"),
        ({"layers": 30}, r"‖F‖₂ reaches 1\.33.*because the gaps between layers are thin"),
        ({"layers": 30, "layer_loss_db": 5}, r"‖F‖₂ reaches 1\.33"),
        ({"atoms": 900}, r"‖F‖₂ reaches 1\.09.*because the layers are wide"),
        ({"layers": 1, "thickness_wavelengths": 1}, "^$"),
    ],
)
def test_passivity_names_the_true_cause(system, said, capsys):
    dry_run({"system": system})
    assert re.search(said, capsys.readouterr().err)


def test_schemes_lists_options():
    listed = cli("schemes", "--plugin", ROOT / "examples/my_scheme.py").stdout
    assert "objective = sum_rate  [sum_rate | proportional_fair | max_min]" in listed
    assert re.search(r"momentum\n    Heavy.*\n    steps = 1500  \[whole number\]", listed)


def test_a_backend_that_is_not_installed_does_no_harm(run):
    run()
    code = "import simrepro, os; simrepro.plot('out'); print(os.environ['MPLBACKEND'])"
    env = os.environ | {"MPLBACKEND": "no-such-backend"}
    printed = subprocess.check_output([sys.executable, "-c", code], env=env, text=True)
    assert printed == "no-such-backend\n"


def test_a_read_only_mount(run, small, monkeypatch):
    small.write_text(SMALL + CLAIM.format(5))
    done, opened = run(), Path.open

    def refuse(*_, **__):
        raise OSError(errno.EROFS, "Read-only file system")

    def open_to_read(path, mode="r", *arguments, **options):
        return (refuse if "w" in mode else opened)(path, mode, *arguments, **options)

    monkeypatch.setattr(Path, "unlink", refuse)
    monkeypatch.setattr(Path, "open", open_to_read)
    assert simrepro.check(done) == done.claims
    with pytest.raises(simrepro.InputError, match=r"Read-only.*--out"):
        simrepro.plot(done)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["run", "small.yaml", "--set", "atoms=50"], "square"),
        (["run", "small.yaml", "--trials", "0"], "trials"),
        (["run", "small.yaml", "--jobs", "0"], "--jobs"),
        (["run", "small.yaml", "--out", "small.yaml"], "--out"),
        (["run", "small.yaml", "--plugin", "none.py"], "none.py"),
        (["run", "out"], "config.yaml"),
        (["plot", "."], "not a run directory"),
        (["plot", "out", "--format", "jpeg"], "svg"),
        (["plot", "out", "--out", "small.yaml"], "small.yaml"),
        (["check", "out", "--strict"], "no claims"),
        (["replay", "out", "7", "--out", "a.npz"], "'job' column"),
        (["replay", "out", "7", "--out", "a.txt"], ".npz or .mat"),
        (["table", "out", "--format", "xls"], "tex"),
        (["plot", "out", "--config", "small.yaml"], "no 'figures'"),
        (["init", "../up"], "path"),
    ],
)
def test_bad_input_exits_with_2(run, arguments, said):
    run()
    assert said in cli(*arguments, code=2).stderr
    assert not Path("results").exists()


def test_single_quotes_that_cmd_passes_on_do_no_harm(small):
    assert "1 point x" in dry_run(small, overrides=["'sweep.layers=[3]'"])


def test_version():
    assert cli("--version").stdout == f"simrepro {simrepro.__version__}\n"


@pytest.mark.parametrize("arguments", [["--help"], ["run", "fig2", "--set", "atoms=50"]])
def test_help_and_errors_import_nothing_slow(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "simrepro", *arguments]
    lines = subprocess.run(command, capture_output=True, text=True).stderr.splitlines()
    imported = {line.rpartition("|")[2].strip() for line in lines}
    assert "typer" in imported
    assert not imported & {"numpy", "numba", "matplotlib"}


def test_only_the_workers_of_a_run_without_plugins_load_numba(small):
    program = (
        "import sys, simrepro\n"
        "print(simrepro.run('small.yaml', plot=False, jobs=1).solved, 'numba' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "8 False\n"


def test_the_api_works_in_a_script_without_a_main_guard(small):
    Path("script.py").write_text(
        "import simrepro\nprint(simrepro.run('small.yaml', plot=False).solved)"
    )
    assert subprocess.check_output([sys.executable, "script.py"], text=True) == "8\n"


def test_redirected_output_has_whole_lines(small):
    said = subprocess.run([*COMMAND, "run", small, "--no-plot"], capture_output=True).stderr
    assert b"\r" not in said.replace(b"\r\n", b"")
    assert b"8/8 jobs" in said.splitlines()[-1]
