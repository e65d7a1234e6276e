"""The designer for any function of the quantities. It moves the angles and all entries of W.

Its variables are the L·N angles, a matrix V, and a number t. The precoder is W = √p·V/‖V‖, with
ln p = ln P − (√(1 + t²) − 1). So no step can pass the budget P, and far below it t counts nepers.

The chain rule gives the gradient. With S = E·W for the channel E to the users and the receivers,
∂f/∂S* = (∂f/∂|S|²)·S entry by entry, ∂f/∂W* = Eᴴ·∂f/∂S*, and ∂f/∂E* = ∂f/∂S*·Wᴴ.
"""

from math import exp, hypot, log, sqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simrepro.kernels.ascent import MEMORY
from simrepro.kernels.compiler import bound
from simrepro.kernels.lbfgs import make_search, next_direction
from simrepro.model.arrays import Complex, Real
from simrepro.schemes.maximize.designs import Design, Designer
from simrepro.schemes.maximize.functions import LEAST_SINR
from simrepro.schemes.maximize.goal import Goal
from simrepro.schemes.problem import Problem

# These were tuned on seed 1001.
PRECODER_STEP = 0.1  # how far an entry of V moves for one radian of the angles
POWER_STEP = 0.3  # how far t moves
LEAST_T = 0.01  # an ascent begins there, since the power has no slope at t = 0

CURVE_STEP = 1e-6  # in radians, for the slope of the atoms' amplitude
LEAST_WATTS = 1e-300  # keeps the logarithm finite where nothing is sent or received


class Downlink(Designer):
    keeps_budget = True
    tolerance = 1e-4

    def __init__(self, problem: Problem, goal: Goal) -> None:
        super().__init__(problem, goal)
        self.users = len(problem.H)
        self.is_diagonal = problem.architecture == "without_db"
        self.H = np.vstack([problem.H / sqrt(problem.noise_w), goal.receivers])
        self.is_other_stream = 1 - np.eye(self.users)
        self.is_free = np.ones(problem.theta0.shape, bool)

        self.atoms = problem.theta0.size
        self.size = self.atoms + 2 * problem.W0.size + 1
        self.search = make_search(MEMORY, self.size)
        self.x = np.zeros(self.size)  # the variables where the step was chosen
        self._first_direction = bound(next_direction, self.search, False)
        self._next_direction = bound(next_direction, self.search, True)

    def set_phases(self, theta: Complex) -> None:
        self.theta = theta
        self.E = self.problem.channel(theta, self.H)

    def set_streams(self, streams: NDArray[Any]) -> None:
        self.W = streams
        self.S = self.E @ streams
        powers = abs(self.S) ** 2
        at_users = powers[: self.users]
        self.interference = 1 + (at_users * self.is_other_stream).sum(axis=1)
        sinr = at_users.diagonal() / self.interference
        antenna_watts = (abs(streams) ** 2).sum(axis=1)
        parts = (sinr + LEAST_SINR, (antenna_watts.sum(),), antenna_watts, powers[self.users :])
        self.levels = np.concatenate(parts, axis=None) + LEAST_WATTS  # exp of the point

    def streams_of(self, W: Complex) -> Complex:
        return W

    def current(self, watts: float) -> Design:
        quantities = self.levels.copy()
        quantities[: self.users] = np.log1p(quantities[: self.users]) / log(2)
        W = abs(self.W).astype(complex) if self.is_diagonal else self.W
        return self._design(quantities, self.theta, W, W.copy)

    def point(self) -> Real:
        return np.log(self.levels)

    def begin(self, is_free: NDArray[np.bool]) -> None:
        self.is_free = is_free
        self.first_theta = self.theta
        self.search.memory.stored[0] = 0
        watts = self.levels[self.users]
        nepers_below_budget = max(0, log(self.goal.budget_w / watts))
        t = max(LEAST_T, sqrt((1 + nepers_below_budget) ** 2 - 1))
        V = np.array(self.W / sqrt(watts), complex, order="C")
        self.x[: self.atoms] = 0  # the angles count from `first_theta`
        self.x[self.atoms : -1] = V.view(float).ravel() / PRECODER_STEP
        self.x[-1] = t / POWER_STEP
        self._move_to(self.x)

    def _coefficients(self, angles: Real) -> Complex:
        """Return the coefficients at these angles. Each keeps its modulus, but on a curve."""
        theta = self.first_theta * np.exp(1j * angles)
        if self.problem.atom.has_curve:
            return np.where(self.is_free, self.problem.atom.on_curve(theta), self.first_theta)
        return theta

    def _move_to(self, x: Real) -> None:
        self.angles = x[: self.atoms].reshape(self.is_free.shape)
        self.t = POWER_STEP * x.item(-1)
        V = x[self.atoms : -1].view(complex).reshape(-1, self.users)
        watts = self.goal.budget_w * exp(1 - hypot(1, self.t))
        self.W_by_V = sqrt(watts / np.vdot(V, V).real)
        self.set_phases(self._coefficients(self.angles))
        self.set_streams(self.W_by_V * V)

    def _slope_by_signals(self, by_level: Real) -> Complex:
        """Return ∂f/∂S*, from the derivatives by the SINRs and the received powers."""
        users = self.users
        by_signal = by_level[:users] / self.interference
        by_interference = -by_signal * (self.levels[:users] - LEAST_SINR)
        at_users = by_interference[:, None] * self.is_other_stream
        at_users.flat[:: users + 1] = by_signal
        at_receivers = by_level[self.goal.layout.received].reshape(-1, users)
        return np.concatenate((at_users, at_receivers)) * self.S

    def _slope_by_angles(self, by_S: Complex) -> Real:
        gradient = self.problem.backpropagate(self.theta, by_S @ self.W.conj().T, self.H)
        if not self.problem.atom.has_curve:
            return 2 * (self.theta.conj() * gradient).imag * self.is_free
        motion = (self._coefficients(self.angles + CURVE_STEP) - self.theta) / CURVE_STEP
        return 2 * (motion.conj() * gradient).real * self.is_free

    def choose_step(self, by_point: Real, has_moved: bool) -> float:
        layout = self.goal.layout
        by_level = by_point / self.levels
        by_S = self._slope_by_signals(by_level)
        by_W = self.E.conj().T @ by_S + by_level[layout.antenna_watts, None] * self.W
        if self.is_diagonal:
            by_W = by_W.real * (1 - self.is_other_stream)
        along_W = np.vdot(self.W, by_W).real  # the derivative by ln p, through W
        by_V = 2 * self.W_by_V * (by_W - along_W / self.levels[layout.watts] * self.W)
        by_log_watts = along_W + by_point[layout.watts]

        self.search.last_slope[:] = self.search.slope
        slope = self.search.slope[: self.size]
        slope[: self.atoms] = self._slope_by_angles(by_S).ravel()
        slope[self.atoms : -1] = by_V.view(float).ravel()
        slope[-1] = -POWER_STEP * by_log_watts * self.t / hypot(1, self.t)
        return self._next_direction() if has_moved else self._first_direction()

    def try_step(self, is_halved: bool) -> None:
        if is_halved:
            self.search.direction[:] /= 2
        self._move_to(self.x + self.search.direction[: self.size])

    def end_step(self, is_taken: bool) -> None:
        if is_taken:
            self.x = self.x + self.search.direction[: self.size]
        else:
            self._move_to(self.x)
