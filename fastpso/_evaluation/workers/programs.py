"""Finds and ends the programs that an objective has started, and those that they have started."""

import contextlib
import math
import multiprocessing
import os
import sys
import time
from collections.abc import Callable, Iterable

import psutil

_GRACE_SECONDS = 0.5
"""Between SIGTERM and SIGKILL, so that the likes of mpirun and docker can end what they run elsewhere."""
_SWEEPS = 5
"""A program may start another between the search and its own end."""


def end_marked(mark: str, workers: Iterable[int] = ()) -> None:
    """End the `workers` and all that stems from them.

    A program that has lost its parent is known by its session, or by a variable whose name starts with `mark`.
    """
    leaders = set(workers)

    def find() -> list[psutil.Process]:
        younger = _started_since(psutil.Process().create_time())
        leaders.update(process.pid for process in younger if _is_marked(process, mark))
        return _with_offspring([p for p in younger if p.pid in leaders or _session(p) in leaders], younger)

    _end(find, at_once=set(leaders))


def end_recent(since: float) -> None:
    """End what this process, or a pool of the caller's, has started `since` a time on the monotonic clock."""
    if sys.platform == "linux":  # where a start is counted in ticks since a boot whose time is rounded
        now = psutil.boot_time() + time.clock_gettime(time.CLOCK_BOOTTIME) - 1 / os.sysconf("SC_CLK_TCK")
    else:
        now = time.time()
    moment = now - (time.monotonic() - since)
    parents = {os.getpid(), *(child.pid for child in multiprocessing.active_children())}

    def find() -> list[psutil.Process]:
        recent = _started_since(moment)
        children = [process for process in recent if process.info["ppid"] in parents and not _is_tracker(process)]
        return _with_offspring(children, recent)

    _end(find, at_once=set())


def _end(find: Callable[[], list[psutil.Process]], at_once: set[int]) -> None:
    for sweep in range(_SWEEPS):
        if not (found := find()):
            return
        for process in found:
            with contextlib.suppress(psutil.Error):
                process.kill() if sweep or process.pid in at_once else process.terminate()
        if not _have_ended(found):
            for process in found:
                with contextlib.suppress(psutil.Error):
                    process.kill()
            _have_ended(found)


def _have_ended(processes: list[psutil.Process]) -> bool:
    """Waits without reaping, which would take the exit code from whoever started the process."""
    deadline = time.monotonic() + _GRACE_SECONDS
    while (processes := list(filter(_is_running, processes))) and time.monotonic() < deadline:
        time.sleep(0.002)
    return not processes


def _started_since(moment: float) -> list[psutil.Process]:
    """The other living processes of that age at most, each with its parent in `info`."""
    found = []
    for pid in psutil.pids():
        with contextlib.suppress(psutil.Error):
            process = psutil.Process(pid)
            if pid != os.getpid() and process.create_time() >= moment and _is_running(process):
                process.info = {"ppid": process.ppid()}
                found.append(process)
    return found


def _with_offspring(found: list[psutil.Process], among: list[psutil.Process]) -> list[psutil.Process]:
    """On Windows an orphan keeps its parent's id, which a later process may get. No child is older than its parent."""
    births = {process.pid: process.create_time() for process in found}
    while children := [
        p for p in among if p.pid not in births and p.create_time() >= births.get(p.info["ppid"], math.inf)
    ]:
        found = found + children
        births |= {process.pid: process.create_time() for process in children}
    return found


def _is_running(process: psutil.Process) -> bool:
    with contextlib.suppress(psutil.Error):
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    return False


def _is_marked(process: psutil.Process, mark: str) -> bool:
    with contextlib.suppress(psutil.Error, OSError):
        return any(name.startswith(mark) for name in process.environ())
    return False


def _is_tracker(process: psutil.Process) -> bool:
    """Whether this is multiprocessing's helper that frees shared memory once we have ended."""
    with contextlib.suppress(psutil.Error):
        return any("resource_tracker import main" in word for word in process.cmdline())
    return False


def _session(process: psutil.Process) -> int | None:
    with contextlib.suppress(AttributeError, OSError):
        return os.getsid(process.pid)
    return None
