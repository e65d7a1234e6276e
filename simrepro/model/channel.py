"""Random draws: where the users stand, their path loss, and their correlated fading."""

from enum import IntEnum
from functools import lru_cache

import numpy as np

from simrepro.model.arrays import Complex, Real
from simrepro.model.geometry import grid, lateral_distances

SPEED_OF_LIGHT = 299_792_458.0  # m/s


class Draw(IntEnum):
    """What a random stream is for. Separate streams keep one draw's size from moving the rest."""

    USERS = 0
    FADING = 1
    PHASES = 2
    PRECODER = 3
    DIRECT_FADING = 4
    SCHEME = 5


def stream(seed: int, trial: int, purpose: Draw) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(trial, int(purpose))))


def complex_normal(rng: np.random.Generator, rows: int, columns: int) -> Complex:
    """Return independent CN(0, 1) entries. Asking for more rows keeps the earlier ones."""
    parts = rng.standard_normal((rows, columns, 2)) / np.sqrt(2)
    return parts[..., 0] + 1j * parts[..., 1]


def random_phases(rng: np.random.Generator, layers: int, atoms: int) -> Complex:
    return np.exp(2j * np.pi * rng.random((layers, atoms)))


def user_distances(
    rng: np.random.Generator,
    users: int,
    *,
    centre_m: float,
    radius_m: float,
    height_m: float,
    uniform_in_area: bool,
) -> Real:
    """Return the (K,) distances in metres from the BS to users on a disc `height_m` below it."""
    radial, angular = rng.random((users, 2)).T
    offset = radius_m * (np.sqrt(radial) if uniform_in_area else radial)
    ground = np.abs(centre_m + offset * np.exp(2j * np.pi * angular))
    distances: Real = np.hypot(ground, height_m)
    return distances


def path_loss_db(
    distance_m: Real, *, wavelength_m: float, reference_m: float, c1: float, c2: float
) -> Real:
    """Return 10·c1·log10(4π d0/λ) + 10·c2·log10(d/d0), a loss in dB."""
    at_reference = 10 * c1 * np.log10(4 * np.pi * reference_m / wavelength_m)
    loss: Real = at_reference + 10 * c2 * np.log10(distance_m / reference_m)
    return loss


def correlation(nx: int, ny: int, pitch: float) -> Real:
    """Return R with entries sinc(2d/λ), for a grid whose pitch is in wavelengths."""
    positions = grid(nx, ny, pitch)
    return np.sinc(2 * lateral_distances(positions, positions))


@lru_cache(maxsize=16)
def _correlation_root(nx: int, ny: int, pitch: float) -> Real:
    # R has repeated eigenvalues, so its eigenvectors differ between BLAS builds.
    # The symmetric root does not.
    values, vectors = np.linalg.eigh(correlation(nx, ny, pitch))
    root: Real = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    return root


def rayleigh_fading(
    rng: np.random.Generator, gains: Real, nx: int, ny: int, pitch: float
) -> Complex:
    """Return the (K, nx·ny) channel whose row k is h_kᴴ, with h_k ~ CN(0, gains[k]·R)."""
    white = complex_normal(rng, len(gains), nx * ny)
    root = _correlation_root(nx, ny, pitch)
    channel: Complex = np.sqrt(gains)[:, None] * (white.real @ root + 1j * (white.imag @ root))
    return channel
