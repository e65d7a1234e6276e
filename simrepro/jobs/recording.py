"""The convergence curve of a scheme that calls `problem.record`."""

import time
from dataclasses import replace

import numpy as np

from simrepro.inputs.failures import Rejected
from simrepro.jobs.scoring import check_feasible, through_sim
from simrepro.model.arrays import Complex
from simrepro.schemes.problem import LOG_GRID, Ledger, Problem, Solution


class Recorder:
    """Rates come from a problem that the scheme never holds, so it cannot make them up."""

    def __init__(self, problem: Problem, wants_trace: bool) -> None:
        self.problem, self.wants_trace = problem, wants_trace
        self.ledger = Ledger(self._record)
        self.count, self.seconds = 0, 0.0  # the runner's time, which is not the scheme's
        self.gradients: list[int] = []
        self.rates: list[float] = []

    def _rate(self, theta: Complex, W: Complex) -> float:
        return float(through_sim(self.problem, theta, W).sum())

    def _record(self, theta: Complex, W: Complex) -> None:
        started = time.perf_counter()
        theta, W = np.asarray(theta, complex), np.asarray(W, complex)
        try:
            check_feasible(self.problem, theta, W)
        except Rejected as error:
            raise Rejected(f"at problem.record, {error}") from None
        self.count += 1
        if self.wants_trace:
            self.gradients.append(self.ledger.totals()[0])
            self.rates.append(self._rate(theta, W))
        self.seconds += time.perf_counter() - started

    def add_to(self, solution: Solution) -> Solution:
        """Return `solution` with what the ledger counted, and with a record as an iteration."""
        gradients, evaluations = self.ledger.totals()
        solution = replace(
            solution,
            outer_iterations=solution.outer_iterations + self.count,
            gradients=solution.gradients + gradients,
            evaluations=solution.evaluations + evaluations,
        )
        if not self.rates:
            return solution
        rates = np.array([self._rate(self.problem.theta0, self.problem.W0), *self.rates])
        milestones = LOG_GRID[: np.searchsorted(LOG_GRID, solution.gradients, "right")]
        reached = np.searchsorted(self.gradients, milestones, "right")  # the last record by then
        return replace(solution, trace=rates, milestones=milestones, milestone_rates=rates[reached])
