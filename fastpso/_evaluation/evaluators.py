"""The ways to get values for the points that the engine proposes. All drive the same `advance`."""

import contextlib
import time
from typing import Any

import numpy as np

from .._core import engine
from .._core.adapters import CLOCK, Adapted, watch_clock
from .._core.batch import Batch
from .._core.simd import address_of, entry_point, holding
from .constraints import Measures
from .courier import Courier
from .intake import Intake
from .objective import Objective, run_batch
from .workers import Pool

_LONGEST_SLICE_SECONDS = 0.05


class Evaluator:
    """Evaluates pending rows from Python, then hands them to the engine."""

    def __init__(self, intake: Intake, measures: Measures, objective: Objective, pool: Pool) -> None:
        self.state, self.intake, self.arrived = intake.state, intake, intake.arrived
        self.measures, self.objective, self.pool = measures, objective, pool
        # Slices let a long batch be interrupted. But their sizes follow the clock, and the rounding in a
        # vectorised function may follow its batch's size, so such a function gets whole batches.
        self.splits_batches = objective.function.layout == "point"
        self.advance = entry_point(engine.advance)
        self.finished, self.noise = 0, 0
        forms = [objective.compiled, *(constraint.compiled for constraint in measures.constraints)]
        self.compiled = [form for form in forms if form is not None]

    def step(self, allowance: int) -> None:
        """Evaluate about `allowance` rows. Those finished before an exception still count."""
        state = self.state
        first, last = state.done, state.stop
        ends_request = True
        if first < last:
            if self.splits_batches and last - first > allowance:
                last, ends_request = first + allowance, False
            self.finished = first
            try:
                self.fill(first, last) if self.arrived else self.evaluate(first, last)
            except BaseException:
                self.advance(state, self.finished - first, 0)
                self.intake.settle()
                raise
        self.noise = self.advance(state, last - first, 0)
        if self.arrived:
            self.intake.settle()
            if ends_request:
                self.intake.raise_if_all_failed(is_over=False)

    def fill(self, first: int, last: int) -> None:
        """`evaluate` those of the rows that have not arrived."""
        for start, stop in list(self.intake.gaps(first, last)):
            self.finished = start
            self.evaluate(start, stop)

    def evaluate(self, first: int, last: int) -> None:
        """Fill in rows `first` to `last`. On an exception, `finished` ends the rows that are complete."""
        raise NotImplementedError

    def tune(self, seconds_left: float) -> None:
        for function in self.compiled:
            function.tune(seconds_left)

    @property
    def description(self) -> str:
        way = "one point at a time" if self.objective.function.layout == "point" else "a batch at a time"
        place = "" if self.pool.is_local else f" on {self.pool.description}"
        needs_python = "each worker needs a copy" if place else 'on_error="skip" needs each point on its own'
        hindrance = self.objective.hindrance or f"it is compiled, but {needs_python}"
        return f"called from Python, {way}{place}: {hindrance}"


class _Compiled(Evaluator):
    """A compiled objective, on one thread or several. If Python has nothing to add, the engine calls it itself."""

    def __init__(self, intake: Intake, measures: Measures, objective: Objective, pool: Pool) -> None:
        super().__init__(intake, measures, objective, pool)
        state = self.state
        self.n_threads = 1 if objective.is_parallel else min(pool.size, len(state.x))
        self.is_noted = intake.record is not None or intake.skips
        self.is_in_engine = not (self.is_noted or measures.functions)
        self.batch = self.own = self._bound_batch()

    def _bound_batch(self) -> Batch:
        state, width = self.state, self.intake.goals.width
        batch = self.objective.make_batch(len(state.x), width)
        batch.points, batch.values = state.objective.points, state.objective.values
        if width:
            batch.measures = state.outputs
        return batch

    def start(self, stack: contextlib.ExitStack) -> None:
        state, measures = self.state, self.measures
        if self.n_threads > 1:
            from .threads import team

            others = [[*measures.new_batches(), self._bound_batch()] for _ in range(self.n_threads - 1)]
            self.batch = stack.enter_context(team([[*measures.batches, self.own], *others]))
        elif measures.batches and self.is_in_engine:
            state.constraints.batches = holding([batch.address for batch in measures.batches], np.int64)
        if self.is_in_engine:
            state.objective = self.batch
            if isinstance(self.own, Adapted) and CLOCK is not None:
                self.own.watcher, self.own.state = address_of(watch_clock), state.address

    def step(self, allowance: int) -> None:
        state, batch, compiled = self.state, self.batch, self.objective.compiled
        allowance += -allowance % (self.n_threads * (1 if compiled is None else compiled.together))
        if self.arrived or not self.is_in_engine:
            return super().step(allowance)
        if isinstance(self.own, Adapted) and CLOCK is not None:
            self.own.deadline = time.clock_gettime(CLOCK) + _LONGEST_SLICE_SECONDS
        try:
            self.advance(state, 0, allowance if self.splits_batches else state.stop - state.done)
        except BaseException:
            if isinstance(self.own, Adapted) and batch.first < batch.last:  # else a signal's handler has raised
                self.advance(state, batch.first - state.done, 0)
            raise

    def evaluate(self, first: int, last: int) -> None:
        self.measures.run_python(first, last)
        if self.n_threads == 1:
            self.measures.run_compiled(first, last)
        self.batch.noise, self.finished = self.noise, first
        while (first := self.finished) < last:
            began, errors = time.perf_counter(), dict[int, BaseException]()
            try:
                run_batch(self.batch, first, last)
                self.finished = last
            except Exception as error:
                self.finished = self.batch.first
                if not self.intake.skips:
                    raise
                errors[self.finished - first], self.finished = error, self.finished + 1
            finally:
                if self.is_noted and (count := self.finished - first):
                    self.intake.note(first, self.finished, (time.perf_counter() - began) / count, errors)

    @property
    def description(self) -> str:
        compiled = self.objective.compiled
        threads = f"on {self.n_threads} threads, " if self.n_threads > 1 else ""
        constraints = "; a constraint is called from Python" if self.measures.functions else ""
        return threads + ("built in" if compiled is None else compiled.description) + constraints


