"""Phases with 2^b states, for any scheme's answer."""

from dataclasses import replace

import numpy as np

from simrepro.kernels.discrete import make_choices, refine
from simrepro.model.arrays import Complex
from simrepro.schemes import random_phases
from simrepro.schemes.problem import Problem
from simrepro.schemes.solution import Solution, Stop
from simrepro.schemes.units import precoder_loop, solution_of, start


def phase_states(bits: int) -> Complex:
    return np.exp(2j * np.pi * np.arange(2**bits) / 2**bits)


def nearest(theta: Complex, bits: int) -> Complex:
    index = np.round(np.angle(theta) * 2**bits / (2 * np.pi)).astype(int)
    return phase_states(bits)[index % 2**bits]


def _search(problem: Problem, bits: int) -> Solution:
    state = start(problem, problem.solver["max_outer"])
    refine(state, make_choices(state, phase_states(bits)), precoder_loop(problem.solver))
    return solution_of(state, problem)


def quantise(problem: Problem, solved: Solution, bits: int) -> Solution:
    """Return `solved` with discrete phases. Its counters and trace go on through the search."""
    rounded = replace(problem, theta0=nearest(solved.theta, bits), W0=solved.W)
    searches = problem.solver["phase_rounding"] == "refine"
    discrete = _search(rounded, bits) if searches else random_phases.solve(rounded)
    return replace(
        solved,
        theta=discrete.theta,
        W=discrete.W,
        stop=solved.stop if discrete.stop == Stop.CONVERGED else discrete.stop,
        outer_iterations=solved.outer_iterations + discrete.outer_iterations,
        evaluations=solved.evaluations + discrete.evaluations,
        trace=np.append(solved.trace, discrete.trace[1:]) if len(solved.trace) else solved.trace,
    )
