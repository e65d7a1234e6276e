"""Keys and values as a paper writes them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import PurePath

from simrepro.config.keys import DEFAULTS, POINT_KEYS, Config
from simrepro.config.points import Point, expand, varied_keys
from simrepro.config.schemes import option_keys
from simrepro.values.parameters import Value
from simrepro.values.readers import show

# What an axis says, and the symbol that a caption uses.
_NAMES = {
    "asr_bits": ("ASR (bit/s/Hz)", ""),
    "min_rate_bits": ("Least user rate (bit/s/Hz)", ""),
    "user_rate_bits": ("User rate (bit/s/Hz)", ""),
    "fairness": ("Jain's fairness index", ""),
    "seconds": ("Solve time (s)", ""),
    "gradients": ("Gradient evaluations", ""),
    "power_used_w": ("Power used (W)", ""),
    "layers": ("Layers L", "L"),
    "atoms": ("Meta-atoms per layer N", "N"),
    "users": ("Users K", "K"),
    "antennas": ("Antennas Nt", "Nt"),
    "power_dbm": ("Transmit power (dBm)", "P"),
    "noise_dbm": ("Noise power (dBm)", "σ²"),
    "thickness_wavelengths": ("Thickness (λ)", "D"),
    "layer_loss_db": ("Loss per layer (dB)", "loss"),
    "rician_factor": ("Rician factor κ", "κ"),
    "csi_error_db": ("CSI error τ² (dB)", "τ²"),
    "phase_bits": ("Phase bits b", "b"),
    "atom_min_amplitude": ("Least amplitude β", "β"),
    "layer_reflection_db": ("Reflection ρ² (dB)", "ρ²"),
    "bs_height_m": ("BS height (m)", "BS height"),
    "channels": ("Channel file", ""),
}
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
    "sum_rate": "sum rate",
    "proportional_fair": "proportional fair",
    "max_min": "max-min",
    **dict.fromkeys(("continuous", "unlimited", "inf"), "∞"),
}
_NO_FILE = {"channels": "drawn", "atom_states": "ideal", "stack": "diffraction"}
# What the word none means.
_ABSENT = {"csi_error_db": "perfect CSI", "layer_reflection_db": "no reflection"}
# The keys whose values need no name.
_SPEAK_ALONE = ("architecture", "channels", "atom_states", "stack", "objective", "order")
# The keys whose defaults mean that nothing is amiss.
_IMPERFECTIONS = (
    *("csi_error_db", "phase_error_rad", "phase_bits", "atom_states"),
    *("atom_min_amplitude", "layer_reflection_db", "layer_loss_db"),
)
_SPELT_OUT = {"max_outer": "max outer iterations"}


def _file_names(paths: Iterable[str]) -> dict[Value, str]:
    """Return the shortest endings that tell the paths apart."""
    parts = {path: PurePath(path).parts for path in paths}
    depth = 1
    while len({part[-depth:] for part in parts.values()}) < len(parts):
        depth += 1
    return {path: "/".join(part[-depth:]) for path, part in parts.items()}


class Labels:
    def __init__(self, config: Config) -> None:
        self.options, self.quantities = option_keys(config.schemes), config.quantities
        self.variations = list(config.variations)
        self.own_options = option_keys(s for s in config.schemes if s.base.source)
        parameters, varied = POINT_KEYS | self.options, varied_keys(config)
        self.file_keys = [k for k in varied if parameters[k].kind in ("file", "path", "states")]
        given = dict.fromkeys(p.values[key] for key in self.file_keys for p in expand(config))
        self.files = _file_names(path for path in given if path and isinstance(path, str))
        tables = [v for v in given if isinstance(v, tuple)]
        self.tables = {
            table: f"{len(table)} states"
            + (f" ({i + 1})" if [len(t) for t in tables].count(len(table)) > 1 else "")
            for i, table in enumerate(tables)
        }

    def _words(self, key: str) -> tuple[str, str]:
        """Return a key's name without its unit, and the unit."""
        if key in self.options:
            return self.options[key].label or key.rpartition(".")[2].replace("_", " "), ""
        suffix = next((suffix for suffix in _UNITS if key.endswith(f"_{suffix}")), "")
        suffix = "" if key == "phase_bits" else suffix  # which is a count, and no rate
        words = key.removesuffix(f"_{suffix}").replace("_", " ").replace("pg ", "PG ")
        return _SPELT_OUT.get(key, words), _UNITS.get(suffix, "")

    def axis(self, key: str) -> str:
        if key in self.quantities and self.quantities[key].label:
            return self.quantities[key].label
        if key in _NAMES:
            return _NAMES[key][0]
        words, unit = self._words(key)
        return words[:1].upper() + words[1:] + (f" ({unit.strip()})" if unit else "")

    def value(self, key: str, value: Value) -> str:
        if key in self.file_keys and not isinstance(value, tuple):
            named = self.files.get(value) or PurePath(str(value or "")).name
            return named or _NO_FILE.get(key, "none")
        if key in _ABSENT and value == "none":
            return "−∞"
        if key == "atom_states" and isinstance(value, tuple):
            return self.tables.get(value, f"{len(value)} states")
        if isinstance(value, int | float):
            return show(value).replace("-", "−").replace("inf", "∞")
        if key in ("atoms", "antennas"):
            return show(value).replace("x", "×")
        return _WORDS.get(value, show(value))

    def symbol(self, key: str) -> str:
        return _NAMES.get(key, ("", ""))[1] or self._words(key)[0]

    def short(self, key: str) -> str:
        """Return "N" or "P (dBm)", for the head of a narrow column."""
        symbol, unit = _NAMES.get(key, ("", ""))[1], self._words(key)[1].strip()
        return f"{symbol} ({unit})" if symbol and unit else symbol or self.axis(key)

    def caption(self, values: Mapping[str, Value]) -> str:
        """Return "with DB, L = 4, P = 50 dBm"."""
        parts = []
        for key, value in values.items():
            unit = "" if isinstance(value, str) else self._words(key)[1]
            name = "" if key.rpartition(".")[2] in _SPEAK_ALONE else f"{self.symbol(key)} = "
            is_absent = key in _ABSENT and value == "none"
            parts.append(_ABSENT[key] if is_absent else f"{name}{self.value(key, value)}{unit}")
        return ", ".join(dict.fromkeys(parts))

    def _capitalised(self, caption: str, key: str, value: Value) -> str:
        """Start with a capital, unless a symbol or a user's own word stands first."""
        is_file = key in self.file_keys and value in self.files
        if is_file or key in self.own_options or not re.match("[a-z]{2}", caption):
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
        return self._capitalised(caption, *next(iter(values.items()), ("", "")))
