"""Jobs on dask.distributed."""

from __future__ import annotations

import asyncio
import time
import warnings
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from copy import copy
from typing import TYPE_CHECKING, Any, NoReturn

from simrepro.errors import InputError, RunError, Tell
from simrepro.execution.pools import Pool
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


async def _knock(address: str) -> None:
    """Open one connection and close it. A Client that fails on a bad address hangs at exit."""
    from distributed import Security
    from distributed.comm import connect

    comm = await connect(address, CONNECT_SECONDS, **Security().get_connection_args("client"))
    await comm.close()


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs dask, as in simrepro[cluster]. Run: pip install distributed"
        ) from None
    try:
        with ThreadPoolExecutor(1) as thread:  # a notebook's own thread has an event loop already
            thread.submit(asyncio.run, _knock(address)).result()
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        raise InputError(
            f"Cannot reach a dask scheduler at {address} ({error}). Start one with "
            "'dask scheduler', and give the address that it prints, as in tcp://host:8786."
        ) from None


class ClusterPool(Pool):
    """Follows the cluster as workers come and go, and checks the release of each new one."""

    def __init__(self, address: str, warn: Tell) -> None:
        self.address, self.warn, self.client = address, warn, _connect(address)
        super().__init__(self.client.get_executor(pure=False), workers=1)
        self.probes: dict[str, tuple[Future[Any], float]] = {}  # by worker, and when it was sent
        self.chosen: set[str] = set()  # the only workers that get jobs, while others are silent
        self.pinned: dict[Future[Any], set[str]] = {}  # the jobs that were sent to those alone
        self.present, self.said = set[str](), set[str]()
        self.next_poll = 0.0
        try:
            self.check()
            wait([probe for probe, _ in self.probes.values()], ANSWER_SECONDS)
            self.next_poll = 0.0
            self.check()
        except BaseException:
            self.close()
            raise

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        future = super().submit(function, *arguments)
        if self.chosen:
            self.pinned[future] = self.chosen
        return future

    def _share(self, plugin: Plugin) -> None:
        """As a task's result, which dask brings to each worker, and restores if those die."""
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # that it is large
            self.shared[plugin.token] = self.client.submit(
                copy,
                plugin.code,
                pure=False,
                workers=list(self.chosen) or None,
                allow_other_workers=bool(self.chosen),
            )

    def stranded(self) -> list[Future[Any]]:
        self.pinned = {future: ws for future, ws in self.pinned.items() if not future.done()}
        return [
            f for f, workers in self.pinned.items() if not workers & self.present and f.cancel()
        ]

    def check(self) -> None:
        if time.monotonic() < self.next_poll:
            return
        self.next_poll = time.monotonic() + POLL_SECONDS
        try:
            if self.client.status != "running":
                self.restart()
            threads = self.client.nthreads()
        except OSError:
            self.restart()
        silent = {worker for worker in threads if self._is_silent(worker)}
        self.present = set(threads)
        if (chosen := threads.keys() - silent if silent else set()) != self.chosen:
            self.chosen = chosen
            self.executor = self.client.get_executor(pure=False, workers=list(chosen) or None)
        self.workers = max(1, sum(threads[worker] for worker in threads.keys() - silent))
        notes = {f"the dask worker {worker} does not answer. Restart it." for worker in silent}
        if threads.keys() == silent:
            notes.add(f"no worker yet. Waiting for one: dask worker {self.address} --nthreads 1")
        for note in sorted(notes - self.said):
            self.warn(note)
        self.said = notes

    def _is_silent(self, worker: str) -> bool:
        """Ask a new worker for its release, without waiting. Raise if it has another."""

        async def ask() -> Any:
            return await self.client.run(eval, PROBE, {}, workers=[worker], on_error="ignore")

        if worker not in self.probes:
            probe = asyncio.run_coroutine_threadsafe(ask(), self.client.loop.asyncio_loop)
            self.probes[worker] = probe, time.monotonic()
        probe, sent = self.probes[worker]
        if not probe.done():
            return time.monotonic() - sent >= ANSWER_SECONDS
        if probe.cancelled() or probe.exception() or worker not in probe.result():
            del self.probes[worker]  # it could not be reached, so it is asked again
            return True
        if (release := probe.result()[worker]) != f"simrepro {RELEASE}":
            raise InputError(
                f"The dask worker {worker} has {release}, but this is simrepro {RELEASE}. "
                "Install the same version on every worker."
            )
        return False

    def restart(self) -> NoReturn:
        raise RunError(
            f"Lost the dask scheduler at {self.address}. Finished jobs are saved: "
            "start it again, and run the same command to go on."
        ) from None

    def close(self) -> None:
        self.client.close(timeout=1)
