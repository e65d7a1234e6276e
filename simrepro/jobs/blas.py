"""Holding BLAS at one thread while any job of this process runs: more would change rounding."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from typing import Any


class _OneThread:
    def __init__(self) -> None:
        from threadpoolctl import ThreadpoolController

        if os.environ.get("OPENBLAS_NUM_THREADS") != "1":
            import_module("scipy.linalg")  # its own BLAS must be there for the controller to see
        self.controller = ThreadpoolController()
        self.no_library = self.controller.select(internal_api=[])
        self.lock = threading.Lock()
        self.jobs = 0
        self.limiter: Any = None

    def _has_one_thread(self) -> bool:
        """On our own workers it has, and a job is spared the time of setting a limit."""
        return all(library.num_threads == 1 for library in self.controller.lib_controllers)

    # Once a thread has set a limit, threadpoolctl ignores all others until a `with` ends. So each
    # change stands inside a `with` that itself limits no library.
    def _limit(self) -> None:
        with self.no_library.limit():
            self.limiter = self.controller.limit(limits=1)

    def _restore(self) -> None:
        with self.no_library.limit():
            self.limiter.restore_original_limits()
        self.limiter = None

    @contextmanager
    def held(self) -> Iterator[None]:
        with self.lock:
            self.jobs += 1
            if self.jobs == 1 and not self._has_one_thread():
                self._limit()
        try:
            yield
        finally:
            with self.lock:
                self.jobs -= 1
                if self.jobs == 0 and self.limiter is not None:
                    self._restore()


one_thread = cache(_OneThread)
