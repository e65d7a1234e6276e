"""The users' rates and their derivatives, for a channel E and K real amplitudes a.

The noise is 1, the power is ‖a‖², and rates are in nats. Without DB, antenna k sends user k's
stream with the amplitude a_k.

With DB, a is that of the dual uplink: the users send, and the base station has MMSE receivers. The
downlink reaches the same SINRs with the same total power, so the precoder is the best one at every
point, and is needed only at the end. With B = diag(a)·E and C = (I + B·Bᴴ)⁻¹, a rate is −ln C_kk.

Forming B·Bᴴ would square the condition number, which is the SNR. So the rows of [B | I] are made
orthonormal instead. That gives [T·B | T], where T is lower triangular and C = Tᴴ·T.
"""

from math import log1p, sqrt

import numpy as np

from simrepro.kernels.compiler import inlined, kernel
from simrepro.kernels.link import Link, flushed, power, scaled
from simrepro.kernels.structs import Complex2, Real1, Struct


class Allocation(Struct):
    """The amplitudes, and what follows from them for the channel in `link`."""

    link: Link  # its W plays no part
    amplitudes: Real1  # (K,)
    sinr: Real1  # (K,)
    rates: Real1  # (K,)
    priorities: Real1  # (K,): ∂f/∂r_k, for the function f that is being differentiated
    by_amplitude: Real1  # (K,): ∂f/∂a_k
    errors: Real1  # (K,): C_kk, the receivers' mean square errors
    rows: Complex2  # (K, Nt + K): [T·B | T]
    D: Complex2  # (K, Nt): ∂f/∂B*


def make_allocation(link: Link) -> Allocation:
    users, antennas = link.E.shape
    amplitudes, sinr, rates, priorities, by_amplitude, errors = np.zeros((6, users))
    rows = np.zeros((users, antennas + users), complex)
    D = np.zeros((users, antennas), complex)
    return Allocation(link, amplitudes, sinr, rates, priorities, by_amplitude, errors, rows, D)


@kernel
def _receive_directly(allocation: Allocation) -> None:
    """Fill `sinr` for the diagonal precoder W = diag(a)."""
    link = allocation.link
    a = allocation.amplitudes
    for k in range(len(a)):
        interference = 1.0
        for j in range(len(a)):
            if j != k:
                interference += a[j] * a[j] * power(link.E[k, j])
        link.signal[k] = a[k] * a[k] * power(link.E[k, k])
        link.interference[k] = interference
        allocation.sinr[k] = link.signal[k] / interference


@kernel
def _differentiate_directly(allocation: Allocation) -> None:
    link = allocation.link
    a = allocation.amplitudes
    for j in range(len(a)):
        allocation.by_amplitude[j] = 0.0
    for k in range(len(a)):
        # The derivatives by the powers that user k receives: the wanted stream's, and any other's.
        wanted = allocation.priorities[k] / (link.signal[k] + link.interference[k])
        others = -wanted * allocation.sinr[k]
        for j in range(len(a)):
            factor = a[j] * (wanted if j == k else others)
            link.adjoint_input[j, k] = flushed(scaled(link.E[k, j].conjugate(), factor * a[j]))
            allocation.by_amplitude[j] += 2 * factor * power(link.E[k, j])


@kernel
def _receive_on_uplink(allocation: Allocation) -> None:
    """Fill `sinr` for the dual uplink, by modified Gram–Schmidt on the rows of [B | I]."""
    E = allocation.link.E
    rows = allocation.rows
    errors = allocation.errors
    # 1 − C_kk, which is summed by itself, since a subtraction from 1 would cancel at low SNR.
    complements = allocation.sinr
    users, antennas = E.shape
    for k in range(users):
        for t in range(antennas):
            rows[k, t] = scaled(E[k, t], allocation.amplitudes[k])
        for j in range(k):
            rows[k, antennas + j] = 0
        for j in range(k):
            overlap = 0j
            for n in range(antennas + j + 1):
                overlap += rows[k, n] * rows[j, n].conjugate()
            overlap = flushed(overlap)
            for n in range(antennas + j + 1):
                rows[k, n] -= overlap * rows[j, n]
        energy = 0.0  # of the row without its last entry, which is still 1
        for n in range(antennas + k):
            energy += power(rows[k, n])
        errors[k] = 1 / (1 + energy)
        complements[k] = energy * errors[k]
        rows[k, antennas + k] = 1
        to_unit_length = sqrt(errors[k])
        for n in range(antennas + k + 1):
            rows[k, n] = scaled(rows[k, n], to_unit_length)
        for j in range(k):  # what user k's interference costs the earlier ones
            errors[j] += power(rows[k, antennas + j])
            complements[j] -= power(rows[k, antennas + j])
    for k in range(users):
        allocation.sinr[k] = max(complements[k], 0.0) / errors[k]


@kernel
def _multiply_by_adjoint(rows: Complex2, x: Complex2, out: Complex2) -> None:
    """out = Tᴴ·x, for the first Nt columns of x. `out` may be `x`."""
    users, antennas = out.shape
    for k in range(users):
        for t in range(antennas):
            total = 0j
            for j in range(k, users):
                total += rows[j, antennas + k].conjugate() * x[j, t]
            out[k, t] = total


@kernel
def _differentiate_on_uplink(allocation: Allocation) -> None:
    """D = C·diag(∂f/∂r_k / C_kk)·C·B, as four triangular products."""
    link = allocation.link
    rows = allocation.rows
    D = allocation.D
    users, antennas = D.shape
    _multiply_by_adjoint(rows, rows, D)
    for k in range(users):
        weight = allocation.priorities[k] / allocation.errors[k]
        for t in range(antennas):
            D[k, t] = scaled(D[k, t], weight)
    for k in range(users - 1, -1, -1):
        for t in range(antennas):
            total = 0j
            for j in range(k + 1):
                total += rows[k, antennas + j] * D[j, t]
            D[k, t] = total
    _multiply_by_adjoint(rows, D, D)
    for k in range(users):
        along_channel = 0.0
        for t in range(antennas):
            conjugate = D[k, t].conjugate()
            link.adjoint_input[t, k] = flushed(scaled(conjugate, allocation.amplitudes[k]))
            along_channel += (conjugate * link.E[k, t]).real
        allocation.by_amplitude[k] = 2 * along_channel


@kernel
def receive(allocation: Allocation) -> float:
    """Fill `sinr` and `rates`, and return the sum rate."""
    if allocation.link.diagonal:
        _receive_directly(allocation)
    else:
        _receive_on_uplink(allocation)
    sum_rate = 0.0
    for k in range(len(allocation.rates)):
        allocation.rates[k] = log1p(allocation.sinr[k])
        sum_rate += allocation.rates[k]
    return sum_rate


@inlined
def differentiate(allocation: Allocation) -> None:
    """Fill `by_amplitude` and `link.adjoint_input` from `priorities`. Call `receive` first."""
    if allocation.link.diagonal:
        _differentiate_directly(allocation)
    else:
        _differentiate_on_uplink(allocation)
