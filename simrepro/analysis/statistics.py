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
WIDEST_LOG_INTERVAL = 100  # only values of both signs, with a mean near 0, give a wider one
NORMAL_QUANTILE = 1.96  # z, for 95%


class Estimate(NamedTuple):
    """A value with its 95% interval. A field is NaN if there are too few trials for it."""

    value: float
    low: float
    high: float


def _t_quantile(n: int) -> float:
    """Return how many standard errors the 95% interval of a mean of n samples reaches."""
    return float(stdtrit(n - 1, 0.975))


def mean(samples: Real) -> Estimate:
    """Return the mean with its Student-t interval."""
    n = len(samples)
    with np.errstate(all="ignore"):  # a user's quantity can be of any size
        value = float(samples.mean()) if n else nan
        spread = float(samples.std(ddof=1)) if n > 1 else nan
    half_width = _t_quantile(n) * spread / sqrt(n) if n > 1 else nan
    return Estimate(value, value - half_width, value + half_width)


def share(samples: Real) -> Estimate:
    """Return the mean of values from 0 to 1 with Wilson's interval, which stays within them."""
    n = len(samples)
    if not n:
        return Estimate(nan, nan, nan)
    value = float(samples.mean())
    weight = NORMAL_QUANTILE**2 / n  # z²/n, with which the interval is drawn towards ½
    centre = value + weight / 2
    half_width = sqrt(weight * (value * (1 - value) + weight / 4))
    low = (centre - half_width) / (1 + weight)
    high = (centre + half_width) / (1 + weight)
    # At 0 and 1, rounding could leave an end outside the range, or on the wrong side of the mean.
    return Estimate(value, max(0.0, min(low, value)), min(1.0, max(high, value)))


def paired_rates(rows: Trials, other: Trials) -> tuple[Real, Real]:
    """Return both schemes' ASR in the trials that both have."""
    _, own, theirs = np.intersect1d(rows["trial"], other["trial"], return_indices=True)
    return rows["asr_bits"][own], other["asr_bits"][theirs]


def gain_percent(rates: Real, over: Real) -> Estimate:
    """Return the gain of `rates` over `over`, as a ratio of means. docs/runs.md has the method.

    Both hold the same trials. The interval is of the ratio's logarithm, so swapping the schemes
    gives its reciprocal.
    """
    if not over.any():
        return Estimate(nan, nan, nan)
    ratio = float(rates.sum() / over.sum())
    if len(rates) == 1 or ratio == 0:
        return Estimate(_as_percent(ratio), nan, nan)
    half_width = _log_half_width(rates, over)
    if not half_width < WIDEST_LOG_INTERVAL:
        return Estimate(_as_percent(ratio), nan, nan)
    low = ratio * exp(-half_width)
    high = ratio * exp(half_width)
    return Estimate(_as_percent(ratio), _as_percent(low), _as_percent(high))


def _as_percent(ratio: float) -> float:
    return 100 * (ratio - 1)


def _log_half_width(rates: Real, over: Real) -> float:
    """Return half the width of the interval of ln(mean of `rates` / mean of `over`)."""
    if (rates == over).all():
        return 0.0
    n = len(rates)
    residuals = rates / rates.mean() - over / over.mean()  # each trial's part, to first order
    spread = float(residuals.std(ddof=1))
    standardised = residuals / (spread or 1)
    skew = float((standardised**3).mean())
    # Skew moves a t statistic's quantiles, by the first term of their Edgeworth expansion.
    quantile = _t_quantile(n) + abs(skew) * (2 * NORMAL_QUANTILE**2 + 1) / (6 * sqrt(n))
    return hypot(quantile * spread / sqrt(n), UNSEEN_JUMP / n)
