"""Keys and values as a paper writes them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import PurePath

from simrepro.config.keys import DEFAULTS, POINT_KEYS, Config
from simrepro.config.points import Point, varied_keys
from simrepro.config.quantities import USERS_RATE
from simrepro.config.schemes import OBJECTIVES, Scheme, option_keys
from simrepro.config.setups import setups_of
from simrepro.errors import counted
from simrepro.values.parameters import Value
from simrepro.values.readers import show

_AXIS_LABELS = {
    "asr_bits": "ASR (bit/s/Hz)",
    "min_rate_bits": "Least user rate (bit/s/Hz)",
    "user_rate_bits": "User rate (bit/s/Hz)",
    "fairness": "Jain's fairness index",
    "seconds": "Solve time (s)",
    "gradients": "Gradient evaluations",
    "power_used_w": "Power used (W)",
    "layers": "Layers L",
    "atoms": "Meta-atoms per layer N",
    "users": "Users K",
    "antennas": "Antennas Nt",
    "power_dbm": "Transmit power (dBm)",
    "noise_dbm": "Noise power (dBm)",
    "thickness_wavelengths": "Thickness (λ)",
    "layer_loss_db": "Loss per layer (dB)",
    "rician_factor": "Rician factor κ",
    "csi_error_db": "CSI error τ² (dB)",
    "phase_bits": "Phase bits b",
    "atom_min_amplitude": "Least amplitude β",
    "layer_reflection_db": "Reflection ρ² (dB)",
    "bs_height_m": "BS height (m)",
    "channels": "Channel file",
}
_SYMBOLS = {
    "layers": "L",
    "atoms": "N",
    "users": "K",
    "antennas": "Nt",
    "power_dbm": "P",
    "noise_dbm": "σ²",
    "thickness_wavelengths": "D",
    "layer_loss_db": "loss",
    "rician_factor": "κ",
    "csi_error_db": "τ²",
    "phase_bits": "b",
    "atom_min_amplitude": "β",
    "layer_reflection_db": "ρ²",
    "bs_height_m": "BS height",
}
# By the ending of a key's name, with the space that each takes after a number.
_UNITS = {
    "square_wavelengths": "λ²",
    "wavelengths": "λ",
    "ghz": " GHz",
    "mm": " mm",
    "dbm": " dBm",
    "db": " dB",
    "rad": " rad",
    "m": " m",
    "w": " W",
    "bits": " bit/s/Hz",
}
_WORDS: dict[Value, str] = {
    "with_db": "with DB",
    "without_db": "without DB",
    "sca": "SCA",
    "wmmse": "WMMSE",
    "theta_first": "θ first",
    "w_first": "W first",
    **OBJECTIVES,
    "continuous": "∞",
    "unlimited": "∞",
    "inf": "∞",
}
# What stands in the place of a file that is not given.
_NO_FILE = {"channels": "drawn", "atom_states": "ideal", "stack": "diffraction"}
# What the word none means.
_ABSENT = {"csi_error_db": "perfect CSI", "layer_reflection_db": "no reflection"}
# The keys whose values need no name.
_SPEAK_ALONE = ("architecture", "channels", "atom_states", "stack", "objective", "order")
# Those that need no equals sign, as in "echoes known".
_READ_AS_PHRASES = ("echoes",)
# The keys whose defaults mean that nothing is amiss.
_IMPERFECTIONS = (
    "csi_error_db",
    "phase_error_rad",
    "phase_bits",
    "atom_states",
    "atom_min_amplitude",
    "layer_reflection_db",
    "layer_loss_db",
)
_SPELT_OUT = {"max_outer": "max outer iterations"}


def _file_names(paths: Iterable[str]) -> dict[Value, str]:
    """Return the shortest endings that tell the paths apart."""
    parts = {path: PurePath(path).parts for path in paths}
    depth = 1
    while len({part[-depth:] for part in parts.values()}) < len(parts):
        depth += 1
    return {path: "/".join(part[-depth:]) for path, part in parts.items()}


def _table_names(tables: Sequence[tuple[Value, ...]]) -> dict[Value, str]:
    """Name tables of atom states by their length, and number those that are equally long."""
    lengths = [len(table) for table in tables]
    names: dict[Value, str] = {}
    for number, table in enumerate(tables, start=1):
        name = counted(len(table), "state")
        names[table] = f"{name} ({number})" if lengths.count(len(table)) > 1 else name
    return names


def _unit_suffix(key: str) -> str:
    if key == "phase_bits":  # which is a count, and no rate
        return ""
    return next((suffix for suffix in _UNITS if key.endswith(f"_{suffix}")), "")


class Labels:
    """The texts for one config's keys, values and schemes."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.quantities = config.quantities
        self.variations = list(config.variations)
        self.options = option_keys(config.schemes)
        self.plugin_options = option_keys(s for s in config.schemes if s.base.is_plugin)
        parameters = POINT_KEYS | self.options
        keys = [*varied_keys(config), *(key for s in config.schemes for key in s.system)]
        self.file_keys = [key for key in keys if parameters[key].kind in ("file", "path", "states")]
        of_points = [value for key in self.file_keys for value in setups_of(config).values_of(key)]
        of_schemes = [s.system.get(key) for key in self.file_keys for s in config.schemes]
        given = dict.fromkeys([*of_points, *of_schemes])
        self.files = _file_names(path for path in given if path and isinstance(path, str))
        self.tables = _table_names([table for table in given if isinstance(table, tuple)])

    @cached_property
    def hardware(self) -> dict[str, str]:
        """The text, such as "L = 1", that says how each scheme's system differs. It may be ""."""
        differences = setups_of(self.config).differences
        return {scheme.name: self.caption(differences(scheme)) for scheme in self.config.schemes}

    @cached_property
    def schemes(self) -> list[Scheme]:
        """The schemes with their labels for a legend. A label from the config stays as it is."""
        return [
            replace(scheme, label=f"{scheme.label}, {self.hardware[scheme.name]}")
            if self.hardware[scheme.name] and not scheme.is_labelled
            else scheme
            for scheme in self.config.schemes
        ]

    def _in_words(self, key: str) -> str:
        """Return a key's name without its unit."""
        if key in self.options:
            option = key.rpartition(".")[2]
            return self.options[key].label or option.replace("_", " ")
        words = key.removesuffix(f"_{_unit_suffix(key)}").replace("_", " ")
        return _SPELT_OUT.get(key) or words.replace("pg ", "PG ")

    def _unit(self, key: str) -> str:
        return "" if key in self.options else _UNITS.get(_unit_suffix(key), "")

    def axis(self, key: str) -> str:
        """Return "Transmit power (dBm)", for a key or a quantity."""
        if key in self.quantities and self.quantities[key].label:
            return self.quantities[key].label
        if key in _AXIS_LABELS:
            return _AXIS_LABELS[key]
        if user := USERS_RATE.fullmatch(key):
            return f"Rate of user {user[1]} (bit/s/Hz)"
        words = self._in_words(key)
        name = words[:1].upper() + words[1:]
        unit = self._unit(key).strip()
        return f"{name} ({unit})" if unit else name

    def value(self, key: str, value: Value) -> str:
        """Return a value for a tick or a table's cell, without the key's name or unit."""
        if key in self.file_keys and not isinstance(value, tuple):
            file_name = self.files.get(value) or PurePath(str(value or "")).name
            return file_name or _NO_FILE.get(key, "none")
        if key in _ABSENT and value == "none":
            return "−∞"
        if key == "atom_states" and isinstance(value, tuple):
            return self.tables.get(value, counted(len(value), "state"))
        if isinstance(value, int | float):
            return show(value).replace("-", "−").replace("inf", "∞")
        if key in ("atoms", "antennas"):
            return show(value).replace("x", "×")
        return _WORDS.get(value, show(value))

    def symbol(self, key: str) -> str:
        return _SYMBOLS.get(key) or self._in_words(key)

    def short(self, key: str) -> str:
        """Return "N" or "P (dBm)", for the head of a narrow column."""
        if key not in _SYMBOLS:
            return self.axis(key)
        unit = self._unit(key).strip()
        return f"{_SYMBOLS[key]} ({unit})" if unit else _SYMBOLS[key]

    def _setting(self, key: str, value: Value) -> str:
        if key in _ABSENT and value == "none":
            return _ABSENT[key]
        text = self.value(key, value)
        if not isinstance(value, str):
            text += self._unit(key)
        if key.rpartition(".")[2] in _SPEAK_ALONE:
            return text
        return f"{self.symbol(key)}{' ' if key in _READ_AS_PHRASES else ' = '}{text}"

    def caption(self, values: Mapping[str, Value]) -> str:
        """Return "with DB, L = 4, P = 50 dBm"."""
        settings = (self._setting(key, value) for key, value in values.items())
        return ", ".join(dict.fromkeys(settings))

    def _capitalised(self, caption: str, key: str, value: Value) -> str:
        """Start with a capital, unless a symbol or a user's own word stands first."""
        is_file = key in self.file_keys and value in self.files
        if is_file or key in self.plugin_options or not re.match("[a-z]{2}", caption):
            return caption
        return caption[0].upper() + caption[1:]

    def of_points(self, keys: Sequence[str], points: Sequence[Point], starts_text: bool) -> str:
        """Return a title or a legend's entry for some points, which agree in these keys.

        A variation is named for what it changes, and not for all that it leaves. The points that
        none of several variations changes get one name.
        """
        values = {key: points[0].values[key] for key in keys}
        variations = [linked for linked in self.variations if values.keys() & set(linked)]
        varied = values.keys() & {key for linked in variations for key in linked}
        changed = varied & {key for point in points for key in point.variation}
        plain = ""
        if len(variations) > 1 and not changed:
            is_ideal = all(key in _IMPERFECTIONS and values[key] == DEFAULTS[key] for key in varied)
            plain = "ideal" if is_ideal else "base case"
        if changed or plain:
            values = {key: value for key, value in values.items() if key not in varied - changed}
        caption = ", ".join(filter(None, [self.caption(values), plain]))
        if not starts_text:
            return caption
        first_key = next(iter(values), "")
        return self._capitalised(caption, first_key, values.get(first_key))
