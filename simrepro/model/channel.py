"""The random channels: the users' positions, their path loss, and their correlated fading."""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from simrepro.model import offsets
from simrepro.model.arrays import Complex, Real
from simrepro.model.geometry import grid, lateral_distances
from simrepro.model.memory import cached_by_geometry

SPEED_OF_LIGHT = 299_792_458.0  # m/s


class Draw(IntEnum):
    """The purpose of a random stream. Each has a separate stream, so no draw changes another."""

    USERS = 0
    FADING = 1
    PHASES = 2
    PRECODER = 3
    DIRECT_FADING = 4
    SCHEME = 5
    CSI_ERROR = 6
    DIRECT_CSI_ERROR = 7
    PHASE_ERROR = 8
    FURTHER_FADING = 9
    TRAINING = 10  # for `training_channels`, so that they differ from every trial's
    ANNEALING = 11
    GLOBAL_GENERATORS = 12  # the seeds of NumPy's, Python's and PyTorch's, for a user's scheme


def stream(seed: int, trial: int, *purpose: Draw) -> np.random.Generator:
    """Return the generator for one purpose in one trial."""
    key = (trial, *map(int, purpose))
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


class Streams(dict[Draw, np.random.Generator]):
    """A trial's random generators by purpose. Each is created at its first use."""

    def __init__(self, seed: int = 0, trial: int = 0) -> None:
        self.seed = seed
        self.trial = trial

    def __missing__(self, purpose: Draw) -> np.random.Generator:
        return self.setdefault(purpose, stream(self.seed, self.trial, purpose))


def complex_normal(rng: np.random.Generator, rows: int, columns: int) -> Complex:
    """Return independent CN(0, 1) entries. Asking for more rows keeps the earlier ones."""
    parts = rng.standard_normal((rows, columns, 2)) / np.sqrt(2)
    return parts[..., 0] + 1j * parts[..., 1]


def random_phases(rng: np.random.Generator, layers: int, atoms: int) -> Complex:
    """Return (L, N) coefficients of unit modulus, with uniform phases."""
    return np.exp(2j * np.pi * rng.random((layers, atoms)))


def users_on_disc(
    rng: np.random.Generator, users: int, *, centre_m: float, radius_m: float, uniform_in_area: bool
) -> Complex:
    """Return K ground positions in metres from the foot of the base station: away + j·across."""
    radial, angular = rng.random((users, 2)).T
    offset = radius_m * (np.sqrt(radial) if uniform_in_area else radial)
    return centre_m + offset * np.exp(2j * np.pi * angular)


def reference_loss_db(*, wavelength_m: float, reference_m: float, c1: float) -> float:
    """Return 10·c1·log10(4π d0/λ), the loss in dB at the reference distance d0."""
    return float(10 * c1 * np.log10(4 * np.pi * reference_m / wavelength_m))


def path_loss_db(
    distance_m: Real, *, at_reference_db: float, reference_m: float, c2: float
) -> Real:
    """Return the loss in dB: that at the reference distance d0, plus 10·c2·log10(d/d0)."""
    loss: Real = at_reference_db + 10 * c2 * np.log10(distance_m / reference_m)
    return loss


def correlation(nx: int, ny: int, pitch: float) -> Real:
    """Return R with entries sinc(2d/λ), for a grid whose pitch is in wavelengths."""
    positions = grid(nx, ny, pitch)
    return np.sinc(2 * lateral_distances(positions, positions))


@cached_by_geometry
def _correlation_root(nx: int, ny: int, pitch: float) -> Real:
    return offsets.symmetric_root(correlation(nx, ny, pitch))


@cached_by_geometry
def _correlation_root_blocks(nx: int, ny: int, pitch: float) -> list[Real]:
    positions = grid(nx, ny, pitch)
    table = np.sinc(2 * lateral_distances(positions, positions[:1]))
    return offsets.root_blocks(table.reshape(ny, nx))


def rayleigh_fading(
    rng: np.random.Generator, users: int, nx: int, ny: int, pitch: float
) -> Complex:
    """Return the (K, nx·ny) fading whose rows are CN(0, R)."""
    white = complex_normal(rng, users, nx * ny)
    if nx * ny > offsets.DENSE_ATOMS:
        return offsets.times_blocks(white, _correlation_root_blocks(nx, ny, pitch), nx, ny)
    root = _correlation_root(nx, ny, pitch)
    return white.real @ root + 1j * (white.imag @ root)  # two real products beat a complex one


def line_of_sight(ground: Complex, height: float, positions: Real) -> Complex:
    """Return the (K, N) phases exp(+j2πd) of the exact distances. Lengths are in wavelengths.

    `positions` lie in a vertical plane, centred `height` above the users, with x across and y up.
    """
    across = ground.imag[:, None] - positions[:, 0]
    away = ground.real[:, None]
    up = height + positions[:, 1]
    distances = np.sqrt(across**2 + away**2 + up**2)
    return np.exp(2j * np.pi * (distances % 1))


def steering(azimuth_deg: Real, elevation_deg: Real, positions: Real) -> Complex:
    """Return the (M, N) limit of `line_of_sight` for far users, without their common phase.

    The azimuth turns from the normal towards +x, and the elevation rises towards +y. An element
    that lies towards the user is nearer to it, so its phase lags.
    """
    azimuth, elevation = np.radians([azimuth_deg, elevation_deg])
    towards = np.column_stack([np.sin(azimuth) * np.cos(elevation), np.sin(elevation)])
    return np.exp(-2j * np.pi * (towards @ positions.T))


@dataclass(frozen=True, eq=False)
class Law:
    """The probability distribution of the channels from an array to the users."""

    array: tuple[int, int, float]  # nx, ny, and the pitch in wavelengths
    gains: Real  # (K,): large-scale power gains
    rician_factor: float = 0.0  # may be infinite
    direct: Complex | float = 0.0  # (K, N): the line of sight, of unit power

    def of_users(self, users: list[int]) -> "Law":
        """Return the distribution of the channels to only these users."""
        direct = self.direct[users] if isinstance(self.direct, np.ndarray) else self.direct
        return replace(self, gains=self.gains[users], direct=direct)

    def channel(self, scattered: Complex) -> Complex:
        """Return H for (…, K, N) fading of unit power."""
        scattered_share = 1 / (1 + self.rician_factor)
        mixed = np.sqrt(1 - scattered_share) * self.direct + np.sqrt(scattered_share) * scattered
        return np.sqrt(self.gains)[:, None] * mixed

    def draw(self, rng: np.random.Generator, count: int) -> Complex:
        """Return (count, K, N) channels to the same users."""
        nx, ny, pitch = self.array
        scattered = rayleigh_fading(rng, count * len(self.gains), nx, ny, pitch)
        return self.channel(scattered.reshape(count, len(self.gains), nx * ny))


def estimate(scattered: Complex, independent: Complex, unknown_share: float) -> Complex:
    """Return the estimate (1 − τ²)·S + √(τ²(1 − τ²))·E of the fading S.

    E is `independent`, another draw from the distribution of S. As for an MMSE estimator, the
    estimate is independent of its error. The error's power τ² is `unknown_share`.
    """
    known_share = 1 - unknown_share
    return known_share * scattered + np.sqrt(unknown_share * known_share) * independent
