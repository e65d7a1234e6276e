"""The rules that span several keys. All are checked before any job starts."""

from collections.abc import Mapping

from simrepro.config import limits
from simrepro.config.document import Entries, Text, fail
from simrepro.config.keys import CHANNEL_KEYS, SECTION_OF, Config
from simrepro.config.points import Point, count_points, describe, expand, select, varied_keys
from simrepro.config.schemes import Scheme
from simrepro.config.sections import entries, items
from simrepro.config.values import grid_shape


class _Places:
    """Finds the line that an error should name."""

    def __init__(self, root: Entries) -> None:
        self.root = root

    def of(self, *keys: str) -> str:
        """Return where the first of `keys` that the config mentions gets its value."""
        for key in keys:
            if key in self.root:
                return self.root[Text(key)].where
            for section in ("sweep", "variations", "system", "solver"):
                found = entries(self.root.get(Text(section)), SECTION_OF, section)
                if key in found:
                    return found[Text(key)].where
        return self.root.where

    def item(self, key: str, index: int) -> str:
        return items(self.root[Text(key)])[index].where


def check(config: Config, root: Entries, fixed: Mapping[str, str]) -> None:
    """Raise InputError for the first rule broken. `fixed` says where --set gave a key a value."""
    places = _Places(root)
    _check_varied(config, places, fixed)
    check_size(config, places.of("trials", "sweep"))
    points = list(expand(config))
    for point in points:
        _check_point(point, config, places)
    _check_claims(config, points, places)
    _check_figures(config, points, places)


def _check_varied(config: Config, places: _Places, fixed: Mapping[str, str]) -> None:
    for key in varied_keys(config):
        if key in fixed and key in config.sweep:
            raise fail(
                fixed[key],
                f"'{key}' is swept at {places.of(key)}, so one value for it would have no effect. "
                f"To change the sweep, write --set sweep.{key}=VALUES.",
            )
        if key in config.sweep and key in config.variations:
            raise fail(places.of(key), f"'{key}' is in both 'sweep' and 'variations'. Remove one.")
        for scheme in config.schemes:
            if key in scheme.solver:
                message = f"'{key}' is both swept and set by the scheme '{scheme.name}'."
                raise fail(places.of(key), f"{message} Remove one.")


def check_size(config: Config, where: str) -> None:
    series = count_points(config) * len(config.schemes)
    if series > limits.SERIES or series * config.trials > limits.JOBS:
        raise fail(
            where,
            f"sweep × schemes is {series:,} (limit {limits.SERIES:,}), and with the trials "
            f"{series * config.trials:,} jobs (limit {limits.JOBS:,}). Split the run.",
        )


def _check_point(point: Point, config: Config, places: _Places) -> None:
    v = point.values
    if v["architecture"] == "without_db" and v["antennas"] != v["users"]:
        raise fail(
            places.of("users", "antennas"),
            f"without_db needs as many antennas as users, but a point has {v['antennas']} antennas "
            f"and {v['users']} users. Make them equal, or use with_db.",
        )
    nx, ny = grid_shape(v["atoms"])
    if int(v["layers"]) * nx * ny * int(v["users"]) > limits.FIELD:
        message = f"layers × atoms × users is over the limit of {limits.FIELD:,}. Reduce one."
        raise fail(places.of("layers"), message)
    if v["channels"]:
        for key in set(CHANNEL_KEYS) & set(varied_keys(config)):
            message = f"'{key}' has no effect on channels from a file. Remove it from the sweep."
            raise fail(places.of(key), message)
    elif v["bs_height_m"] == v["user_height_m"] and v["user_distance_m"] == v["user_radius_m"] == 0:
        message = "user_distance_m: the users stand on the antennas. Give them a distance."
        raise fail(places.of("user_distance_m"), message)
    for scheme in config.schemes:
        if reason := _misfit(scheme, point):
            raise fail(places.of("schemes"), f"schemes: '{scheme.name}' {reason}")


def _misfit(scheme: Scheme, point: Point) -> str:
    if scheme.method == "digital" and point.values["channels"]:
        return "needs the users' path loss, which a channel file does not give. Remove the scheme."
    if scheme.method == "waterfilling-gradient" and point.values["architecture"] == "with_db":
        return "only allocates power. Set 'architecture: without_db', or remove the scheme."
    return ""


def _check_claims(config: Config, points: list[Point], places: _Places) -> None:
    for index, claim in enumerate(config.claims):
        chosen, where = select(points, claim.at), places.item("claims", index)
        if not chosen:
            raise fail(
                where,
                f"claims.at: this config runs no point with {describe(claim.at)}. Add the point "
                "to the sweep, or leave the claims out with --set 'claims=[]'.",
            )
        if len(chosen) > 1:
            a, b = chosen[0].values, chosen[1].values
            key = next(key for key in a if a[key] != b[key])
            message = f"claims.at: {len(chosen)} points match. Add '{key}' to choose one."
            raise fail(where, message)
        if claim.scheme == claim.over:
            raise fail(where, "claims.over: it equals 'scheme'. Name the scheme to compare with.")


def _check_figures(config: Config, points: list[Point], places: _Places) -> None:
    names: set[str] = set()
    for index, (name, figure) in enumerate(zip(figure_names(config), config.figures, strict=True)):
        where = places.item("figures", index)
        if name.casefold() in names:
            raise fail(where, f"figures.name: two figures are named '{name}'. Rename one.")
        names.add(name.casefold())
        if figure.x and figure.x not in varied_keys(config):
            message = f"figures.x: '{figure.x}' is not swept. Add it to 'sweep', or remove 'x'."
            raise fail(where, message)
        if not select(points, figure.at):
            raise fail(
                where,
                f"figures.at: this config runs no point with {describe(figure.at)}. Add the point "
                "to the sweep, or draw the default figure with --set 'figures=[]'.",
            )
        if figure.kind == "gains" and len(figure.schemes or config.schemes) < 2:
            raise fail(where, "figures.schemes: gains need two schemes or more. Add one.")


def figure_names(config: Config) -> list[str]:
    """Return each declared figure's file name, without an ending."""
    return [
        figure.name or (config.name if index == 0 else f"{config.name}-{index + 1}")
        for index, figure in enumerate(config.figures)
    ]
