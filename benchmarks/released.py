"""What users wait for, beside the last release. It needs that commit in this clone's history."""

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

from benchmarks.processes import Usage, measure, write_config
from benchmarks.report import table

RELEASE = "85a77ae"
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
JOINT = {  # and the trials
    "K: 4": 20,
    "K: 16": 20,
    "K: 40": 20,
    "N: 484": 6,
    "N: 400, K: 16, Nt: 16": 3,
    "N: 400, K: 40, Nt: 40": 3,
    "L: 100, layer_gap_wavelengths: 1": 20,
}
CALL = """\
import simrepro, timeit
p = simrepro.draw_problem()
print(min(timeit.repeat(lambda: p.rate_and_gradient(p.theta0, p.W0), number=1000, repeat=30)) * 1e3)
"""
IDLE_PLUGIN = """\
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
        """Both versions take the very same steps."""
        self.run(
            f"trials: {trials}\nsystem: {{atoms: {atoms}}}\nsolver: {{max_outer: 300}}", "--jobs", 1
        )
        with (self.scratch / "run/trials.csv").open() as file:
            return sum(float(row["seconds"]) for row in csv.DictReader(file))

    def joint(self, system: str, trials: int) -> tuple[float, float]:
        """Return its mean seconds and its mean rate."""
        self.run(f"trials: {trials}\nsystem: {{{system}}}\nschemes: joint", "--jobs", 1)
        with (self.scratch / "run/summary.csv").open() as file:
            (summary,) = csv.DictReader(file)
        return float(summary["mean_seconds"]), float(summary["mean_asr_bits"])

    def plugin_jobs(self) -> float:
        """Return the seconds of a run whose time goes to calling a plugin that does nothing."""
        (self.scratch / "idle.py").write_text(IDLE_PLUGIN)
        config = "trials: 2000\nsystem: {layers: 1, atoms: 4}\nschemes: idle"
        return self.run(config, "--plugin", "idle.py", "--jobs", 1).seconds

    def call(self) -> float:
        command = [sys.executable, "-c", CALL]
        return float(subprocess.check_output(command, env=self.env, cwd=self.scratch))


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
    for system, trials in JOINT.items():
        (before, old_rate), (now, rate) = (version.joint(system, trials) for version in versions)
        times = (f"{before:.3g}", f"{now:.3g}", f"{before / now:.1f}×")
        yield [system, str(trials), *times, f"{100 * (rate / old_rate - 1):+.2f}"]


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
        header = ["system", "trials", f"{RELEASE}, s", "now, s", "faster by", "rate, %"]
        table("joint beside the last release", header, joint_rows(both))
