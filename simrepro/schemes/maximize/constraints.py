"""The constraints that a user gives to `maximize` in `at_least` and `at_most`.

A constraint's *shortfall* is positive where it is broken. For a positive function it is about the
logarithm of the factor by which the bound is missed, so that 1e-15 W is met as well as 4 W.
"""

from contextlib import suppress
from math import inf
from typing import Any

import numpy as np

from simrepro.errors import InputError
from simrepro.model.arrays import Real, as_numpy, shape_text
from simrepro.schemes.maximize.functions import DIFFERENCE, Function

LINEAR_SHARE = 0.01  # of the bound. Nearer to 0 the scale is linear, so a function may be negative
SPARE = 1e-6  # the shortfall that a design leaves unused, since the runner rounds in other ways


def _real_array(given: Any) -> Real | None:
    with suppress(TypeError, ValueError):
        return as_numpy(given).astype(float, casting="same_kind")
    return None


class Constraint:
    """function ≥ bound where `sign` is 1, and function ≤ bound where it is −1, entry by entry."""

    def __init__(self, function: Function, bound: Any, sign: int) -> None:
        self.function = function
        self.sign = sign
        numbers = _real_array(bound)
        if numbers is None or np.isnan(numbers).any() or (sign * numbers == inf).any():
            raise InputError(
                f"simrepro.maximize: the bound of {function.role} is {bound!r:.60}. "
                "Give a real number or an array of them, which a design can meet"
            )
        self.given_bound = numbers
        self.shape: tuple[int, ...] | None = None  # the first call tells it

    def _values(self, quantities: Real) -> Real:
        """Return the function's values, as a flat array."""
        given = self.function(quantities)
        values = np.array(given) if isinstance(given, float) else _real_array(given)
        if values is None:
            raise InputError(
                f"simrepro.maximize: {self.function.role} returned {given!r:.60}. "
                "It must return a real number, or an array of them"
            )
        if values.shape != self.shape:
            self._fit_bound_to(values)
        return values.ravel()

    def _fit_bound_to(self, values: Real) -> None:
        """Give each value its bound and its scale. A bound of 0 takes the scale of the value."""
        role = self.function.role
        if self.shape is not None:
            raise InputError(f"simrepro.maximize: {role} must always return the same shape")
        try:
            bound = np.broadcast_to(self.given_bound, values.shape).ravel()
        except ValueError:
            raise InputError(
                f"simrepro.maximize: {role} returns the shape {shape_text(values.shape)}, but its "
                f"bound has the shape {shape_text(self.given_bound.shape)}. Give one number as "
                "the bound, or one for each value"
            ) from None
        sizes = abs(np.where(bound == 0, values.ravel(), bound))
        self.shape = values.shape
        self.bound = bound
        self.scale = LINEAR_SHARE * np.where(np.isfinite(sizes) & (sizes > 0), sizes, 1.0)
        self.spare = SPARE * (bound != 0)  # so that a power or a rate of 0 keeps a bound of 0
        self.scaled_bound = np.arcsinh(bound / self.scale)

    def is_kept(self, quantities: Real) -> bool:
        values = self._values(quantities)
        return bool((self.sign * values >= self.sign * self.bound).all())

    def shortfalls(self, quantities: Real) -> Real:
        """Return one for each value. A value of NaN falls infinitely short."""
        values = self._values(quantities)
        shortfalls = self.sign * (self.scaled_bound - np.arcsinh(values / self.scale)) + self.spare
        return np.where(np.isnan(shortfalls), inf, shortfalls)

    def slopes(self, point: Real) -> Real:
        """Return the derivatives of the shortfalls: a row for each of the function's `entries`."""
        values = np.array(list(map(self._values, self.function.around(point))))
        by_value = -self.sign / np.hypot(values[0], self.scale)
        slopes = (values[1:] - values[0]) * (by_value / DIFFERENCE)
        return np.where(np.isfinite(slopes), slopes, 0.0)
