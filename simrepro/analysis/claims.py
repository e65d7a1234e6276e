"""Verdicts on claimed gains, and claims.csv."""

from typing import Any

from simrepro.analysis.statistics import Estimate, gain_percent, paired_rates
from simrepro.config.points import describe, select
from simrepro.files import write_csv
from simrepro.store.stored import CLAIMS, StoredRun

FEWEST_TRIALS = 20  # for a verdict
WIDEST_INTERVAL = 0.10  # half its width, as a share of our ASR ratio
CLOSE = 0.05  # as a share of the claimed ASR ratio
HOLDS = ("reproduced", "close")  # the verdicts that count in a claim's favour


def verdict(claimed_percent: float, measured: Estimate, trials: int) -> str:
    """Compare a claimed gain with the measured one. Both are in percent."""
    ratio = 100 + measured.value
    claimed_ratio = 100 + claimed_percent
    half_width = (measured.high - measured.low) / 2
    is_precise = half_width <= WIDEST_INTERVAL * ratio  # false for an interval of NaN
    if trials < FEWEST_TRIALS or not is_precise:
        return "inconclusive"
    if measured.low <= claimed_percent <= measured.high:
        return "reproduced"
    return "close" if abs(ratio - claimed_ratio) <= CLOSE * claimed_ratio else "differs"


def judge(run: StoredRun) -> list[dict[str, Any]]:
    """Return the rows of claims.csv, one for each claim of the run's config."""
    judged = []
    for claim in run.config.claims:
        (point,) = select(run.points, claim.at)
        rates, over = paired_rates(run.rows(point, claim.scheme), run.rows(point, claim.over))
        measured = gain_percent(rates, over)
        judged.append(
            {
                "at": describe(claim.at),
                "scheme": claim.scheme,
                "over": claim.over,
                "claimed_percent": claim.gain_percent,
                "measured_percent": measured.value,
                "low_percent": measured.low,
                "high_percent": measured.high,
                "trials": len(rates),
                "verdict": verdict(claim.gain_percent, measured, len(rates)),
            }
        )
    return judged


def write_claims(run: StoredRun, judged: list[dict[str, Any]]) -> None:
    if judged:
        write_csv(run.folder / CLAIMS, list(judged[0]), (row.values() for row in judged))
