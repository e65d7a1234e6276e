"""The declaration of `waterfilling-gradient`. The method itself is in kernels/waterfilling.py."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from simrepro.schemes.declaration import Declaration
from simrepro.values import limits
from simrepro.values.parameters import Parameter, Value

if TYPE_CHECKING:
    from simrepro.schemes.problem import Problem
    from simrepro.schemes.solution import Solution


def solve(problem: Problem, *, iterations: int) -> Solution:
    from simrepro.kernels.waterfilling import water_fill_and_ascend
    from simrepro.schemes.units import solution_of, start

    state = start(problem, iterations)
    water_fill_and_ascend(state, iterations)
    return solution_of(state, problem)


def incompatibility(values: Mapping[str, Value], options: Mapping[str, Value]) -> str:
    """Return why the scheme cannot run at a point with these values, or ""."""
    if values["architecture"] == "with_db":
        return "only allocates power. Set 'architecture: without_db', or remove the scheme."
    return ""


_CAP = Parameter("whole", 50, "The limit in its authors' code.", limits=(1, limits.ITERATIONS))
SCHEMES = [
    Declaration(
        "waterfilling-gradient",
        "Water-filling, gradient",
        "The method of An, Di Renzo, Debbah and Yuen (ICC 2023); without DB only.",
        solve,
        {"iterations": _CAP},
        reads=frozenset({"echoes"}),
        incompatibility=incompatibility,
        identity={"method": "waterfilling-gradient", "iterations": 50},
    )
]
