"""The project's tasks, for any shell: python make.py TASK...

Each sets up .venv first. This file itself needs nothing but Python.
"""

from __future__ import annotations

import csv
import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Callable
from functools import lru_cache, partial
from pathlib import Path

OLDEST_PYTHON = (3, 11)
WINDOWS = sys.platform == "win32"
VENV = Path(".venv")
UNFINISHED = VENV / ".unfinished"  # marks one that we made, until an install into it succeeds
PAPER = ["fig1", "fig2", "fig3"]
STUDIES = [
    "starvation",
    "pg_steps",
    "sensitivity",
    "beyond",
    "phase_bits",
    "joint",
    "layers",
    "hardware",
    "imperfections",
    "fairness",
    "an2023",
]
TASKS: dict[str, Callable[[], None]] = {}


def task(function: Callable[[], None]) -> Callable[[], None]:
    TASKS[function.__name__] = function
    return function


def call(*command: str | Path, environment: dict[str, str] | None = None) -> None:
    print(*command, flush=True)
    if code := subprocess.call(command, env=environment):
        sys.exit(code)


def tool(name: str) -> Path:
    return VENV / (f"Scripts/{name}.exe" if WINDOWS else f"bin/{name}")


def python(*arguments: str | Path, environment: dict[str, str] | None = None) -> None:
    call(tool("python"), *arguments, environment=environment)


def simrepro(*arguments: str | Path) -> None:
    install()
    python("-m", "simrepro", *arguments)


def version_in_venv() -> str:
    """Return the version of .venv's Python, as in "3.11", or "" if it does not start."""
    ask = [tool("python"), "-c", "import sys; print(*sys.version_info[:2], sep='.')"]
    try:
        return subprocess.check_output(ask, stderr=subprocess.DEVNULL, text=True).strip()
    except (OSError, subprocess.CalledProcessError):
        return ""


@lru_cache(maxsize=1)  # `cache` would end an old Python before it is told that it is too old
def provide_venv() -> None:
    """Make .venv, or check the one that is there. It is kept, since it may hold other packages."""
    if UNFINISHED.exists() and Path(sys.prefix).resolve() != VENV.resolve():
        shutil.rmtree(VENV)
    if not VENV.exists():
        VENV.mkdir()
        UNFINISHED.touch()
        call(sys.executable, "-m", "venv", VENV)
    theirs = version_in_venv()
    ours = "{}.{}".format(*sys.version_info)
    start_anew = f"Delete the folder {VENV.absolute()}, and run this again"
    if not theirs:
        sys.exit(f"error: .venv's Python does not start, and may have been removed. {start_anew}.")
    if theirs != ours:
        print(f"note: the tasks use Python {theirs}, from .venv. {start_anew}, to use {ours}.")


def pip_install(requirement: str) -> None:
    if not tool("pip").exists():  # uv leaves it out
        python("-m", "ensurepip", "--default-pip")
    python("-m", "pip", "install", "--quiet", "--editable", requirement)
    # On Windows, Python 3.11 misreads an accent in this file's path, so the path is made relative.
    for link in VENV.glob("Lib/site-packages/*simrepro.pth"):
        link.write_text("../../..\n")


def install(requirement: str = ".", marker: str = ".ready") -> None:
    """Install into .venv, unless that was done since pyproject.toml last changed."""
    provide_venv()
    done = VENV / marker
    if not done.exists() or done.stat().st_mtime < Path("pyproject.toml").stat().st_mtime:
        pip_install(requirement)
        (VENV / ".ready").touch()
        done.touch()
        UNFINISHED.unlink(missing_ok=True)


@task
def setup() -> None:
    """Create .venv with simrepro and the development tools"""
    install(".[dev,cluster,rf]", ".tools")


@task
def preview() -> None:
    """Draw the paper's three figures from a few trials, under results/"""
    simrepro("run", "configs/fig1.yaml")
    simrepro("run", "configs/fig2.yaml", "--trials", "5")
    simrepro("run", "configs/fig3.yaml", "--trials", "5")


def publish(name: str) -> None:
    """Run a config in full, and copy its figures and tables into figures/."""
    out = "figures" if name in PAPER else "figures/studies"
    simrepro("run", f"configs/{name}.yaml", "--no-plot")
    simrepro("plot", f"results/{name}", "--out", out)
    for table in ("summary.csv", "claims.csv"):
        if Path("results", name, table).exists():
            shutil.copyfile(f"results/{name}/{table}", f"{out}/{name}-{table}")


def joint_on(name: str) -> None:
    """Add `joint` to a copy of the paper's run, so that only its jobs are left to solve."""
    publish(name)
    out = Path(f"results/{name}-joint")
    if not out.exists():
        shutil.copytree(f"results/{name}", out)
    edits = ["--set", "schemes=[iterative-theta-first, joint]", "--set", "claims=[]"]
    simrepro("run", f"configs/{name}.yaml", "--no-plot", "--out", out, *edits)
    shutil.copyfile(out / "summary.csv", f"figures/studies/{name}-joint-summary.csv")


