"""The warning for S-parameters that meet our model in another sign convention of the phase."""

from collections.abc import Iterator
from pathlib import Path

from simrepro.config.points import Point
from simrepro.config.schemes import with_sim
from simrepro.jobs.identity import file_names
from simrepro.jobs.plan import Plan
from simrepro.jobs.problems import system_of
from simrepro.model.propagation import Matrices


def _files_with_s_parameters(plan: Plan, point: Point) -> list[str]:
    names = file_names(point.values)
    atoms = plan.files.atoms.get(names.get("atom_states", ""))
    stack = plan.files.stacks.get(names.get("stack", ""))
    return [Path(file.path).name for file in (atoms, stack) if file and file.holds_s_parameters]


def _parts_from_our_model(plan: Plan, point: Point) -> list[str]:
    system = system_of(point.values)
    given = plan.file_data(point).matrices or Matrices()
    has_gaps = system.layers > 1
    is_ours = {
        "F1": given.F1 is None,
        "F": has_gaps and given.F is None,
        "the line of sight": system.rician_factor != 0,
        "the atoms' reflection": has_gaps and system.layer_reflection_db != "none",
    }
    return [part for part, ours in is_ours.items() if ours]


def mixed_conventions(plan: Plan) -> Iterator[str]:
    """Yield at most one warning. Where `phase_convention` is written, there is none."""
    for setup in plan.setups.of(with_sim(plan.config)):
        point = setup.hardware
        files = _files_with_s_parameters(plan, point)
        if not files or plan.setups.origin("phase_convention", setup).source != "default":
            continue
        if parts := _parts_from_our_model(plan, point):
            yield (
                f"the S-parameters in {' and '.join(files)} are combined with "
                f"{' and '.join(parts)} from our model, in which a wave gains exp(+j2πd/λ). Field "
                "solvers and network analysers use the other sign. If your data is from one, set "
                "'phase_convention: engineering' under 'system'. If not, set "
                "'phase_convention: paper'."
            )
            return
