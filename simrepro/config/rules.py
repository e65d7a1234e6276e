"""The rules that span several keys. All are checked before any job starts."""

from collections.abc import Mapping
from itertools import product
from typing import Any

from simrepro.config import effects, figures
from simrepro.config.document import Entries, Text, fail
from simrepro.config.keys import DEFAULTS, Config
from simrepro.config.points import (
    Point,
    as_run,
    count_points,
    describe,
    expand,
    select,
    swept_keys,
    varied_keys,
)
from simrepro.config.schemes import Scheme
from simrepro.config.sections import canonical, items, pairs
from simrepro.errors import Tell, counted
from simrepro.terminal.commands import quoted
from simrepro.values import limits
from simrepro.values.readers import atom_count, fold


class _Places:
    """Finds the line that an error should name."""

    def __init__(self, root: Entries, scheme: Scheme | None = None) -> None:
        self.root = root
        self.own = scheme.system if scheme else {}  # these keys get their values in its entry
        self.own_line = scheme.where if scheme else ""

    def mention(self, key: str) -> str:
        """Return where `key` gets its value, or "" if the config does not name it."""
        if key in self.root:
            return self.root[Text(key)].where
        for section in ("sweep", "variations", "system", "solver"):
            for typed, node in pairs(self.root.get(Text(section)), section).items():
                if fold(key) in map(canonical, typed.split(",")):
                    return node.where
        return ""

    def of(self, *keys: str) -> str:
        """Return the line of the first of `keys` that the config names, or else its own start."""
        for key in keys:
            if key in self.own:
                return self.own_line
        for key in keys:
            if where := self.mention(key):
                return where
        return self.root.where

    def item(self, key: str, index: int) -> str:
        return items(self.root[Text(key)])[index].where


def check(config: Config, root: Entries, fixed: Mapping[str, str], warn: Tell) -> None:
    """Raise InputError for the first rule broken. `fixed` says where --set gave a key a value."""
    places = _Places(root)
    _check_varied(config, places, fixed)
    check_size(config, places.of("trials", "sweep"))
    points = list(expand(config))
    for point, scheme in product(points, config.schemes):
        _check_point(point, scheme, _Places(root, scheme))
    _check_effects(config, places, warn)
    _check_claims(config, points, places)
    figures.check(config, points, warn)


def _check_varied(config: Config, places: _Places, fixed: Mapping[str, str]) -> None:
    """Each key must get its values in exactly one place."""
    swept = swept_keys(config)
    varied = varied_keys(config)
    for linked in config.sweep:
        for key in linked:
            if fold(key) in fixed:
                override = quoted(f"sweep.{','.join(linked)}=VALUES")
                raise fail(
                    fixed[fold(key)],
                    f"'{key}' is swept at {places.of(key)}, so one value for it would have no "
                    f"effect. To change the sweep, write --set {override}",
                )
    for key in varied:
        if varied.count(key) > 1:
            raise fail(places.of(key), f"'{key}' is in both 'sweep' and 'variations'. Remove one.")
        for scheme in config.schemes:
            if key in scheme.solver:
                message = f"'{key}' is both swept and set by the scheme '{scheme.name}'."
                raise fail(places.of(key), f"{message} Remove one.")
    for scheme in config.schemes:
        for name in scheme.base.options:
            if name not in scheme.all_options and scheme.key(name) not in swept:
                message = f"schemes: '{scheme.name}' has no default for '{name}'."
                raise fail(places.of("schemes"), f"{message} Set it under 'options', or sweep it.")


def _check_effects(config: Config, places: _Places, warn: Tell) -> None:
    where = places.mention("thickness_wavelengths")
    if where and not uses_thickness(config):
        message = "layer_gap_wavelengths decides the thickness. Remove one of the two."
        raise fail(where, f"thickness_wavelengths: {message}")
    for idle in effects.idle_settings(config):
        if idle.refused:
            raise fail(places.of(idle.key), idle.message)
        warn(f"{places.of(idle.key)}: {idle.message}")


def uses_thickness(config: Config) -> bool:
    return any(point.values["layer_gap_wavelengths"] == "auto" for point in as_run(config))


def check_size(config: Config, where: str) -> None:
    series = count_points(config) * len(config.schemes)
    jobs = series * config.trials
    if series > limits.SERIES or jobs > limits.JOBS:
        raise fail(
            where,
            f"sweep × schemes is {series:,} (limit {limits.SERIES:,}), and with the trials "
            f"{jobs:,} jobs (limit {limits.JOBS:,}). Split the run.",
        )


def _check_point(point: Point, scheme: Scheme, places: _Places) -> None:
    values = scheme.values_at(point)
    _check_stack(values, places)
    _check_channel_file(values, places)
    _check_positions(values, places)
    if reason := scheme.base.misfit(values, scheme.at(values).all_options):
        raise fail(places.of("schemes"), f"schemes: '{scheme.name}' {reason}")


def _check_stack(values: Mapping[str, Any], places: _Places) -> None:
    layers = values["layers"]
    atoms = atom_count(values["atoms"])
    if layers * atoms * values["users"] > limits.FIELD:
        message = f"layers × atoms × users is over the limit of {limits.FIELD:,}. Reduce one."
        raise fail(places.of("layers"), message)
    if values["atom_states"] and values["phase_bits"] != "continuous":
        message = "atom_states and phase_bits both say what an atom can take. Remove one."
        raise fail(places.of("atom_states"), message)
    most = limits.exceeded_by_echoes(layers, atoms)
    if most and values["layer_reflection_db"] != "none":
        raise fail(places.of("atoms"), f"layer_reflection_db takes {most}. Use fewer atoms.")


def _check_channel_file(values: Mapping[str, Any], places: _Places) -> None:
    for key in ("rician_factor", "csi_error_db"):
        if values["channels"] and values[key] != DEFAULTS[key]:
            message = "needs the law of the channel's scattered part, which a file does not give."
            raise fail(places.of(key), f"'{key}' {message} Remove it, or 'channels'.")


def _check_positions(values: Mapping[str, Any], places: _Places) -> None:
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
                places.of(key),
                f"{key} has {counted(len(positions), 'position')}, but a point has "
                f"{counted(values['users'], 'user')}. Set 'users: {len(positions)}'.",
            )
    has_path_loss = not values["channels"] or values["channel_kind"] == "fading"
    if has_path_loss and is_under_antennas and values["bs_height_m"] == values["user_height_m"]:
        raise fail(places.of(key), f"{key}: the users stand on the antennas. Give them a distance.")


def _check_claims(config: Config, points: list[Point], places: _Places) -> None:
    for index, claim in enumerate(config.claims):
        chosen = select(points, claim.at)
        where = places.item("claims", index)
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
