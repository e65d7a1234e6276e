"""What a choice of served users can be worth at most. It spares the solves that cannot win."""

from math import inf, log2

import numpy as np

from simrepro.model.arrays import Real
from simrepro.schemes.maximize.goal import Goal
from simrepro.schemes.problem import Problem

LEVELS = np.linspace(1, 0, 32, endpoint=False)  # shares of the highest rate, at which to look
MOST_RATE = 1000.0  # bit/s/Hz; it keeps the ceiling of a stack that creates power finite


class Ceiling:
    def __init__(self, problem: Problem, goal: Goal) -> None:
        self.goal = goal
        self.antennas = problem.stack.antennas
        stack = problem.stack
        amplitude = problem.atom.largest_amplitude
        gaps = np.float64(max(1, stack.gap_norm * amplitude)) ** (stack.layers - 1)
        power_gain = (stack.feed_norm * amplitude * gaps) ** 2 / (1 - problem.reflection**2)
        self.snr_a_watt = power_gain * (abs(problem.H) ** 2).sum(axis=1) / problem.noise_w

    def _common_rate(self, users: int) -> float:
        """Return what so many users cannot all pass: Σ SINR/(1 + SINR) stays below Nt."""
        return log2(users / (users - self.antennas)) if users > self.antennas else inf

    def value(self, served: Real, watts: float, are_equal: bool) -> float:
        """Return the most that the goal gives for rates up to those that each user has alone.

        `served` is 1 or 0 for each user. The goal need not rise with the rates, so lower levels
        are tried too.
        """
        alone = served * np.fmin(np.log2(1 + watts * self.snr_a_watt), MOST_RATE)
        highest = alone.max()
        if are_equal:
            highest = min(alone[served > 0].min(), self._common_rate(int(served.sum())))
        tried = (np.minimum(alone, level * highest) for level in LEVELS)
        allowed = (rates for rates in tried if self.goal.share_of_min_rates(rates) == 1)
        return max((self.goal.value(rates, watts) for rates in allowed), default=-inf)
