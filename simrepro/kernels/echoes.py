"""The two passes through a stack with known reflections between its layers (`echoes: known`).

Let a arrive at an atom from the side that drives the stack, and b from the other, each with the
atom's own loss, which the stack's matrices hold. With the leak λ = ρ/√(1 − ρ²), the atom sends on
θ·(a + jλb) and sends back θ·(b + jλa).

A *round trip* takes a guess of what returns to each layer, carries the source through the stack,
and carries the reflections back, which gives a new guess. GMRES finds the guess that a round trip
leaves unchanged. Each round trip costs O(L·N²·K), where a direct solve would cost O(L·N³).

As in passes.py, the first pass drives the transposed stack from the users' side with Hᵀ. Call its
waves a′ and b′. The second drives the stack itself from the antennas with F1·Dᴴ, and then

    ∇ = conj(Σ_k a′·(a + jλb) + b′·(b + jλa)).
"""

from math import sqrt

import numpy as np

from simrepro.errors import Failure
from simrepro.kernels import gmres, lanes
from simrepro.kernels.compiler import inlined, kernel, on_request, request
from simrepro.kernels.lanes import LANES, add_product, load, store, transmit
from simrepro.kernels.link import power, scaled
from simrepro.kernels.structs import Complex1, Complex2, Complex3, aligned_zeros
from simrepro.kernels.symmetry import Gap, whole
from simrepro.kernels.waves import Echoes, Waves, cross_gap, cross_whole, radiate
from simrepro.model.propagation import Stack, blocks_of

ACCURACY = 1e-9  # the residual's share of the wave that gets through the stack
ROUNDING = 1e-13  # but it need not fall below this share of the source
BASIS = 100  # round trips before GMRES restarts; each keeps a field for every gap
CYCLES = 20  # of GMRES, before the job fails

FROM_ANTENNAS, FROM_USERS = range(2)  # the side that drives the stack
# A coupled gap's matrices for `cross_gap`: these four blocks, each followed by its transpose.
S21, S12, S11, S22 = range(0, 8, 2)

_UNSOLVED = (
    "the iterative solve for the reflections between the layers did not reach its accuracy of "
    f"{ACCURACY:g} in {BASIS * CYCLES:,} iterations, since the stack is too resonant. Give it less "
    "reflection, fewer layers or some layer_loss_db, or set 'echoes: unknown'"
)


def _memory(groups: int, layers: int, atoms: int, leak: float, coupled: bool) -> Echoes:
    fields = (layers - 1) * (2 if coupled else 1)
    source, silence, mixed = aligned_zeros((3, atoms, LANES))
    return Echoes(
        known=fields > 0,
        leak=leak,
        coupled=coupled,
        onward=aligned_zeros((2 * groups, layers, atoms, LANES)),
        returned=aligned_zeros((2 * groups, fields, atoms, LANES)),
        drives=np.zeros((2 * groups, LANES)),
        source=source,
        silence=silence,
        mixed=mixed,
        krylov=gmres.make_krylov(BASIS if fields else 0, fields, atoms),
    )


NO_ECHOES = _memory(groups=0, layers=1, atoms=0, leak=0.0, coupled=False)


def make_echoes(stack: Stack, reflection: float, groups: int) -> Echoes:
    """Return the memory for a stack that has echoes, and have its kernels ready."""
    request(forward_with_echoes)
    request(adjoint_with_echoes)
    leak = reflection / sqrt(1 - reflection**2)
    return _memory(groups, stack.layers, stack.atoms, leak, stack.given.S is not None)


def coupled_gap(S: Complex3) -> Gap:
    """Lay out the scattering matrices of one gap or of each, in the order of `_round_trip`."""
    blocks = blocks_of(S)
    in_order = np.stack([blocks.S21, blocks.S12, blocks.S11, blocks.S22], axis=1)
    return whole(in_order.reshape(-1, *in_order.shape[2:]))


