"""`make preview` and `make test` in fresh clones of the first release and of the last commit."""

import os
import subprocess
import tempfile
import time
from pathlib import Path

from benchmarks.released import HEADER, RELEASE, ROOT, row
from benchmarks.report import table


def seconds(commit: str) -> tuple[float, float]:
    """The preview's time includes its set-up. The tests' does not, and their cache starts empty."""
    with tempfile.TemporaryDirectory() as folder:
        clone = Path(folder, "clone")
        subprocess.run(["git", "clone", "--quiet", ROOT, clone], check=True)
        subprocess.run(["git", "checkout", "--quiet", commit], cwd=clone, check=True)

        def make(target: str) -> float:
            started, env = (
                time.perf_counter(),
                os.environ | {"NUMBA_CACHE_DIR": f"{folder}/{target}"},
            )
            subprocess.run(["make", target], cwd=clone, env=env, check=True, capture_output=True)
            return time.perf_counter() - started

        preview, _, test = map(make, ("preview", "setup", "test"))
    return preview, test


if __name__ == "__main__":
    names = ("`make preview`, s", "`make test`, s")
    table("Make targets", HEADER, map(row, names, seconds(RELEASE), seconds("HEAD")))
