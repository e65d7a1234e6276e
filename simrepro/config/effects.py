"""Settings that have no effect. They are never silent."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from simrepro.config.keys import CHANNEL_KEYS, DEFAULTS, FIRST_DEFAULTS, SECTION_OF, Config
from simrepro.config.points import (
    Point,
    as_run,
    base_values,
    has_full_channels,
    has_states,
    varied_keys,
)
from simrepro.config.schemes import Scheme
from simrepro.schemes.declaration import ROUNDING_KEYS, Phases, Scoring
from simrepro.values.parameters import Settings, Value

_DISC_KEYS = ("user_distance_m", "user_radius_m", "user_placement")
_CURVE_SHAPE_KEYS = ("atom_amplitude_exponent", "atom_amplitude_offset_rad")
_CURVE_KEYS = ("atom_min_amplitude", *_CURVE_SHAPE_KEYS)
# By key, the matrices through which it acts on a SIM.
_ACTS_THROUGH = {
    "antenna_gap_wavelengths": {"F1"},
    "antenna_pitch_wavelengths": {"F1"},
    "thickness_wavelengths": {"F1", "F"},
    "layer_gap_wavelengths": {"F1", "F"},
    "atom_area_square_wavelengths": {"F1", "F"},
}
# The first release knew none of these, so no config that once ran is refused for their sake.
_STRICT_KEYS = {
    "atom_states",
    "channel_kind",
    "channel_variable",
    "csi_error_db",
    "echoes",
    "layer_gap_wavelengths",
    "layer_loss_db",
    "layer_reflection_db",
    "phase_error_rad",
    "precoder",
    "reference_loss_db",
    "rician_factor",
    "stack",
    "user_positions_m",
    *_CURVE_KEYS,
}


class Idle(NamedTuple):
    """A setting without effect. It is refused, or else it draws a warning."""

    key: str
    message: str
    refused: bool


class Files(NamedTuple):
    """What a point's files hold. Until they are read, no key is taken to be idle for their sake."""

    matrices: frozenset[str] = frozenset()  # of the stack
    lacks_frequencies: bool = False  # in both the atom's file and the stack's


_UNREAD = Files()
_Places = list[tuple[Settings, Files]]  # for each point, what a scheme runs with


def _selects_frequency(key: str, values: Mapping[str, Value], files: Files) -> bool:
    """Say whether `key` may choose among the frequencies in the atom's file or the stack's."""
    has_file = any(values[one] and isinstance(values[one], str) for one in ("atom_states", "stack"))
    return has_file and not files.lacks_frequencies and key in ("carrier_ghz", "wavelength_mm")


def _overridden_by(key: str, values: Mapping[str, Value], files: Files) -> tuple[str, str] | None:
    """Return the key that takes the effect of `key` away at a point, and why."""
    if key in ("channel_variable", "channel_kind") and not values["channels"]:
        return "channels", "there is no channel file"
    if (
        key in CHANNEL_KEYS
        and has_full_channels(values)
        and not _selects_frequency(key, values, files)
    ):
        return "channels", "the channels' file holds the path loss"
    if key in _DISC_KEYS and values["user_positions_m"] != "drawn":
        return "user_positions_m", "user_positions_m places the users"
    if key == "thickness_wavelengths" and values["layer_gap_wavelengths"] != "auto":
        return "layer_gap_wavelengths", "layer_gap_wavelengths decides the thickness"
    if key == "carrier_ghz" and values["wavelength_mm"] != "auto":
        return "wavelength_mm", "wavelength_mm decides the wavelength"
    has_own_loss = values["reference_loss_db"] != "auto"
    if key == "reference_loss_exponent" and has_own_loss:
        return "reference_loss_db", "reference_loss_db gives the loss at d₀"
    if key in ("carrier_ghz", "wavelength_mm") and has_own_loss:
        needs_wavelength = values["rician_factor"] or _selects_frequency(key, values, files)
        if not needs_wavelength:
            why = "reference_loss_db gives the loss at d₀, and the SIM's sizes are in wavelengths"
            return "reference_loss_db", why
    if key == "user_placement" and values["user_radius_m"] == 0:
        return "user_radius_m", "the disc has the radius 0"
    if key == "antenna_pitch_wavelengths" and values["antennas"] == 1:
        return "antennas", "there is one antenna"
    if key == "csi_error_db" and values["rician_factor"] == "inf":
        return "rician_factor", "a pure line of sight is known"
    if key in _CURVE_KEYS and values["atom_states"]:
        return "atom_states", "atom_states has its own amplitudes"
    if key in _CURVE_SHAPE_KEYS and values["atom_min_amplitude"] == 1:
        return "atom_min_amplitude", "atom_min_amplitude is 1"
    if key == "phase_rounding" and not has_states(values):
        return "phase_bits", "neither phase_bits nor atom_states is set"
    may_have_S = values["stack"] and ("S" in files.matrices or not files.matrices)
    if key == "echoes" and values["layer_reflection_db"] == "none" and not may_have_S:
        return "layer_reflection_db", "neither layer_reflection_db nor an S under 'stack' gives any"
    if key in _ACTS_THROUGH and _ACTS_THROUGH[key] <= files.matrices:
        return "stack", f"'stack' gives {' and '.join(sorted(_ACTS_THROUGH[key]))}"
    return None


