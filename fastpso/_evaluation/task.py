"""The user's Python functions on a share of a batch, here or on a worker. It needs no Numba."""

import dataclasses
import time
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._checks import real_array
from .python_functions import Array, UserFunction
from .transport import Failure


class Outcomes(NamedTuple):
    """What came of some points in a row. Those after a failure that was not skipped are missing."""

    returned: Any
    """An array if the objective gives one number, else a list of its outputs."""
    measures: Array
    """The values of the constraints that the task called."""
    seconds: Array
    failures: dict[int, Failure]


def is_skippable(error: BaseException) -> bool:
    """A script that wraps a simulator may well call `sys.exit`. Ctrl-C always ends the run."""
    return isinstance(error, (Exception, SystemExit))


@dataclasses.dataclass(frozen=True)
class Task:
    objective: UserFunction
    constraints: tuple[UserFunction, ...]
    has_outputs: bool
    skips: bool
    takes_noise: bool = False
    """Whether the objective is a built-in problem's, and takes the noise key of its first row."""

    def nothing_yet(self, count: int) -> Outcomes:
        numbers = np.empty((2 + sum([function.size for function in self.constraints]), count))
        numbers.fill(np.nan)
        return Outcomes([np.nan] * count if self.has_outputs else numbers[0], numbers[2:].T, numbers[1], {})

    def __call__(self, item: tuple[Array, int]) -> Outcomes:
        points, noise = item
        outcomes, count = self.nothing_yet(len(points)), len(points)
        if self.objective.layout == "point":
            self._each(self._evaluate_point, points, noise, outcomes)
            return outcomes
        began = time.perf_counter()
        try:
            self._evaluate_batch(points, noise, slice(0, count), outcomes)
        except BaseException as error:
            if self.skips and is_skippable(error) and count > 1:  # one point must not take its neighbours along
                self._each(self._evaluate_as_batch, points, noise, outcomes)
                return outcomes
            outcomes.failures[0] = Failure(error)
        outcomes.seconds.fill((time.perf_counter() - began) / count)
        return outcomes

    def _each(self, evaluate: Callable[..., None], points: Array, noise: int, outcomes: Outcomes) -> None:
        seconds, now = outcomes.seconds, time.perf_counter()
        for k in range(len(points)):
            try:
                evaluate(points, noise, k, outcomes)
            except BaseException as error:  # even an exit, which would leave a multiprocessing.Pool waiting
                outcomes.failures[k] = Failure(error)
                if not (self.skips and is_skippable(error)):
                    return
            before, now = now, time.perf_counter()
            seconds[k] = now - before

    def _evaluate_point(self, points: Array, noise: int, k: int, outcomes: Outcomes) -> None:
        objective = self.objective
        value = objective.fun(points[k].copy(), *objective.args)
        outcomes.returned[k] = own(value) if self.has_outputs else objective.checked_point(value)
        if self.constraints:
            self._measure(points[k : k + 1], outcomes.measures[k : k + 1])

    def _evaluate_as_batch(self, points: Array, noise: int, k: int, outcomes: Outcomes) -> None:
        self._evaluate_batch(points, noise, slice(k, k + 1), outcomes)

    def _evaluate_batch(self, points: Array, noise: int, rows: slice, outcomes: Outcomes) -> None:
        objective, points = self.objective, points[rows]
        if self.takes_noise:
            objective = dataclasses.replace(objective, args=(noise + rows.start,))
        if self.has_outputs:
            outcomes.returned[rows] = by_point(objective.call_on_batch(points), len(points), objective.layout)
        else:
            outcomes.returned[rows] = objective.on_batch(points)
        self._measure(points, outcomes.measures[rows])

    def _measure(self, points: Array, measures: Array) -> None:
        """Straight after the objective, which may have cached a simulation."""
        column = 0
        for function in self.constraints:
            function.fill(points, measures[:, column : column + function.size])
            column += function.size


def _rebuilt(like: Any, items: list[Any]) -> Any:
    if isinstance(like, Mapping):
        return dict(zip(like, items, strict=True))
    return like._make(items) if hasattr(like, "_fields") else tuple(items) if isinstance(like, tuple) else items


def own(returned: Any) -> Any:
    """A copy of outputs, since an objective may fill the same dict or array again."""
    if isinstance(returned, np.ndarray):
        return returned.copy()
    if not isinstance(returned, (tuple, list, Mapping)):
        return returned
    items = returned.values() if isinstance(returned, Mapping) else returned
    return _rebuilt(returned, [item.copy() if isinstance(item, (np.ndarray, list, dict)) else item for item in items])


def by_point(returned: Any, count: int, layout: str) -> list[Any]:
    """Each point's outputs, from a matrix of them, or from a tuple or a dict with an array for each output."""
    if isinstance(returned, (tuple, Mapping)) or (isinstance(returned, list) and layout == "columns"):
        outputs = returned.items() if isinstance(returned, Mapping) else enumerate(returned)
        columns = [_column(key, values, count) for key, values in outputs]
        return [_rebuilt(returned, [column[k] for column in columns]) for k in range(count)]
    matrix = real_array(returned, "the objective must return real numbers").astype(float)
    if np.ma.isMaskedArray(returned):  # a fit leaves masked residuals out
        matrix = np.ma.array(matrix, mask=np.ma.getmaskarray(returned))
    rows = matrix if layout == "rows" else matrix.T
    if rows.ndim not in (1, 2) or len(rows) != count:
        shape = f"({count}, m)" if layout == "rows" else f"(m, {count})"
        raise ValueError(f"the objective must return shape {shape} for {count} points, got shape {matrix.shape}")
    return list(rows.reshape(count, -1))


def _column(key: Any, values: Any, count: int) -> list[Any]:
    if isinstance(values, str) or not hasattr(values, "__len__") or getattr(values, "ndim", 1) == 0:
        return [values] * count
    if len(values) != count:
        raise ValueError(f"the output {key!r} must have a value for each of {count} points, got {len(values)}")
    return values.tolist() if isinstance(values, np.ndarray) and values.ndim == 1 else list(own(values))
