"""Means and paired gains, with 95% intervals."""

from math import nan, sqrt
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from simrepro.model.arrays import Real
from simrepro.store.trials import Rows

RESAMPLES = 10_000
_BATCH = 2_000_000  # resampled values in memory at a time


class Estimate(NamedTuple):
    """NaN stands for what too few trials cannot tell."""

    value: float
    low: float
    high: float


def mean(samples: Real) -> Estimate:
    """Return the mean with its Student-t interval."""
    n = len(samples)
    value = float(samples.mean()) if n else nan
    half = float(stdtrit(n - 1, 0.975) * samples.std(ddof=1)) / sqrt(n) if n > 1 else nan
    return Estimate(value, value - half, value + half)


def paired_rates(rows: Rows, other: Rows) -> tuple[Real, Real]:
    """Return both schemes' ASR in the trials that both have."""
    _, own, theirs = np.intersect1d(rows["trial"], other["trial"], return_indices=True)
    return rows["asr_bits"][own], other["asr_bits"][theirs]


def quick_gain_percent(rates: Real, over: Real) -> Estimate:
    """Return the gain as a ratio of means, with a delta-method interval: one pass over the data."""
    if not over.any():
        return Estimate(nan, nan, nan)
    ratio = rates.sum() / over.sum()
    error = mean((rates - ratio * over) / over.mean())
    return Estimate(*(float(100 * (ratio - 1 + offset)) for offset in (0, error.low, error.high)))


def gain_percent(rates: Real, over: Real) -> Estimate:
    """Return the gain as a ratio of means, with a percentile bootstrap over whole trials."""
    n = len(rates)
    if not over.any():
        return Estimate(nan, nan, nan)
    value = float(100 * (rates.sum() / over.sum() - 1))
    if n == 1:
        return Estimate(value, nan, nan)
    rng, ratios = np.random.default_rng(0), []
    batch = max(1, _BATCH // n)
    with np.errstate(divide="ignore", invalid="ignore"):
        for start in range(0, RESAMPLES, batch):
            picks = rng.integers(n, size=(min(batch, RESAMPLES - start), n))
            ratios.append(rates[picks].sum(axis=1) / over[picks].sum(axis=1))
        low, high = 100 * (np.quantile(np.concatenate(ratios), [0.025, 0.975]) - 1)
    return Estimate(value, float(low), float(high))
