"""From continuous phases to the atoms' states, for any objective.

Rounding all atoms at once adds up their errors. Here the atoms are fixed in stages, and after each
stage the free atoms make up for the fixed ones. An atom is fixed early if it is near to a state,
or if it has much influence on the users. So the last errors, which nothing makes up for, are small.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from simrepro.model.arrays import Real
from simrepro.schemes.maximize.corners import ascended_softly, needed_rates, softened
from simrepro.schemes.maximize.designs import Design, Designer
from simrepro.schemes.maximize.lagrangian import Lagrangian
from simrepro.schemes.problem import Problem

# These were tuned on seed 1001.
STAGES = 12  # after stage i, the share (1 − i/STAGES)² of the atoms is still free
ROUNDS = 1  # of the Lagrangian in each stage
CONSTRAINED_ROUNDS = 2  # the same where the user gives constraints
NEAR_RAD = 0.05  # atoms that are nearer to a state than this differ mainly by their influence
PROBES = 16  # random sums of the users' signals, from which the influence is estimated


def _influence(problem: Problem, design: Design) -> Real:
    """Return, for each atom, about how much the signals at the users change when it turns."""
    users = len(problem.H)
    probes = np.exp(2j * np.pi * np.random.default_rng(0).random((PROBES, users, users)))
    slopes = probes @ design.W.conj().T
    gradients = [problem.backpropagate(design.theta, slope) for slope in slopes]
    return np.linalg.norm(gradients, axis=0)


def fixed_in_stages(
    designer: Designer, continuous: Design, record: Callable[[Design], None]
) -> Design:
    """Return a design on the states, with a precoder that suits them."""
    nearest = designer.problem.nearest
    influence = _influence(designer.problem, continuous)
    needs = needed_rates(designer, continuous)
    aim = softened(designer.goal, needs[0]) if needs else None
    rounds = CONSTRAINED_ROUNDS if designer.goal.constraints else ROUNDS
    design = continuous
    is_free = np.ones(design.theta.shape, bool)
    for stage in range(1, STAGES):
        states = nearest(design.theta)
        turns = np.angle(design.theta * states.conj())
        urgency = np.where(is_free, influence / (abs(turns) + NEAR_RAD), np.inf)
        rank = np.argsort(urgency, axis=None, kind="stable").argsort().reshape(is_free.shape)
        is_free = rank < int(is_free.size * (1 - stage / STAGES) ** 2)
        # A free atom has the modulus of its state already, so that fixing it only turns it.
        theta = np.where(is_free, states * np.exp(1j * turns), states)
        lagrangian = Lagrangian(designer, replace(design, theta=theta), aim=aim)
        lagrangian.run(is_free, rounds, is_rough=True)
        design = lagrangian.last

    design = designer.judged(replace(design, theta=nearest(design.theta)))
    best = designer.at_best_power(design)
    if needs:
        return max(best, ascended_softly(designer, design, needs[0], False, record))
    return max(best, Lagrangian(designer, design, record).run(is_free=False))
