"""Conversions from a problem in SI units to the kernels' state, and back to a `Solution`."""

from collections.abc import Mapping
from math import log, log10, sqrt
from typing import Any

import numpy as np

from simrepro.errors import InputError
from simrepro.kernels.link import make_link
from simrepro.kernels.log import STOPS, UNLIMITED, Loop, make_log
from simrepro.kernels.passes import make_waves
from simrepro.kernels.state import State, make_state
from simrepro.kernels.waves import Waves
from simrepro.model.arrays import Complex
from simrepro.model.passivity import crossing_gain, oscillation
from simrepro.schemes.problem_data import ProblemData
from simrepro.schemes.solution import LOG_GRID, Solution, Stop

# Two levels of `best_snr_db`, which is 19 dB at the paper's settings.
MODERATE_DB = 22  # where a search at high SNR begins
HIGH_DB = 26  # above this, cancelling the interference is ill-conditioned, and a search is slow


def channel_scale(problem: ProblemData) -> float:
    """Return √P/σ, the factor that makes both the noise and the power budget 1."""
    return sqrt(problem.power_w / problem.noise_w)


def best_snr_db(problem: ProblemData) -> float:
    """Return a user's SNR behind a perfect stack, P·‖h‖²·‖F1‖₂²/σ², but at least 0 dB."""
    stack = problem.stack
    H = problem.H * channel_scale(problem)
    gap_gain = np.float64(stack.transmission if stack.given.F is None else stack.gap_norm)
    if problem.knows_echoes:  # what is reflected need not be lost
        gap_gain = np.float64(crossing_gain(stack, problem.reflection))
    stack_gain = stack.feed_norm**2 * gap_gain ** (2 * stack.layers - 2)
    channel_gain = (abs(H) ** 2).sum(axis=1).mean()
    return 10 * log10(max(1.0, stack_gain * channel_gain))


def make_loop(
    solver: Mapping[str, Any], tolerance_key: str, cap_key: str, steps: int | str = "unlimited"
) -> Loop:
    """Return the loop that two solver keys describe."""
    loop_tolerance = solver[tolerance_key]
    return Loop(
        tolerance=solver["tolerance"] if loop_tolerance == "auto" else loop_tolerance,
        relative=solver["tolerance_rule"] == "relative",
        cap=solver[cap_key],
        steps=UNLIMITED if isinstance(steps, str) else steps,
    )


def precoder_loop(solver: Mapping[str, Any]) -> Loop:
    return make_loop(solver, "precoder_tolerance", "max_precoder_steps", solver["precoder_steps"])


def waves_of(problem: ProblemData, H: Complex) -> Waves:
    """Return the buffers for passes to the rows of H, through the stack as the scheme knows it."""
    if not problem.knows_echoes:
        return make_waves(problem.stack, H)
    if fault := oscillation(problem.stack, problem.atom.largest_amplitude, problem.reflection):
        raise InputError(fault)
    return make_waves(problem.stack, H, problem.stack.phase_sign * problem.reflection)


def start(problem: ProblemData, max_outer: int = 0) -> State:
    """Return the state at the problem's starting point, with room for a trace."""
    problem.check_shapes()
    diagonal = problem.architecture == "without_db"
    wmmse = problem.solver["precoder"] == "wmmse"
    return make_state(
        waves_of(problem, problem.H * channel_scale(problem)),
        make_link(problem.W0 / sqrt(problem.power_w), diagonal, wmmse),
        problem.theta0,
        make_log(max_outer, LOG_GRID),
    )


def solution_of(state: State, problem: ProblemData) -> Solution:
    """Return the state's point in SI units, with its counters and traces."""
    outer, gradients, evaluations, milestones, stop = state.log.counts.tolist()
    return Solution(
        theta=state.theta[:, : state.waves.atoms].copy(),
        W=state.link.W * sqrt(problem.power_w),
        stop=Stop(STOPS[stop]),
        outer_iterations=outer,
        gradients=gradients,
        evaluations=evaluations,
        trace=state.log.trace[: outer + 1] / log(2) if milestones else np.zeros(0),
        milestones=LOG_GRID[:milestones],
        milestone_rates=state.log.milestone_rates[:milestones] / log(2),
    )
