"""Solving again: of new rows from a fresh copy, and of rows that an earlier release hashed."""

import json
import random
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from helpers import numbers

import simrepro

SYSTEM = {"atoms": 4, "thickness_wavelengths": 10}
CONFIG = {"trials": 3, "system": SYSTEM, "sweep": {"layers": [1, 2]}, "schemes": ["mine"]}
HEAD = "import functools, random, time\nimport numpy as np\nimport simrepro\n"
MINE = """
@simrepro.scheme("mine")
def mine(problem):
    problem.report(seen=(seen := share(problem)))
    return problem.theta0, problem.W0 * seen
"""

CACHED_MODEL = """
@functools.cache
def weights(): return np.ones(1)
def share(problem):
    weights()[0] /= 2
    return weights()[0]
"""
CACHE_WITHOUT_L = """
@functools.cache
def table(): return {}
def share(problem): return table().setdefault("share", 1 / len(problem.theta0))
"""
HARMLESS = {
    "vectorize": "f = np.vectorize(lambda x: x / 2)\nshare = lambda problem: f(1.0)",
    "jit": "import numba\nf = numba.njit(lambda x: x / 2)\nshare = lambda problem: f(1.0)",
    "dict": "C = {}\nshare = lambda p: C.setdefault(len(p.theta0), 1 / len(p.theta0))",
    "cache": "f = functools.cache(lambda n: 1 / n)\nshare = lambda p: f(len(p.theta0))",
    "time": "def share(p):\n p.report(clock=time.perf_counter())\n return 1",
    "drawn at the top": "X = np.random.rand()\nshare = lambda problem: X",
}

pytestmark = pytest.mark.usefixtures("forget_decorated_functions")


def as_function(text):
    namespace = {"__name__": "__main__"}
    exec(HEAD + text + MINE, namespace)
    return namespace["mine"]


def as_file(text):
    Path("p.py").write_text(HEAD + text + MINE)
    return "p.py"


in_both_forms = pytest.mark.parametrize("form", [as_function, as_file])


def seen(done):
    return [row["seen"] for row in done.trials]


@in_both_forms
@pytest.mark.parametrize("text", [CACHED_MODEL, CACHE_WITHOUT_L], ids=["changed", "other point"])
def test_trials_that_depend_on_each_other(run, capsys, form, text):
    assert run(CONFIG, plugins=form(text)).solved == 6
    (warning,) = capsys.readouterr().err.splitlines()
    assert "depend on each other" in warning
    assert any(row["job"] in warning for row in numbers("out"))
    assert run(CONFIG, plugins=form(text)).solved == 0
    assert "depend on each other" in capsys.readouterr().err
    assert run(CONFIG, plugins=form("share = lambda problem: 1")).solved == 6
    assert "depend" not in capsys.readouterr().err


@in_both_forms
def test_a_helper_modules_cache_is_fresh_too(run, capsys, monkeypatch, form):
    monkeypatch.syspath_prepend(Path.cwd())
    Path("model.py").write_text(HEAD + CACHED_MODEL)
    run(CONFIG, plugins=form("import model\nshare = lambda problem: model.share(problem)"))
    sys.modules.pop("model", None)
    assert "depend on each other" in capsys.readouterr().err


@in_both_forms
@pytest.mark.parametrize("kind", HARMLESS)
def test_no_false_alarm(run, capsys, form, kind):
    assert run(CONFIG, plugins=form(HARMLESS[kind])).solved == 6
    assert not capsys.readouterr().err


def test_stored_rows_that_depended_on_each_other_are_found_later(run, capsys):
    config = CONFIG | {"sweep": {"layers": [1]}}
    run(config, plugins=as_file(CACHED_MODEL), recheck=False)
    assert not capsys.readouterr().err
    run(config, plugins=as_file(CACHED_MODEL))
    assert "depend on each other" in capsys.readouterr().err


def test_a_generator_without_a_seed(run, capsys):
    run(CONFIG, plugins=as_file("share = lambda problem: np.random.default_rng().random()"))
    assert "does not repeat" in capsys.readouterr().err


def test_a_generator_at_the_top_would_give_each_trial_the_same(run, capsys):
    run(CONFIG, plugins=as_file("G = np.random.default_rng(0)\nshare = lambda problem: G.random()"))
    assert "Draw from problem.rng" in capsys.readouterr().err


@pytest.mark.parametrize(("recheck", "calls"), [(True, 20 + 3), (False, 20)])
def test_what_the_check_costs(run, recheck, calls):
    text = "def share(problem):\n with open('calls', 'a') as file: file.write('.')\n return 1"
    assert run(CONFIG, plugins=as_file(text), trials=10, recheck=recheck).solved == 20
    assert len(Path("calls").read_text()) == calls


