"""The compiled rate, passes and precoder behind the methods of `Problem`.

The kernels check no bounds, so every argument is checked here and copied into their own memory.
"""

from dataclasses import replace
from math import log, sqrt
from typing import Any

import numpy as np

from simrepro.kernels.compiler import bound
from simrepro.kernels.evaluation import (
    Evaluation,
    Propagation,
    evaluate_in_bits,
    propagate,
    propagate_back,
)
from simrepro.kernels.log import EVALUATIONS, GRADIENTS, Loop
from simrepro.kernels.passes import padded
from simrepro.kernels.precoder import solve_precoder
from simrepro.kernels.structs import aligned_zeros
from simrepro.model import pairing
from simrepro.model.arrays import Complex, Integer, Real, as_complex, check_shape
from simrepro.schemes.problem_data import ProblemData
from simrepro.schemes.selection import needs_pairing, select
from simrepro.schemes.units import channel_scale, start, waves_of

_TO_CONVERGENCE = Loop(tolerance=1e-9, relative=True, cap=100_000)
_SIZES_KEPT = 4  # how many shapes of H keep their buffers, at 16·M·L·N bytes each


def _checked_array(given: Any, shape: tuple[int, ...], name: str) -> Complex:
    """Return any library's array as a NumPy array, or raise ValueError for a wrong shape."""
    if type(given) is not np.ndarray or given.shape != shape:
        given = as_complex(given)
        check_shape(given, shape, name)
    return given


class _Passes:
    """The forward and the backward pass, for every H that has this many rows."""

    def __init__(self, problem: ProblemData, rows: int, H_scale: float, counts: Integer) -> None:
        stack = problem.stack
        H = np.zeros((rows, stack.atoms), complex)
        self.call = Propagation(
            theta=aligned_zeros((stack.layers, padded(stack.atoms))),
            H=H,
            H_scale=H_scale,
            slope=np.zeros((rows, stack.antennas), complex),
            waves=waves_of(problem, H),
            adjoint_input=np.zeros((stack.antennas, rows), complex),
            E=np.zeros((rows, stack.antennas), complex),
            gradient=aligned_zeros((stack.layers, padded(stack.atoms))),
            counts=counts,
        )
        self.theta = self.call.theta[:, : stack.atoms]
        self.gradient = self.call.gradient[:, : stack.atoms]
        self.run_forward = bound(propagate, self.call)
        self.run_backward = bound(propagate_back, self.call)
        self.last_point = b"", b""  # θ and H of the last forward pass; bytes compare fastest

    def forward(self, theta: Complex, H: Complex) -> Complex:
        self.theta[...] = theta
        self.call.H[...] = H
        self.run_forward()
        self.last_point = theta.tobytes(), H.tobytes()
        return self.call.E.copy()

    def backward(self, theta: Complex, slope: Complex, H: Complex) -> Complex:
        self.call.slope[...] = _checked_array(slope, self.call.slope.shape, "slope")
        if (theta.tobytes(), H.tobytes()) != self.last_point:
            self.forward(theta, H)
        self.run_backward()
        return self.gradient.copy()


class Evaluator:
    """The buffers and compiled calls with which one thread evaluates one problem."""

    def __init__(self, problem: ProblemData) -> None:
        self.problem = replace(problem)  # a copy, since the problem holds this evaluator
        self.state = start(problem)
        self.amplitude = sqrt(problem.power_w)
        self.theta_shape = problem.theta0.shape
        self.W_shape = problem.W0.shape
        self.theta = self.state.theta[:, : problem.stack.atoms]
        self.W = np.zeros(self.W_shape, complex)
        self.gradient = np.zeros(self.theta_shape, complex)
        self.counts: Integer = self.state.log.counts[GRADIENTS : EVALUATIONS + 1]
        self.evaluation = Evaluation(
            self.state, problem.H, channel_scale(problem), self.W, 1 / self.amplitude, self.gradient
        )
        self.without_gradient = bound(evaluate_in_bits, self.evaluation, False)
        self.with_gradient = bound(evaluate_in_bits, self.evaluation, True)
        self.passes_by_shape: dict[tuple[int, ...], _Passes] = {}
        self.paired: tuple[pairing.Pairing, Evaluator] | None = None  # of the last precoder step

    def rate(self, theta: Complex, W: Complex) -> float:
        self.theta[...] = _checked_array(theta, self.theta_shape, "theta")
        self.W[...] = _checked_array(W, self.W_shape, "W")
        return self.without_gradient()

    def rate_and_gradient(self, theta: Complex, W: Complex) -> tuple[float, Complex]:
        self.theta[...] = _checked_array(theta, self.theta_shape, "theta")
        self.W[...] = _checked_array(W, self.W_shape, "W")
        return self.with_gradient(), self.gradient.copy()

    def user_rates(self, theta: Complex, W: Complex) -> Real:
        self.rate(theta, W)
        link = self.state.link
        return np.log1p(link.signal / link.interference) / log(2)

    def best_precoder(self, theta: Complex, W: Complex) -> Complex:
        W = _checked_array(W, self.W_shape, "W")
        if not needs_pairing(self.problem, W):
            return self._solved_precoder(theta, W)
        chosen = pairing.kept_from(W, self.problem.stack.antenna_positions, self.problem.H)
        if not self.paired or self.paired[0] != chosen:
            self.paired = chosen, Evaluator(select(self.problem, chosen))
        square = self.paired[1]
        part = square._solved_precoder(theta, chosen.part_of(W))
        self.counts += square.counts
        square.counts[:] = 0
        return chosen.put_back(part, self.W_shape)

    def _solved_precoder(self, theta: Complex, W: Complex) -> Complex:
        self.rate(theta, W)
        solve_precoder(self.state.link, _TO_CONVERGENCE, self.state.log)
        return self.state.link.W * self.amplitude

    def channel(self, theta: Complex, H: Complex) -> Complex:
        H = H if type(H) is np.ndarray else as_complex(H)
        passes = self.passes_by_shape.get(H.shape) or self._new_passes(H.shape)
        return passes.forward(_checked_array(theta, self.theta_shape, "theta"), H)

    def backpropagate(self, theta: Complex, slope: Complex, H: Complex) -> Complex:
        H = H if type(H) is np.ndarray else as_complex(H)
        passes = self.passes_by_shape.get(H.shape) or self._new_passes(H.shape)
        return passes.backward(_checked_array(theta, self.theta_shape, "theta"), slope, H)

    def _new_passes(self, shape: tuple[int, ...]) -> _Passes:
        atoms = self.problem.stack.atoms
        if shape[1:] != (atoms,):
            raise ValueError(
                f"H has shape {shape}, but must have a row for each receiver and a column for "
                f"each atom, as from H.reshape(-1, {atoms})"
            )
        if len(self.passes_by_shape) == _SIZES_KEPT:
            oldest = next(iter(self.passes_by_shape))
            del self.passes_by_shape[oldest]
        passes = _Passes(self.problem, shape[0], self.evaluation.H_scale, self.state.log.counts)
        self.passes_by_shape[shape] = passes
        return passes
