"""Deals items out to worker processes, and replaces a worker that dies or takes too long."""

import collections
import itertools
import os
import signal
import time
from collections.abc import Mapping
from multiprocessing.connection import wait
from typing import Any

from ..._machine import cores
from ..transport import Portable
from .pool import POLL_SECONDS, Key, Lost, Raised, WorkerDied
from .serving import Reply
from .worker import Child, Worker, watchdog

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "NUMBA_NUM_THREADS",
)
_CHUNK_SECONDS = 0.005
"""Quick items are sent this much work at a time, which hides the wait for the next. Slow ones go singly."""
_FALSE_STARTS = 3
"""For each worker, how many may die in a row before any item has begun."""
_LEAVING_SECONDS = 2.0
"""How long a worker that is on its way out may take over it."""

Finished = collections.deque[tuple[Key, Any]]


def thread_limits(workers: int) -> dict[str, str]:
    """The variables that give each worker's libraries their share of the cores. The user's own settings stand."""
    chosen = os.environ.get("OMP_NUM_THREADS", "")
    limit = chosen if chosen.isdigit() and int(chosen) else str(max(1, cores() // workers))
    return {name: limit for name in _THREAD_VARIABLES if name not in os.environ}


class WorkerGroup:
    """Up to `size` workers, started when there is work for them. Nothing happens between calls of its methods."""

    def __init__(self, size: int, variables: dict[str, str]) -> None:
        self.size, self.variables = size, variables
        self.mark, self.numbers = f"FASTPSO_WORKER_{os.urandom(8).hex().upper()}_", itertools.count()
        self.workers: dict[Any, Worker] = {}
        self.watchdog: Child | None = None
        self.wanted, self.false_starts, self.next_check = 0, 0, 0.0
        self.waiting: collections.deque[tuple[Key, Any]] = collections.deque()
        self.item_seconds = _CHUNK_SECONDS

    @property
    def n_items(self) -> int:
        return len(self.waiting) + sum(len(worker.items) for worker in self.workers.values())

    def submit(self, function: Portable, items: Mapping[Key, Any]) -> None:
        self.waiting.extend(items.items())
        if self.wanted < self.size:
            self.wanted = max(self.wanted, min(self.size, self.n_items))
        self._deal(function)

    def receive(self, function: Portable, timeout: float | None, patience: float, finished: Finished) -> None:
        """Wait up to `patience` for replies, and add to `finished`. An item may run for `timeout` seconds."""
        if timeout is not None:
            patience = min([patience, *(timeout - worker.seconds for worker in self._timed())])
        for connection in wait(list(self.workers), max(patience, 0.0)):
            worker = self.workers[connection]
            self._read_reply(worker, function, timeout, finished)
            while worker.items and connection in self.workers and worker.has_reply:
                self._read_reply(worker, function, timeout, finished)
        if timeout is not None:
            self._stop_overdue(timeout, finished)
        if time.monotonic() > self.next_check:  # for the dead whose connection a fork of theirs holds open
            for worker in [w for w in self.workers.values() if w.has_ended and not w.has_reply]:
                self._remove_dead(worker, finished)
            self.next_check = time.monotonic() + POLL_SECONDS
        self._deal(function)  # at once, so that no worker waits for the consumer

    def _start_missing(self) -> None:
        if self.watchdog is None:
            self.watchdog = watchdog(self.mark)
        while len(self.workers) < self.wanted:
            worker = Worker(f"{self.mark}{next(self.numbers)}_", self.variables)
            self.workers[worker.connection] = worker

    def _deal(self, function: Portable) -> None:
        fair_share = -(-len(self.waiting) // max(self.wanted, 1))
        for worker in self.workers.values():
            if worker.is_idle and worker.holds != function.tag:
                self.item_seconds = _CHUNK_SECONDS
                worker.load(function)
            elif worker.is_idle and self.waiting:
                count = min(max(int(_CHUNK_SECONDS / self.item_seconds), 1), fair_share, len(self.waiting))
                worker.evaluate([self.waiting.popleft() for _ in range(count)])
        if self.waiting:
            self._start_missing()

    def _read_reply(self, worker: Worker, function: Portable, timeout: float | None, finished: Finished) -> None:
        if (message := worker.receive()) is None:
            return self._remove_dead(worker, finished)
        reply, value, seconds = message
        if reply == Reply.RESULT:
            is_late = timeout is not None and seconds > timeout
            finished.append((worker.items.popleft()[0], _timed_out(timeout, seconds) if is_late else value))
            worker.is_idle, worker.started = not worker.items, time.monotonic() if worker.items else None
            # Slow to forget a slow item: where failures are quick, the others must still go singly.
            self.item_seconds = max(seconds, 0.9 * self.item_seconds, 1e-6)
            return
        if reply == Reply.RUNNING:
            worker.started, self.false_starts = time.monotonic() - seconds, 0
        worker.is_compiling = reply == Reply.COMPILING
        worker.is_idle = reply in (Reply.IDLE, Reply.FAILURE)
        if reply == Reply.FAILURE and worker.items:
            finished.append((worker.items.popleft()[0], Raised(value.error)))
            self._take_back(worker)
        elif reply == Reply.FAILURE and worker.holds == function.tag:  # else it was loading an earlier function
            worker.holds = None
            raise value.error

    def _timed(self) -> list[Worker]:
        return [worker for worker in self.workers.values() if worker.started is not None and not worker.is_compiling]

    def _stop_overdue(self, timeout: float, finished: Finished) -> None:
        overdue = [worker for worker in self._timed() if worker.seconds > timeout and not worker.has_reply]
        finished.extend((worker.items.popleft()[0], _timed_out(timeout, worker.seconds)) for worker in overdue)
        for worker in overdue:
            self._end(worker)

    def _remove_dead(self, worker: Worker, finished: Finished) -> None:
        """Only the item that had begun is lost."""
        seconds, begun = worker.seconds, None if worker.started is None else worker.items.popleft()
        worker.wait(_LEAVING_SECONDS)
        self._end(worker)
        if worker.process.exitcode == -signal.SIGTERM:
            time.sleep(POLL_SECONDS)  # a scheduler that signals the whole job is about to reach us: blame no point
        if begun is not None:
            finished.append((begun[0], Lost(WorkerDied(f"the worker process {worker.cause_of_death}"), seconds)))
            return
        self.false_starts += 1
        if self.false_starts > _FALSE_STARTS * self.wanted:
            raise WorkerDied(
                f"worker processes die as they start, or as they import the function; the last {worker.cause_of_death}"
            )

    def _end(self, worker: Worker) -> None:
        from .programs import end_marked

        end_marked(worker.mark, [worker.process.pid])
        worker.close()
        del self.workers[worker.connection]
        self._take_back(worker)

    def _take_back(self, worker: Worker) -> None:
        self.waiting.extendleft(reversed(worker.items))
        worker.items.clear()
        worker.started = None

    def kill(self) -> None:
        """End the workers now, with every program that they have started."""
        from .programs import end_marked

        if self.watchdog is not None:
            end_marked(self.mark, [worker.process.pid for worker in self.workers.values()])
        self._close()

    def shut_down(self) -> None:
        """Let idle workers leave in good order, closing their files."""
        deadline = time.monotonic() + _LEAVING_SECONDS
        for worker in self.workers.values():
            worker.connection.close()
        for worker in self.workers.values():
            worker.wait(deadline - time.monotonic() if worker.holds else 0.0)
        self._close()

    def _close(self) -> None:
        for child in (*self.workers.values(), self.watchdog):
            if child is not None:
                child.close()
        self.workers, self.watchdog = {}, None
        self.waiting.clear()


def _timed_out(timeout: float | None, seconds: float) -> Lost:
    return Lost(TimeoutError(f"the evaluation took longer than timeout={timeout:g} seconds"), seconds)
