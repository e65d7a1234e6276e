"""A change in simrepro's own source is noticed, and costs little where no result changes."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from helpers import ROOT, cli, importing_first, numbers, read_csv

import simrepro
from simrepro.api import dry_run
from simrepro.execution import recheck
from simrepro.files import write_csv
from simrepro.schemes.catalogue import BUILT_IN
from simrepro.store import provenance

TINY = {"trials": 4, "system": {"atoms": 4, "users": 2}, "sweep": {"layers": [1, 2]}}
TINY |= {"schemes": ["random-phases", "single-w-first"]}


def edit_manifest(**changes):
    manifest = json.loads(Path("out/run.json").read_bytes())
    Path("out/run.json").write_text(json.dumps(manifest | changes), encoding="utf-8")


@pytest.fixture
def edit(monkeypatch):
    """Make out/ the run of other source. At these layer counts, `random-phases` halves its W."""

    def edit(*layers):
        usual = BUILT_IN["random-phases"]

        def solve(problem):
            solution = usual.solve(problem)
            return replace(solution, W=solution.W / (2 if len(problem.theta0) in layers else 1))

        monkeypatch.setitem(BUILT_IN, usual.name, replace(usual, solve=solve))
        edit_manifest(verified_with="other")

    return edit


@pytest.fixture
def verified(monkeypatch):
    """The jobs that are solved again."""
    jobs = []
    run_job = recheck.run_job
    monkeypatch.setattr(recheck, "run_job", lambda job: jobs.append(job) or run_job(job))
    return jobs


def test_an_edit_in_a_clone():
    shutil.copytree(ROOT / "simrepro", "clone/simrepro", ignore=shutil.ignore_patterns("*.pyc"))
    Path("c.yaml").write_text(json.dumps(TINY), encoding="utf-8")

    def run(*options):
        flags = ["--no-plot", "--jobs", 1, *options]
        return cli("run", "c.yaml", *flags, env=importing_first("clone"))

    run("--out", "out")
    old = numbers("out")
    with Path("clone/simrepro/schemes/random_phases.py").open("a", encoding="utf-8") as file:
        file.write(
            "from dataclasses import replace\n"
            "def _halved(problem, solve=SCHEMES[0].solve):\n"
            "    return replace(solve(problem), W=solve(problem).W / 2)\n"
            "SCHEMES = [replace(SCHEMES[0], solve=_halved)]\n"
        )
    done = run("--out", "out")
    assert "8 jobs solved now" in done.stdout
    assert "the source code of simrepro has changed" in done.stderr
    assert [row["job"] for row in numbers("out")] == [row["job"] for row in old]
    assert {row["scheme"] for row in numbers("out") if row not in old} == {"random-phases"}
    assert numbers(next(Path("out/set-aside").iterdir())) == old


def test_the_same_source_costs_nothing_and_a_harmless_change_a_few_jobs_once(run, edit, verified):
    assert [run(TINY).solved for _ in range(2)] == [16, 0]
    assert not verified
    edit()
    assert "rows of 'random-phases', 'single-w-first' again" in dry_run(TINY, "out")
    assert [run(TINY).solved for _ in range(2)] == [0, 0]
    assert len(verified) == 2 * recheck.CHECKS
    assert not Path("out/set-aside").exists()


@pytest.mark.parametrize(
    "less", [{"sweep": {"layers": [1]}}, {"sweep": {"layers": [3]}}, {"schemes": "single-w-first"}]
)
def test_rows_that_a_config_leaves_out_are_verified_when_they_return(run, edit, less):
    run(TINY)
    edit(2)
    run(TINY | less)
    assert run(TINY).solved == 8
    assert run(TINY).summary[2]["mean_asr_bits"] == run(TINY, "new").summary[2]["mean_asr_bits"]


def test_no_recheck_only_puts_it_off(run, edit, capsys):
    run(TINY)
    edit(1, 2)
    assert run(TINY, recheck=False).solved == 0
    assert capsys.readouterr().err.count("unverified") == 1
    assert run(TINY).solved == 8


@pytest.mark.parametrize("record", ["cpus", "libraries_used"])
def test_another_cpu_or_numpy_proves_nothing_until_the_scheme_is_redone(run, edit, capsys, record):
    run(TINY)
    edit_manifest(**{record: {"random_phases": ["Other"], "single_w_first": ["Other"]}})
    edit(1, 2)
    for _ in range(2):
        assert run(TINY).solved == 0
        assert "(Other). Its rows are kept" in capsys.readouterr().err
    assert run(TINY, redo="random-phases").solved == 8
    edit(1)
    assert run(TINY).solved == 8


def test_a_run_of_release_6_in_between_is_verified(run, verified):
    run(TINY)
    edit_manifest(later=[{"version": "0.6.0"}])
    assert [run(TINY).solved for _ in range(2)] == [0, 0]
    assert len(verified) == 2 * recheck.CHECKS


def test_workers_that_still_run_the_earlier_source_are_named(run, monkeypatch, capsys):
    provenance.environment()  # as a thread of a notebook, which has imported it before the edit
    monkeypatch.setattr(provenance, "source_hash", lambda: "edited")
    run(TINY)
    assert capsys.readouterr().err.count("a worker's copy of simrepro differs") == 1
    assert "a few stored rows" in dry_run(TINY, "out")


def test_a_replay_names_the_change(run, capsys):
    job = run(TINY).trials[0]["job"]
    rows = read_csv("out/trials.csv")
    changed = (list((row | {"gradients": 7}).values()) for row in rows)
    write_csv(Path("out/trials.csv"), list(rows[0]), changed)
    edit_manifest(verified_with="other")
    simrepro.replay("out", job)
    assert "the source code of simrepro has changed" in capsys.readouterr().err
