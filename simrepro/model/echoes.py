"""The exact response of a stack with reflections between its layers (echoes).

An atom set to θ transmits t = √(1 − ρ²)·θ and reflects r = jρθ. Let the matrix B turn the wave that
a layer sends forwards into the wave that returns to it. A wave a that arrives at the layer then
leaves as M·a, with M = (I − rB)⁻¹ t. Together with all later layers, it reflects Γ = r + tBM.
This recursion starts at the last layer. It takes one linear solve for each layer, and stays
accurate for any number of layers.

A gap with a scattering matrix takes a second solve. It passes (I − S22·Γ)⁻¹ S21 instead of F, and
reflects S11 + S12·Γ·(I − S22·Γ)⁻¹ S21.

In the engineering convention, an atom reflects r = −jρθ.
"""

from collections import deque
from collections.abc import Iterator
from math import sqrt

import numpy as np

from simrepro.model.arrays import Complex
from simrepro.model.propagation import Stack, blocks_of


def exist(stack: Stack, reflection: float) -> bool:
    """Say whether the stack has reflections between its layers. `reflection` is ρ."""
    return stack.layers > 1 and (reflection > 0 or stack.given.S is not None)


def fields(stack: Stack, theta: Complex, reflection: float) -> Iterator[Complex]:
    """Yield the (N, Nt) forward wave behind each layer. `theta` is (L, N), `reflection` is ρ."""
    if not reflection and stack.given.S is None:
        yield from stack.fields(theta)
        return
    G = np.eye(stack.antennas, dtype=complex)
    for step in _steps(stack, theta, reflection):
        G = step @ G
        yield G


def response(stack: Stack, theta: Complex, reflection: float) -> Complex:
    """Return G, the (N, Nt) wave behind the last layer."""
    return deque(fields(stack, theta, reflection), maxlen=1).pop()


def _steps(stack: Stack, theta: Complex, reflection: float) -> list[Complex]:
    """Return M·F for each layer: the matrix from the previous layer's output to this one's."""
    passing = sqrt(1 - reflection**2)
    identity = np.eye(stack.atoms)
    arriving = [stack.F1, *stack.gaps]
    S = stack.S
    B = np.zeros((stack.atoms, stack.atoms), complex)  # nothing returns to the last layer
    steps = []
    for layer in reversed(range(stack.layers)):
        t = passing * theta[layer]
        r = 1j * stack.phase_sign * reflection * theta[layer]
        M = np.linalg.solve(identity - r[:, None] * B, np.diag(t))
        reflected = np.diag(r) + t[:, None] * (B @ M)
        # Both the stack's matrices and t include the factor `passing`, so it is divided out here.
        if S is None or layer == 0:
            F = arriving[layer] / passing
            B = F.T @ reflected @ F
        else:
            S11, S12, S21, S22 = blocks_of((S if S.ndim == 2 else S[layer - 1]) / passing)
            F = np.linalg.solve(identity - S22 @ reflected, S21)
            B = S11 + S12 @ reflected @ F
        steps.append(M @ F)
    return steps[::-1]
