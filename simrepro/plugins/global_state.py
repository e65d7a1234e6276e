"""What libraries keep for a whole process: their random generators, and their precision."""

import random
import sys
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np


class _Precision(NamedTuple):
    """How to read and to set a library's floating-point precision."""

    is_double: Callable[[Any], bool]
    set: Callable[[Any, bool], None]


# A notebook sets these once at its top, which no worker runs.
_PRECISION = {
    "jax": _Precision(
        lambda jax: jax.config.jax_enable_x64,
        lambda jax, double: jax.config.update("jax_enable_x64", double),
    ),
    "torch": _Precision(
        lambda torch: torch.get_default_dtype() == torch.float64,
        lambda torch, double: torch.set_default_dtype(torch.float64 if double else torch.float32),
    ),
}


def in_double_precision() -> tuple[str, ...]:
    """Return the libraries that are switched to double precision in this process."""
    loaded = [name for name in _PRECISION if name in sys.modules]
    return tuple(name for name in loaded if _PRECISION[name].is_double(sys.modules[name]))


def set_double_precision(libraries: Collection[str]) -> None:
    """Switch these libraries to double precision, and the others back."""
    for name in set(in_double_precision()).symmetric_difference(libraries):
        _PRECISION[name].set(import_module(name), name in libraries)


def seed_generators(stream: np.random.Generator) -> None:
    for_numpy, for_python, for_torch = stream.integers(2**63, size=3).tolist()
    np.random.seed(divmod(for_numpy, 2**32))  # it takes words of 32 bits
    random.seed(for_python)
    if torch := sys.modules.get("torch"):
        torch.default_generator.manual_seed(for_torch)  # that of the CPU


@contextmanager
def generators_restored() -> Iterator[None]:
    """Put the global generators back afterwards, as they were."""
    with ExitStack() as afterwards:
        afterwards.callback(np.random.set_state, np.random.get_state(legacy=False))
        afterwards.callback(random.setstate, random.getstate())
        if torch := sys.modules.get("torch"):
            afterwards.callback(torch.set_rng_state, torch.get_rng_state())
        yield
