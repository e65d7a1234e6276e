"""Plugins with machine code: numba's cache, and compiled modules."""

import py_compile
import shutil
import sys
from importlib import import_module
from pathlib import Path

import pytest
from helpers import TINY

import simrepro
from simrepro.api.planning import declared_schemes

CACHED = "import numba\n@numba.njit(cache=True)\ndef share(): return {}\n"
MINE = """
import simrepro
@simrepro.scheme("mine")
def mine(problem):
    problem.report(seen=share(), hits=sum(share.stats.cache_hits.values()))
    return problem.theta0, problem.W0
"""
LAYOUTS = {  # the plugin, and its helper
    "in the plugin": (CACHED.format("VALUE"), ""),
    "in a helper": ("from helper import share", CACHED.format("VALUE")),
    "with a helper's constant": ("import helper\n" + CACHED.format("helper.X"), "X = VALUE"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_an_edit_during_a_run_leaves_no_old_code_in_numbas_cache(run, layout):
    def write(value):
        plugin, helper = (text.replace("VALUE", value) for text in LAYOUTS[layout])
        Path("own.py").write_text(plugin + MINE, encoding="utf-8")
        Path("helper.py").write_text(helper, encoding="utf-8")

    def result(out):
        (row,) = run(TINY, out, plugins="own.py", recheck=False).summary
        return row["mean_seen"], row["mean_hits"]

    write("0.25")
    as_it_was_read = declared_schemes("own.py")["mine"].solve
    write("0.75")
    problem = simrepro.draw_problem(layers=1, atoms=4)
    as_it_was_read(problem)
    assert problem.recorder.reported["seen"] == 0.25
    assert result("first") == (0.75, 0)
    assert result("second") == (0.75, 1)


TWO = """
import kit.slow, kit.{0}
import simrepro
def design(problem):
    problem.report(seen=len(kit.{0}.__name__))
    return problem.theta0, problem.W0
simrepro.scheme("one")(design)
simrepro.scheme("two")(design)
"""


@pytest.mark.parametrize("has_init", [True, False])
@pytest.mark.parametrize("name", ["_bisect", "bytecode"])
def test_each_scheme_finds_a_compiled_submodule(run, request, name, has_init):
    Path("kit").mkdir()
    Path("kit/slow.py").touch()
    if has_init:
        Path("kit/__init__.py").touch()
    if name == "bytecode":
        py_compile.compile("kit/slow.py", "kit/bytecode.pyc")
    elif extension := getattr(import_module(name), "__file__", None):
        shutil.copy(extension, "kit")
    else:
        pytest.skip("this Python has it built in")
    request.addfinalizer(lambda: sys.modules.pop(f"kit.{name}", None))
    Path("two.py").write_text(TWO.format(name), encoding="utf-8")
    done = run(TINY | {"schemes": ["one", "two"]}, plugins="two.py")
    assert [row["mean_seen"] for row in done.summary] == [len(f"kit.{name}")] * 2
