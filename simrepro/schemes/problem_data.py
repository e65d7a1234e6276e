"""The data of one trial, without the compiled methods that `Problem` adds."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from simrepro.errors import InputError
from simrepro.model import channel, echoes
from simrepro.model.arrays import Complex, Real, as_complex, as_numpy, check_shape
from simrepro.model.atoms import Atom
from simrepro.model.channel import Draw, Law, Streams, stream
from simrepro.model.propagation import Stack, in_convention


class _ReadOnly(Mapping[str, Any]):
    """A read-only mapping. Unlike `MappingProxyType`, it can be pickled and copied."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self._values = values

    def __getitem__(self, key: str) -> Any:
        return self._values[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return repr(self._values)


@dataclass(frozen=True, eq=False)
class ProblemData:
    """The arrays and settings of one trial. `Problem` describes the public ones."""

    stack: Stack
    H: Complex = field(repr=False)
    noise_w: float
    power_w: float
    architecture: str
    theta0: Complex = field(repr=False)
    W0: Complex = field(repr=False)
    rng: np.random.Generator = field(repr=False)
    H_direct: Complex | None = field(repr=False)
    system_values: Mapping[str, Any] = field(repr=False)
    solver: Mapping[str, Any] = field(repr=False)  # only the keys that the running scheme reads
    run_solver: Mapping[str, Any] = field(repr=False)  # all keys, for rounding to the states
    atom: Atom = field(repr=False)
    reflection: float  # ρ, which a scheme may use only if `echoes` is `known`
    trial: int
    user_positions_m: Real | None = field(repr=False)
    path_gains: Real | None = field(repr=False)
    law: Law | None = field(repr=False)
    streams: Streams = field(repr=False)
    selected_users: tuple[int, ...] = field(default=(), repr=False)  # their numbers in the trial

    def __post_init__(self) -> None:
        object.__setattr__(self, "H", np.ascontiguousarray(as_numpy(self.H), complex))

    def check_shapes(self) -> None:
        """Raise ValueError unless the arrays fit the stack. The kernels check no bounds."""
        stack = self.stack
        users = len(self.H)
        check_shape(self.H, (users, stack.atoms), "H")
        check_shape(self.theta0, (stack.layers, stack.atoms), "theta0")
        check_shape(self.W0, (stack.antennas, users), "W0")

    @property
    def knows_echoes(self) -> bool:
        """Whether the layers reflect, and this problem's methods include those reflections."""
        return self.solver["echoes"] == "known" and echoes.exist(self.stack, self.reflection)

    @property
    def system(self) -> Mapping[str, Any]:
        """This job's system keys, with the config's names and values. It is read-only."""
        return _ReadOnly(self.system_values)

    @property
    def F1(self) -> Complex:
        """(N, Nt) response from the antennas to the first layer, with that layer's loss."""
        return self.stack.F1

    @property
    def F(self) -> Complex:
        """(N, N) response from one layer to the next, with that layer's loss."""
        return self.stack.F

    @property
    def atom_positions(self) -> Real:
        """(N, 2) x and y of a layer's atoms from its centre, in wavelengths."""
        return self.stack.atom_positions

    @property
    def layer_gap(self) -> float:
        """The distance between two layers, in wavelengths."""
        return self.stack.gap

    @property
    def states(self) -> Complex | None:
        """(M,) coefficients that an atom can take; None where they are continuous."""
        return None if self.atom.states is None else self.atom.states.copy()

    def nearest(self, theta: Complex) -> Complex:
        """Return the coefficients that the atoms can take, nearest to these."""
        return self.atom.nearest(as_complex(theta))

    @property
    def H_mean(self) -> Complex | None:
        """(K, N) mean of H: the line of sight, with its path loss."""
        return self.law.channel(np.zeros((1, self.stack.atoms), complex)) if self.law else None

    @property
    def correlation(self) -> Real | None:
        """(N, N) correlation R of the fading, the same for every user."""
        return channel.correlation(*self.law.array) if self.law else None

    def steering(self, azimuth_deg: ArrayLike, elevation_deg: ArrayLike = 0) -> Complex:
        """Return the line of sight from the last layer to far directions, as rows like those of H.

        Args:
            azimuth_deg: M angles in degrees, or one. They turn from the layer's normal towards +x.
            elevation_deg: M angles in degrees, or one for all. They rise towards +y.

        Returns:
            (M, N) entries of modulus 1, with no path loss. Give them to `channel` as `H`, or to
            `simrepro.maximize` as `receivers`.

        Raises:
            InputError: the angles are not finite real numbers, or their counts differ.

        Example:
            >>> problem.steering([-30, 0, 30]).shape
            (3, 16)
        """
        try:
            given = np.broadcast_arrays(as_numpy(azimuth_deg), as_numpy(elevation_deg))
            angles = np.asarray_chkfinite(given).astype(float, casting="same_kind")
            azimuth, elevation = angles.reshape(2, -1)
        except (TypeError, ValueError):
            raise InputError(
                "problem.steering takes finite azimuths in degrees, and one elevation or as many, "
                "as in problem.steering([-30, 0, 30], 10)"
            ) from None
        rows = channel.steering(azimuth, elevation, self.atom_positions)
        return in_convention(rows, self.stack.phase_sign)

    def draw_channels(self, n: int) -> Complex:
        """Return (n, K, N) channels of this trial's users with new fading.

        None of them is the true channel, and no other random number of the trial changes.

        Args:
            n: the number of channels.

        Raises:
            InputError: the channels come from a file, or n is negative.

        Example:
            >>> problem.draw_channels(50).shape
            (50, 4, 16)
        """
        if self.law is None:
            raise InputError(
                "draw_channels needs the distribution of the fading, which a channel file hides. "
                "Remove 'channels' from the config, or draw the channels yourself."
            )
        if n < 0:
            raise InputError(f"draw_channels({n}): give a count of 0 or more.")
        return self.law.draw(self.streams[Draw.FURTHER_FADING], n)


AnyProblem = TypeVar("AnyProblem", bound=ProblemData)


def without_echoes(problem: AnyProblem) -> AnyProblem:
    """Return the problem for a scheme that ignores the reflections, with a new `rng`."""
    unknown = {"echoes": "unknown"}
    return replace(
        problem,
        solver={**problem.solver, **unknown},
        run_solver={**problem.run_solver, **unknown},
        rng=stream(problem.streams.seed, problem.trial, Draw.SCHEME),
    )
