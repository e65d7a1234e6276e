"""The docs' tables of results, from the CSV files under figures/.

Each function in `BLOCKS` returns the text that stands in the docs after `<!-- its_name -->`.
"""

import csv
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from simrepro.errors import counted

ROOT = Path(__file__).parents[1]
PROPOSED = "iterative-theta-first"
Row = dict[str, str]


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def published(name: str, **where: str) -> list[Row]:
    """Return the rows of the one NAME.csv under figures/ that have these cells."""
    (path,) = (ROOT / "figures").rglob(f"{name}.csv")
    with path.open(newline="", encoding="utf-8") as file:
        return [row for row in csv.DictReader(file) if where.items() <= row.items()]


def by_point(rows: list[Row]) -> list[list[Row]]:
    """Group a summary's rows by their point. Each group has the schemes in the config's order."""
    schemes = len({row["scheme"] for row in rows})
    return [rows[i : i + schemes] for i in range(0, len(rows), schemes)]


def number(row: Row, column: str, pattern: str = ".2f") -> str:
    return format(float(row[column]), pattern)


def estimate(row: Row, value: str, bounds: str, pattern: str) -> str:
    """Return the column `value`, with the interval from low_BOUNDS to high_BOUNDS."""
    low = number(row, f"low_{bounds}", pattern)
    high = number(row, f"high_{bounds}", pattern)
    return f"{number(row, value, pattern)} [{low}, {high}]"


def asr(row: Row) -> str:
    return estimate(row, "mean_asr_bits", "asr_bits", ".2f")


def mean(row: Row) -> str:
    return number(row, "mean_asr_bits")


def gain(row: Row) -> str:
    return estimate(row, "gain_percent", "gain_percent", "+.1f")


def active_users(row: Row) -> str:
    return number(row, "mean_active_users", ".1f")


def percent_over(row: Row, other: Row) -> str:
    ratio = float(row["mean_asr_bits"]) / float(other["mean_asr_bits"])
    return f"{100 * (ratio - 1):.0f}"


def layer_headings(rows: Iterable[Row]) -> list[str]:
    return [f"L = {row['layers']}" for row in rows]


def claims() -> list[Row]:
    return published("fig2-claims") + published("fig3-claims")


def claimed_point(claim: Row) -> str:
    """Return where a claim is made, as the other tables name a point."""
    paper = {"architecture": "with_db", "atoms": "49"}
    at = dict(pair.split("=") for pair in claim["at"].split(", "))
    return point_of(paper | at)


def verdicts() -> str:
    rows = (
        [
            claimed_point(row),
            row["over"],
            row["claimed_percent"],
            estimate(row, "measured_percent", "percent", ".1f"),
            row["verdict"],
        ]
        for row in claims()
    )
    return table(["point", "gain over", "paper, %", "ours, % [95% interval]", "verdict"], rows)


def headline() -> str:
    counts = Counter(row["verdict"] for row in claims())
    gains = [float(row["measured_percent"]) for row in claims()]
    return (
        "The paper reports nine gains in mean sum rate of its scheme over its benchmarks: "
        f"{counts['reproduced']} reproduce, {counts['close']} are close and "
        f"{counts['differs']} differ.\n"
        f"The gains that we measure run from {min(gains):.0f}% to {max(gains):.0f}%."
    )


def headline_means() -> str:
    rows = published("fig2-summary", layers="10") + published("fig3-summary", atoms="100")
    lines = (
        [
            row["architecture"],
            row["atoms"],
            row["scheme"],
            asr(row),
            active_users(row),
        ]
        for row in rows
    )
    header = ["architecture", "N", "scheme", "ASR, bit/s/Hz", "active users"]
    return table(header, lines)


def proposed_seconds() -> str:
    with_db, without_db = published("fig2-summary", layers="10", scheme=PROPOSED)
    (large,) = published("fig3-summary", atoms="100", scheme=PROPOSED)
    seconds = [number(row, "mean_seconds", ".1f") for row in (without_db, with_db, large)]
    return (
        f"In the runs of Fig. 2 and Fig. 3, a solve of the proposed scheme took {seconds[0]} s "
        f"without DB and {seconds[1]} s with it.\nAt N = 100 with DB, it took {seconds[2]} s."
    )


