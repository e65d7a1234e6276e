"""One job, and what a worker does with it. A job holds all that it needs; it reads no file."""

import time
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from math import nan
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from simrepro.config.keys import DEFAULTS
from simrepro.config.points import has_states
from simrepro.config.quantities import fault_of_name
from simrepro.config.schemes import Scheme
from simrepro.errors import Failure
from simrepro.jobs.blas import one_thread
from simrepro.jobs.identity import Series
from simrepro.jobs.problems import NO_FILE_DATA, FileData, Trial, make_trial
from simrepro.jobs.scoring import active_users, score, true_link
from simrepro.jobs.solving import solve
from simrepro.model.arrays import Integer, Real
from simrepro.schemes.declaration import Declaration, Scoring
from simrepro.schemes.recorder import Recorder
from simrepro.schemes.revisions import revisions
from simrepro.schemes.solution import LOG_GRID, Solution
from simrepro.values.parameters import Settings
from simrepro.version import RELEASE

if TYPE_CHECKING:
    from simrepro.plugins.calling import Plugin

TracePoint = tuple[str, int, float]  # the axis, the count along it, and the rate in bit/s/Hz


@dataclass(frozen=True, eq=False)
class Job:
    series: Series
    seed: int
    trial: int
    file_data: FileData = NO_FILE_DATA
    wants_trace: bool = False
    release: str = RELEASE

    @property
    def id(self) -> str:
        return self.series.job_id(self.trial)

    @property
    def plugin(self) -> "Plugin":
        """The user's code, for a job of a user's scheme."""
        return plugin_of(self.series.scheme)

    def with_plugin(self, plugin: "Plugin") -> "Job":
        scheme = self.series.scheme
        scheme = replace(scheme, base=replace(scheme.base, solve=plugin))
        return replace(self, series=replace(self.series, scheme=scheme))


def plugin_of(scheme: Scheme) -> "Plugin":
    """Return the code of a user's scheme."""
    return cast("Plugin", scheme.base.solve)


@dataclass(frozen=True)
class Result:
    """What a worker sends back."""

    user_rates: list[float]
    cells: dict[str, Any]  # the measured columns of trials.csv
    trace: list[TracePoint] = field(default_factory=list)
    remark: str = ""  # set where the run undid what a user's scheme changed outside itself
    warnings: tuple[str, ...] = ()  # of likely mistakes in a user's scheme
    reported: tuple[str, ...] = ()  # those among the cells that are the scheme's word
    scored: tuple[str, ...] = ()  # those of them that it gave as functions of the scored design
    called: dict[str, int] = field(default_factory=dict)  # the methods, with their revisions

    @property
    def asr_bits(self) -> float:
        return sum(self.user_rates)


class Solved(NamedTuple):
    """A result with the arrays behind it, which only `replay` asks for."""

    job: Job
    trial: Trial
    solution: Solution
    result: Result


_warm: set[tuple[str, bool]] = set()  # what `warm_up` has done in this process
_TINY = DEFAULTS | Settings(architecture="without_db", layers=1, atoms=4, max_outer=2)
_TINY_DISCRETE = [
    _TINY | Settings(phase_bits=1, phase_rounding=rule) for rule in ("refine", "nearest")
]


def needs(all_series: Iterable[Series]) -> dict[tuple[str, bool], Declaration]:
    """Return what `warm_up` takes: by name and by whether the atoms have states, what to call."""
    needed = {}
    for series in all_series:
        base = series.scheme.base
        if base.load_kernels:  # so no user's code travels, however large
            base = replace(base, solve=base.load_kernels)
        needed[base.name, has_states(series.point.values)] = base
    return needed


def warm_up(needed: dict[tuple[str, bool], Declaration]) -> None:
    """Compile or load the kernels that these schemes need, by solving a tiny problem."""
    for (name, is_discrete), base in needed.items():
        if (name, is_discrete) in _warm:
            continue
        for values in _TINY_DISCRETE if is_discrete else [_TINY]:
            solve(make_trial(values, 0, 0).seen, Scheme("", "", base), Recorder())
        _warm.add((name, is_discrete))


def _trial_of(job: Job) -> Trial:
    from simrepro.kernels.passes import lay_out

    trial = make_trial(job.series.values, job.seed, job.trial, job.file_data)
    scoring = job.series.scheme.base.scoring
    if scoring == Scoring.THROUGH_SIM:
        lay_out(trial.true.stack)  # set-up that trials share is not part of a solve's time
    if scoring == Scoring.BOUND:  # a bound is no design, and must hold
        return replace(trial, seen=trial.true)
    return trial


