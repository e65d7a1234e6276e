"""The starting phases of `joint`: a weak lens on each layer, which keeps the wave in the stack."""

from collections.abc import Callable

import numpy as np

from simrepro.model.arrays import Complex
from simrepro.schemes.problem_data import ProblemData

# These were tuned on seed 1001.
CORNER_LAG = 1.5  # a lens's phase lag at a layer's corner, in radians for each wavelength of gap
# The largest random change of a phase, in radians. A larger one explores more, but spoils the lens.
START_ANGLE = 0.3 * np.pi  # for each start after the first
RESTART_ANGLE = 0.5 * np.pi  # for a further restart within a start
SYMMETRY_ANGLE = 0.05  # only to break the lenses' symmetry

# With a user's F, the corner's lag is the best of these: none, and ±0.2 to ±8 radians.
CORNER_LAGS = (0.0, *(sign * 1.5 * 1.4**i for i in range(-6, 6) for sign in (1, -1)))
SPREADING_STEPS = 30  # of the power iteration that finds the lens's shape there
LAYER_ROTATIONS = np.exp(2j * np.pi * np.arange(48) / 48)  # for a whole layer, 7.5° apart


def lenses(problem: ProblemData) -> Complex:
    """Return (L, N) unit-modulus coefficients: the same lens on every layer."""
    theta = _from_positions(problem) if problem.stack.given.F is None else _from_matrix(problem)
    if problem.atom.has_curve:
        return rotated_to_fit(problem, theta, problem.atom.on_curve)
    return theta


def _from_positions(problem: ProblemData) -> Complex:
    """Return lenses whose phase lag grows with the squared distance from the centre."""
    radius_squared = (problem.atom_positions**2).sum(axis=1)
    lag = CORNER_LAG * problem.layer_gap * radius_squared / (radius_squared.max() or 1)
    return np.tile(np.exp(-1j * problem.stack.phase_sign * lag), (problem.stack.layers, 1))


def _from_matrix(problem: ProblemData) -> Complex:
    """Return lenses for a user's F, which gives neither the atoms' positions nor the phase's sign.

    Power that spreads through F many times converges to a profile that falls from the centre
    outwards, so that profile gives the shape of a lens. Of the lenses with this shape, take the one
    that passes the most power.
    """
    stack = problem.stack
    gaps = stack.F.reshape(-1, stack.atoms, stack.atoms)
    coupling = np.mean(abs(gaps) ** 2, axis=0)
    profile = np.ones(stack.atoms)
    for _ in range(SPREADING_STEPS):
        profile = coupling @ profile
        profile /= profile.max() or 1
    shape = (1 - profile) / (1 - profile.min() or 1)
    candidates = (np.tile(np.exp(-1j * lag * shape), (stack.layers, 1)) for lag in CORNER_LAGS)
    return max(candidates, key=lambda theta: float(np.linalg.norm(stack.response(theta))))


def perturbed(theta: Complex, max_angle: float, rng: np.random.Generator) -> Complex:
    """Return `theta` with a uniform random angle of up to ±`max_angle` added to each phase."""
    return theta * np.exp(1j * rng.uniform(-max_angle, max_angle, theta.shape))


def rotated_to_fit(
    problem: ProblemData, theta: Complex, nearest: Callable[[Complex], Complex]
) -> Complex:
    """Return `theta` with the common phase added to each layer that fits the atoms best.

    A common phase does not change the rates of an ideal stack. `nearest` maps coefficients to
    those that the atoms can take.
    """
    layers = []
    for layer, field in zip(theta, problem.stack.fields(theta), strict=True):
        candidates = LAYER_ROTATIONS[:, None] * layer
        power_by_atom = (abs(field) ** 2).sum(axis=1)
        fits = abs((candidates.conj() * nearest(candidates)) @ power_by_atom)
        layers.append(candidates[fits.argmax()])
    return np.array(layers)
