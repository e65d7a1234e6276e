"""What no setting of a stack can exceed. docs/schemes.md has the argument."""

import numpy as np

from simrepro.model.arrays import Complex, Real
from simrepro.model.propagation import Stack

NOISE_STEPS = 60  # any number gives a true bound


def stack_gains(stack: Stack, amplitude: float, reflection: float) -> list[Real]:
    """Return lists of gains, each of which log-majorises the singular values of every response G.

    `amplitude` is an atom's largest, and `reflection` is ρ. None is left if echoes may oscillate.
    """
    rho, passing = reflection, np.sqrt(1 - reflection**2)
    feed = np.linalg.svd(stack.F1, compute_uv=False)
    by_factors, by_flux, returning = feed * amplitude, feed * amplitude / passing, 0.0
    for gap in stack.gap_gains[::-1, : len(feed)]:
        # `returning` bounds what comes back to a layer, by von Neumann's inequality.
        reflected = max(
            (returning + rho) / (1 + rho * returning), (returning - rho) / (1 - rho * returning)
        )
        crossing = (gap[0] * amplitude / passing) ** 2
        returning = crossing * reflected
        if rho * returning >= 1:
            return []
        by_factors = by_factors * gap * amplitude / (1 - rho * returning)
        if crossing > 1:  # the net power that goes forwards grows by at most this
            net = crossing - returning**2 / crossing
            crossing = net / (1 - returning**2) if returning < 1 else np.inf
        by_flux = by_flux * np.sqrt(crossing)
    found = (by_factors, by_flux) if rho else (by_factors,)
    return [gains for gains in found if np.isfinite(gains).all()]


def _water_filled(gains: Real) -> Real:
    """Return the SNRs of parallel channels that share unit power. The gains fall."""
    with np.errstate(all="ignore"):
        floors = np.nan_to_num(1 / gains - 1 / gains[0], nan=0.0, posinf=1e300)
        level = ((1 + floors.cumsum()) / np.arange(1, len(gains) + 1)).min()
    return gains * np.maximum(level - floors, 0)


def mode_rates(H: Complex, gains: Real) -> Real:
    """Return K rates in bit/s/Hz whose sum no stack with these gains exceeds. H is times √P/σ.

    It is the capacity of users who decode together. Their noises may be correlated at will, as
    B·Bᴴ with unit rows of B, since no single user can tell. A descent picks a B that hurts.
    """
    count = min(len(H), len(gains))

    def capacity(B: Complex) -> tuple[Real, Complex]:
        U, singular, _ = np.linalg.svd(np.linalg.solve(B, H), full_matrices=False)
        snrs, U = _water_filled((singular[:count] * gains[:count]) ** 2), U[:, :count]
        downhill = np.linalg.solve(B.conj().T, (U * (snrs / (1 + snrs))) @ U.conj().T)
        return np.log1p(snrs) / np.log(2), downhill / (np.linalg.norm(downhill) or 1)

    B, step = np.eye(len(H), dtype=complex), 0.2
    rates, downhill = capacity(B)
    for _ in range(NOISE_STEPS):
        tried = B + step * downhill
        tried /= np.linalg.norm(tried, axis=1, keepdims=True)
        if np.linalg.cond(tried) < 1e4 and (found := capacity(tried))[0].sum() < rates.sum():
            B, (rates, downhill), step = tried, found, 1.5 * step
        else:
            step /= 3
    return np.append(rates, np.zeros(len(H) - count))
