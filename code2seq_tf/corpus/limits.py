"""The CPU time and the memory that Linux's control groups leave to this process.

loky and Dask read only the top group. That misses the limits of a Slurm job or a systemd unit,
and neither says how much of the memory is in use.
"""

import math
from collections.abc import Iterator
from pathlib import Path

MEMBERSHIPS = Path("/proc/self/cgroup")
GROUPS = Path("/sys/fs/cgroup")
# For versions 2 and 1: the files of the limits and of the use, and the prefix of the statistics.
_MEMORY_FILES = (
    (("memory.max", "memory.high"), "memory.current", ""),
    (("memory.limit_in_bytes",), "memory.usage_in_bytes", "total_"),
)


def _words(file: Path) -> list[str]:
    try:
        return file.read_text("utf-8", "surrogateescape").split()
    except OSError:
        return []


def _numbers(*files: Path) -> list[int]:
    """A group with no limit has `max` or -1 in its file, or lacks the file."""
    return [int(word) for file in files for word in _words(file) if word.isdigit()]


def _groups(controller: str) -> Iterator[Path]:
    """The folder of this process's group and of each one above it, as all their limits hold."""
    for membership in _words(MEMBERSHIPS):
        controllers, _, route = membership.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            top = GROUPS / controller if controllers else GROUPS
            own = Path(route.lstrip("/"))
            yield from (top / group for group in (own, *own.parents))


def cpu_quota() -> float:
    """In cores. It is infinite where there is none."""
    least = math.inf
    for group in _groups("cpu"):
        files = (group / name for name in ("cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"))
        match _numbers(*files):
            case [quota, period]:
                least = min(least, quota / period)
    return least


def memory_left() -> float:
    """In bytes. Cached files count as free, since the kernel drops them before it kills."""
    least = math.inf
    for group in _groups("memory"):
        words = _words(group / "memory.stat")
        statistics = dict(zip(words[::2], words[1::2], strict=True))
        for limits, use, prefix in _MEMORY_FILES:
            cached = sum(
                int(statistics.get(f"{prefix}{kind}_file", 0)) for kind in ("active", "inactive")
            )
            for limit in _numbers(*(group / name for name in limits)):
                least = min(least, limit - sum(_numbers(group / use)) + cached)
    return least
