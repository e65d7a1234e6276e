"""The compiled rate, gradient and precoder behind the methods of `Problem`."""

from math import sqrt

import numpy as np

from simrepro.kernels.compiler import bound
from simrepro.kernels.evaluation import Evaluation, evaluate_in_bits
from simrepro.kernels.log import EVALUATIONS, GRADIENTS, Loop
from simrepro.kernels.precoder import solve_precoder
from simrepro.model.arrays import Complex, Integer, as_complex, check_shape
from simrepro.schemes.problem_data import ProblemData
from simrepro.schemes.units import channel_scale, start

_TO_CONVERGENCE = Loop(tolerance=1e-9, relative=True, cap=100_000)


class Evaluator:
    def __init__(self, problem: ProblemData) -> None:
        self.state, self.amplitude = start(problem), sqrt(problem.power_w)
        self.theta = self.state.theta[:, : problem.stack.atoms]
        self.W = np.zeros(self.state.link.W.shape, complex)
        self.gradient = np.zeros(self.theta.shape, complex)
        self.shapes = self.theta.shape, self.W.shape
        self.counts: Integer = self.state.log.counts[GRADIENTS : EVALUATIONS + 1]
        self.evaluation = Evaluation(
            self.state, problem.H, channel_scale(problem), self.W, 1 / self.amplitude, self.gradient
        )
        self.calls = [bound(evaluate_in_bits, self.evaluation, slope) for slope in (False, True)]

    def rate(self, theta: Complex, W: Complex, with_gradient: bool = False) -> float:
        if not (type(theta) is type(W) is np.ndarray and (theta.shape, W.shape) == self.shapes):
            theta, W = as_complex(theta), as_complex(W)
            check_shape(theta, self.theta.shape, "theta")
            check_shape(W, self.W.shape, "W")
        self.theta[...], self.W[...] = theta, W
        return self.calls[with_gradient]()

    def channel(self, theta: Complex) -> Complex:
        self.rate(theta, self.W)
        return self.state.link.E / self.evaluation.H_scale

    def best_precoder(self, theta: Complex, W: Complex) -> Complex:
        self.rate(theta, W)
        solve_precoder(self.state.link, _TO_CONVERGENCE, self.state.log)
        return self.state.link.W * self.amplitude
