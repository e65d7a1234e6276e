"""The compiled rate, gradient and precoder, in SI units, for schemes written in Python."""

from math import log, sqrt

import numpy as np

from simrepro.model.arrays import Complex
from simrepro.solvers.constants import Loop
from simrepro.solvers.kernels.compiler import entry
from simrepro.solvers.kernels.link import Link
from simrepro.solvers.kernels.state import (
    EVALUATIONS,
    GRADIENTS,
    State,
    channel_scale,
    evaluate,
    make_state,
    update_gradient,
)
from simrepro.solvers.precoding import solve_precoder
from simrepro.solvers.problem import Problem

_TO_CONVERGENCE = Loop(tolerance=1e-9, relative=True, cap=100_000)


@entry
def _evaluate(state: State, with_gradient: bool) -> float:
    rate = evaluate(state, state.theta)
    if with_gradient:
        update_gradient(state, state.theta)
    return rate


def _shaped(array: Complex, shape: tuple[int, ...], name: str) -> Complex:
    if np.shape(array) != shape:
        raise ValueError(f"{name} has shape {np.shape(array)}, but this problem needs {shape}")
    return np.asarray(array)


class Evaluator:
    """`Problem`'s methods of the same names say what each returns."""

    def __init__(self, problem: Problem) -> None:
        self._state = make_state(problem)
        self._theta = self._state.theta[:, : self._state.waves.atoms]
        self._amplitude, self._scale = sqrt(problem.power_w), channel_scale(problem)

    @property
    def counts(self) -> tuple[int, int]:
        """How many gradients and evaluations were computed."""
        counts = self._state.log.counts
        return int(counts[GRADIENTS]), int(counts[EVALUATIONS])

    def _visit(self, theta: Complex, W: Complex | None, with_gradient: bool = False) -> float:
        link: Link = self._state.link
        self._theta[:] = _shaped(theta, self._theta.shape, "theta")
        if W is not None:
            link.W[:] = _shaped(W, link.W.shape, "W") / self._amplitude
        return _evaluate(self._state, with_gradient) / log(2)

    def channel(self, theta: Complex) -> Complex:
        self._visit(theta, None)
        return self._state.link.E / self._scale

    def rate(self, theta: Complex, W: Complex) -> float:
        return self._visit(theta, W)

    def rate_and_gradient(self, theta: Complex, W: Complex) -> tuple[float, Complex]:
        rate = self._visit(theta, W, with_gradient=True)
        return rate, self._state.gradient[:, : self._state.waves.atoms] / log(2)

    def best_precoder(self, theta: Complex, W: Complex) -> Complex:
        self._visit(theta, W)
        solve_precoder(self._state.link, _TO_CONVERGENCE, self._state.log)
        return self._state.link.W * self._amplitude
