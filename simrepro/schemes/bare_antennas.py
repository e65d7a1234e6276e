"""A base station without a SIM, described as a stack, so that the methods for a stack apply."""

from dataclasses import replace
from typing import cast

import numpy as np

from simrepro.model.arrays import Complex
from simrepro.model.atoms import Atom
from simrepro.model.propagation import Matrices
from simrepro.schemes.problem import Problem


def as_stack(problem: Problem) -> Problem:
    """Return the problem with one ideal atom on each antenna. It must have `H_direct`."""
    antennas = problem.stack.antennas
    wires = Matrices("identity", F1=np.eye(antennas, dtype=complex))
    stack = replace(problem.stack, layers=1, nx=antennas, ny=1, transmission=1.0, given=wires)
    return replace(
        problem,
        stack=replace(stack, selected=()),
        H=cast(Complex, problem.H_direct),
        architecture="with_db",
        theta0=np.ones((1, antennas), complex),
        atom=Atom(),
        reflection=0.0,
    )


def precoder(theta: Complex, W: Complex) -> Complex:
    """Return the (Nt, K) precoder with the (1, Nt) phases of that stack merged into it."""
    return theta.T * W
