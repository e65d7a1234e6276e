import os
import subprocess
import sys
import time
import types
from pathlib import Path

import pytest
from helpers import ROOT, WINDOWS, cli, numbers

from simrepro.kernels import cache, compiler
from simrepro.locks import locked


def test_a_cold_compile_is_announced_once_and_is_right_on_a_plain_cpu(small, run):
    """`generic` has no AVX and no fused multiply-add."""
    plain = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(Path.cwd() / "cache")}
    edits = ["max_outer=2", "max_pg_steps=3", "atoms=49", "users=6"]
    command = ["run", small, "--no-plot", "--jobs", 2, *(f"--set={edit}" for edit in edits)]
    assert cli(*command, "--out", "cold", env=plain).stderr.count("Compiling Algorithm 1") == 1
    assert "Compiling" not in cli(*command, "--out", "warm", env=plain).stderr
    assert numbers("cold") == numbers("warm")
    for name, kept in (("link.sum_rate", 0), ("passes.project", 500)):
        (path,) = Path("cache").glob(f"*/{name}")
        path.write_bytes(path.read_bytes()[:kept])
    disabled = cli(*command, "--out", "off", env=plain | {"NUMBA_DISABLE_JIT": "1"}, code=2)
    assert "NUMBA_DISABLE_JIT" in disabled.stderr
    cli(*command, "--out", "torn", env=plain)
    assert numbers("torn") == numbers("cold")
    run(overrides=edits)
    for generic, native in zip(numbers("cold"), numbers("out"), strict=True):
        assert float(generic["asr_bits"]) == pytest.approx(float(native["asr_bits"]), rel=1e-9)
    maths = [str(ROOT / f"tests/kernels/test_{name}.py") for name in ("gradient", "precoder")]
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", *maths], env=plain, capture_output=True
    )
    assert done.returncode == 0, done.stdout.decode()


def test_an_unusable_cache_folder_gives_way_to_a_private_one(monkeypatch, tmp_path):
    Path("a file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "a file"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    folder = cache.folder.__wrapped__()
    assert folder.is_relative_to(tmp_path)
    if not WINDOWS:  # which has no such modes, and a temporary folder for each user
        assert folder.parent.stat().st_mode & 0o777 == 0o700


@pytest.fixture
def folder(monkeypatch, tmp_path):
    path = tmp_path / f"kernels-{'0' * 16}"
    path.mkdir()
    monkeypatch.setattr(cache, "folder", lambda: path)
    return path


def test_only_folders_that_nobody_has_used_for_long_are_pruned(folder):
    long_ago = time.time() - 86_400 * (cache.UNUSED_DAYS + 1)
    unused = Path(f"kernels-{'a' * 16}")
    used = Path(f"kernels-{'b' * 16}")
    foreign = Path("kernels-of-mine")
    for old in (unused, used, foreign):
        old.mkdir()
        (old / "used").touch()
        os.utime(old / "used", (long_ago, long_ago))
        os.utime(old, (long_ago, long_ago))
    (used / "used").touch()
    cache.prune()
    assert {path.name for path in Path().iterdir()} == {folder.name, used.name, foreign.name}


def test_a_held_lock_is_named_and_not_waited_for_for_ever(folder, monkeypatch, capsys):
    def double(x: float) -> float:
        return 2 * x

    monkeypatch.setattr(compiler, "QUIET_SECONDS", 0)
    monkeypatch.setattr(compiler, "PATIENCE_SECONDS", 0.2)
    first, second = compiler.Kernel(double), compiler.Kernel(double)
    with locked(folder / f"{first.name}.lock"):
        assert first(2.0) == 4
        assert f"double.lock is held by process {os.getpid()}" in capsys.readouterr().err
        assert second(3.0) == 6  # loading takes no lock
        assert not capsys.readouterr().err


def test_a_kernel_can_call_another_through_its_module(folder):
    module = types.ModuleType("module")

    def triple(x: float) -> float:
        return 3 * x

    def dotted(x: float) -> float:
        return module.triple(x) + 1

    def aliased(x: float) -> float:
        other = module
        size = abs(x)
        return other.hidden(size)

    def hidden(x: float) -> float:
        return x

    module.triple, module.hidden = compiler.Kernel(triple), compiler.Kernel(hidden)
    assert compiler.Kernel(dotted)(2.0) == 7
    with pytest.raises(ArithmeticError, match="by an alias"):
        compiler.Kernel(aliased)(2.0)


def test_checked_code_has_a_cache_folder_of_its_own(monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    plain = cache.folder.__wrapped__()
    monkeypatch.setattr("numba.config.BOUNDSCHECK", 1)
    assert cache.folder.__wrapped__() != plain
