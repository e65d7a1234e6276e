"""What a user should know about a plan's physics and files before it runs."""

from collections.abc import Iterator
from dataclasses import replace
from math import log10
from operator import attrgetter
from pathlib import Path

from simrepro.config.points import expand, varied_keys
from simrepro.jobs.identity import file_names
from simrepro.jobs.plan import Plan
from simrepro.jobs.problems import make_atom, make_stack, system_of
from simrepro.model.passivity import ACTIVE_AMPLITUDE, PASSIVE_NORM, causes, lossless
from simrepro.schemes.declaration import Scoring

_PARTS = (("feed", "F1", attrgetter("feed_norm")), ("stack", "F", attrgetter("gap_norm")))
_SHAPES = {  # the matrices that a key acts through
    **dict.fromkeys(("antenna_gap_wavelengths", "antenna_pitch_wavelengths"), frozenset({"F1"})),
    **dict.fromkeys(("thickness_wavelengths", "layer_gap_wavelengths"), frozenset({"F1", "F"})),
    "atom_area_square_wavelengths": frozenset({"F1", "F"}),
}


def _passivity(plan: Plan) -> Iterator[str]:
    stacks = {lossless(make_stack(system_of(p.values), plan.given(p))) for p in expand(plan.config)}
    for part, symbol, norm_of in _PARTS:
        norms = {stack: norm_of(replace(stack)) for stack in stacks}  # a copy frees its matrices
        active = [stack for stack, norm in norms.items() if norm > PASSIVE_NORM]
        if active:
            worst = max(active, key=norms.__getitem__)
            others = len(active) > 1 and min((stack.layers, stack.atoms) for stack in active)
            extent = " It begins at L={}, N={}.".format(*others) if others else ""
            cause = f"{symbol} is from the file under 'stack'."
            if getattr(worst.own, symbol) is None:
                cause = (
                    f"The diffraction model fails because {', and '.join(causes(worst, norm_of))}."
                )
            yield (
                f"the {part} is not passive: ‖{symbol}‖₂ reaches {norms[worst]:.2f} at "
                f"L={worst.layers}, N={worst.atoms}, so it creates power and its rates are not "
                f"physical.{extent} {cause}"
            )
    atoms = (make_atom(system_of(p.values), plan.given(p)) for p in expand(plan.config))
    if (largest := max(atom.largest_amplitude for atom in atoms)) > ACTIVE_AMPLITUDE:
        yield (
            f"the atoms are not passive: a state has {20 * log10(largest):+.2g} dB. They create "
            "power, which the budget does not count, and add no noise."
        )


def _idle_geometry(plan: Plan) -> Iterator[str]:
    """Yield the keys that only shape matrices which a file replaces at every point."""
    config, given = plan.config, [plan.given(point).matrices for point in expand(plan.config)]
    own = {name for name in ("F1", "F") if all(getattr(m, name, None) is not None for m in given)}
    bare = any(scheme.base.scoring == Scoring.WITHOUT_SIM for scheme in config.schemes)
    for key in dict.fromkeys([*config.system.changed(), *varied_keys(config)]):
        if _SHAPES.get(key, {""}) <= own and not (bare and key == "antenna_pitch_wavelengths"):
            yield f"'{key}' has no effect: 'stack' gives {' and '.join(sorted(_SHAPES[key]))}."


def _files(plan: Plan) -> Iterator[str]:
    for point in expand(plan.config):
        if name := file_names(point.values).get("channels"):
            system = system_of(point.values)
            yield from plan.files[name].doubts(
                system, make_stack(system, plan.given(point)), plan.config.trials
            )


def warnings(plan: Plan) -> Iterator[str]:
    if any(scheme.base.scoring != Scoring.WITHOUT_SIM for scheme in plan.config.schemes):
        yield from _passivity(plan)
    if any(p.values["csi_error_db"] == p.values["rician_factor"] == 0 for p in expand(plan.config)):
        yield (
            "with csi_error_db: 0 and no line of sight, the estimate of the channel is all zeros. "
            "Schemes have nothing to design for there, and 'converged' means that they stopped."
        )
    yield from _idle_geometry(plan)
    for path in plan.option_files:
        if not Path(path).exists():
            yield f"{path}, a scheme's option, does not exist. Paths start at the config's folder."
    # Points of a sweep repeat a doubt with other figures after its colon.
    yield from {tuple(doubt.split(": ")[:2]): doubt for doubt in _files(plan)}.values()
