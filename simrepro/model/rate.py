"""The users' rates. Every reported rate is computed here, and never by the scheme itself."""

import numpy as np

from simrepro.model.arrays import Complex, Real


def watts(dbm: float) -> float:
    return float(10 ** ((dbm - 30) / 10))


def user_rates(E: Complex, W: Complex, noise_w: float) -> Real:
    """Return the (K,) rates log2(1 + SINR_k) in bit/s/Hz.

    E is the (K, Nt) channel from antennas to users, H·G behind a SIM. W is the (Nt, K) precoder
    in √W. User k receives |(EW)_kk|² as signal and the rest of row k as interference.
    """
    received = np.abs(E @ W) ** 2
    signal = received.diagonal().copy()
    np.fill_diagonal(received, 0)
    rates: Real = np.log1p(signal / (received.sum(axis=1) + noise_w)) / np.log(2)
    return rates


def uplink_rates(H: Complex, powers_w: Real, noise_w: float) -> Real:
    """Return the (K,) rates in bit/s/Hz of the dual uplink of H, (K, N), decoded successively.

    They add up to log2 det(I + Σ p_k h_k h_kᴴ / σ²).
    """
    scaled = np.sqrt(powers_w / noise_w)[:, None] * H
    factor = np.linalg.cholesky(np.eye(len(H)) + scaled @ scaled.conj().T)
    rates: Real = 2 * np.log2(factor.diagonal().real)
    return rates
