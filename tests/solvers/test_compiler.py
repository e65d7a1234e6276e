import os
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT, cli, numbers

from simrepro.solvers.kernels import compiler


def test_a_cold_compile_is_announced_once_and_is_right_on_a_plain_cpu(small, run):
    """`generic` has no AVX and no fused multiply-add."""
    plain = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(Path.cwd() / "cache")}
    edits = ["max_outer=2", "max_pg_steps=3", "atoms=49", "users=6"]
    command = ["run", small, "--no-plot", "--jobs", 2, *(f"--set={edit}" for edit in edits)]
    assert cli(*command, "--out", "cold", env=plain).stderr.count("Compiling") == 1
    assert "Compiling" not in cli(*command, "--out", "warm", env=plain).stderr
    assert numbers("cold") == numbers("warm")
    run(overrides=edits)
    for generic, native in zip(numbers("cold"), numbers("out"), strict=True):
        assert float(generic["asr_bits"]) == pytest.approx(float(native["asr_bits"]), rel=1e-9)
    maths = [str(ROOT / f"tests/solvers/test_{name}.py") for name in ("gradient", "precoder")]
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", *maths], env=plain, capture_output=True
    )
    assert done.returncode == 0, done.stdout.decode()


def test_an_unusable_cache_folder_gives_way_to_a_private_one(monkeypatch, tmp_path):
    Path("a file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "a file"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    folder = compiler.cache_folder.__wrapped__()
    assert folder.is_relative_to(tmp_path)
    assert folder.parent.stat().st_mode & 0o777 == 0o700
