"""Jobs on dask.distributed."""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from simrepro.errors import InputError, RunError
from simrepro.experiment.job import RELEASE
from simrepro.experiment.pools import Pool

CONNECT_SECONDS = 10
POLL_SECONDS = 2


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
            "--scheduler needs the extra 'cluster'. In the checkout, run: pip install '.[cluster]'"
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

    def __init__(self, address: str, warn: Callable[[str], None]) -> None:
        self.address, self.warn, self.client = address, warn, _connect(address)
        super().__init__(self.client.get_executor(pure=False), workers=1)
        self.checked: set[str] = set()
        self.next_poll, self.was_empty = 0.0, False
        try:
            self.check()
        except BaseException:
            self.close()
            raise

    def check(self) -> None:
        if time.monotonic() < self.next_poll:
            return
        self.next_poll = time.monotonic() + POLL_SECONDS
        try:
            if self.client.status != "running":
                self.restart()
            threads = self.client.nthreads()
            self._check_releases([worker for worker in threads if worker not in self.checked])
        except OSError:
            self.restart()
        self.workers = max(1, sum(threads.values()))
        if not threads and not self.was_empty:
            self.warn(f"no worker yet. Waiting for one: dask worker {self.address}")
        self.was_empty = not threads

    def _check_releases(self, workers: list[str]) -> None:
        def installed() -> str:  # a local function is sent by value, so it runs without simrepro
            try:
                from simrepro.version import NUMERICS, __version__
            except ImportError:
                return "no simrepro"
            return f"simrepro {__version__} (numerics {NUMERICS})"

        found = self.client.run(installed, workers=workers, on_error="ignore") if workers else {}
        for worker, release in found.items():
            if release != f"simrepro {RELEASE}":
                raise InputError(
                    f"The dask worker {worker} has {release}, but this is simrepro {RELEASE}. "
                    "Install the same version on every worker."
                )
            self.checked.add(worker)

    def restart(self) -> None:
        raise RunError(
            f"Lost the dask scheduler at {self.address}. Finished jobs are saved: "
            "start it again, and run the same command to go on."
        ) from None

    def close(self) -> None:
        self.client.close(timeout=1)
