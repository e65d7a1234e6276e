"""`simrepro.maximize`: its arguments and its answer. The method is in schemes/maximize/.

A function scheme's job ids hold the `__module__` of the names that it imports, so it stays here.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from math import nan
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simrepro.errors import Failure, InputError, Tell
from simrepro.jobs.blas import one_thread
from simrepro.model.arrays import Complex, Real, as_complex, as_numpy, shape_text
from simrepro.model.pairing import Pairing
from simrepro.schemes import bare_antennas
from simrepro.schemes.declaration import MISSED_FLOORS_COLUMN
from simrepro.schemes.maximize import search
from simrepro.schemes.maximize.constraints import Constraint
from simrepro.schemes.maximize.designs import Design
from simrepro.schemes.maximize.functions import Function, Layout, quantities_of
from simrepro.schemes.maximize.goal import Goal
from simrepro.schemes.problem import Problem
from simrepro.schemes.recorder import BUILT_IN_CALLS
from simrepro.schemes.revisions import MAXIMIZE, STATE_SEARCH
from simrepro.schemes.selection import origin_of

Bounded = Iterable[tuple[Callable[..., Any], ArrayLike]]  # pairs of a function and its bound


def _min_rates(min_rate: ArrayLike, users: int) -> Real:
    with suppress(TypeError, ValueError):
        min_rates = np.broadcast_to(as_numpy(min_rate), users).astype(float, casting="same_kind")
        if np.isfinite(min_rates).all() and min_rates.min() >= 0:
            return min_rates
    raise InputError(
        f"simrepro.maximize: min_rate is {min_rate!r:.60}. Give one rate of 0 or more in bit/s/Hz, "
        f"or one for each of the {users} users"
    )


def _receivers(given: ArrayLike | None, columns: int, sim: bool) -> Complex:
    """Return the (M, columns) channel to the further receivers. One row may be a plain vector."""
    if given is None:
        return np.zeros((0, columns), complex)
    found = f"is {given!r:.60}"
    with suppress(TypeError, ValueError):
        matrix = np.atleast_2d(as_complex(given))
        if matrix.shape[1:] != (columns,):
            found = f"has the shape {shape_text(matrix.shape)}"
        elif np.isfinite(matrix).all():
            return matrix
        else:
            found = "holds NaN or infinity"
    size, column = ("N", "atom") if sim else ("Nt", "antenna")
    raise InputError(
        f"simrepro.maximize: receivers {found}. Give an M×{size} matrix of numbers, with a row for "
        f"each receiver and a column for each {column}: here M×{columns}"
    )


def _constraints(
    given: Bounded | None, name: str, sign: int, layout: Layout, warn: Tell
) -> Iterator[Constraint]:
    """Read `at_least` or `at_most`, which has this name. One pair may stand without its list."""
    if given is None:
        return
    pairs: list[Any] = list(given) if isinstance(given, Iterable) else [given]
    if len(pairs) == 2 and callable(pairs[0]):
        pairs = [pairs]
    for index, pair in enumerate(pairs):
        if not (isinstance(pair, tuple | list) and len(pair) == 2 and callable(pair[0])):
            raise InputError(
                f"simrepro.maximize: {name} takes a list of pairs of a function and its bound, as "
                f"in {name}=[(lambda antenna_watts: antenna_watts, 0.25)]"
            )
        function, bound = pair
        yield Constraint(Function(function, f"{name}[{index}]", layout, warn), bound, sign)


def _check_use_of_receivers(goal: Goal) -> None:
    functions = [goal.objective, *(constraint.function for constraint in goal.constraints)]
    asking = [function.role for function in functions if "received" in function.names]
    if asking and not len(goal.receivers):
        raise InputError(
            f"simrepro.maximize: {asking[0]} takes 'received', but there are no receivers. "
            "Give them as a matrix, such as receivers=problem.steering(30)"
        )
    if len(goal.receivers) and not asking:
        raise InputError(
            "simrepro.maximize: receivers has no effect, because no function has a parameter named "
            "'received'. The parameters may be rates, watts, antenna_watts and received"
        )


def _breaks_bounds(
    goal: Goal, min_rates: Real, origin: Pairing | None, rates: Real, G: Complex, W: Complex
) -> float:
    """Return 1 if a scored design breaks a bound, and else 0. One of other sizes gives NaN.

    `origin` holds the antennas and users of the goal, if its problem is a selection.
    """
    if origin:
        has_sim = not np.array_equal(G, np.eye(len(W)))
        G = G[:, origin.antennas] if has_sim else G[np.ix_(origin.antennas, origin.antennas)]
        rates = rates[origin.users]
        W = origin.part_of(W)
    fits_receivers = not len(goal.receivers) or goal.receivers.shape[1] == len(G)
    if len(rates) != len(min_rates) or not fits_receivers:
        return nan
    if goal.constraints and len(W) != goal.layout.antennas:
        return nan
    quantities = quantities_of(rates, W, goal.receivers.reshape(-1, len(G)) @ G)
    with np.errstate(all="ignore"):
        keeps_all = all(constraint.is_kept(quantities) for constraint in goal.constraints)
    return float(not keeps_all or (rates < min_rates).any())


def maximize(
    problem: Problem,
    objective: Callable[..., Any],
    *,
    min_rate: ArrayLike = 0,
    sim: bool = True,
    receivers: ArrayLike | None = None,
    at_least: Bounded | None = (),
    at_most: Bounded | None = (),
) -> tuple[Complex | None, Complex]:
    """Design the phases and the precoder for your own objective and constraints.

    The objective and each constraint get the quantities that their parameters name: `rates` (K,)
    in bit/s/Hz, `watts` = ‖W‖_F², `antenna_watts` (Nt,), and `received` (M, K), the power of each
    stream at each further receiver in watts. You give no derivative, and may use any unit.

    Args:
        problem: what a scheme is given. The power may lie anywhere up to `problem.power_w`.
        objective: returns one number, or −inf for a design that is not allowed.
        min_rate: a minimum rate in bit/s/Hz for all users, or one for each.
        sim: if False, design a full W for the antennas without a SIM, on `H_direct`.
        receivers: (M, N) channel to further receivers, like `H`. With `sim=False` it is (M, Nt).
        at_least: pairs `(function, bound)`, each for function ≥ bound. Both may be arrays.
        at_most: the same, for function ≤ bound.

    Returns:
        `(theta, W)`, a local maximum that the atoms can take. With `sim=False`, `theta` is None.
        If no design keeps all bounds, it is the nearest one found, and the run marks its row.

    Raises:
        InputError: a shape or a parameter's name is wrong, or the objective allows no design.

    Example:
        >>> problem = simrepro.draw_problem(layers=2, atoms=16)
        >>> limit = (lambda antenna_watts: antenna_watts, 0.1)
        >>> theta, W = simrepro.maximize(problem, lambda rates: rates.sum(), at_most=[limit])
        >>> (abs(W) ** 2).sum(axis=1).round(2)
        array([0.1, 0.1, 0.1, 0.1])
    """
    if not isinstance(problem, Problem) or not callable(objective):
        raise InputError(
            "simrepro.maximize takes the problem and then a function, as in "
            "simrepro.maximize(problem, lambda rates, watts: rates.sum() / (watts + 2))"
        )
    if not sim and problem.H_direct is None:
        raise InputError(
            "simrepro.maximize: sim=False needs H_direct, but a file of full channels does not "
            "give the users' path loss. Use 'channel_kind: fading', or no file"
        )
    designed = problem if sim else bare_antennas.as_stack(problem)
    min_rates = _min_rates(min_rate, len(designed.H))
    recorder = problem.recorder
    to_receivers = _receivers(receivers, designed.stack.atoms, sim)
    layout = Layout(len(min_rates), designed.stack.antennas, len(to_receivers))
    constraints = [
        *_constraints(at_least, "at_least", 1, layout, recorder.warn),
        *_constraints(at_most, "at_most", -1, layout, recorder.warn),
    ]
    function = Function(objective, "the objective", layout, recorder.warn)
    goal = Goal(function, min_rates, problem.power_w, to_receivers, constraints)
    _check_use_of_receivers(goal)

    def answer(design: Design) -> tuple[Complex | None, Complex]:
        if sim:
            return design.theta, design.W
        return None, bare_antennas.precoder(design.theta, design.W)

    def record(design: Design) -> None:
        """Count an iteration. Its W is built only for a convergence curve."""
        iterations = recorder.records + 1
        if recorder.wants_trace:
            with suppress(Failure):  # a problem with other users or power has no place in the curve
                problem.record(*answer(design))
        recorder.records = iterations

    BUILT_IN_CALLS.update([MAXIMIZE, "joint"])
    if designed.states is not None:
        BUILT_IN_CALLS[STATE_SEARCH] += 1
    with one_thread().held(), np.errstate(all="ignore"):  # what is not finite is never taken
        best = search(designed, goal, record)
    problem.report(**{MISSED_FLOORS_COLUMN: best.share_of_bounds < 1})
    recorder.breaks_bounds = partial(_breaks_bounds, goal, min_rates, origin_of(problem))
    return answer(best)
