"""The users of a trial and their channels, from config values."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from simrepro.config.keys import System
from simrepro.model import channel
from simrepro.model.arrays import Complex, Real
from simrepro.model.channel import Draw, Law, stream
from simrepro.model.geometry import grid
from simrepro.values.readers import grid_shape, number_or


@dataclass(frozen=True)
class Scene:
    """The users of one trial, and their channels from any array at the base station."""

    system: System
    seed: int
    trial: int
    apart: tuple[Draw, ...] = ()  # sets its streams apart from those of the trial

    def stream(self, purpose: Draw) -> np.random.Generator:
        return stream(self.seed, self.trial, *self.apart, purpose)

    @property
    def wavelength_m(self) -> float:
        exact_mm = channel.SPEED_OF_LIGHT / (self.system.carrier_ghz * 1e6)
        return number_or(self.system.wavelength_mm, exact_mm) / 1000

    @property
    def height_m(self) -> float:
        return self.system.bs_height_m - self.system.user_height_m

    @cached_property
    def ground(self) -> Complex:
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
        """Each user's large-scale power gain."""
        loss_db = channel.path_loss_db(
            np.hypot(np.abs(self.ground), self.height_m),
            wavelength_m=self.wavelength_m,
            reference_m=self.system.reference_distance_m,
            c1=self.system.reference_loss_exponent,
            c2=self.system.path_loss_exponent,
        )
        return 10 ** ((self.system.antenna_gain_db - loss_db) / 10)

    def law(self, array: tuple[int, int, float]) -> Law:
        if not (factor := float(self.system.rician_factor)):
            return Law(array, self.gains)
        ground, height = self.ground / self.wavelength_m, self.height_m / self.wavelength_m
        return Law(array, self.gains, factor, channel.line_of_sight(ground, height, grid(*array)))

    def channels(self, law: Law, draw: Draw, error: Draw) -> list[Complex]:
        """Return the true channel, and its estimate if that differs."""
        system = self.system
        versions = [channel.rayleigh_fading(self.stream(draw), system.users, *law.array)]
        if not isinstance(system.csi_error_db, str):
            independent = channel.rayleigh_fading(self.stream(error), system.users, *law.array)
            unknown_share = 10 ** (system.csi_error_db / 10)
            versions.append(channel.estimate(versions[0], independent, unknown_share))
        return list(map(law.channel, versions))


def training_channels(system: System, seed: int, count: int) -> Complex:
    """Return (count, K, N) true channels, each with users of its own."""
    positions = system.user_positions_m
    tiled = positions if isinstance(positions, str) else positions * count
    everyone = replace(system, users=count * system.users, user_positions_m=tiled)
    scene = Scene(everyone, seed, 0, (Draw.TRAINING,))
    law = scene.law((*grid_shape(system.atoms), system.atom_pitch_wavelengths))
    return law.draw(scene.stream(Draw.FADING), 1).reshape(count, system.users, -1)
