"""A limit of one BLAS thread while any job runs, since more threads change the rounding errors."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from typing import Any


class _OneThread:
    """The limit, shared by the jobs in all threads of this process."""

    def __init__(self) -> None:
        from threadpoolctl import ThreadpoolController

        if os.environ.get("OPENBLAS_NUM_THREADS") != "1":
            import_module("scipy.linalg")  # loads SciPy's BLAS, so that the controller finds it
        self.controller = ThreadpoolController()
        self.no_library = self.controller.select(internal_api=[])
        self.lock = threading.Lock()
        self.jobs = 0
        self.limiter: Any = None

    def _has_one_thread(self) -> bool:
        """Say whether BLAS has one thread already, as in simrepro's worker processes."""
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
        """Keep BLAS at one thread inside the block. The last job to leave removes the limit."""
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
