"""The precoder step, by SCA or by WMMSE. docs/model.md derives both.

With a_k = S_kk/I_k and b_k = |S_kk|²/(I_k·T_k), where T_k = I_k + |S_kk|², an update of either is

    W ← (Eᴴ diag(b) E + μ I)⁻¹ Eᴴ diag(a).

SCA takes μ = Σ b and scales W to full power. WMMSE searches for the μ that meets the budget.
a and b are divided by μ first, which changes nothing but keeps weak channels from underflowing.
"""

from math import sqrt

from simrepro.kernels.compiler import entry, inlined, kernel
from simrepro.kernels.link import Link, flushed, normalise, power, scaled, sum_rate, used_power
from simrepro.kernels.log import EVALUATIONS, MAX_PRECODER_STEPS, STOP, Log, Loop, settled
from simrepro.kernels.structs import Complex2

BISECTED = 1e-12  # the relative width at which the search for μ ends
LEAST_MULTIPLIER = 1e-14  # of the matrix's trace: a smaller μ is lost in rounding


@inlined
def _eliminate(equations: Complex2) -> None:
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
def _a(link: Link, k: int, mu: float) -> complex:
    """Return a_k/μ."""
    return scaled(link.S[k, k], 1 / (link.interference[k] * mu))


@inlined
def _solve_over_antennas(link: Link, mu: float) -> None:
    """Solve the Nt equations [Eᴴ diag(b) E + I | Eᴴ diag(a)] for W."""
    E = link.E
    b = link.shares
    equations = link.equations
    users, antennas = E.shape
    for s in range(antennas):
        for t in range(s + 1):
            entry = 1 + 0j if s == t else 0j
            for k in range(users):
                entry += scaled(E[k, s].conjugate() * E[k, t], b[k])
            equations[t, s] = entry.conjugate()
            equations[s, t] = entry
        for k in range(users):
            equations[s, antennas + k] = E[k, s].conjugate() * _a(link, k, mu)
    _eliminate(equations)
    for t in range(antennas):
        for k in range(users):
            link.W[t, k] = equations[t, antennas + k]


@inlined
def _solve_over_users(link: Link, mu: float) -> None:
    """For Nt > K the same W is Eᴴ (diag(b) E Eᴴ + I)⁻¹ diag(a), a smaller system."""
    E = link.E
    b = link.shares
    equations = link.equations
    users, antennas = E.shape
    for k in range(users):
        for j in range(users):
            entry = 0j
            for t in range(antennas):
                entry += E[k, t] * E[j, t].conjugate()
            equations[k, j] = scaled(entry, b[k]) + (1 if j == k else 0)
            equations[k, users + j] = _a(link, k, mu) if j == k else 0j
    _eliminate(equations)
    for t in range(antennas):
        for j in range(users):
            entry = 0j
            for k in range(users):
                entry += E[k, t].conjugate() * equations[k, users + j]
            link.W[t, j] = entry


@inlined
def _allocate_power(link: Link, mu: float) -> None:
    """Without digital beamforming, only the diagonals of both matrices remain."""
    E = link.E
    b = link.shares
    for k in range(len(E)):
        leakage = 1.0
        for j in range(len(E)):
            leakage += b[j] * power(E[j, k])
        link.W[k, k] = (E[k, k].conjugate() * _a(link, k, mu)).real / leakage


@kernel
def _solve(link: Link, mu: float) -> None:
    """Set W to the update for this μ, by the smallest system that gives it."""
    users, antennas = link.E.shape
    for k in range(users):
        link.shares[k] = flushed(complex(link.weights[k] / mu)).real
    if link.diagonal:
        _allocate_power(link, mu)
    elif antennas > users:
        _solve_over_users(link, mu)
    else:
        _solve_over_antennas(link, mu)


@kernel
def _bisect(link: Link) -> None:
    """Solve with the least μ at which W is within the budget (Shi et al., 2011)."""
    low = 0.0
    high = 0.0
    for k in range(link.E.shape[0]):
        for t in range(link.E.shape[1]):
            low += LEAST_MULTIPLIER * link.weights[k] * power(link.E[k, t])
            high += power(link.E[k, t] * _a(link, k, 1.0))
    high = sqrt(high)  # ‖W‖ ≤ ‖Eᴴ diag(a)‖/μ
    while high - low > BISECTED * high:
        middle = (low + high) / 2
        _solve(link, middle)
        if used_power(link.W) <= 1:
            high = middle
        else:
            low = middle
    if high > 0:
        _solve(link, high)


@inlined
def _step(link: Link) -> None:
    """Update W once, from the point that `sum_rate` last saw. The rate does not fall."""
    b = link.weights
    total = 0.0
    for k in range(len(b)):
        b[k] = link.signal[k] / link.interference[k] / (link.interference[k] + link.signal[k])
        total += b[k]
    if total == 0:  # nobody hears anything, so the bound is flat
        return
    if link.wmmse:
        _bisect(link)
    else:
        _solve(link, total)
        normalise(link.W)


@kernel
def update_precoder(link: Link, rate: float, loop: Loop, log: Log) -> float:
    """Update W until an update gains at most the tolerance. `rate` is `sum_rate(link)`."""
    for _ in range(min(loop.steps, loop.cap)):
        before = rate
        _step(link)
        rate = sum_rate(link)
        log.counts[EVALUATIONS] += 1
        if settled(before, rate, loop):
            return rate
    if loop.steps > loop.cap:
        log.counts[STOP] = MAX_PRECODER_STEPS
    return rate


@entry("the precoder alone")
def solve_precoder(link: Link, loop: Loop, log: Log) -> float:
    """Solve for the precoder of the channel in `link`, and return the rate."""
    log.counts[EVALUATIONS] += 1
    return update_precoder(link, sum_rate(link), loop, log)
