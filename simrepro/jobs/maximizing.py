"""`simrepro.maximize`: a design for any function of the users' rates and the power.

It starts from the answer of `joint` that suits the objective best, at the power that suits it best.
SciPy's L-BFGS-B then improves the phases, the precoder and the power together, and an augmented
Lagrangian holds the floors. It needs only the public methods of `Problem`.

The objective is seen as a function of a *point*: the K values ln(SINR), and then ln(watts).
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, field, replace
from math import exp, inf, log
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator
from scipy.optimize import Bounds, minimize

from simrepro.errors import Failure, InputError
from simrepro.jobs.built_in import solve
from simrepro.model.arrays import Complex, Real, as_numpy
from simrepro.schemes.declaration import MISSED_FLOORS_COLUMN
from simrepro.schemes.problem import Problem

FIRST_SNR = 100.0  # behind a perfect stack; the search for a starting power begins there
ROUNDS = 12  # of the augmented Lagrangian
ITERATIONS = 300  # of L-BFGS-B in a round
TOLERANCE = 1e-8  # on what an iteration gains, after `Goal.rescaling`
POWER_STEP = 1.5  # ln(watts) moves no further in a round, or an objective could outrun the penalty
W_STEP = 0.1  # how far W's direction moves while an angle moves one radian, as in `joint`
FIRST_PENALTY = 3.0  # it triples after each round that leaves a floor off its target
MARGIN = 1e-4  # ln(SINR) aims this far above a floor, so that the iterates end on its right side
ROUNDING = 1e-7  # the share of a floor that is spare, since the runner rounds in other ways
DIFFERENCE = 1e-4  # the step of the central differences in a point
ANGLE_DIFFERENCE = 1e-7  # the step for ∂θ/∂angle, which an amplitude curve is part of
LEAST_RATE = 1e-60  # keeps the logarithm finite where a user has no power


@dataclass(frozen=True, order=True)
class Design:
    """Designs compare by the first three fields: the floors come before the objective."""

    share_of_floors: float  # the least rate / floor, or 1 if all floors are met
    value: float
    sum_rate: float  # breaks ties
    theta: Complex = field(compare=False)
    W: Complex = field(compare=False)
    watts: float = field(compare=False)
    point: Real = field(compare=False)


@dataclass(frozen=True)
class Goal:
    objective: Callable[[Real, float], Any]
    floors: Real  # (K,) in bit/s/Hz
    budget_w: float

    def value(self, rates: Real, watts: float) -> float:
        given = self.objective(rates.copy(), watts)
        number = given if isinstance(given, float) else as_numpy(given)[()]
        if isinstance(number, float | np.floating | np.integer | np.bool) and number < inf:
            return float(number)
        raise InputError(
            f"simrepro.maximize: the objective returned {given!s:.60} for rates = {rates.round(3)} "
            f"and watts = {watts:.3g}. It must return one real number, as rates.sum() does"
        )

    def values(self, points: Real) -> Real:
        rates = np.logaddexp(0, points[:, :-1]) / log(2)
        return np.array(list(map(self.value, rates, np.exp(points[:, -1]))))

    def slopes(self, point: Real) -> Real:
        """Return the objective's K + 1 derivatives by the point."""
        steps = DIFFERENCE * np.eye(len(point))
        values = self.values(point + np.vstack([steps, -steps]))
        if values.min() == -inf:
            return np.zeros(len(point))
        above, below = values.reshape(2, -1)
        return (above - below) / (2 * DIFFERENCE)

    def rescaling(self, start: Design) -> PchipInterpolator:
        """Return the map from a value to how far uphill from `start` the objective takes it.

        That distance is the same for watts and dBm, or any other rising function of the objective.
        """
        slopes = self.slopes(start.point)
        uphill = slopes / (abs(slopes).sum() or 1)
        distances = np.linspace(-2, 2, 401)
        values = self.values(start.point + np.outer(distances, uphill))
        is_rising = values[1:] > np.maximum.accumulate(values)[:-1]
        if is_rising.sum() < 2:  # the objective is flat here
            return PchipInterpolator([0, 1], [0, 0])
        return PchipInterpolator(values[1:][is_rising], distances[1:][is_rising])

    def evaluate(
        self, problem: Problem, theta: Complex, direction: Complex, watts: float
    ) -> Design:
        W = direction * (watts**0.5 / np.linalg.norm(direction))
        rates = problem.user_rates(theta, W) + LEAST_RATE
        has_floor = self.floors > 0
        shares = (1 - ROUNDING) * rates[has_floor] / self.floors[has_floor]
        return Design(
            share_of_floors=shares.min(initial=1),
            value=self.value(rates, watts),
            sum_rate=rates.sum(),
            theta=theta,
            W=W,
            watts=watts,
            point=np.append(_log_sinr(rates), log(watts)),
        )


