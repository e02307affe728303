"""What a run installs on a Dask cluster.

The function travels in a worker plugin, which the scheduler hands once to each worker, late ones too. Tasks then
depend on no data, so they spread evenly and outlive any worker.
"""

import asyncio
import collections
import pickle
import threading
from typing import Any

import distributed

from ..transport import Failure, Portable
from .group import Finished, WorkerGroup, thread_limits
from .pool import POLL_SECONDS, Raised


class Withdrawn:
    """The result of a task that was cancelled before it began."""


class FunctionPlugin(distributed.WorkerPlugin):
    """A run's function on a Dask worker.

    A task cannot be stopped, and takes its worker with it if it crashes. So each thread of a run that needs
    its evaluations `apart` hands them to a process that it keeps.
    """

    def __init__(self, function: Portable, timeout: float | None, apart: bool) -> None:
        self.payload, self.timeout, self.apart = function.payload(), timeout, apart

    def setup(self, worker: Any) -> None:
        self.threads, self.lock, self.starting = worker.state.nthreads, threading.Lock(), threading.Lock()
        self.function = Portable.packed(self.payload) if self.apart else None
        self.groups: dict[int, tuple[WorkerGroup, threading.Lock]] = {}
        self.begun, self.withdrawn = set[int](), set[int]()
        self.is_closed = False

    def withdraw(self, numbers: set[int]) -> set[int]:
        """Begin none of these tasks from now on. Returns those that have begun here."""
        with self.starting:
            self.withdrawn |= numbers
            return numbers & self.begun

    def evaluate(self, number: int, item: Any) -> Any:
        with self.lock:
            self._stop_if_closed()
            if self.function is None:  # not in `setup`, where a slow import would stall the worker
                self.function, self.payload = Portable.unpacked(self.payload), b""
            if self.apart and threading.get_ident() not in self.groups:
                self.groups[threading.get_ident()] = WorkerGroup(1, thread_limits(self.threads)), threading.Lock()
        with self.starting:
            if number in self.withdrawn:
                return Withdrawn()
            self.begun.add(number)
        return self._evaluate_apart(self.function, item) if self.apart else self.function(item)

    def _evaluate_apart(self, function: Portable, item: Any) -> Any:
        group, in_use = self.groups[threading.get_ident()]
        finished: Finished = collections.deque()
        with in_use:
            try:
                self._stop_if_closed()
                group.submit(function, {0: item})
                while not finished:
                    self._stop_if_closed()
                    group.receive(function, self.timeout, POLL_SECONDS, finished)
            except BaseException:
                group.kill()
                raise
        if isinstance(result := finished[0][1], Raised):
            raise result.error
        return result

    def _stop_if_closed(self) -> None:
        if self.is_closed:
            raise RuntimeError("the run has ended")

    async def teardown(self, worker: Any) -> None:
        if self.apart:
            await asyncio.to_thread(self._close)

    def _close(self) -> None:
        with self.lock:
            self.is_closed = True
        for group, in_use in self.groups.values():
            with in_use:
                group.shut_down()


class CleanupPlugin(distributed.SchedulerPlugin):
    """Removes the worker plugin of the same name, and so its processes, if the client goes without doing so."""

    def __init__(self, name: str, client: str) -> None:
        self.name, self.client = name, client

    def remove_client(self, scheduler: Any, client: str) -> None:
        if client == self.client:
            scheduler.loop.add_callback(self._clean_up, scheduler)

    async def _clean_up(self, scheduler: Any) -> None:
        scheduler.plugins.pop(self.name, None)
        if self.name in scheduler.worker_plugins:
            await scheduler.unregister_worker_plugin(None, self.name)


def evaluate(task: tuple[int, bytes], plugin: str) -> Any:
    try:
        return distributed.get_worker().plugins[plugin].evaluate(task[0], pickle.loads(task[1]))  # type: ignore[attr-defined]
    except BaseException as error:  # Dask would log it, may lose its type, and takes an exit for its own
        return Failure(error)


def withdraw(plugin: str, numbers: set[int], dask_worker: Any) -> set[int]:
    return set(dask_worker.plugins[plugin].withdraw(numbers))
