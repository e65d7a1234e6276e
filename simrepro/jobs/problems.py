"""The construction of one trial from config values: the true problem, and the scheme's view."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from math import sqrt
from typing import Any

import numpy as np

from simrepro.config.keys import Solver, System
from simrepro.jobs.scene import Scene, phase_sign
from simrepro.model import channel, echoes, pairing
from simrepro.model.arrays import Complex, Real
from simrepro.model.atoms import Atom, equal_phases, of_table
from simrepro.model.channel import Draw, Law, Streams
from simrepro.model.propagation import Matrices, Stack, with_matrices
from simrepro.model.rate import watts
from simrepro.schemes.problem import Problem
from simrepro.values.parameters import Settings
from simrepro.values.readers import antenna_shape, grid_shape, number_or


@dataclass(frozen=True, eq=False)
class Trial:
    """One draw of users and channels, as the true problem and as the one that a scheme gets."""

    true: Problem
    seen: Problem  # the same object, unless the channel estimate has an error
    phase_errors: Complex | None  # (L, N) unit-modulus factors on θ

    def built(self, theta: Complex) -> Complex:
        """Return `theta` with the hardware's phase errors."""
        if self.phase_errors is None or not len(theta):  # an answer without a SIM has no layers
            return theta
        return theta * self.phase_errors

    def fields(self, theta: Complex) -> Iterator[Complex]:
        """Yield the true (N, Nt) response behind each layer, for atoms that are set to `theta`."""
        return echoes.fields(self.true.stack, self.built(theta), self.true.reflection)

    def response(self, theta: Complex) -> Complex:
        """Return the true (N, Nt) response behind the last layer."""
        return echoes.response(self.true.stack, self.built(theta), self.true.reflection)


@dataclass(frozen=True, eq=False)
class FileData:
    """The data that a point's files supply for one trial."""

    H: Complex | None = None  # (K, N): the channel, or its fading alone
    states: Complex | None = None  # the coefficients that an atom can take
    matrices: Matrices | None = None  # of the stack


NO_FILE_DATA = FileData()


def system_of(values: Mapping[str, Any]) -> System:
    return System(**{key: values[key] for key in System.KEYS})


def _reflected_share(system: System) -> float:
    """Return ρ², the share of the power that a layer reflects."""
    return float(10 ** (number_or(system.layer_reflection_db, -np.inf) / 10))


def reflection_of(system: System) -> float:
    """Return ρ."""
    return sqrt(_reflected_share(system))


def make_stack(system: System, file_data: FileData = NO_FILE_DATA) -> Stack:
    nx, ny = grid_shape(system.atoms)
    antenna_columns, antenna_rows = antenna_shape(system.antennas)
    gap = number_or(system.layer_gap_wavelengths, system.thickness_wavelengths / system.layers)
    stack = Stack(
        layers=system.layers,
        nx=nx,
        ny=ny,
        antennas=antenna_columns * antenna_rows,
        antenna_rows=antenna_rows,
        gap=gap,
        antenna_gap=number_or(system.antenna_gap_wavelengths, gap),
        atom_pitch=system.atom_pitch_wavelengths,
        antenna_pitch=system.antenna_pitch_wavelengths,
        atom_area=system.atom_area_square_wavelengths,
        transmission=10 ** (-system.layer_loss_db / 20) * sqrt(1 - _reflected_share(system)),
        phase_sign=phase_sign(system),
    )
    return with_matrices(stack, file_data.matrices) if file_data.matrices else stack


def make_atom(system: System, file_data: FileData = NO_FILE_DATA) -> Atom:
    table = system.atom_states
    if table:  # the path of a file, or the rows themselves
        return Atom(file_data.states if isinstance(table, str) else of_table(table))
    atom = Atom(
        min_amplitude=system.atom_min_amplitude,
        exponent=system.atom_amplitude_exponent,
        offset_rad=system.atom_amplitude_offset_rad,
    )
    if isinstance(system.phase_bits, str):  # "continuous"
        return atom
    phases = equal_phases(system.phase_bits)
    return replace(atom, states=atom.on_curve(phases) if atom.is_uneven else phases)


