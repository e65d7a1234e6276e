"""From config values to the `Problem` and the solver constants of one trial."""

from functools import lru_cache

import numpy as np

from simrepro.config.keys import Settings, Solver, System
from simrepro.config.values import grid_shape
from simrepro.model import channel
from simrepro.model.arrays import Complex, Real
from simrepro.model.channel import Draw, stream
from simrepro.model.propagation import Stack
from simrepro.model.rate import watts
from simrepro.solvers.constants import UNLIMITED, Constants, Loop
from simrepro.solvers.problem import Problem


def sections(values: Settings) -> tuple[System, Solver]:
    """Return checked values as their typed sections."""
    return System.model_construct(None, **values), Solver.model_construct(None, **values)


def _or(value: float | str, automatic: float) -> float:
    return automatic if isinstance(value, str) else value


def make_stack(system: System) -> Stack:
    gap = system.thickness_wavelengths / system.layers
    return Stack(
        system.layers,
        *grid_shape(system.atoms),
        antennas=system.antennas,
        gap=gap,
        antenna_gap=_or(system.antenna_gap_wavelengths, gap),
        atom_pitch=system.atom_pitch_wavelengths,
        antenna_pitch=system.antenna_pitch_wavelengths,
        atom_area=system.atom_area_square_wavelengths,
    )


@lru_cache(maxsize=16)
def _shared(stack: Stack) -> Stack:
    """Return the first equal stack that this process saw: it has its matrices already."""
    return stack


def channel_gains(system: System, seed: int, trial: int) -> Real:
    """Return each user's large-scale power gain."""
    distances = channel.user_distances(
        stream(seed, trial, Draw.USERS),
        system.users,
        centre_m=system.user_distance_m,
        radius_m=system.user_radius_m,
        height_m=system.bs_height_m - system.user_height_m,
        uniform_in_area=system.user_placement == "area",
    )
    exact_mm = channel.SPEED_OF_LIGHT / (system.carrier_ghz * 1e6)
    loss_db = channel.path_loss_db(
        distances,
        wavelength_m=_or(system.wavelength_mm, exact_mm) / 1000,
        reference_m=system.reference_distance_m,
        c1=system.reference_loss_exponent,
        c2=system.path_loss_exponent,
    )
    return 10 ** ((system.antenna_gain_db - loss_db) / 10)


def _starting_precoder(system: System, kind: str, rng: np.random.Generator) -> Complex:
    diagonal = system.architecture == "without_db"
    if kind == "equal" or (kind == "auto" and diagonal):
        W = np.eye(system.antennas, dtype=complex)[:, np.arange(system.users) % system.antennas]
    else:
        W = channel.complex_normal(rng, system.users, system.antennas).T
        W = np.diag(abs(W.diagonal())).astype(complex) if diagonal else W
    return np.ascontiguousarray(W * (np.sqrt(watts(system.power_dbm)) / np.linalg.norm(W)))


def make_problem(values: Settings, seed: int, trial: int, H: Complex | None = None) -> Problem:
    """Draw one trial. `H`, where given, takes the place of the drawn channel."""
    system, solver = sections(values)
    stack, direct = _shared(make_stack(system)), None
    if H is None:
        gains = channel_gains(system, seed, trial)
        fading, direct_fading = (stream(seed, trial, d) for d in (Draw.FADING, Draw.DIRECT_FADING))
        H = channel.rayleigh_fading(fading, gains, stack.nx, stack.ny, stack.atom_pitch)
        direct = channel.rayleigh_fading(
            direct_fading, gains, stack.antennas, 1, stack.antenna_pitch
        )
    return Problem(
        _stack=stack,
        H=np.array(H, order="C"),
        noise_w=watts(system.noise_dbm),
        power_w=watts(system.power_dbm),
        architecture=system.architecture,
        theta0=channel.random_phases(stream(seed, trial, Draw.PHASES), stack.layers, stack.atoms),
        W0=_starting_precoder(system, solver.start_precoder, stream(seed, trial, Draw.PRECODER)),
        rng=stream(seed, trial, Draw.SCHEME),
        _direct=direct,
    )


def make_constants(
    solver: Solver, order: object = "theta_first", pg_steps: int | float | str = "unlimited"
) -> Constants:
    def loop(tolerance: float | str, cap: int, steps: float | str = "unlimited") -> Loop:
        relative = solver.tolerance_rule == "relative"
        return Loop(_or(tolerance, solver.tolerance), relative, cap, int(_or(steps, UNLIMITED)))

    return Constants(
        theta_first=order == "theta_first",
        outer=loop(solver.tolerance, solver.max_outer),
        phases=loop(solver.pg_tolerance, solver.max_pg_steps, pg_steps),
        precoder=loop(solver.precoder_tolerance, solver.max_precoder_steps, solver.precoder_steps),
        step_size=solver.step_size,
        step_shrink=solver.step_shrink,
        sufficient_increase=solver.sufficient_increase,
        carry_step=solver.step_rule == "carry",
        max_backtracks=solver.max_backtracks,
    )
