"""What differs between versions of Python."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import MINE, TINY, cli, numbers

from simrepro import InputError
from simrepro.plugins.syntax import tree_digest, without_comments
from simrepro.schemes.own import options_of

lazy_annotations = pytest.mark.skipif(sys.version_info < (3, 14), reason="needs Python 3.14")
lazy_imports = pytest.mark.skipif(sys.version_info < (3, 15), reason="needs Python 3.15")

pytestmark = pytest.mark.usefixtures("forget_decorated_functions")


def as_function(text):
    exec(text, namespace := {"__name__": "__main__"})
    return namespace["mine"]


def as_file(text):
    Path("p.py").write_text(text, encoding="utf-8")
    return "p.py"


IMPORTS = ["import helper", *(["lazy import helper"] if sys.version_info >= (3, 15) else [])]


@pytest.mark.parametrize("line", IMPORTS)
def test_a_helper_module_is_the_first_that_a_process_looks_at(line):
    """Only a new process shows an import that the import hook itself sets off."""
    Path("c.yaml").write_text(str(TINY), encoding="utf-8")
    Path("helper.py").write_text("X = 3", encoding="utf-8")
    plugin = as_file(f"{line}\nshare = lambda: helper.X{MINE}")
    done = cli("run", "c.yaml", "--plugin", plugin, "--out", "out", "--no-plot", "--jobs", 1)
    assert [float(row["seen"]) for row in numbers("out")] == [3, 3]
    assert "warning" not in done.stderr


LAZY = """
lazy import helper
lazy import wsgiref.headers
lazy import wsgiref.util
lazy from fractions import Fraction
share = lambda: float(Fraction(helper.size())) + wsgiref.util.is_hop_by_hop("te")
"""
TWO_RUNS = """
for _ in range(2):
    done = simrepro.run({}, "out", plugins={}, jobs=1, plot=False)
    print(done.solved, done.summary[0]["mean_seen"])
    share()
"""


@lazy_imports
@pytest.mark.parametrize("plugin", ["mine", "'p.py'"])
def test_a_lazy_import_reaches_the_workers_and_its_first_use_redoes_nothing(plugin):
    Path("helper.py").write_text("lazy import inner\nsize = lambda: inner.X", encoding="utf-8")
    as_file(LAZY + MINE)
    for value in (3, 30):
        Path("inner.py").write_text(f"X = {value}", encoding="utf-8")
        script = LAZY + MINE + TWO_RUNS.format(TINY, plugin)
        done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
        assert done.stdout == f"2 {value + 1}.0\n0 {value + 1}.0\n", done.stderr
        assert "warning" not in done.stderr


@lazy_imports
def test_a_lazy_import_that_fails_is_named(run):
    with pytest.raises(InputError, match=r"No module named 'absent'.*Install"):
        run(TINY, plugins=as_function(f"lazy import absent\nshare = lambda: absent.X{MINE}"))


UNKNOWN = {
    "helper": "def share(x: Unknown = 1) -> Unknown[int]: return VALUE",
    "attribute": "import math\ndef share() -> math.unknown: return VALUE",
    "decorated": "import numpy\n@numpy.errstate(all='ignore')\n"
    "def share() -> Unknown: return VALUE",
    "cached": "import functools\n@functools.cache\ndef share() -> Unknown: return VALUE",
    "dataclass": "import dataclasses\nLOG = (n for n in ())\n@dataclasses.dataclass\nclass S:\n"
    "  x: Unknown = VALUE\n  def get(self) -> Unknown: return self.x\nshare = S().get",
    "named tuple": "import typing\nclass S(typing.NamedTuple):\n  x: Unknown\n"
    "share = lambda: S(VALUE).x",
}
WRAPPED_METHOD = """
import abc, functools
class Counted:
    def __init__(self, function):
        self.function = function
        functools.update_wrapper(self, function)
    def __call__(self): return self.function()
class Base(abc.ABC):
    def get(self, x: int = 1): return VALUE
share = Counted(Base().get)
"""


@pytest.mark.parametrize(
    "text",
    [
        pytest.param(WRAPPED_METHOD, id="wrapped method of an abstract class"),
        *(pytest.param(text, id=kind, marks=lazy_annotations) for kind, text in UNKNOWN.items()),
    ],
)
@pytest.mark.parametrize("form", [as_function, as_file])
def test_annotations_neither_stop_a_scheme_nor_hide_an_edit(run, form, text):
    for value, solved in (("1", 2), ("1", 0), ("2", 2)):
        done = run(TINY, plugins=form(text.replace("VALUE", value) + MINE), recheck=False)
        assert (done.solved, done.summary[0]["mean_seen"]) == (solved, int(value))


ANNOTATED = """
from typing import Literal, Optional
import simrepro
@simrepro.scheme("mine")
def mine(
    problem: Problem, a: int = 1, b: Literal["x"] = "x", c: Path = "w", d: Optional[Path] = None
) -> tuple[NDArray, NDArray]:
    def seen(H: NDArray, G, W): return 5
    problem.report(seen=seen)
    return problem.theta0, problem.W0
"""


@lazy_annotations
@pytest.mark.parametrize("form", [as_function, as_file])
def test_options_keep_their_kinds_beside_names_for_the_type_checker(run, form):
    kinds = [option.kind for option in options_of(as_function(ANNOTATED), "mine").values()]
    assert kinds == ["whole", "choice", "path", "path"]
    assert run(TINY, plugins=form(ANNOTATED)).summary[0]["mean_seen"] == 5


SAMPLE = '''
"""Doc."""
from . import a as b
class C(D, k=None):
    def f(self, x=0, *, y, z=""):
        match x:
            case None | [1, *_]: return {**y, "θ": f"{x!r:>{z}}"}
        return [i async for i in ()]
'''


def test_every_python_gives_a_file_one_hash():
    assert without_comments(SAMPLE, tree_digest)[:16] == "5dbe8d60ee373542"


def test_other_code_has_another_hash():
    lines = ["0", "0.0", "False", "None", "''", "b''", "[]", "()", "[[], 1]", "[[1]]", "a", "'a'"]
    lines += ["f(a, b)", "f(a(b))", "f(a)(b)", "{**a}", "{a: a}", "a[:b]", "a[b:]", "a[::b]"]
    lines += ["if a:\n b\n c", "if a:\n b\nc", "from a import b", "from .a import b"]
    assert len({tree_digest(ast.parse(line)) for line in lines}) == len(lines)
