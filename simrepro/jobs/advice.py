"""The warnings and notes about a plan's physics and files, which are printed before it runs."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import permutations
from math import hypot, isclose, log10
from pathlib import Path

from simrepro.config import effects
from simrepro.config.keys import System
from simrepro.config.points import Point, has_full_channels
from simrepro.config.schemes import with_sim
from simrepro.config.setups import Setup, resolve
from simrepro.jobs import echo_rules
from simrepro.jobs.conventions import mixed_conventions
from simrepro.jobs.identity import file_names
from simrepro.jobs.mistakes import likely_mistakes
from simrepro.jobs.plan import Plan
from simrepro.jobs.problems import make_atom, make_stack, system_of
from simrepro.model.passivity import ACTIVE_AMPLITUDE, PASSIVE_NORM, causes, lossless
from simrepro.model.propagation import Stack
from simrepro.values.parameters import Settings


def _active_part(
    stacks: set[Stack], part: str, matrix: str, norm_of: Callable[[Stack], float]
) -> Iterator[str]:
    norms = {stack: norm_of(replace(stack)) for stack in stacks}  # a copy frees its matrices
    active = [stack for stack, norm in norms.items() if norm > PASSIVE_NORM]
    if not active:
        return
    worst = max(active, key=norms.__getitem__)
    sentences = [
        f"the {part} is not passive: ‖{matrix}‖₂ reaches {norms[worst]:.2f} at L={worst.layers}, "
        f"N={worst.atoms}, so it creates power and its rates are not physical."
    ]
    if len(active) > 1:
        first = min(active, key=lambda stack: (stack.layers, stack.atoms))
        sentences.append(f"It begins at L={first.layers}, N={first.atoms}.")
    if getattr(worst.given, matrix) is None:
        reasons = ", and ".join(causes(worst, norm_of))
        sentences.append(f"The diffraction model fails because {reasons}.")
    else:
        sentences.append(f"{matrix} is from the file under 'stack'.")
    yield " ".join(sentences)


def _passivity(plan: Plan) -> Iterator[str]:
    stacks = set()
    largest_amplitude = 0.0
    for point in plan.setups.hardware(with_sim(plan.config)):
        system = system_of(point.values)
        file_data = plan.file_data(point)
        stacks.add(lossless(make_stack(system, file_data)))
        largest_amplitude = max(largest_amplitude, make_atom(system, file_data).largest_amplitude)
    yield from _active_part(stacks, "feed", "F1", lambda stack: stack.feed_norm)
    coupled = {stack for stack in stacks if stack.given.S is not None}
    yield from _active_part(stacks - coupled, "stack", "F", lambda stack: stack.gap_norm)
    yield from _active_part(coupled, "stack", "S", lambda stack: stack.scattering_norm)
    if largest_amplitude > ACTIVE_AMPLITUDE:
        yield (
            f"the atoms are not passive: a state has {20 * log10(largest_amplitude):+.2g} dB. They "
            "create power, which the budget does not count, and add no noise."
        )


def _blank_estimate(plan: Plan) -> Iterator[str]:
    points = plan.setups.hardware()
    if any(point.values["csi_error_db"] == point.values["rician_factor"] == 0 for point in points):
        yield (
            "with csi_error_db: 0 and no line of sight, the estimate of the channel is all zeros. "
            "Schemes have nothing to design for there, and 'converged' means that they stopped."
        )


def _nearest_user_m(system: System) -> float:
    """Return the least distance from the base station at which a user can stand."""
    if isinstance(system.user_positions_m, str):
        on_ground = max(0.0, system.user_distance_m - system.user_radius_m)
    else:
        on_ground = min(hypot(*position) for position in system.user_positions_m)
    return hypot(on_ground, system.bs_height_m - system.user_height_m)


def _near_users(plan: Plan) -> Iterator[str]:
    points = (point for point in plan.setups.hardware() if not has_full_channels(point.values))
    systems = (system_of(point.values) for point in points)
    inside = [system for system in systems if _nearest_user_m(system) < system.reference_distance_m]
    if not inside:
        return
    worst = min(inside, key=lambda system: _nearest_user_m(system) / system.reference_distance_m)
    distance_m = _nearest_user_m(worst)
    sentences = [
        f"a user can stand {distance_m:.3g} m from the base station, but the path loss holds only "
        f"from reference_distance_m = {worst.reference_distance_m:g} outwards."
    ]
    starts_as_free_space = worst.reference_loss_db == "auto" and worst.reference_loss_exponent == 2
    if distance_m and starts_as_free_space and worst.path_loss_exponent > 2:
        decades = log10(worst.reference_distance_m / distance_m)
        excess_db = 10 * (worst.path_loss_exponent - 2) * decades
        sentences.append(f"There it gives {excess_db:.3g} dB more power than free space.")
    sentences.append("Lower that key, which changes every user's loss, or move the users away.")
    yield " ".join(sentences)


def _files_at(plan: Plan, point: Point) -> effects.Files:
    matrices = plan.file_data(point).matrices
    given = frozenset(
        name for name in ("F1", "F", "S") if getattr(matrices, name, None) is not None
    )
    names = file_names(point.values)
    atom_file = plan.files.atoms.get(names.get("atom_states", ""))
    stack_file = plan.files.stacks.get(names.get("stack", ""))
    has_frequencies = any(file and file.frequencies_ghz for file in (atom_file, stack_file))
    return effects.Files(given, lacks_frequencies=not has_frequencies)


def _no_effect_given_files(plan: Plan) -> Iterator[str]:
    """Yield a warning for each setting whose effect is taken away by a file's content."""
    told = {setting.key for setting in effects.settings_without_effect(plan.config)}
    for setting in effects.settings_without_effect(plan.config, partial(_files_at, plan)):
        if setting.key not in told:
            yield setting.message


