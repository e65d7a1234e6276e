"""`simrepro.solve`: a built-in scheme as a step of another."""

from dataclasses import replace
from typing import Any

import numpy as np

from simrepro.config.document import from_python
from simrepro.config.keys import DEFAULTS, Solver
from simrepro.config.schemes import read_entry
from simrepro.errors import InputError, suggest
from simrepro.jobs import solving
from simrepro.jobs.job import one_thread
from simrepro.model.arrays import Complex
from simrepro.schemes.catalogue import BUILT_IN
from simrepro.schemes.declaration import ROUNDING_KEYS, Phases, Scoring
from simrepro.schemes.problem import Problem
from simrepro.schemes.recorder import Recorder
from simrepro.values.parameters import Settings
from simrepro.values.readers import named

_WITH_A_SIM = [name for name, base in BUILT_IN.items() if base.scoring == Scoring.THROUGH_SIM]


def solve(
    problem: Problem, name: str, /, *, discrete: bool = False, **options: Any
) -> tuple[Complex, Complex]:
    """Run a built-in scheme with a SIM, and return its `(theta, W)`, before any rounding.

    With `discrete`, return what a run would score: coefficients that the atoms can take.

    `options` are the scheme's, and any solver keys that it reads. Inside a scheme of your own, its
    gradients and evaluations count as yours. For another start, pass
    `dataclasses.replace(problem, theta0=..., W0=...)`.
    """
    if not isinstance(problem, Problem):
        raise InputError(
            'simrepro.solve takes the problem first: simrepro.solve(problem, "joint").'
        )
    if not named(name, _WITH_A_SIM):
        hint = suggest(str(name), _WITH_A_SIM)
        raise InputError(f"simrepro.solve: '{name}' is no built-in scheme with a SIM. {hint}")
    solver = {key: options.pop(key) for key in list(options) if key in Solver.KEYS}
    entry = {"name": "inner", "base": name, "options": options, **solver}
    scheme = read_entry(from_python(entry, "simrepro.solve"), {})
    read = scheme.base.reads
    if discrete and problem.states is not None and scheme.base.phases == Phases.OPTIMISED:
        read |= ROUNDING_KEYS
    for key in solver.keys() - (read - {"start_precoder"}):
        raise InputError(f"simrepro.solve: '{key}' has no effect on {name} here. Remove it.")
    values = DEFAULTS | Settings(architecture=problem.architecture, users=len(problem.H))
    if reason := scheme.base.misfit(values, scheme.all_options):
        raise InputError(f"simrepro.solve: '{name}' {reason}")
    with one_thread().held():
        asked = replace(problem, run_solver={**problem.run_solver, **scheme.solver})
        solution = (solving.solve if discrete else solving.call)(asked, scheme, Recorder())
    problem.recorder.counters.append(np.array([solution.gradients, solution.evaluations]))
    return solution.theta, solution.W
