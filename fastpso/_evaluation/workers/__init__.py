"""Pools of workers behind one interface: threads, processes, an Executor, a Dask client or a map.

Workers and their watchdog import this package, so it imports nothing heavy until that is used.
"""

import numbers
from typing import Any

from ..._machine import cores
from .pool import POLL_SECONDS, ExecutorPool, Lost, MapPool, Pool, Serial, Threads
from .sigterm import ending_on_sigterm

__all__ = ["POLL_SECONDS", "Lost", "Pool", "cores", "ending_on_sigterm", "open_pool", "worker_count"]


def worker_count(workers: Any) -> int | None:
    """The number that `workers` asks for, or None if it is a pool of the caller's."""
    if isinstance(workers, (int, numbers.Integral)) and not isinstance(workers, bool):
        if workers == 0 or int(workers) < -1:
            raise ValueError(f"workers must be at least 1, or -1 for all cores; got {workers}")
        return cores() if workers == -1 else int(workers)
    if hasattr(workers, "submit") or callable(workers):
        return None
    raise TypeError(f"workers must be an int, a map-like callable, an Executor or a Dask client, got {workers!r}")


def open_pool(workers: Any, *, threads: bool, timeout: float | None = None, survive: bool = False) -> Pool:
    """A pool, for a `with` block, for any value of `workers`.

    A number gives this thread if it is 1, threads if `threads`, and otherwise processes. Only a process can be
    stopped or replaced, so a `timeout`, or the wish to `survive` a crash, gives processes for any number.
    """
    count, apart = worker_count(workers), survive or timeout is not None
    if count == 1 and not apart:
        return Serial()
    if count is not None and threads and not apart:
        return Threads(count)
    if count is not None:
        from .processes import Processes

        return Processes(count, timeout)
    if hasattr(workers, "get_executor"):
        from .cluster import DaskPool

        return DaskPool(workers, timeout, apart)
    pool = (ExecutorPool if hasattr(workers, "submit") else MapPool)(workers, _size_of(workers))
    advice = "pass a number as workers, for worker processes, or a Dask client"
    if timeout is not None:
        raise ValueError(f"timeout cannot end an evaluation on the workers given ({pool.description}); {advice}")
    if survive:
        from ..._checks import warn

        warn(
            f'on the workers given ({pool.description}), on_error="skip" skips exceptions only: a crash of the '
            f"objective still ends or hangs the run. To survive one, {advice}"
        )
    return pool


def _size_of(workers: Any) -> int:
    """The standard library's pools keep their size private. For any other it is a guess."""
    owner = getattr(workers, "__self__", workers)
    sizes = (getattr(owner, name, None) for name in ("_max_workers", "_processes"))
    return 1 if workers is map else next((size for size in sizes if isinstance(size, int)), cores())
