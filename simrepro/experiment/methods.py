"""Which solver a scheme runs. Each is imported when it is needed, since numba is slow to load."""

from dataclasses import replace

import numpy as np

from simrepro.config.keys import Settings, Solver
from simrepro.config.schemes import Scheme
from simrepro.experiment import plugins
from simrepro.experiment.plugins import Plugin
from simrepro.experiment.problems import make_constants, sections
from simrepro.experiment.scoring import Rejected, check_feasible
from simrepro.solvers.problem import Problem, Solution, Stop


def solve(problem: Problem, scheme: Scheme, values: Settings, plugin: Plugin | None) -> Solution:
    """Run a scheme, with discrete phases where `values` asks for them."""
    system, solver = sections(values)
    if isinstance(system.phase_bits, str) or scheme.method in ("digital", "upper-bound"):
        return _solve_continuous(problem, scheme, solver, plugin)
    from simrepro.solvers import discrete

    if scheme.method == "random-phases":  # random states: a search would make them not random
        rounded = replace(problem, theta0=discrete.nearest(problem.theta0, system.phase_bits))
        return _solve_continuous(rounded, scheme, solver, plugin)
    return discrete.quantise(
        problem,
        _solve_continuous(problem, scheme, solver, plugin),
        system.phase_bits,
        refine=solver.phase_rounding == "refine",
        loop=make_constants(solver).precoder,
        max_outer=solver.max_outer,
    )


def _solve_continuous(
    problem: Problem, scheme: Scheme, solver: Solver, plugin: Plugin | None
) -> Solution:
    from simrepro.solvers import ao, bound, joint, precoding, waterfilling

    options = scheme.options
    match scheme.method:
        case "ao":
            return ao.solve(problem, make_constants(solver, options["order"], options["pg_steps"]))
        case "joint":
            return joint.solve(problem, int(options["starts"]), solver.max_outer)
        case "waterfilling-gradient":
            return waterfilling.solve(problem, int(options["iterations"]))
        case "random-phases":
            return precoding.keep_phases(problem, make_constants(solver).precoder)
        case "digital":
            return precoding.digital(problem, make_constants(solver).precoder)
        case "upper-bound":
            return bound.solve(problem, solver.max_outer)
    if plugin is None:  # the warm-up: load what a plugin may call, without calling the plugin
        problem.rate_and_gradient(problem.theta0, problem.W0)
        return Solution(
            problem.theta0, problem.best_precoder(problem.theta0, problem.W0), Stop.RETURNED
        )
    return _call_plugin(problem, plugin, scheme.base)


def _call_plugin(problem: Problem, plugin: Plugin, name: str) -> Solution:
    # Copies, so that a plugin that works in place cannot change what it is scored on.
    own = replace(problem, H=problem.H.copy(), theta0=problem.theta0.copy(), W0=problem.W0.copy())
    try:
        answer = plugins.functions(plugin)[name](own)
    except (Exception, SystemExit) as error:
        raise Rejected(plugin.explain(error)) from None
    try:
        theta, W = (np.array(part, complex) for part in answer)
    except (TypeError, ValueError):
        kind = type(answer).__name__
        raise Rejected(f"it returned a {kind}, but must return two arrays: (theta, W)") from None
    check_feasible(problem, theta, W)
    gradients, evaluations = own._evaluator.counts
    return Solution(theta, W, Stop.RETURNED, gradients=gradients, evaluations=evaluations)
