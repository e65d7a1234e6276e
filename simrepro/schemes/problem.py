"""`Problem`: the data of one trial, and the methods with which a scheme evaluates a design."""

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
from simrepro.schemes.public_help import PublicHelp
from simrepro.schemes.recorder import Metric, Recorder

if TYPE_CHECKING:
    from simrepro.schemes.evaluator import Evaluator

_COMPLEX = np.dtype(complex)
_ANGLES = (
    "theta is real, and looks like angles. The methods of a problem take complex coefficients, "
    "so pass np.exp(1j * angles)."
)


@dataclass(frozen=True, eq=False)
class Problem(ProblemData, metaclass=PublicHelp):
    """One trial, as a scheme gets it. The users receive y = H·G(θ)·W·x + noise.

    A run or `draw_problem` makes it. For another channel or start, use
    `dataclasses.replace(problem, H=...)`, or edit `H` in place. The run still scores your answer on
    the trial's true channel.

    Attributes:
        H: (K, N) channel from the last layer, with path loss. Row k is h_kᴴ. With `csi_error_db`,
            it is the estimate.
        F1: (N, Nt) response from the antennas to the first layer, with that layer's loss.
        F: (N, N) response between two layers, likewise. It is (L − 1, N, N) if the gaps differ.
        noise_w: the noise power σ² in watts.
        power_w: the budget for ‖W‖_F² in watts.
        architecture: "with_db" or "without_db". Without digital beamforming, W is real and
            non-negative, with at most one entry in each row and column.
        theta0: (L, N) random start of modulus 1, the same for every scheme.
        W0: (Nt, K) starting precoder at full power, likewise.
        H_direct: (K, Nt) channel without a SIM.
        H_mean: (K, N) line of sight, with path loss.
        correlation: (N, N) correlation matrix of the fading.
        user_positions_m: (K, 2) positions `[across, away]` on the ground, in metres.
        path_gains: (K,) linear power gains.
        atom_positions: (N, 2) x and y from a layer's centre, in wavelengths.
        layer_gap: the distance between two layers, in wavelengths.
        states: the coefficients that an atom can take, or None if they are continuous.
        system: a read-only mapping of the system keys, as in `problem.system["layers"]`.
        trial: the trial's number, from 0.
        rng: a NumPy random generator, seeded for this trial.

    With a channel file, `H_mean` and `correlation` are None. If the file holds full channels,
    `H_direct`, `user_positions_m` and `path_gains` are None too.

    The methods that evaluate a design take a θ of any modulus, and raise `ValueError` for a wrong
    shape. They warn if θ looks like angles. The methods' examples continue this one.

    Example:
        >>> problem = simrepro.draw_problem(layers=2, atoms=16)
        >>> theta, W = problem.theta0, problem.W0
    """

    recorder: Recorder = field(default_factory=Recorder, repr=False)

    def __new__(cls, *arguments: Any, **values: Any) -> Problem:
        """Raise a clear error if `dataclasses.replace` names something that is not a field."""
        unknown = [name for name in values if name not in cls.__dataclass_fields__]
        if unknown:
            raise TypeError(
                f"a problem's {unknown[0]} cannot be replaced. You can replace H, H_direct, "
                "noise_w, power_w, theta0, W0 and rng. The rest follows from the config. For "
                "another F or F1, name a file under system.stack"
            )
        return super().__new__(cls)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._warn_of_angles(self.theta0)

    def __getstate__(self) -> dict[str, Any]:
        """Return what a copy gets: everything but the evaluators, which point into this H."""
        return {name: value for name, value in vars(self).items() if name != "_evaluators"}

    def channel(self, theta: Complex, H: Complex | None = None) -> Complex:
        """Return E = H·G(θ), the (M, Nt) channel from the antennas to M receivers.

        Args:
            theta: (L, N) coefficients.
            H: (M, N) channel from the last layer. The default is `problem.H`. The identity gives G.

        Example:
            >>> problem.channel(theta, np.eye(16)).shape
            (16, 4)
        """
        self._warn_of_angles(theta)
        return self._evaluator().channel(theta, self.H if H is None else H)

    def backpropagate(self, theta: Complex, slope: Complex, H: Complex | None = None) -> Complex:
        """Return the (L, N) gradient ∂f/∂θ* of any real function f of E = `channel(theta, H)`.

        It takes two passes through the stack, or one directly after that call of `channel`.

        Args:
            theta: (L, N) coefficients.
            slope: (M, Nt) derivative ∂f/∂E*.
            H: as for `channel`.

        Example:
            >>> E = problem.channel(theta)
            >>> gradient = problem.backpropagate(theta, E)  # of f = ‖E‖²
        """
        self._warn_of_angles(theta)
        return self._evaluator().backpropagate(theta, slope, self.H if H is None else H)

    def user_rates(self, theta: Complex, W: Complex) -> Real:
        """Return the (K,) rates of the users in bit/s/Hz.

        Args:
            theta: (L, N) coefficients.
            W: (Nt, K) precoder, in √W.

        Example:
            >>> problem.user_rates(theta, W).shape
            (4,)
        """
        self._warn_of_angles(theta)
        return self._evaluator().user_rates(theta, W)

    def rate(self, theta: Complex, W: Complex) -> float:
        """Return the sum rate in bit/s/Hz.

        Args:
            theta: (L, N) coefficients.
            W: (Nt, K) precoder, in √W.

        Example:
            >>> problem.rate(theta, 0 * W)
            0.0
        """
        self._warn_of_angles(theta)
        return self._evaluator().rate(theta, W)

    def rate_and_gradient(self, theta: Complex, W: Complex) -> tuple[float, Complex]:
        """Return the sum rate R in bit/s/Hz, and the (L, N) gradient ∂R/∂θ*.

        Args:
            theta: (L, N) coefficients.
            W: (Nt, K) precoder, in √W.

        Example:
            >>> R, gradient = problem.rate_and_gradient(theta, W)
            >>> by_angles = 2 * np.imag(theta.conj() * gradient)
        """
        self._warn_of_angles(theta)
        return self._evaluator().rate_and_gradient(theta, W)

    def best_precoder(self, theta: Complex, W: Complex) -> Complex:
        """Return an (Nt, K) precoder that is a local maximum of the sum rate for fixed phases.

        It runs the config's `precoder` until that converges. Without digital beamforming, each
        stream stays on the antenna that W gives it.

        Args:
            theta: (L, N) coefficients.
            W: (Nt, K) precoder to start from, in √W.

        Example:
            >>> better = problem.best_precoder(theta, W)
            >>> problem.rate(theta, better) > problem.rate(theta, W)
            True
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
            the smaller `Problem`. Its answer goes back by `W[np.ix_(antennas, users)] = small`.

        Raises:
            InputError: a number is repeated, or is out of range.

        Example:
            >>> antennas, users = [1, 2], [3, 0]
            >>> theta, small = simrepro.solve(problem.select(antennas, users), "joint")
            >>> W = np.zeros_like(problem.W0)
            >>> W[np.ix_(antennas, users)] = small
            >>> problem.user_rates(theta, W)[1:3]
            array([0., 0.])
        """
        chosen = Pairing(
            selection.indices(antennas, self.stack.antennas, "antennas"),
            selection.indices(users, len(self.H), "users"),
        )
        return selection.select(self, chosen)

    def nearest(self, theta: Complex) -> Complex:
        """Return the nearest coefficients that the atoms can take, in the shape of `theta`.

        Args:
            theta: complex numbers of any modulus.

        Example:
            >>> np.allclose(problem.nearest(2 * theta), theta)
            True
        """
        self._warn_of_angles(theta)
        return super().nearest(theta)

    def record(self, theta: Complex | None, W: Complex) -> None:
        """Add a design to the convergence curve, and count one outer iteration.

        The run computes its rate, outside your scheme's time. An infeasible design fails the job.

        Args:
            theta: (L, N) coefficients, or None without a SIM.
            W: (Nt, K) precoder, in √W.

        Example:
            >>> problem.record(theta, W)
        """
        whole = self.recorder.original
        origin = selection.origin_of(self)
        if whole and origin and np.shape(W) == self.W0.shape:
            W = origin.put_back(as_complex(W), whole.W0.shape)
        self.recorder.record(theta, W)

    def report(self, /, **numbers: float | Metric) -> None:
        """Store your own numbers in trials.csv, with a column for each name.

        Args:
            **numbers: each is a real number, NaN for no value, or a function `f(H, G, W)`. The run
                calls that once, on the design that it scored, with the true (K, N) channel and the
                true (N, Nt) response. Without a SIM, H is the true `H_direct` and G the identity.

        Example:
            >>> problem.report(steps=12, radiated=lambda H, G, W: np.linalg.norm(G @ W) ** 2)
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
        """Return this thread's evaluator. Threads share none, since the kernels release the GIL."""
        evaluator = self._evaluators.get(get_ident())
        if evaluator is None:
            from simrepro.schemes.evaluator import Evaluator  # numba takes a while to import

            evaluator = Evaluator(self)
            self._evaluators[get_ident()] = evaluator
            self.recorder.counters.append(evaluator.counts)
        return evaluator
