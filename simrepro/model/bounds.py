"""What no setting of a stack can exceed. docs/schemes.md has the argument."""

import numpy as np

from simrepro.model.arrays import Complex, Real
from simrepro.model.passivity import crossing_gain
from simrepro.model.propagation import Stack

# The norm of a lossless scattering matrix may exceed 1 by this much, if its entries are in single
# precision or have six digits.
ROUNDING = 1e-5

# The descent over the users' noise correlation. Any values give a true bound.
NOISE_STEPS = 60
FIRST_STEP = 0.2  # against rows of unit length
WORST_CONDITION = 1e4  # of B; nearer to singular, rounding would spoil the capacity


def stack_gains(stack: Stack, amplitude: float, reflection: float) -> list[Real]:
    """Return lists of gains, each of which log-majorises the singular values of every response G.

    `amplitude` is an atom's largest, and `reflection` is ρ. One list multiplies the singular
    values of G's factors. With echoes, a second follows the net power that flows forwards. No list
    is returned if echoes may oscillate. Coupled gaps have only the second, if they are passive.
    """
    rho = reflection
    passing = np.sqrt(1 - rho**2)
    feed = np.linalg.svd(stack.F1, compute_uv=False)
    by_factors = feed * amplitude
    by_net_power = feed * amplitude / passing
    if stack.own.S is not None and stack.layers > 1:
        gain = max(1.0, crossing_gain(stack, rho) * amplitude)
        is_passive = gain <= 1 + ROUNDING
        return [by_net_power * gain ** (stack.layers - 1)] if is_passive else []
    returning = 0.0  # bounds the amplitude that comes back to a layer; none does to the last
    for gap in stack.gap_gains[::-1, : len(feed)]:
        # What a layer with all behind it reflects at most, by von Neumann's inequality.
        reflected = max(
            (returning + rho) / (1 + rho * returning), (returning - rho) / (1 - rho * returning)
        )
        power_gain = (gap[0] * amplitude / passing) ** 2  # also the amplitude's, there and back
        returning = power_gain * reflected
        if rho * returning >= 1:
            return []
        by_factors = by_factors * gap * amplitude / (1 - rho * returning)
        by_net_power = by_net_power * np.sqrt(_net_power_gain(power_gain, returning))
    found = (by_factors, by_net_power) if rho else (by_factors,)
    return [gains for gains in found if np.isfinite(gains).all()]


def _net_power_gain(power_gain: float, returning: float) -> float:
    """Return the most by which a gap multiplies the forward power less the backward power."""
    if power_gain <= 1:
        return power_gain
    if returning >= 1:
        return np.inf
    return (power_gain - returning**2 / power_gain) / (1 - returning**2)


def _water_filled(gains: Real) -> Real:
    """Return the SNRs of parallel channels that share unit power. The largest gain comes first."""
    with np.errstate(all="ignore"):
        noise_levels = np.nan_to_num(1 / gains - 1 / gains[0], nan=0.0, posinf=1e300)
        level = ((1 + noise_levels.cumsum()) / np.arange(1, len(gains) + 1)).min()
    return gains * np.maximum(level - noise_levels, 0)


def mode_rates(H: Complex, gains: Real) -> Real:
    """Return K rates in bit/s/Hz whose sum no stack with these gains exceeds.

    H is the (K, N) channel times √P/σ, and `gains` is one list of `stack_gains`. The sum is the
    capacity of users who decode together. Their noises may be correlated at will, as B·Bᴴ with
    unit rows of B, since no single user can tell. A descent picks a B with a low capacity.
    """
    modes = min(len(H), len(gains))

    def capacity(B: Complex) -> tuple[Real, Complex]:
        """Return the modes' rates, and the unit direction of B in which their sum falls."""
        U, singular, _ = np.linalg.svd(np.linalg.solve(B, H), full_matrices=False)
        U = U[:, :modes]
        snrs = _water_filled((singular[:modes] * gains[:modes]) ** 2)
        downhill = np.linalg.solve(B.conj().T, (U * (snrs / (1 + snrs))) @ U.conj().T)
        return np.log1p(snrs) / np.log(2), downhill / (np.linalg.norm(downhill) or 1)

    B = np.eye(len(H), dtype=complex)
    step = FIRST_STEP
    rates, downhill = capacity(B)
    for _ in range(NOISE_STEPS):
        candidate = B + step * downhill
        candidate /= np.linalg.norm(candidate, axis=1, keepdims=True)
        if np.linalg.cond(candidate) < WORST_CONDITION:
            candidate_rates, candidate_downhill = capacity(candidate)
            if candidate_rates.sum() < rates.sum():
                B = candidate
                rates = candidate_rates
                downhill = candidate_downhill
                step *= 1.5
                continue
        step /= 3
    return np.append(rates, np.zeros(len(H) - modes))
