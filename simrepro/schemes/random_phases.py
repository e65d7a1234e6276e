"""`random-phases`: it keeps the random starting phases, and optimises only the precoder."""

from __future__ import annotations

from typing import TYPE_CHECKING

from simrepro.schemes.declaration import PRECODER_KEYS, Declaration, Phases

if TYPE_CHECKING:
    from simrepro.schemes.problem import Problem
    from simrepro.schemes.solution import Solution


def solve(problem: Problem) -> Solution:
    from simrepro.kernels.alternating import keep_phases
    from simrepro.schemes.units import precoder_loop, solution_of, start

    state = start(problem, max_outer=1)
    keep_phases(state, precoder_loop(problem.solver))
    return solution_of(state, problem)


SCHEMES = [
    Declaration(
        "random-phases",
        "Random phases",
        "Keeps the starting phases and solves the precoder.",
        solve,
        reads=PRECODER_KEYS | {"echoes", "start_precoder"},
        phases=Phases.KEPT,
    )
]
