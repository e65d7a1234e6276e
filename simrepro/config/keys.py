"""Every config key, with its kind, default and meaning. The defaults are the paper's."""

from collections.abc import Callable
from dataclasses import MISSING, Field, dataclass, field
from typing import Any, ClassVar, dataclass_transform

from simrepro.values import limits
from simrepro.values.parameters import Parameter, Settings, Value

Axes = dict[tuple[str, ...], list[tuple[Value, ...]]]  # for each set of linked keys, its rows

_REQUIRED = None
_DECIBELS, _DISTANCE, _CAP = (-300, 300), (0, 10**8), (1, limits.ITERATIONS)

# Options that may stand beside a scheme's name, as well as under `options`.
SHORT_OPTIONS = ("order", "pg_steps", "starts", "iterations", "objective", "weights")

# The paper's symbols, folded.
SYMBOLS = {"l": "layers", "n": "atoms", "k": "users", "nt": "antennas", "n_t": "antennas"}


def _key(
    kind: str, default: Value, meaning: str, within: tuple[float, float] | None = None, *words: str
) -> Any:
    required = default is _REQUIRED
    parameter = Parameter(kind, default, meaning, within, words, required=required)
    return field(default=MISSING if required else default, metadata={"parameter": parameter})


def _length(default: float | str, meaning: str) -> Any:
    words = [default] if isinstance(default, str) else []
    return _key("real", default, meaning, (1e-6, 10**6), *words)


def _choice(meaning: str, *words: str) -> Any:
    """The first word is the default."""
    return _key("choice", words[0], meaning, None, *words)


def _part(make_default: Callable[[], Any], meaning: str) -> Any:
    """A key that holds a list or a section, which its own module reads."""
    parameter = Parameter("any", make_default(), meaning)
    return field(default_factory=make_default, metadata={"parameter": parameter})


@dataclass_transform(frozen_default=True, kw_only_default=True)
class Section:
    """A frozen dataclass that knows its keys."""

    KEYS: ClassVar[dict[str, Parameter]]

    def __init_subclass__(cls) -> None:
        declared = ((name, value) for name, value in vars(cls).items() if isinstance(value, Field))
        cls.KEYS = {name: value.metadata["parameter"] for name, value in declared}
        dataclass(frozen=True, kw_only=True)(cls)

    def changed(self) -> dict[str, Any]:
        """Return the values that are not the defaults."""
        return {k: v for k, p in self.KEYS.items() if (v := getattr(self, k)) != p.default}


