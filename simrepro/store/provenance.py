"""The versions, the source code and the CPU with which a run was made."""

import hashlib
import json
import os
import platform
import subprocess
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

from simrepro.version import __version__

_PACKAGE = Path(__file__).parents[1]
_NUMERICAL = ("numpy", "scipy", "numba", "llvmlite")


class Environment(NamedTuple):
    """What decides a worker's results, beside the job."""

    cpu: str
    libraries: str  # as `numerical` gives them
    source_hash: str


def _git(folder: Path, *arguments: str) -> str:
    command = ["git", "--no-optional-locks", "-C", str(folder), *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()


def _commit() -> dict[str, Any]:
    """Return the git commit, from a clone or from pip's record. A wheel has none."""
    root = _PACKAGE.parent
    with suppress(OSError, subprocess.SubprocessError):
        if (root / ".git").exists():
            changes = _git(root, "status", "--porcelain", "--untracked-files=no")
            return {"commit": _git(root, "rev-parse", "HEAD"), "dirty": bool(changes)}
    with suppress(metadata.PackageNotFoundError, KeyError):
        origin = json.loads(metadata.distribution("simrepro").read_text("direct_url.json") or "{}")
        return {"commit": origin["vcs_info"]["commit_id"], "dirty": False}
    return {"commit": None, "dirty": None}


@cache
def cpu_name() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


@cache
def libraries() -> dict[str, str]:
    versions = {name: metadata.version(name) for name in (*_NUMERICAL, "matplotlib")}
    return {"python": platform.python_version(), **versions}


def numerical(versions: Mapping[str, str]) -> str:
    """Return the versions of those libraries that can change a result, as one text."""
    return ", ".join(f"{name} {versions.get(name)}" for name in _NUMERICAL)


def source_hash() -> str:
    """Return a hash of simrepro's source as it is on disk now. It is the same on every system."""
    files = {path.relative_to(_PACKAGE).as_posix(): path for path in _PACKAGE.rglob("[!.]*.py")}
    digest = hashlib.sha256()
    for name in sorted(files):
        digest.update(name.encode() + files[name].read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


_imported_source_hash = cache(source_hash)  # a process keeps the code that it has imported


def environment() -> Environment:
    """Return the environment of this process."""
    return Environment(cpu_name(), numerical(libraries()), _imported_source_hash())


def describe() -> dict[str, Any]:
    return {
        "version": __version__,
        **_commit(),
        "source_hash": source_hash(),
        "libraries": libraries(),
        "cpu": cpu_name(),
        "cores": os.cpu_count(),
    }
