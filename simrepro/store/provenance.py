"""What a run was made with."""

import json
import os
import platform
import subprocess
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from simrepro.version import __version__

_LIBRARIES = ("numpy", "scipy", "numba", "llvmlite", "matplotlib")


def _git(folder: Path, *arguments: str) -> str:
    command = ["git", "--no-optional-locks", "-C", str(folder), *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()


def _commit() -> dict[str, Any]:
    """Ask git in a clone, and pip after an install from a git URL. A wheel knows no commit."""
    root = Path(__file__).parents[2]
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


def libraries() -> dict[str, str]:
    versions = {name: metadata.version(name) for name in _LIBRARIES}
    return {"python": platform.python_version(), **versions}


def describe() -> dict[str, Any]:
    return {
        "version": __version__,
        **_commit(),
        "libraries": libraries(),
        "cpu": cpu_name(),
        "cores": os.cpu_count(),
    }
