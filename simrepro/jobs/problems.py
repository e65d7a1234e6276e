"""From config values to one trial: what is true in it, and what a scheme gets to see."""

from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from math import prod, sqrt
from typing import Any

import numpy as np

from simrepro.config.keys import Solver, System
from simrepro.jobs.scene import Scene
from simrepro.model import channel, echoes
from simrepro.model.arrays import Complex
from simrepro.model.atoms import Atom, equal_phases, of_table
from simrepro.model.channel import Draw, Streams
from simrepro.model.propagation import Matrices, Stack, with_matrices
from simrepro.model.rate import watts
from simrepro.schemes.problem import Problem
from simrepro.values.parameters import Settings
from simrepro.values.readers import antenna_shape, grid_shape, number_or


@dataclass(frozen=True, eq=False)
class Trial:
    true: Problem
    seen: Problem  # the same object, unless the channel is known only in part
    phase_errors: Complex | None  # (L, N) factors by which the hardware misses θ

    def built(self, theta: Complex) -> Complex:
        """Return the coefficients that the atoms take when they are set to `theta`."""
        return theta if self.phase_errors is None or not len(theta) else theta * self.phase_errors

    def fields(self, theta: Complex) -> Iterator[Complex]:
        """Yield the true (N, Nt) response behind each layer, for atoms that are set to `theta`."""
        return echoes.fields(self.true.stack, self.built(theta), self.true.reflection)

    def response(self, theta: Complex) -> Complex:
        return deque(self.fields(theta), maxlen=1).pop()


@dataclass(frozen=True, eq=False)
class Given:
    """What a point's files hold for one trial."""

    H: Complex | None = None
    states: Complex | None = None
    matrices: Matrices | None = None


NOTHING = Given()


def system_of(values: Mapping[str, Any]) -> System:
    return System(**{key: values[key] for key in System.KEYS})


def _reflected_share(system: System) -> float:
    return float(10 ** (number_or(system.layer_reflection_db, -np.inf) / 10))


def make_stack(system: System, given: Given = NOTHING) -> Stack:
    across, rows = antenna_shape(system.antennas)
    gap = number_or(system.layer_gap_wavelengths, system.thickness_wavelengths / system.layers)
    stack = Stack(
        system.layers,
        *grid_shape(system.atoms),
        antennas=across * rows,
        antenna_rows=rows,
        gap=gap,
        antenna_gap=number_or(system.antenna_gap_wavelengths, gap),
        atom_pitch=system.atom_pitch_wavelengths,
        antenna_pitch=system.antenna_pitch_wavelengths,
        atom_area=system.atom_area_square_wavelengths,
        transmission=10 ** (-system.layer_loss_db / 20) * sqrt(1 - _reflected_share(system)),
    )
    return with_matrices(stack, given.matrices) if given.matrices else stack


def make_atom(system: System, given: Given = NOTHING) -> Atom:
    if table := system.atom_states:
        return Atom(given.states if isinstance(table, str) else of_table(table))
    curve = system.atom_min_amplitude, system.atom_amplitude_exponent
    atom = Atom(None, *curve, system.atom_amplitude_offset_rad)
    if isinstance(system.phase_bits, str):
        return atom
    phases = equal_phases(system.phase_bits)
    return replace(atom, states=atom.on_curve(phases) if atom.is_uneven else phases)


def _starting_precoder(system: System, kind: object, rng: np.random.Generator) -> Complex:
    diagonal = system.architecture == "without_db"
    antennas = prod(antenna_shape(system.antennas))
    if kind == "equal" or (kind == "auto" and diagonal):
        W = np.eye(antennas, dtype=complex)[:, np.arange(system.users) % antennas]
    else:
        W = channel.complex_normal(rng, system.users, antennas).T
        W = np.diag(abs(W.diagonal())).astype(complex) if diagonal else W
    return np.ascontiguousarray(W * (np.sqrt(watts(system.power_dbm)) / np.linalg.norm(W)))


def make_trial(values: Settings, seed: int, trial: int, given: Given = NOTHING) -> Trial:
    system = system_of(values)
    stack, scene = make_stack(system, given), Scene(system, seed, trial)
    direct, law, users = None, None, None
    if given.H is not None and system.channel_kind == "full":
        H = [given.H.copy()]
    else:
        users = np.column_stack([scene.ground.imag, scene.ground.real])
        antennas = scene.law(stack.antenna_array)
        direct = scene.channels(antennas, Draw.DIRECT_FADING, Draw.DIRECT_CSI_ERROR)
        law = scene.law((stack.nx, stack.ny, stack.atom_pitch))
        H = (
            scene.channels(law, Draw.FADING, Draw.CSI_ERROR)
            if given.H is None
            else [law.channel(given.H)]
        )
    solver = {key: values[key] for key in Solver.KEYS}
    true = Problem(
        stack=stack,
        H=H[0],
        noise_w=watts(system.noise_dbm),
        power_w=watts(system.power_dbm),
        architecture=system.architecture,
        theta0=channel.random_phases(scene.stream(Draw.PHASES), stack.layers, stack.atoms),
        W0=_starting_precoder(system, values["start_precoder"], scene.stream(Draw.PRECODER)),
        rng=scene.stream(Draw.SCHEME),
        H_direct=direct[0] if direct else None,
        solver=solver,
        run_solver=solver,
        atom=make_atom(system, given),
        reflection=sqrt(_reflected_share(system)),
        trial=trial,
        user_positions_m=users,
        path_gains=law.gains.copy() if law else None,
        law=law if given.H is None else None,
        streams=Streams(seed, trial),
    )
    seen = replace(true, H=H[1], H_direct=direct[1]) if direct and len(H) > 1 else true
    errors = None
    if system.phase_error_rad:
        angles = scene.stream(Draw.PHASE_ERROR).standard_normal(true.theta0.shape)
        errors = np.exp(1j * system.phase_error_rad * angles)
    return Trial(true, seen, errors)
