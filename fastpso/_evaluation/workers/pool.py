"""What every pool does, and the pools that need no process of ours: a map, an Executor and threads."""

import collections
import concurrent.futures as futures
import contextlib
import dataclasses
import queue
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from ..transport import CachedCall, CacheMiss, Portable

POLL_SECONDS = 0.1
"""Waits are this short so that Ctrl-C is heard on every platform."""

Key = Any
"""Whatever hashable value the caller has given an item."""


class WorkerDied(futures.BrokenExecutor):
    """A worker's process ended in the middle of its work."""


@dataclasses.dataclass(frozen=True)
class Lost:
    """Stands for the result of an item whose worker died, or ran past the timeout."""

    error: Exception
    seconds: float


@dataclasses.dataclass(frozen=True)
class Raised:
    """Stands for the result of an item on which the function raised."""

    error: BaseException


def counted(count: int, one: str, many: str) -> str:
    return f"{count} {one if count == 1 else many}"


class Pool:
    """Takes items by `submit`, and gives their results by `collect` in the order in which they finish."""

    is_local = False
    """Whether the workers are this thread, or threads that fastpso started."""
    always_pickles = False
    streams = True
    """Whether items can be added, collected and cancelled while others run."""
    function: Portable

    def __init__(self, size: int) -> None:
        self._size = size
        self.pending: dict[Key, Any] = {}
        """The items that were submitted, and neither collected nor cancelled."""
        self._finished: collections.deque[tuple[Key, Any]] = collections.deque()
        self.on_wait: Callable[[], None] = lambda: None
        """Called whenever `completed` has waited a while for nothing."""

    @property
    def size(self) -> int:
        """How many items can run at once, as of now."""
        return self._size

    @property
    def has_workers(self) -> bool:
        """False while a cluster is empty."""
        return True

    @property
    def description(self) -> str:
        raise NotImplementedError

    def __enter__(self) -> "Pool":
        return self

    def __exit__(self, kind: Any, error: BaseException | None, traceback: Any) -> None:
        self._abandon()

    def check(self, function: Portable) -> None:
        """Refuse, before any work and in plain words, a function that cannot reach the workers."""
        if self.always_pickles:
            function.payload()

    def submit(self, function: Portable, items: Mapping[Key, Any]) -> None:
        """Start `function` on each item, in order, or queue it until a worker is free."""
        if self.pending and function is not self.function:
            raise ValueError("a pool runs one function at a time")
        if any(key in self.pending for key in items):
            raise ValueError("an item with the same key is pending")
        if items:
            self.function = function
            self.pending.update(items)
            self._start(items)

    def collect(self, timeout: float = POLL_SECONDS) -> Iterator[tuple[Key, Any]]:
        """Wait up to `timeout` for an item, then yield (key, result or `Lost`) for all that have finished.

        What the function has raised is raised here, in its turn. Results that are not taken wait for the next call.
        """
        if self.pending:
            self._receive(0.0 if self._finished else timeout)
        while self._finished:
            key, result = self._finished.popleft()
            del self.pending[key]
            if isinstance(result, Raised):
                raise result.error
            yield key, result

    def cancel(self) -> list[Key]:
        """Withdraw the items that have not started, and return their keys."""
        keys = self._withdraw()
        for key in keys:
            del self.pending[key]
        return keys

    def completed(self, function: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[tuple[int, Any]]:
        """Yield (index, result or `Lost`) for each item as it finishes. Whatever was pending before is dropped."""
        if self.pending:
            self._abandon()
        self.submit(Portable.of(function), dict(enumerate(items)))
        while count := len(self.pending):
            yield from self.collect()
            if len(self.pending) == count:
                self.on_wait()

    def _start(self, items: Mapping[Key, Any]) -> None:
        raise NotImplementedError

    def _receive(self, timeout: float) -> None:
        """Add to `_finished`."""
        raise NotImplementedError

    def _withdraw(self) -> list[Key]:
        raise NotImplementedError

    def _abandon(self) -> None:
        """Forget all items, and stop those that can be stopped."""
        self.pending.clear()
        self._finished.clear()


class MapPool(Pool):
    """A map-like callable. It gets all queued items in one call, and `collect` blocks unless its timeout is 0."""

    streams = False

    def __init__(self, mapper: Callable[..., Iterable[Any]], size: int) -> None:
        super().__init__(size)
        self._mapper = mapper
        self._queued: collections.deque[Key] = collections.deque()
        self._mapped: collections.deque[Key] = collections.deque()
        self._results: Iterator[Any] = iter(())

    @property
    def description(self) -> str:
        return "a map"

    def _start(self, items: Mapping[Key, Any]) -> None:
        self._queued.extend(items)

    def _receive(self, timeout: float) -> None:
        if timeout <= 0:
            return
        try:
            if not self._mapped:
                self._mapped.extend(self._queued.popleft() for _ in range(1 if self.streams else len(self._queued)))
                self._results = self._checked_results([self.pending[key] for key in self._mapped])
            result = next(self._results)
            self._finished.append((self._mapped.popleft(), result))
            if not self._mapped:
                next(self._results, None)
        except BaseException:
            while self._mapped:
                del self.pending[self._mapped.pop()]
            raise

    def _checked_results(self, items: list[Any]) -> Iterator[Any]:
        count = 0
        for count, result in enumerate(self._mapper(self.function, items), 1):
            if count <= len(items):
                yield result
        if count != len(items):
            raise ValueError(f"workers must return one result for each of {len(items)} items, got {count}")

    def _withdraw(self) -> list[Key]:
        return [self._queued.popleft() for _ in range(len(self._queued))]

    def _abandon(self) -> None:
        super()._abandon()
        self._queued.clear()
        self._mapped.clear()


class Serial(MapPool):
    """This thread, which runs one item in each `collect`."""

    is_local = streams = True

    def __init__(self) -> None:
        super().__init__(map, 1)

    @property
    def description(self) -> str:
        return "1 thread"


class FuturePool(Pool):
    """A pool with a future for each item that it has sent."""

    def __init__(self, size: int) -> None:
        super().__init__(size)
        self._keys: dict[Any, Key] = {}
        self._done: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def _expect(self, future: Any, key: Key) -> None:
        self._keys[future] = key
        future.add_done_callback(self._done.put)

    def _receive(self, timeout: float) -> None:
        with contextlib.suppress(queue.Empty):
            while True:
                future, timeout = self._done.get(timeout=max(timeout, 0.0)), 0.0
                if future in self._keys:
                    key = self._keys.pop(future)
                    try:
                        result = future.result()
                    except BaseException as error:
                        result = Raised(error)
                    self._take(key, result)

    def _take(self, key: Key, result: Any) -> None:
        raise NotImplementedError

    def _abandon(self) -> None:
        super()._abandon()
        for future in self._keys:
            future.cancel()
        self._keys.clear()


class ExecutorPool(FuturePool):
    """The caller's executor, which stays open.

    It cannot address one worker, so a large function is left out of each task, until a worker says that it lacks it.
    """

    def __init__(self, executor: Any, size: int) -> None:
        super().__init__(size)
        self._executor = executor
        self._misses, self._sent_again = set[CacheMiss](), set[Key]()

    @property
    def description(self) -> str:
        return f"a {type(self._executor).__name__}"

    def _start(self, items: Mapping[Key, Any]) -> None:
        if len(items) == len(self.pending):
            self._misses.clear()
            self._sent_again.clear()
        for key in items:
            self._send(CachedCall(self.function), key)

    def _send(self, function: Callable[[Any], Any], key: Key) -> None:
        self._expect(self._executor.submit(function, self.pending[key]), key)

    def _take(self, key: Key, result: Any) -> None:
        if isinstance(result, CacheMiss):
            is_on_its_way = result in self._misses and key not in self._sent_again
            self._send(CachedCall(self.function) if is_on_its_way else self.function, key)
            self._misses.add(result)
            self._sent_again.add(key)
        else:
            self._finished.append((key, result))

    def _withdraw(self) -> list[Key]:
        return [self._keys.pop(future) for future in list(self._keys) if future.cancel()]


class Threads(ExecutorPool):
    is_local = True

    def __init__(self, size: int) -> None:
        super().__init__(futures.ThreadPoolExecutor(size, thread_name_prefix="fastpso"), size)

    @property
    def description(self) -> str:
        return f"{self.size} threads"

    def __exit__(self, kind: Any, error: BaseException | None, traceback: Any) -> None:
        self._executor.shutdown(wait=not self._keys, cancel_futures=True)
