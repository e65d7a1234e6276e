"""The rules that span several keys. All are checked before any job starts."""

from collections.abc import Iterator, Mapping
from typing import Any

from simrepro.config import effects, figures
from simrepro.config.document import fail
from simrepro.config.keys import DEFAULTS, Config
from simrepro.config.points import count_points, swept_keys, varied_keys
from simrepro.config.setups import Setup, setups_of
from simrepro.errors import Tell, counted
from simrepro.terminal.commands import quoted
from simrepro.values import limits
from simrepro.values.readers import atom_count, normalise

_Faults = Iterator[tuple[str, str]]  # the key whose line a message names, and the message


def check(config: Config, warn: Tell) -> None:
    """Raise InputError for the first rule that the config of a new run breaks."""
    setups = setups_of(config)
    _check_varied(config)
    for setup in setups:
        for key, message in _faults(setup):
            raise fail(setups.where(key, setup=setup), message)
    if setups.is_written(["thickness_wavelengths"]) and not setups.uses_thickness:
        message = "layer_gap_wavelengths decides the thickness. Remove one of the two."
        raise fail(setups.where("thickness_wavelengths"), f"thickness_wavelengths: {message}")
    for setting in effects.settings_without_effect(config):
        if setting.refused:
            raise fail(setting.where, setting.message)
        warn(f"{setting.where}: {setting.message}")
    check_analysis(config, warn)


def check_analysis(config: Config, warn: Tell) -> None:
    """Raise InputError if a claim, a figure or a formula needs what the run does not have."""
    _check_claims(config)
    figures.check(config, warn)


def _check_varied(config: Config) -> None:
    """Refuse a key that gets its values in two sections, and an option that gets none."""
    where = setups_of(config).where
    swept = swept_keys(config)
    varied = varied_keys(config)
    for linked in config.sweep:
        for key in linked:
            if argument := config.lines.get(("--set", normalise(key))):
                override = quoted(f"sweep.{','.join(linked)}=VALUES")
                raise fail(
                    argument,
                    f"'{key}' is swept at {where(key)}, so one value for it would have no "
                    f"effect. To change the sweep, write --set {override}",
                )
    for key in varied:
        if varied.count(key) > 1:
            raise fail(where(key), f"'{key}' is in both 'sweep' and 'variations'. Remove one.")
        for scheme in config.schemes:
            if key in scheme.solver:
                message = f"'{key}' is both swept and set by the scheme '{scheme.name}'."
                raise fail(where(key), f"{message} Remove one.")
    for scheme in config.schemes:
        for name in scheme.base.options:
            if name not in scheme.all_options and scheme.key(name) not in swept:
                message = f"schemes: '{scheme.name}' has no default for '{name}'."
                raise fail(where("schemes"), f"{message} Set it under 'options', or sweep it.")


def check_size(config: Config, where: str = "") -> None:
    series = count_points(config) * len(config.schemes)
    jobs = series * config.trials
    if series > limits.SERIES or jobs > limits.JOBS:
        raise fail(
            where or setups_of(config).where("trials", "sweep"),
            f"the run is too large: points × schemes is {series:,} (limit {limits.SERIES:,}), "
            f"which gives {jobs:,} jobs (limit {limits.JOBS:,}). Split it into several runs.",
        )


def _faults(setup: Setup) -> _Faults:
    """Yield the reasons why a scheme cannot run at a point."""
    values, scheme = setup.values, setup.scheme
    yield from _faults_of_stack(values)
    yield from _faults_of_channels(values)
    if reason := scheme.base.incompatibility(values, scheme.all_options):
        yield "schemes", f"schemes: '{scheme.name}' {reason}"


def _faults_of_stack(values: Mapping[str, Any]) -> _Faults:
    layers = values["layers"]
    atoms = atom_count(values["atoms"])
    if layers * atoms * values["users"] > limits.FIELD:
        yield "layers", f"layers × atoms × users is over the limit of {limits.FIELD:,}. Reduce one."
    if values["atom_states"] and values["phase_bits"] != "continuous":
        yield (
            "atom_states",
            "atom_states and phase_bits both say what an atom can take. Remove one.",
        )
    most = limits.exceeded_by_echoes(layers, atoms)
    if most and values["layer_reflection_db"] != "none":
        yield "atoms", f"layer_reflection_db works only for {most}. Use fewer atoms."


def _faults_of_channels(values: Mapping[str, Any]) -> _Faults:
    for key in ("rician_factor", "csi_error_db"):
        if values["channels"] and values[key] != DEFAULTS[key]:
            message = "needs the distribution of the fading, which a channel file does not give."
            yield key, f"'{key}' {message} Remove it, or remove 'channels'."
    positions = values["user_positions_m"]
    if positions == "drawn":
        key = "user_distance_m"
        is_under_antennas = values["user_distance_m"] == values["user_radius_m"] == 0
    else:
        key = "user_positions_m"
        is_under_antennas = (0, 0) in positions
        if len(positions) != values["users"]:
            message = f"{key} has {counted(len(positions), 'position')}, but a point has"
            yield (
                key,
                f"{message} {counted(values['users'], 'user')}. Set 'users: {len(positions)}'.",
            )
    has_path_loss = not values["channels"] or values["channel_kind"] == "fading"
    if has_path_loss and is_under_antennas and values["bs_height_m"] == values["user_height_m"]:
        yield key, f"{key}: a user is 0 m from the base station. Move the users away from it."


def _check_claims(config: Config) -> None:
    for claim in config.claims:
        where = claim.where
        chosen = setups_of(config).select(claim.at, "claims", where)
        if len(chosen) > 1:
            first, second = chosen[:2]
            key = next(key for key, value in first.values.items() if value != second.values[key])
            message = f"claims.at: {len(chosen)} points match. Add '{key}' to choose one."
            raise fail(where, message)
        if claim.scheme == claim.over:
            raise fail(
                where, "claims.over: it equals 'scheme'. Name another scheme to compare with."
            )
