"""The cache on disk that keeps the kernels' machine code between runs."""

import errno
import hashlib
import os
import pickle
import re
import shutil
import sys
import tempfile
import time
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.registry import cpu_target
from platformdirs import user_cache_path

from simrepro.errors import RunError
from simrepro.files import replacing

UNUSED_DAYS = 14  # after which another version's folder is removed
_CHECKSUM_BYTES = 32  # a file starts with the SHA-256 of the rest


def _private_temporary_folder() -> Path:
    """Return a cache folder for an account that has no writable home.

    Cached code gets executed, so the folder must not belong to anyone else.
    """
    account = os.getuid() if hasattr(os, "getuid") else 0
    folder = Path(tempfile.gettempdir(), f"simrepro-{account}")
    folder.mkdir(mode=0o700, exist_ok=True)
    if folder.lstat().st_uid != account:
        raise PermissionError(
            errno.EACCES,
            "it belongs to someone else; set NUMBA_CACHE_DIR to a folder of yours",
            folder,
        )
    return folder


def _claimed(folder: Path) -> Path:
    """Make the folder, and mark it as in use, which also shows that it can be written."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "used").touch()
    return folder


@cache
def folder() -> Path:
    """Return a writable folder for this exact source code, compiler, its settings and the CPU."""
    target = (
        numba.__version__,
        (numba.config.BOUNDSCHECK, int(numba.config.OPT)),
        sys.version_info[:2],
        cpu_target.target_context.codegen().magic_tuple(),
    )
    digest = hashlib.sha256(repr(target).encode())
    for path in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(path.read_bytes())
    name = f"kernels-{digest.hexdigest()[:16]}"
    home = os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("simrepro")
    try:
        return _claimed(Path(home, name))
    except OSError:
        return _claimed(_private_temporary_folder() / name)


def read(name: str) -> Any:
    """Return what `write` stored, or None if it is missing or damaged."""
    with suppress(OSError):
        content = (folder() / name).read_bytes()
        checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if checksum == hashlib.sha256(code).digest():
            return pickle.loads(code)
    return None


def write(name: str, code: Any) -> None:
    content = pickle.dumps(code)
    # A full disk, or on Windows a reader of the old file, only costs time.
    with suppress(OSError, RunError), replacing(folder() / name) as file:
        file.write(hashlib.sha256(content).digest() + content)


def prune() -> None:
    """Remove the folders of other versions that nobody has used for a while.

    A version that runs meanwhile has its code in memory, and makes its folder again if it must.
    """
    for other in _claimed(folder()).parent.iterdir():
        if re.fullmatch("kernels-[0-9a-f]{16}", other.name):
            with suppress(OSError):
                used = max(path.stat().st_mtime for path in (other, *other.iterdir()))
                if time.time() - used > UNUSED_DAYS * 86_400:
                    shutil.rmtree(other)
