"""What a user asks of `maximize`: an objective, floors on the rates, and the budget.

The objective is never called below the floors. A *point* is the K values ln(SINR), then ln(watts).
"""

from collections.abc import Callable, Iterator
from math import inf, isfinite, isnan, log
from typing import Any

import numpy as np

from simrepro.errors import InputError
from simrepro.model.arrays import Real, as_numpy

LEAST_SINR = 1e-60  # keeps the logarithm finite where a user has no power
ROUNDING = 1e-7  # the share of a floor that is spare, since the runner rounds in other ways
DIFFERENCE = 1e-4  # the step of the forward differences in a point; single precision still sees it
GENEROUS = (1.25, 2, 4, 8)  # multiples of the highest rate, at which to look for a higher value
BISECTIONS = 14  # for the rate that the objective needs of a user


def log_sinr(rates: Real) -> Real:
    """Return ln(2^rate − 1), without overflow."""
    return rates * log(2) + np.log(LEAST_SINR - np.expm1(-rates * log(2)))


class Goal:
    def __init__(
        self, objective: Callable[[Real, float], Any], floors: Real, budget_w: float
    ) -> None:
        self.objective = objective
        self.floors = floors * (1 + ROUNDING)  # (K,) in bit/s/Hz
        self.budget_w = budget_w
        self.lowest_point = np.append(log_sinr(self.floors), -inf)
        users = len(floors)
        self.differences = DIFFERENCE * np.eye(users + 2, users + 1, -1)  # the first row is 0
        self.has_been_finite = False
        self.last_call: tuple[Any, Real, float] | None = None  # of those without a finite value

    def share_of_floors(self, rates: Real) -> float:
        """Return the least rate / floor, or 1 if all floors are met."""
        is_short = rates < self.floors
        return float((rates[is_short] / self.floors[is_short]).min(initial=1))

    def value(self, rates: Real, watts: float) -> float:
        """NaN counts as −inf: as a design that is not allowed."""
        given = self.objective(rates.copy(), watts)
        number = given if isinstance(given, float) else as_numpy(given)[()]
        if not isinstance(number, float | np.floating | np.integer | np.bool):
            advice = "It must return one real number, as rates.sum() does"
            raise InputError(f"{_returned(given, rates, watts)}. {advice}")
        if isfinite(number):
            self.has_been_finite = True
            return float(number)
        self.last_call = given, rates, watts
        return -inf if isnan(number) else float(number)

    def check_finite(self, best_value: float) -> None:
        """Refuse an objective that allowed none of the designs that meet the floors."""
        if self.last_call and not (self.has_been_finite and best_value > -inf):
            raise InputError(
                f"{_returned(*self.last_call)}, and no finite value for any design that was found "
                "within the budget. Give floors on the rates as min_rate, which may be missed"
            )

    def values(self, points: Real) -> Real:
        """Return the values at these points, which are rows and meet the floors."""
        rates = np.logaddexp(0, points[:, :-1]) / log(2)
        return np.array(list(map(self.value, rates, np.exp(points[:, -1]).tolist())))

    def gains(self, rates: Real, watts: float) -> Real:
        """Return what the objective gains from a little more rate for each user, in no unit."""
        more = DIFFERENCE * rates.max() * np.eye(len(rates))
        values = np.array([self.value(rates + row, watts) for row in more])
        return np.nan_to_num(values - self.value(rates, watts), posinf=0, neginf=0)

    def needs(self, rates: Real, watts: float, order: list[int]) -> Iterator[Real]:
        """Yield the least rates that keep the value, and then the least that give a higher one.

        They tell what no derivative does at a corner or a step. Users give way in this `order`.
        """
        value = self.value(rates, watts)
        if value > -inf:
            yield self._lowered(rates, order, lambda tried: self.value(tried, watts) >= value)
        for factor in GENEROUS:
            generous = np.full(len(rates), factor * rates.max())
            if self.value(generous, watts) > value:
                yield self._lowered(generous, order, lambda tried: self.value(tried, watts) > value)
                return

    def _lowered(self, rates: Real, order: list[int], holds: Callable[[Real], bool]) -> Real:
        """Lower each rate in turn, at most to its floor, for as long as `holds` is true."""
        rates = rates.copy()
        for user in order:
            low = self.floors[user]
            high = rates[user]
            rates[user] = low
            if holds(rates):
                continue
            for _ in range(BISECTIONS):
                rates[user] = (low + high) / 2
                if holds(rates):
                    high = rates[user]
                else:
                    low = rates[user]
            rates[user] = high
        return rates


def _returned(given: Any, rates: Real, watts: float) -> str:
    return (
        f"simrepro.maximize: the objective returned {given!s:.60} for rates = {rates.round(3)} "
        f"and watts = {watts:.3g}"
    )
