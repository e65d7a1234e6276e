"""One closed-form SCA update of the precoder, derived in docs/model.md.

With a_k = S_kk/I_k and b_k = |S_kk|²/(I_k·T_k), where T_k = I_k + |S_kk|², and P = σ² = 1:

    W ← (Eᴴ diag(b) E + (Σ b) I)⁻¹ Eᴴ diag(a),  then scaled to full power.

a and b are divided by Σ b first, which changes nothing but keeps weak channels from underflowing.
"""

from simrepro.model.arrays import Complex
from simrepro.solvers.kernels.compiler import inlined, kernel
from simrepro.solvers.kernels.link import Link, flushed, normalise, power, scaled


@inlined
def _eliminate(equations: Complex) -> None:
    """Turn [A | B] into [· | A⁻¹B].

    A is positive definite, or a diagonal similarity of such a matrix: its pivots are real and at
    least 1, so no rows need swapping.
    """
    size, width = equations.shape
    for pivot in range(size):
        inverse = 1 / equations[pivot, pivot].real
        for j in range(pivot + 1, width):
            equations[pivot, j] = scaled(equations[pivot, j], inverse)
        for i in range(size):
            if i != pivot:
                factor = equations[i, pivot]
                for j in range(pivot + 1, width):
                    equations[i, j] -= factor * equations[pivot, j]


@inlined
def _a(link: Link, k: int, total: float) -> complex:
    return scaled(link.S[k, k], 1 / (link.interference[k] * total))


@inlined
def _solve_over_antennas(link: Link, total: float) -> None:
    E, b, equations = link.E, link.weights, link.equations
    users, antennas = E.shape
    for s in range(antennas):
        for t in range(s + 1):
            entry = 1 + 0j if s == t else 0j
            for k in range(users):
                entry += scaled(E[k, s].conjugate() * E[k, t], b[k])
            equations[t, s], equations[s, t] = entry.conjugate(), entry
        for k in range(users):
            equations[s, antennas + k] = E[k, s].conjugate() * _a(link, k, total)
    _eliminate(equations)
    for t in range(antennas):
        for k in range(users):
            link.W[t, k] = equations[t, antennas + k]


@inlined
def _solve_over_users(link: Link, total: float) -> None:
    """For Nt > K the same W is Eᴴ (diag(b) E Eᴴ + I)⁻¹ diag(a), a smaller system."""
    E, b, equations = link.E, link.weights, link.equations
    users, antennas = E.shape
    for k in range(users):
        for j in range(users):
            entry = 0j
            for t in range(antennas):
                entry += E[k, t] * E[j, t].conjugate()
            equations[k, j] = scaled(entry, b[k]) + (1 if j == k else 0)
            equations[k, users + j] = _a(link, k, total) if j == k else 0j
    _eliminate(equations)
    for t in range(antennas):
        for j in range(users):
            entry = 0j
            for k in range(users):
                entry += E[k, t].conjugate() * equations[k, users + j]
            link.W[t, j] = entry


@inlined
def _allocate_power(link: Link, total: float) -> None:
    """Without digital beamforming, only the diagonals of both matrices remain."""
    E, b = link.E, link.weights
    for k in range(len(E)):
        leakage = 1.0
        for j in range(len(E)):
            leakage += b[j] * power(E[j, k])
        link.W[k, k] = (E[k, k].conjugate() * _a(link, k, total)).real / leakage


@kernel
def sca_step(link: Link) -> None:
    """Update W once, from the point that `sum_rate` last saw. The rate does not fall."""
    users, antennas = link.E.shape
    b, total = link.weights, 0.0
    for k in range(users):
        b[k] = link.signal[k] / link.interference[k] / (link.interference[k] + link.signal[k])
        total += b[k]
    if total == 0:  # nobody hears anything, so the bound is flat
        return
    for k in range(users):
        b[k] = flushed(complex(b[k] / total)).real
    if link.diagonal:
        _allocate_power(link, total)
    elif antennas > users:
        _solve_over_users(link, total)
    else:
        _solve_over_antennas(link, total)
    normalise(link.W)