class _Plain(Evaluator):
    """A Python objective of which only the value is wanted, in the shortest loop that Python allows."""

    def __init__(self, intake: Intake, measures: Measures, objective: Objective, pool: Pool) -> None:
        super().__init__(intake, measures, objective, pool)
        self.function, self.constrained = objective.function, bool(measures.constraints)
        self.points, self.values = self.state.objective.points, self.state.objective.values

    def evaluate(self, first: int, last: int) -> None:
        function, measures = self.function, self.measures
        if not self.splits_batches:
            self.values[first:last] = function.on_batch(self.points[first:last])
            if self.constrained:
                measures.run_all(first, last)
            return
        if self.constrained:
            measures.run_compiled(first, last)
        values: Any = self.values.data
        fun, args, row, has_python_constraints = function.fun, function.args, first, bool(measures.functions)
        try:
            for point in self.points[first:last].copy():
                value = fun(point, *args) if args else fun(point)
                values[row] = value if isinstance(value, float) else function.checked_point(value)
                if has_python_constraints:  # straight after the objective, which may have cached a simulation
                    measures.run_python(row, row + 1)
                row += 1
        finally:
            self.finished = row


class _Pooled(Evaluator):
    """Copies of the points go to a pool, which may be this thread, and come back in any order."""

    def __init__(self, intake: Intake, measures: Measures, objective: Objective, pool: Pool) -> None:
        super().__init__(intake, measures, objective, pool)
        self.courier = Courier(objective, measures.variables, measures.constraints, pool)
        self.splits_batches &= pool.is_local

    def fill(self, first: int, last: int) -> None:
        intake, gaps = self.intake, list(self.intake.gaps(first, last))
        self.measures.run_compiled(first, last)
        errors: dict[int, BaseException] = {}
        self.pool.on_wait = intake.on_arrival  # a save that was put off must not wait for a simulation that hangs
        try:
            for start, outcomes in self.courier.completed(self.state.objective.points, gaps, self.noise):
                errors.update(filter(None, [intake.enter(start, outcomes, self.measures.python_columns)]))
                # Only when all before it have come, so that a failure leaves what it would with one worker.
                if errors and (row := self._first_missing(first, last)) in errors:
                    raise errors[row]
                intake.on_arrival()
        except BaseException:
            self.finished = self._first_missing(first, last)
            raise

    evaluate = fill

    def _first_missing(self, first: int, last: int) -> int:
        return next(self.intake.gaps(first, last), (last, last))[0]


def evaluator_for(
    intake: Intake, measures: Measures, objective: Objective, pool: Pool, stack: contextlib.ExitStack
) -> Evaluator:
    """`stack` ends any threads that the evaluator starts."""
    evaluator: Evaluator
    # A failure can be skipped only where it is known which point it belongs to.
    is_unclear = intake.skips and (measures.functions or objective.function.layout != "point")
    if pool.is_local and objective.is_compiled and not is_unclear:
        evaluator = _Compiled(intake, measures, objective, pool)
        evaluator.start(stack)
    elif pool.is_local and not (intake.skips or intake.goals.width or intake.record):
        evaluator = _Plain(intake, measures, objective, pool)
    else:
        evaluator = _Pooled(intake, measures, objective, pool)
    if intake.state.done < intake.state.stop:
        evaluator.noise = evaluator.advance(intake.state, 0, 0)
    return evaluator
