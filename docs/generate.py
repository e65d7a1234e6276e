"""Rewrite what the docs take from the code and from figures/. `make docs` runs this.

A generated block stands between `<!-- name -->` and `<!-- end -->`. A test keeps them current.
"""

import csv
import re
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path

from simrepro.config import keys, limits
from simrepro.config.points import show
from simrepro.config.schema import schema_text

ROOT = Path(__file__).parents[1]
Row = dict[str, str]


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def published(name: str, **where: str) -> list[Row]:
    with (ROOT / f"figures/{name}.csv").open(newline="", encoding="utf-8") as file:
        return [row for row in csv.DictReader(file) if where.items() <= row.items()]


def number(row: Row, column: str, pattern: str = ".2f") -> str:
    return format(float(row[column]), pattern)


def estimate(row: Row, value: str, bounds: str, pattern: str) -> str:
    low, high = (number(row, f"{end}_{bounds}", pattern) for end in ("low", "high"))
    return f"{number(row, value, pattern)} [{low}, {high}]"


def asr(row: Row) -> str:
    return estimate(row, "mean_asr_bits", "asr_bits", ".2f")


def gain(row: Row) -> str:
    return estimate(row, "gain_percent", "gain_percent", "+.1f")


def percent_over(row: Row, other: Row) -> str:
    return f"{100 * (float(row['mean_asr_bits']) / float(other['mean_asr_bits']) - 1):.0f}"


def key_table(model: type[keys.Section]) -> str:
    rows = []
    for name, field in model.model_fields.items():
        default = (
            field.default[0] if isinstance(field.default, list) and field.default else field.default
        )
        has_default = isinstance(default, int | float | str) and default != ""
        shown = "required" if field.is_required() else f"`{show(default)}`" if has_default else ""
        rows.append([f"`{name}`", shown, field.description])
    return table(["key", "default", "meaning"], rows)


def limit_table() -> str:
    rows = {
        "size of a config, in bytes": limits.CONFIG_BYTES,
        "values in it once aliases are expanded": limits.NODES,
        "levels of nesting": limits.DEPTH,
        "N": limits.ATOMS,
        "L": limits.LAYERS,
        "K": limits.USERS,
        "Nt": limits.ANTENNAS,
        "L × N × K": limits.FIELD,
        "values of one swept key": limits.SWEEP_VALUES,
        "points × schemes": limits.SERIES,
        "jobs": limits.JOBS,
    }
    return table(["what", "at most"], ([name, f"{limit:,}"] for name, limit in rows.items()))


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


def sensitivity() -> str:
    rows, lines = published("sensitivity-summary"), []
    varied = ("start_precoder", "step_rule", "max_outer", "antenna_gain_db")
    for best, *others in zip(*[iter(rows)] * 4, strict=True):
        change = [f"`{key}: {best[key]}`" for key in varied if best[key] != rows[0][key]]
        gains = [percent_over(best, other) for other in others]
        lines.append(
            [best["architecture"], *(change or ["none"]), number(best, "mean_asr_bits"), *gains]
        )
    header = ["over iterative W first, %", "over single θ first, %", "over single W first, %"]
    return table(["architecture", "change", "proposed, bit/s/Hz", *header], lines)


def joint() -> str:
    rows = published("joint-summary")
    return table(
        [
            "architecture",
            "N",
            "paper's best",
            "`joint`",
            "gain, %",
            "faster by",
            "fewer gradients by",
        ],
        (
            [
                own["architecture"],
                own["atoms"],
                number(paper, "mean_asr_bits"),
                number(own, "mean_asr_bits"),
                gain(own),
                *(
                    f"{float(paper[c]) / float(own[c]):.0f}×"
                    for c in ("mean_seconds", "mean_gradients")
                ),
            ]
            for paper, own in zip(rows[::2], rows[1::2], strict=True)
        ),
    )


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
    return table(
        ["bits", "rounded", "rounded and searched", "gain, %"],
        (
            [own["phase_bits"], *(number(row, "mean_asr_bits") for row in (plain, own)), gain(own)]
            for plain, own in zip(rows[::2], rows[1::2], strict=True)
        ),
    )


def example() -> str:
    return f"```python\n{(ROOT / 'examples/my_scheme.py').read_text(encoding='utf-8')}```"


MODELS = (keys.Config, keys.System, keys.Solver, keys.SchemeEntry, keys.Claim, keys.Figure)
TABLES = (limit_table, verdicts, headline, headline_means, starvation, sensitivity)
BLOCKS: dict[str, Callable[[], str]] = {
    **{model.__name__: partial(key_table, model) for model in MODELS},
    **{
        block.__name__: block for block in (*TABLES, joint, joint_grid, beyond, phase_bits, example)
    },
}


def generated() -> dict[Path, str]:
    """Return the text that each file should have."""
    texts = {ROOT / "configs/simrepro.schema.json": schema_text()}
    for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))):
        texts[path] = re.sub(
            r"^<!-- (\w+) -->\n.*?<!-- end -->",
            lambda match: f"<!-- {match[1]} -->\n{BLOCKS[match[1]]()}\n<!-- end -->",
            path.read_text(encoding="utf-8"),
            flags=re.DOTALL | re.MULTILINE,
        )
    return texts


if __name__ == "__main__":
    for file, text in generated().items():
        file.write_text(text, encoding="utf-8")