def _missing_option_files(plan: Plan) -> Iterator[str]:
    for path in plan.option_files:
        if not Path(path).exists():
            yield f"{path}, a scheme's option, does not exist. Paths start at the config's folder."


def _channel_warnings(plan: Plan) -> Iterator[str]:
    by_subject = {}
    for point in plan.setups.hardware():
        name = file_names(point.values).get("channels")
        if not name:
            continue
        system = system_of(point.values)
        stack = make_stack(system, plan.file_data(point))
        for warning in plan.files.channels[name].likely_mistakes(system, stack, plan.config.trials):
            # The points of a sweep repeat a warning, with other figures after its second colon.
            subject = tuple(warning.split(": ")[:2])
            by_subject[subject] = warning
    yield from by_subject.values()


def warnings(plan: Plan) -> Iterator[str]:
    yield from likely_mistakes(point.values for point in plan.setups.hardware())
    yield from _passivity(plan)
    yield from mixed_conventions(plan)
    yield from _blank_estimate(plan)
    yield from _near_users(plan)
    yield from _no_effect_given_files(plan)
    yield from _missing_option_files(plan)
    yield from _channel_warnings(plan)


_DISTANCE_KEYS = ("thickness_wavelengths", "layer_gap_wavelengths", "antenna_gap_wavelengths")


def _antenna_gap(values: Settings) -> float:
    return make_stack(system_of(values)).antenna_gap


def _has_our_feed(plan: Plan, setup: Setup) -> bool:
    return "F1" not in _files_at(plan, setup.hardware).matrices


def _moved_by_sweep(plan: Plan) -> list[Setup]:
    """Return a row for each L among those for which no distance is written."""
    if plan.setups.is_written(_DISTANCE_KEYS):
        return []
    schemes = [one for one in with_sim(plan.config) if one.system.keys().isdisjoint(_DISTANCE_KEYS)]
    rows = (row for row in plan.setups.of(schemes) if _has_our_feed(plan, row))
    return list({row.values["layers"]: row for row in rows}.values())


def _moved_by_entry(plan: Plan) -> list[Setup]:
    """Return two schemes at one point whose antennas stand apart only because their L differs."""
    schemes = with_sim(plan.config)
    if not any("layers" in scheme.system for scheme in schemes):
        return []
    for point in plan.setups.points:
        rows = [resolve(point, scheme) for scheme in schemes]
        for row, other in permutations(rows, 2):
            layers = other.values["layers"]
            if row.values["layers"] == layers or not _has_moving_feed(plan, row):
                continue
            at_their_depth = _antenna_gap(row.values | {"layers": layers})
            if _has_our_feed(plan, other) and isclose(at_their_depth, _antenna_gap(other.values)):
                return [row, other]
    return []


def _has_moving_feed(plan: Plan, setup: Setup) -> bool:
    """Say whether the antennas stand D/L from the SIM, as they do by default."""
    gaps = (setup.values[key] for key in ("layer_gap_wavelengths", "antenna_gap_wavelengths"))
    return all(gap == "auto" for gap in gaps) and _has_our_feed(plan, setup)


def _moving_antennas(plan: Plan) -> Iterator[str]:
    """Yield a note if results for several L also differ in the antennas' distance."""
    rows = _moved_by_sweep(plan)
    if len(rows) < 2:
        rows = _moved_by_entry(plan)
    if rows:
        rows.sort(key=lambda row: system_of(row.values).layers)
        ends = (rows[0].values, rows[-1].values)
        far, near = (f"{_antenna_gap(values):.3g}λ at L={values['layers']}" for values in ends)
        yield (
            f"the antennas' distance from the SIM changes with L, from {far} to {near}; "
            "set antenna_gap_wavelengths to hold them still."
        )


def notes(plan: Plan) -> Iterator[str]:
    """Yield a note for each unset key whose default affects the comparison."""
    yield from _moving_antennas(plan)
    yield from echo_rules.notes(plan)
