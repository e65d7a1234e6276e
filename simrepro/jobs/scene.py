"""The users of a trial and their channels, from config values."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from simrepro.config.keys import System
from simrepro.model import channel
from simrepro.model.arrays import Complex, Real
from simrepro.model.channel import Draw, Law, stream
from simrepro.model.geometry import grid
from simrepro.model.propagation import in_convention
from simrepro.values.readers import grid_shape, number_or


def phase_sign(system: System) -> int:
    """Return s in the factor exp(s·j2πd/λ) that a wave gains."""
    return 1 if system.phase_convention == "paper" else -1


@dataclass(frozen=True)
class Scene:
    """The users of one trial, and their channels from any array at the base station."""

    system: System
    seed: int
    trial: int
    stream_prefix: tuple[Draw, ...] = ()  # separates its random streams from those of the trial

    def stream(self, purpose: Draw) -> np.random.Generator:
        return stream(self.seed, self.trial, *self.stream_prefix, purpose)

    @property
    def wavelength_m(self) -> float:
        exact_mm = channel.SPEED_OF_LIGHT / (self.system.carrier_ghz * 1e6)
        return number_or(self.system.wavelength_mm, exact_mm) / 1000

    @property
    def height_m(self) -> float:
        """The height of the base station above the users."""
        return self.system.bs_height_m - self.system.user_height_m

    @cached_property
    def ground(self) -> Complex:
        """(K,) positions in metres from the foot of the base station: away + j·across."""
        system = self.system
        if not isinstance(system.user_positions_m, str):
            return np.array([complex(away, across) for across, away in system.user_positions_m])
        return channel.users_on_disc(
            self.stream(Draw.USERS),
            system.users,
            centre_m=system.user_distance_m,
            radius_m=system.user_radius_m,
            uniform_in_area=system.user_placement == "area",
        )

    @cached_property
    def gains(self) -> Real:
        """(K,) large-scale power gains, as factors."""
        by_formula_db = channel.reference_loss_db(
            wavelength_m=self.wavelength_m,
            reference_m=self.system.reference_distance_m,
            c1=self.system.reference_loss_exponent,
        )
        loss_db = channel.path_loss_db(
            np.hypot(np.abs(self.ground), self.height_m),
            at_reference_db=number_or(self.system.reference_loss_db, by_formula_db),
            reference_m=self.system.reference_distance_m,
            c2=self.system.path_loss_exponent,
        )
        return 10 ** ((self.system.antenna_gain_db - loss_db) / 10)

    def law(self, array: tuple[int, int, float]) -> Law:
        """Return the distribution of the channels from an array: nx, ny, and its pitch in λ."""
        rician_factor = float(self.system.rician_factor)
        if not rician_factor:
            return Law(array, self.gains)
        ground = self.ground / self.wavelength_m
        height = self.height_m / self.wavelength_m
        line_of_sight = channel.line_of_sight(ground, height, grid(*array))
        direct = in_convention(line_of_sight, phase_sign(self.system))
        return Law(array, self.gains, rician_factor, direct)

    def channels(self, law: Law, draw: Draw, error: Draw) -> tuple[Complex, Complex | None]:
        """Return the true channel, and its estimate or None. Each has a row for each user."""
        system = self.system
        fading = channel.rayleigh_fading(self.stream(draw), system.users, *law.array)
        if isinstance(system.csi_error_db, str):  # "none"
            return law.channel(fading), None
        independent = channel.rayleigh_fading(self.stream(error), system.users, *law.array)
        unknown_share = 10 ** (system.csi_error_db / 10)
        estimate = channel.estimate(fading, independent, unknown_share)
        return law.channel(fading), law.channel(estimate)


def training_channels(system: System, seed: int, count: int) -> Complex:
    """Return (count, K, N) true channels, each with a new draw of the users' positions."""
    # One scene holds the users of all the channels, so that one call draws them all.
    positions = system.user_positions_m
    repeated = positions if isinstance(positions, str) else positions * count
    everyone = replace(system, users=count * system.users, user_positions_m=repeated)
    scene = Scene(everyone, seed, trial=0, stream_prefix=(Draw.TRAINING,))
    nx, ny = grid_shape(system.atoms)
    law = scene.law((nx, ny, system.atom_pitch_wavelengths))
    H = law.draw(scene.stream(Draw.FADING), 1)
    return H.reshape(count, system.users, -1)