@inlined
def _mix(echoes: Echoes, passing: Complex2, reflected: Complex2) -> None:
    """Set `mixed` to the wave that leaves a layer on one side, before its factor θ."""
    leak = lanes.imaginary(echoes.leak)
    for atom in range(len(echoes.mixed)):
        store(echoes.mixed, atom, add_product(load(passing, atom), leak, load(reflected, atom)))


@inlined
def _add(field: Complex2, out: Complex2) -> None:
    for atom in range(len(out)):
        store(out, atom, lanes.add(load(out, atom), load(field, atom)))


@inlined
def _from_antennas(i: int, count: int, side: int) -> int:
    """Return the number of the layer or gap that is number i from the driven side."""
    return count - 1 - i if side == FROM_USERS else i


@kernel
def _round_trip(
    waves: Waves, theta: Complex2, side: int, onward: Complex3, old: Complex3, new: Complex3
) -> None:
    """From the source in `onward[0]` and the guess `old`, fill `onward` and the guess `new`.

    Field i of a guess is b at layer i. Coupled gaps add a second half, whose field i is the part
    of a at layer i + 1 that the gap reflects back into that layer.
    """
    echoes = waves.echoes
    mixed = echoes.mixed
    gaps = len(theta) - 1
    for i in range(gaps):
        layer = theta[_from_antennas(i, gaps + 1, side)]
        gap = _from_antennas(i, gaps, side)
        _mix(echoes, onward[i], old[i])
        if echoes.coupled:
            near = S22 if side == FROM_USERS else S11
            cross_gap(waves, layer, mixed, onward[i + 1], 8 * gap + S21 + side)
            cross_gap(waves, layer, mixed, new[i], 8 * gap + near + side)
            _add(old[gaps + i], onward[i + 1])
        else:
            cross_gap(waves, layer, mixed, onward[i + 1], 2 * gap + side)
    for i in range(gaps - 1, -1, -1):
        layer = theta[_from_antennas(i + 1, gaps + 1, side)]
        gap = _from_antennas(i, gaps, side)
        _mix(echoes, new[i + 1] if i + 1 < gaps else echoes.silence, onward[i + 1])
        if echoes.coupled:
            far = S11 if side == FROM_USERS else S22
            cross_gap(waves, layer, mixed, new[gaps + i], 8 * gap + far + side)
            cross_gap(waves, layer, mixed, mixed, 8 * gap + S12 + side)
            _add(mixed, new[i])
        else:
            cross_gap(waves, layer, mixed, new[i], 2 * gap + 1 - side)


@inlined
def _copy(field: Complex2, out: Complex2) -> None:
    for atom in range(len(out)):
        store(out, atom, load(field, atom))


@inlined
def _norm(field: Complex2, atoms: int, lane: int) -> float:
    squares = 0.0
    for atom in range(atoms):
        squares += power(field[atom, lane])
    return sqrt(squares)


@inlined
def _scale_source(echoes: Echoes, source: Complex2, index: int) -> None:
    """Give each lane unit norm, so that a weak user is solved for as well as a strong one."""
    for lane in range(LANES):
        drive = _norm(source, len(echoes.source), lane)
        echoes.drives[index, lane] = drive
        factor = 1 / drive if drive else 0.0
        for atom in range(len(echoes.source)):
            echoes.source[atom, lane] = scaled(source[atom, lane], factor)


@inlined
def _tolerance(echoes: Echoes, through: Complex2, index: int) -> float:
    """Return the largest residual that is allowed, given the wave at the far end."""
    weakest = 1.0
    for lane in range(LANES):
        if echoes.drives[index, lane]:
            weakest = min(weakest, _norm(through, len(through), lane))
    return max(ACCURACY * weakest, ROUNDING)


