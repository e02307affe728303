"""The trace under way: its tape, the path being followed, and the guards that send a point off the tape."""

import contextlib
import gc
import threading
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .paths import Path
from .refusals import SourceLine, Untraceable
from .replay.operations import Op
from .tape import Floats, Raw, Tape, is_constant

_LOCK = threading.RLock()


class Trace:
    def __init__(self, tape: Tape, live: Raw = 1.0) -> None:
        self.tape, self.root = tape, Path(None, live)
        self.path = self.root
        self.done: Raw = 0.0
        """True for the points at which the function has returned."""
        self.n_steps = self.n_branches = self.n_changes = 0
        self.numpy_nanoseconds = 0.0
        """Roughly what the plain function spends in libraries."""
        self.line: Callable[[], SourceLine | None] = lambda: None
        self.reasons: list[Untraceable] = []
        """Why branches were given up."""
        self.silenced: list[SourceLine | None] = []
        """Where the function prints or logs."""
        self.at_end: list[Callable[[], Any]] = []
        self.is_in_solver = False
        self.slack = 0.0
        """The share by which the loosest solver's result may stray from SciPy's."""

        # Each of these is by the `id` of an object, and holds that object so that its `id` stays its own.
        self.originals: dict[tuple[int, Any], Any] = {}
        """What has been changed, and how to undo that."""
        self.shadows: dict[int, tuple[Any, Any]] = {}
        """The stand-ins for NumPy arrays and DataFrames into which traced values have been written."""
        self.births: dict[int, tuple[Any, Path]] = {}
        self.partial: dict[int, Any] = {}
        """Lists and dicts with items that only some points have."""
        self.mirrors: dict[int, tuple[Any, int, Floats]] = {}
        self.merged: dict[int, set[int]] = {}
        self.mergers: dict[int, Any] = {}
        self.iterators: dict[int, tuple[Any, int]] = {}
        self.generators: dict[int, Any] = {}
        self.members: dict[tuple[type, str], Any] = {}
        self.namespaces: dict[int, dict[str, Any]] = {}
        """The globals of the functions that were followed."""
        self.growing: set[int] = set()
        """Containers that outlive a call and change in it."""
        self._live: tuple[Any, Raw, Raw] = self.root, 0.0, live

    @property
    def mask(self) -> Raw:
        return self.path.mask(self.tape)

    @property
    def live(self) -> Raw:
        """True for the points that are here now."""
        if self._live[0] is not self.path or self._live[1] is not self.done:
            live = self.mask if self.done == 0.0 else note(Op.SELECT, self.done, 0.0, self.mask)
            self._live = self.path, self.done, live
        return self._live[2]


_trace: Any = None


def active() -> Trace:
    if _trace is None:
        raise RuntimeError("a traced number has outlived the call that fastpso made to trace the function")
    return _trace  # type: ignore[no-any-return]


@contextlib.contextmanager
def tracing(trace: Trace) -> Iterator[Trace]:
    """One function is traced at a time."""
    global _trace
    with _LOCK:
        outer, _trace, was_collecting = _trace, trace, gc.isenabled()
        gc.disable()  # a trace makes many objects and frees few, so collections would be wasted
        try:
            yield _trace
        finally:
            _trace = outer
            if was_collecting:
                gc.enable()


def note(op: int, a: Raw = 0.0, b: Raw = 0.0, c: Raw = 0.0) -> Raw:
    return _trace.tape.note(op, a, b, c)


def negated(condition: Raw) -> Raw:
    return note(Op.SUB, 1.0, condition)


def leave_if(condition: Raw) -> None:
    """A guard: points here for which the condition holds, or any of an array of them, go another way."""
    note(Op.FAIL, condition, _trace.live)


def here(raw: Raw) -> Floats:
    """The values of `raw` at those samples that are here now, along a new last axis."""
    values, is_on_tape = _trace.tape.at_samples(np.append(raw, _trace.live))
    return values[:-1, is_on_tape & (values[-1] != 0.0)].reshape(*np.shape(raw), -1) if np.size(raw) else values[:0]  # type: ignore[no-any-return]


def at_one_sample(raw: Raw) -> Floats:
    if not (values := here(raw)).shape[-1]:
        raise Untraceable("has a branch that few points take")
    return values[..., 0]


def decided(raw: Raw) -> Raw:
    """The value at a sample, where Python must know it. Points with any other value leave the tape."""
    if is_constant(raw):
        return raw
    if _trace.is_in_solver:
        raise Untraceable("has a right-hand side whose shapes or objects depend on the time or the state")
    value: Raw = at_one_sample(raw)
    value = value if isinstance(raw, np.ndarray) else float(value)
    leave_if(note(Op.UNEQUAL, raw, value))
    note(Op.GIVE_UP)
    return value
