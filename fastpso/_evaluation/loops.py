"""Evaluates rows of points in this process, and leaves their values beside them."""

import contextlib
from typing import Any

from .._core.batch import Batch
from .measuring import Measures
from .objective import Objective, run_batch
from .python_functions import Array

Buffers = tuple[Array, Array, Any, Array]
"""Padded arrays with a row for each point: the points, their values, their outputs or None, and their measures."""


class _Loop:
    def __init__(self, objective: Objective, measures: Measures, buffers: Buffers) -> None:
        self.objective, self.measures, self.finished = objective, measures, 0
        self.points, self.values, self.outputs, self.measured = buffers
        self.constraint_batches = measures.new_batches(self.points, self.measured)
        # Slices let a long batch be interrupted. But their sizes follow the clock, and the rounding in a
        # vectorised function may follow its batch's size, so such a function gets whole batches.
        self.splits_batches = objective.function.layout == "point"


class PythonLoop(_Loop):
    """A Python objective of which only the value is wanted, in the shortest loop that Python allows."""

    def evaluate(self, first: int, last: int, noise: int) -> None:
        function, measures, points = self.objective.function, self.measures, self.points
        for batch in self.constraint_batches:
            run_batch(batch, first, last)
        if not self.splits_batches:
            self.values[first:last] = function.on_batch(points[first:last])
            if measures.functions:
                measures.fill_from_python(points[first:last], self.measured[first:last])
            return
        values: Any = self.values.data
        fun, args, row, has_python_constraints = function.fun, function.args, first, bool(measures.functions)
        try:
            for point in points[first:last].copy():
                value = fun(point, *args) if args else fun(point)
                values[row] = value if isinstance(value, float) else function.checked_point(value)
                if has_python_constraints:  # straight after the objective, which may have cached a simulation
                    measures.fill_from_python(points[row : row + 1], self.measured[row : row + 1])
                row += 1
        finally:
            self.finished = row


class CompiledLoop(_Loop):
    """A compiled objective, on one thread or several, which `stack` ends."""

    def __init__(
        self, objective: Objective, measures: Measures, buffers: Buffers, n_threads: int, stack: contextlib.ExitStack
    ) -> None:
        super().__init__(objective, measures, buffers)
        self.batch = self.own = self._new_batch()
        if n_threads > 1:
            from .threads import team

            others = [
                [*measures.new_batches(self.points, self.measured), self._new_batch()] for _ in range(1, n_threads)
            ]
            self.batch = stack.enter_context(team([[*self.constraint_batches, self.own], *others]))
            self.constraint_batches = []

    def _new_batch(self) -> Batch:
        batch = self.objective.make_batch(len(self.points), self.objective.goals.width)
        batch.points, batch.values = self.points, self.values
        if self.outputs is not None:
            batch.measures = self.outputs
        return batch

    def evaluate(self, first: int, last: int, noise: int) -> None:
        self.finished, self.batch.noise = first, noise
        if self.measures.functions:
            self.measures.fill_from_python(self.points[first:last], self.measured[first:last])
        for batch in self.constraint_batches:
            run_batch(batch, first, last)
        try:
            run_batch(self.batch, first, last)
        except Exception:
            self.finished = self.batch.first
            raise
        self.finished = last