@kernel
def _solve(waves: Waves, theta: Complex2, source: Complex2, group: int, side: int) -> None:
    """Fill `onward` and `returned` for a group. The last round trip checks GMRES's result."""
    echoes = waves.echoes
    krylov = echoes.krylov
    basis = krylov.basis
    index = 2 * group + side
    onward = echoes.onward[index]
    returned = echoes.returned[index]
    _scale_source(echoes, source, index)
    # The last solution would save little as a start, and would make a pass depend on earlier ones.
    for row in range(returned.size // LANES):
        store(returned, row, lanes.zeros())
    for _ in range(CYCLES):
        _copy(echoes.source, onward[0])
        _round_trip(waves, theta, side, onward, returned, basis[0])
        for row in range(returned.size // LANES):
            store(basis, row, lanes.add(load(basis, row), lanes.negated(load(returned, row))))
        tolerance = _tolerance(echoes, onward[len(theta) - 1], index)
        if not gmres.begin(krylov) > tolerance:  # NaN passes, as it does without echoes
            return
        _copy(echoes.silence, onward[0])
        for j in range(len(krylov.columns)):
            _round_trip(waves, theta, side, onward, basis[j], basis[j + 1])
            if gmres.extend(krylov, j) < 0.9 * tolerance:  # with room for the check's rounding
                break
        gmres.correct(krylov, j + 1, returned)
    raise Failure(_UNSOLVED)


@on_request("the channel with echoes")
def forward_with_echoes(waves: Waves, theta: Complex2, E: Complex2) -> None:
    """Fill the channel E, as `forward` in passes.py does, but with all reflections."""
    echoes = waves.echoes
    users, antennas = E.shape
    last = len(theta) - 1
    for group in range(len(waves.U)):
        index = 2 * group + FROM_USERS
        _solve(waves, theta, waves.U[group, last], group, FROM_USERS)
        for atom in range(waves.atoms):  # nothing returns from the antennas
            store(waves.V, atom, transmit(load(echoes.onward[index, last], atom), theta, atom))
        cross_whole(waves.feed_transposed, waves.V, waves.ports, 0)
        for lane in range(min(LANES, users - group * LANES)):
            drive = echoes.drives[index, lane]
            for antenna in range(antennas):
                E[group * LANES + lane, antenna] = scaled(waves.ports[antenna, lane], drive)


@inlined
def _add_overlaps(echoes: Echoes, field: Complex2, group: int, out: Complex1) -> None:
    """out += conj(Σ_k field·mixed), with the norms that were taken out of both sources."""
    for lane in range(LANES):
        drives = echoes.drives[2 * group + FROM_ANTENNAS, lane]
        drives *= echoes.drives[2 * group + FROM_USERS, lane]
        for atom in range(len(field)):
            out[atom] += scaled((field[atom, lane] * echoes.mixed[atom, lane]).conjugate(), drives)


@on_request("the gradient with echoes")
def adjoint_with_echoes(
    waves: Waves, theta: Complex2, adjoint_input: Complex2, gradient: Complex2
) -> None:
    """Fill the gradient, as `adjoint` in passes.py does, but with all reflections."""
    echoes = waves.echoes
    last = len(theta) - 1
    for row in range(gradient.size // LANES):
        store(gradient, row, lanes.zeros())
    for group in range(len(waves.U)):
        radiate(waves, adjoint_input, group, waves.V)
        _solve(waves, theta, waves.V, group, FROM_ANTENNAS)
        direct = 2 * group + FROM_ANTENNAS
        transposed = 2 * group + FROM_USERS
        for layer in range(last + 1):
            a = echoes.onward[direct, layer]
            b = echoes.returned[direct, layer] if layer < last else echoes.silence
            _mix(echoes, a, b)
            _add_overlaps(echoes, echoes.onward[transposed, last - layer], group, gradient[layer])
            if layer > 0:
                _mix(echoes, b, a)
                b_transposed = echoes.returned[transposed, last - layer]
                _add_overlaps(echoes, b_transposed, group, gradient[layer])
