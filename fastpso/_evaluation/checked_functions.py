"""A plain function under `jit=True`: its fast way, which is compared with it at first, now and then, and at the end."""

import contextlib
import math
import time
import weakref
from typing import Any

import numpy as np

from .._checks import brief
from .._core.simd import address_of, padded
from .._setup.goals import Goals
from .._setup.variables import Variables
from .._trace.replay.batch import Replayed, run_replayed
from .python_functions import Array, UserFunction
from .task import by_point
from .ways import Way, called, numbers_in

_ROUNDING = 1e-10
_NUDGE, _N_NUDGES = 1e-11, 16
"""A larger difference is put down to rounding if moving the point by this share of its size does as much."""
_MOST_AT_THE_ANSWER = 1e-6
"""But a step in the function, such as a penalty's, excuses nothing at the answer."""
_SECONDS_BETWEEN_CHECKS, _CALLS_BETWEEN_CHECKS = 0.1, 50


class CheckedFunction:
    is_parallel = False

    def __init__(self, plain: UserFunction, way: Way, variables: Variables) -> None:
        self.plain, self.way, self.variables, self.difference = plain, way, variables, ""
        self.is_comparable = True
        """False for a function that draws at random, or the like."""
        self.effects: list[Any] = []
        """The lines that print or store, which the fast way leaves out."""
        self.leaves_results = False
        """Whether the plain function stores what depends on the point, where other code might look for it."""
        self._goals: Goals | None = None
        self._batches: weakref.WeakSet[Replayed] = weakref.WeakSet()
        self._next_check, self._sizes = math.inf, np.zeros(())
        self._returned: dict[bytes, Any] = {}

    def check_at_first(self, points: Array, sizes: Any = 0.0) -> None:
        """`sizes` are those of small values of the function."""
        self._sizes, began = sizes, time.perf_counter()
        for count, point in enumerate(points, 1):
            self.compare(point)
            if self.difference or (count > 1 and time.perf_counter() - began > _SECONDS_BETWEEN_CHECKS):
                break
        self._put_off((time.perf_counter() - began) / count)

    def _put_off(self, seconds_of_a_check: float) -> None:
        self._next_check = time.perf_counter() + _SECONDS_BETWEEN_CHECKS + _CALLS_BETWEEN_CHECKS * seconds_of_a_check

    def compare(self, point: Array, is_answer: bool = False) -> Any:
        """Set `difference` if the two ways differ here. The result is what the plain function returned."""
        if not self.is_comparable:
            return None
        returned: Any = None
        plain: Any
        fast: Any
        with np.errstate(all="ignore"):
            try:
                if not len(rows := self.way.values(point[None], np.zeros(1))):
                    return None
                fast = rows[0]
            except Exception as error:
                fast = error
            try:
                plain = numbers_in(returned := called(self.plain, point))
            except Exception as error:
                plain = error
            if not self._agree(plain, fast, point, is_answer):
                shown = [
                    brief(x if isinstance(x, Exception) else x.tolist()[0] if len(x) == 1 else x.tolist())
                    for x in (fast, plain)
                ]
                self._distrust(f"{shown[0]} where the plain function gives {shown[1]}, at {brief(point.tolist())}")
        return returned

    def _agree(self, plain: Any, fast: Any, point: Array, is_answer: bool) -> bool:
        if isinstance(plain, Exception) or isinstance(fast, Exception) or plain.shape != fast.shape:
            return isinstance(plain, Exception) and isinstance(fast, Exception)
        have_failed = ~(plain < math.inf) & ~(fast < math.inf)
        gaps = np.where(have_failed | (plain == fast), 0.0, abs(plain - fast))
        allowed = (_ROUNDING + self.way.slack) * np.where(
            np.isfinite(plain), abs(plain), 0.0
        ) + 1e-3 * _ROUNDING * self._sizes
        if np.all(gaps <= allowed):
            return True
        variables, signs = self.variables, np.random.default_rng(0).uniform(-1, 1, (_N_NUDGES, len(point)))
        low, high = variables.bounds.T
        is_real = np.isin(np.arange(len(point)), variables.free[~variables.discrete])
        nearby = np.clip(point + _NUDGE * signs * (abs(point) + np.minimum(high - low, 1.0)) * is_real, low, high)
        by_rounding = 10 * self._spread(fast, nearby, np.zeros(_N_NUDGES))
        if is_answer:
            by_rounding = np.fmin(by_rounding, _MOST_AT_THE_ANSWER * np.fmax(abs(plain), self._sizes))
        slacks = np.linspace(-50.0, 50.0, _N_NUDGES if self.way.slack else 0)
        return bool(
            np.all(gaps <= allowed + by_rounding + self._spread(fast, np.tile(point, (len(slacks), 1)), slacks))
        )

    def _spread(self, fast: Array, points: Array, slacks: Array) -> Any:
        with contextlib.suppress(Exception):
            if len(points):
                return np.fmax.reduce(abs(self.way.values(points, slacks) - fast), axis=0, initial=0.0)
        return 0.0

    def _distrust(self, evidence: str) -> None:
        self.difference = f"with jit=True, {self.plain.who} gave {evidence}"
        self.way = _Fallback(self.way, self.plain)
        for batch in self._batches:
            _to_python(batch)

    def confirm(self, point: Array, kept: Any) -> None:
        """The kept values are the fast way's, which it gives for this point whatever its batch."""
        if self.difference:
            return
        if (inner := self.way.compiled) is not None:
            inner.confirm(point, kept)
            self._hear(inner)
        if not self.difference:
            returned = self.compare(point, is_answer=True)
            is_single = self.plain.layout == "point"
            self._returned[np.ravel(kept).tobytes()] = returned if is_single else None

    def _hear(self, inner: Any) -> None:
        if inner.difference:
            self._distrust("other values on several points at once than on one")

    def tune(self, seconds_left: float = math.inf) -> None:
        """Call this often, while none of the batches runs."""
        if self.difference:
            return
        self.way.tune(seconds_left)
        if (inner := self.way.compiled) is not None:
            self._hear(inner)
        if (began := time.perf_counter()) > self._next_check and not self.difference:
            for batch in [batch for batch in self._batches if batch.last][:1]:
                point, (low, high) = np.array(batch.points[batch.last - 1]), self.variables.bounds.T
                if np.all((low <= point) & (point <= high)):
                    self.compare(point)
            self._put_off(time.perf_counter() - began)

    def serves(self, goals: Goals) -> Goals | None:
        self._goals = self.way.serves(goals)
        return self._goals

    def make_batch(self, size: int | None = None) -> Replayed:
        """A batch for one thread. It writes one number to `values`, or `size` numbers to `measures`."""
        batch = self.way.batch(size)
        own = weakref.proxy(batch)

        def in_python(row: int) -> None:
            numbers = self._read(called(self.way.in_python, own.points[row]), size)
            if size is None:
                own.values[row] = numbers
            else:
                own.measures[row, own.column : own.column + size] = numbers

        vars(batch)["function"], batch.in_python, batch.to_values = in_python, id(in_python), size is None
        self._batches.add(batch)
        if self.difference:
            _to_python(batch)
        return batch

    def _read(self, returned: Any, size: int | None) -> Any:
        layout = self.plain.layout
        if size is None or self._goals is None:
            return self.plain.checked_point(returned)
        return self._goals.read(returned if layout == "point" else by_point(returned, 1, layout)[0])

    def as_returned(self, row: Array) -> Any:
        return self.way.as_returned(row, self._returned.get(np.ravel(row).tobytes()))

    @property
    def together(self) -> int:
        return self.way.together

    @property
    def description(self) -> str:
        replayed, in_python = (sum(getattr(b, name) for b in self._batches) for name in ("n_replayed", "n_in_python"))
        if not (replayed and in_python) or self.difference:
            return self.way.description
        reason = getattr(getattr(self.way, "programs", None), "reason", None)
        share = f"{in_python:,} of {replayed + in_python:,} points left the trace and were called from Python"
        return f"{self.way.description}; {share}" + (f", as where {reason}" if reason else "")


class _Fallback(Way):
    description = "called from Python, one point at a time: its fast way gave other values"

    def __init__(self, former: Way, plain: UserFunction) -> None:
        super().__init__(plain)
        self.serves, self.as_returned = former.serves, former.as_returned  # type: ignore[method-assign, assignment]


def _to_python(batch: Replayed) -> None:
    batch.kernel, batch.programs = address_of(run_replayed), padded(0, dtype=np.int64)
    batch.waiting = padded(64, dtype=np.int64)
