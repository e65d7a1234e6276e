"""Means and paired gains, with 95% intervals."""

from math import exp, hypot, nan, sqrt
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from simrepro.model.arrays import Real
from simrepro.store.trials import Trials

# A trial now and then serves a user more or fewer, which moves its rate by about a half. A few
# trials rarely hold such a jump, so a gain's interval leaves room for one that was not seen.
UNSEEN_JUMP = 0.5
NORMAL_QUANTILE = 1.96


class Estimate(NamedTuple):
    """NaN stands for what too few trials cannot tell."""

    value: float
    low: float
    high: float


def mean(samples: Real) -> Estimate:
    """Return the mean with its Student-t interval."""
    n = len(samples)
    with np.errstate(all="ignore"):  # a user's quantity can be of any size
        value = float(samples.mean()) if n else nan
        half = float(stdtrit(n - 1, 0.975) * samples.std(ddof=1)) / sqrt(n) if n > 1 else nan
    return Estimate(value, value - half, value + half)


def share(samples: Real) -> Estimate:
    """Return the mean of values from 0 to 1 with Wilson's interval, which stays within them."""
    if not (n := len(samples)):
        return Estimate(nan, nan, nan)
    value, room = float(samples.mean()), NORMAL_QUANTILE**2 / n
    centre, half = value + room / 2, sqrt(room * (value * (1 - value) + room / 4))
    low, high = (centre - half) / (1 + room), (centre + half) / (1 + room)
    return Estimate(value, max(0.0, min(low, value)), min(1.0, max(high, value)))


def paired_rates(rows: Trials, other: Trials) -> tuple[Real, Real]:
    """Return both schemes' ASR in the trials that both have."""
    _, own, theirs = np.intersect1d(rows["trial"], other["trial"], return_indices=True)
    return rows["asr_bits"][own], other["asr_bits"][theirs]


def gain_percent(rates: Real, over: Real) -> Estimate:
    """Return the gain of `rates` over `over`, as a ratio of means. docs/runs.md has the method.

    The interval is of the ratio's logarithm, so swapping the schemes gives its reciprocal.
    """
    n = len(rates)
    if not over.any():
        return Estimate(nan, nan, nan)
    ratio = float(rates.sum() / over.sum())
    if n == 1 or ratio == 0:
        return Estimate(100 * (ratio - 1), nan, nan)
    residuals = rates / rates.mean() - over / over.mean()
    half, spread = 0.0, float(residuals.std(ddof=1))
    if (rates != over).any():
        t, skew = float(stdtrit(n - 1, 0.975)), float(((residuals / (spread or 1)) ** 3).mean())
        # Skew moves a t statistic's quantiles, by the first term of their Edgeworth expansion.
        quantile = t + abs(skew) * (2 * NORMAL_QUANTILE**2 + 1) / (6 * sqrt(n))
        half = hypot(quantile * spread / sqrt(n), UNSEEN_JUMP / n)
    return Estimate(*(100 * (ratio * exp(side * half) - 1) for side in (0, -1, 1)))
