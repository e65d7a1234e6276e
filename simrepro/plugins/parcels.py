"""A user's scheme as it travels inside each job, and its call on a worker."""

import hashlib
import pickle
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple
from uuid import uuid4

from cachetools import LRUCache

from simrepro.errors import Failure, InputError
from simrepro.plugins.fingerprint import fingerprint
from simrepro.plugins.modules import Importer, Sources, is_own_path
from simrepro.schemes import own
from simrepro.schemes.problem import Problem

Function = Callable[..., Any]

PYTHON = "{}.{}".format(*sys.version_info)
_CHANGES_STATE = (
    "changes something outside itself, such as a global array or a model. Each trial starts from "
    "a fresh copy, so nothing carries over. Keep what is slow to build under functools.cache."
)
# By library, how to read and to set whether it works in double precision. A notebook sets that
# once at its top, which no worker runs.
_PRECISION: dict[str, tuple[Callable[[Any], bool], Callable[[Any, bool], None]]] = {
    "jax": (
        lambda jax: jax.config.jax_enable_x64,
        lambda jax, double: jax.config.update("jax_enable_x64", double),
    ),
    "torch": (
        lambda torch: torch.get_default_dtype() == torch.float64,
        lambda torch, double: torch.set_default_dtype(torch.float64 if double else torch.float32),
    ),
}


class _Unpacked(NamedTuple):
    function: Function
    importer: Importer
    digest: str
    double: tuple[str, ...]  # the scheme itself may have switched that on, once


_idle: LRUCache[tuple[str, int], _Unpacked] = LRUCache(16)
_IDLE_LOCK = threading.Lock()
reading = threading.local()  # `path` is the plugin file that this thread is running


class RunInsidePlugin(BaseException):
    pass


def in_double_precision() -> tuple[str, ...]:
    loaded = (name for name in _PRECISION if name in sys.modules)
    return tuple(name for name in loaded if _PRECISION[name][0](sys.modules[name]))


def _failure(error: BaseException) -> Failure:
    """Keep only those frames that belong neither to us nor to a library."""
    steps = traceback.extract_tb(error.__traceback__)
    users = [s for s in steps if is_own_path(s.filename) and not s.filename.startswith("<frozen")]
    cause = str(error) if isinstance(error, Failure) else f"{type(error).__name__}: {error}"
    return Failure(cause, tuple((s.filename, s.lineno, s.name) for s in users[-20:]))


def run_file(path: str, source: str) -> list[Function]:
    """Run a file's source, and return the functions that it registers."""
    module = ModuleType(f"simrepro_plugin_{hashlib.sha256(source.encode()).hexdigest()[:12]}")
    registered: list[Function] = []
    vars(module).update({"__file__": path, own.MARK: registered})
    sys.modules[module.__name__] = module
    if (folder := str(Path(path).parent)) not in sys.path:
        sys.path.append(folder)  # for what it imports by other means than a statement
    reading.path = path
    try:
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    except RunInsidePlugin:
        advice = 'Put that call under if __name__ == "__main__":, or pass the function itself.'
        raise InputError(f"{path} starts a run while it is read as a plugin. {advice}") from None
    except (Exception, SystemExit) as error:
        raise InputError(f"{_failure(error)}. Mend the plugin, and run again.") from None
    finally:
        del reading.path
    return registered


@dataclass(frozen=True)
class Parcel:
    """Calling it calls the scheme, always in the state in which the run found it."""

    unpack: Callable[[], Function]
    modules: Sources
    double: tuple[str, ...] = field(default_factory=in_double_precision)
    token: str = field(default_factory=lambda: uuid4().hex)  # a worker may outlive a run

    def _ready(self, key: tuple[str, int]) -> _Unpacked:
        with _IDLE_LOCK:
            idle = _idle.pop(key, None)
        double = idle.double if idle else self.double
        for name in in_double_precision() + double:
            _PRECISION[name][1](import_module(name), name in double)
        if idle:
            return idle
        with (importer := Importer(self.modules)).in_charge():
            function = self.unpack()
            return _Unpacked(function, importer, fingerprint(function).digest, double)

    def __call__(self, problem: Problem, /, **options: Any) -> Any:
        key, started, spent = (self.token, threading.get_ident()), time.perf_counter(), 0.0
        function, importer, before, _ = self._ready(key)
        with importer.in_charge():
            try:
                spent -= time.perf_counter()
                return function(problem, **options)
            except (Exception, SystemExit) as error:
                raise _failure(error) from None
            finally:
                spent += time.perf_counter()
                for stream in filter(None, (sys.stdout, sys.stderr)):
                    stream.flush()  # a worker is ended without notice
                if fingerprint(function).digest == before:
                    with _IDLE_LOCK:
                        _idle[key] = _Unpacked(function, importer, before, in_double_precision())
                else:
                    problem.recorder.remark = _CHANGES_STATE
                problem.recorder.seconds += time.perf_counter() - started - spent


def from_file(path: str, source: str, index: int) -> Function:
    return run_file(path, source)[index]


def from_bytes(python: str, contents: list[bytes], digest: str) -> Function:
    """Bytes, so that no worker unpickles them unasked: another Python's bytecode can crash it.

    The first of `contents` imports the user's modules, which may register things with libraries.
    The last holds copies of them, for where they have been changed since their import.
    """
    if python != PYTHON:
        raise Failure(
            f"a worker has Python {PYTHON}, and a function from Python {python} cannot run "
            "there. Use one version, or put the scheme in a file and pass its path"
        )
    for content in contents[:-1]:
        with suppress(Exception):
            if fingerprint(function := pickle.loads(content)).digest == digest:
                return function
    return pickle.loads(contents[-1])
