"""The compiled rate, passes and precoder behind the methods of `Problem`.

The kernels check no bounds, so every argument is checked here and copied into their own memory.
"""

from math import log, sqrt
from typing import Any

import numpy as np

from simrepro.kernels.compiler import bound
from simrepro.kernels.evaluation import Evaluation, Propagation, evaluate_in_bits, propagate
from simrepro.kernels.log import EVALUATIONS, GRADIENTS, Loop
from simrepro.kernels.passes import make_waves, padded
from simrepro.kernels.precoder import solve_precoder
from simrepro.kernels.structs import aligned_zeros
from simrepro.model.arrays import Complex, Integer, Real, as_complex, check_shape
from simrepro.model.propagation import Stack
from simrepro.schemes.problem_data import ProblemData
from simrepro.schemes.units import channel_scale, start

_TO_CONVERGENCE = Loop(tolerance=1e-9, relative=True, cap=100_000)
_SIZES_KEPT = 4  # of H; the memory for one is 16·M·L·N bytes


def _copy(given: Any, out: Complex, name: str) -> None:
    """Copy any library's array into `out`, or raise ValueError if its shape is another."""
    if type(given) is not np.ndarray or given.shape != out.shape:
        given = as_complex(given)
        check_shape(given, out.shape, name)
    out[...] = given


class _Passes:
    """The forward and the backward pass, for every H that has this many rows."""

    def __init__(self, stack: Stack, rows: int, H_scale: float, counts: Integer) -> None:
        H = np.zeros((rows, stack.atoms), complex)
        self.call = Propagation(
            theta=np.zeros((stack.layers, stack.atoms), complex),
            H=H,
            H_scale=H_scale,
            slope=np.zeros((rows, stack.antennas), complex),
            waves=make_waves(stack, H),
            last_theta=aligned_zeros((stack.layers, padded(stack.atoms))),
            adjoint_input=np.zeros((stack.antennas, rows), complex),
            E=np.zeros((rows, stack.antennas), complex),
            gradient=aligned_zeros((stack.layers, padded(stack.atoms))),
            counts=counts,
        )
        self.gradient = self.call.gradient[:, : stack.atoms]
        self.forward = bound(propagate, self.call, False)
        self.backward = bound(propagate, self.call, True)


class Evaluator:
    """The memory in which one thread evaluates one problem."""

    def __init__(self, problem: ProblemData) -> None:
        self.stack = problem.stack
        self.state = start(problem)
        self.amplitude = sqrt(problem.power_w)
        self.theta = self.state.theta[:, : problem.stack.atoms]
        self.W = np.zeros(self.state.link.W.shape, complex)
        self.gradient = np.zeros(self.theta.shape, complex)
        self.counts: Integer = self.state.log.counts[GRADIENTS : EVALUATIONS + 1]
        self.evaluation = Evaluation(
            self.state, problem.H, channel_scale(problem), self.W, 1 / self.amplitude, self.gradient
        )
        self.without_gradient = bound(evaluate_in_bits, self.evaluation, False)
        self.with_gradient = bound(evaluate_in_bits, self.evaluation, True)
        self.passes_by_rows: dict[int, _Passes] = {}

    def rate(self, theta: Complex, W: Complex) -> float:
        _copy(theta, self.theta, "theta")
        _copy(W, self.W, "W")
        return self.without_gradient()

    def rate_and_gradient(self, theta: Complex, W: Complex) -> tuple[float, Complex]:
        _copy(theta, self.theta, "theta")
        _copy(W, self.W, "W")
        return self.with_gradient(), self.gradient.copy()

    def user_rates(self, theta: Complex, W: Complex) -> Real:
        self.rate(theta, W)
        link = self.state.link
        return np.log1p(link.signal / link.interference) / log(2)

    def best_precoder(self, theta: Complex, W: Complex) -> Complex:
        self.rate(theta, W)
        solve_precoder(self.state.link, _TO_CONVERGENCE, self.state.log)
        return self.state.link.W * self.amplitude

    def channel(self, theta: Complex, H: Complex) -> Complex:
        passes = self._passes_at(theta, H)
        passes.forward()
        return passes.call.E.copy()

    def backpropagate(self, theta: Complex, slope: Complex, H: Complex) -> Complex:
        passes = self._passes_at(theta, H)
        _copy(slope, passes.call.slope, "slope")
        passes.backward()
        return passes.gradient.copy()

    def _passes_at(self, theta: Complex, H: Complex) -> _Passes:
        if type(H) is not np.ndarray:
            H = as_complex(H)
        if H.ndim != 2 or H.shape[1] != self.stack.atoms:
            raise ValueError(
                f"H has shape {H.shape}, but must have a row for each receiver and a column for "
                f"each atom, as from H.reshape(-1, {self.stack.atoms})"
            )
        passes = self.passes_by_rows.get(len(H)) or self._new_passes(len(H))
        passes.call.H[...] = H
        _copy(theta, passes.call.theta, "theta")
        return passes

    def _new_passes(self, rows: int) -> _Passes:
        if len(self.passes_by_rows) == _SIZES_KEPT:
            oldest = next(iter(self.passes_by_rows))
            del self.passes_by_rows[oldest]
        passes = _Passes(self.stack, rows, self.evaluation.H_scale, self.state.log.counts)
        self.passes_by_rows[rows] = passes
        return passes
