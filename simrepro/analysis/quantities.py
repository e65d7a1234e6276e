"""The quantities that follow from stored rows, with a value for each trial."""

import numpy as np

from simrepro.model.arrays import Real
from simrepro.store.trials import Trials

COSTS = ("seconds", "gradients", "outer_iterations")


def jain_index(rates: Real) -> Real:
    """Return (Σ r)²/(K·Σ r²) of each row: 1 for equal rates, zeros too, and 1/K for one user."""
    largest = rates.max(axis=1, keepdims=True)
    shares = np.divide(rates, largest, out=np.ones_like(rates), where=largest != 0)
    return shares.sum(axis=1) ** 2 / (rates.shape[1] * (shares**2).sum(axis=1))


def samples(rows: Trials, quantity: str) -> Real:
    """Return the trials' values; for `user_rate_bits`, every user's in every trial."""
    if quantity == "min_rate_bits":
        return rows["user_rate_bits"].min(axis=1)
    if quantity == "fairness":
        return jain_index(rows["user_rate_bits"])
    return rows[quantity].ravel()
