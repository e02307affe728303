"""Processes that compile kernels into the cache on the other cores, ahead of this one's need.

They share nothing with it but the cache. It never waits for them, and compiles whatever it does not find there,
so a run is the same whether they are quick, slow or missing.
"""

import contextlib
import functools
import importlib
import os
import sys
import threading
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numba

from .. import _machine
from .._core.simd import address_of, cache_folder, entry_point, on_compiling

_MOST_PROCESSES = 4
"""Each takes a second to start, and compiles anew what the kernels have in common."""
_BYTES_EACH = 2**30
"""A process takes about a third of this."""


class CompileJob(NamedTuple):
    """A kernel, by name."""

    module: str
    name: str
    is_entry_point: bool = False

    @property
    def function(self) -> Any:
        return getattr(importlib.import_module(self.module), self.name)

    def load(self) -> None:
        (entry_point if self.is_entry_point else address_of)(self.function)


def compiling_ahead(jobs: Callable[[], Sequence[CompileJob]]) -> contextlib.ExitStack:
    """A block in which the first kernel that the cache lacks sets the other cores to work on `jobs()`.

    They go through the jobs backward, to meet this process late. Leaving the block ends them.
    """
    block = contextlib.ExitStack()

    @functools.cache
    def start() -> None:
        waiting = jobs()[::-1]
        count = min(_spare_cores(), len(waiting)) if waiting and cache_folder(waiting[0].function) else 0
        for k in range(count):  # neighbours call the same kernels, so each process gets a stretch
            with contextlib.suppress(OSError):
                _start_process(waiting[k * len(waiting) // count : (k + 1) * len(waiting) // count], block)

    block.enter_context(on_compiling(start))
    return block


def _spare_cores() -> int:
    import multiprocessing

    is_python = os.path.basename(sys.executable or "").lower().startswith("python") and not hasattr(sys, "frozen")
    if not is_python or multiprocessing.current_process().name != "MainProcess":  # a worker's siblings use the cores
        return 0
    return min(_machine.cores() - 1, (_machine.memory() or sys.maxsize) // _BYTES_EACH - 1, _MOST_PROCESSES)


def _start_process(jobs: Sequence[CompileJob], block: contextlib.ExitStack) -> None:
    import subprocess

    paths = [path for path in sys.path if isinstance(path, str)]
    code = f"import sys; sys.path[:] = {paths!a}; from {__name__} import serve; serve({os.getpid()}, sys.argv[1:])"
    cache = {"NUMBA_CACHE_DIR": os.fspath(numba.config.CACHE_DIR)} if numba.config.CACHE_DIR else {}
    process = subprocess.Popen(
        [sys.executable, "-c", code, *(f"{job.module}:{job.name}:{job.is_entry_point:d}" for job in jobs)],
        env=os.environ | cache,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )
    block.callback(process.wait)
    block.callback(process.kill)


def serve(parent_id: int, jobs: list[str]) -> None:
    """The life of one process."""
    import psutil

    parent = psutil.Process(parent_id)

    def end_with_parent() -> None:
        parent.wait()
        os._exit(0)

    threading.Thread(target=end_with_parent, daemon=True).start()
    for module, name, is_entry_point in (job.split(":") for job in jobs):
        CompileJob(module, name, is_entry_point == "1").load()
