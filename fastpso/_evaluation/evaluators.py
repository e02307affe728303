"""What a run asks of whatever evaluates points, and the three places where that is done."""

import collections
import contextlib
import itertools
import sys
import time
from collections.abc import Iterator

import numpy as np

from .._checks import brief
from .._core.simd import padded
from .._setup.variables import Variables
from .constraints import Constraint
from .loops import Buffers, CompiledLoop, PythonLoop
from .measuring import Measures
from .objective import Objective
from .python_functions import Array
from .task import Outcomes, Task
from .transport import Failure, Portable
from .workers import POLL_SECONDS, Lost, Pool

_MOST_NUMBERS_SHOWN = 100


class Evaluator:
    """Takes rows with consecutive ids by `submit`, and gives what came of them by `collect`, in any order.

    This one calls Python functions in this thread, one submission for each `collect`.
    """

    noise = 0
    """A noisy built-in problem draws from this key plus the id."""

    def __init__(self, objective: Objective, measures: Measures, pool: Pool) -> None:
        self.objective, self.measures, self.pool = objective, measures, pool
        self._queue: collections.deque[tuple[int, Array]] = collections.deque()
        self._splits_batches = objective.function.layout == "point"
        self.prepare_task()

    def prepare_task(self) -> None:
        """Call it again, while nothing is under way, if the objective's function has changed."""
        objective, functions = self.objective, tuple(function for function, _ in self.measures.functions)
        function, has_outputs = objective.for_workers(objective.goals.width), objective.goals.form != "number"
        self._task = Task(function, functions, has_outputs, objective.skips, objective.problem is not None)

    @property
    def is_busy(self) -> bool:
        return bool(self._queue)

    def room(self, allowance: int, has_deadline: bool) -> int:
        """How many rows to submit now, if `allowance` would take as long as the driver likes to wait."""
        return allowance if self._splits_batches else sys.maxsize

    def submit(self, first: int, points: Array) -> None:
        """The `points` must stay as they are until they have been collected."""
        self._queue.append((first, points))

    def collect(self, timeout: float = POLL_SECONDS) -> Iterator[tuple[int, Outcomes]]:
        """The first id of some rows, and their outcomes, with the values of all constraints."""
        if self._queue and timeout:
            first, points = self._queue.popleft()
            yield first, self._evaluate(first, points)

    def cancel(self) -> None:
        """Withdraw all rows that have not started."""
        self._queue.clear()

    def _evaluate(self, first: int, points: Array) -> Outcomes:
        return self._completed(self._task((points, self.noise + first)), points)

    def _completed(self, outcomes: Outcomes, points: Array) -> Outcomes:
        """With the compiled constraints too."""
        if outcomes.measures.shape[1] == self.measures.size:
            return outcomes
        measures = self.measures.of_compiled(points)
        measures[:, self.measures.python_columns] = outcomes.measures
        return outcomes._replace(measures=measures)

    def loop_on(self, buffers: Buffers) -> PythonLoop | CompiledLoop | None:
        """A loop that evaluates in place, if the values are all that there is to know of an evaluation."""
        objective = self.objective
        return None if objective.skips or objective.goals.width else PythonLoop(objective, self.measures, buffers)

    @property
    def together(self) -> int:
        """How many rows take no longer than one."""
        return 1

    @property
    def description(self) -> str:
        way = "one point at a time" if self._splits_batches else "a batch at a time"
        place = "" if self.pool.is_local else f" on {self.pool.description}"
        needs_python = "each worker needs a copy" if place else 'on_error="skip" needs each point on its own'
        hindrance = self.objective.hindrance or f"it is compiled, but {needs_python}"
        return f"called from Python, {way}{place}: {hindrance}"


