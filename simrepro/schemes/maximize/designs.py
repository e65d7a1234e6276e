"""What phases and amplitudes are worth to a goal, and the power that suits them best."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf, log, sqrt

import numpy as np

from simrepro.kernels.allocation import receive
from simrepro.kernels.ascent import ascend, make_ascent
from simrepro.kernels.compiler import bound
from simrepro.kernels.log import EVALUATIONS, GRADIENTS
from simrepro.kernels.utility import SUM
from simrepro.model.arrays import Complex, Real
from simrepro.schemes.duality import amplitudes_of, precoder_of
from simrepro.schemes.maximize.goal import LEAST_SINR, Goal
from simrepro.schemes.problem import Problem
from simrepro.schemes.units import start

FIRST_SNR = 100.0  # behind a perfect stack; the search for a power begins there
LEAST_POWER = 1e-10  # as a share of that first power; it ends an objective that only saves
NEARBY_DB = np.arange(-15.0, 16, 5)  # further off, the phases should be designed anew
ANYWHERE_DB = np.arange(-100, 301, 2.5)  # where the objective allows no nearby power
FINER_DB = 5 / 2 ** np.arange(1, 13)


@dataclass(frozen=True, order=True)
class Design:
    """Designs compare by the first three fields: the floors come before the objective."""

    share_of_floors: float
    value: float  # −inf below the floors
    sum_rate: float  # breaks ties
    rates: Real = field(compare=False)  # (K,) in bit/s/Hz
    watts: float = field(compare=False)
    amplitudes: Real = field(compare=False)  # (K,) in √W
    theta: Complex = field(compare=False)
    E: Complex = field(compare=False)  # HG/σ
    is_diagonal: bool = field(compare=False)

    @cached_property
    def W(self) -> Complex:
        return precoder_of(self.amplitudes, self.E, self.is_diagonal)


class Designer:
    """The kernels' memory for one problem, in units where amplitudes are in √W."""

    def __init__(self, problem: Problem, goal: Goal, moves_phases: bool) -> None:
        self.problem = problem
        self.goal = goal
        self.state = start(replace(problem, power_w=1.0))
        weights = np.ones(len(problem.H))
        self.ascent = make_ascent(
            self.state, weights, problem.atom, moves_phases=moves_phases, keeps_power=False
        )
        self.allocation = self.ascent.allocation
        self.receive = bound(receive, self.allocation)
        problem.recorder.counters.append(self.state.log.counts[GRADIENTS : EVALUATIONS + 1])
        # The first power follows from the channel, so that a spare budget changes nothing.
        gain = np.linalg.norm(problem.H) ** 2 / len(problem.H) * problem.stack.feed_norm**2
        self.first_w = problem.power_w
        if gain * problem.power_w > FIRST_SNR * problem.noise_w:
            self.first_w = float(FIRST_SNR * problem.noise_w / gain)

    def set_phases(self, theta: Complex) -> None:
        self.state.theta[:, : theta.shape[1]] = theta
        ascend(self.state, self.ascent, SUM, 0.0, 0.0, 0)  # no iteration: only the channel

    def move_to(self, amplitudes: Real) -> None:
        self.allocation.amplitudes[:] = amplitudes
        self.receive()

    def current(self, watts: float) -> Design:
        """Return the design at which the kernels stand."""
        rates = (self.allocation.rates + LEAST_SINR) / log(2)
        share = self.goal.share_of_floors(rates)
        return Design(
            share_of_floors=share,
            value=self.goal.value(rates, watts) if share == 1 else -inf,
            sum_rate=float(rates.sum()),
            rates=rates,
            watts=watts,
            amplitudes=self.allocation.amplitudes.copy(),
            theta=self.state.theta[:, : self.state.waves.atoms].copy(),
            E=self.state.link.E.copy(),
            is_diagonal=self.state.link.diagonal,
        )

    def at(self, theta: Complex, W: Complex) -> Design:
        """Return an answer as a design, at the power that the goal likes best."""
        self.set_phases(theta)
        link = self.state.link
        return self.at_best_power(amplitudes_of(W, link.E, link.diagonal))

    def at_best_power(self, amplitudes: Real) -> Design:
        """Scale these amplitudes as the goal likes best. That takes no derivative."""
        own_w = float(amplitudes @ amplitudes)

        def around(watts: float, offsets_db: Real) -> list[Design]:
            wanted = watts * 10 ** (offsets_db / 10)
            designs = []
            for power in np.unique(wanted.clip(LEAST_POWER * self.first_w, self.goal.budget_w)):
                self.move_to(amplitudes * sqrt(power / own_w))
                designs.append(self.current(float(power)))
            return designs

        best = max(around(own_w, NEARBY_DB))
        if best.share_of_floors == 1 and best.value == -inf:
            best = max(around(own_w, ANYWHERE_DB))
        for step_db in FINER_DB:
            best = max(best, *around(best.watts, np.array([-step_db, step_db])))
        return best
