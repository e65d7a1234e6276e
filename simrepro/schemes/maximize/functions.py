"""The user's functions for `maximize`, and the quantities that they are functions of.

The quantities of a design stand in one vector: the K rates in bit/s/Hz, the total power, the Nt
powers of the antennas, and the M·K powers at the further receivers. A *point* is the same vector
on a logarithmic scale, with ln(SINR) in the place of each rate. Derivatives are taken by the point,
so they do not depend on any unit.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from inspect import Parameter
from math import log
from typing import Any

import numpy as np

from simrepro.errors import InputError, Tell, suggest
from simrepro.model.arrays import Complex, Real
from simrepro.schemes.signatures import signature_of

NAMES = ("rates", "watts", "antenna_watts", "received")
BY_POSITION = NAMES[:2]
DIFFERENCE = 1e-4  # the step of the forward differences in a point; single precision still sees it
LEAST_SINR = 1e-60  # keeps the logarithm finite where a user has no power

_CHOICES = (
    "Name each parameter rates (K), watts (a number), antenna_watts (Nt) or received (M×K), "
    "as in lambda rates, received: ..."
)


@dataclass(frozen=True)
class Layout:
    """Where each quantity stands in the vector."""

    users: int
    antennas: int
    receivers: int = 0

    @property
    def watts(self) -> int:
        return self.users

    @property
    def antenna_watts(self) -> slice:
        return slice(self.watts + 1, self.watts + 1 + self.antennas)

    @property
    def received(self) -> slice:
        first = self.antenna_watts.stop
        return slice(first, first + self.receivers * self.users)

    @property
    def size(self) -> int:
        return self.received.stop

    def entries(self, name: str) -> list[int]:
        """Return the indices of a quantity's entries."""
        part = slice(self.users) if name == "rates" else getattr(self, name)
        return np.atleast_1d(np.arange(self.size)[part]).tolist()

    def reader(self, name: str) -> Callable[[Real], Any]:
        """Return a function that takes a quantity from the vector, in the shape that users get."""
        users = self.users
        antennas = self.antenna_watts
        received = self.received
        readers: dict[str, Callable[[Real], Any]] = {
            "rates": lambda vector: vector[:users],
            "watts": lambda vector: vector.item(users),
            "antenna_watts": lambda vector: vector[antennas],
            "received": lambda vector: vector[received].reshape(-1, users),
        }
        return readers[name]

    def quantities_at(self, point: Real) -> Real:
        quantities = np.exp(point)
        quantities[: self.users] = np.logaddexp(0, point[: self.users]) / log(2)
        return quantities


def quantities_of(rates: Real, W: Complex, to_receivers: Complex) -> Real:
    """Return the vector of a design. `to_receivers` is the (M, Nt) channel to the receivers."""
    antenna_watts = (abs(W) ** 2).sum(axis=1)
    received = abs(to_receivers @ W) ** 2
    return np.concatenate([rates, [antenna_watts.sum()], antenna_watts, received.ravel()])


def _takes_two_by_position(function: Callable[..., Any]) -> bool:
    try:
        signature_of(function).bind(*BY_POSITION)
    except TypeError:
        return False
    return True


def _named_quantities(parameters: list[Parameter], role: str) -> list[str]:
    """Return the quantities that the parameters name. Any other parameter needs a default."""
    for parameter in parameters:
        is_optional = parameter.default is not parameter.empty
        is_variadic = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        if not (parameter.name in NAMES or is_optional or is_variadic):
            hint = suggest(parameter.name, NAMES, otherwise="")
            cause = f"{role} has the unknown parameter '{parameter.name}'. {hint}"
            raise InputError(f"simrepro.maximize: {cause.rstrip()} {_CHOICES}")
    names = [parameter.name for parameter in parameters if parameter.name in NAMES]
    if not names:
        raise InputError(f"simrepro.maximize: {role} takes no quantity. {_CHOICES}")
    return names


def _misleading_names(parameters: list[Parameter], role: str) -> Iterator[str]:
    """Yield a warning for each parameter that gets another quantity than its author expects."""
    for parameter, given in zip(parameters, BY_POSITION, strict=False):
        names_another = suggest(parameter.name, set(NAMES) - {given}, otherwise="")
        has_default = parameter.default is not parameter.empty
        if parameter.name != given and (names_another or has_default):
            yield (
                f"{role} of simrepro.maximize can take two arguments, so it is called with "
                f"(rates, watts), and its parameter '{parameter.name}' gets the {given}. "
                "If you do not want that, check the names, and put a * before other parameters."
            )


def _with_keywords(function: Callable[..., Any], names: list[str], *values: Any) -> Any:
    return function(**dict(zip(names, values, strict=True)))


def _how_to_call(
    function: Callable[..., Any], role: str, warn: Tell
) -> tuple[list[str], Callable[..., Any]]:
    """Return the quantities that a function takes, and a function that takes them in that order."""
    try:
        parameters = list(signature_of(function).parameters.values())
    except (TypeError, ValueError):  # a compiled function may have no signature
        return list(BY_POSITION), function
    asks_for_more = any(parameter.name in NAMES[2:] for parameter in parameters)
    if not asks_for_more and _takes_two_by_position(function):
        for message in _misleading_names(parameters, role):
            warn(message)
        return list(BY_POSITION), function
    names = _named_quantities(parameters, role)
    first_names = [one.name for one in parameters[: len(names)] if one.kind != one.KEYWORD_ONLY]
    if first_names == names:
        return names, function
    return names, partial(_with_keywords, function, names)


class Function:
    """A user's function, as a function of the vector. `role` names it in messages."""

    def __init__(self, function: Callable[..., Any], role: str, layout: Layout, warn: Tell) -> None:
        self.role = role
        self.layout = layout
        self.names, self.function = _how_to_call(function, role, warn)
        self.readers = [layout.reader(name) for name in self.names]
        self.entries = [entry for name in self.names for entry in layout.entries(name)]

    def __call__(self, quantities: Real) -> Any:
        """Return what the function gives. It gets a copy, so it may change its arguments."""
        copy = quantities.copy()
        return self.function(*[read(copy) for read in self.readers])

    @property
    def needs_only_rates_and_watts(self) -> bool:
        return set(self.names) <= set(BY_POSITION)

    def around(self, point: Real) -> Iterator[Real]:
        """Yield the quantities at a point, and then with each of `entries` raised by `DIFFERENCE`.

        It yields the same array each time.
        """
        quantities = self.layout.quantities_at(point)
        raised = self.layout.quantities_at(point + DIFFERENCE)
        yield quantities
        for entry in self.entries:
            usual = quantities[entry]
            quantities[entry] = raised[entry]
            yield quantities
            quantities[entry] = usual
