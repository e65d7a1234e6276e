"""Running jobs on a cluster with dask.distributed."""

from __future__ import annotations

import asyncio
import time
import warnings
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from copy import copy
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn

from simrepro.errors import InputError, RunError, Tell
from simrepro.execution.pools import Pool
from simrepro.terminal.commands import install_command, python_command
from simrepro.version import RELEASE

if TYPE_CHECKING:
    from simrepro.plugins.calling import Plugin

CONNECT_SECONDS = 10
POLL_SECONDS = 2
ANSWER_SECONDS = 10  # after which a worker counts as unresponsive

# Text for a worker's `eval`. A function would travel as bytecode, which crashes another Python.
PROBE = (
    "(lambda m: f'simrepro {m.__version__} (numerics {m.NUMERICS})')"
    "(__import__('importlib').import_module('simrepro.version'))"
    " if __import__('importlib.util').util.find_spec('simrepro') else 'no simrepro'"
)


async def _try_address(address: str) -> None:
    """Open one connection and close it. A Client that fails on a bad address hangs at exit."""
    from distributed import Security
    from distributed.comm import connect

    comm = await connect(address, CONNECT_SECONDS, **Security().get_connection_args("client"))
    await comm.close()


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        install = install_command("distributed")
        message = f"--scheduler needs dask, as in simrepro[cluster]. Run: {install}"
        raise InputError(message) from None
    try:
        with ThreadPoolExecutor(1) as thread:  # a notebook's own thread has an event loop already
            thread.submit(asyncio.run, _try_address(address)).result()
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        raise InputError(
            f"Cannot reach a dask scheduler at {address} ({error}). Give the address that it "
            "prints, as in tcp://host:8786. "
            f"To start one: {python_command('-m', 'dask', 'scheduler')}"
        ) from None


class _Probe(NamedTuple):
    """A request to a worker for its release of simrepro."""

    answer: Future[Any]
    sent: float


class ClusterPool(Pool):
    """A pool on a dask cluster. It follows the workers, and checks the release of each new one."""

    def __init__(self, address: str, warn: Tell) -> None:
        self.address = address
        self.warn = warn
        self.client = _connect(address)
        super().__init__(self.client.get_executor(pure=False), workers=1)
        self.probes: dict[str, _Probe] = {}  # by worker
        self.present: set[str] = set()  # the workers at the last poll
        self.chosen: set[str] = set()  # the only workers that get jobs, while others are silent
        self.pinned: dict[Future[Any], set[str]] = {}  # the jobs that were sent to those alone
        self.warnings: set[str] = set()  # those that hold now, and have been shown
        self.next_poll = 0.0
        try:
            self._poll()
            wait([probe.answer for probe in self.probes.values()], ANSWER_SECONDS)
            self._poll()
        except BaseException:
            self.close()
            raise

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        future = super().submit(function, *arguments)
        if self.chosen:
            self.pinned[future] = self.chosen
        return future

    def _share(self, plugin: Plugin) -> None:
        """Send a plugin as a task's result, which dask copies to each worker and can restore."""
        preferred = {"workers": list(self.chosen), "allow_other_workers": True}
        options = preferred if self.chosen else {}
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # that it is large
            self.shared[plugin.token] = self.client.submit(copy, plugin.code, pure=False, **options)

    def stranded(self) -> list[Future[Any]]:
        withdrawn = []
        for future, workers in list(self.pinned.items()):
            if future.done():
                del self.pinned[future]
            elif workers.isdisjoint(self.present) and future.cancel():
                withdrawn.append(future)
        return withdrawn

    def check(self) -> None:
        if time.monotonic() >= self.next_poll:
            self._poll()

    def _threads_by_worker(self) -> dict[str, int]:
        try:
            if self.client.status != "running":
                self.restart()
            return self.client.nthreads()
        except OSError:
            self.restart()

    def _poll(self) -> None:
        self.next_poll = time.monotonic() + POLL_SECONDS
        threads = self._threads_by_worker()
        self.present = set(threads)
        silent = {worker for worker in self.present if self._is_silent(worker)}
        answering = self.present - silent
        self.workers = max(1, sum(threads[worker] for worker in answering))

        chosen = answering if silent else set()
        if chosen != self.chosen:
            self.chosen = chosen
            self.executor = self.client.get_executor(pure=False, workers=list(chosen) or None)

        notes = {f"the dask worker {worker} does not answer. Restart it." for worker in silent}
        if not answering:
            start = python_command("-m", "dask", "worker", self.address, "--nthreads", "1")
            notes.add(f"no worker yet. Waiting for one: {start}")
        for note in sorted(notes - self.warnings):
            self.warn(note)
        self.warnings = notes

    def _send_probe(self, worker: str) -> _Probe:
        async def ask() -> Any:
            return await self.client.run(eval, PROBE, {}, workers=[worker], on_error="ignore")

        answer = asyncio.run_coroutine_threadsafe(ask(), self.client.loop.asyncio_loop)
        return _Probe(answer, sent=time.monotonic())

    def _is_silent(self, worker: str) -> bool:
        """Ask a new worker for its release, without waiting. Raise if it has another."""
        if worker not in self.probes:
            self.probes[worker] = self._send_probe(worker)
        answer, sent = self.probes[worker]
        if not answer.done():
            return time.monotonic() - sent >= ANSWER_SECONDS
        if answer.cancelled() or answer.exception() or worker not in answer.result():
            del self.probes[worker]  # it could not be reached, so it is asked again
            return True
        release = answer.result()[worker]
        if release != f"simrepro {RELEASE}":
            raise InputError(
                f"The dask worker {worker} has {release}, but this is simrepro {RELEASE}. "
                "Install the same version on every worker."
            )
        return False

    def restart(self) -> NoReturn:
        raise RunError(
            f"Lost the dask scheduler at {self.address}. Finished jobs are saved: "
            "start it again, and run the same command to continue."
        ) from None

    def close(self) -> None:
        self.client.close(timeout=1)
