"""The docs' tables of results, from the CSV files under figures/."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path

from simrepro.analysis.claims import verdict
from simrepro.analysis.statistics import Estimate

ROOT = Path(__file__).parents[1]
PROPOSED = "iterative-theta-first"
Row = dict[str, str]


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def published(name: str, **where: str) -> list[Row]:
    (path,) = (ROOT / "figures").rglob(f"{name}.csv")
    with path.open(newline="", encoding="utf-8") as file:
        return [row for row in csv.DictReader(file) if where.items() <= row.items()]


def number(row: Row, column: str, pattern: str = ".2f") -> str:
    return format(float(row[column]), pattern)


def estimate(row: Row, value: str, bounds: str, pattern: str) -> str:
    low, high = (number(row, f"{end}_{bounds}", pattern) for end in ("low", "high"))
    return f"{number(row, value, pattern)} [{low}, {high}]"


def asr(row: Row) -> str:
    return estimate(row, "mean_asr_bits", "asr_bits", ".2f")


def mean(row: Row) -> str:
    return number(row, "mean_asr_bits")


def gain(row: Row) -> str:
    return estimate(row, "gain_percent", "gain_percent", "+.1f")


def percent_over(row: Row, other: Row) -> str:
    return f"{100 * (float(row['mean_asr_bits']) / float(other['mean_asr_bits']) - 1):.0f}"


def claims() -> list[Row]:
    return published("fig2-claims") + published("fig3-claims")


def verdicts() -> str:
    rows = (
        [
            row["at"],
            row["over"],
            row["claimed_percent"],
            estimate(row, "measured_percent", "percent", ".1f"),
            row["verdict"],
        ]
        for row in claims()
    )
    return table(["point", "gain over", "paper, %", "ours, % [95% interval]", "verdict"], rows)


def headline() -> str:
    count = [row["verdict"] for row in claims()].count
    gains = [float(row["measured_percent"]) for row in claims()]
    return (
        f"The paper reports nine gains: {count('reproduced')} reproduce, "
        f"{count('close')} are close and {count('differs')} differ. "
        f"Ours run from {min(gains):.0f}% to {max(gains):.0f}%."
    )


def headline_means() -> str:
    rows = published("fig2-summary", layers="10") + published("fig3-summary", atoms="100")
    return table(
        ["architecture", "N", "scheme", "ASR, bit/s/Hz", "active users", "not converged"],
        (
            [
                *(row[key] for key in ("architecture", "atoms", "scheme")),
                asr(row),
                number(row, "mean_active_users", ".1f"),
                row["not_converged"],
            ]
            for row in rows
        ),
    )


def starvation() -> str:
    rows = {row["scheme"]: row for row in published("starvation-summary", layers="10")}
    best = rows["iterative-theta-first"]
    named = {
        "θ first, unlimited": best,
        **{f"W first, {n}": rows[f"w-first-{n}"] for n in (1, 2, 5, 10)},
        "W first, unlimited": rows["iterative-w-first"],
    }
    return table(
        ["order, precoder updates", "ASR, bit/s/Hz", "active users", "θ first gains, %"],
        (
            [name, asr(row), number(row, "mean_active_users", ".1f"), percent_over(best, row)]
            for name, row in named.items()
        ),
    )


def pg_steps() -> str:
    rows = published("pg_steps-summary")
    lines = [
        [f"{name}, {what}", *(number(row, column, pattern) for row in rows[first::2])]
        for first, name in enumerate(("θ first", "W first"))
        for what, column, pattern in (
            ("bit/s/Hz", "mean_asr_bits", ".2f"),
            ("active users", "mean_active_users", ".1f"),
        )
    ]
    return table(["PG steps", *(row["theta-first.pg_steps"] for row in rows[::2])], lines)


def point_of(row: Row) -> str:
    return f"{row['architecture']}, N = {row['atoms']}"


def sensitivity() -> str:
    rows = published("sensitivity-summary")
    cells: dict[str, list[str]] = {}
    varied = ("start_precoder", "precoder", "step_rule", "max_outer", "antenna_gain_db")
    for best, *others in zip(*[iter(rows)] * 4, strict=True):
        change = next((f"`{k}: {best[k]}`" for k in varied if best[k] != rows[0][k]), "none")
        gains = " / ".join(percent_over(best, other) for other in others)
        cells.setdefault(change, []).append(f"{mean(best)}; {gains}")
    header = ["change", *dict.fromkeys(map(point_of, rows))]
    return table(header, ([change, *found] for change, found in cells.items()))


def precoder_verdicts() -> str:
    def judged(row: Row, claimed: str) -> str:
        # The summary has the benchmark's gain over the proposed scheme: take the reciprocal.
        ratios = (1 + float(row[f"{end}gain_percent"]) / 100 for end in ("", "high_", "low_"))
        found = Estimate(*(100 * (1 / ratio - 1) for ratio in ratios))
        return f"{found.value:.1f}, {verdict(float(claimed), found, int(row['trials']))}"

    lines = []
    for claim in published("sensitivity-claims"):
        at = dict(pair.split("=") for pair in claim["at"].split(", "))
        both = [
            published("sensitivity-summary", scheme=claim["over"], precoder=name, **at)[0]
            for name in ("sca", "wmmse")
        ]
        claimed = claim["claimed_percent"]
        lines.append(
            [point_of(both[0]), claim["over"], claimed, *(judged(r, claimed) for r in both)]
        )
    return table(["point", "gain over", "paper, %", "with SCA", "with WMMSE"], lines)


def joint() -> str:
    rows = published("joint-summary")
    lines = (
        [
            *(point_of(own), mean(paper), mean(own), gain(own)),
            f"{float(paper['mean_gradients']) / float(own['mean_gradients']):.0f}×",
        ]
        for paper, own in zip(rows[::2], rows[1::2], strict=True)
    )
    return table(["point", "paper's best", "`joint`", "gain, %", "fewer gradients by"], lines)


def joint_grid() -> str:
    rows = [row for n in (2, 3) for row in published(f"fig{n}-joint-summary", scheme="joint")]
    worst = min(rows, key=lambda row: float(row["gain_percent"]))
    return (
        f"Over the {len(rows)} points of Fig. 2 and Fig. 3, the smallest gain is {gain(worst)}%, "
        f"at {worst['architecture']}, L = {worst['layers']}, N = {worst['atoms']}."
    )


def beyond() -> str:
    return table(
        ["scheme", "ASR, bit/s/Hz", "active users", "ms a solve"],
        (
            [
                f"`{row['scheme']}`",
                asr(row),
                number(row, "mean_active_users", ".1f"),
                f"{1000 * float(row['mean_seconds']):.1f}",
            ]
            for row in published("beyond-summary", layers="10")
        ),
    )


def phase_bits() -> str:
    rows = published("phase_bits-summary", architecture="with_db")
    lines = (
        [
            plain["phase_bits"],
            mean(plain),
            mean(searched),
            mean(annealed),
            percent_over(annealed, searched),
        ]
        for plain, searched, annealed in zip(*[iter(rows)] * 3, strict=True)
    )
    return table(["bits", "`nearest`", "`refine`", "`anneal`", "its gain on `refine`, %"], lines)


def layers() -> str:
    geometries = {
        "every gap 10λ/L, as in the paper": ("auto", "auto"),
        "antennas held at 1λ": ("1.0", "auto"),
        "every gap 1λ": ("auto", "1.0"),
    }
    lines = []
    for name, (feed, gap) in geometries.items():
        for loss in ("0.0", "0.5"):
            at = {"antenna_gap_wavelengths": feed, "layer_gap_wavelengths": gap}
            rows = published("layers-summary", layer_loss_db=loss, **at)
            cells = (f"{mean(a)} / {mean(b)}" for a, b in zip(rows[::2], rows[1::2], strict=True))
            lines.append([name, loss, *cells])
    return table(["geometry", "loss, dB", *(f"L = {row['layers']}" for row in rows[::2])], lines)


def dip() -> str:
    lines = []
    for scheme in (PROPOSED, "joint"):
        rows = published("fig2-joint-summary", architecture="without_db", scheme=scheme)[5:]
        cells = (f"{mean(row)} ({number(row, 'mean_active_users', '.1f')})" for row in rows)
        lines.append([f"`{scheme}`", *cells])
    return table(["scheme", *(f"L = {row['layers']}" for row in rows)], lines)


def hardware() -> str:
    shown = {
        "ideal": {},
        **{f"{b} bit{'s' if b != '1' else ''}": {"phase_bits": b} for b in "321"},
        **{f"β = {least}": {"atom_min_amplitude": least} for least in ("0.8", "0.5", "0.2")},
        **{f"ρ² = −{db} dB": {"layer_reflection_db": f"-{db}.0"} for db in (20, 15, 10)},
    }
    lines = []
    for name, at in shown.items():
        rows = published("hardware-summary", **at)[:: 1 if at else len(shown)]
        best = max(rows, key=lambda row: float(row["mean_asr_bits"]))
        lines.append([name, *(f"**{mean(row)}**" if row is best else mean(row) for row in rows)])
    return table(["atoms", *(f"L = {row['layers']}" for row in rows)], lines)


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
    lines = (
        [L, *(mean(published("imperfections-summary", layers=L, **at)[0]) for at in shown.values())]
        for L in ("1", "4", "10")
    )
    return table(["L", *shown], lines)


def fairness() -> str:
    lines = (
        [
            *(row["architecture"], row["scheme"].replace("joint", "sum rate"), mean(row)),
            "" if row["scheme"] == row["gain_over"] else gain(row),
            *(number(row, f"mean_{name}") for name in ("min_rate_bits", "fairness")),
        ]
        for row in published("fairness-summary")
    )
    header = ["architecture", "objective", "ASR", "its change, %", "least rate", "Jain's index"]
    return table(header, lines)


def an2023() -> str:
    their_code = {"1": "8.13", "2": "9.02", "4": "10.20", "7": "9.85"}  # in Octave, 10 trials
    lines = (
        [L, theirs, *map(mean, published("an2023-summary", layers=L))]
        for L, theirs in their_code.items()
    )
    return table(["L", "their code", "`waterfilling-gradient`", f"`{PROPOSED}`", "`joint`"], lines)


BLOCKS = (
    *(verdicts, headline, headline_means, starvation, pg_steps, sensitivity, precoder_verdicts),
    *(
        joint,
        joint_grid,
        beyond,
        phase_bits,
        layers,
        dip,
        hardware,
        imperfections,
        fairness,
        an2023,
    ),
)
