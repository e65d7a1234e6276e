"""The paper's four schemes. Algorithm 1 itself is `alternate` in kernels/alternating.py."""

from __future__ import annotations

from dataclasses import replace
from math import log
from typing import TYPE_CHECKING

from simrepro.schemes.declaration import PRECODER_KEYS, Declaration
from simrepro.values import limits
from simrepro.values.parameters import Parameter

if TYPE_CHECKING:
    from simrepro.schemes.problem import Problem
    from simrepro.schemes.solution import Solution

# A solve has stalled if it ends with ‖∇R‖/R above this, for the gradient along the unit circles.
# That ratio does not depend on the channel's scale. It is of order 1 at random phases, and of order
# 0.001 after convergence.
STALL_SLOPE = 0.05

_SOLVER_KEYS = PRECODER_KEYS | {
    "echoes",
    "max_backtracks",
    "max_outer",
    "max_pg_steps",
    "pg_tolerance",
    "start_precoder",
    "step_rule",
    "step_shrink",
    "step_size",
    "sufficient_increase",
}


def solve(problem: Problem, *, order: str, pg_steps: int | str) -> Solution:
    """Run Algorithm 1, and mark the result as stalled if the gradient is still large."""
    import numpy as np

    from simrepro.kernels.alternating import Constants, alternate
    from simrepro.schemes.solution import Stop
    from simrepro.schemes.units import make_loop, precoder_loop, solution_of, start

    solver = problem.solver
    constants = Constants(
        theta_first=order == "theta_first",
        outer=make_loop(solver, "tolerance", "max_outer"),
        phases=make_loop(solver, "pg_tolerance", "max_pg_steps", pg_steps),
        precoder=precoder_loop(solver),
        step_size=solver["step_size"],
        step_shrink=solver["step_shrink"],
        sufficient_increase=solver["sufficient_increase"],
        carry_step=solver["step_rule"] == "carry",
        max_backtracks=solver["max_backtracks"],
    )
    state = start(problem, solver["max_outer"])
    alternate(state, constants)
    solution = solution_of(state, problem)
    slope = np.linalg.norm((state.theta.conj() * state.gradient).imag)
    rate_nats = solution.trace[-1] * log(2)
    if solution.stop != Stop.MAX_OUTER and slope > STALL_SLOPE * rate_nats:
        return replace(solution, stop=Stop.STALLED)
    return solution


def _declare(name: str, label: str, summary: str, order: str, steps: int | str) -> Declaration:
    options = {
        "order": Parameter(
            "choice", order, "What is updated first.", words=("theta_first", "w_first")
        ),
        "pg_steps": Parameter(
            "whole",
            steps,
            "PG steps in an outer iteration.",
            limits=(1, limits.ITERATIONS),
            words=("unlimited",),
            label="PG steps",
        ),
    }
    return Declaration(
        name,
        label,
        summary,
        solve,
        options,
        reads=_SOLVER_KEYS,
        identity={"method": "ao", "order": order, "pg_steps": steps},
        fixed=True,
    )


SCHEMES = [
    _declare(
        "iterative-theta-first",
        "Iterative PG, θ first",
        "The paper's proposal: PG steps until convergence, then the precoder.",
        "theta_first",
        "unlimited",
    ),
    _declare(
        "iterative-w-first",
        "Iterative PG, W first",
        "A benchmark of the paper: the precoder, then PG steps until convergence.",
        "w_first",
        "unlimited",
    ),
    _declare(
        "single-theta-first",
        "Single PG, θ first",
        "A benchmark of the paper: one PG step, then the precoder.",
        "theta_first",
        1,
    ),
    _declare(
        "single-w-first",
        "Single PG, W first",
        "A benchmark of the paper: the precoder, then one PG step.",
        "w_first",
        1,
    ),
]