class System(Section):
    architecture: str = _choice(
        "`with_db`: a digital precoder. `without_db`: power allocation only; needs Nt = K.",
        "with_db",
        "without_db",
    )
    layers: int = _key("whole", 10, "L, metasurface layers.", (1, limits.LAYERS))
    atoms: int | str = _key(
        "atoms",
        49,
        "N, meta-atoms in a layer: a square number, or `8x6` for 8 along x and 6 along y.",
    )
    antennas: int = _key("whole", 4, "Nt, base-station antennas.", (1, limits.ANTENNAS))
    users: int = _key("whole", 4, "K, single-antenna users.", (1, limits.USERS))
    power_dbm: float = _key("real", 30.0, "Transmit power budget.", _DECIBELS)
    noise_dbm: float = _key("real", -104.0, "Noise power at a user.", _DECIBELS)
    carrier_ghz: float = _length(28.0, "Carrier frequency.")
    wavelength_mm: float | str = _length("auto", "λ. `auto` is c divided by the carrier frequency.")
    thickness_wavelengths: float = _length(10.0, "D. A layer gap is D/L.")
    layer_gap_wavelengths: float | str = _length(
        "auto", "A fixed distance between layers, in the place of a thickness. `auto` is D/L."
    )
    layer_loss_db: float = _key("real", 0.0, "Power lost in each of the L layers.", (0, 100))
    atom_pitch_wavelengths: float = _length(0.5, "Distance between neighbouring meta-atoms.")
    atom_area_square_wavelengths: float = _length(0.25, "A, the area of a meta-atom.")
    antenna_pitch_wavelengths: float = _length(0.5, "Distance between neighbouring antennas.")
    antenna_gap_wavelengths: float | str = _length(
        "auto", "Distance from the antennas to layer 1. `auto` is one layer gap."
    )
    antenna_gain_db: float = _key(
        "real", 0.0, "Gain that is taken off every user's path loss.", _DECIBELS
    )
    bs_height_m: float = _key("real", 15.0, "Height of the base station.", _DISTANCE)
    user_height_m: float = _key("real", 1.6, "Height of the users.", _DISTANCE)
    user_distance_m: float = _key(
        "real", 100.0, "Ground distance to the centre of the users' disc.", _DISTANCE
    )
    user_radius_m: float = _key("real", 10.0, "Radius of that disc.", _DISTANCE)
    user_placement: str = _choice(
        "Whether users are uniform over the disc's `area` or along its `radius`.", "area", "radius"
    )
    user_positions_m: tuple[tuple[float, float], ...] | str = _key(
        "positions",
        "drawn",
        "K ground positions `[across, away]` from the foot of the base station. Not swept.",
        None,
        "drawn",
    )
    reference_distance_m: float = _length(1.0, "d₀ in the path loss.")
    reference_loss_exponent: float = _key(
        "real", 2.0, "c₁, the path-loss exponent up to d₀.", (0, 10)
    )
    path_loss_exponent: float = _key("real", 3.5, "c₂, the path-loss exponent beyond d₀.", (0, 10))
    rician_factor: float | str = _key(
        "real",
        0.0,
        "κ, linear: the line of sight's power over the scattered power. `inf` has no fading.",
        (0, 10**12),
        "inf",
        ".inf",
        "∞",
    )
    csi_error_db: float | str = _key(
        "real",
        "none",
        "τ² in dB, the share of the fading's power that schemes do not know.",
        (-300, 0),
        "none",
        "_inf",
        "_.inf",
    )
    phase_error_rad: float = _key(
        "real",
        0.0,
        "Standard deviation of a Gaussian error on each phase, unknown to schemes.",
        (0, 100),
    )
    phase_bits: int | str = _key(
        "whole",
        "continuous",
        "b for 2^b equally spaced phase states, or `continuous`.",
        (1, 10),
        "continuous",
        "inf",
        ".inf",
    )
    channels: str = _key(
        "file",
        "",
        "A .npy, .npz or .mat file that replaces the drawn channels; relative to the config.",
    )
    channel_variable: str = _key(
        "text", "", "Which array of that file; else `H`, or the only one that fits."
    )
    channel_kind: str = _choice(
        "`full`: the file holds the path loss. `fading`: it does not, so ours is applied.",
        "full",
        "fading",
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
    "path_loss_exponent",
)


class Solver(Section):
    tolerance: float = _key(
        "real",
        1e-6,
        "ε: the AO stops when an outer iteration gains at most this, in nats.",
        (0, 1000),
    )
    pg_tolerance: float | str = _key(
        "real", "auto", "ε_θ, the same for a PG step. `auto` is ε.", (0, 1000), "auto"
    )
    precoder_tolerance: float | str = _key(
        "real", "auto", "The same for a precoder update. `auto` is ε.", (0, 1000), "auto"
    )
    tolerance_rule: str = _choice(
        "`absolute`, or `relative`, which multiplies the tolerances by the rate.",
        "absolute",
        "relative",
    )
    step_size: float = _key("real", 1.0, "α₀, the first step tried.", (1e-12, 10**12))
    step_shrink: float = _key("real", 0.5, "β, the backtracking factor.", (0.001, 0.999))
    sufficient_increase: float = _key("real", 1e-7, "η in the line search.", (0, 1000))
    step_rule: str = _choice(
        "`reset` the step to α₀ at every PG step, or `carry` it within a phase update.",
        "reset",
        "carry",
    )
    start_precoder: str = _choice(
        "Starting W: `random`, or `equal` powers on an antenna each. "
        "`auto` is `random` with DB and `equal` without.",
        "auto",
        "random",
        "equal",
    )
    precoder: str = _choice(
        "`sca`, or `wmmse`: Shi et al. (2011), with bisection on the multiplier.", "sca", "wmmse"
    )
    precoder_steps: int | str = _key(
        "whole",
        "unlimited",
        "Precoder updates in an outer iteration, or `unlimited`.",
        _CAP,
        "unlimited",
        "inf",
        ".inf",
    )
    max_outer: int = _key("whole", 100_000, "Cap on outer iterations.", _CAP)
    max_pg_steps: int = _key("whole", 1_000_000, "Cap on the PG steps of one phase update.", _CAP)
    max_precoder_steps: int = _key(
        "whole", 100_000, "Cap on the updates of one precoder step.", _CAP
    )
    max_backtracks: int = _key("whole", 60, "Cap on how often one PG step shrinks.", (0, 100_000))
    phase_rounding: str = _choice(
        "With `phase_bits`: `refine` by coordinate search, or keep the `nearest` state.",
        "refine",
        "nearest",
    )


