"""Bounds on the gains of a stack and on the sum rate, which hold for any phases.

`upper-bound` takes the smaller of two sum rates.

1. Broadcast. A stack with the response G radiates at most P·s₁(G)², where s_i is the i-th singular
   value. With that power, no transmitter beats dirty-paper coding on the N-antenna channel H.
   schemes/upper_bound.py finds that capacity.
2. Modes. The users do no better than if they decoded jointly, which gives water-filling over the
   squared singular values of HG. By Horn's inequality, the singular values are log-majorised by
   s_i(H)·s_i(F)^(L−1)·s_i(F1). A user's rate does not depend on how the users' noises are
   correlated, so every correlation gives a true bound (Sato's argument).

An atom's largest amplitude multiplies each layer's factor. With reflections of amplitude ρ, let β
bound the wave that returns to a layer. The layer then passes at most 1/(1 − ρβ) times as much. The
net power that flows forwards grows only as far as ‖F‖₂ exceeds 1, which gives a second bound on G.
A stack that creates so much power that it may oscillate has no bound.
"""

import numpy as np

from simrepro.model.arrays import Complex, Real
from simrepro.model.passivity import crossing_gain
from simrepro.model.propagation import Stack

# The norm of a lossless scattering matrix may exceed 1 by this much, if its entries are in single
# precision or have six digits.
ROUNDING = 1e-5

# The descent over the users' noise correlation. Any values give a true bound.
NOISE_STEPS = 60
FIRST_STEP = 0.2  # relative to B's rows, which have unit length
WORST_CONDITION = 1e4  # of B; nearer to singular, rounding would spoil the capacity


def stack_gains(stack: Stack, amplitude: float, reflection: float) -> list[Real]:
    """Return lists of gains, each of which log-majorises the singular values of every response G.

    `amplitude` is the largest amplitude of an atom, and `reflection` is ρ. The first list is the
    product of the singular values of G's factors. With reflections, a second list follows the net
    power that flows forwards. Coupled gaps have only the second, and only if they are passive.
    The result is empty if the stack may oscillate.
    """
    rho = reflection
    passing = np.sqrt(1 - rho**2)
    feed = np.linalg.svd(stack.F1, compute_uv=False)
    by_factors = feed * amplitude
    by_net_power = feed * amplitude / passing
    if stack.given.S is not None and stack.layers > 1:
        gain = max(1.0, crossing_gain(stack, rho) * amplitude)
        is_passive = gain <= 1 + ROUNDING
        return [by_net_power * gain ** (stack.layers - 1)] if is_passive else []
    returning = 0.0  # bounds the amplitude that comes back to a layer; none does to the last
    for gap in stack.gap_gains[::-1, : len(feed)]:
        # The largest reflection of a layer and all later ones, by von Neumann's inequality.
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
    """Return the largest factor by which a gap multiplies the net forward power."""
    if power_gain <= 1:
        return power_gain
    if returning >= 1:
        return np.inf
    return (power_gain - returning**2 / power_gain) / (1 - returning**2)


def _water_filled(gains: Real) -> Real:
    """Return the SNRs of parallel channels that share unit power. `gains` is in falling order."""
    with np.errstate(all="ignore"):
        noise_levels = np.nan_to_num(1 / gains - 1 / gains[0], nan=0.0, posinf=1e300)
        level = ((1 + noise_levels.cumsum()) / np.arange(1, len(gains) + 1)).min()
    return gains * np.maximum(level - noise_levels, 0)


def mode_rates(H: Complex, gains: Real) -> Real:
    """Return K rates in bit/s/Hz whose sum no stack with these gains exceeds.

    H is the (K, N) channel times √P/σ, and `gains` is one list from `stack_gains`. The sum is the
    capacity for users who decode jointly. Their noise has the covariance B·Bᴴ, for any B whose rows
    have unit length. A gradient descent picks a B that gives a low capacity.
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
