"""The sum rate of a K×Nt channel and a precoder, and its derivatives.

The channel is scaled by √P/σ, so the noise and the power budget are both 1. Rates are in nats.
"""

from math import log1p, sqrt

import numpy as np

from simrepro.kernels.compiler import inlined, kernel
from simrepro.kernels.structs import Complex2, Real1, Struct

# A starved user's weights decay towards denormals, which are slow. A merely small weight can
# grow back and change the result, so only what is far below any effect is set to zero.
NEGLIGIBLE = 1e-150


class Link(Struct):
    """A channel, a precoder, and what follows from them."""

    diagonal: bool  # without digital beamforming, W is real, non-negative and diagonal
    wmmse: bool  # which precoder updates W: WMMSE, or else SCA
    E: Complex2  # (K, Nt)
    W: Complex2  # (Nt, K)
    S: Complex2  # (K, K): EW
    signal: Real1  # (K,): |S_kk|²
    interference: Real1  # (K,): I_k, noise included
    slope: Complex2  # (K, K): ∂R/∂S*
    adjoint_input: Complex2  # (Nt, K): (∂R/∂E*)ᴴ, from which the gradient's pass starts
    equations: Complex2  # (min(K, Nt), min(K, Nt) + K): the precoder's linear system
    weights: Real1  # (K,): the precoder's b_k
    shares: Real1  # (K,): b_k/μ


def make_link(W: Complex2, diagonal: bool, wmmse: bool = False) -> Link:
    antennas, users = W.shape
    rank = min(antennas, users)
    return Link(
        diagonal,
        wmmse,
        E=np.zeros((users, antennas), complex),
        W=np.array(W, complex, order="C"),
        S=np.zeros((users, users), complex),
        signal=np.zeros(users),
        interference=np.zeros(users),
        slope=np.zeros((users, users), complex),
        adjoint_input=np.zeros((antennas, users), complex),
        equations=np.zeros((rank, rank + users), complex),
        weights=np.zeros(users),
        shares=np.zeros(users),
    )


@inlined
def power(z: complex) -> float:
    """|z|², without the square root of `abs`."""
    return z.real * z.real + z.imag * z.imag


@inlined
def scaled(z: complex, factor: float) -> complex:
    """z·factor in two products; numba would make `factor` complex first."""
    return complex(z.real * factor, z.imag * factor)


@inlined
def flushed(z: complex) -> complex:
    """Return z, or 0 if z is so small that it could soon be a slow denormal number."""
    return 0j if abs(z.real) + abs(z.imag) < NEGLIGIBLE else z


@inlined
def copy_matrix(source: Complex2, out: Complex2) -> None:
    for i in range(source.shape[0]):
        for j in range(source.shape[1]):
            out[i, j] = source[i, j]


@inlined
def received_rate(link: Link) -> float:
    """Return Σ ln(1 + SINR_k) for `link.S`, and leave the signals and interference in `link`."""
    rate = 0.0
    for k in range(len(link.S)):
        interference = 1.0
        for j in range(len(link.S)):
            if j != k:
                interference += power(link.S[k, j])
        link.signal[k] = power(link.S[k, k])
        link.interference[k] = interference
        rate += log1p(link.signal[k] / interference)
    return rate


@kernel
def sum_rate(link: Link) -> float:
    """Set S = EW and return its rate."""
    users, antennas = link.E.shape
    for k in range(users):
        for j in range(users):
            received = 0j
            for t in range(antennas):
                received += link.E[k, t] * link.W[t, j]
            link.S[k, j] = received
    return received_rate(link)


@kernel
def differentiate(link: Link) -> None:
    """Fill `slope` and `adjoint_input` for the point that `sum_rate` last saw."""
    users, antennas = link.E.shape
    for k in range(users):
        wanted = 1 / (link.signal[k] + link.interference[k])  # 1/T, for all that user k receives
        others = -wanted * link.signal[k] / link.interference[k]  # 1/T − 1/I without cancellation
        for j in range(users):
            link.slope[k, j] = flushed(scaled(link.S[k, j], wanted if j == k else others))
        for t in range(antennas):
            total = 0j
            for j in range(users):
                total += link.W[t, j] * link.slope[k, j].conjugate()
            link.adjoint_input[t, k] = flushed(total)


@inlined
def used_power(W: Complex2) -> float:
    """‖W‖_F², as a share of the budget."""
    used = 0.0
    for t in range(W.shape[0]):
        for k in range(W.shape[1]):
            used += power(W[t, k])
    return used


@inlined
def normalise(W: Complex2) -> None:
    """Scale W to the power budget."""
    norm = sqrt(used_power(W))
    for t in range(W.shape[0]):
        for k in range(W.shape[1]):
            W[t, k] = flushed(scaled(W[t, k], 1 / norm))
