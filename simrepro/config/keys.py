"""Every config key, with its type, default and meaning. The defaults are the paper's."""

from collections.abc import Callable
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, PlainValidator, WithJsonSchema

from simrepro.schemes.declaration import MOST_ITERATIONS
from simrepro.schemes.declaration import Settings as Settings
from simrepro.schemes.declaration import Value as Value
from simrepro.values import limits, readers

Axes = dict[tuple[str, ...], list[tuple[Value, ...]]]  # for each set of linked keys, its rows


def _kind(read: Callable[[Any], Any], **schema: Any) -> tuple[Any, Any]:
    return PlainValidator(read), WithJsonSchema(schema)


def _number(read: Callable[[Any], Any], low: float, high: float, *words: str) -> tuple[Any, Any]:
    """A number in a range or, where given, the first of `words`; the rest are its synonyms."""
    reader = readers.within(read, low, high)
    kind = "integer" if read is readers.whole else "number"
    schema = {"type": kind, "minimum": low, "maximum": high}
    if words:
        return _kind(readers.or_word(reader, *words), anyOf=[schema, {"const": words[0]}])
    return _kind(reader, **schema)


def _count(low: int, high: int, *words: str) -> tuple[Any, Any]:
    return _number(readers.whole, low, high, *words)


def _real(low: float, high: float, *words: str) -> tuple[Any, Any]:
    return _number(readers.real, low, high, *words)


def _choice(*choices: str, **spellings: str) -> tuple[Any, Any]:
    return _kind(readers.one_of(*choices, **spellings), enum=list(choices))


def _key(default: Any, meaning: str) -> Any:
    return Field(default=default, description=meaning)


Text = Annotated[str, *_kind(readers.text, type="string")]
Name = Annotated[str, *_kind(readers.name, type="string")]
FileName = Annotated[str, *_kind(readers.file_name, type="string")]
Decibels = Annotated[float, *_real(-300, 300)]
Length = Annotated[float, *_real(1e-6, 10**6)]
LengthOrAuto = Annotated[float | str, *_real(1e-6, 10**6, "auto")]
Distance = Annotated[float, *_real(0, 10**8)]
Exponent = Annotated[float, *_real(0, 10)]
Cap = Annotated[int, *_count(1, MOST_ITERATIONS)]
Steps = Annotated[int | str, *_count(1, MOST_ITERATIONS, "unlimited", "inf", ".inf")]
Range = Annotated[
    tuple[float, ...],
    *_kind(readers.interval, type="array", items={"type": "number"}, minItems=2, maxItems=2),
]
_READ_ALREADY = _kind(lambda value: value)
ToleranceOrAuto = Annotated[float | str, *_real(0, 1000, "auto")]

ARCHITECTURES = _choice("with_db", "without_db", simwdb="with_db", simwodb="without_db")
ATOMS = _kind(
    readers.atoms,
    anyOf=[
        {"type": "integer", "minimum": 1, "maximum": limits.ATOMS},
        {"type": "string", "pattern": r"^\d+x\d+$"},
    ],
)

POSITIONS = _kind(
    readers.or_word(readers.ground_positions, "drawn"),
    anyOf=[{"type": "array", "items": {"type": "array"}}, {"const": "drawn"}],
)

# Options that may stand beside a scheme's name, as well as under `options`.
SHORT_OPTIONS = ("order", "pg_steps", "starts", "iterations", "objective", "weights")

# The paper's symbols, folded.
SYMBOLS = {"l": "layers", "n": "atoms", "k": "users", "nt": "antennas", "n_t": "antennas"}


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


