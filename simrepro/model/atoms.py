"""A meta-atom, as the coefficients that it can take."""

from dataclasses import dataclass

import numpy as np

from simrepro.model.arrays import Complex


def equal_phases(bits: int) -> Complex:
    return np.exp(2j * np.pi * np.arange(2**bits) / 2**bits)


@dataclass(frozen=True, eq=False)
class Atom:
    states: Complex | None = None  # none where it is tuned continuously

    def nearest(self, theta: Complex) -> Complex:
        if self.states is None:
            return np.exp(1j * np.angle(theta))
        rows = np.atleast_2d(theta)  # a layer at a time, which bounds the memory
        chosen = [abs(row[..., None] - self.states).argmin(axis=-1) for row in rows]
        return self.states[np.reshape(chosen, np.shape(theta))]