def starvation() -> str:
    rows = {row["scheme"]: row for row in published("starvation-summary", layers="10")}
    proposed = rows[PROPOSED]
    named = {
        "θ first, unlimited": proposed,
        **{f"W first, {updates}": rows[f"w-first-{updates}"] for updates in (1, 2, 5, 10)},
        "W first, unlimited": rows["iterative-w-first"],
    }
    lines = (
        [name, asr(row), active_users(row), percent_over(proposed, row)]
        for name, row in named.items()
    )
    header = ["order, precoder updates", "ASR, bit/s/Hz", "active users", "gain of θ first, %"]
    return table(header, lines)


def pg_steps() -> str:
    lines = []
    for name, scheme in (("θ first", "theta-first"), ("W first", "w-first")):
        rows = published("pg_steps-summary", scheme=scheme)
        lines.append([f"{name}, bit/s/Hz", *map(mean, rows)])
        lines.append([f"{name}, active users", *map(active_users, rows)])
    steps = [row["theta-first.pg_steps"] for row in rows]
    return table(["PG steps", *steps], lines)


def point_of(row: Row) -> str:
    return f"{row['architecture']}, N = {row['atoms']}"


def sensitivity() -> str:
    rows = published("sensitivity-summary")
    unchanged = rows[0]
    varied = ("start_precoder", "precoder", "step_rule", "max_outer", "antenna_gain_db")
    cells: dict[str, list[str]] = {}
    for proposed, *others in by_point(rows):
        changes = [f"`{key}: {proposed[key]}`" for key in varied if proposed[key] != unchanged[key]]
        change = changes[0] if changes else "none"
        gains = " / ".join(percent_over(proposed, other) for other in others)
        cells.setdefault(change, []).append(f"{mean(proposed)}; {gains}")
    header = ["change", *dict.fromkeys(map(point_of, rows))]
    return table(header, ([change, *found] for change, found in cells.items()))


def joint() -> str:
    lines = []
    for paper, ours in by_point(published("joint-summary")):
        fewer = float(paper["mean_gradients"]) / float(ours["mean_gradients"])
        lines.append([point_of(ours), mean(paper), mean(ours), gain(ours), f"{fewer:.0f}×"])
    header = ["point", "paper's scheme", "`joint`", "gain, % [95% interval]", "ratio of gradients"]
    return table(header, lines)


def joint_grid() -> str:
    rows = published("fig2-joint-summary", scheme="joint")
    rows += published("fig3-joint-summary", scheme="joint")
    worst = min(rows, key=lambda row: float(row["gain_percent"]))
    return (
        f"Over the {len(rows)} points of Fig. 2 and Fig. 3, the smallest gain is {gain(worst)}%, "
        f"at {worst['architecture']}, L = {worst['layers']}, N = {worst['atoms']}."
    )


def beyond() -> str:
    lines = []
    for row in published("beyond-summary", layers="10"):
        milliseconds = 1000 * float(row["mean_seconds"])
        lines.append([f"`{row['scheme']}`", asr(row), active_users(row), f"{milliseconds:.1f}"])
    return table(["scheme", "ASR, bit/s/Hz", "active users", "ms per solve"], lines)


def phase_bits() -> str:
    rows = published("phase_bits-summary", architecture="with_db")
    lines = []
    for rounded, refined, annealed in by_point(rows):
        means = [mean(rounded), mean(refined), mean(annealed)]
        lines.append([rounded["phase_bits"], *means, percent_over(annealed, refined)])
    header = ["bits", "`nearest`", "`refine`", "`anneal`", "gain of `anneal` over `refine`, %"]
    return table(header, lines)


