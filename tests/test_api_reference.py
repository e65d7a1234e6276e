"""The docstrings of the public names are complete, and their examples run."""

import doctest
import inspect
import pydoc
import re

import numpy as np
import pytest

import simrepro
from docs import api
from simrepro.plugins.fingerprint import fingerprint

PUBLIC = dict(api.public())


def run_example(name, names):
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, names, name, None, 0)
    report = []
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert not runner.run(example, out=report.append, clear_globs=False).failed, "".join(report)
    return example.globs


def test_the_reference_has_every_public_name():
    assert {*api.NAMES, "__version__"} == set(simrepro.__all__)


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs(name):
    names = {"simrepro": simrepro, "np": np}
    if name.startswith("problem."):  # a method's example goes on from that of the class
        names = run_example("Problem", names)
    run_example(name, names)


@pytest.mark.parametrize("name", [name for name in PUBLIC if inspect.isfunction(PUBLIC[name])])
def test_a_function_has_an_example_and_describes_each_argument(name):
    sections = api.sections(PUBLIC[name])
    described = [argument.lstrip("*") for argument in api.entries(sections["Args"])]
    arguments = inspect.signature(PUBLIC[name]).parameters.keys() - {"self"}
    assert set(described) == arguments
    assert "Example" in sections


def test_each_attribute_of_a_run_is_described(run):
    attributes = {name for name in dir(run()) if not name.startswith("_")}
    assert set(api.entries(api.sections(simrepro.Run)["Attributes"])) == attributes


def test_each_attribute_of_a_problem_exists():
    problem = simrepro.draw_problem(layers=2, atoms=16)
    attributes = api.entries(api.sections(simrepro.Problem)["Attributes"])
    sizes = {"K": 4, "Nt": 4, "L": 2, "N": 16, "2": 2}
    for name, text in attributes.items():
        value = getattr(problem, name)
        if shape := re.match(r"\((.*?)\)", text):
            assert value.shape == tuple(sizes[size] for size in re.findall(r"\w+", shape[1])), name


def test_help_on_a_problem_shows_no_internals():
    text = pydoc.plain(pydoc.render_doc(simrepro.Problem))
    shown = re.findall(r"^ \|  (\w+)(?:\(self| =|$)", text, re.M)
    assert sorted(f"problem.{name}" for name in shown) == [name for name in PUBLIC if "." in name]
    assert "__" not in text
    assert "check_shapes" not in text
    assert max(map(len, text.splitlines())) < 120


def test_a_scheme_that_uses_the_class_problem_keeps_its_fingerprint():
    assert fingerprint(simrepro.Problem).digest.startswith("e64e2e7645f99e07")
