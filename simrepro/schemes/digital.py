"""`digital`: a fully digital precoder on the channel with no SIM."""

from __future__ import annotations

from collections.abc import Mapping
from math import sqrt
from typing import TYPE_CHECKING, Any

from simrepro.schemes import joint
from simrepro.schemes.declaration import PRECODER_KEYS, Declaration, Phases, Scoring
from simrepro.values.parameters import Value

if TYPE_CHECKING:
    from simrepro.model.arrays import Complex
    from simrepro.schemes.problem import Problem
    from simrepro.schemes.solution import Solution


def _regularised_zero_forcing(E: Complex, users: list[int]) -> Complex:
    """Return an (Nt, K) precoder of unit power for these users, where the noise is 1."""
    import numpy as np

    chosen = E[users]
    gram = chosen @ chosen.conj().T + len(users) * np.eye(len(users))
    W = np.zeros(E.T.shape, complex)
    W[:, users] = np.linalg.solve(gram, chosen).conj().T if chosen.any() else 1
    return W / np.linalg.norm(W)


def solve(problem: Problem, **options: Any) -> Solution:
    if problem.H_direct is None:
        raise ValueError("this problem has no channel without the SIM")
    if joint.fair(options):
        return _by_joint(problem, options)
    return _for_sum_rate(problem, problem.H_direct)


def _by_joint(problem: Problem, options: Mapping[str, Any]) -> Solution:
    """Solve for a fair or weighted objective by `joint`, as a design with a SIM would be."""
    from simrepro.schemes import bare_antennas
    from simrepro.schemes.solution import Solution

    problem.recorder.called.add("joint")
    found = joint.solve(bare_antennas.as_stack(problem), starts=1, **options)
    return Solution(
        theta=problem.theta0[:0],
        W=bare_antennas.precoder(found.theta, found.W),
        stop=found.stop,
        outer_iterations=found.outer_iterations,
        evaluations=found.evaluations,
    )


def _for_sum_rate(problem: Problem, H_direct: Complex) -> Solution:
    """Return the best precoder for the sum rate from K starts.

    The precoder step finds local optima, and a baseline should not lose through a poor start. The
    starts are regularised zero forcing for the strongest user, the two strongest, and so on.
    """
    import numpy as np

    from simrepro.kernels.link import make_link
    from simrepro.kernels.log import EVALUATIONS, STOP, STOPS, make_log
    from simrepro.kernels.precoder import solve_precoder
    from simrepro.schemes.solution import LOG_GRID, Solution, Stop
    from simrepro.schemes.units import channel_scale, precoder_loop

    E = H_direct * channel_scale(problem)
    log = make_log(0, LOG_GRID)
    strongest = np.argsort(-np.linalg.norm(E, axis=1)).tolist()
    results = []
    for count in range(1, len(E) + 1):
        W = _regularised_zero_forcing(E, strongest[:count])
        link = make_link(W, diagonal=False, wmmse=problem.solver["precoder"] == "wmmse")
        link.E[:] = E
        rate = solve_precoder(link, precoder_loop(problem.solver), log)
        results.append((rate, link.W))
    _, best_W = max(results, key=lambda result: result[0])
    return Solution(
        theta=problem.theta0[:0],
        W=best_W * sqrt(problem.power_w),
        stop=Stop(STOPS[log.counts[STOP]]),
        outer_iterations=len(results),
        evaluations=int(log.counts[EVALUATIONS]),
    )


def incompatibility(values: Mapping[str, Value], options: Mapping[str, Value]) -> str:
    """Return why `digital` cannot run at a point with these values, or ""."""
    if values["channels"] and values["channel_kind"] == "full":
        return (
            "needs the users' path loss, which a file with 'channel_kind: full' does not give "
            "separately. Remove the scheme, or use a file with 'channel_kind: fading'."
        )
    return joint.incompatibility_of_weights(values, options)


_KEYS_OF_THE_SIM = {
    "antenna_gap_wavelengths",
    "architecture",
    "atom_amplitude_exponent",
    "atom_amplitude_offset_rad",
    "atom_area_square_wavelengths",
    "atom_min_amplitude",
    "atom_pitch_wavelengths",
    "atom_states",
    "atoms",
    "layer_gap_wavelengths",
    "layer_loss_db",
    "layer_reflection_db",
    "layers",
    "phase_bits",
    "phase_error_rad",
    "stack",
    "thickness_wavelengths",
}
SCHEMES = [
    Declaration(
        "digital",
        "Digital, no SIM",
        "The same antennas and users with a full precoder, and no SIM.",
        solve,
        {name: joint.SCHEMES[0].options[name] for name in ("objective", "weights")},
        reads=PRECODER_KEYS,
        ignores=frozenset(_KEYS_OF_THE_SIM),
        incompatibility=incompatibility,
        phases=Phases.NONE,
        scoring=Scoring.WITHOUT_SIM,
        fair=joint.fair,
    )
]