class SchemeEntry(Section):
    name: str = _key(
        "name", _REQUIRED, "A built-in scheme, a plugin's, or a name for your variant."
    )
    label: str = _key("text", "", "The text in legends.")
    base: str = _key(
        "text", "", "The scheme that a variant starts from; else `iterative-theta-first`."
    )
    options: dict[str, Any] = _part(dict, "Values for its options, which `simrepro schemes` lists.")


class Claim(Section):
    at: Settings = _part(dict, "Values that select one point.")
    scheme: str = _key("name", _REQUIRED, "The scheme that is said to gain.")
    over: str = _key("name", _REQUIRED, "The scheme that it is compared with.")
    gain_percent: float = _key("percent", _REQUIRED, "The claimed gain in mean ASR.", (-99, 10**6))


QUANTITIES = (
    *("asr_bits", "min_rate_bits", "fairness", "active_users"),
    *("seconds", "gradients", "outer_iterations", "user_rate_bits"),
)
KINDS = ("sweep", "cdf", "convergence", "schemes", "gains", "cost")


class Figure(Section):
    kind: str = _choice(
        "`sweep`: means against a swept key. `cdf`: the distribution over trials. "
        "`convergence`: ASR against iterations and gradients. "
        "`schemes`: a row per scheme. `gains`: the first scheme's gain over each other one, a row "
        "per variation. `cost`: ASR against solve time.",
        *KINDS,
    )
    name: str = _key(
        "file name", "", "The file name, without its ending; else from the config's name."
    )
    title: str = _key("text", "", "Text above the figure.")
    x: str = _key(
        "text", "", "`sweep` only: the key on the x axis; else the one with the most values."
    )
    y: list[str] = _part(
        lambda: ["asr_bits"],
        "`sweep`, `cdf` and `schemes` only, a panel each: "
        f"{', '.join(f'`{name}`' for name in QUANTITIES)} (`cdf` only).",
    )
    curves: list[str] | None = _part(
        lambda: None,
        "`sweep`, `cdf` and `convergence` only: keys whose values get a curve each, not a panel. "
        "With one scheme, the default is a key with up to six values; `[]` keeps the panels.",
    )
    schemes: list[str] = _part(list, "The schemes to show; else all.")
    at: Settings = _part(dict, "Show only the points with these values. The rest get a panel each.")
    x_label: str = _key("text", "", "Replaces the label of the horizontal axis.")
    y_label: str = _key("text", "", "Replaces the label of the vertical axis.")
    x_range: tuple[float, ...] = _key(
        "interval", (), "The ends of the horizontal axis, as in `[0, 40]`."
    )
    y_range: tuple[float, ...] = _key("interval", (), "The ends of the vertical axis.")
    panel_titles: list[str] = _part(list, "A title for each panel, in the place of ours.")
    width: str = _choice("`column` (3.5 in) or `page` (7.16 in).", "column", "page")
    math: bool = _key(
        "flag", False, "Typeset `$...$` in this figure's titles, labels and schemes' labels."
    )


class Config(Section):
    name: str = _key(
        "file name",
        "run",
        "Names the run directory and figures. In a file, the default is the file's name.",
    )
    seed: int = _key("whole", 1, "Decides every random draw.", (0, 2**64 - 1))
    trials: int = _key(
        "whole",
        100,
        "Monte Carlo trials for each point and scheme. With `channels`: all in the file.",
        (1, limits.JOBS),
    )
    system: System = _part(System, "The physics.")
    solver: Solver = _part(Solver, "The constants of Algorithm 1.")
    sweep: Axes = _part(
        dict, "Values for system keys, solver keys or `SCHEME.OPTION`. Every combination runs."
    )
    variations: Axes = _part(
        dict, "Like `sweep`, but each value is tried alone, beside each unchanged point."
    )
    schemes: list[Any] = _part(list, "Names or variants; else the paper's four.")
    claims: list[Claim] = _part(list, "Gains for `simrepro check` to judge.")
    figures: list[Figure] = _part(list, "What to draw; else a figure follows from the sweep.")
    names_its_trials: bool = True


POINT_KEYS = System.KEYS | Solver.KEYS
SECTION_OF = dict.fromkeys(System.KEYS, "system") | dict.fromkeys(Solver.KEYS, "solver")
DEFAULTS: Settings = {key: parameter.default for key, parameter in POINT_KEYS.items()}
