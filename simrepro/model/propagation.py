"""Rayleigh-Sommerfeld propagation through the stack. Lengths are in wavelengths."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from simrepro.model.arrays import Complex, Real
from simrepro.model.geometry import grid, lateral_distances
from simrepro.model.memory import cached_by_geometry
from simrepro.model.offsets import DENSE_ATOMS, Filter, singular_values


def _read_only(matrix: Complex) -> Complex:
    matrix.flags.writeable = False  # every trial of a sweep point gets it
    return matrix


def in_convention(values: Complex, phase_sign: int) -> Complex:
    """Convert values of the paper's model, so that a wave gains exp(phase_sign·j2πd/λ)."""
    return values if phase_sign > 0 else values.conj()


def diffraction(targets: Real, sources: Real, gap: float, area: float) -> Complex:
    """Return the (targets, sources) response across one gap: equation (1) with λ = 1.

    An entry is A·cos ψ/d · (1/(2πd) − j) · exp(j2πd), for the distance d and cos ψ = gap/d.
    """
    d = np.hypot(lateral_distances(targets, sources), gap)
    return area * gap / d**2 * (1 / (2 * np.pi * d) - 1j) * np.exp(2j * np.pi * d)


@dataclass(frozen=True)
class Matrices:
    """A user's propagation matrices, without the layers' loss.

    F1 is (N, Nt), and F is (N, N) or (L − 1, N, N). S is a gap's scattering matrix, (2N, 2N) or
    (L − 1, 2N, 2N). If S is given, F is its block S21.
    """

    digest: str = ""  # stands for the arrays in comparisons and in the cache's keys
    F1: Complex | None = field(default=None, compare=False, repr=False)
    F: Complex | None = field(default=None, compare=False, repr=False)
    S: Complex | None = field(default=None, compare=False, repr=False)


class Blocks(NamedTuple):
    """The four blocks of a gap's scattering matrix. Side 1 faces the antennas."""

    S11: Complex
    S12: Complex
    S21: Complex
    S22: Complex


def blocks_of(S: Complex) -> Blocks:
    """Return the four blocks of one scattering matrix, or of each of several."""
    n = S.shape[-1] // 2
    return Blocks(S[..., :n, :n], S[..., :n, n:], S[..., n:, :n], S[..., n:, n:])


