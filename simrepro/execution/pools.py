"""Where jobs run: local processes, or an executor of the user's."""

from __future__ import annotations

import ctypes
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
    ProcessPoolExecutor,
    wait,
)
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from multiprocessing import resource_tracker
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, TypeVar
from weakref import WeakSet

from simrepro.errors import Failure, RunError, Tell
from simrepro.jobs.job import Job
from simrepro.terminal.streams import make_output_optional, use_utf8

if TYPE_CHECKING:
    from simrepro.plugins.calling import Plugin

LARGE_BYTES = 100_000  # a smaller function travels with each job
_ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)

Done = TypeVar("Done")
Task = Callable[[Job], Done]


class Pool:
    """An executor, and how many jobs to keep in it."""

    def __init__(self, executor: Executor, workers: int) -> None:
        self.executor = executor
        self.workers = workers
        self.submitted: WeakSet[Future[Any]] = WeakSet()
        self.shared: dict[str, Any] = {}  # by a plugin's token, what stands for its code in a job
        self.folder: TemporaryDirectory[str] | None = None

    @property
    def window(self) -> int:
        return 2 * self.workers + 2  # no worker waits for its next job

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        future = self.executor.submit(function, *arguments)
        self.submitted.add(future)
        return future

    def share(self, plugin: Plugin) -> None:
        """Let a large function reach each worker once, and not with every job, if the pool can."""
        if plugin.size > LARGE_BYTES and plugin.token not in self.shared:
            with suppress(OSError):  # with no room on the disk, it travels with the jobs
                self._share(plugin)

    @property
    def is_on_this_machine(self) -> bool:
        return isinstance(self.executor, ProcessPoolExecutor)

    def _share(self, plugin: Plugin) -> None:
        from simrepro.plugins.sending import FunctionOnDisk

        if self.is_on_this_machine:
            self.folder = self.folder or TemporaryDirectory(prefix="simrepro-")
            self.shared[plugin.token] = FunctionOnDisk.write(plugin.code, Path(self.folder.name))

    def _has_shared_code(self, job: Job) -> bool:
        if not self.shared or not job.series.scheme.base.is_plugin:
            return False
        return job.plugin.token in self.shared

    def submit_job(self, task: Task[Done], job: Job) -> Future[Done]:
        try:
            if self._has_shared_code(job):
                code = self.shared[job.plugin.token]
                return self.submit(_with_code, task, job.with_plugin(job.plugin.emptied()), code)
            return self.submit(task, job)
        except BrokenExecutor as error:
            future: Future[Done] = Future()
            future.set_exception(error)
            return future

    def check(self) -> None:
        """Raise RunError if waiting for results has become pointless."""

    def stranded(self) -> list[Future[Any]]:
        """Withdraw and return the jobs that no worker can take any more."""
        return []

    def restart(self) -> None:
        raise RunError("The executor stopped working. To continue, run again with a new one.")

    def close(self) -> None:
        """Withdraw the jobs that still wait. A user's executor stays the user's."""
        for future in list(self.submitted):
            future.cancel()
        if self.folder:
            self.folder.cleanup()


def _with_code(task: Task[Done], job: Job, code: Any) -> Done:
    return task(job.with_plugin(replace(job.plugin, code=code)))


def _is_alive(parent: int) -> bool:
    if os.name == "posix":
        return os.getppid() == parent
    import psutil

    return bool(psutil.pid_exists(parent))


def _end_with(parent: int) -> None:
    """End this worker when its parent ends. Kernels release the GIL, so this works in a solve."""
    while _is_alive(parent):
        time.sleep(0.2)
    os._exit(1)


def _start_worker(parent: int) -> None:
    from loky import process_executor

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent handles Ctrl-C for everyone
    if isinstance(sys.stdout, io.TextIOWrapper):  # a scheme's print should not wait for its end
        sys.stdout.reconfigure(line_buffering=True)
    use_utf8()
    make_output_optional()

    # loky restarts a worker that has grown by 300 MB. Ours grow by design, within their caches.
    process_executor._MAX_MEMORY_LEAK_SIZE = sys.maxsize

    threading.Thread(target=_end_with, args=[parent], daemon=True).start()


