"""Finding the settings that have no effect, so that the run can warn or refuse."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from simrepro.config.keys import CHANNEL_KEYS, DEFAULTS, FIRST_DEFAULTS, SECTION_OF, Config
from simrepro.config.points import Point, base_values, has_full_channels, has_states, varied_keys
from simrepro.config.schemes import Scheme
from simrepro.config.setups import Setup, Setups, setups_of
from simrepro.schemes.declaration import PRECODER_KEYS, ROUNDING_KEYS, Phases, Scoring
from simrepro.values.parameters import Value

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
# Where one of these has no effect, or takes one away, the config is refused. The other keys only
# get a warning, because the first release accepted them.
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


class NoEffect(NamedTuple):
    """A setting without effect. The run refuses it, or prints a warning."""

    key: str  # SCHEME.KEY for a key of a scheme's entry
    where: str
    message: str
    refused: bool = False


class Files(NamedTuple):
    """The contents of a point's files that can take a key's effect away."""

    matrices: frozenset[str] = frozenset()  # those that the stack's file gives
    lacks_frequencies: bool = False  # neither the atom's file nor the stack's has any


_UNREAD = Files()  # before the files are read, they take no effect away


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
        return "channels", "the channel file already holds the path loss"
    if key in _DISC_KEYS and values["user_positions_m"] != "drawn":
        return "user_positions_m", "user_positions_m places the users"
    if key == "thickness_wavelengths" and values["layer_gap_wavelengths"] != "auto":
        return "layer_gap_wavelengths", "layer_gap_wavelengths decides the thickness"
    if key == "carrier_ghz" and values["wavelength_mm"] != "auto":
        return "wavelength_mm", "wavelength_mm decides the wavelength"
    has_loss_in_db = values["reference_loss_db"] != "auto"
    if key == "reference_loss_exponent" and has_loss_in_db:
        return "reference_loss_db", "reference_loss_db gives the loss at d₀"
    if key in ("carrier_ghz", "wavelength_mm") and has_loss_in_db:
        needs_wavelength = values["rician_factor"] or _selects_frequency(key, values, files)
        if not needs_wavelength:
            why = "reference_loss_db gives the loss at d₀, and the SIM's sizes are in wavelengths"
            return "reference_loss_db", why
    if key == "user_placement" and values["user_radius_m"] == 0:
        return "user_radius_m", "user_radius_m is 0"
    if key == "antenna_pitch_wavelengths" and values["antennas"] == 1:
        return "antennas", "there is one antenna"
    if key == "csi_error_db" and values["rician_factor"] == "inf":
        return "rician_factor", "a pure line of sight has no fading to estimate"
    if key in _CURVE_KEYS and values["atom_states"]:
        return "atom_states", "atom_states has its own amplitudes"
    if key in _CURVE_SHAPE_KEYS and values["atom_min_amplitude"] == 1:
        return "atom_min_amplitude", "atom_min_amplitude is 1"
    if key == "phase_rounding" and not has_states(values):
        return "phase_bits", "neither phase_bits nor atom_states is set"
    may_have_S = values["stack"] and ("S" in files.matrices or not files.matrices)
    if key == "echoes" and values["layer_reflection_db"] == "none" and not may_have_S:
        return "layer_reflection_db", "neither layer_reflection_db nor 'stack' gives reflections"
    if key in _ACTS_THROUGH and _ACTS_THROUGH[key] <= files.matrices:
        return "stack", f"'stack' gives {' and '.join(sorted(_ACTS_THROUGH[key]))}"
    return None


def _depends_on(setup: Setup, key: str) -> bool:
    """Say whether a scheme's result can depend on a key, if no other key overrides that."""
    base, values = setup.scheme.base, setup.values
    if key == "phase_convention" and base.scoring != Scoring.THROUGH_SIM:
        # It acts through the line of sight, and on a bound also where a file gives some matrices.
        has_line_of_sight = values["rician_factor"] != 0
        is_bound_on_a_file = base.scoring == Scoring.BOUND and bool(values["stack"])
        return has_line_of_sight or is_bound_on_a_file
    if key in _CURVE_KEYS and base.scoring == Scoring.BOUND:
        return False  # it takes the largest amplitude, which is 1 on any curve
    if SECTION_OF[key] == "system":
        return key not in base.ignores
    if key in PRECODER_KEYS and setup.is_fair:  # the precoder step is for the sum rate only
        return False
    is_rounded = has_states(values) and base.phases == Phases.OPTIMISED
    keeps = values["phase_rounding"] == "keep" and not base.is_plugin
    rounding_keys = {"phase_rounding"} if keeps else ROUNDING_KEYS
    return key in base.reads or (is_rounded and key in rounding_keys)