def _timed_solve(job: Job, trial: Trial, recorder: Recorder) -> tuple[Solution, float]:
    """Return the solution and its seconds, without those of the compiler and of the runner."""
    from simrepro.kernels.compiler import seconds_preparing

    compiled_before = seconds_preparing()
    started = time.perf_counter()
    solution = solve(trial.seen, job.series.scheme, recorder)
    elapsed = time.perf_counter() - started
    compiling = seconds_preparing() - compiled_before
    return solution, elapsed - compiling - recorder.seconds


def _curve(axis: str, counts: Integer, rates: Real, end: int, rate: float) -> list[TracePoint]:
    """Return the points before the count `end`, and then the final `rate` there."""
    points = zip(counts.tolist(), rates.tolist(), strict=True)
    before = [(axis, int(count), float(value)) for count, value in points if count < end]
    return [*before, (axis, end, rate)]


def _trace(trial: Trial, solution: Solution, scoring: Scoring) -> list[TracePoint]:
    """A trace is of what the scheme sees, to its end: it knows of no error in H or in θ."""
    as_seen = Trial(trial.seen, trial.seen, None)
    rate = sum(score(as_seen, solution, scoring).tolist())
    counts = LOG_GRID[: np.searchsorted(LOG_GRID, len(solution.trace))]
    by_iteration = _curve(
        "outer_iterations", counts, solution.trace[counts], solution.outer_iterations, rate
    )
    by_gradient = _curve(
        "gradients", solution.milestones, solution.milestone_rates, solution.gradients, rate
    )
    return by_iteration + by_gradient


def _result(
    job: Job, trial: Trial, solution: Solution, seconds: float, recorder: Recorder
) -> Result:
    scoring = job.series.scheme.base.scoring
    with np.errstate(all="ignore"):  # what overflows is rejected
        rates = score(trial, solution, scoring).tolist()
        rounded_rate = nan
        if solution.rounded:
            merely_rounded = Solution(*solution.rounded, solution.stop)
            # Summed as asr_bits is, since their equality tells that an answer was only rounded.
            rounded_rate = sum(score(trial, merely_rounded, scoring).tolist())
        trace = _trace(trial, solution, scoring) if job.wants_trace else []
    if recorder.breaks_bounds or recorder.metrics:
        H, G = true_link(trial, solution)
        recorder.check_bounds(rates, G, solution.W)
        recorder.measure(H, G, solution.W)
    for name in recorder.reported:
        if fault := fault_of_name(name):
            raise Failure(f"problem.report: {fault}")
    cells = {
        "asr_bits": sum(rates),
        "active_users": active_users(solution.W),
        "outer_iterations": solution.outer_iterations,
        "gradients": solution.gradients,
        "evaluations": solution.evaluations,
        "stop": solution.stop.value,
        "seconds": round(seconds, 6),
        "power_used_w": nan if scoring == Scoring.BOUND else float(np.linalg.norm(solution.W) ** 2),
        "rounded_asr_bits": rounded_rate,
        **recorder.reported,
    }
    return Result(
        user_rates=rates,
        cells=cells,
        trace=trace,
        remark=recorder.remark,
        warnings=tuple(sorted(recorder.warnings)),
        reported=tuple(recorder.reported),
        scored=tuple(recorder.metrics),
        called={name: revisions()[name] for name in sorted(recorder.called)},
    )


def solve_and_score(job: Job) -> Solved | Failure:
    if job.release != RELEASE:
        return Failure(f"a worker has simrepro {RELEASE}, not {job.release}. Install the same one")
    try:
        warm_up(needs([job.series]))
        with one_thread().held():
            trial = _trial_of(job)
            recorder = Recorder(trial.seen, job.wants_trace)
            solution, seconds = _timed_solve(job, trial, recorder)
            result = _result(job, trial, solution, seconds, recorder)
            return Solved(job, trial, solution, result)
    except Failure as error:
        return Failure(error.cause, error.frames)  # without the traceback, which holds the arrays
    except Exception as error:  # one job's trouble must not end the others
        return Failure(f"{type(error).__name__}: {error}")


def run_job(job: Job) -> Result | Failure:
    outcome = solve_and_score(job)
    return outcome if isinstance(outcome, Failure) else outcome.result