@contextmanager
def _shielded_from_ctrl_c() -> Iterator[None]:
    """Ignore Ctrl-C meanwhile. A new process inherits that, and so is safe while it imports."""
    if sys.platform == "win32":
        ignore_ctrl_c = partial(ctypes.windll.kernel32.SetConsoleCtrlHandler, None)
        ignore_ctrl_c(True)
        restore = partial(ignore_ctrl_c, False)
    else:
        before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        restore = partial(signal.pthread_sigmask, signal.SIG_SETMASK, before)
    try:
        yield
    finally:
        restore()


def _start_resource_trackers() -> None:
    """Start the processes that remove the semaphores which ended workers leave, such as tqdm's.

    That is routine, so they must not warn of it. Starting one unblocks SIGINT, so it must not
    happen while the workers are started.
    """
    from loky.backend import resource_tracker as lokys_tracker

    sys.warnoptions.append("ignore:resource_tracker")  # which new interpreters are given as -W
    try:
        resource_tracker.ensure_running()
        lokys_tracker.ensure_running()
    finally:
        sys.warnoptions.pop()


def core_count() -> int:
    """Return the cores that this process may use, within its affinity, container and SLURM job."""
    from loky import cpu_count

    cores = int(cpu_count())
    granted = os.environ.get("SLURM_CPUS_PER_TASK", "").strip()
    if granted.isdecimal() and int(granted) > 0:
        return min(cores, int(granted))
    return cores


class LocalPool(Pool):
    """A pool of local processes. With loky, a script needs no `if __name__ == "__main__"`."""

    def __init__(self, workers: int) -> None:
        super().__init__(self._start(workers), workers)
        self.has_started = False

    @property
    def is_on_this_machine(self) -> bool:
        return True

    @staticmethod
    def _start(workers: int) -> Executor:
        import loky

        if os.name == "posix":
            _start_resource_trackers()
        executor: Executor = loky.ProcessPoolExecutor(
            workers, initializer=_start_worker, initargs=(os.getpid(),), env=_ONE_THREAD
        )
        return executor

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        # The first task starts every worker. Windows drops a Ctrl-C that comes meanwhile.
        with nullcontext() if self.has_started else _shielded_from_ctrl_c():
            self.has_started = True
            return super().submit(function, *arguments)

    def restart(self) -> None:
        self._end_workers()
        self.executor = self._start(self.workers)
        self.has_started = False

    def _end_workers(self) -> None:
        self.executor.shutdown(wait=True, kill_workers=True)  # type: ignore[call-arg]

    def close(self) -> None:
        self._end_workers()
        super().close()


def result_of(future: Future[Done]) -> Done:
    """Return a future's result. It waits in short steps, since Windows ignores Ctrl-C in a wait."""
    while not future.done():
        wait([future], timeout=0.5)
    return future.result()


def _outcome(future: Future[Done]) -> Done | Failure | None:
    """Return what the job gave, or None if the executor broke under it."""
    try:
        return result_of(future)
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
        room = max(0, pool.window - len(running))
        for job in islice(waiting, room):
            running[pool.submit_job(task, job)] = job
        if not running:
            return
        finished, _ = wait(running, timeout=0.5, return_when=FIRST_COMPLETED)
        pool.check()
        for future in running.keys() & pool.stranded():
            job = running.pop(future)
            running[pool.submit_job(task, job)] = job
        broken = False
        for future in [future for future in running if future in finished]:
            outcome = _outcome(future)
            if outcome is None:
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
    """Yield the outcomes of jobs that run one by one, to find the one that kills its worker."""
    for job in jobs:
        outcome = _outcome(pool.submit_job(task, job))
        if outcome is None:
            pool.restart()
            outcome = Failure("its worker died: it crashed, or ran out of memory")
        yield job, outcome
