"""The errors and notes about the reflections between the layers (the echoes)."""

from collections.abc import Iterator
from typing import NamedTuple

from simrepro.errors import InputError
from simrepro.jobs.identity import Series
from simrepro.jobs.plan import Plan
from simrepro.jobs.problems import make_atom, make_stack, reflection_of, system_of
from simrepro.model import echoes
from simrepro.model.bounds import stack_gains
from simrepro.model.passivity import crossing_gain, oscillation
from simrepro.model.propagation import Stack
from simrepro.schemes.declaration import Scoring


class _Hardware(NamedTuple):
    stack: Stack
    amplitude: float  # an atom's largest
    reflection: float  # ρ


def _with_echoes(plan: Plan) -> Iterator[tuple[Series, _Hardware]]:
    """Yield each series whose stack has echoes."""
    for series in plan.series:
        values = series.point.values
        if values["layer_reflection_db"] == "none" and not values["stack"]:
            continue
        system = system_of(values)
        file_data = plan.file_data(series.point)
        stack = make_stack(system, file_data)
        reflection = reflection_of(system)
        if echoes.exist(stack, reflection):
            amplitude = make_atom(system, file_data).largest_amplitude
            yield series, _Hardware(stack, amplitude, reflection)


def _lacks_bound(name: str, hardware: _Hardware) -> str:
    stack, amplitude, reflection = hardware
    if stack.given.S is None or stack_gains(*hardware):
        return ""
    excess = crossing_gain(stack, reflection) * amplitude - 1
    return (
        f"'{name}' holds for a scattering matrix only if the stack creates no power, but ‖S‖₂ with "
        f"the atoms and the layers' loss is {100 * excess:.2g}% above 1. Remove the scheme, or "
        "raise layer_loss_db."
    )


def check(plan: Plan) -> None:
    """Refuse a scheme that needs a passive stack, and does not get one."""
    for series, hardware in _with_echoes(plan):
        base = series.scheme.base
        fault = ""
        if "echoes" in base.reads and series.values["echoes"] == "known":
            fault = oscillation(*hardware)
        elif base.scoring == Scoring.BOUND:
            fault = _lacks_bound(series.scheme.name, hardware)
        if fault:
            raise InputError(fault)


def notes(plan: Plan) -> Iterator[str]:
    in_an_entry = any("echoes" in scheme.solver for scheme in plan.config.schemes)
    if in_an_entry or plan.setups.is_written(["echoes"]):
        return
    if any("echoes" in series.scheme.base.reads for series, _ in _with_echoes(plan)):
        yield (
            "the schemes ignore the reflections between the layers, but the rates include them; "
            "set 'echoes: known' to design for them, or 'echoes: unknown' to hide this line."
        )
