"""One worker process as its parent sees it, and the watchdog that ends the workers of a parent that is killed."""

import collections
import contextlib
import multiprocessing
import os
import pickle
import signal
import threading
import time
from collections.abc import Callable
from typing import Any

import cloudpickle
from loky.backend.process import LokyProcess

from ..transport import Portable
from .imports import Imports
from .serving import Message, leave_terminal, serve

_WATCH_SECONDS = 0.25
_starting = threading.Lock()


def _start(target: Callable[..., None], argument: Any, variables: dict[str, str]) -> tuple[Any, Any]:
    """A process that runs `target(connection, argument)`, and our end of the connection.

    Unlike multiprocessing's, loky's processes do not run the main script again.
    """
    ours, theirs = multiprocessing.Pipe()
    # Not by the context "loky", which is joblib's own copy once that has been imported, and slower to start.
    process = LokyProcess(target=target, args=(theirs, argument), env=variables, daemon=True)
    me = multiprocessing.current_process()
    # A daemon, such as a Dask worker, may have no children lest it leave orphans. The watchdog sees to those.
    with _starting, theirs:
        was_daemon, me.daemon = me.daemon, False
        try:
            process.start()
        finally:
            me.daemon = was_daemon
    return process, ours


class Child:
    def __init__(self, target: Callable[..., None], argument: Any, variables: dict[str, str]) -> None:
        self.process, self.connection = _start(target, argument, variables)

    @property
    def has_ended(self) -> bool:
        if self.process.exitcode is not None:
            return True
        if os.name == "posix":  # where SIGCHLD is ignored, a child is gone without an exit code
            try:
                os.kill(self.process.pid, 0)
            except OSError:
                return True
        return False

    def wait(self, seconds: float) -> None:
        """Not `join`, which waits for a pipe that the process's own children may hold open."""
        deadline = time.monotonic() + seconds
        while not self.has_ended and time.monotonic() < deadline:
            time.sleep(0.002)

    def close(self) -> None:
        if not self.has_ended:
            with contextlib.suppress(OSError):
                os.kill(self.process.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
        self.process.join()
        # Without an exit code it would stay listed, and its id, by then perhaps another's, be signalled at exit.
        multiprocessing.process._children.discard(self.process)  # type: ignore[attr-defined]
        self.connection.close()


class Worker(Child):
    """`mark` names a variable in the environment of the worker and of every program that it starts."""

    def __init__(self, mark: str, variables: dict[str, str]) -> None:
        super().__init__(serve, time.time(), {**variables, mark: "1"})
        self.mark, self.is_idle = mark, False
        self.holds: bytes | None = None
        """The tag of the function that it was last sent."""
        self.items: collections.deque[tuple[Any, Any]] = collections.deque()
        """The keys and items that it was sent and has not answered, in order."""
        self.started: float | None = None
        """When the first of those began, if it has."""
        self.is_compiling = False

    def load(self, function: Portable) -> None:
        self.holds = function.tag
        self._send(Message.IMPORTS, pickle.dumps(Imports()))
        self._send(Message.LOAD, function.payload())

    def evaluate(self, items: list[tuple[Any, Any]]) -> None:
        self.items.extend(items)
        self._send(Message.EVALUATE, cloudpickle.dumps([item for _, item in items]))

    def _send(self, request: Message, pickled: bytes) -> None:
        self.is_idle = False
        with contextlib.suppress(OSError):  # it has died, as the next `receive` shows
            self.connection.send_bytes(bytes([request]) + pickled)

    @property
    def has_reply(self) -> bool:
        try:
            return bool(self.connection.poll())
        except OSError:  # how Windows tells of a pipe whose other end is closed
            return False

    def receive(self) -> tuple[int, Any, float] | None:
        """Its next reply, or None if it has died."""
        try:
            message = self.connection.recv_bytes()
        except (EOFError, OSError):
            return None
        reply: tuple[int, Any, float] = pickle.loads(message)
        return reply

    @property
    def seconds(self) -> float:
        return 0.0 if self.started is None else time.monotonic() - self.started

    @property
    def cause_of_death(self) -> str:
        if (code := self.process.exitcode) is None:  # where SIGCHLD is ignored, the system keeps no exit code
            return "ended"
        if code >= 0:
            return f"exited with code {code}"
        names = {-number: f"{number.name} ({signal.strsignal(number)})" for number in signal.Signals}
        return f"was killed by {names.get(code, f'signal {-code}')}"


def watchdog(mark: str) -> Child:
    """A process, since a thread in a worker could not run while a compiled objective holds the interpreter."""
    return Child(_watch, (os.getpid(), mark), {})


def _watch(connection: Any, watched: tuple[int, str]) -> None:
    parent, mark = watched
    leave_terminal()
    with contextlib.suppress(OSError):
        # A fork of the parent may keep the connection open.
        while not connection.poll(_WATCH_SECONDS) and (os.name != "posix" or os.getppid() == parent):
            pass
    from .programs import end_marked

    end_marked(mark)
