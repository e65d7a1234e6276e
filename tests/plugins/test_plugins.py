from pathlib import Path

import pytest
from helpers import ROOT, cli, numbers, read_csv

import simrepro
from simrepro import InputError

SCHEMES = {"schemes": ["random-phases", "mine"]}


def plugin(body):
    path = Path("plug in.py")
    head = 'import os\nimport numpy as np\nimport simrepro\n@simrepro.scheme("mine")\ndef solve(p):'
    path.write_text(f"{head}\n    {body}\n")
    return path


def test_the_example_runs_and_optimises():
    example = ROOT / "examples/my_scheme"
    options = ["--trials", 2, "--set", "sweep.layers=4", "--out", "out", "--no-plot"]
    cli("run", f"{example}.yaml", "--plugin", f"{example}.py", *options)
    paper, own = read_csv("out/summary.csv")
    assert float(own["mean_asr_bits"]) > 0.8 * float(paper["mean_asr_bits"])
    assert float(own["mean_gradients"]) == 1500
    cli("plot", "out")  # needs no plugin


def test_it_gets_the_same_draws_and_is_scored_by_the_runner(run):
    path = plugin("W = p.best_precoder(p.theta0, p.W0); p.H[:] *= 100; return p.theta0, W")
    summary = run(plugins=path, overrides=SCHEMES).summary
    assert [row["gain_percent"] for row in summary] == pytest.approx([0] * 4, abs=0.01)


def test_an_edit_redoes_only_its_own_jobs(run):
    assert run(plugins=plugin("return p.theta0, p.W0"), overrides=SCHEMES).solved == 8
    old = numbers("out")
    assert run(plugins=plugin("return p.theta0, p.W0"), overrides=SCHEMES).solved == 0
    assert run(plugins=plugin("return p.theta0, p.W0 / 2"), overrides=SCHEMES).solved == 4
    run(out="whole", plugins="plug in.py", overrides=SCHEMES)
    assert numbers("out") == numbers("whole")
    assert numbers(next(Path("out/set-aside").iterdir())) == old


@pytest.mark.parametrize(
    ("body", "said"),
    [
        ("return 2 * p.theta0, p.W0", "unit-modulus"),
        ("return p.theta0, 1.01 * p.W0", "power budget"),
        ("return p.theta0, (p.W0 + p.W0[::-1]) / 2", "antenna 0 sends the streams"),
        ("return p.theta0 * np.nan, p.W0", "not finite"),
        ("return p.theta0.T, p.W0", "must be L×N"),
        ("return None", "(theta, W)"),
        ("return p.theta0, p.W0, 1", "returned 3 items"),
        ("p.record(p.theta0, 9 * p.W0)", "at problem.record, W is infeasible"),
        ("return simrepro.solve(p, 'upper-bound')", "not a built-in scheme that returns a design"),
        ("return 1 / 0", "plug in.py:6: ZeroDivisionError"),
        ("raise SystemExit", "SystemExit"),
    ],
)
def test_a_bad_answer_fails_its_job_only(run, capsys, body, said):
    done = run(plugins=plugin(body), overrides=SCHEMES | {"architecture": "without_db"})
    assert (done.solved, done.failed) == (4, 4)
    assert said in capsys.readouterr().err
    assert [row["trials"] for row in done.summary] == [2, 0, 2, 0]


@pytest.mark.parametrize("failure", ["1 / 0", "os._exit(9)"])
def test_failed_jobs_exit_with_1_and_are_tried_again(small, failure):
    path = plugin(f"return {failure} if os.path.exists('broken') else (p.theta0, p.W0)")
    command = ["run", small, "--out", "out", "--plugin", path, "--trials", 1, "--no-plot"]
    command += ["--set", "schemes=[random-phases, mine]"]
    Path("broken").touch()
    said = cli(*command, code=1).stderr
    assert "2 jobs failed" in said
    assert "1 more job of 'mine' failed" in said
    assert {row["scheme"] for row in numbers("out")} == {"random-phases"}
    Path("broken").unlink()
    assert "2 jobs solved now" in cli(*command).stdout


@pytest.mark.parametrize(
    ("source", "said"),
    [
        ("def broken(:", r"p\.py:1: SyntaxError"),
        ("x = 1", "registers no scheme"),
        ("import simrepro\n@simrepro.scheme('Joint')\ndef f(p): pass", "is taken"),
        ("import simrepro\n@simrepro.scheme\ndef f(p): pass", "give the scheme a name"),
    ],
)
def test_a_bad_file_is_bad_input(run, source, said):
    Path("p.py").write_text(source)
    with pytest.raises(InputError, match=said):
        run(plugins="p.py")


def test_replay_needs_the_same_plugin(run):
    path = plugin("return p.theta0, p.W0")
    run(plugins=path, overrides={"schemes": "mine", "phase_bits": 2})
    row = numbers("out")[0]
    assert simrepro.replay("out", row["job"], plugins=path)["asr_bits"] == float(row["asr_bits"])
    with pytest.raises(InputError, match="--plugin"):
        simrepro.replay("out", row["job"])
    with pytest.raises(InputError, match="has changed"):
        simrepro.replay("out", row["job"], plugins=plugin("return -p.theta0, p.W0"))


def test_a_file_may_try_its_scheme_while_it_is_read(run):
    path = plugin("return p.theta0, p.W0\nsolve(simrepro.draw_problem())")
    assert run(plugins=path, overrides=SCHEMES).solved == 8


def test_replay_of_an_answer_without_a_sim(run):
    path = plugin("return None, p.W0")
    run(plugins=path, overrides={"schemes": "mine"})
    row = numbers("out")[0]
    arrays = simrepro.replay("out", row["job"], "job.png", plugins=path)
    assert (arrays["H_direct"].shape, len(arrays["theta"])) == ((4, 4), 0)
    assert arrays["asr_bits"] == float(row["asr_bits"])
    assert Path("job.png").exists()
