"""`simrepro init NAME --scheme` writes Algorithm 1 as a plugin."""

import ast
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest
from helpers import ROOT, cli

import simrepro
from simrepro.api import dry_run
from simrepro.api.starter import write_scheme

SYSTEM = {"layers": 2, "atoms": 9, "layer_gap_wavelengths": 1, "power_dbm": 45}


def both(run, mine="mine", solver=None, **system):
    """Return the rows of the built-in scheme, and those of the plugin."""
    plugin, _ = write_scheme("mine")
    config = {
        "trials": 3,
        "system": SYSTEM | system,
        "schemes": [{"name": "iterative-theta-first", **(solver or {})}, mine],
    }
    rows = sorted(run(config, plugins=plugin).trials, key=lambda row: (row["scheme"], row["trial"]))
    assert len(rows) == 6
    return rows[:3], rows[3:]


def column(rows, name="asr_bits"):
    return [row[name] for row in rows]


@pytest.mark.parametrize(
    "system", [{}, {"architecture": "without_db"}, {"layers": 1, "users": 2, "antennas": 3}]
)
def test_it_gives_the_rates_of_the_built_in_scheme(run, system):
    built_in, mine = both(run, **system)
    assert column(mine) == pytest.approx(column(built_in), rel=1e-3)


def test_its_constants_are_those_of_the_built_in_scheme(run):
    """Short steps are not chaotic, so the two take the very same ones."""
    options = {"alpha0": 0.5, "beta": 0.3, "eta": 3, "epsilon_theta": 1e-2, "epsilon": 0.05}
    keys = ("step_size", "step_shrink", "sufficient_increase", "pg_tolerance", "tolerance")
    solver = dict(zip(keys, options.values(), strict=True)) | {"precoder_tolerance": 1e-9}
    built_in, mine = both(run, {"name": "mine", **options}, solver)
    assert column(mine) == pytest.approx(column(built_in), rel=1e-5)
    assert column(mine, "gradients") == column(built_in, "gradients")
    assert column(mine, "outer_iterations") == column(built_in, "outer_iterations")


def test_a_new_option_takes_one_line(run):
    plugin, _ = write_scheme("mine")
    text = plugin.read_text(encoding="utf-8")
    text = text.replace("    *,\n", "    *,\n    iterations: int = 1,\n")
    text = text.replace("range(MAX_ITERATIONS)", "range(c.iterations)")
    plugin.write_text(text, encoding="utf-8")
    config = {"trials": 1, "system": SYSTEM, "schemes": [{"name": "mine", "iterations": 2}]}
    assert column(run(config, plugins=plugin).trials, "outer_iterations") == [2]


def test_without_the_plugin_the_error_starts_with_that_cause():
    _, config = write_scheme("mine")
    with pytest.raises(simrepro.InputError, match=r"^\S+ the plugin with the scheme 'mine'"):
        dry_run(config)


def test_it_needs_only_numpy_and_passes_the_lint():
    plugin, _ = write_scheme("mine")
    nodes = list(ast.walk(ast.parse(plugin.read_text(encoding="utf-8"))))
    imported = {node.names[0].name for node in nodes if isinstance(node, ast.Import)}
    imported |= {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    assert imported - sys.stdlib_module_names == {"numpy", "simrepro"}
    if find_spec("ruff"):
        ruff = [sys.executable, "-m", "ruff", "format", "--config", ROOT / "pyproject.toml"]
        subprocess.run([*ruff, "--check", plugin], check=True)


@pytest.mark.parametrize("name", ["my idea", "no", "007", "it's #1, $x", "Größe", "v1.5.py"])
def test_any_name_stays_text(name, capsys):
    plugin, config = write_scheme(name)
    assert plugin.name == f"{name.removesuffix('.py')}.py"
    uncommented = config.read_text(encoding="utf-8").replace("30]   # ", "30]\n  ")
    assert "30 jobs" in dry_run(config, plugins=plugin)
    config.write_text(uncommented, encoding="utf-8")
    assert "60 jobs" in dry_run(config, plugins=plugin)
    assert "warning" not in capsys.readouterr().err


@pytest.mark.parametrize("existing", ["mine.py", "mine.yaml"])
def test_it_overwrites_neither_file(existing):
    Path(existing).write_text("mine")
    assert "exists already" in cli("init", "mine", "--scheme", code=2).stderr
    assert [path.name for path in Path().iterdir()] == [existing]
    assert Path(existing).read_text() == "mine"


@pytest.mark.parametrize("name", ["Joint", "random", "numpy"])
def test_a_name_that_is_taken_is_refused(name):
    with pytest.raises(simrepro.InputError, match="Choose another name"):
        write_scheme(name)
