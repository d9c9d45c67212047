"""Refuses work that cannot fit in memory, before the system kills the process for it."""

import ctypes
import functools
import math
import os
import sys
from pathlib import Path

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@functools.cache
def total() -> int:
    """The bytes of memory in this machine or container."""
    if sys.platform == "win32":
        status = (ctypes.c_uint64 * 8)(64)  # MEMORYSTATUSEX: its length, then the physical total
        ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
        return int(status[1])
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    for name in _CONTAINER_LIMITS:
        try:
            limits.append(int(Path(name).read_text()))
        except (OSError, ValueError):
            continue
    return min(limits)


def require(size: float, what: str, remedy: str) -> None:
    if size > total():
        raise ValueError(
            f"{what} needs about {size / 1e9:,.1f} GB of memory, and there are "
            f"{total() / 1e9:,.1f} GB; {remedy}"
        )


def require_declared(shape: tuple[int, ...], itemsize: int = 8) -> None:
    """For the size that a file declares, before any of it is read."""
    require(math.prod(map(int, shape)) * itemsize, f"its array of shape {shape}", "check the file")
