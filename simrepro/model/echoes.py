"""The stack with all reflections between its layers.

An atom set to θ transmits t = √(1 − ρ²)·θ and reflects r = jρθ. Let B be what returns to a layer of
the wave that it sends forwards. A wave a that arrives then leaves as M·a, with M = (I − rB)⁻¹ t,
and the layer with all behind it reflects r + tBM. Going back from the last layer takes one solve
each, and loses no digits with depth.
"""

from collections.abc import Iterator
from math import sqrt

import numpy as np

from simrepro.model.arrays import Complex
from simrepro.model.propagation import Stack


def fields(stack: Stack, theta: Complex, reflection: float) -> Iterator[Complex]:
    """Yield the (N, Nt) forward wave behind each layer. `reflection` is ρ."""
    if not reflection:
        yield from stack.fields(theta)
        return
    passing, identity = sqrt(1 - reflection**2), np.eye(stack.atoms)
    steps, B = [], np.zeros((stack.atoms, stack.atoms), complex)
    for layer, seen in zip(theta[::-1], [stack.F1, *stack.gaps][::-1], strict=True):
        F = seen / passing  # the stack's matrices hold this loss, for the schemes
        t, r = passing * layer, 1j * reflection * layer
        M = np.linalg.solve(identity - r[:, None] * B, np.diag(t))
        steps.append(M @ F)
        B = F.T @ (np.diag(r) + t[:, None] * (B @ M)) @ F
    G = np.eye(stack.antennas, dtype=complex)
    for step in reversed(steps):
        yield (G := step @ G)
