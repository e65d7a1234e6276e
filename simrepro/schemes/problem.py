"""What a scheme is given."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from threading import get_ident
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from simrepro.model.arrays import Complex, Real, as_complex, as_numpy
from simrepro.model.pairing import Pairing
from simrepro.schemes import selection
from simrepro.schemes.problem_data import ProblemData
from simrepro.schemes.recorder import Metric, Recorder

if TYPE_CHECKING:
    from simrepro.schemes.evaluator import Evaluator

_COMPLEX = np.dtype(complex)
_ANGLES = (
    "theta is real, and looks like angles. The methods of a problem take complex coefficients, "
    "so pass np.exp(1j * angles)."
)


@dataclass(frozen=True, eq=False)
class Problem(ProblemData):
    """One trial: maximise Σ log2(1 + SINR_k) for y = H·G(θ)·W·x + noise. SI units throughout.

    `dataclasses.replace(problem, H=...)` gives the same trial with another channel or start.

    Attributes:
        H: (K, N) channel from the last layer, as far as it is known. Row k is h_kᴴ, with path loss.
        noise_w: noise power σ² in watts.
        power_w: budget for ‖W‖_F² in watts.
        architecture: "with_db", or "without_db", where W is real and non-negative, with at most
            one entry in each row and each column.
        theta0: (L, N) unit-modulus start, the same for every scheme.
        W0: (Nt, K) starting precoder at full power, likewise.
        rng: the trial's own generator, for schemes that need randomness.
        H_direct: (K, Nt) channel with no SIM; None if a channel file hides the path loss.
        trial: its number, from 0.
        user_positions_m: (K, 2) `[across, away]` on the ground; None likewise.
        path_gains: (K,) linear power gains; None likewise.

    The other fields are internal.
    """

    recorder: Recorder = field(default_factory=Recorder, repr=False)

    def __new__(cls, *arguments: Any, **values: Any) -> Problem:
        """Give `dataclasses.replace` a message for what is no field, such as F."""
        unknown = [name for name in values if name not in cls.__dataclass_fields__]
        if unknown:
            raise TypeError(
                f"a problem's {unknown[0]} cannot be replaced. You can replace H, H_direct, "
                "noise_w, power_w, theta0, W0 and rng. The rest follows from the config: for "
                "another F or F1, name a file under system.stack"
            )
        return super().__new__(cls)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._warn_of_angles(self.theta0)

    def __getstate__(self) -> dict[str, Any]:
        """A copy gets evaluators of its own, since these point into this problem's H."""
        return {name: value for name, value in vars(self).items() if name != "_evaluators"}

    def channel(self, theta: Complex, H: Complex | None = None) -> Complex:
        """Return E = H·G(θ), the (K, Nt) channel from the antennas to the users.

        With any (M, N) matrix `H`, return the (M, Nt) channel to those receivers instead.
        """
        self._warn_of_angles(theta)
        return self._evaluator().channel(theta, self.H if H is None else H)

    def backpropagate(self, theta: Complex, slope: Complex, H: Complex | None = None) -> Complex:
        """Return the (L, N) gradient ∂f/∂θ* of any real function f of E = `channel(theta, H)`.

        `slope` is ∂f/∂E*, with the shape of E. Right after `channel(theta, H)`, this costs one pass
        through the stack, and otherwise two. In these two methods θ may have any modulus; in a
        scheme's answer it may not.
        """
        self._warn_of_angles(theta)
        return self._evaluator().backpropagate(theta, slope, self.H if H is None else H)

    def user_rates(self, theta: Complex, W: Complex) -> Real:
        """Return the (K,) rates of the users in bit/s/Hz."""
        self._warn_of_angles(theta)
        return self._evaluator().user_rates(theta, W)

    def rate(self, theta: Complex, W: Complex) -> float:
        """Return the sum rate in bit/s/Hz."""
        self._warn_of_angles(theta)
        return self._evaluator().rate(theta, W)

    def rate_and_gradient(self, theta: Complex, W: Complex) -> tuple[float, Complex]:
        """Return the sum rate R in bit/s/Hz and the (L, N) gradient g = ∂R/∂θ*.

        The derivative by the phase angles is 2·Im(conj(θ)·g).
        """
        self._warn_of_angles(theta)
        return self._evaluator().rate_and_gradient(theta, W)

    def best_precoder(self, theta: Complex, W: Complex) -> Complex:
        """Return the local optimum that the run's precoder reaches from W, for fixed phases.

        Without DB, each stream stays on the antenna that W gives it.
        """
        self._warn_of_angles(theta)
        return self._evaluator().best_precoder(theta, W)

    def select(self, antennas: ArrayLike | None = None, users: ArrayLike | None = None) -> Problem:
        """Return the problem with only these antennas and users, in this order.

        Everything else stays: the stack, the power budget, the atoms' states and the errors. Work
        on the smaller problem counts as your scheme's. Without DB, a built-in scheme sends the
        stream of `users[i]` from `antennas[i]`, if both lists have the same length.

        Args:
            antennas: different numbers from 0 to Nt − 1. Without it, all antennas stay.
            users: different numbers from 0 to K − 1. Without it, all users stay.

        Returns:
            The smaller `Problem`. Its answer goes back by `W[np.ix_(antennas, users)] = small`.

        Raises:
            InputError: a number is repeated, or is out of range.

        Example:
            >>> problem = simrepro.draw_problem(layers=2, atoms=16, architecture="without_db")
            >>> antennas, users = [1, 2], [3, 0]
            >>> theta, small = simrepro.solve(problem.select(antennas, users), "joint")
            >>> W = np.zeros_like(problem.W0)
            >>> W[np.ix_(antennas, users)] = small
            >>> problem.user_rates(theta, W) > 0
            array([ True, False, False,  True])
        """
        chosen = Pairing(
            selection.indices(antennas, self.stack.antennas, "antennas"),
            selection.indices(users, len(self.H), "users"),
        )
        return selection.select(self, chosen)

    def nearest(self, theta: Complex) -> Complex:
        """Return the coefficients that the atoms can take, nearest to these."""
        self._warn_of_angles(theta)
        return super().nearest(theta)

    def record(self, theta: Complex | None, W: Complex) -> None:
        """Add a feasible point to the convergence curve. The runner computes its rate."""
        whole = self.recorder.original
        origin = selection.origin_of(self)
        if whole and origin and np.shape(W) == self.W0.shape:
            W = origin.put_back(as_complex(W), whole.W0.shape)
        self.recorder.record(theta, W)

    def report(self, /, **numbers: float | Metric) -> None:
        """Store numbers of your own, a column each in trials.csv. NaN stands for no value.

        In the place of a number, give a function `f(H, G, W)`. The runner calls it once, on the
        design that it has scored: the true (K, N) channel, the true (N, Nt) response of the stack,
        and the precoder. Without a SIM, H is the true `H_direct` and G the identity.
        """
        self.recorder.report(numbers)

    def _warn_of_angles(self, theta: Any) -> None:
        """Warn of a real θ, unless each entry is ±1 or a coefficient that the atoms can take."""
        if getattr(theta, "dtype", None) is _COMPLEX or _ANGLES in self.recorder.warnings:
            return
        values = as_numpy(theta)
        if values.dtype.kind in "fiu":
            is_coefficient = np.isclose(abs(values), 1)
            is_coefficient |= np.isclose(values, self.atom.nearest(values))
            if not is_coefficient.all():
                self.recorder.warn(_ANGLES)

    @cached_property
    def _evaluators(self) -> dict[int, Evaluator]:
        return {}

    def _evaluator(self) -> Evaluator:
        """Each thread has its own, since the kernels release the GIL and work in its memory."""
        evaluator = self._evaluators.get(get_ident())
        if evaluator is None:
            from simrepro.schemes.evaluator import Evaluator  # numba takes a while to import

            evaluator = Evaluator(self)
            self._evaluators[get_ident()] = evaluator
            self.recorder.counters.append(evaluator.counts)
        return evaluator
