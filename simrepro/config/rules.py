"""The rules that span several keys. All are checked before any job starts."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from simrepro.config import effects, figures
from simrepro.config.document import fail
from simrepro.config.keys import DEFAULTS, Config
from simrepro.config.points import count_points, describe, select, swept_keys, varied_keys
from simrepro.config.setups import Setup, Setups, setups_of
from simrepro.errors import Tell, counted
from simrepro.terminal.commands import quoted
from simrepro.values import limits
from simrepro.values.readers import atom_count, fold

_Where = Callable[..., str]  # given some keys, the line that a message should name


def check(config: Config, warn: Tell) -> None:
    """Raise InputError for the first rule that the config of a new run breaks."""
    setups = setups_of(config)
    _check_varied(config, setups.where)
    check_size(config, setups.where("trials", "sweep"))
    for setup in setups:
        _check_setup(setup, partial(setups.where, setup=setup))
    _check_effects(setups, warn)
    check_analysis(config, warn)


def check_analysis(config: Config, warn: Tell) -> None:
    """Raise InputError if a claim, a figure or a formula needs what the run does not have."""
    check_size(config, config.where)
    _check_claims(config)
    figures.check(config, warn)


def _check_varied(config: Config, where: _Where) -> None:
    """Each key must get its values in exactly one place."""
    swept = swept_keys(config)
    varied = varied_keys(config)
    for linked in config.sweep:
        for key in linked:
            if argument := config.lines.get(("--set", fold(key))):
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


def _check_effects(setups: Setups, warn: Tell) -> None:
    if setups.is_written(["thickness_wavelengths"]) and not setups.uses_thickness:
        message = "layer_gap_wavelengths decides the thickness. Remove one of the two."
        raise fail(setups.where("thickness_wavelengths"), f"thickness_wavelengths: {message}")
    for idle in effects.idle_settings(setups.config):
        if idle.refused:
            raise fail(idle.where, idle.message)
        warn(f"{idle.where}: {idle.message}")


def check_size(config: Config, where: str) -> None:
    series = count_points(config) * len(config.schemes)
    jobs = series * config.trials
    if series > limits.SERIES or jobs > limits.JOBS:
        raise fail(
            where,
            f"sweep × schemes is {series:,} (limit {limits.SERIES:,}), and with the trials "
            f"{jobs:,} jobs (limit {limits.JOBS:,}). Split the run.",
        )


def _check_setup(setup: Setup, where: _Where) -> None:
    values, scheme = setup.values, setup.scheme
    _check_stack(values, where)
    _check_channel_file(values, where)
    _check_positions(values, where)
    if reason := scheme.base.misfit(values, scheme.all_options):
        raise fail(where("schemes"), f"schemes: '{scheme.name}' {reason}")


def _check_stack(values: Mapping[str, Any], where: _Where) -> None:
    layers = values["layers"]
    atoms = atom_count(values["atoms"])
    if layers * atoms * values["users"] > limits.FIELD:
        message = f"layers × atoms × users is over the limit of {limits.FIELD:,}. Reduce one."
        raise fail(where("layers"), message)
    if values["atom_states"] and values["phase_bits"] != "continuous":
        message = "atom_states and phase_bits both say what an atom can take. Remove one."
        raise fail(where("atom_states"), message)
    most = limits.exceeded_by_echoes(layers, atoms)
    if most and values["layer_reflection_db"] != "none":
        raise fail(where("atoms"), f"layer_reflection_db takes {most}. Use fewer atoms.")


def _check_channel_file(values: Mapping[str, Any], where: _Where) -> None:
    for key in ("rician_factor", "csi_error_db"):
        if values["channels"] and values[key] != DEFAULTS[key]:
            message = "needs the law of the channel's scattered part, which a file does not give."
            raise fail(where(key), f"'{key}' {message} Remove it, or 'channels'.")


def _check_positions(values: Mapping[str, Any], where: _Where) -> None:
    """Each user needs a position, and the path loss needs a distance above 0."""
    positions = values["user_positions_m"]
    if positions == "drawn":
        key = "user_distance_m"
        is_under_antennas = values["user_distance_m"] == values["user_radius_m"] == 0
    else:
        key = "user_positions_m"
        is_under_antennas = (0, 0) in positions
        if len(positions) != values["users"]:
            raise fail(
                where(key),
                f"{key} has {counted(len(positions), 'position')}, but a point has "
                f"{counted(values['users'], 'user')}. Set 'users: {len(positions)}'.",
            )
    has_path_loss = not values["channels"] or values["channel_kind"] == "fading"
    if has_path_loss and is_under_antennas and values["bs_height_m"] == values["user_height_m"]:
        raise fail(where(key), f"{key}: the users stand on the antennas. Give them a distance.")


def _check_claims(config: Config) -> None:
    for claim in config.claims:
        chosen = select(setups_of(config).points, claim.at)
        where = claim.where
        if not chosen:
            raise fail(
                where,
                f"claims.at: this config runs no point with {describe(claim.at)}. Add the point "
                'to the sweep, or leave the claims out with --set "claims=[]"',
            )
        if len(chosen) > 1:
            first, second = chosen[:2]
            key = next(key for key, value in first.values.items() if value != second.values[key])
            message = f"claims.at: {len(chosen)} points match. Add '{key}' to choose one."
            raise fail(where, message)
        if claim.scheme == claim.over:
            raise fail(where, "claims.over: it equals 'scheme'. Name the scheme to compare with.")
