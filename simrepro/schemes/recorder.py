"""What a scheme written in Python has spent and recorded."""

import time
from collections.abc import Mapping
from dataclasses import replace
from math import nan
from typing import Any

import numpy as np

from simrepro.errors import Failure
from simrepro.model.arrays import Complex, Integer, as_complex, as_numpy
from simrepro.schemes.feasibility import check_feasible, through_sim
from simrepro.schemes.problem_data import ProblemData
from simrepro.schemes.solution import LOG_GRID, Solution


class Recorder:
    """A problem shares it with those made from it.

    Rates come from `original`, which the scheme never holds, so it cannot make them up. Outside a
    run there is none.
    """

    def __init__(self, original: ProblemData | None = None, wants_trace: bool = False) -> None:
        self.original, self.wants_trace = original, wants_trace
        self.counters: list[Integer] = []  # each holds gradients and evaluations, and may rise
        self.records, self.seconds = 0, 0.0  # the runner's time, which is not the scheme's
        self.gradients: list[int] = []
        self.rates: list[float] = []
        self.reported: dict[str, float] = {}
        self.remark = ""  # what the user should know of the scheme

    def __deepcopy__(self, memo: object) -> "Recorder":
        return self

    def totals(self) -> tuple[int, int]:
        """Return how many gradients and evaluations were computed so far."""
        gradients, evaluations = sum(self.counters, np.zeros(2, np.int64)).tolist()
        return gradients, evaluations

    def record(self, theta: Complex, W: Complex) -> None:
        if (problem := self.original) is None:
            return
        started = time.perf_counter()
        theta, W = as_complex(theta), as_complex(W)
        try:
            check_feasible(problem, theta, W)
        except Failure as error:
            raise Failure(f"at problem.record, {error}") from None
        self.records += 1
        if self.wants_trace:
            self.gradients.append(self.totals()[0])
            self.rates.append(through_sim(problem, theta, W).sum())
        self.seconds += time.perf_counter() - started

    def report(self, numbers: Mapping[str, Any]) -> None:
        for name, given in numbers.items():
            value = as_numpy(nan if given is None else given)
            if value.size != 1 or value.dtype.kind not in "biuf":
                raise Failure(
                    f"problem.report: {name} is {given!r:.40}, but must be one real number"
                )
            self.reported[name] = float(value.item())

    def add_to(self, solution: Solution) -> Solution:
        """Return `solution` with these counts, where a record is an outer iteration."""
        gradients, evaluations = self.totals()
        solution = replace(
            solution,
            remark=self.remark,
            reported=self.reported,
            outer_iterations=solution.outer_iterations + self.records,
            gradients=solution.gradients + gradients,
            evaluations=solution.evaluations + evaluations,
        )
        if not self.rates or (problem := self.original) is None:
            return solution
        rates = np.array([through_sim(problem, problem.theta0, problem.W0).sum(), *self.rates])
        milestones = LOG_GRID[: np.searchsorted(LOG_GRID, solution.gradients, "right")]
        reached = np.searchsorted(self.gradients, milestones, "right")  # the last record by then
        return replace(solution, trace=rates, milestones=milestones, milestone_rates=rates[reached])
