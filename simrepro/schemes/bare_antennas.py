"""The antennas without a SIM, in the form that the methods for a stack take."""

from dataclasses import replace
from typing import cast

import numpy as np

from simrepro.model.arrays import Complex
from simrepro.model.atoms import Atom
from simrepro.model.propagation import Matrices
from simrepro.schemes.problem import Problem


def as_stack(problem: Problem) -> Problem:
    """Return them as a stack of one ideal atom on each antenna. The problem needs `H_direct`."""
    antennas = problem.stack.antennas
    wires = Matrices("identity", F1=np.eye(antennas, dtype=complex))
    stack = replace(problem.stack, layers=1, nx=antennas, ny=1, transmission=1.0, own=wires)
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
    """Return the (Nt, K) precoder that takes over the (1, Nt) phases of that stack."""
    return theta.T * W