def _log_sinr(rates: Real) -> Real:
    """Return ln(2^rate − 1), without overflow."""
    return rates * log(2) + np.log(-np.expm1(-rates * log(2)))


def _at_power(problem: Problem, watts: float) -> Problem:
    W0 = problem.W0 * (watts / problem.power_w) ** 0.5
    return replace(problem, power_w=watts, W0=W0, rng=deepcopy(problem.rng))


def _joint_answers(
    problem: Problem, goal: Goal, watts: float, discrete: bool
) -> Iterator[tuple[Complex, Complex]]:
    """Yield what `joint` finds at this power: for the floors, and for the rates that count."""

    def joint(objective: str, weights: Real) -> tuple[Complex, Complex]:
        options: dict[str, Any] = {"objective": objective, "weights": weights / weights.max()}
        return solve(_at_power(problem, watts), "joint", discrete=discrete, **options)

    floors = goal.floors if goal.floors.any() else np.ones(len(goal.floors))
    fair = joint("max_min", 1 / np.where(floors > 0, floors, inf))
    yield fair
    # Where all users have one SINR, the slopes say what each one's rate is worth.
    point = goal.evaluate(problem, *fair, watts).point
    point[:-1] = point[:-1].max()
    worth = goal.slopes(point)[:-1]
    if worth.max() > 0:
        worth = (worth / worth.max()).clip(0).round(2)
        yield joint("sum_rate", worth)
        yield joint("proportional_fair", worth + (goal.floors > 0))


def _best_start(problem: Problem, goal: Goal, discrete: bool) -> Design:
    """Try each answer of `joint` at nearby powers, and solve again at the best until that stays."""
    in_steps_of_5_db = problem.power_w * 10 ** (np.arange(-20, 61) / 2)
    powers = np.unique(np.minimum(in_steps_of_5_db, goal.budget_w))
    designs = []
    solved_at = []
    watts = problem.power_w
    while watts not in solved_at:
        solved_at.append(watts)
        within_15_db = powers[abs(np.log10(powers / watts)) < 1.51]
        for theta, W in _joint_answers(problem, goal, watts, discrete):
            designs += [goal.evaluate(problem, theta, W, power) for power in within_15_db.tolist()]
        best = max(designs)
        watts = best.watts
        if watts in solved_at and best.share_of_floors < 1:  # give up only at the whole budget
            watts = float(powers[-1])
    return best


