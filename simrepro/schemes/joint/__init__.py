"""`joint`: L-BFGS on the phases and the precoder together. It is not the paper's algorithm."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from simrepro.schemes.declaration import Declaration
from simrepro.values.parameters import Parameter
from simrepro.values.readers import as_count

if TYPE_CHECKING:
    from simrepro.schemes.problem import Problem
    from simrepro.schemes.solution import Solution


def solve(
    problem: Problem, *, starts: int, objective: str, weights: tuple[float, ...] | str
) -> Solution:
    import numpy as np

    from simrepro.schemes.joint.search import search

    by_user = np.ones(len(problem.H)) if weights == "equal" else np.array(weights, float)
    return search(problem, range(starts), objective, by_user)


def fair(options: Mapping[str, Any]) -> bool:
    """Say whether the options ask for another objective than the unweighted sum rate."""
    weighted = options["weights"] != "equal" and len(set(options["weights"])) > 1
    return weighted or options["objective"] != "sum_rate"


def incompatibility_of_weights(values: Mapping[str, Any], options: Mapping[str, Any]) -> str:
    """Return why the weights do not suit a point with these values, or ""."""
    weights = options["weights"]
    if weights != "equal" and len(weights) != values["users"]:
        return f"has {len(weights)} weights for {values['users']} users. Give one for each user."
    if weights != "equal" and not any(weights):
        return "has only weights of 0. Give at least one user a weight."
    return ""


def incompatibility(values: Mapping[str, Any], options: Mapping[str, Any]) -> str:
    """Return why `joint` cannot run with these options at a point with these values, or ""."""
    weights = options["weights"]
    served = values["users"] if weights == "equal" else sum(weight > 0 for weight in weights)
    antennas = as_count("antennas", values["antennas"])
    must_serve_all = options["objective"] != "sum_rate"
    if reason := incompatibility_of_weights(values, options):
        return reason
    if values["architecture"] == "without_db" and must_serve_all and served > antennas:
        return (
            f"must serve {served} users for the objective {options['objective']}, but without DB "
            f"each needs its own antenna, and a point has only {antennas}. Add antennas, use "
            "with_db, or give some users the weight 0."
        )
    return ""


SCHEMES = [
    Declaration(
        "joint",
        "Joint L-BFGS",
        "L-BFGS on phases and precoder together. It is fast, and reaches the highest rates.",
        solve,
        {
            "starts": Parameter("whole", 1, "The number of starts.", limits=(1, 1000)),
            "objective": Parameter(
                "choice",
                "sum_rate",
                "Maximise the sum rate, the sum of the rates' logarithms, or the smallest rate.",
                words=("sum_rate", "proportional_fair", "max_min"),
            ),
            "weights": Parameter(
                "reals",
                "equal",
                "Each user's weight in the objective.",
                limits=(0, 1_000_000),
                words=("equal",),
            ),
        },
        reads=frozenset({"echoes", "max_outer"}),
        incompatibility=incompatibility,
        revision=5,
        identity={"method": "joint", "starts": 1},
        fair=fair,
        weights_option="weights",
    )
]
