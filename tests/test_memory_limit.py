"""The memory limit, read from files laid out as Linux lays out its control groups."""

from pathlib import Path

import psutil
import pytest
from helpers import not_on_windows

from simrepro.inputs.arrays import memory_limit

UNLIMITED = 9223372036854771712  # as version 1 says it
JOB = "slurm/uid_7/job_9"

# Each has the line of /proc/self/cgroup, the mounted branch, its file system, and the limits.
LAYOUTS = {
    "container, version 2": ("0::/", "/", "cgroup2", {"memory.max": 5000}),
    "container, version 1": (
        "4:memory:/docker/ab",
        "/docker/ab",
        "cgroup",
        {"memory.limit_in_bytes": 5000},
    ),
    "SLURM, version 2": (
        f"0::/{JOB}/step_0",
        "/",
        "cgroup2",
        {
            f"{JOB}/step_0/memory.max": "max",
            f"{JOB}/memory.max": 5000,
            "slurm/memory.max": 9000,
            "slurm/uid_7/job_8/memory.max": 10,
        },
    ),
    "SLURM, version 1": (
        f"5:cpuset:/other\n4:cpu,memory:/{JOB}/step_0\n0::/",
        "/",
        "cgroup",
        {
            f"{JOB}/step_0/memory.limit_in_bytes": UNLIMITED,
            f"{JOB}/memory.limit_in_bytes": 5000,
            "other/memory.limit_in_bytes": 10,
        },
    ),
}


@not_on_windows("it has no control groups")
@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_least_limit_of_our_group_and_its_ancestors_holds(layout, tmp_path, monkeypatch):
    groups, branch, file_system, limits = LAYOUTS[layout]
    mounts = [
        "22 1 8:1 / / rw - ext4 /dev/sda1 rw",
        rf"36 22 0:33 {branch} {tmp_path}/sys\040fs rw shared:9 - {file_system} cgroup rw",
    ]
    files = {"cgroup": groups, "mountinfo": "\n".join(mounts)}
    files |= {f"sys fs/{name}": limit for name, limit in limits.items()}
    for name, content in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(f"{content}\n")
    monkeypatch.setattr(memory_limit, "_PROCESS", tmp_path)
    assert memory_limit.memory_bytes() == 5000


def test_without_control_groups_it_is_the_machines(tmp_path, monkeypatch):
    monkeypatch.setattr(memory_limit, "_PROCESS", tmp_path)
    assert memory_limit.memory_bytes() == psutil.virtual_memory().total