class Lagrangian:
    """Improves a design. A vector x holds the angles if they turn, W's direction and ln(watts)."""

    def __init__(self, problem: Problem, goal: Goal, start: Design, moves_phases: bool) -> None:
        self.problem = problem
        self.goal = goal
        self.best = start
        self.angle_count = start.theta.size if moves_phases else 0
        self.targets = np.full(len(goal.floors), -inf)
        self.targets[goal.floors > 0] = _log_sinr(goal.floors[goal.floors > 0]) + MARGIN
        self.multipliers = np.zeros(len(goal.floors))
        self.penalty = FIRST_PENALTY

    def coefficients(self, angles: Real) -> Complex:
        """Atoms with states turn freely here, and are rounded afterwards."""
        unit = np.exp(1j * angles).reshape(self.best.theta.shape)
        return self.problem.nearest(unit) if self.problem.states is None else unit

    def design(self, x: Real) -> Design:
        theta = self.coefficients(x[: self.angle_count]) if self.angle_count else self.best.theta
        direction = x[self.angle_count : -1].view(complex).reshape(self.best.W.shape)
        return self.goal.evaluate(self.problem, theta, direction, exp(x[-1]))

    def next_multipliers(self, design: Design) -> Real:
        """Return the floors' (K,) multipliers, as a round that ended here would leave them."""
        shortfall = self.targets - design.point[:-1]
        return np.maximum(0, self.multipliers + self.penalty * shortfall)

    def cost(self, x: Real, rescaling: PchipInterpolator) -> tuple[float, Real]:
        """Return the augmented Lagrangian, which is to fall, and its gradient."""
        design = self.design(x)
        self.best = max(self.best, design)
        # Beyond the values that it was made from, the rescaling goes straight on.
        within = min(max(design.value, rescaling.x[0]), rescaling.x[-1])
        beyond = max(design.value - within, -1e300)  # an objective may return -inf
        steepness = rescaling(within, nu=1)
        gain = rescaling(within) + steepness * beyond
        multipliers = self.next_multipliers(design)
        cost = multipliers @ multipliers / (2 * self.penalty) - gain
        by_point = -steepness * self.goal.slopes(design.point) - np.append(multipliers, 0)
        return cost, self.chain_rule(x, design, by_point)

    def chain_rule(self, x: Real, design: Design, by_point: Real) -> Real:
        """Turn a derivative by the point into one by x. For a complex z, by_z is that by z*."""
        problem = self.problem
        theta, W = design.theta, design.W
        E = problem.channel(theta)
        S = E @ W
        is_signal = np.eye(len(S), dtype=bool)
        interference = np.sum(abs(S) ** 2, axis=1, where=~is_signal) + problem.noise_w
        signal = interference * np.exp(design.point[:-1])
        by_S = by_point[:-1, None] * S / np.where(is_signal, signal, -interference[:, None])
        by_W = E.conj().T @ by_S
        if problem.architecture == "without_db":
            by_W = np.diag(by_W.diagonal().real) + 0j
        by_power = np.vdot(W, by_W).real
        amplitude = exp(x[-1] / 2)
        across = by_W - W * by_power / amplitude**2
        by_direction = 2 * across * amplitude / np.linalg.norm(x[self.angle_count : -1])
        by_angles = np.zeros(0)
        if self.angle_count:
            by_theta = problem.backpropagate(theta, by_S @ W.conj().T)
            turned = self.coefficients(x[: self.angle_count] + ANGLE_DIFFERENCE)
            theta_by_angle = (turned - theta) / ANGLE_DIFFERENCE
            by_angles = 2 * (by_theta.conj() * theta_by_angle).real.ravel()
        return np.hstack([by_angles, by_direction.ravel().view(float), by_power + by_point[-1]])

    def record(self, x: Real) -> None:
        with suppress(Failure):  # a problem with other users or power has no place in the trace
            self.problem.record(self.best.theta, self.best.W)

    def run(self) -> Design:
        design = self.best
        angles = np.angle(design.theta).ravel()[: self.angle_count]
        direction = design.W.ravel() / np.linalg.norm(design.W) / W_STEP
        x = np.hstack([angles, direction.view(float), design.point[-1]])
        for _ in range(ROUNDS):
            free = np.full(len(x) - 1, inf)
            lower = np.append(-free, x[-1] - POWER_STEP)
            upper = np.append(free, min(x[-1] + POWER_STEP, log(self.goal.budget_w)))
            found = minimize(
                self.cost,
                x,
                args=(self.goal.rescaling(design),),
                method="L-BFGS-B",
                jac=True,
                bounds=Bounds(lower, upper),
                callback=self.record,
                options={"maxiter": ITERATIONS, "ftol": TOLERANCE, "gtol": 0},
            )
            is_settled = found.nit < ITERATIONS and abs(found.x[-1] - x[-1]) < POWER_STEP / 2
            x = found.x
            design = self.design(x)
            multipliers = self.next_multipliers(design)
            off_target = abs(multipliers - self.multipliers).max() / self.penalty
            self.multipliers = multipliers
            if off_target > MARGIN / 2:
                self.penalty *= 3
            elif is_settled:
                break
        return self.best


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
    problem: Problem, objective: Callable[[Real, float], Any], *, min_rate: ArrayLike = 0
) -> tuple[Complex, Complex]:
    """Return a `(theta, W)` that is a local maximum of `objective`, and that the atoms can take.

    Args:
        problem: what a scheme is given. The power may lie anywhere up to `problem.power_w`.
        objective: takes the (K,) rates in bit/s/Hz and ‖W‖_F² in watts, and returns a number.
        min_rate: a floor in bit/s/Hz for every user, or K floors. If they cannot be met, the user
            who is furthest from its floor gets as large a share of it as possible.
    """
    if not isinstance(problem, Problem) or not callable(objective):
        raise InputError(
            "simrepro.maximize takes the problem and then a function, as in "
            "simrepro.maximize(problem, lambda rates, watts: rates.sum() / (watts + 2))"
        )
    goal = Goal(objective, _floors(min_rate, len(problem.H)), problem.power_w)
    # The first power follows from the channel, so that a spare budget changes nothing.
    gain = np.linalg.norm(problem.H) ** 2 / len(problem.H) * np.linalg.norm(problem.F1, 2) ** 2
    if gain * problem.power_w > FIRST_SNR * problem.noise_w:
        problem = _at_power(problem, FIRST_SNR * problem.noise_w / gain)
    start = _best_start(problem, goal, discrete=False)
    best = Lagrangian(problem, goal, start, moves_phases=True).run()
    if problem.states is not None:
        # Rounding suits many states, and the search of `joint` few. W is then designed anew.
        rounded = goal.evaluate(problem, problem.nearest(best.theta), best.W, exp(best.point[-1]))
        searched = _best_start(problem, goal, discrete=True)
        best = max(
            Lagrangian(problem, goal, rounded, moves_phases=False).run(),
            Lagrangian(problem, goal, searched, moves_phases=False).run(),
        )
    problem.report(**{MISSED_FLOORS_COLUMN: best.share_of_floors < 1})
    if problem.architecture == "without_db":
        return best.theta, abs(best.W).astype(complex)  # an amplitude may have changed its sign
    return best.theta, best.W
