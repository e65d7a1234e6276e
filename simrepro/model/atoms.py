"""The coefficients that a meta-atom can take."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from simrepro.model.arrays import Complex


def equal_phases(bits: int) -> Complex:
    """Return the 2^bits coefficients that are spaced equally on the unit circle."""
    return np.exp(2j * np.pi * np.arange(2**bits) / 2**bits)


def of_table(rows: Iterable[Iterable[float]]) -> Complex:
    """Return the states for rows of an amplitude in dB and a phase in degrees."""
    amplitudes_db, degrees = np.transpose([list(row) for row in rows])
    return 10 ** (amplitudes_db / 20) * np.exp(1j * np.radians(degrees))


@dataclass(frozen=True, eq=False)
class Atom:
    """A meta-atom, with continuous phases or discrete states.

    At the phase ψ, its amplitude follows the *curve* (1 − β)·((sin(ψ − φ) + 1)/2)^α + β. States
    from a table have the table's amplitudes instead.
    """

    states: Complex | None = None  # None for continuous phases
    min_amplitude: float = 1.0  # β
    exponent: float = 1.0  # α
    offset_rad: float = 0.0  # φ

    def on_curve(self, theta: Complex) -> Complex:
        """Return coefficients with the phases of `theta` and the curve's amplitudes."""
        angles = np.angle(theta)
        rise = ((np.sin(angles - self.offset_rad) + 1) / 2) ** self.exponent
        return ((1 - self.min_amplitude) * rise + self.min_amplitude) * np.exp(1j * angles)

    def nearest(self, theta: Complex) -> Complex:
        """Return the state nearest to each entry of `theta`. Without states, use the curve."""
        if self.states is None:
            return self.on_curve(theta)
        rows = np.atleast_2d(theta)  # a layer at a time, which bounds the memory
        chosen = [abs(row[..., None] - self.states).argmin(axis=-1) for row in rows]
        return self.states[np.reshape(chosen, np.shape(theta))]

    @property
    def largest_amplitude(self) -> float:
        return 1.0 if self.states is None else float(abs(self.states).max())

    @property
    def has_curve(self) -> bool:
        """Say whether the amplitude depends on the phase."""
        return self.min_amplitude < 1

    @property
    def is_uneven(self) -> bool:
        """Say whether the atom has a curve, or states that are not the roots of unity.

        Only then does it pay to add a common phase to all atoms of a layer.
        """
        if self.states is None:
            return self.has_curve
        are_roots_of_unity = np.allclose(self.states ** len(self.states), 1)
        return not are_roots_of_unity
