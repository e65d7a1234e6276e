"""What the joint ascent maximises: a mean of the users' rates r with weights w.

    exponent 1      Σ w·r                       the sum rate
    exponent 0      exp(Σ w·ln r / Σ w)         proportional fairness, as a geometric mean
    exponent p < 0  (Σ (w·r)^p)^(1/p)           a soft minimum, which sharpens as p falls

Each is positive and grows in proportion to the rates, so one relative tolerance suits all. A user
with weight 0 is left out.
"""

from math import exp, inf, log

from simrepro.kernels.compiler import inlined, kernel
from simrepro.kernels.structs import Real1

# The exponents that have a formula of their own.
SUM = 1.0
GEOMETRIC_MEAN = 0.0


@inlined
def _soft_minimum(exponent: float, weights: Real1, rates: Real1, least: float) -> float:
    """Return (Σ (w·r)^p)^(1/p). Powers of shares of the `least` w·r cannot overflow."""
    powers = 0.0
    for k in range(len(weights)):
        if weights[k]:
            powers += (weights[k] * rates[k] / least) ** exponent
    return least * powers ** (1 / exponent)


@kernel
def utility(rates: Real1, exponent: float, weights: Real1, priorities: Real1) -> float:
    """Return the utility, and put its derivatives into `priorities`, which may be `rates`."""
    weighted = 0.0  # Σ w·r, or Σ w·ln r
    total_weight = 0.0
    least = inf
    for k in range(len(weights)):
        if weights[k] > 0:
            term = log(rates[k]) if exponent == GEOMETRIC_MEAN else rates[k]
            weighted += weights[k] * term
            total_weight += weights[k]
            least = min(least, weights[k] * rates[k])

    # Where a user has no rate, a fair utility is 0 and has no slope, so the sum's is taken.
    if exponent == SUM or not least > 0:
        for k in range(len(weights)):
            priorities[k] = weights[k]
        return weighted if exponent == SUM else 0.0

    if exponent == GEOMETRIC_MEAN:
        value = exp(weighted / total_weight)
        for k in range(len(weights)):
            priorities[k] = value * weights[k] / (total_weight * rates[k]) if weights[k] else 0.0
        return value

    value = _soft_minimum(exponent, weights, rates, least)
    for k in range(len(weights)):
        share = weights[k] * rates[k] / value
        priorities[k] = weights[k] * share ** (exponent - 1) if weights[k] else 0.0
    return value
