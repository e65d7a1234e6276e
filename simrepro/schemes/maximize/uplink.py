"""The designer for functions of the rates and the total power. Its steps are compiled.

It describes the precoder by K amplitudes in √W. With DB they are those of the dual uplink
(kernels/allocation.py), so every design has the best precoder for its rates.
"""

from dataclasses import replace
from functools import partial
from math import log
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simrepro.kernels.allocation import receive
from simrepro.kernels.ascent import ascend, choose_step, make_ascent, try_step
from simrepro.kernels.compiler import bound
from simrepro.kernels.log import EVALUATIONS, GRADIENTS
from simrepro.kernels.utility import SUM
from simrepro.model.arrays import Complex, Real
from simrepro.schemes.duality import amplitudes_of, precoder_of
from simrepro.schemes.maximize.designs import Design, Designer
from simrepro.schemes.maximize.functions import LEAST_SINR
from simrepro.schemes.maximize.goal import Goal
from simrepro.schemes.problem import Problem
from simrepro.schemes.units import start

AMPLITUDE_STEP = 0.15  # how far ln(amplitude) moves for one radian of the angles


class Uplink(Designer):
    keeps_budget = False
    tolerance = 1e-5

    def __init__(self, problem: Problem, goal: Goal) -> None:
        super().__init__(problem, goal)
        self.state = start(replace(problem, power_w=1.0))
        self.ascent = make_ascent(
            self.state, np.ones(len(problem.H)), problem.atom, keeps_power=False
        )
        self.allocation = self.ascent.allocation
        problem.recorder.counters.append(self.state.log.counts[GRADIENTS : EVALUATIONS + 1])
        self._receive = bound(receive, self.allocation)
        self._choose_next_step = bound(choose_step, self.state, self.ascent, AMPLITUDE_STEP, True)
        self._try_step = bound(try_step, self.state, self.ascent, AMPLITUDE_STEP, 1.0)
        self._try_half_step = bound(try_step, self.state, self.ascent, AMPLITUDE_STEP, 0.5)

    def set_phases(self, theta: Complex) -> None:
        self.state.theta[:, : theta.shape[1]] = theta
        ascend(self.state, self.ascent, SUM, 0.0, 0.0, 0)  # no iteration: only the channel

    def set_streams(self, streams: NDArray[Any]) -> None:
        self.allocation.amplitudes[:] = streams
        self._receive()

    def streams_of(self, W: Complex) -> Real:
        return amplitudes_of(W, self.state.link.E, self.state.link.diagonal)

    def current(self, watts: float) -> Design:
        link = self.state.link
        rates = (self.allocation.rates + LEAST_SINR) / log(2)
        amplitudes = self.allocation.amplitudes.copy()
        return self._design(
            np.concatenate((rates, (watts,))),
            self.state.theta[:, : self.state.waves.atoms].copy(),
            amplitudes,
            partial(precoder_of, amplitudes, link.E.copy(), link.diagonal),
        )

    def point(self) -> Real:
        watts = self.allocation.amplitudes @ self.allocation.amplitudes
        return np.log(np.concatenate((self.allocation.sinr + LEAST_SINR, (watts,))))

    def begin(self, is_free: NDArray[np.bool]) -> None:
        self.ascent.freedom[:, : is_free.shape[1]] = is_free
        self.ascent.memory.stored[0] = 0

    def choose_step(self, by_point: Real, has_moved: bool) -> float:
        self.allocation.priorities[:] = by_point[:-1] * (
            1 + 1 / (self.allocation.sinr + LEAST_SINR)
        )
        self.ascent.by_log_power[0] = by_point[-1]
        if has_moved:
            return self._choose_next_step()
        return choose_step(self.state, self.ascent, AMPLITUDE_STEP, False)

    def try_step(self, is_halved: bool) -> None:
        (self._try_half_step if is_halved else self._try_step)()

    def end_step(self, is_taken: bool) -> None:
        if is_taken:
            self.state.theta[:] = self.state.candidate
        else:
            self.set_phases(self.state.theta)
            self.set_streams(self.ascent.last_amplitudes)
