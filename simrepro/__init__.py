"""Monte Carlo experiments on stacked intelligent metasurfaces.

Start with `run` for an experiment, or with `draw_problem` for a single trial.
The names in `__all__` are the public API. Everything in the submodules may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from simrepro.errors import InputError, RunError
from simrepro.version import __version__

if TYPE_CHECKING:
    from simrepro.api import Run, check, draw_problem, figures, plot, replay, run, training_channels
    from simrepro.jobs.built_in import solve
    from simrepro.jobs.maximizing import maximize
    from simrepro.schemes.own import scheme
    from simrepro.schemes.problem import Problem

__all__ = [
    "InputError",
    "Problem",
    "Run",
    "RunError",
    "__version__",
    "check",
    "draw_problem",
    "figures",
    "maximize",
    "plot",
    "replay",
    "run",
    "scheme",
    "solve",
    "training_channels",
]
_MODULES = {  # of the names that api/ does not hold
    "Problem": "schemes.problem",
    "maximize": "jobs.maximizing",
    "scheme": "schemes.own",
    "solve": "jobs.built_in",
}


def __getattr__(name: str) -> Any:
    """Import a public name on first use, so that `simrepro --help` does not wait for NumPy."""
    if name not in __all__:
        raise AttributeError(f"module 'simrepro' has no attribute '{name}'")
    module = import_module(f"simrepro.{_MODULES.get(name, 'api')}")
    return getattr(module, name)


def __dir__() -> list[str]:
    return __all__
