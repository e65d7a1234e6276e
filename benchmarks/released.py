"""Waiting times, compared with the last release. That commit must be in this clone's history."""

import csv
import io
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Iterator
from itertools import count
from pathlib import Path
from statistics import geometric_mean, mean

from benchmarks.maximize import DESIGNS
from benchmarks.processes import Usage, measure, write_config
from benchmarks.report import table

RELEASE = "9ea6967"
ROOT = Path(__file__).parents[1]
HEADER = ["", RELEASE, "now", "ratio"]

STARTER = (ROOT / "configs/starter.yaml").read_text().replace("trials: 10", "trials: 1")
EVERY_SCHEME = """\
trials: 1
system: {architecture: without_db, layers: 2, atoms: 9}
sweep: {phase_bits: [2, continuous]}
schemes: [single-w-first, joint, waterfilling-gradient, random-phases, digital, upper-bound,
          momentum]
"""  # the fair objectives and WMMSE are in these schemes' kernels
ONE_STEP = "trials: 1\nsolver: {max_outer: 1}\nschemes: single-w-first\n"
ONE_APART = "layer_gap_wavelengths: 1"
JOINT = [  # the system, the objective and the trials
    ("K: 4", "sum_rate", 100),
    ("N: 100", "sum_rate", 40),
    ("N: 400", "sum_rate", 6),
    ("N: 400, K: 16, Nt: 16", "sum_rate", 4),
    ("N: 400, K: 40, Nt: 40", "sum_rate", 2),
    ("power_dbm: 10", "sum_rate", 40),
    ("power_dbm: 50", "sum_rate", 40),
    ("power_dbm: 120, L: 4", "sum_rate", 20),
    ("K: 12", "sum_rate", 40),
    ("K: 40", "sum_rate", 20),
    (f"L: 100, {ONE_APART}", "sum_rate", 10),
    (f"N: 25, L: 2, {ONE_APART}, power_dbm: 35", "sum_rate", 100),
    (f"N: 100, L: 5, {ONE_APART}, K: 8, Nt: 8, power_dbm: 36", "sum_rate", 20),
    ("K: 4", "max_min", 40),
    ("power_dbm: 50", "max_min", 20),
    ("K: 6", "max_min", 40),
    ("power_dbm: 50", "proportional_fair", 20),
    ("architecture: without_db", "sum_rate", 40),
]
VALUE_OF = {"sum_rate": sum, "max_min": min, "proportional_fair": geometric_mean}
MAXIMIZE_TRIALS = 30
CALL = """\
import simrepro, timeit
p = simrepro.draw_problem()
print(min(timeit.repeat(lambda: p.rate_and_gradient(p.theta0, p.W0), number=1000, repeat=30)) * 1e3)
"""
EMPTY_PLUGIN = """\
import simrepro
@simrepro.scheme("idle")
def idle(problem):
    return problem.theta0, problem.W0
"""


class Version:
    """A source tree, with a folder and a kernel cache of its own."""

    def __init__(self, source: Path, scratch: Path) -> None:
        self.source = source
        self.scratch = scratch
        self.caches = count()
        scratch.mkdir()
        self.empty_the_cache()

    def empty_the_cache(self) -> None:
        cache = self.scratch / f"cache-{next(self.caches)}"
        self.env = os.environ | {"PYTHONPATH": str(self.source), "NUMBA_CACHE_DIR": str(cache)}
        self.env.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode

    def command(self, *arguments: object, code: int = 0) -> Usage:
        return measure(*arguments, code=code, env=self.env, cwd=self.scratch)

    def run(self, config: str, *arguments: object) -> Usage:
        return self.command(*write_config(self.scratch, "run", config), *arguments)

    def compiling(self, config: str) -> float:
        self.empty_the_cache()
        plugin = ("--plugin", self.source / "examples/my_scheme.py")
        return self.run(config, *plugin).seconds - self.run(config, *plugin).seconds

    def solving(self, atoms: int, trials: int) -> float:
        """Return the seconds of the paper's schemes, which take the same steps in both versions."""
        self.run(
            f"trials: {trials}\nsystem: {{atoms: {atoms}}}\nsolver: {{max_outer: 300}}", "--jobs", 1
        )
        with (self.scratch / "run/trials.csv").open() as file:
            return sum(float(row["seconds"]) for row in csv.DictReader(file))

    def joint(self, system: str, objective: str, trials: int) -> tuple[float, float, float]:
        """Return its mean seconds, its mean value, and the megabytes of the largest process."""
        scheme = f"{{name: joint, objective: {objective}}}"
        usage = self.run(f"trials: {trials}\nsystem: {{{system}}}\nschemes: {scheme}", "--jobs", 1)
        with (self.scratch / "run/trials.csv").open() as file:
            rows = list(csv.DictReader(file))
        users = [column for column in rows[0] if column.startswith("rate_bits_")]
        values = [VALUE_OF[objective]([float(row[user]) for user in users]) for row in rows]
        return mean(float(row["seconds"]) for row in rows), mean(values), usage.largest_mb

    def maximize(self, design: int) -> list[float]:
        """Return its mean seconds and its mean value. This tree's benchmark calls the version."""
        program = (
            "import sys, simrepro\n"
            f"sys.path.insert(0, {str(ROOT)!r})\n"
            "from benchmarks.maximize import DESIGNS, STACKS, measure\n"
            f"print(*measure(*DESIGNS[{design}][1:], STACKS['L = 10'], {MAXIMIZE_TRIALS}))"
        )
        return self.python(program)

    def python(self, program: str) -> list[float]:
        printed = subprocess.check_output(
            [sys.executable, "-c", program], env=self.env, cwd=self.scratch
        )
        return [float(number) for number in printed.split()]

    def plugin_jobs(self) -> float:
        """Return the seconds of a run whose time goes to calling a plugin that does nothing."""
        (self.scratch / "idle.py").write_text(EMPTY_PLUGIN)
        config = "trials: 2000\nsystem: {layers: 1, atoms: 4}\nschemes: idle"
        return self.run(config, "--plugin", "idle.py", "--jobs", 1).seconds

    def call(self) -> float:
        return self.python(CALL)[0]


