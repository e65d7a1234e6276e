"""The compiled rate, gradient and precoder behind the methods of `Problem`."""

import numpy as np

from simrepro.kernels.compiler import bound
from simrepro.kernels.evaluation import Visit, visit
from simrepro.kernels.link import make_link
from simrepro.kernels.log import EVALUATIONS, GRADIENTS, Loop, make_log
from simrepro.kernels.passes import make_waves
from simrepro.kernels.precoder import solve_precoder
from simrepro.kernels.state import make_state
from simrepro.model.arrays import Complex, Integer, check_shape
from simrepro.model.propagation import Stack

_TO_CONVERGENCE = Loop(tolerance=1e-9, relative=True, cap=100_000)


class Evaluator:
    def __init__(
        self, stack: Stack, H: Complex, scale: float, amplitude: float, diagonal: bool, wmmse: bool
    ) -> None:
        """`scale` is √P/σ and `amplitude` √P. H is not copied."""
        W = np.zeros((stack.antennas, len(H)), complex)
        theta = np.ones((stack.layers, stack.atoms), complex)
        link, log = make_link(W, diagonal, wmmse), make_log(0, np.zeros(0, np.int64))
        self.state = make_state(make_waves(stack, H), link, theta, log)
        self.visit = Visit(self.state, H, scale, W, 1 / amplitude, theta)
        self.theta, self.amplitude = self.state.theta[:, : stack.atoms], amplitude
        self.counts: Integer = log.counts[GRADIENTS : EVALUATIONS + 1]
        self.W, self.gradient, self.shapes = W, theta, (theta.shape, W.shape)
        self.visits = [bound(visit, self.visit, with_gradient) for with_gradient in (False, True)]

    def rate(self, theta: Complex, W: Complex, with_gradient: bool = False) -> float:
        if (getattr(theta, "shape", None), getattr(W, "shape", None)) != self.shapes:
            check_shape(theta, self.theta.shape, "theta")
            check_shape(W, self.W.shape, "W")
        self.theta[...], self.W[...] = theta, W
        return self.visits[with_gradient]()

    def channel(self, theta: Complex) -> Complex:
        self.rate(theta, self.W)
        return self.state.link.E / self.visit.H_scale

    def best_precoder(self, theta: Complex, W: Complex) -> Complex:
        self.rate(theta, W)
        solve_precoder(self.state.link, _TO_CONVERGENCE, self.state.log)
        return self.state.link.W * self.amplitude
