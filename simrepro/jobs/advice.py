"""What a user should know about a plan's physics and files before it runs."""

from collections.abc import Iterator
from dataclasses import replace
from operator import attrgetter
from pathlib import Path

from simrepro.config.points import expand
from simrepro.jobs.identity import channel_name
from simrepro.jobs.plan import Plan
from simrepro.jobs.problems import make_stack, system_of
from simrepro.model.passivity import PASSIVE_NORM, causes, lossless
from simrepro.schemes.declaration import Scoring

_PARTS = (("feed", "F1", attrgetter("feed_norm")), ("stack", "F", attrgetter("gap_norm")))


def _passivity(plan: Plan) -> Iterator[str]:
    stacks = {lossless(make_stack(system_of(point.values))) for point in expand(plan.config)}
    for part, symbol, norm_of in _PARTS:
        norms = {stack: norm_of(replace(stack)) for stack in stacks}  # a copy frees its matrices
        active = [stack for stack, norm in norms.items() if norm > PASSIVE_NORM]
        if active:
            worst = max(active, key=norms.__getitem__)
            others = len(active) > 1 and min((stack.layers, stack.atoms) for stack in active)
            extent = " It begins at L={}, N={}.".format(*others) if others else ""
            yield (
                f"the {part} is not passive: ‖{symbol}‖₂ reaches {norms[worst]:.2f} at "
                f"L={worst.layers}, N={worst.atoms}, so it creates power and its rates are not "
                f"physical.{extent} The diffraction model fails because "
                f"{', and '.join(causes(worst, norm_of))}."
            )


def _files(plan: Plan) -> Iterator[str]:
    for point in expand(plan.config):
        if name := channel_name(point.values):
            system = system_of(point.values)
            yield from plan.files[name].doubts(system, make_stack(system), plan.config.trials)


def warnings(plan: Plan) -> Iterator[str]:
    if any(scheme.base.scoring != Scoring.WITHOUT_SIM for scheme in plan.config.schemes):
        yield from _passivity(plan)
    if any(p.values["csi_error_db"] == p.values["rician_factor"] == 0 for p in expand(plan.config)):
        yield (
            "with csi_error_db: 0 and no line of sight, the estimate of the channel is all zeros. "
            "Schemes have nothing to design for there, and 'converged' means that they stopped."
        )
    for path in plan.option_files:
        if not Path(path).exists():
            yield f"{path}, a scheme's option, does not exist. Paths start at the config's folder."
    # Points of a sweep repeat a doubt with other figures after its colon.
    yield from {tuple(doubt.split(": ")[:2]): doubt for doubt in _files(plan)}.values()
