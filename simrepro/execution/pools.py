"""Where jobs run: local processes, or an executor of the user's."""

import io
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    wait,
)
from contextlib import contextmanager
from itertools import islice
from multiprocessing import resource_tracker
from typing import Any, TypeVar
from weakref import WeakSet

from simrepro.errors import Failure, RunError, Tell
from simrepro.jobs.job import Job

_ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)

Done = TypeVar("Done")
Task = Callable[[Job], Done]


class Pool:
    """An executor, and how many jobs to keep in it."""

    def __init__(self, executor: Executor, workers: int) -> None:
        self.executor, self.workers = executor, workers
        self.submitted: WeakSet[Future[Any]] = WeakSet()

    @property
    def window(self) -> int:
        return 2 * self.workers + 2  # no worker waits for its next job

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        future = self.executor.submit(function, *arguments)
        self.submitted.add(future)
        return future

    def check(self) -> None:
        """Raise RunError if waiting for results has become pointless."""

    def stranded(self) -> list[Future[Any]]:
        """Withdraw and return the jobs that no worker can take any more."""
        return []

    def restart(self) -> None:
        raise RunError("The executor stopped working. Run again with a new one to go on.")

    def close(self) -> None:
        """Withdraw the jobs that still wait. A user's executor stays the user's."""
        for future in list(self.submitted):
            future.cancel()


def _start_worker(parent: int) -> None:
    from loky import process_executor

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent handles Ctrl-C for everyone
    if isinstance(sys.stdout, io.TextIOWrapper):  # a scheme's print should not wait for its end
        sys.stdout.reconfigure(line_buffering=True)

    # loky restarts a worker that has grown by 300 MB. Ours grow by design, within their caches.
    process_executor._MAX_MEMORY_LEAK_SIZE = sys.maxsize

    def follow_parent() -> None:
        import psutil

        # Kernels release the GIL, so this runs even during a long solve.
        while os.getppid() == parent if os.name == "posix" else psutil.pid_exists(parent):
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()


@contextmanager
def _interrupts_deferred() -> Iterator[None]:
    """A process started in here inherits the mask, so Ctrl-C cannot hit it while it imports."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def core_count() -> int:
    """Return the cores that this process may use, within its affinity, container and SLURM job."""
    from loky import cpu_count

    granted = os.environ.get("SLURM_CPUS_PER_TASK", "").strip()
    cores = int(cpu_count())
    return min(cores, int(granted) or cores) if granted.isdecimal() else cores


class LocalPool(Pool):
    """Worker processes. loky's need no `if __name__ == "__main__"` guard in a user's script."""

    def __init__(self, workers: int) -> None:
        super().__init__(self._start(workers), workers)

    @staticmethod
    def _start(workers: int) -> Executor:
        from loky import ProcessPoolExecutor

        if os.name == "posix":  # starting it unblocks SIGINT, so it must not start inside `submit`
            resource_tracker.ensure_running()
        executor: Executor = ProcessPoolExecutor(
            workers, initializer=_start_worker, initargs=(os.getpid(),), env=_ONE_THREAD
        )
        return executor

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        with _interrupts_deferred():
            return super().submit(function, *arguments)

    def restart(self) -> None:
        self.close()
        self.executor = self._start(self.workers)

    def close(self) -> None:
        self.executor.shutdown(wait=True, kill_workers=True)  # type: ignore[call-arg]


def _submit(pool: Pool, task: Task[Any], job: Job) -> Future[Any]:
    try:
        return pool.submit(task, job)
    except BrokenExecutor as error:
        future: Future[Any] = Future()
        future.set_exception(error)
        return future


def _outcome(future: Future[Done]) -> Done | Failure | None:
    """Return what the job gave, or None if the executor broke under it."""
    try:
        return future.result()
    except (BrokenExecutor, CancelledError):
        return None
    except Exception as error:
        return Failure(f"{type(error).__name__}: {error}")


def execute(
    jobs: Iterable[Job], pool: Pool, warn: Tell, task: Task[Done]
) -> Iterator[tuple[Job, Done | Failure]]:
    """Yield outcomes as they arrive. Jobs are drawn only as the pool has room for them."""
    waiting = iter(jobs)
    running: dict[Future[Any], Job] = {}
    while True:
        for job in islice(waiting, max(0, pool.window - len(running))):
            running[_submit(pool, task, job)] = job
        if not running:
            return
        finished, _ = wait(running, timeout=0.5, return_when=FIRST_COMPLETED)
        pool.check()
        for future in running.keys() & pool.stranded():
            job = running.pop(future)
            running[_submit(pool, task, job)] = job
        broken = False
        for future in [future for future in running if future in finished]:
            if (outcome := _outcome(future)) is None:
                broken = True
            else:
                yield running.pop(future), outcome
        if broken:
            pool.restart()
            warn("a worker died. Its jobs run again, one at a time.")
            yield from _one_at_a_time(list(running.values()), pool, task)
            running.clear()


def _one_at_a_time(
    jobs: list[Job], pool: Pool, task: Task[Done]
) -> Iterator[tuple[Job, Done | Failure]]:
    """A dead worker takes every job in flight with it. Alone, a job that kills one stands out."""
    for job in jobs:
        outcome = _outcome(_submit(pool, task, job))
        if outcome is None:
            pool.restart()
        yield job, outcome or Failure("its worker died: it crashed, or ran out of memory")
