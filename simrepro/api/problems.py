"""Problems and channels without a run, to try or to train a scheme by hand."""

from __future__ import annotations

from numbers import Integral
from typing import TYPE_CHECKING, Any

from simrepro.api.planning import checked_plan
from simrepro.config.points import expand
from simrepro.errors import InputError
from simrepro.values import limits
from simrepro.values.readers import atom_count

if TYPE_CHECKING:
    from simrepro.model.arrays import Complex
    from simrepro.schemes.problem import Problem


def draw_problem(trial: int = 0, *, seed: int = 1, **settings: Any) -> Problem:
    """Return the `Problem` that a run with this seed solves in `trial`, to try a scheme by hand.

    `settings` are system or solver keys, as in `draw_problem(layers=4, atoms=25)`.
    """
    if trial < 0:
        raise InputError(f"trial {trial} is negative. Trials count from 0.")
    plan, _ = checked_plan({"seed": seed}, trial + 1, settings, ())
    from simrepro.jobs.blas import one_thread
    from simrepro.jobs.problems import make_trial

    point = next(expand(plan.config))
    with one_thread().held():
        drawn = make_trial(point.values, plan.config.seed, trial, plan.file_data(point, trial))
    return drawn.seen


def training_channels(n: int, *, seed: int = 1, **settings: Any) -> Complex:
    """Return (n, K, N) true channels, from draws that no run uses. Each has its own users.

    `settings` are system keys, as for `draw_problem`. The same seed gives the same channels.
    """
    plan, _ = checked_plan({"seed": seed}, 1, settings, ())
    config = plan.config
    if config.system.channels:
        raise InputError("training_channels draws from the model. Remove 'channels'.")
    most = limits.TRAINING // (config.system.users * atom_count(config.system.atoms))
    if not (isinstance(n, Integral) and 1 <= n <= most):
        raise InputError(f"training_channels({n}): ask for 1 to {most:,}; for more, vary the seed.")
    from simrepro.jobs import scene
    from simrepro.jobs.blas import one_thread

    with one_thread().held():
        return scene.training_channels(config.system, config.seed, int(n))
