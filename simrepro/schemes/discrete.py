"""The step from an answer that the atoms cannot take to one that they can."""

from dataclasses import replace

import numpy as np

from simrepro.kernels.discrete import make_choices, refine
from simrepro.schemes import random_phases
from simrepro.schemes.problem import Problem
from simrepro.schemes.solution import Solution, Stop
from simrepro.schemes.units import precoder_loop, solution_of, start


def _search(problem: Problem) -> Solution:
    assert problem.atom.states is not None
    state = start(problem, problem.solver["max_outer"])
    refine(state, make_choices(state, problem.atom.states), precoder_loop(problem.solver))
    return solution_of(state, problem)


def quantise(problem: Problem, solved: Solution) -> Solution:
    """Return `solved` with discrete phases. Its counters and trace go on through the search."""
    rounded = replace(
        problem, theta0=problem.nearest(solved.theta), W0=solved.W, solver=problem.run_solver
    )
    searches = rounded.solver["phase_rounding"] == "refine"
    discrete = _search(rounded) if searches else random_phases.solve(rounded)
    return replace(
        solved,
        theta=discrete.theta,
        W=discrete.W,
        rounded=(rounded.theta0, solved.W),
        stop=solved.stop if discrete.stop == Stop.CONVERGED else discrete.stop,
        outer_iterations=solved.outer_iterations + discrete.outer_iterations,
        evaluations=solved.evaluations + discrete.evaluations,
        trace=np.append(solved.trace, discrete.trace[1:]) if len(solved.trace) else solved.trace,
    )
