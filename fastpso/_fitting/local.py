"""A fit near its solution, as the last stage and the intervals see it: only the real, free parameters."""

from typing import NamedTuple

import numpy as np

from .._setup.variables import Array
from .losses import LossFunction
from .tasks import Task

_ROWS_AT_ONCE = 1 << 14


class Point(NamedTuple):
    x: Array
    residuals: Array
    measures: Array
    """The constraints' values."""
    cost: float
    """NaN or infinity if the point failed."""


class LocalProblem(NamedTuple):
    low: Array
    high: Array
    limits: tuple[Array, Array]
    """Of the constraints' values."""
    loss: LossFunction
    scales: Array
    """The length by which a step in each parameter is measured: about its size at the solution."""
    roughness: float
    """The length of what rounding or a solver adds to the residuals, or zero if that has not been measured."""

    def evaluated(self, x: Array) -> Task[Point]:
        x = x.clip(self.low, self.high)
        (residuals,), (measures,) = yield x[None]
        return Point(x, residuals, measures, self.loss.cost(residuals))


def length(vector: Array) -> float:
    """The Euclidean norm, also where the squares are too large or too small for a float."""
    plain = float(np.linalg.norm(vector))
    return plain if 1e-140 < plain < 1e140 else float(np.hypot.reduce(vector, initial=0.0))


def triangular(*blocks: Array) -> Array:
    """The R of a QR factorisation of the blocks, one above the other."""
    return np.asarray(np.linalg.qr(np.vstack(blocks), "r"))


def triangle_of(columns: list[Array], factors: Array | None = None) -> Array:
    """R with R'R = A'A, where A has these columns and each row is multiplied by its factor."""
    triangle = np.zeros((len(columns), len(columns)))
    for first in range(0, len(columns[0]), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        block = np.column_stack([column[rows] for column in columns])
        triangle = triangular(block if factors is None else block * factors[rows, None], triangle)
    return triangle
