"""One job, and what a worker does with it. A job holds all that it needs; it reads no file."""

import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from simrepro.config.keys import Settings
from simrepro.config.schemes import Scheme
from simrepro.experiment import methods
from simrepro.experiment.identity import DEFAULTS, Series
from simrepro.experiment.plugins import Plugin, functions
from simrepro.experiment.problems import make_problem
from simrepro.experiment.scoring import Rejected, score
from simrepro.model.arrays import Complex, Integer, Real
from simrepro.solvers.problem import LOG_GRID, Problem, Solution
from simrepro.version import NUMERICS, __version__

RELEASE = f"{__version__} (numerics {NUMERICS})"

TracePoint = tuple[str, int, float]  # the axis, the count along it, and the rate in bit/s/Hz


@dataclass(frozen=True, eq=False)
class Job:
    series: Series
    seed: int
    trial: int
    H: Complex | None = None
    plugin: Plugin | None = None
    wants_trace: bool = False
    release: str = RELEASE

    @property
    def id(self) -> str:
        return self.series.job_id(self.trial)


@dataclass(frozen=True)
class Result:
    user_rates: list[float]
    active_users: int
    outer_iterations: int
    gradients: int
    evaluations: int
    stop: str
    seconds: float
    trace: list[TracePoint] = field(default_factory=list)


@dataclass(frozen=True)
class Failure:
    reason: str


class _OneThread:
    """Holds BLAS at one thread while any job of this process runs: more would change rounding."""

    def __init__(self) -> None:
        from threadpoolctl import ThreadpoolController

        self.controller, self.lock = ThreadpoolController(), threading.Lock()
        self.jobs = 0
        self.limiter: Any = None

    @contextmanager
    def held(self) -> Iterator[None]:
        with self.lock:
            self.jobs += 1
            if self.jobs == 1:
                self.limiter = self.controller.limit(limits=1)
        try:
            yield
        finally:
            with self.lock:
                self.jobs -= 1
                if self.jobs == 0:
                    self.limiter.restore_original_limits()


one_thread = cache(_OneThread)
_warm: set[tuple[str, bool]] = set()
_TINY = DEFAULTS | Settings(architecture="without_db", layers=1, atoms=4, max_outer=2)
_DISCRETE = [Settings(phase_bits=1, phase_rounding=way) for way in ("refine", "nearest")]


def _announce_compile() -> None:
    message = "Compiling the solver for this CPU. It takes up to a minute, and is then cached."
    print(message, file=sys.stderr, flush=True)


def warm_up(needs: Iterable[tuple[Scheme, Settings]]) -> None:
    """Compile or load the kernels that these schemes need, by solving a tiny problem."""
    from simrepro.solvers.kernels.compiler import compiling_alone

    wanted = {(s.method, values["phase_bits"] != DEFAULTS["phase_bits"]): s for s, values in needs}
    if wanted.keys() <= _warm:
        return
    with compiling_alone(_announce_compile):
        for (_, discrete), scheme in wanted.items():
            for change in _DISCRETE if discrete else [Settings()]:
                methods.solve(make_problem(_TINY, 0, 0), scheme, _TINY | change, None)
    _warm.update(wanted)


def _solve(job: Job) -> tuple[Problem, Solution, float]:
    from simrepro.solvers.kernels.passes import lay_out

    scheme, values = job.series.scheme, job.series.values
    warm_up([(scheme, values)])
    problem = make_problem(values, job.seed, job.trial, job.H)
    lay_out(problem._stack)  # set-up that trials share is not part of a solve's time
    if job.plugin:
        functions(job.plugin)
    started = time.perf_counter()
    solution = methods.solve(problem, scheme, values, job.plugin)
    return problem, solution, time.perf_counter() - started


def _thin(axis: str, counts: Integer, rates: Real, end: int, rate: float) -> list[TracePoint]:
    before = [(axis, int(c), float(r)) for c, r in zip(counts, rates, strict=True) if c < end]
    return [*before, (axis, end, rate)]


def _trace(solution: Solution, rate: float) -> list[TracePoint]:
    counts = LOG_GRID[: np.searchsorted(LOG_GRID, len(solution.trace))]
    return [
        *_thin("outer_iterations", counts, solution.trace[counts], solution.outer_iterations, rate),
        *_thin(
            "gradients", solution.milestones, solution.milestone_rates, solution.gradients, rate
        ),
    ]


def solve_and_score(job: Job) -> tuple[Problem, Solution, Result] | Failure:
    if job.release != RELEASE:
        return Failure(f"a worker has simrepro {RELEASE}, not {job.release}. Install the same one")
    try:
        with one_thread().held():
            problem, solution, seconds = _solve(job)
            with np.errstate(all="ignore"):  # what overflows is rejected
                rates, active_users = score(problem, solution, job.series.scheme.method)
    except Rejected as error:
        return Failure(str(error))
    except Exception as error:  # one job's trouble must not end the others
        return Failure(f"{type(error).__name__}: {error}")
    result = Result(
        rates.tolist(),
        active_users,
        solution.outer_iterations,
        solution.gradients,
        solution.evaluations,
        solution.stop.value,
        seconds,
        _trace(solution, sum(rates.tolist())) if job.wants_trace else [],
    )
    return problem, solution, result


def run_job(job: Job) -> Result | Failure:
    outcome = solve_and_score(job)
    return outcome if isinstance(outcome, Failure) else outcome[2]
