"""Gets the values of the constraints."""

from collections.abc import Callable

import numpy as np

from .._core.batch import Batch
from .._core.simd import holding, padded
from .constraints import Constraint
from .objective import run_batch
from .python_functions import Array, UserFunction


class Measures:
    """The constraints of a run. In an array of measures they have the last `size` columns."""

    def __init__(self, constraints: list[Constraint], skips: bool = False) -> None:
        self.constraints, self.size = constraints, 0
        self.functions: list[tuple[UserFunction, slice]] = []
        self._makers: list[tuple[Callable[[], Batch], int]] = []
        self._batches: list[Batch] | None = None
        for constraint in constraints:
            first, self.size = self.size, self.size + len(constraint.low)
            if (function := constraint.python_form(skips)) is not None:
                self.functions.append((function, slice(first, self.size)))
            elif constraint.make_batch is not None:
                self._makers.append((constraint.make_batch, first))
        self.python_columns = [k for _, span in self.functions for k in range(span.start, span.stop)]

    def new_batches(self, points: Array, measures: Array) -> list[Batch]:
        """The compiled ones. Each thread needs its own."""
        return self._bound([make_batch() for make_batch, _ in self._makers], points, measures)

    def _bound(self, batches: list[Batch], points: Array, measures: Array) -> list[Batch]:
        for batch, (_, column) in zip(batches, self._makers, strict=True):
            batch.points, batch.measures, batch.column = points, measures, measures.shape[1] - self.size + column
        return batches

    def fill_from_python(self, points: Array, measures: Array) -> None:
        own = measures[:, measures.shape[1] - self.size :]
        for function, columns in self.functions:
            function.fill(points, own[:, columns])

    def of_compiled(self, points: Array) -> Array:
        """A new array, with NaN in the other columns."""
        if not self._makers:
            return np.full((len(points), self.size), np.nan)
        measures = padded(len(points), self.size)
        measures[:] = np.nan
        self._batches = self._batches or [make_batch() for make_batch, _ in self._makers]
        for batch in self._bound(self._batches, holding(points), measures):
            run_batch(batch, 0, len(points))
        return measures

    def of(self, points: Array) -> Array:
        self.fill_from_python(points, measures := self.of_compiled(points))
        return measures
