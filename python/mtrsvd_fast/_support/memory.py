"""Refuses work that cannot fit in memory, before the system kills the process for it."""

import ctypes
import functools
import math
import os
import sys

from . import limits


def total() -> int:
    """The bytes of memory that this process can have."""
    return int(min(_granted(), limits.address_space()))


@functools.cache
def _granted() -> float:
    if sys.platform == "win32":
        status = (ctypes.c_uint64 * 8)(64)  # MEMORYSTATUSEX: its length, then the physical total
        ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
        return int(status[1])
    return min(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), limits.group_memory())


def require(size: float, what: str, remedy: str) -> None:
    if size > 1e6 and size > total():
        raise ValueError(
            f"{what} needs about {size / 1e9:,.1f} GB of memory, and there are "
            f"{total() / 1e9:,.1f} GB; {remedy}"
        )


def require_declared(shape: tuple[int, ...], itemsize: int = 8) -> None:
    """For the size that a file declares, before any of it is read."""
    require(math.prod(map(int, shape)) * itemsize, f"its array of shape {shape}", "check the file")
