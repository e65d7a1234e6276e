"""Every config key, with its kind, default and meaning. The defaults are the paper's."""

import math
from collections.abc import Callable
from dataclasses import MISSING, Field, dataclass, field
from functools import partial
from typing import Any, ClassVar, dataclass_transform

from simrepro.values import limits
from simrepro.values.parameters import Parameter, Settings, Value

Axes = dict[tuple[str, ...], list[tuple[Value, ...]]]  # for each set of linked keys, its rows
Range = tuple[float, float]

_REQUIRED = None

# The ranges that several keys share.
_DECIBELS = (-300, 300)
_LENGTH = (1e-6, 10**6)
_DISTANCE = (0, 10**8)
_CAP = (1, limits.ITERATIONS)

# The paper's symbols, and other spellings, normalised.
SYMBOLS = {
    "l": "layers",
    "n": "atoms",
    "k": "users",
    "nt": "antennas",
    "n_t": "antennas",
    "colour": "color",
}


def _key(
    kind: str, default: Value, meaning: str, within: Range | None = None, word: str = ""
) -> Any:
    """Declare a key. `word` holds the words that it takes, with spaces between them."""
    required = default is _REQUIRED
    parameter = Parameter(kind, default, meaning, within, tuple(word.split()), required=required)
    return field(default=MISSING if required else default, metadata={"parameter": parameter})


def _number(kind: str, default: float | str, within: Range, meaning: str, word: str = "") -> Any:
    """Declare a numeric key. Its default may be a word, such as "auto"."""
    if isinstance(default, str):
        word = default
    return _key(kind, default, meaning, within, word)


_whole = partial(_number, "whole")
_real = partial(_number, "real")
_text = partial(_key, "text", "")


def _choice(words: tuple[str, ...], meaning: str) -> Any:
    """Declare a key that takes one of these words. The first is the default."""
    return _key("choice", words[0], meaning, word=" ".join(words))


def _part(make_default: Callable[[], Any], meaning: str) -> Any:
    """Declare a key that holds a list or a section. Another module reads it."""
    parameter = Parameter("any", make_default(), meaning)
    return field(default_factory=make_default, metadata={"parameter": parameter})


@dataclass_transform(frozen_default=True, kw_only_default=True)
class Section:
    """A frozen dataclass that knows its keys."""

    KEYS: ClassVar[dict[str, Parameter]]

    def __init_subclass__(cls) -> None:
        cls.KEYS = {
            name: value.metadata["parameter"]
            for name, value in vars(cls).items()
            if isinstance(value, Field) and value.metadata
        }
        dataclass(frozen=True, kw_only=True)(cls)

    def changed(self) -> dict[str, Any]:
        """Return the values that are not the defaults."""
        found = {}
        for key, parameter in self.KEYS.items():
            value = getattr(self, key)
            if value == parameter.default:
                continue
            if isinstance(value, list):
                value = [item.changed() if isinstance(item, Section) else item for item in value]
            found[key] = value
        return found


