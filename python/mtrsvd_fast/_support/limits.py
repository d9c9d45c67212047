"""What the system grants this process: its control groups' memory and CPUs, and its address
space."""

import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_SELF = Path("/proc/self")


def _words(path: Path) -> list[str]:
    try:
        return path.read_text().split()
    except (OSError, ValueError):
        return []


def _groups(controller: str) -> Iterator[Path]:
    """The folders of the process's group and of all above it, in either version of the
    hierarchy."""
    try:
        memberships, mounts = (
            (_SELF / name).read_text().splitlines() for name in ("cgroup", "mountinfo")
        )
    except (OSError, ValueError):
        return
    for mount in mounts:
        own, _, system = (part.split() for part in mount.partition(" - "))
        if len(own) < 5 or not system or system[0] not in ("cgroup", "cgroup2"):
            continue
        wanted = "" if system[0] == "cgroup2" else controller
        for line in memberships:
            _, controllers, path = [*line.split(":", 2), "", ""][:3]
            if wanted in controllers.split(",") and (not wanted or wanted in system[-1].split(",")):
                # A container sees its own group as the top.
                inside = PurePosixPath(path).is_relative_to(own[3]) and ".." not in path
                below = PurePosixPath(path).relative_to(own[3]) if inside else PurePosixPath()
                yield from (Path(own[4]) / part for part in (below, *below.parents))


def group_memory() -> float:
    names = "memory.max", "memory.limit_in_bytes"
    found = (word for group in _groups("memory") for name in names for word in _words(group / name))
    return min((int(word) for word in found if word.isdecimal()), default=math.inf)


def group_cpus() -> float:
    least = math.inf
    for group in _groups("cpu"):
        pair = _words(group / "cpu.max") or _words(group / "cpu.cfs_quota_us") + _words(
            group / "cpu.cfs_period_us"
        )
        if len(pair) == 2 and all(word.isdecimal() and int(word) for word in pair):
            least = min(least, int(pair[0]) / int(pair[1]))
    return least


def address_space() -> float:
    """The bytes that `ulimit -v` and `ulimit -d` still leave."""
    if sys.platform == "win32":
        return math.inf
    import resource

    left = math.inf
    for kind, field in ((resource.RLIMIT_AS, 0), (resource.RLIMIT_DATA, 5)):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            pages = _words(_SELF / "statm")
            left = min(
                left, limit - (int(pages[field]) * os.sysconf("SC_PAGE_SIZE") if pages else 0)
            )
    return max(left, 0)
