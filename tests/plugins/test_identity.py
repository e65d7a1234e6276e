"""A number under a scheme's name is that scheme's, as it is now."""

import copy
import functools
import json
import os
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, cli, numbers

import simrepro
from simrepro import InputError
from simrepro.schemes.own import options_of

TINY = {"trials": 2, "system": {"layers": 1, "atoms": 4}, "schemes": ["mine", "random-phases"]}
MINE = "\ndef mine(problem): return problem.theta0, problem.W0 * share()"
CELLS = {
    "namespace": "import argparse\na = argparse.Namespace(x=VALUE)\nshare = lambda: a.x",
    "slots": "import dataclasses\n@dataclasses.dataclass(slots=True)\nclass S:\n  x: float\n"
    "s = S(VALUE)\nshare = lambda: s.x",
    "private": "class S:\n  _X = VALUE\n  @classmethod\n  def _get(c): return c._X\nshare = S._get",
    "vectorize": "import numpy\nf = numpy.vectorize(lambda x: VALUE * x)\nshare = lambda: f(1.0)",
    "sparse": "import scipy.sparse as s\nm = s.csr_array([[VALUE]])\nshare = lambda: m[0, 0]",
    "cache": "import functools\n@functools.lru_cache\n"
    "def share(n=2): return share(n - 1) if n else VALUE",
    "errstate": "import numpy\n@numpy.errstate(all='ignore')\ndef share(): return VALUE",
    "property": "import functools\nclass S:\n  @functools.cached_property\n"
    "  def x(s): return VALUE\n"
    "share = lambda: S().x",
    "enum": "import enum\nclass E(enum.Enum):\n  A = VALUE\nT = {'a', 'b', 'c', E.A}\n"
    "share = lambda: E.A.value + 0 * len(T)",
    "ring": "class A: pass\nring = [A() for _ in range(3000)]\nring[9].x = VALUE\n"
    "for i, a in enumerate(ring): a.next, a.last = ring[i - 1], ring[i - 2]\n"
    "share = lambda: ring[9].x",
}

pytestmark = pytest.mark.usefixtures("forget_decorated_functions")


def cell(source, value):
    exec(source.replace("VALUE", str(value)) + MINE, space := {"__name__": "__main__"})
    return space["mine"]


def mean(done):
    return done.summary[0]["mean_asr_bits"]


def plugin(text, path="p.py", name="mine"):
    Path(path).parent.mkdir(exist_ok=True)
    Path(path).write_text(f"import simrepro\n{text}{MINE}\nsimrepro.scheme('{name}')(mine)\n")
    return path


@pytest.mark.parametrize("kind", CELLS)
def test_the_hash_alone_sees_every_edit(run, kind):
    steps = [run(TINY, plugins=[cell(CELLS[kind], v)], recheck=False) for v in (0.1, 0.1, 1.0)]
    assert [(step.solved, step.failed) for step in steps] == [(4, 0), (0, 0), (2, 0)]
    assert mean(steps[2]) == mean(run(TINY, "new", plugins=[cell("share = lambda: VALUE", 1)]))


def test_another_process_has_the_same_hashes():
    script = (
        "import json, sys\nfrom simrepro.plugins.fingerprint import fingerprint\n"
        "for text in json.load(sys.stdin):\n"
        " exec(text, space := {'__name__': '__main__'}); print(fingerprint(space['mine']).digest)"
    )
    jit = "import numba\n@numba.njit\ndef share(): return VALUE"
    cells = json.dumps([text.replace("VALUE", "0.5") + MINE for text in (*CELLS.values(), jit)])
    first, second = (
        subprocess.check_output(
            [sys.executable, "-c", script],
            input=cells.encode(),
            env=os.environ | {"PYTHONHASHSEED": s},
        )
        for s in "12"
    )
    assert first == second
    assert len(set(first.split())) == len(CELLS) + 1


def test_methods_and_partials(run):
    class Agent:
        def __init__(self, share):
            self.share, self.lock = share, threading.Lock()

        def design(self, problem, factor=1.0):
            return problem.theta0, problem.W0 * self.share * factor

    named = simrepro.scheme("mine")
    with pytest.raises(InputError, match="without its object"):
        run(TINY, plugins=Agent.design)
    assert [run(TINY, plugins=named(Agent(s).design)).solved for s in (1, 1, 0.5)] == [4, 0, 2]
    half = mean(run(TINY, plugins=named(Agent(0.5).design)))
    bare = functools.partial(Agent(1).design, factor=0.5)
    assert mean(run(TINY, "a", plugins=named(bare))) == half
    assert (
        mean(run(TINY | {"schemes": "design"}, "b", plugins=functools.partial(Agent(0.5).design)))
        == half
    )