def layers() -> str:
    geometries = {
        "every gap 10λ/L, as in the paper": ("auto", "auto"),
        "antennas fixed at 1λ": ("1.0", "auto"),
        "every gap 1λ": ("auto", "1.0"),
    }
    lines = []
    for name, (antenna_gap, layer_gap) in geometries.items():
        at = {"antenna_gap_wavelengths": antenna_gap, "layer_gap_wavelengths": layer_gap}
        for loss in ("0.0", "0.5"):
            points = by_point(published("layers-summary", layer_loss_db=loss, **at))
            cells = [f"{mean(paper)} / {mean(ours)}" for paper, ours in points]
            lines.append([name, loss, *cells])
    return table(
        ["geometry", "loss per layer, dB", *layer_headings(paper for paper, _ in points)], lines
    )


def _by_depth(heading: str, flaws: dict[str, Row]) -> str:
    """Return a row of the study `hardware` for each flaw, with its best depth in bold."""
    ideal = {"phase_bits": "continuous", "atom_min_amplitude": "1.0", "layer_reflection_db": "none"}
    lines = []
    for name, flaw in flaws.items():
        rows = published("hardware-summary", **(ideal | flaw))
        best = max(rows, key=lambda row: float(row["mean_asr_bits"]))
        cells = [f"**{mean(row)}**" if row is best else mean(row) for row in rows]
        lines.append([name, *cells])
    return table([heading, *layer_headings(rows)], lines)


def hardware() -> str:
    bits = {counted(bits, "bit"): {"phase_bits": str(bits)} for bits in (3, 2, 1)}
    curves = {f"β = {least}": {"atom_min_amplitude": least} for least in ("0.8", "0.5", "0.2")}
    return _by_depth("atoms", {"ideal": {}} | bits | curves)


def echoes() -> str:
    flaws = {
        f"−{db} dB, {told}": {"layer_reflection_db": f"-{db}.0", "echoes": told}
        for told in ("known", "unknown")
        for db in (20, 15, 10)
    }
    return _by_depth("ρ², `echoes`", flaws)


def imperfections() -> str:
    shown = {
        "ideal": {},
        "phase error 0.1 rad": {"phase_error_rad": "0.1"},
        "0.3 rad": {"phase_error_rad": "0.3"},
        "CSI error −20 dB": {"csi_error_db": "-20.0"},
        "−10 dB": {"csi_error_db": "-10.0"},
        "κ = 1": {"rician_factor": "1.0"},
        "κ = ∞": {"rician_factor": "inf"},
    }
    lines = []
    for L in ("1", "4", "10"):
        # Of the rows at one L, the ideal one comes first.
        rows = [published("imperfections-summary", layers=L, **at)[0] for at in shown.values()]
        lines.append([L, *map(mean, rows)])
    return table(["L", *shown], lines)


def fairness() -> str:
    lines = (
        [
            row["architecture"],
            row["scheme"].replace("joint", "sum rate"),
            mean(row),
            "" if row["scheme"] == row["gain_over"] else gain(row),
            number(row, "mean_min_rate_bits"),
            number(row, "mean_fairness"),
        ]
        for row in published("fairness-summary")
    )
    header = [
        "architecture",
        "objective",
        "ASR",
        "change, % [95% interval]",
        "weakest user's rate",
        "Jain's index",
    ]
    return table(header, lines)


def an2023() -> str:
    their_code = {"1": "8.13", "2": "9.02", "4": "10.20", "7": "9.85"}  # in Octave, 10 trials
    lines = (
        [L, theirs, *map(mean, published("an2023-summary", layers=L))]
        for L, theirs in their_code.items()
    )
    return table(["L", "their code", "`waterfilling-gradient`", f"`{PROPOSED}`", "`joint`"], lines)


BLOCKS = (
    verdicts,
    headline,
    headline_means,
    proposed_seconds,
    starvation,
    pg_steps,
    sensitivity,
    joint,
    joint_grid,
    beyond,
    phase_bits,
    layers,
    hardware,
    echoes,
    imperfections,
    fairness,
    an2023,
)
