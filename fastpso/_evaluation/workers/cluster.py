"""The pool on a Dask cluster."""

import asyncio
import collections
import contextlib
import itertools
import math
import time
from collections.abc import Mapping
from typing import Any, NamedTuple

import cloudpickle
import distributed

from ..._checks import warn
from ..._machine import cores
from ..transport import Failure
from . import dask_plugins
from .pool import FuturePool, Key, Lost, Raised, WorkerDied, counted

_QUIET_SECONDS = 30
"""How long a cluster may be without workers before the user is told."""
_COUNT_SECONDS = 1.0
"""How often the scheduler is asked for the number of threads."""
_DELIVERIES = 3
"""Handing out the function fails if a worker dies just then."""


class _Task(NamedTuple):
    number: int
    future: Any
    """Dask's, which keeps the task alive."""
    sent: float


async def _result_of(future: Any) -> Any:
    return await future


class DaskPool(FuturePool):
    """The scheduler reruns the tasks of a lost worker. With no worker left the pool waits, as a job queue may.

    The scheduler gives up on every task that was near some deaths, so each of those is tried again alone.
    """

    always_pickles = True

    def __init__(self, client: Any, timeout: float | None, apart: bool) -> None:
        super().__init__(cores())
        self._client, self._timeout, self._apart = client, timeout, apart
        self._plugins: list[str] = []
        self._numbers = itertools.count()
        self._tasks: dict[Key, _Task] = {}
        self._spent: list[_Task] = []
        self._queued: list[Key] = []
        self._suspects: collections.deque[Key] = collections.deque()
        self._alone = self._is_retrying = False
        """Whether the one task that is out has had the cluster to itself, and whether it must keep it."""
        self._past_cancelling = set[Key]()
        self._had_workers = self._has_warned = False
        self._seen_at, self._counted_at = time.monotonic(), -math.inf
        self._count_threads()

    @property
    def size(self) -> int:
        """While the cluster is empty, what it last had."""
        self._count_threads()
        return self._size

    @property
    def has_workers(self) -> bool:
        self._count_threads()
        return self._threads > 0

    def _count_threads(self) -> None:
        if time.monotonic() - self._counted_at < _COUNT_SECONDS:
            return
        self._threads, self._counted_at = sum(self._client.nthreads().values()), time.monotonic()
        if self._threads:
            self._size, self._seen_at = self._threads, self._counted_at
            self._had_workers, self._has_warned = True, False

    @property
    def description(self) -> str:
        return "a Dask cluster" + (f" of {counted(self._size, 'thread', 'threads')}" if self._had_workers else "")

    def _start(self, items: Mapping[Key, Any]) -> None:
        self._queued += items
        self._send_what_may_go()

    def _send_what_may_go(self) -> None:
        if self._tasks and (self._suspects or self._is_retrying):
            return
        self._is_retrying = bool(self._suspects)
        if self._suspects:
            self._send([self._suspects.popleft()])
        elif self._queued:
            keys, self._queued = self._queued, []
            self._send(keys)

    def _send(self, keys: list[Key]) -> None:
        """Dask holds back a message that follows another within 10 ms.

        So the items go in one message, and the tasks that have finished are released only after it.
        """
        items = [(next(self._numbers), cloudpickle.dumps(self.pending[key])) for key in keys]
        sent = self._client.map(dask_plugins.evaluate, items, plugin=self._plugin(), key="fastpso", pure=False)
        for key, (number, _), future in zip(keys, items, sent, strict=True):
            self._tasks[key] = _Task(number, future, time.monotonic())
            self._expect(asyncio.run_coroutine_threadsafe(_result_of(future), self._client.loop.asyncio_loop), key)
        self._alone = len(self._tasks) == 1
        self._spent.clear()

    def _plugin(self) -> str:
        name = f"fastpso-{self.function.tag.hex()}"
        if name not in self._plugins:
            self._plugins.append(name)
            self._client.register_plugin(dask_plugins.CleanupPlugin(name, self._client.id), name=name)
            plugin = dask_plugins.FunctionPlugin(self.function, self._timeout, self._apart)
            for attempt in range(1, _DELIVERIES + 1):
                with contextlib.suppress(*([OSError] if attempt < _DELIVERIES else [])):
                    self._client.register_plugin(plugin, name=name)
                    break
        return name

    def _receive(self, timeout: float) -> None:
        super()._receive(timeout)
        self._send_what_may_go()
        if not self._finished and not self.has_workers:
            self._note_no_workers()

    def _note_no_workers(self) -> None:
        for key in self._drop(self._past_cancelling):  # their workers are gone, and no other would begin them
            del self.pending[key]
        if not self._has_warned and time.monotonic() - self._seen_at > _QUIET_SECONDS:
            self._has_warned = True
            warn(
                f"the Dask cluster has had no worker for {_QUIET_SECONDS} seconds. The run waits for one; "
                "give maxtime to limit the wait, or press Ctrl-C",
                RuntimeWarning,
            )

    def _take(self, key: Key, result: Any) -> None:
        self._spent.append(task := self._tasks.pop(key))
        was_cancelled = key in self._past_cancelling
        self._past_cancelling.discard(key)
        if isinstance(result, Raised) and isinstance(result.error, distributed.KilledWorker):
            if self._alone:
                error = WorkerDied("each Dask worker that began the evaluation died; its log says how")
                result = Lost(error, time.monotonic() - task.sent)
            elif was_cancelled:
                result = dask_plugins.Withdrawn()
            else:
                return self._suspects.append(key)
        if isinstance(result, dask_plugins.Withdrawn):
            del self.pending[key]
        else:
            self._finished.append((key, Raised(result.error) if isinstance(result, Failure) else result))

    def _withdraw(self) -> list[Key]:
        """Only a worker knows for certain whether it has begun a task."""
        keys, self._queued = [*self._suspects, *self._queued], []
        self._suspects.clear()
        if asked := {task.number: key for key, task in self._tasks.items() if key not in self._past_cancelling}:
            answers = self._client.run(dask_plugins.withdraw, self._plugin(), set(asked), on_error="ignore")
            begun = set[int]().union(*answers.values())
            self._past_cancelling.update(asked.values())
            keys += self._drop({key for number, key in asked.items() if number not in begun})
        return keys

    def _drop(self, keys: set[Key]) -> list[Key]:
        """Release those of the tasks that have no result yet."""
        dropped = [self._keys.pop(f) for f, key in list(self._keys.items()) if key in keys and f.cancel()]
        for key in dropped:
            self._tasks.pop(key).future.release()
        self._past_cancelling.difference_update(dropped)
        return dropped

    def _abandon(self) -> None:
        super()._abandon()
        for task in [*self._tasks.values(), *self._spent]:
            task.future.release()
        for kept in self._tasks, self._spent, self._queued, self._suspects, self._past_cancelling:
            kept.clear()

    def __exit__(self, kind: Any, error: BaseException | None, traceback: Any) -> None:
        with contextlib.suppress(Exception):  # the run's result matters more than a cluster that is going away
            self._abandon()
            for name in self._plugins:
                self._client.unregister_worker_plugin(name)
                self._client.unregister_scheduler_plugin(name)
