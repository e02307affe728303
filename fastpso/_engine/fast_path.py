"""The engine alone with a function in this process, which evaluates its requests where they lie. No row is kept."""

from typing import Any, Protocol

import numpy as np

from .._core.adapters import Adapted, watch_clock
from .._core.batch import Batch
from .._core.clock import read_clock
from .._core.simd import address_of, holding
from .._table import Array
from .engine import Engine

_LONGEST_SLICE_SECONDS = 0.05


class Loop(Protocol):
    """Evaluates rows of the `buffers_of` an engine."""

    splits_batches: bool
    finished: int
    """After an exception, the end of the rows that are complete."""

    def evaluate(self, first: int, last: int, noise: int) -> None: ...


def buffers_of(engine: Engine) -> tuple[Array, Array, Any, Array]:
    """Its points, and the places of their values, outputs (or None) and measures."""
    s = engine.machine.state
    return s.objective.points, s.objective.values, s.outputs if engine.table.width else None, s.measures


class FastPath:
    """If it `is_watched`, each step ends with a request, as a function may turn slow at any point."""

    def __init__(self, engine: Engine, loop: Loop, is_watched: bool = True) -> None:
        self.is_watched = is_watched
        self.state, self.loop, self.advance = engine.machine.state, loop, engine.advance
        self.noise = self.advance(self.state, 0, 0) if engine.n_requested else 0

    def step(self, allowance: int) -> None:
        """Evaluate about `allowance` rows. Those finished before an exception still count."""
        state, loop, advance = self.state, self.loop, self.advance
        while True:
            first, last = state.done, state.stop
            if first < last:
                if last - first > allowance and loop.splits_batches:
                    last = first + allowance
                loop.finished = first
                try:
                    loop.evaluate(first, last, self.noise)
                except BaseException:
                    advance(state, loop.finished - first, 0)
                    raise
            self.noise, allowance = advance(state, last - first, 0), allowance - (last - first)
            if allowance <= 0 or self.is_watched or state.paused:
                return


class FusedPath:
    """The engine calls compiled batches itself. `batch` is the objective's `own`, or a team of threads with it."""

    def __init__(self, engine: Engine, batch: Batch, own: Batch, constraints: list[Batch], splits: bool) -> None:
        self.state, self.batch, self.splits_batches = engine.machine.state, batch, splits
        self.own, self.advance = own if isinstance(own, Adapted) else None, engine.advance
        self.state.objective = batch
        if constraints:
            self.state.constraints.batches = holding([each.address for each in constraints], np.int64)
        if self.own is not None:
            self.own.watcher, self.own.state = address_of(watch_clock), self.state.address

    def step(self, allowance: int) -> None:
        state, batch = self.state, self.batch
        if self.own is not None:
            self.own.deadline = read_clock() + _LONGEST_SLICE_SECONDS
        try:
            self.advance(state, 0, allowance if self.splits_batches else state.stop - state.done)
        except BaseException:
            if self.own is not None and batch.first < batch.last:  # else a signal's handler has raised
                self.advance(state, batch.first - state.done, 0)
            raise
