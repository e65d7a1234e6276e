"""How kernels are compiled, and where their machine code is kept."""

import errno
import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from filelock import FileLock
from numba.core import event
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they need no reference counts (_nrt), which would otherwise be
# updated atomically for each array at each call. There is no fastmath: the order of operations
# is the one written, and NaN stays detectable.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}
_INTERNAL: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def _private_temporary_folder() -> Path:
    """For accounts with no writable home. Cached code gets executed, so nobody else may own it."""
    user = os.getuid() if hasattr(os, "getuid") else 0
    folder = Path(tempfile.gettempdir(), f"simrepro-{user}")
    folder.mkdir(mode=0o700, exist_ok=True)
    if folder.lstat().st_uid != user:
        raise PermissionError(
            errno.EACCES, "it belongs to someone else; set NUMBA_CACHE_DIR", folder
        )
    return folder


def _writable(folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=folder).close()
    return folder


@cache
def cache_folder() -> Path:
    """Return a writable folder for this exact source code.

    numba notices edits only to the file of the function that it caches, not to the files of the
    functions that it calls. Naming the folder after all of them rules out stale machine code.
    """
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]
    name = f"kernels-{digest}"
    try:
        return _writable(
            Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("simrepro")) / name
        )
    except OSError:
        return _writable(_private_temporary_folder() / name)


def entry(function: Function) -> Function:
    """Compile a kernel that Python calls, with all that it calls, and cache it on disk."""
    config: Any = numba.config
    users_folder, config.CACHE_DIR = config.CACHE_DIR, str(cache_folder())
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    finally:
        config.CACHE_DIR = users_folder


def kernel(function: Function) -> Function:
    """Compile a kernel that only other kernels call."""
    return cast(Function, numba.njit(**_OPTIONS, **_INTERNAL)(function))


def inlined(function: Function) -> Function:
    """Like `kernel`, for one so short that passing its arguments would cost more than it does."""
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS, **_INTERNAL)(function))


@contextmanager
def compiling_alone(announce: Callable[[], None]) -> Iterator[None]:
    """Keep other processes from compiling meanwhile; call `announce` if this one has to."""

    class FirstCompile(event.Listener):
        announced = False

        def on_start(self, event: Any) -> None:
            if not self.announced:
                self.announced = True
                announce()

        def on_end(self, event: Any) -> None:
            pass

    with FileLock(cache_folder() / "lock"), event.install_listener("numba:compile", FirstCompile()):
        yield
