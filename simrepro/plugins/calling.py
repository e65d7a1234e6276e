"""A plugin as jobs carry it, and its call on a worker."""

import multiprocessing
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from importlib import import_module
from multiprocessing.process import BaseProcess
from typing import Any, NamedTuple
from uuid import uuid4

import numpy as np
from cachetools import LRUCache

from simrepro.errors import Failure
from simrepro.model.channel import Draw
from simrepro.plugins.fingerprint import fingerprint
from simrepro.plugins.global_state import (
    generators_restored,
    in_double_precision,
    seed_generators,
    set_double_precision,
)
from simrepro.plugins.modules import LATE_IMPORTS, Imports
from simrepro.plugins.sending import (
    NO_PROCESSES,
    FunctionOnDisk,
    PickledFunction,
    PluginFile,
    as_failure,
)
from simrepro.schemes.problem import Problem
from simrepro.schemes.recorder import BUILT_IN_CALLS

CHANGES_STATE = (
    "changes something outside itself that its result depends on, such as a global array, a "
    "generator or a model. The run undoes that after each trial. Draw from problem.rng, and change "
    "only copies."
)

# Threads take turns at users' code, since they share the global generators and sys.modules.
TURN = threading.RLock()


class Fingerprints(NamedTuple):
    """Hashes of a plugin's code and modules, without what cannot change a result."""

    current: str
    by_dump: str  # which the runs of 0.5.0 hold. It differs between versions of Python


@dataclass(frozen=True)
class Plugin:
    """The callable code of a scheme. A worker loads it once, and again if a call changes it.

    Attributes:
        left_behind: variables that the session has changed in its modules, and workers do not get.
        listing: the source of a function, for a person to read.
        double: the libraries that the user's session has switched to double precision.
        token: tells it from other runs' plugins, since a worker may outlive a run.
        made_in: the id of the user's process.
    """

    code: PluginFile | PickledFunction | FunctionOnDisk
    imports: Imports
    fingerprints: Fingerprints
    left_behind: tuple[str, ...] = ()
    listing: str = ""
    double: tuple[str, ...] = field(default_factory=in_double_precision)
    token: str = field(default_factory=lambda: uuid4().hex)
    made_in: int = field(default_factory=os.getpid)
    undoes_changes: bool = True

    @property
    def fingerprint(self) -> str:
        return self.fingerprints.current

    @property
    def is_function(self) -> bool:
        return not isinstance(self.code, PluginFile)

    @property
    def size(self) -> int:
        """The bytes of the pickles that it carries."""
        if isinstance(self.code, PickledFunction):
            return len(self.code.importing) + len(self.code.copying)
        return 0

    def emptied(self) -> "Plugin":
        """Return it without its pickles, for a worker that gets them in another way."""
        return replace(self, code=PickledFunction("", b""))

    @contextmanager
    def fresh_copy(self) -> Iterator["Plugin"]:
        """Yield the scheme as a new worker would have it. Nothing undoes what its calls change."""
        fresh = replace(self, token=uuid4().hex, undoes_changes=False)
        with TURN:
            try:
                yield fresh
            finally:
                _loaded.pop(fresh.token, None)

    def __call__(self, problem: Problem, /, **options: Any) -> Any:
        with self._at_work(problem) as copy:
            # The functions that it reports belong to this copy, and see this copy's modules.
            problem.recorder.as_users_code = partial(self._at_work, problem, copy)
            return copy.function(problem, **options)

    @contextmanager
    def _at_work(self, problem: Problem, copy: "_Copy | None" = None) -> Iterator["_Copy"]:
        """Prepare a call of the plugin's code, and afterwards record what it changed and called."""
        recorder = problem.recorder
        started = time.perf_counter()
        is_in_caller = os.getpid() == self.made_in  # as on threads
        with TURN, generators_restored() if is_in_caller else nullcontext():
            calls_before = BUILT_IN_CALLS.copy()
            waiting = _loaded.pop(self.token, None)
            copy = copy or waiting or _Copy(self)
            try:
                with copy.active(problem):
                    yield copy
            finally:
                recorder.called.update(BUILT_IN_CALLS - calls_before)
                sources = copy.importer.sources
                for name in sources.keys() - self.imports.sources.keys():
                    LATE_IMPORTS.get({})[name] = sources[name]
                if self.undoes_changes and copy.digest() != copy.first_digest:
                    recorder.remark = CHANGES_STATE  # and the next trial loads it anew
                else:
                    _loaded[self.token] = copy
                recorder.seconds += time.perf_counter() - started - copy.seconds


class _Copy:
    """A plugin, loaded into this process with its own modules."""

    def __init__(self, plugin: Plugin) -> None:
        if plugin.imports.uses("torch"):
            with suppress(ImportError):
                import_module("torch")  # now, so that its first draw is seeded too
        set_double_precision(plugin.double)
        seed_generators(np.random.default_rng(0))  # so all workers draw the same at a file's top
        self.function, self.importer = plugin.code.load(plugin.imports.sources)
        self.is_only_here = self.importer.is_only_here()
        self.double = in_double_precision()
        self.first_digest = self.digest() if plugin.undoes_changes else ""
        self.seconds = 0.0  # of the latest call

    def digest(self) -> str:
        with self.importer.active():
            return fingerprint(self.function).digest

    @contextmanager
    def active(self, problem: Problem) -> Iterator[None]:
        set_double_precision(self.double)
        seed_generators(problem.streams[Draw.GLOBAL_GENERATORS])
        with self.importer.active(), _refusing_processes() if self.is_only_here else nullcontext():
            started = time.perf_counter()
            try:
                yield
            except (Exception, SystemExit) as error:
                raise as_failure(error) from None
            finally:
                self.seconds = time.perf_counter() - started
                self.double = in_double_precision()  # the scheme may switch that on, once
                for stream in filter(None, (sys.stdout, sys.stderr)):
                    stream.flush()  # a worker is ended without notice


_loaded: LRUCache[str, _Copy] = LRUCache(16)  # by token, the copies that serve the next trial


def _refuse(process: BaseProcess) -> None:
    raise Failure(NO_PROCESSES)


@contextmanager
def _refusing_processes() -> Iterator[None]:
    """Keep a scheme from starting processes, which could not import it and would wait for ever.

    In a daemon, joblib does without processes. multiprocessing refuses them only by an `assert`,
    which an optimised Python leaves out.
    """
    process = multiprocessing.current_process()
    usual = process.daemon, BaseProcess.start
    process.daemon, BaseProcess.start = True, _refuse  # type: ignore[method-assign, assignment]
    try:
        yield
    finally:
        process.daemon, BaseProcess.start = usual  # type: ignore[method-assign]
