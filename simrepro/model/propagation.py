"""Rayleigh-Sommerfeld propagation through the stack. Lengths are in wavelengths."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simrepro.model.arrays import Complex, Real
from simrepro.model.geometry import grid, lateral_distances

# The model gives ‖F‖₂ within a fraction of a percent of 1 for ordinary gaps, on either side.
PASSIVE_NORM = 1.01


def diffraction(targets: Real, sources: Real, gap: float, area: float) -> Complex:
    """Return the (targets, sources) response across one gap: equation (1) with λ = 1.

    An entry is A·cos ψ/d · (1/(2πd) − j) · exp(j2πd), for the distance d and cos ψ = gap/d.
    """
    d = np.hypot(lateral_distances(targets, sources), gap)
    response: Complex = area * gap / d**2 * (1 / (2 * np.pi * d) - 1j) * np.exp(2j * np.pi * d)
    response.flags.writeable = False  # shared by every trial of a sweep point
    return response


@dataclass(frozen=True)
class Stack:
    """The geometry of a SIM and its feed, with the matrices that follow from it."""

    layers: int
    nx: int
    ny: int
    antennas: int
    gap: float
    antenna_gap: float
    atom_pitch: float
    antenna_pitch: float
    atom_area: float

    @property
    def atoms(self) -> int:
        return self.nx * self.ny

    @property
    def atom_positions(self) -> Real:
        return grid(self.nx, self.ny, self.atom_pitch)

    @property
    def antenna_positions(self) -> Real:
        return grid(self.antennas, 1, self.antenna_pitch)

    @cached_property
    def F1(self) -> Complex:
        """(N, Nt) response from the antennas to the first layer."""
        return diffraction(
            self.atom_positions, self.antenna_positions, self.antenna_gap, self.atom_area
        )

    @cached_property
    def F(self) -> Complex:
        """(N, N) response from any layer to the next."""
        return diffraction(self.atom_positions, self.atom_positions, self.gap, self.atom_area)

    @cached_property
    def gap_norm(self) -> float:
        """‖F‖₂: above 1, a gap can emit more power than it receives."""
        return float(np.linalg.norm(self.F, 2))

    @property
    def is_passive(self) -> bool:
        return self.layers == 1 or self.gap_norm <= PASSIVE_NORM

    @property
    def largest_power_gain(self) -> float:
        """‖F1‖₂²·‖F‖₂^(2(L−1)), which bounds ‖G‖₂² for every choice of phases."""
        feed = np.linalg.norm(self.F1, 2)
        return float((feed * np.float64(self.gap_norm) ** (self.layers - 1)) ** 2)

    def response(self, theta: Complex) -> Complex:
        """Return G = Θᴸ F ⋯ Θ¹ F1, (N, Nt), for the (L, N) coefficients `theta`."""
        G = theta[0, :, None] * self.F1
        for layer in theta[1:]:
            G = layer[:, None] * (self.F @ G)
        return G
