"""Where `joint` starts: a stack of weak lenses, which guides the wave where others scatter it."""

from collections.abc import Callable

import numpy as np

from simrepro.model.arrays import Complex
from simrepro.schemes.problem_data import ProblemData

LENS = 1.5  # phase lag at a layer's corner, in radians for each wavelength of gap
LAGS = (0.0, *(sign * 1.5 * 1.4**i for i in range(-6, 6) for sign in (1, -1)))
SPREADING = 30  # steps
TURNS = np.exp(2j * np.pi * np.arange(48) / 48)


def lenses(problem: ProblemData) -> Complex:
    stack = problem.stack
    if stack.own.F is None:
        radius_squared = (problem.atom_positions**2).sum(axis=1)
        lag = LENS * problem.layer_gap * radius_squared / (radius_squared.max() or 1)
        return np.tile(np.exp(-1j * lag), (stack.layers, 1))
    # A user's F tells neither where the atoms are nor which sign a lag has. But the power that
    # spreads through it settles on a profile that falls from the centre, as a lens's lag rises.
    coupling = np.mean(abs(stack.F.reshape(-1, stack.atoms, stack.atoms)) ** 2, axis=0)
    profile = np.ones(stack.atoms)
    for _ in range(SPREADING):
        profile = coupling @ profile
        profile /= profile.max() or 1
    shape = (1 - profile) / (1 - profile.min() or 1)
    tried = (np.tile(np.exp(-1j * lag * shape), (stack.layers, 1)) for lag in LAGS)
    return max(tried, key=lambda theta: float(np.linalg.norm(stack.response(theta))))


def turned(problem: ProblemData, theta: Complex, nearest: Callable[[Complex], Complex]) -> Complex:
    """Turn each layer as a whole, which costs an ideal stack nothing, to fit its atoms best."""
    layers = []
    for layer, field in zip(theta, problem.stack.fields(theta), strict=True):
        tried, brightness = TURNS[:, None] * layer, (abs(field) ** 2).sum(axis=1)
        layers.append(tried[abs((tried.conj() * nearest(tried)) @ brightness).argmax()])
    return np.array(layers)