@pytest.mark.parametrize(
    "use",
    ["import helper\nshare = helper.get", "def share():\n from helper import get\n return get()"],
)
@pytest.mark.parametrize("is_file", [True, False])
def test_an_edited_helper_module(run, monkeypatch, capsys, use, is_file):
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    Path("helper.py").write_text("import deeper\ndef get(): return deeper.SHARE")
    steps = []
    for value in (0.1, 0.1, 1.0):
        Path("deeper.py").write_text(f"SHARE = {value}")
        steps.append(run(TINY, plugins=plugin(use) if is_file else cell(use, 0), recheck=False))
        for name in ("helper", "deeper"):
            sys.modules.pop(name, None)
    assert [step.solved for step in steps] == [4, 0, 2]
    assert mean(steps[2]) > 10 * mean(steps[0])
    assert "has changed" in capsys.readouterr().err


def test_two_plugins_each_get_their_own_utils(run):
    paths = [plugin("import utils\nshare = lambda: utils.X", f"{n}/s.py", n) for n in "ab"]
    Path("a/utils.py").write_text("X = 1")
    Path("b/utils.py").write_text("X = 0")
    a, b = run(TINY | {"schemes": ["a", "b"]}, plugins=paths).summary
    assert a["mean_asr_bits"] > b["mean_asr_bits"] == 0
    assert "utils" not in sys.modules


def net(problem, *, weights: Path):
    return problem.theta0, problem.W0 * float(weights.read_text())


def test_the_content_of_a_path_option_is_its_identity(run, capsys):
    def solved(name, content):
        Path("sub", name).write_text(content)
        entry = {"name": "net", "options": {"weights": name}}
        Path("sub/c.yaml").write_text(json.dumps(TINY | {"schemes": [entry, "random-phases"]}))
        return run("sub/c.yaml", plugins=net, recheck=False).solved

    Path("sub").mkdir()
    assert [solved(*step) for step in (("a", "1"), ("b", "1"), ("b", ".5"), ("a", "1"))] == [
        4,
        0,
        2,
        2,
    ]
    assert f"uses {Path('sub/b').resolve()}, which has changed" in capsys.readouterr().err
    assert len(numbers("out")) == 4
    done = run("sub/c.yaml", plugins=net, overrides={"sweep.net.weights": ["sub/a", "sub/b"]})
    assert done.solved == 2
    assert [t.get_text() for t in simrepro.figures(done)["c"].axes[0].get_xticklabels()] == [
        "a",
        "b",
    ]


def test_solving_again_catches_what_no_hash_sees(run, capsys):
    path = plugin("X = float(open('share').read())\nshare = lambda: X")
    steps = []
    for value, recheck in (("0.1", True), ("0.1", True), ("1", False), ("1", True)):
        Path("share").write_text(value)
        steps.append(run(TINY, plugins=path, recheck=recheck))
    assert [step.solved for step in steps] == [4, 0, 0, 2]
    assert "something that it uses has changed" in capsys.readouterr().err
    assert mean(steps[3]) == mean(run(TINY, "new", plugins=path))


def test_a_scheme_that_does_not_repeat_keeps_its_rows(run, capsys):
    path = plugin("import numpy\nshare = lambda: numpy.random.default_rng().random()")
    assert [run(TINY, plugins=path).solved for _ in range(2)] == [4, 0]
    assert "does not repeat" in capsys.readouterr().err
    job = next(row["job"] for row in numbers("out") if row["scheme"] == "mine")
    simrepro.replay("out", job, plugins=path)
    assert "does not repeat" in capsys.readouterr().err


def test_another_cpu_proves_nothing_until_the_scheme_is_redone(run, capsys, monkeypatch):
    path = plugin("share = lambda: float(open('share').read())")
    Path("share").write_text("0.1")
    with monkeypatch.context() as patch:
        patch.setattr("simrepro.store.provenance.cpu_name", lambda: "Other")
        run(TINY, plugins=path)
    Path("share").write_text("0.2")
    assert run(TINY, plugins=path).solved == 0
    assert "another CPU (Other). Its rows are kept" in capsys.readouterr().err
    assert run(TINY, plugins=path, redo="mine").solved == 2
    Path("share").write_text("0.3")
    assert run(TINY, plugins=path).solved == 2
    with pytest.raises(InputError, match="Did you mean 'mine'"):
        run(TINY, plugins=path, redo=["mime"])


def test_released_rows_whose_answer_was_replaced_are_redone(run, capsys, monkeypatch):
    shutil.copytree(ROOT / "tests/data/format-2-helper", "out")
    cpu = json.loads(Path("out/run.json").read_bytes())["cpu"]  # on another, `start` would stay
    monkeypatch.setattr("simrepro.store.provenance.cpu_name", lambda: cpu)
    shutil.copy("out/share.txt", "out/share.py")
    edits = {"schemes": ["flat", "start"], "claims": []}
    flat, start, *_ = run("out/config.yaml", plugins="out/plugin.txt", overrides=edits).summary
    assert "'flat' now gives asr_bits" in capsys.readouterr().err
    assert (flat["added_by_runner"], start["added_by_runner"]) == ("", "search")
    # That release gave `start` more power than its answer had.
    assert {row["scheme"] for row in numbers("out") if row["power_used_w"]} == {"flat", "start"}


