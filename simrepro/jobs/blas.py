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

    @contextmanager
    def _changing_limits(self) -> Iterator[None]:
        """Once a thread has set a limit, threadpoolctl ignores all others until a `with` ends."""
        with self.lock, self.no_library.limit():
            yield

    @contextmanager
    def held(self) -> Iterator[None]:
        with self._changing_limits():
            self.jobs += 1
            if self.jobs == 1:
                self.limiter = self.controller.limit(limits=1)
        try:
            yield
        finally:
            with self._changing_limits():
                self.jobs -= 1
                if self.jobs == 0:
                    self.limiter.restore_original_limits()


one_thread = cache(_OneThread)
