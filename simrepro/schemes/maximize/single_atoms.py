"""Improving a design on the atoms' states under constraints, one atom at a time.

Without DB, the precoder has only K powers, which cannot make up for the last rounded atoms. So this
moves single atoms to neighbouring states, while the penalty on the broken bounds grows.
"""

from dataclasses import replace

import numpy as np

from simrepro.model.arrays import Complex
from simrepro.schemes.maximize.designs import Design, Designer
from simrepro.schemes.maximize.lagrangian import Lagrangian
from simrepro.schemes.maximize.merit import Merit

# These were tuned on seed 1001.
PASSES = 20  # over all atoms, at most
ROUNDS = 2  # of the Lagrangian after each pass, with the atoms held


def _neighbours(states: Complex, coefficient: complex) -> Complex:
    """Return the two other states that are nearest to an atom's own."""
    return states[np.argsort(abs(states - coefficient), kind="stable")[1:3]]


def _after_a_pass(lagrangian: Lagrangian, states: Complex) -> Design:
    """Give each atom in turn the state at which the augmented Lagrangian is highest."""
    designer = lagrangian.designer
    design = lagrangian.last
    merit = Merit(lagrangian.goal, designer.point_of(design))
    highest = lagrangian.promise(merit)
    for atom, coefficient in np.ndenumerate(design.theta):
        for state in _neighbours(states, coefficient):
            theta = design.theta.copy()
            theta[atom] = state
            changed = replace(design, theta=theta)
            value = lagrangian.value(merit, designer.point_of(changed))[0]
            if value > highest:
                design = designer.judged(changed)
                highest = value
                lagrangian.best = max(lagrangian.best, design)
    return design


def with_atoms_moved(designer: Designer, design: Design, states: Complex) -> Design:
    """Return the best design found. It ends at a pass that gains nothing, once the bounds hold."""
    lagrangian = Lagrangian(designer, design)
    for _ in range(PASSES):
        before = lagrangian.best
        lagrangian.last = _after_a_pass(lagrangian, states)
        after = lagrangian.run(is_free=False, rounds=ROUNDS)
        if after <= before and before.share_of_bounds == 1:
            break
    return max(lagrangian.best, Lagrangian(designer, lagrangian.best).run(is_free=False))
