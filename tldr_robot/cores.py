"""How many cores and how much memory this process may use."""

import math
import os
from pathlib import Path

_CGROUP = Path("/sys/fs/cgroup")


def _groups(root: Path) -> list[Path]:
    """This process's control group and those above it: a limit on any of them binds."""
    try:
        lines = Path("/proc/self/cgroup").read_text().splitlines()
    except OSError:
        return [root]
    own = [Path(line[3:].lstrip("/")) for line in lines if line.startswith("0::")]
    return [root, *(root / group for path in own for group in (path, *path.parents))]


def _numbers(*files: Path) -> list[int]:
    """The integers in `files`; none if a file is missing or says `max`, which means no limit."""
    try:
        return [int(word) for file in files for word in file.read_text().split()]
    except (OSError, ValueError):
        return []


def usable_cores(cgroup: Path = _CGROUP) -> int:
    """The cores in this process's affinity mask, capped by its container's CPU quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    quotas = [_numbers(group / "cpu.max") for group in _groups(cgroup)]
    quotas.append(_numbers(cgroup / "cpu/cpu.cfs_quota_us", cgroup / "cpu/cpu.cfs_period_us"))
    limits = [math.floor(q[0] / q[1]) for q in quotas if len(q) == 2 and q[0] > 0]
    return max(1, min([cores, *limits]))


def usable_memory(cgroup: Path = _CGROUP) -> int:
    """Bytes of memory available now, capped by the container's limit."""
    import psutil

    files = [group / "memory.max" for group in _groups(cgroup)] + [cgroup / "memory/memory.limit_in_bytes"]
    return min([psutil.virtual_memory().available, *(n for file in files for n in _numbers(file))])