@dataclass(frozen=True)
class _Effects:
    """The search for a row of the table in which a key has an effect."""

    setups: Setups
    files_at: Callable[[Point], Files]

    def _override(self, key: str, setup: Setup) -> tuple[str, str] | None:
        # The pitch also shapes H_direct, whatever a stack file holds.
        is_direct = setup.scheme.base.scoring == Scoring.WITHOUT_SIM
        needs_no_files = is_direct and key == "antenna_pitch_wavelengths"
        files = _UNREAD if needs_no_files else self.files_at(setup.hardware)
        return _overridden_by(key, setup.values, files)

    def affects(self, key: str, scheme: Scheme) -> bool:
        rows = self.setups.of([scheme])
        return any(_depends_on(row, key) and not self._override(key, row) for row in rows)

    def explain(self, key: str, schemes: list[Scheme], is_varied: bool) -> tuple[str, bool]:
        """Return why `key` affects none of these schemes, and whether that is refused."""
        overrides = (self._override(key, row) for row in self.setups.of(schemes))
        if (first := next(overrides)) and all(overrides):
            other, why = first
            is_strict = bool({key, other} & _STRICT_KEYS) or (is_varied and other == "channels")
            return f"'{key}' has no effect: {why}. Remove it.", is_strict
        is_strict = key in _STRICT_KEYS and not any(_only_warns(scheme, key) for scheme in schemes)
        return f"'{key}' has no effect on {_names(schemes)}. Remove it.", is_strict


def _only_warns(scheme: Scheme, key: str) -> bool:
    """Say whether releases have accepted this key for the scheme, where it has no effect."""
    base = scheme.base
    if base.scoring == Scoring.BOUND:
        return key in _CURVE_KEYS
    return key in PRECODER_KEYS and base.fair is not None and key in base.reads


def _names(schemes: list[Scheme]) -> str:
    return ", ".join(scheme.name for scheme in schemes)


def _options_left_out(config: Config) -> Iterator[NoEffect]:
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
                    together = ", ".join([*linked, *(scheme.key(option) for scheme in flat)])
                    message = (
                        f"'{', '.join(linked)}' does not change the option '{option}' of "
                        f"{_names(flat)}: expect a flat line. To vary them together, use the key "
                        f"'{together}'."
                    )
                    yield NoEffect(section, setups_of(config).where(section), message)


def _is_default(key: str, value: Value) -> bool:
    return value in (DEFAULTS[key], FIRST_DEFAULTS[key])


def _of_points(config: Config, effects: _Effects) -> Iterator[NoEffect]:
    """Yield the keys of the points that have no effect.

    A stored config spells out every key, so a default under `system` or `solver` is no choice.
    """
    for key, value in base_values(config).items():
        source, where = effects.setups.origin(key)
        is_varied = source in ("sweep", "variations")
        is_changed = is_varied or not _is_default(key, value)
        if not is_changed and source != "--set":
            continue
        schemes = [scheme for scheme in config.schemes if key not in scheme.entry_values]
        unaffected = [scheme for scheme in schemes if not effects.affects(key, scheme)]
        if not schemes:
            is_chosen = all(key in (*one.chosen_system, *one.solver) for one in config.schemes)
            message = f"'{key}' has no effect: every scheme's entry replaces it. Remove it."
            yield NoEffect(key, where, message, is_changed and is_chosen and key in _STRICT_KEYS)
        elif len(unaffected) == len(schemes):
            message, is_strict = effects.explain(key, schemes, is_varied)
            yield NoEffect(key, where, message, is_strict and is_changed)
        elif unaffected and is_varied and SECTION_OF[key] == "solver":
            yield NoEffect(
                key, where, f"'{key}' has no effect on {_names(unaffected)}: expect a flat line."
            )


def _of_entry(scheme: Scheme, effects: _Effects) -> Iterator[NoEffect]:
    """Yield the keys of a scheme's entry that have no effect, whatever their values."""
    chosen = scheme.chosen_system | {key: [key] for key in scheme.solver}
    for key, keys_set in chosen.items():
        if not any(effects.affects(one, scheme) for one in keys_set):
            message, is_strict = effects.explain(key, [scheme], is_varied=False)
            is_changed = key in scheme.solver or not _is_default(key, scheme.system[key])
            yield NoEffect(scheme.key(key), scheme.where, message, is_strict and is_changed)


def settings_without_effect(
    config: Config, files_at: Callable[[Point], Files] = lambda point: _UNREAD
) -> Iterator[NoEffect]:
    """Yield the settings without effect. `files_at` says what a point's files hold."""
    effects = _Effects(setups_of(config), files_at)
    yield from _of_points(config, effects)
    for scheme in config.schemes:
        yield from _of_entry(scheme, effects)
    yield from _options_left_out(config)