def three_digits(number: float) -> str:
    return f"{number:.3g}" if number < 100 else f"{number:.0f}"


def row(name: str, before: float, now: float) -> list[str]:
    return [name, three_digits(before), three_digits(now), f"{now / before:.2f}"]


def rows(versions: list[Version]) -> Iterator[list[str]]:
    def best(name: str, rounds: int, of: Callable[[Version], float]) -> list[str]:
        in_turns = [[of(version) for version in versions] for _ in range(rounds)]
        return row(name, *map(min, zip(*in_turns, strict=True)))

    for version in versions:
        version.run(ONE_STEP, "--dry-run")  # Python's own bytecode
    yield best("compiling for the starter config, s", 1, lambda v: v.compiling(STARTER))
    yield best("compiling for every scheme, s", 1, lambda v: v.compiling(EVERY_SCHEME))
    yield best("`--help`, s", 7, lambda v: v.command("--help").seconds)
    yield best(
        "a config error, s", 7, lambda v: v.command("run", "fig2", "--set", "N=50", code=2).seconds
    )
    yield best("a warm run of one job, s", 5, lambda v: v.run(ONE_STEP).seconds)
    yield best("the paper's schemes at N = 49, s", 3, lambda v: v.solving(49, 3))
    yield best("the paper's schemes at N = 100, s", 3, lambda v: v.solving(100, 1))
    yield best("a call of `rate_and_gradient`, µs", 2, Version.call)
    yield best("2,000 jobs of an idle plugin, s", 3, Version.plugin_jobs)
    for atoms in (1024, 4096):
        config = f"{ONE_STEP}system: {{atoms: {atoms}}}"
        usages = [version.run(config) for version in versions]
        yield row(f"the first solve at N = {atoms}, s", *(usage.seconds for usage in usages))
        yield row("its largest process, MB", *(usage.largest_mb for usage in usages))


def joint_rows(versions: list[Version]) -> Iterator[list[str]]:
    for system, objective, trials in JOINT:
        measured = (version.joint(system, objective, trials) for version in versions)
        (before, old_value, old_mb), (now, value, mb) = measured
        times = (f"{before:.3g}", f"{now:.3g}", f"{before / now:.1f}×")
        change = f"{100 * (value / old_value - 1):+.2f}"
        yield [system, objective, str(trials), *times, change, f"{mb / old_mb:.2f}"]


def maximize_rows(versions: list[Version]) -> Iterator[list[str]]:
    for design, (name, *_) in enumerate(DESIGNS):
        (before, old_value), (now, value) = (version.maximize(design) for version in versions)
        times = (f"{before:.3g}", f"{now:.3g}", f"{before / now:.1f}×")
        yield [name, *times, f"{old_value:.3f}", f"{value:.3f}"]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(Path(folder, "source"), filter="data")
        both = [
            Version(Path(folder, "source"), Path(folder, "a")),
            Version(ROOT, Path(folder, "b")),
        ]
        table("Beside the last release", HEADER, rows(both))
        times = [f"{RELEASE}, s", "now, s", "faster by"]
        header = ["system", "objective", "trials", *times, "value, %", "memory"]
        table("joint beside the last release", header, joint_rows(both))
        header = ["design at L = 10", *times, f"{RELEASE}, value", "now"]
        table("maximize beside the last release", header, maximize_rows(both))
