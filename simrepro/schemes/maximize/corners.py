"""Ascending an objective with corners or steps in the rates, such as the least rate.

Its slopes do not tell which users matter. So the search asks which rates the objective needs, and
ascends on a soft minimum of the ratios of the rates to those.
"""

from collections.abc import Callable
from copy import copy

import numpy as np

from simrepro.model.arrays import Real
from simrepro.schemes.joint.tuning import SOFT_MINIMA
from simrepro.schemes.maximize.designs import Design, Designer
from simrepro.schemes.maximize.functions import Function
from simrepro.schemes.maximize.goal import Goal
from simrepro.schemes.maximize.lagrangian import Lagrangian

ROUNDS = 8  # of the Lagrangian, for each soft minimum


def is_smooth(goal: Goal, design: Design) -> bool:
    """Say whether each user's rate is worth something by itself, so that an ascent sees it."""
    if design.share_of_bounds < 1 or not goal.objective.needs_only_rates_and_watts:
        return True
    return bool((goal.gains(design.rates, design.watts) > 0).all())


def needed_rates(designer: Designer, design: Design) -> list[Real]:
    """Return the least rates that keep the design's value, and the least that give a higher one.

    The list is empty where the objective is smooth, or needs no more than the minimum rates.
    """
    goal = designer.goal
    if is_smooth(goal, design):
        return []
    weakest_first = np.linalg.norm(designer.problem.H, axis=1).argsort().tolist()
    needs = goal.needs(design.rates, design.watts, weakest_first)
    return [needed for needed in needs if (needed > goal.min_rates).any()]


def softened(goal: Goal, needed: Real, exponent: float = SOFT_MINIMA[1]) -> Goal:
    """Return the goal with a soft minimum of rate / needed as its objective."""
    counts = needed > 0

    def soft_minimum(rates: Real) -> float:
        ratios = rates[counts] / needed[counts]
        least = ratios.min()
        return float(least * ((ratios / least) ** exponent).mean() ** (1 / exponent))

    aim = copy(goal)
    aim.objective = Function(soft_minimum, "the soft minimum", goal.layout, warn=print)
    return aim


def ascended_softly(
    designer: Designer,
    start: Design,
    needed: Real,
    is_free: bool,
    record: Callable[[Design], None],
) -> Design:
    """Return the best design on the way through ever sharper soft minima."""
    best = last = start
    for exponent in SOFT_MINIMA[:3]:
        lagrangian = Lagrangian(designer, last, record, softened(designer.goal, needed, exponent))
        best = max(best, lagrangian.run(is_free, ROUNDS))
        last = lagrangian.last
    return max(best, designer.at_best_power(last))
