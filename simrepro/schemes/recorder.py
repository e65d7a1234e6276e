"""What a scheme written in Python has spent, recorded and reported."""

import time
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from math import nan
from typing import Any

import numpy as np

from simrepro.errors import Failure
from simrepro.model.arrays import Complex, Integer, Real, as_numpy
from simrepro.schemes.declaration import BELOW_FLOORS_COLUMN
from simrepro.schemes.feasibility import checked_answer, sum_rate
from simrepro.schemes.problem_data import ProblemData
from simrepro.schemes.signatures import signature_of
from simrepro.schemes.solution import LOG_GRID, Solution
from simrepro.terminal import messages

Metric = Callable[[Complex, Complex, Complex], Any]  # of the scored H, G and W
BoundsCheck = Callable[[Real, Complex, Complex], float]  # of the scored rates, G and W

# How often this process has called each method with a revision as a step of a user's scheme.
BUILT_IN_CALLS: Counter[str] = Counter()


def _number(given: Any, subject: str) -> float:
    value = as_numpy(nan if given is None else given)
    if value.size != 1 or value.dtype.kind not in "biuf":
        raise Failure(f"problem.report: {subject} {given!r:.40}, but must be one real number")
    return float(value.item())


def _check_signature(name: str, metric: Metric) -> None:
    """Refuse it now, while the user's own line can be shown."""
    try:
        signature = signature_of(metric)
    except (TypeError, ValueError):  # a compiled function may have none
        return
    try:
        signature.bind("H", "G", "W")
    except TypeError:
        raise Failure(
            f"problem.report: {name} is a function of {signature}, but must take (H, G, W)"
        ) from None


class Recorder:
    """Serves `Problem.record` and `Problem.report`, and counts gradients and evaluations.

    A problem shares it with those made from it. Rates come from `original`, which the scheme never
    holds, so it cannot make them up. Outside a run there is no original, and nothing is recorded.
    """

    def __init__(self, original: ProblemData | None = None, wants_trace: bool = False) -> None:
        self.original = original
        self.wants_trace = wants_trace
        self.counters: list[Integer] = []  # each holds gradients and evaluations, and may rise
        self.records = 0
        self.seconds = 0.0  # the runner's time during the call, which is not the scheme's
        self.gradients: list[int] = []  # how many were computed by each record
        self.rates: list[float] = []  # at the start, and at each record
        self.reported: dict[str, float] = {}
        self.metrics: dict[str, Metric] = {}  # they fill their places in `reported` at the end
        self.as_users_code: Callable[[], AbstractContextManager[object]] = nullcontext
        self.called: set[str] = set()  # the methods with a revision that served as steps
        self.breaks_bounds: BoundsCheck | None = None  # those of the last call of `maximize`
        self.inner_calls: dict[bytes, Any] = {}  # by its answer, each call of `simrepro.solve`
        self.remark = ""  # what the user should know of the scheme
        self.warnings: set[str] = set()  # of likely mistakes in the scheme's calls

    def __deepcopy__(self, memo: object) -> "Recorder":
        return self

    def warn(self, message: str) -> None:
        """Keep a warning for the run to print. Outside a run, print it at once, and only once."""
        if self.original is None and message not in self.warnings:
            messages.warn(message)
        self.warnings.add(message)

    def totals(self) -> tuple[int, int]:
        """Return how many gradients and evaluations were computed so far."""
        gradients, evaluations = sum(self.counters, np.zeros(2, np.int64)).tolist()
        return gradients, evaluations

    def record(self, theta: Complex | None, W: Complex) -> None:
        problem = self.original
        if problem is None:
            return
        started = time.perf_counter()
        try:
            theta, W = checked_answer(problem, theta, W)
        except Failure as error:
            raise Failure(f"at problem.record, {error}") from None
        self.records += 1
        if self.wants_trace:
            if not self.rates:
                start = problem.theta0[: len(theta)]  # without a SIM, it has no layers either
                self.rates.append(sum_rate(problem, start, problem.W0))
            self.rates.append(sum_rate(problem, theta, W))
            self.gradients.append(self.totals()[0])
        self.seconds += time.perf_counter() - started

    def report(self, numbers: Mapping[str, Any]) -> None:
        for name, given in numbers.items():
            if callable(given):
                _check_signature(name, given)
                self.metrics[name] = given
                self.reported[name] = nan
            else:
                self.metrics.pop(name, None)
                self.reported[name] = _number(given, f"{name} is")

    def measure(self, H: Complex, G: Complex, W: Complex) -> None:
        """Call each reported function. It gets copies, so it changes no score and no other."""
        with self.as_users_code():
            for name, metric in list(self.metrics.items()):
                value = metric(H.copy(), G.copy(), W.copy())
                self.reported[name] = _number(value, f"the function for {name} returned")

    def check_bounds(self, rates: list[float], G: Complex, W: Complex) -> None:
        """Note whether the scored design breaks a bound that was given to `maximize`."""
        if self.breaks_bounds:
            with self.as_users_code():
                self.reported[BELOW_FLOORS_COLUMN] = self.breaks_bounds(np.array(rates), G, W)

    def add_to(self, solution: Solution) -> Solution:
        """Return `solution` with these counts, where a record is an outer iteration."""
        gradients, evaluations = self.totals()
        solution = replace(
            solution,
            outer_iterations=solution.outer_iterations + self.records,
            gradients=solution.gradients + gradients,
            evaluations=solution.evaluations + evaluations,
        )
        if not self.rates:
            return solution
        rates = np.array(self.rates)
        milestones = LOG_GRID[: np.searchsorted(LOG_GRID, solution.gradients, "right")]
        reached = np.searchsorted(self.gradients, milestones, "right")  # the last record by then
        return replace(solution, trace=rates, milestones=milestones, milestone_rates=rates[reached])
