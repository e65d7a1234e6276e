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
    """Yield the (N, Nt) forward wave behind each layer. `theta` is (L, N), `reflection` is ρ."""
    if not reflection:
        yield from stack.fields(theta)
        return
    G = np.eye(stack.antennas, dtype=complex)
    for step in _steps(stack, theta, reflection):
        G = step @ G
        yield G


def _steps(stack: Stack, theta: Complex, reflection: float) -> list[Complex]:
    """Return M·F for each layer: it takes the wave behind the layer before to that behind this."""
    passing = sqrt(1 - reflection**2)
    identity = np.eye(stack.atoms)
    arriving = [stack.F1, *stack.gaps]
    B = np.zeros((stack.atoms, stack.atoms), complex)  # nothing returns to the last layer
    steps = []
    for layer, lossy_F in zip(theta[::-1], arriving[::-1], strict=True):
        F = lossy_F / passing  # the stack's matrices hold this loss, for the schemes
        t = passing * layer
        r = 1j * reflection * layer
        M = np.linalg.solve(identity - r[:, None] * B, np.diag(t))
        steps.append(M @ F)
        B = F.T @ (np.diag(r) + t[:, None] * (B @ M)) @ F
    return steps[::-1]