class System(Section):
    architecture: str = _choice(
        ("with_db", "without_db"),
        "`with_db`: a digital precoder. `without_db`: power allocation, one antenna per user.",
    )
    layers: int = _whole(10, (1, limits.LAYERS), "L, metasurface layers.")
    atoms: int | str = _key(
        "atoms",
        49,
        "N, meta-atoms in a layer: a square number, or `8x6` for 8 along x and 6 along y.",
    )
    antennas: int | str = _key("antennas", 4, "Nt, base-station antennas in a line, or `2x2`.")
    users: int = _whole(4, (1, limits.USERS), "K, single-antenna users.")
    power_dbm: float = _real(30.0, _DECIBELS, "Transmit power budget.")
    noise_dbm: float = _real(-104.0, _DECIBELS, "Noise power at a user.")
    carrier_ghz: float = _real(28.0, _LENGTH, "Carrier frequency.")
    wavelength_mm: float | str = _real(
        "auto", _LENGTH, "λ. `auto` is c divided by the carrier frequency."
    )
    thickness_wavelengths: float = _real(10.0, _LENGTH, "D, the SIM's thickness.")
    layer_gap_wavelengths: float | str = _real(
        "auto",
        _LENGTH,
        "Distance between layers. `auto` is D/L.",
    )
    layer_loss_db: float = _real(0.0, (0, 100), "Power lost in each layer.")
    atom_pitch_wavelengths: float = _real(0.5, _LENGTH, "Distance between neighbouring meta-atoms.")
    atom_area_square_wavelengths: float = _real(0.25, _LENGTH, "A, the area of a meta-atom.")
    antenna_pitch_wavelengths: float = _real(
        0.5, _LENGTH, "Distance between neighbouring antennas."
    )
    antenna_gap_wavelengths: float | str = _real(
        "auto", _LENGTH, "Distance from the antennas to layer 1. `auto` is one layer gap."
    )
    antenna_gain_db: float = _real(0.0, _DECIBELS, "Subtracted from the path loss.")
    bs_height_m: float = _real(15.0, _DISTANCE, "Height of the base station.")
    user_height_m: float = _real(1.6, _DISTANCE, "Height of the users.")
    user_distance_m: float = _real(
        100.0, _DISTANCE, "Ground distance to the centre of the users' disc."
    )
    user_radius_m: float = _real(10.0, _DISTANCE, "Radius of that disc.")
    user_placement: str = _choice(
        ("area", "radius"),
        "Whether users are uniform over the disc's `area` or along its `radius`.",
    )
    user_positions_m: tuple[tuple[float, float], ...] | str = _key(
        "positions",
        "drawn",
        "K ground positions `[across, away]` from the base station. Cannot be swept.",
        word="drawn",
    )
    reference_distance_m: float = _real(1.0, _LENGTH, "d₀, where the path loss model starts.")
    reference_loss_exponent: float = _real(
        2.0, (0, 10), "c₁. The loss at d₀ is 10·c₁·log₁₀(4πd₀/λ) dB."
    )
    reference_loss_db: float | str = _real(
        "auto", (0, 300), "The loss at d₀, as a positive number. `auto` uses c₁."
    )
    path_loss_exponent: float = _real(
        3.5, (0, 10), "c₂. At any distance d, the loss is 10·c₂·log₁₀(d/d₀) dB more."
    )
    rician_factor: float | str = _real(
        0.0,
        (0, 10**12),
        "κ, linear. `inf` is a pure line of sight.",
        "inf",
    )
    csi_error_db: float | str = _real(
        "none", (-300, 0), "τ², the channel estimate's error, relative to the fading's power."
    )
    phase_error_rad: float = _real(
        0.0, (0, 100), "Standard deviation of a Gaussian error on each phase, unknown to schemes."
    )
    phase_bits: int | str = _whole("continuous", (1, 10), "b, for 2^b equally spaced phase states.")
    atom_states: tuple[tuple[float, float], ...] | str = _key(
        "states",
        "",
        "A list of `[amplitude_db, phase_deg]`, a file, or a folder of Touchstone files.",
    )
    atom_min_amplitude: float = _real(
        1.0, (0, 1), "β: below 1, the amplitude depends on the phase."
    )
    atom_amplitude_exponent: float = _real(1.6, (0, 100), "α in that amplitude's formula.")
    atom_amplitude_offset_rad: float = _real(0.43 * math.pi, (-7, 7), "φ in that formula: 0.43π.")
    layer_reflection_db: float | str = _real(
        "none", (-300, -0.1), "ρ², the share of the power that an atom reflects."
    )
    stack: str = _key(
        "file",
        "",
        "A Touchstone file, or an array file with `F1`, `F` or the scattering matrix `S`.",
    )
    phase_convention: str = _choice(
        ("paper", "engineering"),
        "`paper`: a wave gains exp(+j2πd/λ). `engineering`: exp(−j2πd/λ), as in field solvers.",
    )
    channels: str = _key(
        "file",
        "",
        "A .npy, .npz or .mat file that replaces the random channels.",
    )
    channel_variable: str = _text("The array to read. By default `H`, or the only one that fits.")
    channel_kind: str = _choice(
        ("full", "fading"),
        "`full`: the file includes the path loss. `fading`: simrepro applies it.",
    )


# The keys that act only through the path loss, which a full channel file holds.
CHANNEL_KEYS = (
    "carrier_ghz",
    "wavelength_mm",
    "antenna_gain_db",
    "bs_height_m",
    "user_height_m",
    "user_distance_m",
    "user_radius_m",
    "user_placement",
    "user_positions_m",
    "reference_distance_m",
    "reference_loss_exponent",
    "reference_loss_db",
    "path_loss_exponent",
)


