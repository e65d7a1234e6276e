"""A design, and what the search needs of the two ways to describe a precoder.

uplink.py describes it by K amplitudes, which is enough for a function of the rates and the total
power. downlink.py describes it by all entries of W.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf, sqrt

import numpy as np
from numpy.typing import NDArray

from simrepro.model.arrays import Complex, Real
from simrepro.schemes.maximize.goal import Goal
from simrepro.schemes.problem import Problem

FIRST_SNR = 100.0  # behind a perfect stack; the search for a power begins there
LEAST_POWER = 1e-10  # as a share of that first power; it ends an objective that only saves
NEARBY_DB = np.arange(-15.0, 16, 5)  # further off, the phases should be designed anew
ANYWHERE_DB = np.arange(-100, 301, 2.5)  # where the objective allows no nearby power
FINER_DB = 5 / 2 ** np.arange(1, 13)


@dataclass(frozen=True, order=True)
class Design:
    """Phases and a precoder. Designs compare by the first three fields, so bounds come first."""

    share_of_bounds: float  # 1 if all are kept, and less by the factor by which one is missed
    value: float  # of the objective; −inf if a bound is missed
    sum_rate: float  # breaks ties
    rates: Real = field(compare=False)  # (K,) in bit/s/Hz
    watts: float = field(compare=False)
    theta: Complex = field(compare=False)
    streams: NDArray[np.inexact] = field(compare=False)  # in √W, in the form of its designer
    make_W: Callable[[], Complex] = field(compare=False)  # few designs ever need their W

    @property
    def W(self) -> Complex:
        return self.make_W()


class Designer(ABC):
    """Holds a current design for one problem, and moves it by steps of L-BFGS."""

    keeps_budget: bool  # by the way in which it describes the power; else the Lagrangian must
    tolerance: float  # on what ten iterations gain, in the units of `Merit`

    def __init__(self, problem: Problem, goal: Goal) -> None:
        self.problem = problem
        self.goal = goal
        # The first power follows from the channel, so that a spare budget changes nothing.
        gain = np.linalg.norm(problem.H) ** 2 / len(problem.H) * problem.stack.feed_norm**2
        self.first_w = problem.power_w
        if gain * problem.power_w > FIRST_SNR * problem.noise_w:
            self.first_w = float(FIRST_SNR * problem.noise_w / gain)

    @abstractmethod
    def set_phases(self, theta: Complex) -> None:
        """Move to these (L, N) coefficients."""

    @abstractmethod
    def set_streams(self, streams: NDArray[np.inexact]) -> None:
        """Move to this precoder, which has the form of `Design.streams`."""

    @abstractmethod
    def streams_of(self, W: Complex) -> NDArray[np.inexact]:
        """Return the precoder W in that form, behind the current phases."""

    @abstractmethod
    def current(self, watts: float) -> Design:
        """Return the current design, whose power is `watts`."""

    @abstractmethod
    def point(self) -> Real:
        """Return the current point, as functions.py defines it."""

    @abstractmethod
    def begin(self, is_free: NDArray[np.bool]) -> None:
        """Begin an ascent in which only these (L, N) atoms turn."""

    @abstractmethod
    def choose_step(self, by_point: Real, has_moved: bool) -> float:
        """Choose a step from the derivatives by the point, and return the gain that it promises.

        `has_moved` says that the last step led here, and with the same objective.
        """

    @abstractmethod
    def try_step(self, is_halved: bool) -> None:
        """Move by the step, from where it was chosen. `is_halved` halves the step first."""

    @abstractmethod
    def end_step(self, is_taken: bool) -> None:
        """Stay at the end of the step, or go back to where it was chosen."""

    def _design(
        self,
        quantities: Real,
        theta: Complex,
        streams: NDArray[np.inexact],
        make_W: Callable[[], Complex],
    ) -> Design:
        """Return the design that has these quantities."""
        layout = self.goal.layout
        rates = quantities[: layout.users]
        share = self.goal.share_of_bounds(quantities)
        return Design(
            share_of_bounds=share,
            value=self.goal.value_of(quantities) if share == 1 else -inf,
            sum_rate=float(rates.sum()),
            rates=rates,
            watts=quantities.item(layout.watts),
            theta=theta,
            streams=streams,
            make_W=make_W,
        )

    def move_to(self, design: Design) -> None:
        self.set_phases(design.theta)
        self.set_streams(design.streams)

    def point_of(self, design: Design) -> Real:
        self.move_to(design)
        return self.point()

    def judged(self, design: Design) -> Design:
        """Return a design with its value for this goal, after a change or from another goal."""
        self.move_to(design)
        return self.current(design.watts)

    def at(self, theta: Complex, W: Complex) -> Design:
        """Return an answer as a design, at the power that the goal likes best."""
        self.set_phases(theta)
        return self._scaled_best(self.streams_of(W))

    def at_best_power(self, design: Design) -> Design:
        self.set_phases(design.theta)
        return self._scaled_best(design.streams)

    def _scaled_best(self, streams: NDArray[np.inexact]) -> Design:
        """Scale this precoder as the goal likes best. That takes no derivative."""
        given_w = float(np.vdot(streams, streams).real)

        def around(watts: float, offsets_db: Real) -> list[Design]:
            wanted = watts * 10 ** (offsets_db / 10)
            designs = []
            for power in np.unique(wanted.clip(LEAST_POWER * self.first_w, self.goal.budget_w)):
                self.set_streams(streams * sqrt(power / given_w))
                designs.append(self.current(float(power)))
            return designs

        best = max(around(given_w, NEARBY_DB))
        may_help = best.share_of_bounds == 1 or self.goal.constraints
        if may_help and best.value == -inf:
            best = max(around(given_w, ANYWHERE_DB))
        for step_db in FINER_DB:
            can_rise = best.watts < self.goal.budget_w
            steps_db = [-step_db, step_db] if can_rise else [-step_db]
            best = max(best, *around(best.watts, np.array(steps_db)))
        return best
