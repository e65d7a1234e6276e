"""What several test files need."""

import csv
import ctypes
import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

from simrepro.config import overrides
from simrepro.config.load import load
from simrepro.config.points import expand
from simrepro.errors import Failure
from simrepro.jobs.identity import Digests, all_series
from simrepro.jobs.job import Job, solve_and_score

ROOT = Path(__file__).parents[1]
COMMAND = [sys.executable, "-m", "simrepro"]
WINDOWS = sys.platform == "win32"
WINE = WINDOWS and hasattr(ctypes.windll.ntdll, "wine_get_version")

# Eight jobs of a few milliseconds each.
SMALL = """\
name: small
trials: 2
system: {atoms: 9, thickness_wavelengths: 3, power_dbm: 40}
sweep: {layers: [1, 2]}
schemes: [iterative-theta-first, single-w-first]
"""

# Two jobs of a user's scheme, and such a scheme. It reports what the test's `share` returns.
TINY = {"trials": 2, "system": {"layers": 1, "atoms": 4}, "schemes": ["mine"]}
MINE = """
import simrepro
@simrepro.scheme("mine")
def mine(problem):
    problem.report(seen=share())
    return problem.theta0, problem.W0
"""

# Odd, even and rectangular grids; K below, at and above one vector; Nt ≠ K; one layer; one atom.
SHAPES = [
    {"atoms": 49, "layers": 10},
    {"atoms": 36, "layers": 3, "users": 3, "antennas": 3},
    {"atoms": "5x4", "layers": 4, "users": 6, "antennas": 6},
    {"atoms": "3x7", "layers": 2, "users": 2, "antennas": 5},
    {"atoms": 16, "layers": 3, "users": 6, "antennas": 3},
    {"atoms": 25, "layers": 1},
    {"atoms": 9, "layers": 2, "users": 1, "antennas": 1},
    {"atoms": "1x6", "layers": 2, "users": 1, "antennas": 4},
    {"atoms": 100, "layers": 2, "users": 9, "antennas": 14},
    {"atoms": 25, "layers": 3, "architecture": "without_db"},
    {"atoms": "6x4", "layers": 2, "users": 6, "antennas": 6, "architecture": "without_db"},
]


def not_on_windows(reason):
    return pytest.mark.skipif(WINDOWS, reason=reason)


def not_under_wine(reason):
    """Skip a test of what Windows has, but Wine cannot show."""
    return pytest.mark.skipif(WINE, reason=reason)


def shape_id(shape):
    return "-".join(map(str, shape.values()))


def solve(scheme="iterative-theta-first", trial=0, **settings):
    """Return the problem, solution and scored result of one job, solved in this process."""
    config = load({"schemes": [scheme]}, overrides.from_mapping(settings))
    assert len(list(expand(config))) == 1
    outcome = solve_and_score(Job(next(all_series(config, Digests({}, {}))), config.seed, trial))
    assert not isinstance(outcome, Failure), outcome
    return outcome.trial.true, outcome.solution, outcome.result


def asr(scheme, trial=0, **settings):
    return solve(scheme, trial, **settings)[2].asr_bits


def cli(*arguments, code=0, **options):
    """Run the command as a user would, and check its exit code and that it shows no traceback."""
    command = [*COMMAND, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=300, **options)
    assert done.returncode == code, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done


def importing_first(folder):
    """Return the environment for a Python that looks for modules in `folder` first."""
    folders = [str(Path(folder).resolve()), *filter(None, [os.environ.get("PYTHONPATH")])]
    return os.environ | {"PYTHONPATH": os.pathsep.join(folders)}


def read_csv(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def numbers(folder):
    """Return a run's rows in a fixed order, without the one column that differs between runs."""
    rows = sorted(read_csv(Path(folder, "trials.csv")), key=lambda row: row["job"])
    return [{key: value for key, value in row.items() if key != "seconds"} for row in rows]


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


def count_rows(folder):
    path = Path(folder, "trials.csv")
    return path.read_bytes().count(b"\n") - 1 if path.exists() else 0


def _has_latex():
    if not (shutil.which("pdflatex") and shutil.which("kpsewhich")):
        return False
    found = subprocess.run(["kpsewhich", "pgfplots.sty", "standalone.cls"], capture_output=True)
    return found.returncode == 0


needs_latex = pytest.mark.skipif(not _has_latex(), reason="needs pgfplots")


def compile_tex(path):
    """Compile a file, check that all its fonts are scalable, and return the PDF's path."""
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", path.name]
    done = subprocess.run(
        command, cwd=path.parent, capture_output=True, text=True, errors="replace"
    )
    assert done.returncode == 0, done.stdout[-1500:]
    assert not re.search(r"\.\d+pk>", done.stdout.replace("\n", "")), "a bitmap font"
    return path.with_suffix(".pdf")


# Systems without discrete states, for the tests of `maximize`.
CONTINUOUS_SYSTEMS = [
    {"layers": 1},
    {"architecture": "without_db"},
    {"atoms": "3x7", "users": 2, "antennas": 5},
    {"users": 5, "antennas": 3},
    {"atom_min_amplitude": 0.3},
]