class System(Section):
    architecture: Annotated[str, *ARCHITECTURES] = _key(
        "with_db",
        "`with_db`: a digital precoder. `without_db`: power allocation only; needs Nt = K.",
    )
    layers: Annotated[int, *_count(1, limits.LAYERS)] = _key(10, "L, metasurface layers.")
    atoms: Annotated[int | str, *ATOMS] = _key(
        49, "N, meta-atoms in a layer: a square number, or `8x6` for 8 along x and 6 along y."
    )
    antennas: Annotated[int, *_count(1, limits.ANTENNAS)] = _key(4, "Nt, base-station antennas.")
    users: Annotated[int, *_count(1, limits.USERS)] = _key(4, "K, single-antenna users.")
    power_dbm: Decibels = _key(30.0, "Transmit power budget.")
    noise_dbm: Decibels = _key(-104.0, "Noise power at a user.")
    carrier_ghz: Length = _key(28.0, "Carrier frequency.")
    wavelength_mm: LengthOrAuto = _key("auto", "λ. `auto` is c divided by the carrier frequency.")
    thickness_wavelengths: Length = _key(10.0, "D. A layer gap is D/L.")
    layer_gap_wavelengths: LengthOrAuto = _key(
        "auto", "A fixed distance between layers, in the place of a thickness. `auto` is D/L."
    )
    layer_loss_db: Annotated[float, *_real(0, 100)] = _key(
        0.0, "Power lost in each of the L layers."
    )
    atom_pitch_wavelengths: Length = _key(0.5, "Distance between neighbouring meta-atoms.")
    atom_area_square_wavelengths: Length = _key(0.25, "A, the area of a meta-atom.")
    antenna_pitch_wavelengths: Length = _key(0.5, "Distance between neighbouring antennas.")
    antenna_gap_wavelengths: LengthOrAuto = _key(
        "auto", "Distance from the antennas to layer 1. `auto` is one layer gap."
    )
    antenna_gain_db: Decibels = _key(0.0, "Gain that is taken off every user's path loss.")
    bs_height_m: Distance = _key(15.0, "Height of the base station.")
    user_height_m: Distance = _key(1.6, "Height of the users.")
    user_distance_m: Distance = _key(100.0, "Ground distance to the centre of the users' disc.")
    user_radius_m: Distance = _key(10.0, "Radius of that disc.")
    user_placement: Annotated[str, *_choice("area", "radius")] = _key(
        "area", "Whether users are uniform over the disc's `area` or along its `radius`."
    )
    user_positions_m: Annotated[tuple[tuple[float, float], ...] | str, *POSITIONS] = _key(
        "drawn", "K ground positions `[across, away]` from the foot of the base station. Not swept."
    )
    reference_distance_m: Length = _key(1.0, "d₀ in the path loss.")
    reference_loss_exponent: Exponent = _key(2.0, "c₁, the path-loss exponent up to d₀.")
    path_loss_exponent: Exponent = _key(3.5, "c₂, the path-loss exponent beyond d₀.")
    rician_factor: Annotated[float | str, *_real(0, 10**12, "inf", ".inf", "∞")] = _key(
        0.0, "κ, linear: the line of sight's power over the scattered power. `inf` has no fading."
    )
    csi_error_db: Annotated[float | str, *_real(-300, 0, "none", "_inf", "_.inf")] = _key(
        "none", "τ² in dB, the share of the fading's power that schemes do not know."
    )
    phase_error_rad: Annotated[float, *_real(0, 100)] = _key(
        0.0, "Standard deviation of a Gaussian error on each phase, unknown to schemes."
    )
    phase_bits: Annotated[int | str, *_count(1, 10, "continuous", "inf", ".inf")] = _key(
        "continuous", "b for 2^b equally spaced phase states, or `continuous`."
    )
    channels: Text = _key(
        "", "A .npy, .npz or .mat file that replaces the drawn channels; relative to the config."
    )
    channel_variable: Text = _key(
        "", "Which array of that file; else `H`, or the only one that fits."
    )
    channel_kind: Annotated[str, *_choice("full", "fading")] = _key(
        "full", "`full`: the file holds the path loss. `fading`: it does not, so ours is applied."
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
    tolerance: Annotated[float, *_real(0, 1000)] = _key(
        1e-6, "ε: the AO stops when an outer iteration gains at most this, in nats."
    )
    pg_tolerance: ToleranceOrAuto = _key("auto", "ε_θ, the same for a PG step. `auto` is ε.")
    precoder_tolerance: ToleranceOrAuto = _key(
        "auto", "The same for a precoder update. `auto` is ε."
    )
    tolerance_rule: Annotated[str, *_choice("absolute", "relative")] = _key(
        "absolute", "`absolute`, or `relative`, which multiplies the tolerances by the rate."
    )
    step_size: Annotated[float, *_real(1e-12, 10**12)] = _key(1.0, "α₀, the first step tried.")
    step_shrink: Annotated[float, *_real(0.001, 0.999)] = _key(0.5, "β, the backtracking factor.")
    sufficient_increase: Annotated[float, *_real(0, 1000)] = _key(1e-7, "η in the line search.")
    step_rule: Annotated[str, *_choice("reset", "carry")] = _key(
        "reset", "`reset` the step to α₀ at every PG step, or `carry` it within a phase update."
    )
    start_precoder: Annotated[str, *_choice("auto", "random", "equal")] = _key(
        "auto",
        "Starting W: `random`, or `equal` powers on an antenna each. "
        "`auto` is `random` with DB and `equal` without.",
    )
    precoder: Annotated[str, *_choice("sca", "wmmse")] = _key(
        "sca", "`sca`, or `wmmse`: Shi et al. (2011), with bisection on the multiplier."
    )
    precoder_steps: Steps = _key(
        "unlimited", "Precoder updates in an outer iteration, or `unlimited`."
    )
    max_outer: Cap = _key(100_000, "Cap on outer iterations.")
    max_pg_steps: Cap = _key(1_000_000, "Cap on the PG steps of one phase update.")
    max_precoder_steps: Cap = _key(100_000, "Cap on the updates of one precoder step.")
    max_backtracks: Annotated[int, *_count(0, 100_000)] = _key(
        60, "Cap on how often one PG step shrinks."
    )
    phase_rounding: Annotated[str, *_choice("refine", "nearest")] = _key(
        "refine", "With `phase_bits`: `refine` by coordinate search, or keep the `nearest` state."
    )


class SchemeEntry(Section):
    name: Name = Field(description="A built-in scheme, a plugin's, or a name for your variant.")
    label: Text = _key("", "The text in legends.")
    base: Text = _key("", "The scheme that a variant starts from; else `iterative-theta-first`.")
    options: dict[str, Any] = _key({}, "Values for its options, which `simrepro schemes` lists.")


class Claim(Section):
    at: Annotated[Settings, *_READ_ALREADY] = _key({}, "Values that select one point.")
    scheme: Name = Field(description="The scheme that is said to gain.")
    over: Name = Field(description="The scheme that it is compared with.")
    gain_percent: Annotated[
        float, *_kind(readers.within(readers.percent, -99, 10**6), type="number")
    ] = Field(description="The claimed gain in mean ASR.")


QUANTITIES = (
    *("asr_bits", "min_rate_bits", "fairness", "active_users"),
    *("seconds", "gradients", "outer_iterations", "user_rate_bits"),
)
KINDS = ("sweep", "cdf", "convergence", "schemes", "gains", "cost")


class Figure(Section):
    kind: Annotated[str, *_choice(*KINDS)] = _key(
        "sweep",
        "`sweep`: means against a swept key. `cdf`: the distribution over trials. "
        "`convergence`: ASR against iterations and gradients. "
        "`schemes`: a row per scheme. `gains`: the first scheme's gain over each other one, a row "
        "per variation. `cost`: ASR against solve time.",
    )
    name: FileName = _key("", "The file name, without its ending; else from the config's name.")
    title: Text = _key("", "Text above the figure.")
    x: Text = _key("", "`sweep` only: the key on the x axis; else the one with the most values.")
    y: list[Annotated[str, *_choice(*QUANTITIES, asr="asr_bits")]] = _key(
        ["asr_bits"],
        "`sweep`, `cdf` and `schemes` only, a panel each: "
        f"{', '.join(f'`{name}`' for name in QUANTITIES)} (`cdf` only).",
    )
    curves: list[str] | None = _key(
        None,
        "`sweep`, `cdf` and `convergence` only: keys whose values get a curve each, not a panel. "
        "With one scheme, the default is a key with up to six values; `[]` keeps the panels.",
    )
    schemes: list[Name] = _key([], "The schemes to show; else all.")
    at: Annotated[Settings, *_READ_ALREADY] = _key(
        {}, "Show only the points with these values. The rest get a panel each."
    )
    x_label: Text = _key("", "Replaces the label of the horizontal axis.")
    y_label: Text = _key("", "Replaces the label of the vertical axis.")
    x_range: Range = _key((), "The ends of the horizontal axis, as in `[0, 40]`.")
    y_range: Range = _key((), "The ends of the vertical axis.")
    panel_titles: list[Text] = _key([], "A title for each panel, in the place of ours.")
    width: Annotated[str, *_choice("column", "page")] = _key(
        "column", "`column` (3.5 in) or `page` (7.16 in)."
    )
    math: Annotated[bool, *_kind(readers.flag, type="boolean")] = _key(
        False, "Typeset `$...$` in this figure's titles, labels and schemes' labels."
    )


class Config(Section):
    name: FileName = _key(
        "run", "Names the run directory and figures. In a file, the default is the file's name."
    )
    seed: Annotated[int, *_count(0, 2**64 - 1)] = _key(1, "Decides every random draw.")
    trials: Annotated[int, *_count(1, limits.JOBS)] = _key(
        100, "Monte Carlo trials for each point and scheme. With `channels`: all in the file."
    )
    system: System = Field(default_factory=System, description="The physics.")
    solver: Solver = Field(default_factory=Solver, description="The constants of Algorithm 1.")
    sweep: Annotated[Axes, *_READ_ALREADY] = _key(
        {},
        "Values for system keys, solver keys or `SCHEME.OPTION`. Every combination runs.",
    )
    variations: Annotated[Axes, *_READ_ALREADY] = _key(
        {}, "Like `sweep`, but each value is tried alone, beside each unchanged point."
    )
    schemes: list[Any] = _key([], "Names or variants; else the paper's four.")
    claims: list[Claim] = _key([], "Gains for `simrepro check` to judge.")
    figures: list[Figure] = _key([], "What to draw; else a figure follows from the sweep.")


SECTION_OF: dict[str, str] = {
    **dict.fromkeys(System.model_fields, "system"),
    **dict.fromkeys(Solver.model_fields, "solver"),
}
DEFAULTS: Settings = {
    key: field.default for model in (System, Solver) for key, field in model.model_fields.items()
}
