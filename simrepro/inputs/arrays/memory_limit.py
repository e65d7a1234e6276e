"""How much memory this process may use: the machine's, or less in a container or a SLURM job."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_PROCESS = Path("/proc/self")
_LIMIT_FILES = {"cgroup": "memory.limit_in_bytes", "cgroup2": "memory.max"}  # by file system


def _lines(path: Path) -> list[str]:
    with suppress(OSError):
        return path.read_text(encoding="utf-8", errors="surrogateescape").splitlines()
    return []


def _groups_of_process() -> dict[str, Path]:
    """Return, by file system, the control group that accounts for this process's memory."""
    groups = {}
    for line in _lines(_PROCESS / "cgroup"):
        _, controllers, group = line.split(":", 2)
        if not controllers:
            groups["cgroup2"] = Path(group)
        elif "memory" in controllers.split(","):
            groups["cgroup"] = Path(group)
    return groups


def _mounted_path(field: str) -> Path:
    """Return the path in a field of /proc/self/mountinfo.

    The kernel writes a space or a backslash as an octal escape.
    """
    return Path(re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), field))


def _limit_files() -> Iterator[Path]:
    """Yield the file of our own group and those of its ancestors, whose limits hold for it too."""
    groups = _groups_of_process()
    for line in _lines(_PROCESS / "mountinfo"):
        mount, _, source = line.partition(" - ")
        file_system = source.partition(" ")[0]
        if file_system not in groups:
            continue
        top, folder = map(_mounted_path, mount.split(" ")[3:5])  # a container sees only a branch
        if groups[file_system].is_relative_to(top):
            innermost = groups[file_system].relative_to(top)
            for group in (innermost, *innermost.parents):
                yield folder / group / _LIMIT_FILES[file_system]


def memory_bytes() -> int:
    """Return the least of the machine's memory, our groups' limits, and what `ulimit -v` leaves."""
    import psutil

    limits = [int(psutil.virtual_memory().total)]
    for path in _limit_files():
        limits += [int(line) for line in _lines(path) if line.isdecimal()]  # "max" is no limit
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        address_space, _ = process.rlimit(psutil.RLIMIT_AS)
        if address_space >= 0:
            limits.append(address_space - process.memory_info().vms)
    return min(limits)