class Solver(Section):
    tolerance: float = _real(
        1e-6, (0, 1000), "ε. The AO stops when an outer iteration gains at most this, in nats."
    )
    pg_tolerance: float | str = _real(
        "auto", (0, 1000), "ε_θ, the same for a PG step. `auto` is ε."
    )
    precoder_tolerance: float | str = _real(
        "auto", (0, 1000), "The same for a precoder update. `auto` is ε."
    )
    tolerance_rule: str = _choice(
        ("absolute", "relative"),
        "`relative` multiplies the tolerances by the rate.",
    )
    step_size: float = _real(1.0, (1e-12, 10**12), "α₀, the first step tried.")
    step_shrink: float = _real(0.5, (0.001, 0.999), "β, the backtracking factor.")
    sufficient_increase: float = _real(1e-7, (0, 1000), "η in the line search.")
    step_rule: str = _choice(
        ("reset", "carry"),
        "`reset` starts each PG step at α₀. `carry` keeps the step size within a phase update.",
    )
    start_precoder: str = _choice(
        ("auto", "random", "equal"),
        "The first W: `random`, or `equal` powers. `auto` is `random` with DB, else `equal`.",
    )
    precoder: str = _choice(("sca", "wmmse"), "`sca`, or `wmmse` (Shi et al., 2011).")
    precoder_steps: int | str = _whole("unlimited", _CAP, "Precoder updates in an outer iteration.")
    max_outer: int = _whole(100_000, _CAP, "Limit on outer iterations.")
    max_pg_steps: int = _whole(1_000_000, _CAP, "Limit on PG steps per phase update.")
    max_precoder_steps: int = _whole(100_000, _CAP, "Limit on updates per precoder step.")
    max_backtracks: int = _whole(60, (0, 100_000), "Limit on backtracking per PG step.")
    echoes: str = _choice(
        ("unknown", "known"),
        "With `known`, schemes design for the reflections between the layers.",
    )
    phase_rounding: str = _choice(
        ("auto", "keep", "nearest", "refine", "anneal"),
        "The step after rounding to discrete phases: `keep`, `nearest`, `refine` or `anneal`.",
    )


MARKERS = {  # and matplotlib's names for them
    "circle": "o",
    "square": "s",
    "triangle": "^",
    "triangle_down": "v",
    "diamond": "D",
    "pentagon": "p",
    "star": "*",
    "cross": "x",
    "plus": "+",
    "none": "",
}


def _colour() -> Any:
    return _key("colour", "", 'Such as `red` or `"#1f77b4"`.')


def _marker() -> Any:
    return _key("choice", "", f"One of `{'`, `'.join(MARKERS)}`.", word=" ".join(MARKERS))


class SchemeEntry(Section):
    name: str = _key("name", _REQUIRED, "A scheme's name, or a new name for a variant.")
    label: str = _text("The text in legends.")
    base: str = _text("The algorithm of a variant. By default `iterative-theta-first`.")
    plugin: bool = _key("flag", False, "`true` stops the run if this scheme's plugin is missing.")
    color: str = _colour()
    marker: str = _marker()
    options: dict[str, Any] = _part(dict, "The scheme's options.")
    system: Settings = _part(dict, "System keys for this scheme alone.")


class Claim(Section):
    at: Settings = _part(dict, "Values that select one point.")
    scheme: str = _key("name", _REQUIRED, "The scheme that is said to gain.")
    over: str = _key("name", _REQUIRED, "The scheme that it is compared with.")
    gain_percent: float = _key("percent", _REQUIRED, "The claimed gain in mean ASR.", (-99, 10**6))
    where: str = field(default="", compare=False)


# The last has a value for each user, and the others have one for each trial.
QUANTITIES = (
    "asr_bits",
    "min_rate_bits",
    "fairness",
    "active_users",
    "seconds",
    "gradients",
    "outer_iterations",
    "power_used_w",
    "user_rate_bits",
)
KINDS = ("sweep", "cdf", "convergence", "schemes", "gains", "cost")
KINDS_WITH_Y = ("sweep", "schemes", "cdf", "gains")  # the others show the ASR
COUNTS = ("outer_iterations", "gradients")  # the x axes of a convergence figure
CURVES_OF_Y = "y"  # under `curves`, it stands for the quantities
_SCALES = ("auto", "linear", "log")


class Quantity(Section):
    formula: str = _key("text", _REQUIRED, "The formula for one trial.")
    label: str = _text("The text on an axis or above a column.")
    where: str = field(default="", compare=False)  # for a fault that only a run can show


class Overlay(Section):
    file: str = _key("file", "", "A text table with a row for each point.")
    x: str = _text("Which column of that file is x: a heading, or a number from 1.")
    columns: list[str] = _part(list, "Which of its columns are curves, likewise; else all others.")
    run: str = _key("file", "", "Or another run directory, drawn as this figure is.")
    schemes: list[str] = _part(list, "Which of that run's schemes; else all.")
    label: str = _text("Its text in the legend. If it has several curves, each one's name follows.")
    panel: int | str = _whole("all", (1, 16), "The only panel to draw it in, counted from 1.")
    color: str = _colour()
    marker: str = _marker()


