"""The search of `joint`. benchmarks/branches.md measures what each part of it gains.

1. It starts from a stack of weak lenses, which guides the wave to the last layer (starts.py).
2. It makes short restarts from there (optimiser.py). For the sum rate, they serve several sets of
   users (selection.py). For a fair objective, they serve all users (fairness.py).
3. It continues the best restart until that has converged.
4. With `echoes: known`, it also continues from its design for `echoes: unknown`.
"""

from collections.abc import Iterator
from dataclasses import replace
from math import log, sqrt

import numpy as np

from simrepro.kernels.log import EVALUATIONS, GRADIENTS, OUTER
from simrepro.kernels.utility import GEOMETRIC_MEAN, SUM
from simrepro.model.arrays import Real
from simrepro.schemes.joint.fairness import STAGE_ITERATIONS, serve_everyone
from simrepro.schemes.joint.optimiser import Candidate, Optimiser, best_of
from simrepro.schemes.joint.selection import Selection
from simrepro.schemes.joint.starts import START_ANGLE, lenses, perturbed, rotated_to_fit
from simrepro.schemes.joint.tuning import SOFT_MINIMA
from simrepro.schemes.problem import Problem
from simrepro.schemes.problem_data import without_echoes
from simrepro.schemes.solution import Objective, Solution
from simrepro.schemes.units import solution_of

# The exponents of the utilities that each objective maximises in turn.
_STAGES = {
    "sum_rate": (SUM,),
    "proportional_fair": (GEOMETRIC_MEAN,),
    "max_min": (GEOMETRIC_MEAN, *SOFT_MINIMA),
}


def search(problem: Problem, starts: range, objective: str, weights: Real) -> Solution:
    """Return the best design from these starts, for the users' (K,) weights.

    Start 0 uses the lenses as they are, and every other start perturbs them.
    """
    stages = _STAGES[objective]
    strengths = weights * (abs(problem.H) ** 2).sum(axis=1)
    ranking = [k for k in np.argsort(-strengths).tolist() if strengths[k] > 0]
    optimiser = Optimiser(problem, np.where(strengths > 0, weights, 0.0))
    kernel_log = optimiser.state.log

    best = optimiser.at_shared_start(stages[-1])  # the result is never worse than this
    trace = [kernel_log.trace[:1].copy()]
    for found in _results_by_start(optimiser, ranking, starts, objective, weights):
        best = best_of(best, found)
        trace.append(kernel_log.trace[1 : kernel_log.counts[OUTER] + 1].copy())
        kernel_log.counts[OUTER] = 0  # each start has max_outer iterations

    is_plain_sum = objective == "sum_rate" and (weights == weights[0]).all()
    rates = np.concatenate(trace) / log(2)
    if is_plain_sum:  # rounding errors could make the trace fall after the start
        rates = np.maximum.accumulate(rates)
    return replace(
        _solution_at(best, optimiser),
        outer_iterations=len(rates) - 1,
        trace=rates,
        objective=None if is_plain_sum else Objective(stages, optimiser.weights),
    )


def _results_by_start(
    optimiser: Optimiser, ranking: list[int], starts: range, objective: str, weights: Real
) -> Iterator[Candidate]:
    """Yield the result of the search from each start."""
    if not ranking:  # no user can be served
        return
    problem = optimiser.problem
    stages = _STAGES[objective]
    if problem.knows_echoes:
        ignoring_echoes = search(without_echoes(problem), starts, objective, weights)
        yield _continue_from(ignoring_echoes, optimiser, stages)
    first_theta = lenses(problem)
    for start in starts:
        theta = perturbed(first_theta, START_ANGLE, problem.rng) if start else first_theta
        if objective == "sum_rate":
            yield Selection(optimiser, ranking, theta).search()
        else:
            yield serve_everyone(optimiser, ranking, theta, stages)


def _continue_from(
    ignoring_echoes: Solution, optimiser: Optimiser, stages: tuple[float, ...]
) -> Candidate:
    """Ascend from a design that ignored the reflections. The result is never worse than it."""
    *earlier_stages, objective = stages
    counts = optimiser.state.log.counts
    counts[GRADIENTS] += ignoring_echoes.gradients
    counts[EVALUATIONS] += ignoring_echoes.evaluations
    W = ignoring_echoes.W / sqrt(optimiser.problem.power_w)
    first = last = optimiser.at_design(ignoring_echoes.theta, W, objective)
    with optimiser.untraced():
        for exponent in earlier_stages:
            last = optimiser.ascend(exponent, STAGE_ITERATIONS)
    return best_of(first, optimiser.finish(last, objective))


def _solution_at(best: Candidate, optimiser: Optimiser) -> Solution:
    """Return a candidate as a `Solution`, with its layers rotated to fit a table of states."""
    problem = optimiser.problem
    W = optimiser.precoder(best)
    solution = solution_of(optimiser.state, problem)
    theta = solution.theta
    has_table = problem.atom.is_uneven and not problem.atom.has_curve  # which the ascent ignores
    if has_table and not problem.knows_echoes:  # rotating a layer would change its reflections
        theta = rotated_to_fit(problem, theta, problem.atom.nearest)
    return replace(solution, theta=theta, W=W * sqrt(problem.power_w))
