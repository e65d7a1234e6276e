"""Conversions between a precoder and the K amplitudes of its dual uplink (kernels/allocation.py).

E is the (K, Nt) channel, in units where the noise power is 1. Both directions keep the total power.
"""

import numpy as np

from simrepro.model.arrays import Complex, Real

# At very high SNR, this factor keeps rounding errors from making the powers' equations singular.
_ROUNDING = 1 + 1e-14


def _unit_columns(matrix: Complex) -> Complex:
    """Return the matrix with columns of unit length. A column of zeros becomes a unit vector."""
    antennas, users = matrix.shape
    one_antenna = np.arange(antennas)[:, None] == np.arange(users) % antennas
    lengths = np.linalg.norm(matrix, axis=0)
    return np.divide(matrix, lengths, out=one_antenna.astype(complex), where=lengths > 0)


def _reverse_powers(gains: Real, powers: Real) -> Real:
    """Return the powers that give the same SINRs when every receiver becomes the sender.

    `gains[k, j]` leads from sender j to receiver k, and in reverse from sender k to receiver j.
    Equal SINRs make a linear system for the ratios of the new powers to the old.
    """
    leaks = gains - np.diag(gains.diagonal())
    interference = 1 + leaks @ powers
    equations = np.diag(_ROUNDING * interference) - leaks.T * powers
    reverse = powers * abs(np.linalg.solve(equations, np.ones(len(powers))))
    return reverse * (powers.sum() / (reverse.sum() or 1))


def precoder_of(amplitudes: Real, E: Complex, is_diagonal: bool) -> Complex:
    """Return the (Nt, K) precoder that gives the SINRs of these amplitudes."""
    if is_diagonal:
        return np.diag(abs(amplitudes)).astype(complex)
    # The MMSE receivers are (I + Bᴴ·B)⁻¹·Eᴴ. B's singular vectors give them without that product.
    _, singular_values, modes = np.linalg.svd(amplitudes[:, None] * E)
    covariance = np.ones(len(modes))
    covariance[: len(singular_values)] += singular_values**2
    beams = _unit_columns((modes.conj().T / covariance) @ (modes @ E.conj().T))
    return beams * np.sqrt(_reverse_powers(np.abs(E @ beams).T ** 2, amplitudes**2))


def amplitudes_of(W: Complex, E: Complex, is_diagonal: bool) -> Real:
    """Return amplitudes that give each user at least the SINR that it has with W."""
    powers = (abs(W) ** 2).sum(axis=0)
    if not is_diagonal:
        powers = _reverse_powers(np.abs(E @ _unit_columns(W)) ** 2, powers)
    return np.sqrt(powers)
