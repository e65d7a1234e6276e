"""Settings that have no effect. They are never silent."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from simrepro.config.keys import CHANNEL_KEYS, DEFAULTS, SECTION_OF, Config
from simrepro.config.points import Point, base_values, has_states, varied_keys
from simrepro.config.schemes import Scheme
from simrepro.schemes.declaration import ROUNDING_KEYS, Phases
from simrepro.values.parameters import Value

_DISC_KEYS = ("user_distance_m", "user_radius_m", "user_placement")
_CURVE_KEYS = ("atom_min_amplitude", "atom_amplitude_exponent", "atom_amplitude_offset_rad")
# The first release knew none of these, so no config that once ran is refused for their sake.
_STRICT_KEYS = {
    *("channel_variable", "channel_kind", "layer_gap_wavelengths", "layer_loss_db", "precoder"),
    *("user_positions_m", "rician_factor", "csi_error_db", "phase_error_rad"),
    *("atom_states", *_CURVE_KEYS, "layer_reflection_db", "stack"),
}


class Idle(NamedTuple):
    key: str
    message: str
    refused: bool


def _at_point(key: str, v: Mapping[str, Value]) -> tuple[str, str] | None:
    """Return the key that takes the effect of `key` away at a point, and how."""
    if key in ("channel_variable", "channel_kind") and not v["channels"]:
        return "channels", "without a channel file"
    if key in CHANNEL_KEYS and v["channels"] and v["channel_kind"] == "full":
        return "channels", "on channels from a file that holds the path loss"
    if key in _DISC_KEYS and v["user_positions_m"] != "drawn":
        return "user_positions_m", "beside user_positions_m"
    if key == "thickness_wavelengths" and v["layer_gap_wavelengths"] != "auto":
        return "layer_gap_wavelengths", "beside layer_gap_wavelengths"
    if key == "carrier_ghz" and v["wavelength_mm"] != "auto":
        return "wavelength_mm", "beside wavelength_mm"
    if key == "user_placement" and v["user_radius_m"] == 0:
        return "user_radius_m", "on a disc of radius 0"
    if key == "antenna_pitch_wavelengths" and v["antennas"] == 1:
        return "antennas", "on one antenna"
    if key == "csi_error_db" and v["rician_factor"] == "inf":
        return "rician_factor", "on pure line of sight, which is known"
    if key in _CURVE_KEYS and v["atom_states"]:
        return "atom_states", "beside atom_states, which has its own amplitudes"
    if key in _CURVE_KEYS[1:] and v["atom_min_amplitude"] == 1:
        return "atom_min_amplitude", "while atom_min_amplitude is 1"
    if key == "phase_rounding" and not has_states(v):
        return "phase_bits", "without phase_bits or atom_states"
    return None


def _depends_on(scheme: Scheme, key: str, values: Mapping[str, Value]) -> bool:
    if SECTION_OF[key] == "system":
        return key not in scheme.base.ignores
    quantised = has_states(values) and scheme.base.phases == Phases.OPTIMISED
    return key in scheme.base.reads or (quantised and key in ROUNDING_KEYS)


def _idle(key: str, points: list[Point], schemes: list[Scheme], is_varied: bool) -> Iterator[Idle]:
    live = [point for point in points if not _at_point(key, point.values)]
    if not live and (found := _at_point(key, points[0].values)):
        other, how = found
        strict = bool({key, other} & _STRICT_KEYS) or (is_varied and other == "channels")
        yield Idle(key, f"'{key}' has no effect {how}. Remove it.", strict)
        return
    unaffected = [
        s.name for s in schemes if not any(_depends_on(s, key, point.values) for point in live)
    ]
    message = f"'{key}' has no effect on {', '.join(unaffected)}"
    if len(unaffected) == len(schemes):
        yield Idle(key, f"{message}. Remove it.", key in _STRICT_KEYS)
    elif unaffected and is_varied and SECTION_OF[key] == "solver":
        yield Idle(key, f"{message}: expect a flat line.", False)


def idle_settings(config: Config, points: list[Point]) -> Iterator[Idle]:
    varied = varied_keys(config)
    for key, value in base_values(config).items():
        if key in varied or value != DEFAULTS[key]:
            schemes = [scheme for scheme in config.schemes if key not in scheme.solver]
            if schemes:
                yield from _idle(key, points, schemes, key in varied)
            else:
                yield Idle(
                    key, f"'{key}' has no effect: every scheme sets its own.", key in _STRICT_KEYS
                )
    for scheme in config.schemes:
        for key in scheme.solver:
            yield from (
                idle._replace(key="schemes") for idle in _idle(key, points, [scheme], False)
            )
