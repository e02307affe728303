"""Compiles a user's function a second time, for a vector of points.

The pass works on the LLVM code that Numba has made, so each point goes through the very operations that it would alone.
`program` lists the steps, and `running` is the kernel that uses the result.
"""

import contextlib
import functools
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numba.core.compiler_lock import global_compiler_lock

from .._core.adapters import Adapted
from .._core.simd import address_of, padded
from .._core.simd.views import aligned_zeros
from . import native
from .program import WideProgram, checked_length, source_of
from .running import BROAD, NARROW, SCRATCH_BYTES, WidthPlan, run_fast_singly, run_wide
from .syntax import Refusal

_SHORT = 1500  # instructions
_MOST_TO_LOCATE = 10_000


class WideFunction:
    """`fun` at several widths, or the `obstacle` to that. `as_called(fun)` is a function of `(x, *args)`."""

    def __init__(self, fun: Any, as_called: Callable[[Any], Any], argument_types: Any, fast: bool) -> None:
        """Only counts the function's instructions, unless it is `fast`: then its values depend on the new code."""
        self.obstacle, self.is_widened = "", False
        self._fun, self._fast, self._length = fun, fast, 0
        self._source_of = lambda fun: source_of(as_called(fun), argument_types)
        self._plan = plan = WidthPlan()
        plan.forms, plan.widths, plan.turns_to_trial, plan.patience = padded(4, BROAD + 1, dtype=np.int64)
        with self._noting_obstacle():
            self._source = self._source_of(fun)
            self._length = checked_length(self._source)
            if fast:
                plan.forms[1] = self._program.compile(1)

    @functools.cached_property
    def _program(self) -> WideProgram:
        return WideProgram(self._source, self._fast)

    @contextlib.contextmanager
    def _noting_obstacle(self) -> Iterator[None]:
        try:
            yield
        except Refusal as refusal:
            line = self._line_of_refusal() if 0 < self._length <= _MOST_TO_LOCATE else None
            self.obstacle = f"{self._fun.py_func.__name__} {refusal}" + (f" (line {line})" if line else "")
        except Exception as error:  # a fault of the pass must not cost the user a run
            self.obstacle = f"compiling it for several failed with {type(error).__name__}"

    def _line_of_refusal(self) -> int | None:
        """It takes Numba's compilation and ours once more, with line numbers."""
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # Numba has given its warnings once already
                WideProgram(self._source_of(native.with_line_numbers(self._fun)), self._fast)
        except Exception as error:  # the reason is worth giving without its line
            return error.line if isinstance(error, Refusal) else None
        return None

    @property
    def effort(self) -> float:
        """How long `widen` takes, as a multiple of its time for a short function."""
        return 0.0 if self.obstacle else self._length / _SHORT

    @global_compiler_lock
    def widen(self) -> None:
        if not (self.obstacle or self.is_widened):
            with self._noting_obstacle():
                # Under `fast`, a power keeps its call for odd arguments alone.
                self._plan.calls_library = bool(self._program.library_calls) and not self._fast
                for width in NARROW, BROAD:
                    self._plan.forms[width] = self._program.compile(width)
                self.is_widened = True

    def attach(self, batch: Adapted, may_widen: bool) -> None:
        batch.plan = self._plan.address
        if not batch.scratch:
            vars(batch)["scratch_memory"], batch.scratch = aligned_zeros(SCRATCH_BYTES // 8)
        if self.is_fast:
            batch.adapter = address_of(run_fast_singly)
        if self.is_widened and may_widen:
            batch.kernel = address_of(run_wide)

    @property
    def is_fast(self) -> bool:
        return bool(self._plan.forms[1]) and not self.is_wrong

    @property
    def is_wrong(self) -> bool:
        """Whether a value has differed from the plain function's. Earlier values may then be wrong too."""
        return bool(self._plan.is_wrong)

    def distrust(self) -> None:
        """From now on every batch, attached already or not, calls the function as Numba compiled it."""
        self._plan.is_wrong = True

    @property
    def together(self) -> int:
        """The most points that are worth sending at once."""
        plan = self._plan
        return BROAD if self.is_widened and not plan.is_wrong and plan.widths[BROAD] != 1 else 1

    @property
    def description(self) -> str:
        width = self._plan.widths.max()
        if self.is_wrong:
            return "one point at a time: its values differed when it ran on several at once"
        if self.obstacle:
            return f"one point at a time: {self.obstacle}"
        way = f"up to {width} points at a time" if width > 1 else "one point at a time"
        if self.is_widened and (slow := " and ".join(self._program.slow_calls)):
            return f'{way}: {slow} must be called for each point, which jit="fast" would avoid'
        return f"{way}: several at once were no faster" if width == 1 else way
