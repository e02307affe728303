"""The pool of worker processes. They are kept a few seconds for the next run, since starting them is slow."""

import atexit
import multiprocessing
import os
import sys
import threading
import time
from collections.abc import Mapping
from typing import Any, NamedTuple

from .group import WorkerGroup, thread_limits
from .imports import module_attributes
from .pool import POLL_SECONDS, Key, Pool, counted

_SPARE_SECONDS = 10
_MOST_ON_WINDOWS = 61
"""Windows can wait for no more pipes at once."""


class _Spare(NamedTuple):
    group: WorkerGroup
    timer: threading.Timer
    specs: dict[str, Any]
    """A module gets a new spec when it is reloaded. The workers look for edited files themselves."""

    def is_outdated(self) -> bool:
        present = module_attributes("__spec__")
        return any(present.get(name) is not spec for name, spec in self.specs.items())


_spares: dict[Any, _Spare] = {}
"""Whoever pops an entry owns it, so no lock is needed."""


def _retire(key: Any) -> None:
    if key[0] == os.getpid() and (spare := _spares.pop(key, None)):
        spare.timer.cancel()
        spare.group.shut_down()


@atexit.register
def retire_spares() -> None:
    for key in list(_spares):
        _retire(key)


class Processes(Pool):
    always_pickles = True

    def __init__(self, size: int, timeout: float | None) -> None:
        size = min(size, _MOST_ON_WINDOWS) if os.name == "nt" else size
        # A worker inherits these when it starts, so it serves only while they stay the same.
        self.key = (os.getpid(), size, os.getcwd(), tuple(sys.path), tuple(os.environ.items()))
        self.timeout = timeout
        self.group = self._spare_group() or WorkerGroup(size, thread_limits(size))
        super().__init__(size)

    def _spare_group(self) -> WorkerGroup | None:
        if (spare := _spares.pop(self.key, None)) is None:
            return None
        spare.timer.cancel()
        if spare.is_outdated():
            spare.group.shut_down()
        return spare.group

    @property
    def description(self) -> str:
        return counted(self.size, "worker process", "worker processes")

    def _start(self, items: Mapping[Key, Any]) -> None:
        self.group.submit(self.function, items)

    def _receive(self, timeout: float) -> None:
        deadline = time.monotonic() + timeout
        while True:
            self.group.receive(self.function, self.timeout, min(timeout, POLL_SECONDS), self._finished)
            if self._finished or (timeout := deadline - time.monotonic()) <= 0:
                return

    def _withdraw(self) -> list[Key]:
        return [self.group.waiting.popleft()[0] for _ in range(len(self.group.waiting))]

    def _abandon(self) -> None:
        super()._abandon()
        self.group.kill()

    def __exit__(self, kind: Any, error: BaseException | None, traceback: Any) -> None:
        if error is not None or self.group.n_items:
            self._abandon()
            return
        retire_spares()
        timer = threading.Timer(_SPARE_SECONDS, _retire, (self.key,))
        spare = _Spare(self.group, timer, module_attributes("__spec__"))
        # A child of multiprocessing exits without `atexit`.
        if multiprocessing.parent_process() is None and _spares.setdefault(self.key, spare) is spare:
            timer.daemon = True
            timer.start()
        else:
            self.group.shut_down()
