"""`simrepro.solve`, which runs a built-in scheme from Python or inside a user-defined scheme."""

from dataclasses import replace
from typing import Any

import numpy as np

from simrepro.config.document import from_python
from simrepro.config.keys import DEFAULTS, Solver
from simrepro.config.schemes import Scheme, read_entry
from simrepro.errors import InputError, suggest
from simrepro.jobs import solving
from simrepro.jobs.blas import one_thread
from simrepro.model import echoes
from simrepro.model.arrays import Complex
from simrepro.schemes.catalogue import BUILT_IN
from simrepro.schemes.declaration import ROUNDING_KEYS, Phases, Scoring
from simrepro.schemes.feasibility import check_radiated
from simrepro.schemes.problem import Problem
from simrepro.schemes.recorder import BUILT_IN_CALLS, Recorder
from simrepro.values.parameters import Settings
from simrepro.values.readers import named

_DESIGNS = [name for name, base in BUILT_IN.items() if base.scoring != Scoring.BOUND]


def _read_scheme(name: str, options: dict[str, Any]) -> Scheme:
    """Read the arguments as a config's entry under `schemes` is read, with the same messages."""
    if not named(name, _DESIGNS):
        hint = suggest(str(name), _DESIGNS)
        raise InputError(
            f"simrepro.solve: '{name}' is not a built-in scheme that returns a design. {hint}"
        )
    solver = {key: value for key, value in options.items() if key in Solver.KEYS}
    scheme_options = {key: value for key, value in options.items() if key not in Solver.KEYS}
    entry = {"name": "inner", "base": name, "options": scheme_options, **solver}
    return read_entry(from_python(entry, "simrepro.solve"), {})


def _check_compatible(problem: Problem, scheme: Scheme, discrete: bool) -> None:
    """Refuse a solver key that would have no effect, and a scheme that does not suit `problem`."""
    base = scheme.base
    effective = base.reads - {"start_precoder"}  # the problem has its start already
    if discrete and problem.states is not None and base.phases == Phases.OPTIMISED:
        effective |= ROUNDING_KEYS
    without_effect = [key for key in scheme.solver if key not in effective]
    if without_effect:
        message = f"'{without_effect[0]}' has no effect on {base.name} here. Remove it."
        raise InputError(f"simrepro.solve: {message}")
    antennas, users = problem.W0.shape
    values = DEFAULTS | Settings(architecture=problem.architecture, antennas=antennas, users=users)
    if base.scoring == Scoring.WITHOUT_SIM and problem.H_direct is None:
        values |= Settings(channels="a file")
    reason = base.incompatibility(values, scheme.all_options)
    if reason:
        raise InputError(f"simrepro.solve: '{base.name}' {reason}")


def _is_unchanged(problem: Problem) -> bool:
    """Say whether this is the run's problem, unchanged. Outside a run, return False."""
    given = problem.recorder.original
    return (
        given is not None
        and given.stack == problem.stack
        and all(
            np.array_equal(getattr(problem, name), getattr(given, name))
            for name in ("H", "noise_w", "power_w", "architecture", "theta0", "W0")
        )
    )


def solve(
    problem: Problem, name: str, /, *, discrete: bool = False, **options: Any
) -> tuple[Complex | None, Complex]:
    """Run a built-in scheme on a problem, and return its design.

    Inside a scheme of your own, its gradients and evaluations count as yours. For another start,
    pass `dataclasses.replace(problem, theta0=..., W0=...)`.

    Args:
        problem: what a scheme is given, or the result of `draw_problem` or `Problem.select`.
        name: a built-in scheme, such as "joint". "upper-bound" is no design, so it is refused.
        discrete: if True, return what a run would score: coefficients that the atoms can take.
            If False, return the answer before it is rounded to the atoms' states.
        **options: the scheme's options, and any solver keys that it reads.

    Returns:
        `(theta, W)`: the (L, N) coefficients, and the (Nt, K) precoder in √W. For "digital",
        `theta` is None, and W is for the channel `problem.H_direct`.

    Raises:
        InputError: the name or an option is unknown, or the scheme does not suit the problem.

    Example:
        >>> problem = simrepro.draw_problem(layers=2, atoms=16)
        >>> theta, W = simrepro.solve(problem, "joint", objective="max_min")
        >>> theta.shape, W.shape
        ((2, 16), (4, 4))
    """
    if not isinstance(problem, Problem):
        raise InputError(
            'simrepro.solve takes the problem first: simrepro.solve(problem, "joint").'
        )
    scheme = _read_scheme(name, options)
    _check_compatible(problem, scheme, discrete)
    asked = replace(problem, run_solver={**problem.run_solver, **scheme.solver})
    recorder = Recorder()
    with one_thread().held():
        if discrete:
            solution = solving.solve(asked, scheme, recorder)
        else:
            solution = solving.call(asked, scheme, recorder)
    has_sim = len(solution.theta) > 0
    if has_sim and replace(asked, solver={**asked.solver, **scheme.solver}).knows_echoes:
        G = echoes.response(asked.stack, solution.theta, asked.reflection)
        check_radiated(asked, G, solution.W)  # the runner checks this only under `known`
    BUILT_IN_CALLS.update([scheme.base.name, *recorder.called])
    problem.recorder.counters.append(np.array([solution.gradients, solution.evaluations]))
    if problem.states is not None and _is_unchanged(problem):
        key = solving.answer_key(solution.theta, solution.W)
        problem.recorder.inner_calls[key] = solving.InnerCall(scheme, solution.objective)
    return solution.theta if has_sim else None, solution.W