@in_both_forms
def test_global_generators_differ_by_trial_and_repeat_by_run(run, capsys, form):
    text = (
        "from numpy.random import rand\nfrom random import gauss\nfrom scipy.stats import uniform\n"
        "frozen = uniform(0, 0.5)\n"
        "def share(p):\n time.sleep(0.002)\n p.report(a=gauss(), b=frozen.rvs())\n return rand()"
    )
    np.random.seed(1)
    random.seed(1)
    first = run(CONFIG, plugins=form(text))
    assert np.random.rand() == np.random.RandomState(1).rand()
    assert random.random() == random.Random(1).random()
    assert all(len({row[name] for row in first.trials}) == 3 for name in ("a", "b", "seen"))
    with ThreadPoolExecutor(3) as threads:
        run(CONFIG, "threads", plugins=form(text), executor=threads)
    assert numbers("threads") == numbers("out")
    assert run(CONFIG, plugins=form(text)).solved == 0
    assert not capsys.readouterr().err
    assert not set(seen(first)) & set(seen(run(CONFIG | {"seed": 2}, "other", plugins=form(text))))


@in_both_forms
def test_docstrings_and_comments_redo_nothing(run, monkeypatch, form):
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    solved = []
    for doc, value in (("", 1), ('"""One."""', 1), ('"""Two."""  # too', 1), ("", 0.5)):
        Path("model.py").write_text(f"{doc}\ndef get():\n {doc}\n return None or {value}")
        plugin = form(
            f"import model\nclass A:\n {doc}\n x = 1\n"
            f"def share(p):\n {doc}\n return model.get() * A.x"
        )
        solved.append(run(CONFIG, plugins=plugin, recheck=False).solved)
        if "Two" in doc:
            assert simrepro.replay("out", numbers("out")[0]["job"], plugins=plugin)
        sys.modules.pop("model", None)
    assert solved == [6, 0, 0, 6]


@pytest.fixture
def earlier_release(run):
    """A directory whose hash of the function is not today's, and that has no fingerprints."""
    run(CONFIG, plugins=as_function("share = lambda problem: 1 - 0.5 + 0 * problem.trial"))
    manifest = json.loads(Path("out/run.json").read_text())
    del manifest["fingerprints"]
    Path("out/run.json").write_text(json.dumps(manifest))
    return numbers("out")


@pytest.mark.parametrize("recheck", [True, False])
def test_rows_of_an_earlier_hash_stay_where_they_hold(run, capsys, earlier_release, recheck):
    same = as_function("share = lambda problem: 0.5")
    assert run(CONFIG, plugins=same, recheck=recheck).solved == 0
    assert numbers("out") == earlier_release
    assert run(CONFIG, plugins=same, trials=4).solved == 2
    assert not capsys.readouterr().err
    assert run(CONFIG, plugins=as_function("share = lambda problem: 0.5 + 0 * len([])")).solved == 6


def test_rows_of_an_earlier_hash_replay(earlier_release):
    row = earlier_release[0]
    arrays = simrepro.replay("out", row["job"], plugins=as_function("share = lambda problem: 0.5"))
    assert arrays["asr_bits"] == float(row["asr_bits"])


@pytest.mark.parametrize("share", ["0.25", "np.random.default_rng().random()"])
def test_rows_of_an_earlier_hash_go_where_they_differ(run, earlier_release, share):
    assert run(CONFIG, plugins=as_function(f"share = lambda problem: {share}")).solved == 6
    assert numbers(next(Path("out/set-aside").iterdir())) == earlier_release


def test_rows_of_an_earlier_hash_go_where_none_can_be_checked(run, earlier_release):
    other = as_function("share = lambda problem: 0.25")
    run(CONFIG | {"sweep": {"layers": [3]}}, plugins=other)
    assert set(seen(run(CONFIG, plugins=other, recheck=False))) == {0.25}


@pytest.mark.parametrize("use", ["reconfigure(encoding='utf-8')", "buffer.flush()", "fileno()"])
def test_the_check_gives_a_scheme_a_real_stdout(run, capfd, use):
    text = f"import sys\ndef share(problem):\n sys.stdout.{use}\n return 1"
    assert run(CONFIG, plugins=as_file(text)).solved == 6
    assert not capfd.readouterr().err


def test_a_failure_of_the_second_solve_is_no_verdict(run, capsys):
    text = "import os\ndef share(p):\n os.mkdir(f'{len(p.theta0)}-{p.trial}')\n return 1"
    assert run(CONFIG, plugins=as_file(text)).solved == 6
    said = capsys.readouterr().err
    assert "FileExistsError" in said
    assert "depend" not in said
    assert json.loads(Path("out/run.json").read_bytes())["dependent"] == []
