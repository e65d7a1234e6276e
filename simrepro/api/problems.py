"""Problems and channels without a run, to test or to train a scheme by hand."""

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
    """Return the `Problem` that a run solves in one trial, so that you can test a scheme by hand.

    Args:
        trial: the trial's number, from 0.
        seed: the run's seed.
        **settings: system or solver keys of a config.

    Raises:
        InputError: a key is unknown, or a value is not allowed.

    Example:
        >>> simrepro.draw_problem(layers=3, atoms=25).theta0.shape
        (3, 25)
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
    """Return (n, K, N) channels to train on, from random draws that no run uses.

    Each channel has new user positions, and no estimation error.

    Args:
        n: the number of channels.
        seed: the same seed gives the same channels.
        **settings: system keys of a config.

    Raises:
        InputError: n is out of range, or a setting is not allowed.

    Example:
        >>> simrepro.training_channels(100, atoms=25).shape
        (100, 4, 25)
    """
    plan, _ = checked_plan({"seed": seed}, 1, settings, ())
    config = plan.config
    if config.system.channels:
        raise InputError("training_channels draws from the model. Remove 'channels'.")
    most = limits.TRAINING // (config.system.users * atom_count(config.system.atoms))
    if not (isinstance(n, Integral) and 1 <= n <= most):
        raise InputError(
            f"training_channels({n}): ask for 1 to {most:,} channels. For more, call it again with "
            "another seed."
        )
    from simrepro.jobs import scene
    from simrepro.jobs.blas import one_thread

    with one_thread().held():
        return scene.training_channels(config.system, config.seed, int(n))
