"""The goal of `maximize` for one pairing of antennas and users, without digital beamforming.

The search sees the square problem of the pairing. The user's functions still get the quantities
of all antennas and users, with 0 for those that are left out.
"""

from collections.abc import Iterator
from copy import copy
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simrepro.errors import InputError, counted
from simrepro.model import pairing
from simrepro.model.arrays import Real
from simrepro.model.pairing import Pairing
from simrepro.schemes.maximize.designs import Design
from simrepro.schemes.maximize.downlink import Downlink
from simrepro.schemes.maximize.functions import LEAST_SINR, Function, Layout
from simrepro.schemes.maximize.goal import Goal
from simrepro.schemes.maximize.plain import answer_of_joint, plain_choices
from simrepro.schemes.problem import Problem
from simrepro.schemes.selection import select

USUAL_RATE = 1.0  # bit/s/Hz above the minimum rates, where the users' worth is compared
AMPLE_RATE = 50.0  # bit/s/Hz above the minimum rates, which is more than any function needs


class _OnPairing(Function):
    """A function of the pairing's vector. `rest` holds the whole vector's other entries."""

    def __init__(self, whole: Function, chosen: Pairing, rest: Real) -> None:
        layout = whole.layout
        self.whole = whole
        self.rest = rest
        self.role = whole.role
        self.names = whole.names
        self.layout = replace(layout, users=len(chosen.users), antennas=len(chosen.antennas))
        self.entries = [entry for name in self.names for entry in self.layout.entries(name)]
        self.indices = _indices(layout, chosen)

    def __call__(self, quantities: Real) -> object:
        whole = self.rest.copy()
        whole[self.indices[: len(quantities)]] = quantities
        return self.whole(whole)


def _indices(layout: Layout, chosen: Pairing) -> NDArray[np.intp]:
    """Return where the quantities of the pairing stand in the whole vector."""
    everything = np.arange(layout.size)
    antenna_watts = everything[layout.antenna_watts][chosen.antennas]
    received = everything[layout.received].reshape(-1, layout.users)[:, chosen.users]
    return np.concatenate((chosen.users, layout.watts, antenna_watts, received), axis=None)


def _probe(problem: Problem, goal: Goal, rates: Real) -> Real:
    """Return the quantities of an imagined design with these rates, at full power."""
    layout = goal.layout
    quantities = np.full(layout.size, problem.noise_w)
    quantities[: layout.users] = rates
    quantities[layout.watts] = goal.budget_w
    quantities[layout.antenna_watts] = goal.budget_w / layout.antennas
    return quantities


def _must_be_served(problem: Problem, goal: Goal) -> NDArray[np.bool]:
    """Say for each user whether a minimum rate or a constraint needs its rate to be above 0."""
    is_needed = goal.min_rates > 0
    ample = goal.min_rates + AMPLE_RATE
    for constraint in map(copy, goal.constraints):  # a copy, since the first call sets the scale
        if "rates" not in constraint.function.names:
            continue
        holds_with_all = constraint.shortfalls(_probe(problem, goal, ample)) <= 0
        for user, others in enumerate(1 - np.eye(len(ample))):
            is_broken = constraint.shortfalls(_probe(problem, goal, ample * others)) > 0
            is_needed[user] |= (holds_with_all & is_broken).any()
    return is_needed


def _worth(problem: Problem, goal: Goal) -> Real:
    """Return what each user's rate is worth to the objective, from 0 to 1."""
    usual = np.full(goal.layout.users, goal.min_rates.max() + USUAL_RATE)
    raised = usual + USUAL_RATE * np.eye(len(usual))
    values = np.array([goal.value_of(_probe(problem, goal, rates)) for rates in raised])
    gains = values - goal.value_of(_probe(problem, goal, usual))
    gains = np.nan_to_num(gains, posinf=0, neginf=0).clip(0)
    return (gains / (gains.max() or 1)).round(6)


def _refuse_a_fair_objective(problem: Problem, goal: Goal, chosen: Pairing) -> None:
    """Raise an error if the objective gains nothing until more users are served."""

    def value(is_served: ArrayLike) -> float:
        rates = goal.min_rates + AMPLE_RATE * np.array(is_served)
        return goal.value_of(_probe(problem, goal, rates))

    with_all = value(True)
    try:
        is_fair = value(np.isin(range(goal.layout.users), chosen.users)) <= value(False) < with_all
    except InputError:
        raise
    except (ArithmeticError, ValueError):  # such as math.log of a rate of 0
        is_fair = True
    if is_fair:
        raise InputError(
            "simrepro.maximize: the objective needs more users to be served than the "
            f"{counted(len(chosen.antennas), 'antenna')} can serve. Without DB, each user needs "
            "its own antenna. Add antennas, use with_db, or take fewer users with problem.select"
        )


def choose(problem: Problem, goal: Goal) -> Pairing:
    """Return the plain pairing. Users with a bound come first, then those who are worth most."""
    is_needed = _must_be_served(problem, goal)
    weights = 1 + _worth(problem, goal) + 2 * is_needed
    chosen = pairing.plain(problem.stack.antenna_positions, problem.H, weights)
    if is_needed.sum() > len(chosen.users):
        problem.recorder.warn(
            f"simrepro.maximize must give a rate to {is_needed.sum()} users, but without DB each "
            f"needs its own antenna, and there are only {len(chosen.antennas)}. Some get no rate. "
            "Add antennas, or use with_db."
        )
    if len(chosen.users) < goal.layout.users:
        _refuse_a_fair_objective(problem, goal, chosen)
    return chosen


def reduced(goal: Goal, chosen: Pairing) -> Goal:
    """Return the goal for the square problem of a pairing."""
    nothing = np.zeros(goal.layout.size)
    at_min_rates = nothing.copy()  # the objective is never called below them
    at_min_rates[: goal.layout.users] = np.maximum(goal.min_rates, LEAST_SINR)
    small = copy(goal)
    small.objective = _OnPairing(goal.objective, chosen, at_min_rates)
    small.layout = small.objective.layout
    small.min_rates = goal.min_rates[chosen.users]
    small.constraints = [copy(constraint) for constraint in goal.constraints]
    for constraint in small.constraints:
        constraint.function = _OnPairing(constraint.function, chosen, nothing)
    return small


def put_back(design: Design, goal: Goal, chosen: Pairing) -> Design:
    """Return a design for the pairing as one for the whole goal."""
    layout = goal.layout
    rates = np.zeros(layout.users)
    rates[chosen.users] = design.rates
    return replace(
        design,
        share_of_bounds=min(design.share_of_bounds, goal.share_of_min_rates(rates)),
        rates=rates,
        make_W=lambda: chosen.put_back(design.W, (layout.antennas, layout.users)),
    )


def plain_answers(problem: Problem, goal: Goal) -> Iterator[Design]:
    """Yield the plain answers of `joint`. Each has its own pairing, since it serves other users."""
    on_states = problem.states is not None
    for objective, weights in plain_choices(problem, goal.min_rates)[: 1 + min(problem.W0.shape)]:
        chosen = pairing.plain(problem.stack.antenna_positions, problem.H, weights)
        part = select(problem, chosen)
        answer = answer_of_joint(part, objective, weights[chosen.users], goal.budget_w, on_states)
        design = Downlink(part, reduced(goal, chosen)).at(answer.theta, answer.W)
        yield put_back(design, goal, chosen)
