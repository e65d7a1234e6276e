"""The answers of `joint` from which `maximize` starts."""

from copy import deepcopy
from dataclasses import replace
from functools import partial
from math import inf, sqrt

import numpy as np

from simrepro.model.arrays import Real
from simrepro.schemes.discrete import quantise
from simrepro.schemes.joint.search import search
from simrepro.schemes.problem import Problem
from simrepro.schemes.problem_data import without_echoes
from simrepro.schemes.solution import Solution


def plain_choices(problem: Problem, min_rates: Real) -> list[tuple[str, Real]]:
    """Return the objectives and the weights of the *plain answers* of `joint`.

    They are the answer for the sum rate, and the max-min answers for the strongest user, the two
    strongest, and so on. Users with a minimum rate count as the strongest.
    """
    rank = np.lexsort((-np.linalg.norm(problem.H, axis=1), min_rates == 0)).argsort()
    choices = [("sum_rate", np.ones(len(rank)))]
    return choices + [("max_min", (rank <= last).astype(float)) for last in range(len(rank))]


def in_proportion_to(rates: Real) -> tuple[str, Real]:
    """Return the objective and the weights with which `joint` gives rates in this proportion."""
    return "max_min", 1 / np.where(rates > 0, rates, inf)


def answer_of_joint(
    problem: Problem,
    objective: str,
    weights: Real,
    watts: float,
    on_states: bool = False,
    starts: range = range(1),
) -> Solution:
    """Return what `joint` gives at this power. With `on_states`, it is what a run would score."""
    W0 = problem.W0 * sqrt(watts / problem.power_w)
    at_power = replace(problem, power_w=watts, W0=W0, rng=deepcopy(problem.rng))
    solution = search(at_power, starts, objective, weights)
    if on_states:
        solve_blind = partial(search, without_echoes(at_power), starts, objective, weights)
        solution = quantise(at_power, solution, solve_blind)
    problem.recorder.counters.append(np.array([solution.gradients, solution.evaluations]))
    return solution
