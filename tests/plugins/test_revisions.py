"""No mean holds two revisions of a method that a scheme calls."""

import json
from dataclasses import replace
from pathlib import Path

import pytest
from helpers import numbers

import simrepro
from simrepro.schemes.catalogue import BUILT_IN
from simrepro.schemes.revisions import MAXIMIZE, OF_STEPS, STATE_SEARCH

TINY = {"trials": 4, "system": {"layers": 1, "atoms": 4, "users": 2}, "schemes": ["mine"]}
MINE = """
import functools
import simrepro
@functools.cache
def once(): return simrepro.solve(simrepro.draw_problem(layers=1, atoms=4, users=2), "joint")
@simrepro.scheme("mine")
def mine(problem, inner="joint"):
    return {}
"""
CALLS = {
    "by an option": "getattr(simrepro, 'sol' + 've')(problem, inner)",
    "maximize": "simrepro.maximize(problem, lambda rates, watts: rates.sum())",
    "in a helper": "__import__('helper').design(problem)",
    "under a cache": "once()",
}
IN_ONE_TRIAL = "simrepro.solve(problem, inner) if problem.trial % 4 == 2 else (None, problem.W0)"
OTHER = "simrepro.solve(problem, 'random-phases')"


@pytest.fixture
def solved(run):
    def solved(answer, **options):
        helper = "import simrepro\ndef design(p): return simrepro.solve(p, 'joint')"
        Path("helper.py").write_text(helper)
        Path("p.py").write_text(MINE.format(answer))
        done = run(TINY, plugins="p.py", recheck=False, **options)
        assert not done.failed
        return done.solved

    return solved


@pytest.fixture
def revise(monkeypatch):
    """Its results stay, so only the record of the calls can tell."""

    def revise(name):
        monkeypatch.setitem(BUILT_IN, name, replace(BUILT_IN[name], revision=100))

    return revise


def forget_the_calls():
    """Make it a directory of a release that did not record them, from another CPU."""
    manifest = json.loads(Path("out/run.json").read_bytes())
    del manifest["calls"]
    manifest["cpus"]["mine"] = ["Other"]
    Path("out/run.json").write_text(json.dumps(manifest))


def archived():
    return [row for folder in Path("out/set-aside").iterdir() for row in numbers(folder)]


@pytest.mark.parametrize("is_recorded", [True, False])
@pytest.mark.parametrize("kind", CALLS)
def test_a_revision_redoes_its_callers(solved, revise, capsys, kind, is_recorded):
    assert [solved(CALLS[kind]) for _ in range(2)] == [4, 0]
    old = numbers("out")
    if not is_recorded:
        forget_the_calls()
    revise("joint")
    assert [solved(CALLS[kind], trials=5) for _ in range(2)] == [5, 0]
    assert "'mine' calls joint" in capsys.readouterr().err
    assert archived() == old


@pytest.mark.parametrize("is_recorded", [True, False])
def test_a_caller_of_another_scheme_stays_until_that_is_revised(solved, revise, is_recorded):
    solved(OTHER)
    old = numbers("out")
    if not is_recorded:
        forget_the_calls()
    revise("joint")
    assert solved(OTHER) == 0
    assert numbers("out") == old
    assert solved(OTHER, trials=5) == 1
    revise("random-phases")
    assert solved(OTHER, trials=5) == 5


def test_a_call_that_the_sample_misses_displaces_the_rows_when_it_comes(solved):
    solved(IN_ONE_TRIAL)
    old = numbers("out")
    forget_the_calls()
    assert solved(IN_ONE_TRIAL, trials=5) == 1  # trials 0, 1 and 3 were solved again
    assert solved(IN_ONE_TRIAL, trials=8, progress=True) == 3 + 8
    assert all(row in archived() for row in old)
    assert [row["trial"] for row in numbers("out")] == [*"01234567"]
    assert solved(IN_ONE_TRIAL, trials=8) == 0


def test_old_rows_are_solved_again_only_once(solved):
    counting = "open('calls', 'ab', 0).write(b'.') and (None, problem.W0)"
    solved(counting)
    forget_the_calls()
    for _ in range(2):
        assert solved(counting) == 0
        assert len(Path("calls").read_bytes()) == 4 + 3


def test_a_replay_names_the_revision(solved, revise, capsys):
    answer = "simrepro.solve(problem, inner)[0], problem.W0 * float(open('share').read())"
    Path("share").write_text("1")
    solved(answer)
    revise("joint")
    Path("share").write_text("0.5")
    simrepro.replay("out", numbers("out")[0]["job"], plugins="p.py")
    assert "'mine' calls joint" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("step", "redone"),
    [(MAXIMIZE, {"green"}), (STATE_SEARCH, {"green", "discrete", "joint"})],
)
def test_a_steps_revision_redoes_only_the_schemes_that_took_it(run, monkeypatch, step, redone):
    def green(problem):
        return simrepro.maximize(problem, lambda rates, watts: -watts, min_rate=0.01)

    def discrete(problem):
        return simrepro.solve(problem, "single-w-first", discrete=True)

    def on_states(problem):
        return problem.nearest(simrepro.solve(problem, "joint")[0]), problem.W0

    names = ["joint", "random-phases", "green", "discrete", "on_states"]
    config = TINY | {"trials": 1, "schemes": names}
    options = {"plugins": [green, discrete, on_states], "overrides": {"phase_bits": 2}}
    before = run(config, **options).trials
    monkeypatch.setitem(OF_STEPS, step, 100)
    done = run(config, recheck=False, **options)
    kept = {row["scheme"] for row in done.trials if repr(row) in map(repr, before)}
    assert (done.solved, kept) == (len(redone), set(names) - redone)
    assert [row["job"] for row in done.trials] == [row["job"] for row in before]
    assert run(config, recheck=False, **options).solved == 0