def _depends_on(scheme: Scheme, key: str, values: Settings) -> bool:
    if SECTION_OF[key] == "system":
        return key not in scheme.base.ignores
    is_rounded = has_states(values) and scheme.base.phases == Phases.OPTIMISED
    keeps = values["phase_rounding"] == "keep" and not scheme.base.is_users
    rounding_keys = {"phase_rounding"} if keeps else ROUNDING_KEYS
    return key in scheme.base.reads or (is_rounded and key in rounding_keys)


def _idle(
    key: str, schemes: list[Scheme], places: Mapping[str, _Places], is_varied: bool
) -> Iterator[Idle]:
    """Yield a finding if `key` has no effect at any point, or none on some of these schemes."""
    overrides = []
    unaffected = []
    for scheme in schemes:
        # The pitch also shapes H_direct, whatever a stack file holds.
        is_direct = (
            key == "antenna_pitch_wavelengths" and scheme.base.scoring == Scoring.WITHOUT_SIM
        )
        its_overrides = [
            (values, _overridden_by(key, values, _UNREAD if is_direct else files))
            for values, files in places[scheme.name]
        ]
        overrides += [override for _, override in its_overrides]
        live = (values for values, override in its_overrides if not override)
        if not any(_depends_on(scheme, key, values) for values in live):
            unaffected.append(scheme.name)
    if overrides[0] and all(overrides):
        other, why = overrides[0]
        is_strict = bool({key, other} & _STRICT_KEYS) or (is_varied and other == "channels")
        yield Idle(key, f"'{key}' has no effect: {why}. Remove it.", is_strict)
        return
    message = f"'{key}' has no effect on {', '.join(unaffected)}"
    if len(unaffected) == len(schemes):
        yield Idle(key, f"{message}. Remove it.", key in _STRICT_KEYS)
    elif unaffected and is_varied and SECTION_OF[key] == "solver":
        yield Idle(key, f"{message}: expect a flat line.", refused=False)


def _options_left_out(config: Config) -> Iterator[Idle]:
    """Yield each option that is varied for one scheme, while another keeps it at its default."""
    varied = varied_keys(config)
    # A fixed scheme's name stands for its options, so it is meant as a reference.
    adjustable = [s for s in config.schemes if not (s.base.fixed and s.name == s.base.name)]
    for section, axes in (("sweep", config.sweep), ("variations", config.variations)):
        for linked in axes:
            options = dict.fromkeys(key.rpartition(".")[2] for key in linked if "." in key)
            for option in options:
                flat = [
                    scheme
                    for scheme in adjustable
                    if option in scheme.base.options
                    and option not in scheme.options
                    and scheme.key(option) not in varied
                ]
                if flat:
                    names = ", ".join(scheme.name for scheme in flat)
                    together = ", ".join([*linked, *(scheme.key(option) for scheme in flat)])
                    message = (
                        f"'{', '.join(linked)}' does not change the option '{option}' of {names}: "
                        f"expect a flat line. To vary them together, use the key '{together}'."
                    )
                    yield Idle(section, message, refused=False)


def _is_set(key: str, value: Value) -> bool:
    return value not in (DEFAULTS[key], FIRST_DEFAULTS[key])


def idle_settings(
    config: Config, files_at: Callable[[Point], Files] = lambda point: _UNREAD
) -> Iterator[Idle]:
    """Yield the settings without effect. `files_at` says what a point's files hold."""
    places = {
        scheme.name: [
            (scheme.values_at(point), files_at(point)) for point in as_run(config, [scheme])
        ]
        for scheme in config.schemes
    }
    varied = varied_keys(config)
    for key, value in base_values(config).items():
        if key not in varied and not _is_set(key, value):
            continue
        schemes = [scheme for scheme in config.schemes if key not in scheme.own_values]
        if schemes:
            yield from _idle(key, schemes, places, key in varied)
        else:
            message = f"'{key}' has no effect: every scheme sets its own."
            yield Idle(key, message, key in _STRICT_KEYS)
    for scheme in config.schemes:
        system = [key for key, value in scheme.system.items() if _is_set(key, value)]
        for key in (*system, *scheme.solver):
            for idle in _idle(key, [scheme], places, is_varied=False):
                yield idle._replace(key="schemes")
    yield from _options_left_out(config)
