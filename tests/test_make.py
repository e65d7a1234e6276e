"""make.py's care of .venv, in a folder whose project cannot be installed."""

import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest
from helpers import ROOT

needs_venv = pytest.mark.skipif(not find_spec("ensurepip"), reason="needs venv and ensurepip")


def make(*tasks):
    shutil.copy(ROOT / "make.py", ".")
    Path("pyproject.toml").write_text("no TOML", encoding="utf-8")
    offline = os.environ | {"PIP_NO_INDEX": "1"}
    command = [sys.executable, "make.py", *tasks]
    return subprocess.run(command, capture_output=True, text=True, env=offline, timeout=300)


@pytest.mark.parametrize("flag", ["help", "--help", "-h"])
def test_help(flag):
    done = make(flag)
    assert (done.returncode, done.stderr) == (0, "")
    assert "preview" in done.stdout


def test_a_venv_whose_python_is_gone_is_named_and_kept():
    Path(".venv").mkdir()
    Path(".venv/.ready").touch()
    done = make("preview")
    assert done.returncode == 1
    assert done.stderr.startswith("error: .venv's Python does not start")
    assert Path(".venv/.ready").exists()


@needs_venv
def test_after_a_failed_install_the_next_try_starts_anew():
    assert make("setup").returncode
    Path(".venv/of-the-first-try").touch()
    assert "-m venv" in make("setup").stdout
    assert not Path(".venv/of-the-first-try").exists()


@needs_venv
def test_a_failed_install_leaves_the_users_own_venv():
    subprocess.check_call([sys.executable, "-m", "venv", "--without-pip", ".venv"])
    Path(".venv/theirs").touch()
    for _ in range(2):
        assert "pip install" in make("setup").stdout
    assert Path(".venv/theirs").exists()