class CompiledEvaluator(Evaluator):
    """Calls a compiled objective on up to `rows` points at a time, on the pool's number of threads."""

    def __init__(
        self, objective: Objective, measures: Measures, pool: Pool, rows: int, stack: contextlib.ExitStack
    ) -> None:
        super().__init__(objective, measures, pool)
        self._rows, self._stack, self._n_threads = rows, stack, 1 if objective.is_parallel else min(pool.size, rows)
        self._loop: CompiledLoop | None = None

    def submit(self, first: int, points: Array) -> None:
        for start in range(0, len(points), self._rows):
            self._queue.append((first + start, points[start : start + self._rows]))

    def _evaluate(self, first: int, points: Array) -> Outcomes:
        rows, width, count = self._rows, self.objective.goals.width, len(points)
        if (loop := self._loop) is None:
            outputs = padded(rows, width) if width else None
            buffers = padded(rows, points.shape[1]), padded(rows), outputs, padded(rows, self.measures.size)
            loop = self._loop = CompiledLoop(self.objective, self.measures, buffers, self._n_threads, self._stack)
        loop.points[:count], failures, row, began = points, {}, 0, time.perf_counter()
        while row < count:
            try:
                loop.evaluate(row, count, self.noise + first)
                row = count
            except Exception as error:
                failures[loop.finished], row = Failure(error), loop.finished + 1 if self.objective.skips else count
        seconds = np.empty(count)
        seconds.fill((time.perf_counter() - began) / count)
        return Outcomes((loop.outputs if width else loop.values)[:count], loop.measured[:count], seconds, failures)

    def loop_on(self, buffers: Buffers) -> CompiledLoop | None:
        if self.objective.skips:
            return None
        return CompiledLoop(self.objective, self.measures, buffers, self._n_threads, self._stack)

    @property
    def together(self) -> int:
        compiled = self.objective.compiled
        return self._n_threads * (1 if compiled is None else compiled.together)

    @property
    def description(self) -> str:
        compiled = self.objective.compiled
        threads = f"on {self._n_threads} threads, " if self._n_threads > 1 else ""
        constraints = "; a constraint is called from Python" if self.measures.functions else ""
        return threads + ("built in" if compiled is None else compiled.description) + constraints


class PoolEvaluator(Evaluator):
    """Sends copies of the points to workers."""

    def __init__(self, objective: Objective, measures: Measures, pool: Pool, variables: Variables) -> None:
        super().__init__(objective, measures, pool)
        self._variables, self._points = variables, dict[int, Array]()

    def prepare_task(self) -> None:
        super().prepare_task()
        self._portable = Portable(self._task)
        self.pool.check(self._portable)

    @property
    def is_busy(self) -> bool:
        return bool(self.pool.pending)

    def room(self, allowance: int, has_deadline: bool) -> int:
        if has_deadline and self._splits_batches and not self.pool.streams:  # a map cannot be cancelled
            return 0 if self.is_busy else max(allowance, self.pool.size)
        return sys.maxsize

    def submit(self, first: int, points: Array, n_shares: int = 0) -> None:
        count = min(len(points), n_shares or (len(points) if self._splits_batches else self.pool.size))
        cuts = itertools.pairwise(len(points) * k // count for k in range(count + 1))
        shares = {first + start: points[start:stop].copy() for start, stop in cuts}
        self._points |= shares
        self.pool.submit(self._portable, {key: (share, self.noise + key) for key, share in shares.items()})

    def collect(self, timeout: float = POLL_SECONDS) -> Iterator[tuple[int, Outcomes]]:
        for first, outcomes in self.pool.collect(timeout):
            points = self._points.pop(first)
            if not isinstance(outcomes, Lost):
                yield first, self._completed(outcomes, points)
            elif len(points) > 1:  # to find the point at fault
                self.submit(first, points, len(points))
            else:
                yield first, self._completed(self._failed(outcomes, points[0]), points)

    def cancel(self) -> None:
        for first in self.pool.cancel():
            del self._points[first]

    def loop_on(self, buffers: Buffers) -> None:
        return None

    def _failed(self, lost: Lost, point: Array) -> Outcomes:
        x = self._variables.for_user(point)
        if isinstance(x, dict):
            place = ", ".join(f"{name}={brief(value)}" for name, value in x.items())
        else:
            place = f"x = {x[:_MOST_NUMBERS_SHOWN].tolist()}" + (" and so on" if len(x) > _MOST_NUMBERS_SHOWN else "")
        outcomes = self._task.nothing_yet(1)
        outcomes.seconds[0], outcomes.failures[0] = lost.seconds, Failure(type(lost.error)(f"{lost.error}, at {place}"))
        return outcomes


def evaluator_for(
    objective: Objective,
    constraints: list[Constraint],
    variables: Variables,
    pool: Pool,
    stack: contextlib.ExitStack,
    rows: int,
    is_asynchronous: bool = False,
) -> Evaluator:
    """`rows` is the usual size of a batch, or 0 to keep to Python. `stack` ends any threads."""
    measures = Measures(constraints, objective.skips)
    if not pool.is_local or (is_asynchronous and pool.size > 1):
        return PoolEvaluator(objective, measures, pool, variables)
    # A failure can be skipped only where it is known which point it belongs to.
    is_unclear = objective.skips and (measures.functions or objective.function.layout != "point")
    if rows and objective.is_compiled and not is_unclear:
        return CompiledEvaluator(objective, measures, pool, rows, stack)
    return Evaluator(objective, measures, pool)
