"""The cores and memory that this process may use: the machine's, or less inside a container or a batch job."""

import contextlib
import functools
import math
import os
from pathlib import Path, PurePosixPath

_MEMBERSHIPS = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")
_SURELY_FITS = 10**7


class TooLargeError(ValueError, MemoryError):
    pass


def cores() -> int:
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min(allowed, _group_cores()))


def memory() -> int | None:
    """In bytes, or None where the system does not say."""
    limits = [_group_memory()]
    if os.name == "nt":
        import psutil

        limits.append(psutil.virtual_memory().total)
    with contextlib.suppress(AttributeError, ImportError, OSError, ValueError):  # Windows has neither
        import resource

        limits += (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    return min((int(limit) for limit in limits if 0 < limit < math.inf), default=None)


def refuse_if_too_large(what: str, size: float) -> None:
    """`size` is in bytes."""
    if size > _SURELY_FITS and (available := memory()) is not None and size > available:
        raise TooLargeError(
            f"{what} needs {size / 2**30:,.1f} GiB of memory, and this process may use {available / 2**30:,.1f} GiB"
        )


@functools.cache
def _group_cores() -> float:
    quotas = (_numbers(group, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us") for group in _groups("cpu"))
    return min((quota[0] / quota[1] for quota in quotas if len(quota) == 2), default=math.inf)


@functools.cache
def _group_memory() -> float:
    limits = (limit for group in _groups("memory") for limit in _numbers(group, "memory.max", "memory.limit_in_bytes"))
    return min(limits, default=math.inf)


def _groups(controller: str) -> list[Path]:
    """The folders of this process's control groups, of either version, and of those above, whose limits bind too."""
    folders = []
    with contextlib.suppress(OSError, ValueError):
        for line in _MEMBERSHIPS.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                root, path = _GROUPS / controller if controllers else _GROUPS, PurePosixPath(name.lstrip("/"))
                folders += [root / part for part in (path, *path.parents)]
    return folders


def _numbers(folder: Path, *names: str) -> list[int]:
    """The positive numbers in those of the files that exist. "No limit" is written as "max" or -1."""
    words = []
    for name in names:
        with contextlib.suppress(OSError):
            words += (folder / name).read_text().split()
    return [int(word) for word in words if word.isdigit() and int(word) > 0]
