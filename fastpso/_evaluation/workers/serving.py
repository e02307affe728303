"""The life of a worker process: it takes a function, then lists of items, and answers each item at once."""

import contextlib
import enum
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
from typing import Any

import cloudpickle

from ..transport import Failure, Portable
from .imports import has_changed_code


class Message(enum.IntEnum):
    """The first byte of a message to a worker. A pickle follows."""

    IMPORTS = enum.auto()
    """Needs no answer."""
    LOAD = enum.auto()
    EVALUATE = enum.auto()


class Reply(enum.IntEnum):
    """A worker sends (reply, value, the seconds that its present item has taken)."""

    IDLE = enum.auto()
    RUNNING = enum.auto()
    COMPILING = enum.auto()
    RESULT = enum.auto()
    """The next item, if there is one, starts with this."""
    FAILURE = enum.auto()


def leave_terminal() -> None:
    """Lead a session, by which our programs can be found. Ctrl-C is then the parent's business."""
    signal.signal(signal.SIGINT, lambda number, frame: None)  # SIG_IGN would pass on to a simulator's process
    if hasattr(os, "setsid"):
        os.setsid()


def serve(connection: Any, born: float) -> None:
    leave_terminal()
    multiprocessing.current_process().daemon = False  # or the objective could start no process of its own
    with contextlib.suppress(EOFError, ConnectionError):  # the parent has no more work
        _Server(connection, born).run()


class _Server:
    def __init__(self, connection: Any, born: float) -> None:
        self.connection, self.born = connection, born
        self.function: Any = None
        self.started: float | None = None
        self.compilations, self.compiling_since, self.hears_numba = 0, 0.0, False
        if os.name == "posix":
            os.set_inheritable(connection.fileno(), False)

    def run(self) -> None:
        self.send(Reply.IDLE)
        while True:
            message = memoryview(self.connection.recv_bytes())
            if message[0] == Message.LOAD and self.function is not None and has_changed_code(self.born):
                return  # the parent starts a fresh worker
            try:
                if message[0] == Message.IMPORTS:
                    pickle.loads(message[1:]).adopt()
                elif message[0] == Message.LOAD:
                    self.function = Portable.unpacked(message[1:])
                    self.send(Reply.IDLE)
                else:
                    self.evaluate(pickle.loads(message[1:]))
            except BaseException as error:
                self.send(Reply.FAILURE, Failure(error))

    def evaluate(self, items: list[Any]) -> None:
        if not self.hears_numba and "numba" in sys.modules:
            self.hear_numba()
        self.send(Reply.RUNNING)
        for item in items:
            self.started = time.perf_counter()
            try:
                result = self.function(item)
            finally:
                seconds, self.started = time.perf_counter() - self.started, None
                with contextlib.suppress(AttributeError, OSError, ValueError):
                    sys.stdout.flush()  # what is printed must not die with the worker
            self.send(Reply.RESULT, result, seconds)

    def send(self, reply: Reply, value: Any = None, seconds: float = 0.0) -> None:
        try:
            message = cloudpickle.dumps((int(reply), value, seconds))
        except Exception as error:
            raise TypeError(f"what a function returns on a worker process must be picklable ({error})") from error
        self.connection.send_bytes(message)

    def hear_numba(self) -> None:
        """Keep compilation off the clock. Each new worker would otherwise time out in the same compilation."""
        from numba.core import event

        methods = {"on_start": lambda *_: self.note_compiler(1), "on_end": lambda *_: self.note_compiler(-1)}
        event.register("numba:compiler_lock", type("Listener", (event.Listener,), methods)())
        self.hears_numba = True

    def note_compiler(self, change: int) -> None:
        is_ours = threading.current_thread() is threading.main_thread() and os.getpid() == _PID
        if self.started is None or not is_ours:
            return
        self.compilations, now = self.compilations + change, time.perf_counter()
        if self.compilations == change == 1:
            self.compiling_since = now
            self.send(Reply.COMPILING)
        elif self.compilations == 0:
            self.started += now - self.compiling_since
            self.send(Reply.RUNNING, None, now - self.started)


_PID = os.getpid()
