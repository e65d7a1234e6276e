"""What a user asks of `maximize`: an objective, minimum rates, constraints and the budget.

The objective is never called below the minimum rates.
"""

from collections.abc import Callable, Iterator, Sequence
from copy import copy
from math import exp, inf, isfinite, isnan, log
from typing import Any

import numpy as np

from simrepro.errors import InputError
from simrepro.model.arrays import Complex, Real, as_numpy
from simrepro.schemes.maximize.constraints import Constraint
from simrepro.schemes.maximize.functions import DIFFERENCE, LEAST_SINR, Function

ROUNDING = 1e-7  # the share of a minimum rate that is spare, since the runner rounds in other ways
BUDGET_SLACK = 1e-12  # the share by which rounding errors may lift the power above the budget
GENEROUS = (1.25, 2, 4, 8)  # multiples of the highest rate, at which to look for a higher value
BISECTIONS = 14  # for the rate that the objective needs of a user


def log_sinr(rates: Real) -> Real:
    """Return ln(2^rate − 1), without overflow."""
    return rates * log(2) + np.log(LEAST_SINR - np.expm1(-rates * log(2)))


class Goal:
    """An objective and its bounds. `receivers` is the (M, N) channel to the further receivers."""

    def __init__(
        self,
        objective: Function,
        min_rates: Real,
        budget_w: float,
        receivers: Complex,
        constraints: Sequence[Constraint] = (),
    ) -> None:
        self.objective = objective
        self.layout = objective.layout
        self.min_rates = min_rates * (1 + ROUNDING)  # (K,) in bit/s/Hz
        self.budget_w = budget_w
        self.receivers = receivers
        self.constraints = constraints
        self.has_been_finite = False
        self.last_call: tuple[Any, Real] | None = None  # of those without a finite value

    @property
    def lowest_log_sinr(self) -> Real:
        return log_sinr(self.min_rates)

    @property
    def needs_only_rates_and_watts(self) -> bool:
        return self.objective.needs_only_rates_and_watts and not self.constraints

    def without_constraints(self) -> "Goal":
        goal = copy(self)
        goal.constraints = ()
        return goal

    def share_of_min_rates(self, rates: Real) -> float:
        """Return the least ratio of a rate to its minimum, or 1 if all are met."""
        is_short = rates < self.min_rates
        return float((rates[is_short] / self.min_rates[is_short]).min(initial=1))

    def share_of_bounds(self, quantities: Real) -> float:
        """Return 1 if all bounds are kept, and else the least ratio of a value to its bound."""
        share = self.share_of_min_rates(quantities[: self.layout.users])
        watts = quantities.item(self.layout.watts)
        if watts > self.budget_w * (1 + BUDGET_SLACK):
            share = min(share, self.budget_w / watts)
        for constraint in self.constraints:
            share = min(share, exp(-constraint.shortfalls(quantities).max(initial=0)))
        return share

    def value_of(self, quantities: Real) -> float:
        """Return the objective. NaN counts as −inf: as a design that is not allowed."""
        given = self.objective(quantities)
        number = given if isinstance(given, float) else as_numpy(given)[()]
        if not isinstance(number, float | np.floating | np.integer | np.bool):
            advice = "It must return one real number, as rates.sum() does"
            raise InputError(f"{self._returned(given, quantities)}. {advice}")
        if isfinite(number):
            self.has_been_finite = True
            return float(number)
        self.last_call = given, quantities.copy()
        return -inf if isnan(number) else float(number)

    def value(self, rates: Real, watts: float) -> float:
        """Return an objective that needs only the rates and the total power."""
        return self.value_of(np.concatenate((rates, (watts,))))

    def check_finite(self, best_value: float) -> None:
        """Refuse an objective that allowed none of the designs that keep the bounds."""
        if self.last_call and not (self.has_been_finite and best_value > -inf):
            raise InputError(
                f"{self._returned(*self.last_call)}, and no finite value for any design that was "
                "found within the budget. Give minimum rates as min_rate, which may be missed"
            )

    def _returned(self, given: Any, quantities: Real) -> str:
        rates = quantities[: self.layout.users].round(3)
        return (
            f"simrepro.maximize: the objective returned {given!s:.60} for rates = {rates} "
            f"and watts = {quantities[self.layout.watts]:.3g}"
        )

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
        """Lower each rate in turn, at most to its minimum rate, for as long as `holds` is true."""
        rates = rates.copy()
        for user in order:
            low = self.min_rates[user]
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