@pytest.mark.parametrize("is_file", [True, False])
def test_state_does_not_leak_between_trials(run, capsys, is_file):
    text = "calls = []\ndef share():\n calls.append(1)\n return 1 / len(calls)"
    leaky = run(TINY, plugins=plugin(text) if is_file else cell(text, 0))
    assert capsys.readouterr().err.count("changes something outside itself") == 1
    assert mean(leaky) == mean(run(TINY, "new", plugins=cell("share = lambda: 1", 0)))
    assert not capsys.readouterr().err


def test_a_file_with_two_schemes_runs_once_for_each(run, capsys):
    path = plugin("print('ran')\nshare = lambda: 1\nsimrepro.scheme('b')(lambda p: mine(p))")
    run(TINY | {"schemes": ["mine", "b"], "trials": 5}, plugins=path)
    assert capsys.readouterr() == ("ran\n" * 3, "")


def test_double_precision_reaches_the_workers():
    Path("jax.py").write_text(
        "class config:\n jax_enable_x64 = False\n"
        " def update(key, value): setattr(config, key, value)"
    )
    Path("site-packages").mkdir()
    Path("jax.py").rename("site-packages/jax.py")
    script = (
        "import jax, simrepro\njax.config.update('jax_enable_x64', True)\n"
        f"def share():\n print('double', jax.config.jax_enable_x64)\n return 1{MINE}\n"
        f"simrepro.run({TINY}, plugins=mine, jobs=1, plot=False)"
    )
    buffered = {k: v for k, v in os.environ.items() if k != "PYTHONUNBUFFERED"}
    folders = [str(Path("site-packages").resolve()), *sys.path]
    buffered["PYTHONPATH"] = os.pathsep.join(folders)
    printed = subprocess.check_output([sys.executable, "-c", script], env=buffered, text=True)
    assert printed == "double True\n" * 2


def test_redo_on_the_command_line(small):
    command = ["run", small, "--no-plot", "--jobs", 1, "--no-recheck"]
    cli(*command)
    assert "4 jobs solved now; 8 of 8" in cli(*command, "--redo", "single-w-first").stdout


class Tensor:
    """Refuses conversion as a PyTorch tensor with a gradient does."""

    def __init__(self, array):
        self.array, self.shape = array, array.shape

    def __array__(self, *_, **__):
        raise RuntimeError

    def detach(self):
        return self.array


def test_other_libraries_arrays_simply_work(run):
    def mine(problem):
        theta, W = Tensor(problem.theta0.astype(np.complex64)), Tensor(problem.W0)
        problem.record(theta, W)
        assert problem.rate(theta, W) > 0
        return theta, W

    assert run(TINY, plugins=mine).failed == 0


def test_threads_and_copies_share_the_count_but_no_memory():
    p = simrepro.draw_problem(atoms=100)
    thetas = np.exp(2j * np.pi * p.rng.random((200, *p.theta0.shape)))
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda theta: p.rate(theta, p.W0), thetas))
    other = copy.deepcopy(p)
    assert together == [other.rate(theta, p.W0) for theta in thetas]
    assert p.recorder.totals() == (0, 400)


def test_which_annotations_make_a_path():
    def mine(problem, a: Path, b: "pathlib.Path | None", c: list[Path], d=Path("w"), e="w"): ...  # noqa: F821

    kinds = [option.kind for option in options_of(mine, "mine").values()]
    assert kinds == ["path", "path", "any", "path", "text"]


HELPER = """
import copyreg
class Settings:
    share = 1.0
copyreg.registered_by_helper = Settings  # as jax.tree_util.register_pytree_node does
def share():
    assert Settings.share != 1 or copyreg.registered_by_helper is Settings
    return Settings.share
"""


def test_a_helper_is_imported_unless_it_was_changed_in_memory(run, monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.setattr("copyreg.registered_by_helper", None, raising=False)
    Path("registering.py").write_text(HELPER)
    mine = cell("import registering\nshare = lambda: registering.share()", 0)
    whole = run(TINY, plugins=mine)
    sys.modules["registering"].Settings.share = 0.1
    part = run(TINY, plugins=mine)
    del sys.modules["registering"]
    assert (whole.solved, part.solved) == (4, 2)
    assert mean(part) < mean(whole) / 10


def test_a_function_that_comes_back_as_a_file_is_not_said_to_be_edited(run, capsys):
    script = f"import simrepro\nshare = lambda: 0.5\n@simrepro.scheme('mine'){MINE}\n"
    Path("script.py").write_text(script)
    exec(script, space := {"__name__": "__main__"})
    run(TINY, plugins=space["mine"])
    row = next(row for row in numbers("out") if row["scheme"] == "mine")
    with pytest.raises(InputError, match="passed in another way"):
        simrepro.replay("out", row["job"], plugins="script.py")
    assert run(TINY, plugins="script.py").solved == 2
    assert "passed in another way" in capsys.readouterr().err


@pytest.mark.skipif(sys.version_info >= (3, 12), reason="later Pythons fix pickle's depth")
def test_deeply_nested_dictionaries_reach_the_workers(run):
    chain = {}
    for _ in range(3000):
        chain = {"next": chain}

    def own(problem):
        return problem.theta0, problem.W0 * len(chain)

    assert run(TINY | {"schemes": "own"}, plugins=own).failed == 0