@dataclass(frozen=True)
class Stack:
    """The geometry of a SIM and its antennas, with the matrices that follow from it.

    A layer's loss is part of the matrix that leads to the layer, so that θ keeps unit modulus.
    """

    layers: int
    nx: int  # atoms in a row of a layer
    ny: int  # atoms in a column
    antennas: int
    gap: float  # between two layers
    antenna_gap: float  # before the first layer
    atom_pitch: float
    antenna_pitch: float
    atom_area: float  # in square wavelengths
    transmission: float = 1.0  # the share of the amplitude that passes a layer
    antenna_rows: int = 1
    given: Matrices = field(default_factory=Matrices)
    phase_sign: int = 1  # a wave gains exp(phase_sign·j2πd); a user's matrices stay as they are
    # If only some antennas are in use: their numbers, and the size of the whole array.
    selected: tuple[int, ...] = ()
    array_size: int = 0

    @property
    def atoms(self) -> int:
        return self.nx * self.ny

    @property
    def atom_positions(self) -> Real:
        return grid(self.nx, self.ny, self.atom_pitch)

    @property
    def antenna_positions(self) -> Real:
        return grid(*self.antenna_array)[self._in_use]

    @property
    def antenna_array(self) -> tuple[int, int, float]:
        """The grid of the whole array: nx, ny and the pitch."""
        count = self.array_size or self.antennas
        return count // self.antenna_rows, self.antenna_rows, self.antenna_pitch

    @property
    def _in_use(self) -> list[int] | slice:
        return list(self.selected) or slice(None)

    def with_antennas(self, antennas: list[int]) -> "Stack":
        """Return the stack that is fed by only these of its antennas, in this order."""
        numbers = self.selected or range(self.antennas)
        return replace(
            self,
            antennas=len(antennas),
            selected=tuple(numbers[antenna] for antenna in antennas),
            array_size=self.array_size or self.antennas,
        )

    def _arriving(self, sources: Real, gap: float) -> Complex:
        """Return the (N, sources) response from `sources` to a layer, with that layer's loss."""
        area = self.transmission * self.atom_area
        response = diffraction(self.atom_positions, sources, gap, area)
        return _read_only(in_convention(response, self.phase_sign))

    @cached_property
    def F1(self) -> Complex:
        """(N, Nt) response from the antennas to the first layer."""
        if self.given.F1 is not None:
            return _read_only(self.transmission * self.given.F1[:, self._in_use])
        return self._arriving(self.antenna_positions, self.antenna_gap)

    @cached_property
    def F(self) -> Complex:
        """(N, N) response from any layer to the next."""
        return _dense(self)

    @property
    def S(self) -> Complex | None:
        """A user's scattering matrix of the gaps. Like F, it includes a layer's loss."""
        return None if self.given.S is None else self.transmission * self.given.S

    @property
    def gaps(self) -> list[Complex]:
        """F for each of the L − 1 gaps."""
        return list(self.F) if self.F.ndim == 3 else [self.F] * (self.layers - 1)

    @property
    def F_by_offset(self) -> Complex:
        """(ny, nx) entries of F, indexed by the offset between two atoms."""
        return self._arriving(self.atom_positions[:1], self.gap).reshape(self.ny, self.nx)

    @property
    def feed_norm(self) -> float:
        """‖F1‖₂: above 1, layer 1 can receive more power than the antennas send."""
        return float(np.linalg.norm(self.F1, 2))

    @property
    def gap_norm(self) -> float:
        """‖F‖₂: above 1, a gap can emit more power than it receives. One layer has no gap."""
        return float(self.gap_gains.max(initial=0))

    @property
    def scattering_norm(self) -> float:
        """‖S‖₂: a gap's largest gain for waves from both sides. Without an S, it is ‖F‖₂."""
        if self.given.S is None or self.layers == 1:
            return self.gap_norm
        return _scattering_norm(self)

    @property
    def gap_gains(self) -> Real:
        """(L − 1, N) singular values of each gap's F, from the largest down."""
        shape = self.layers - 1, self.atoms
        if self.layers == 1:
            return np.zeros(shape)
        return np.broadcast_to(_gap_gains(self), shape)

    @property
    def _uses_dense_F(self) -> bool:
        """Whether the full F is used. A large grid uses `F_by_offset`, unless F is given."""
        return self.atoms <= DENSE_ATOMS or self.given.F is not None

    def _crossings(self) -> list[Any]:
        """Return, for each gap, its F or an equivalent operator."""
        if self._uses_dense_F:
            return self.gaps
        return [Filter(self.F_by_offset)] * (self.layers - 1)

    def fields(self, theta: Complex) -> Iterator[Complex]:
        """Yield the (N, Nt) response behind each layer, for the (L, N) coefficients `theta`."""
        G = theta[0, :, None] * self.F1
        yield G
        for layer, F in zip(theta[1:], self._crossings(), strict=True):
            G = layer[:, None] * (F @ G)
            yield G

    def response(self, theta: Complex) -> Complex:
        """Return G = Θᴸ F ⋯ Θ¹ F1, (N, Nt)."""
        return deque(self.fields(theta), maxlen=1).pop()


@cached_by_geometry
def _dense(stack: Stack) -> Complex:
    if stack.given.F is not None:
        return _read_only(stack.transmission * stack.given.F)
    return stack._arriving(stack.atom_positions, stack.gap)


@cached_by_geometry
def _gap_gains(stack: Stack) -> Real:
    if stack._uses_dense_F:
        return np.asarray(np.linalg.svd(stack.F, compute_uv=False), float)
    return singular_values(stack.F_by_offset)


@cached_by_geometry
def _scattering_norm(stack: Stack) -> float:
    return float(np.linalg.svd(np.asarray(stack.S), compute_uv=False).max())


def with_matrices(stack: Stack, given: Matrices) -> Stack:
    """Return the stack with a user's matrices.

    If they equal those of the geometry, return the stack unchanged, since its kernels are faster.
    """
    if given.S is None and _geometry_gives(stack, given):
        return stack
    return replace(stack, given=given)


@cached_by_geometry
def _geometry_gives(stack: Stack, given: Matrices) -> bool:
    def agree(given: Complex, ours: Complex) -> bool:
        return np.allclose(stack.transmission * given, ours, rtol=1e-12, atol=0)

    if given.F1 is not None and not agree(given.F1, stack.F1):
        return False
    return given.F is None or agree(given.F, stack.F)