@task
def figures() -> None:
    """Run the paper's three figures in full, into figures/"""
    for name in PAPER:
        publish(name)


@task
def studies() -> None:
    """Run the other experiments in full, into figures/studies/"""
    for name in STUDIES:
        publish(name)
    joint_on("fig2")
    joint_on("fig3")
    pictures()


def first_job(run_dir: str, columns: dict[str, str]) -> str:
    """Return the id of the job of trial 0 whose row has these values."""
    wanted = columns | {"trial": "0"}
    with open(f"{run_dir}/trials.csv", encoding="utf-8", newline="") as file:
        return next(row["job"] for row in csv.DictReader(file) if wanted.items() <= row.items())


@task
def pictures() -> None:
    """Draw the first trial at the paper's point, under its two iterative schemes"""
    simrepro("run", "configs/fig1.yaml", "--no-plot")
    for scheme in ("iterative-theta-first", "iterative-w-first"):
        job = first_job("results/fig1", {"scheme": scheme})
        simrepro("replay", "results/fig1", job, "--out", f"figures/studies/{scheme}.png")


@task
def gallery() -> None:
    """Draw the figures of docs/gallery.md again"""
    install()
    python("examples/gallery/learned.py", "examples/gallery/learned.npy")
    for config in sorted(Path("examples/gallery").glob("*.yaml")):
        plugin = config.with_suffix(".py")
        plugins = ["--plugin", plugin] if plugin.exists() else []
        out = f"results/gallery/{config.stem}"
        simrepro("run", config, *plugins, "--no-plot", "--out", out)
        simrepro("plot", out, "--format", "png", "--out", "figures/gallery")
    sensing = "results/gallery/sensing"
    job = first_job(sensing, {"sensing.target_w": "8.0", "architecture": "with_db"})
    plugin_file = "examples/gallery/sensing.py"
    simrepro("replay", sensing, job, "--plugin", plugin_file, "--out", "figures/gallery/beams.png")


@task
def tutorial() -> None:
    """Follow docs/tutorial.md, and rewrite its output and pictures (needs LaTeX)"""
    install()
    python("-m", "docs.tutorial")


@task
def test() -> None:
    """Run the tests"""
    setup()
    side_by_side = ["-n", "auto", "--maxprocesses", "4", "--dist", "worksteal"]
    one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    python("-m", "pytest", "-q", *side_by_side, environment=one_thread)


@task
def lint() -> None:
    """Check style, types and the order of imports"""
    setup()
    call(tool("ruff"), "check", ".")
    call(tool("ruff"), "format", "--check", ".")
    call(tool("mypy"))
    call(tool("lint-imports"), "--no-cache")


@task
def regression() -> None:
    """Solve the headline points, and compare them with the committed baseline"""
    setup()
    python("-m", "tests.regression.check")


@task
def baseline() -> None:
    """Measure tests/regression/baseline.json again"""
    setup()
    python("-m", "tests.regression.baseline")


@task
def wheel() -> None:
    """Build the wheel, and run it outside the checkout (not on Windows)"""
    setup()
    call("bash", ".ci/check-wheel")


@task
def lowest() -> None:
    """Run a small experiment on the lowest declared versions (not on Windows)"""
    setup()
    call("bash", ".ci/check-lowest")


@task
def bench() -> None:
    """Measure speed, also beside the last release; keep the machine idle meanwhile"""
    setup()
    install(".[bench]", ".bench")
    held_back = ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE")  # a BLAS for an older CPU flatters us
    environment = {name: value for name, value in os.environ.items() if name not in held_back}
    for module in ("step", "maximize", "constraints", "released", "joint", "rivals", "echoes"):
        python("-m", f"benchmarks.{module}", environment=environment)


@task
def docs() -> None:
    """Rewrite the schema, the API reference and the generated tables in the docs"""
    setup()
    python("-m", "docs.generate")


@task
def help() -> None:
    """List the tasks"""
    print(__doc__)
    for name, function in TASKS.items():
        print(f"  {name:<13} {function.__doc__}")
    print("  publish-NAME  Run one config of `figures` or `studies`")
    print("  joint-on-NAME Run `joint` on the points of fig2 or fig3")


def main(names: list[str]) -> None:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"simrepro needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    known = TASKS | {f"publish-{name}": partial(publish, name) for name in PAPER + STUDIES}
    known |= {f"joint-on-{name}": partial(joint_on, name) for name in ("fig2", "fig3")}
    known |= {"-h": help, "--help": help}
    for name in names:
        if name not in known:
            help()
            sys.exit(f"error: there is no task '{name}'.")
    os.chdir(Path(__file__).resolve().parent)
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C reaches the command, which ends itself
    for name in names or ["help"]:
        known[name]()


if __name__ == "__main__":
    main(sys.argv[1:])
