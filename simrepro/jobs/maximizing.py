"""`simrepro.maximize`: its arguments and its answer. The method is in schemes/maximize/.

A function scheme's job ids hold the `__module__` of the names that it imports, so it stays here.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simrepro.errors import Failure, InputError
from simrepro.jobs.blas import one_thread
from simrepro.model.arrays import Complex, Real, as_numpy
from simrepro.schemes import bare_antennas
from simrepro.schemes.declaration import MISSED_FLOORS_COLUMN
from simrepro.schemes.maximize import search
from simrepro.schemes.maximize.designs import Design
from simrepro.schemes.maximize.goal import Goal
from simrepro.schemes.problem import Problem
from simrepro.schemes.recorder import BUILT_IN_CALLS
from simrepro.schemes.revisions import MAXIMIZE, STATE_SEARCH


def _floors(min_rate: ArrayLike, users: int) -> Real:
    with suppress(TypeError, ValueError):
        floors = np.broadcast_to(as_numpy(min_rate), users).astype(float, casting="same_kind")
        if np.isfinite(floors).all() and floors.min() >= 0:
            return floors
    raise InputError(
        f"simrepro.maximize: min_rate is {min_rate!r:.60}. Give one rate of 0 or more in bit/s/Hz, "
        f"or one for each of the {users} users"
    )


def maximize(
    problem: Problem,
    objective: Callable[[Real, float], Any],
    *,
    min_rate: ArrayLike = 0,
    sim: bool = True,
) -> tuple[Complex | None, Complex]:
    """Return a `(theta, W)` that is a local maximum of `objective`, and that the atoms can take.

    Args:
        problem: what a scheme is given. The power may lie anywhere up to `problem.power_w`.
        objective: takes the (K,) rates in bit/s/Hz and ‖W‖_F² in watts, and returns a number, or
            −inf for a design that is not allowed. It is never called below the floors.
        min_rate: a floor in bit/s/Hz for every user, or K floors. If they cannot be met, the user
            who is furthest from its floor gets as large a share of it as possible.
        sim: if False, design a full W for the bare antennas, on `H_direct`, and return `(None, W)`.
    """
    if not isinstance(problem, Problem) or not callable(objective):
        raise InputError(
            "simrepro.maximize takes the problem and then a function, as in "
            "simrepro.maximize(problem, lambda rates, watts: rates.sum() / (watts + 2))"
        )
    if not sim and problem.H_direct is None:
        raise InputError(
            "simrepro.maximize: sim=False needs H_direct, but a full channel file hides the users' "
            "path loss. Use 'channel_kind: fading', or no file"
        )
    designed = problem if sim else bare_antennas.as_stack(problem)
    floors = _floors(min_rate, len(designed.H))
    goal = Goal(objective, floors, problem.power_w)
    recorder = problem.recorder

    def answer(design: Design) -> tuple[Complex | None, Complex]:
        if sim:
            return design.theta, design.W
        return None, bare_antennas.precoder(design.theta, design.W)

    def record(design: Design) -> None:
        """Count an iteration. Its W is built only for a convergence curve."""
        iterations = recorder.records + 1
        if recorder.wants_trace:
            with suppress(Failure):  # a problem with other users or power has no place in the curve
                recorder.record(*answer(design))
        recorder.records = iterations

    BUILT_IN_CALLS.update([MAXIMIZE, "joint"])
    if designed.states is not None:
        BUILT_IN_CALLS[STATE_SEARCH] += 1
    with one_thread().held(), np.errstate(all="ignore"):  # what is not finite is never taken
        best = search(designed, goal, record)
    rates = designed.user_rates(best.theta, best.W)
    problem.report(**{MISSED_FLOORS_COLUMN: bool((rates < floors).any())})
    recorder.floors = floors
    return answer(best)