def _starting_precoder(
    system: System, kind: object, rng: np.random.Generator, stack: Stack, H: Complex
) -> Complex:
    """Return the (Nt, K) W0 in √W, at full power. `kind` is the value of `start_precoder`.

    H is the channel that schemes know. Without DB, it decides which users get an antenna.
    """
    antennas = stack.antennas
    drawn = channel.complex_normal(rng, system.users, antennas).T
    if system.architecture == "without_db":
        amplitudes = abs(drawn.diagonal()).tolist() if kind == "random" else [1.0]
        W = pairing.plain_precoder(amplitudes, stack.antenna_positions, H)
    elif kind == "equal":
        antenna_of_user = np.arange(system.users) % antennas
        W = np.eye(antennas, dtype=complex)[:, antenna_of_user]
    else:
        W = drawn
    to_full_power = np.sqrt(watts(system.power_dbm)) / np.linalg.norm(W)
    return np.ascontiguousarray(W * to_full_power)


@dataclass(frozen=True, eq=False)
class _Channels:
    """A trial's channels. With `channel_kind: full`, only H is known, and the rest is None."""

    H: Complex  # (K, N)
    H_estimate: Complex | None = None  # only with an error in the channel knowledge
    direct: Complex | None = None  # (K, Nt), without the SIM
    direct_estimate: Complex | None = None
    positions_m: Real | None = None  # (K, 2): across and away
    path_gains: Real | None = None  # (K,)
    law: Law | None = None  # only if H was drawn from it


def _channels(scene: Scene, stack: Stack, file_data: FileData) -> _Channels:
    if file_data.H is not None and scene.system.channel_kind == "full":
        return _Channels(file_data.H.copy())
    direct_law = scene.law(stack.antenna_array)
    direct, direct_estimate = scene.channels(direct_law, Draw.DIRECT_FADING, Draw.DIRECT_CSI_ERROR)
    law = scene.law((stack.nx, stack.ny, stack.atom_pitch))
    if file_data.H is None:
        H, H_estimate = scene.channels(law, Draw.FADING, Draw.CSI_ERROR)
    else:  # the file holds the fading alone
        H = law.channel(file_data.H)
        H_estimate = None
    return _Channels(
        H=H,
        H_estimate=H_estimate,
        direct=direct,
        direct_estimate=direct_estimate,
        positions_m=np.column_stack([scene.ground.imag, scene.ground.real]),
        path_gains=law.gains.copy(),
        law=law if file_data.H is None else None,
    )


def _phase_errors(scene: Scene, stack: Stack) -> Complex | None:
    """Return the (L, N) phase errors as unit-modulus factors, or None if there are none."""
    deviation_rad = scene.system.phase_error_rad
    if not deviation_rad:
        return None
    angles = scene.stream(Draw.PHASE_ERROR).standard_normal((stack.layers, stack.atoms))
    return np.exp(1j * deviation_rad * angles)


def make_trial(
    values: Settings, seed: int, trial: int, file_data: FileData = NO_FILE_DATA
) -> Trial:
    """Draw trial number `trial` at the point that has these values."""
    system = system_of(values)
    stack = make_stack(system, file_data)
    scene = Scene(system, seed, trial)
    channels = _channels(scene, stack, file_data)
    solver = {key: values[key] for key in Solver.KEYS}
    known_H = channels.H if channels.H_estimate is None else channels.H_estimate
    precoder_rng = scene.stream(Draw.PRECODER)
    true = Problem(
        stack=stack,
        H=channels.H,
        noise_w=watts(system.noise_dbm),
        power_w=watts(system.power_dbm),
        architecture=system.architecture,
        theta0=channel.random_phases(scene.stream(Draw.PHASES), stack.layers, stack.atoms),
        W0=_starting_precoder(system, solver["start_precoder"], precoder_rng, stack, known_H),
        rng=scene.stream(Draw.SCHEME),
        H_direct=channels.direct,
        system_values={key: values[key] for key in System.KEYS},
        solver=solver,
        run_solver=solver,
        atom=make_atom(system, file_data),
        reflection=reflection_of(system),
        trial=trial,
        user_positions_m=channels.positions_m,
        path_gains=channels.path_gains,
        law=channels.law,
        streams=Streams(seed, trial),
    )
    seen = true
    if channels.H_estimate is not None:
        seen = replace(true, H=channels.H_estimate, H_direct=channels.direct_estimate)
    return Trial(true, seen, _phase_errors(scene, stack))
