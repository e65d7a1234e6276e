"""Warnings for values that are allowed but are likely mistakes: a lost sign, or another unit."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from math import log10, radians
from typing import Any

from simrepro.config.points import has_full_channels
from simrepro.jobs.problems import system_of
from simrepro.jobs.scene import Scene
from simrepro.values.readers import show

Values = Mapping[str, Any]
Check = Callable[[float, Values], str]  # gives the likely mistake, or nothing

_LEAST_NOISE_DBM = -150  # the thermal noise in 250 Hz
_HOPELESS_SNR_DB = -60
_HIGHEST_CARRIER_GHZ = 1200
_SHORTEST_WAVELENGTH_MM = 0.25  # at that carrier
_LARGEST_PHASE_ERROR_RAD = 4  # which leaves the phases uniform


def _in_watts(dbm: float, values: Values) -> str:
    if not 0 < dbm < 0.01:
        return ""
    return f"is 1 mW, and looks like watts. For {dbm:g} W, write {10 * log10(dbm) + 30:z.4g}."


def _snr_db(values: Values) -> float:
    """Return the strongest user's SNR from one atom. A file's own path loss is taken as none."""
    gain = 1 if has_full_channels(values) else Scene(system_of(values), 0, 0).gains.max()
    return values["power_dbm"] + 10 * log10(max(gain, 1e-300)) - values["noise_dbm"]


def _noise(dbm: float, values: Values) -> str:
    if dbm < _LEAST_NOISE_DBM:
        return (
            "looks like a density in dBm/Hz. The key takes the power in the whole band, so add "
            f"10·log10(bandwidth in Hz): over 10 MHz, write {dbm + 70:g}."
        )
    if mistake := _in_watts(dbm, values):
        return mistake
    if dbm < 0 or _snr_db(values) > _HOPELESS_SNR_DB:
        return ""
    if dbm > 30:
        return f"is far above any signal. If its minus sign is missing, write {-dbm:g}."
    return (
        "is far above the signal, and looks like a normalised noise. This run has a path loss, so "
        "give the noise at a user in dBm, such as -104."
    )


def _carrier(ghz: float, values: Values) -> str:
    if ghz <= _HIGHEST_CARRIER_GHZ:
        return ""
    return f"is {ghz / 1000:g} THz, and looks like MHz. For {ghz:g} MHz, write {ghz / 1000:g}."


def _wavelength(mm: float, values: Values) -> str:
    if mm >= _SHORTEST_WAVELENGTH_MM:
        return ""
    return f"is over 1 THz, and looks like metres. For {mm:g} m, write {1000 * mm:g}."


def _phase_error(rad: float, values: Values) -> str:
    if rad <= _LARGEST_PHASE_ERROR_RAD:
        return ""
    return (
        f"makes the phases random, and looks like degrees. For {rad:g}°, write {radians(rad):.4g}."
    )


def _at_least(least: float, unit: str = "metres", divisor: str = "λ") -> Check:
    mistake = f"is tiny, and looks like {unit}. If so, divide it by {divisor}."
    return lambda size, values: mistake if size < least else ""


_CHECKS: dict[str, Check] = {
    "power_dbm": _in_watts,
    "noise_dbm": _noise,
    "carrier_ghz": _carrier,
    "wavelength_mm": _wavelength,
    "phase_error_rad": _phase_error,
    "thickness_wavelengths": _at_least(0.15),
    "layer_gap_wavelengths": _at_least(0.03),
    "antenna_gap_wavelengths": _at_least(0.03),
    "atom_pitch_wavelengths": _at_least(0.03),
    "antenna_pitch_wavelengths": _at_least(0.03),
    "atom_area_square_wavelengths": _at_least(0.03**2, "square metres", "λ²"),
}


def likely_mistakes(of_jobs: Iterable[Values]) -> Iterator[str]:
    """Yield one warning for each key that has such a value in any of these jobs."""
    unwarned = dict(_CHECKS)
    for values in of_jobs:
        for key, check in list(unwarned.items()):
            value = values[key]
            if not isinstance(value, str) and (mistake := check(value, values)):
                del unwarned[key]
                yield f"{key} = {show(value)} {mistake}"
