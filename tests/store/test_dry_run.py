"""--dry-run says what the run then does."""

import re
import shutil
from pathlib import Path

import pytest
import yaml
from helpers import ROOT, cli

from simrepro.api import dry_run

TINY = {"trials": 2, "system": {"atoms": 4}, "sweep": {"layers": [1, 2]}}
TINY |= {"schemes": ["mine", "single-w-first"]}
PLUGIN = "import simrepro\nsimrepro.scheme('mine')(lambda p: (p.theta0, p.W0 * {}))"
TRACED = [{"kind": "convergence", "at": {"layers": 1}, "schemes": ["single-w-first"]}]


def state():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


def foreseen(config, **options):
    """Return the count of jobs and the schemes that lose rows, and see that nothing is written."""
    before = state()
    last = dry_run(config, "out", **options).splitlines()[-1]
    assert state() == before
    return int(re.search(r"solve (\d+) job", last)[1]), re.findall("'(.*?)'", last)


@pytest.mark.parametrize(
    ("share", "changes", "options", "expected"),
    [
        (1, {}, {}, (0, [])),
        (1, {"trials": 1}, {}, (0, [])),
        (1, {"trials": 3}, {}, (4, [])),
        (1, {"sweep": {"layers": [2, 3]}}, {}, (4, [])),
        (1, {"figures": TRACED}, {}, (2, [])),
        (0.5, {"trials": 3}, {}, (8, ["mine"])),
        (1, {}, {"redo": ["single-w-first"]}, (4, ["single-w-first"])),
        (1, {"schemes": ["mine"], "seed": 2}, {"fresh": True}, (4, ["mine", "single-w-first"])),
    ],
)
def test_the_run_does_what_was_foreseen(run, share, changes, options, expected):
    Path("p.py").write_text(PLUGIN.format(1))
    assert foreseen(TINY, plugins="p.py") == (run(TINY, plugins="p.py").solved, [])
    Path("p.py").write_text(PLUGIN.format(share))
    assert foreseen(TINY | changes, plugins="p.py", **options) == expected
    assert run(TINY | changes, plugins="p.py", **options).solved == expected[0]
    assert Path("out/set-aside").exists() == bool(expected[1])


def test_single_rows_that_leave_or_change_their_id_are_counted(run):
    shutil.copytree(ROOT / "tests/data/format-3-rounding", "out")
    jobs, leaving = foreseen("out/users-config.yaml", plugins="out/plugin.txt")
    done = run("out/users-config.yaml", plugins="out/plugin.txt", recheck=False)
    assert leaving
    assert 0 < jobs == done.solved < len(done.trials)


def test_a_check_that_may_redo_more_is_named(run):
    Path("p.py").write_text(PLUGIN.format(1))
    run(TINY, plugins="p.py")
    assert "a few stored rows of 'mine'" in dry_run(TINY, "out", plugins="p.py")
    assert "a few stored rows" not in dry_run(TINY, "out", plugins="p.py", recheck=False)


def test_a_refusal_is_foreseen_in_comments(run, small):
    run()
    printed = cli("run", small, "--out", "out", "--dry-run", "--set", "seed=2").stdout
    assert "# The run would solve no job, and refuse" in printed
    assert "#   seed: 1 there, 2 now" in printed
    assert yaml.safe_load(printed)["seed"] == 2
    again = cli("run", small, "--out", "out", "--dry-run", "--redo", "single-w-first").stdout
    assert again.endswith("solve 4 jobs, and archive rows of 'single-w-first'.\n")
