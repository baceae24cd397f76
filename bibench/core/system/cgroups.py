"""Read a container's CPU and memory limits from Linux's control groups (cgroups)."""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path

ROOT = Path("/")
"""The folder under which proc/ and sys/ are read. Tests point it at a folder of their own."""


def _groups(controller: str) -> Iterator[Path]:
    """Yield the folders of this process's control groups and their ancestors (cgroup v1 or v2)."""
    with contextlib.suppress(OSError, ValueError):
        for line in (ROOT / "proc/self/cgroup").read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                mount = ROOT / "sys/fs/cgroup" / (controllers and controller)
                own = Path(name.lstrip("/"))
                yield from (mount / each for each in (own, *own.parents))


def _numbers(group: Path, *names: str) -> list[int]:
    """Return the integers in a group's files, or an empty list if one is missing or says `max`."""
    try:
        return [int(word) for name in names for word in (group / name).read_text().split()]
    except (OSError, ValueError):
        return []


def core_limits() -> Iterator[int]:
    """Yield each CPU quota that applies to this process, rounded up to whole cores."""
    for group in _groups("cpu"):
        quota = _numbers(group, "cpu.max") or _numbers(
            group, "cpu.cfs_quota_us", "cpu.cfs_period_us"
        )
        if len(quota) == 2 and min(quota) > 0:
            yield math.ceil(quota[0] / quota[1])


def memory_limits() -> Iterator[int]:
    """Yield each memory limit that applies to this process, in bytes."""
    for group in _groups("memory"):
        yield from _numbers(group, "memory.max") or _numbers(group, "memory.limit_in_bytes")