class Figure(Section):
    kind: str = _choice(
        KINDS,
        "`sweep`: means against a swept key. `cdf`: the distribution over trials. "
        "`convergence`: ASR against iterations and gradients. "
        "`schemes`: a row per scheme. `gains`: the first scheme's gain over each other one, a row "
        "per point. `cost`: ASR against solve time.",
    )
    name: str = _key("file name", "", "The file name, without its ending.")
    title: str = _text("Text above the figure.")
    x: str = _text(
        "A swept key or a quantity. By default the key with the most values. "
        "For `convergence`: `outer_iterations` or `gradients`."
    )
    y: list[str] = _part(
        lambda: ["asr_bits"],
        "The quantities to draw, one in each panel: yours, a reported number, or "
        f"{', '.join(f'`{name}`' for name in QUANTITIES)} (`cdf` only).",
    )
    curves: list[str] | None = _part(
        lambda: None,
        "Keys whose values get curves instead of panels. With one scheme, the default is a key "
        "with up to six values, and `[]` keeps the panels.",
    )
    schemes: list[str] = _part(list, "The schemes to show. By default all.")
    at: Settings = _part(
        dict,
        "Show only the points with these values. Each value of another swept key gets a panel.",
    )
    x_label: str = _text("The x axis's label.")
    y_label: str = _text("The y axis's label.")
    x_range: tuple[float, ...] = _key("interval", (), "The x limits, as in `[0, 40]`.")
    y_range: tuple[float, ...] = _key("interval", (), "The y limits.")
    x_scale: str = _choice(_SCALES, "`linear` or `log`.")
    y_scale: str = _choice(_SCALES, "`linear` or `log`.")
    intervals: bool = _key("flag", True, "`false` hides the 95% intervals.")
    overlay: list[Overlay] = _part(list, "Curves from a file or another run.")
    panel_titles: list[str] = _part(list, "A title for each panel.")
    width: str = _choice(("column", "page"), "`column` (3.5 in) or `page` (7.16 in).")
    math: bool = _key("flag", False, "Typeset `$...$` in titles and labels.")
    where: str = field(default="", compare=False)

    def shows(self, scheme: str) -> bool:
        return not self.schemes or scheme in self.schemes

    @property
    def x_quantity(self) -> str:
        """The quantity whose means stand on the x axis, or "" if a key or a count does."""
        if self.kind == "cost":
            return "seconds"
        is_key = self.x in POINT_KEYS or "." in self.x  # the latter is a SCHEME.OPTION
        return self.x if self.kind == "sweep" and not is_key else ""

    @property
    def y_quantities(self) -> list[str]:
        return self.y if self.kind in KINDS_WITH_Y else ["asr_bits"]

    @property
    def quantities(self) -> list[str]:
        """The quantities on both axes."""
        return [*self.y_quantities, self.x_quantity] if self.x_quantity else self.y_quantities


class Config(Section):
    name: str = _key(
        "file name",
        "run",
        "The name of the run directory. By default the config file's name.",
    )
    seed: int = _whole(1, (0, 2**64 - 1), "Decides every random draw.")
    trials: int = _whole(
        100,
        (1, limits.JOBS),
        "Monte Carlo trials per point. With a channel file, the default is all its trials.",
    )
    system: System = _part(System, "The physics.")
    solver: Solver = _part(Solver, "The constants of Algorithm 1.")
    sweep: Axes = _part(
        dict, "Values for system keys, solver keys or `SCHEME.OPTION`. Every combination runs."
    )
    variations: Axes = _part(dict, "Like `sweep`, but only one of these keys changes at a time.")
    schemes: list[Any] = _part(list, "The schemes to compare. By default the paper's four.")
    quantities: dict[str, Quantity] = _part(dict, "Your own metrics, as formulas.")
    claims: list[Claim] = _part(list, "Gains for `simrepro check` to judge.")
    figures: list[Figure] = _part(list, "The figures. By default the run chooses one.")
    # The other fields are not keys. `setups.py` reads them.
    where: str = field(default="", compare=False)  # the start of the file
    lines: dict[tuple[str, str], str] = field(default_factory=dict, compare=False)  # by source, key
    resolved: list[Any] = field(default_factory=list, init=False, compare=False, repr=False)


POINT_KEYS = System.KEYS | Solver.KEYS
SECTION_OF = dict.fromkeys(System.KEYS, "system") | dict.fromkeys(Solver.KEYS, "solver")
DEFAULTS: Settings = {key: parameter.default for key, parameter in POINT_KEYS.items()}
# Each key's default in the release that brought it. Job ids leave these out.
FIRST_DEFAULTS = DEFAULTS | Settings(phase_rounding="refine")
