"""Running an outside optimiser under the same budget and bookkeeping as our own methods."""

import inspect
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .entries import Contender, StudyTask


class BudgetSpent(Exception):
    """Raised by the objective to stop an optimiser that asks for more evaluations than it may have."""


class CountedObjective:
    """A problem that counts its evaluations and remembers the best allowed point's value.

    It returns costs, which are lower if better; `best` and `curve` have the user's sign.
    """

    def __init__(self, task: StudyTask, maxfev: int, seed: int, marks: Sequence[int]) -> None:
        from ..._setup.variables import Variables
        from ...functions._kernels.assembly import Caller

        self.task, self.maxfev = task, maxfev
        self.nfev = 0
        self.best = np.nan
        self.nfev_to_threshold: int | None = None
        self.curve: list[tuple[int, float]] = []
        self.refused = False
        self._marks = set(marks)
        self._sign = task.checked_goals.sign
        self._low, self._high = np.array(task.bounds).T
        self._variables = None
        if task.terms is not None:
            self._variables = Variables(task.terms).for_run(seed, np.empty((0, len(task.bounds))))
            self._low, self._high = self._variables.low, self._variables.high
        self.bounds = list(zip(self._low.tolist(), self._high.tolist(), strict=True))
        self._lock = threading.Lock()
        self._seed = seed
        problem: Any = task.fun
        # Called directly, a noisy problem would draw its noise afresh, and the run could not be repeated.
        self._caller = Caller(problem._recipe, problem.dim) if task.built_in else None

    def __call__(self, x: ArrayLike) -> Any:
        points = np.array(x, dtype=float, ndmin=1)
        if points.ndim > 2 or points.shape[-1] != len(self._low):
            raise ValueError(f"fun takes a point or rows of {len(self._low)} numbers, got shape {points.shape}")
        rows = np.atleast_2d(points)
        with self._lock:
            paid = rows[: self.maxfev - self.nfev]
            values, meet_limits = self._evaluate(paid)
            for row, value in zip(paid, np.where(meet_limits, values, np.nan).tolist(), strict=True):
                self._record(row, value)
            if len(paid) < len(rows):
                self.refused = True
                raise BudgetSpent(f"all {self.maxfev} evaluations are spent")
        costs = np.where(meet_limits, self._sign * values, np.inf)
        return costs if points.ndim == 2 else float(costs[0])

    def __reduce__(self) -> Any:
        raise TypeError("fun counts its evaluations, so it cannot be sent to another process")

    def __deepcopy__(self, memo: Any) -> "CountedObjective":
        # Some libraries copy the problem they are given, and a copy must not have a budget of its own.
        return self

    def _evaluate(self, rows: NDArray[np.float64]) -> tuple[NDArray[np.float64], Any]:
        """The values, and whether the other outputs are within the limits of `goals`."""
        from ..._evaluation.python_functions import UserFunction
        from ..._setup.method import Method
        from ..._setup.tolerance import equality_tolerances

        if self._caller is not None:
            return self._caller(rows, (self._seed << 31) + self.nfev), True
        function, goals = UserFunction(self.task.fun), self.task.checked_goals
        if self._variables is not None:
            function = function.by_name(self._variables.naming)
            rows = self._variables.decode(np.clip(np.nan_to_num(rows), self._low, self._high))
        outputs = np.empty((len(rows), max(goals.width, 1)))
        for output, row in zip(outputs, rows, strict=True):
            output[:] = (goals.read if goals.width else function.checked_point)(function.fun(row.copy()))
        meet_limits = np.ones(len(rows), bool)
        for column, (low, high) in goals.limits.items():
            slack = equality_tolerances(Method.equality_tol, low, high)
            meet_limits &= (low - slack <= outputs[:, column]) & (outputs[:, column] <= high + slack)
        return outputs[:, goals.aims[0][0]], meet_limits

    def _record(self, x: NDArray[np.float64], value: float) -> None:
        self.nfev += 1
        if not (np.isnan(value) or self._sign * value >= self._sign * self.best) and self._allowed(x):
            self.best = value
            threshold = self.task.threshold
            if (
                self.nfev_to_threshold is None
                and threshold is not None
                and self._sign * value <= self._sign * threshold
            ):
                self.nfev_to_threshold = self.nfev
        if self.nfev in self._marks:
            self.curve.append((self.nfev, self.best))

    def _allowed(self, x: NDArray[np.float64]) -> bool:
        rules = self.task.restrictions
        return bool(
            np.all((self._low <= x) & (x <= self._high))
            and not np.any(np.logical_and(rules.get("integrality", False), x % 1))
            and all(x[index] in allowed for index, allowed in rules.get("choices", {}).items())
            and all(np.all(rule.fun(x) <= rule.ub) for rule in rules.get("constraints", ()))
        )


def check_call(contender: Contender, task: StudyTask, maxfev: int | None) -> None:
    """Refuse, before anything runs, an optimiser that cannot be called as `optimise` will call it."""
    if maxfev is None:
        raise ValueError(f"maxfev is needed, as the budget of the outside optimiser {contender.label!r}")
    try:
        signature = inspect.signature(contender.method)
    except ValueError:  # a compiled callable may not publish one
        return
    keywords = ("maxfev", "rng", *task.restrictions)
    try:
        signature.bind(None, None, **dict.fromkeys(keywords))
    except TypeError as error:
        raise TypeError(
            f"to run on {task.label!r}, the method {contender.label!r} must take "
            f"(fun, bounds, {', '.join(keywords)}): {error}"
        ) from None


def optimise(contender: Contender, task: StudyTask, maxfev: int, seed: int, marks: Sequence[int]) -> CountedObjective:
    """Make one run. The optimiser's own account of it is not used."""
    fun = CountedObjective(task, maxfev, seed, marks)
    try:
        contender.method(fun, fun.bounds, maxfev=maxfev, rng=seed, **task.restrictions)
    except Exception:
        # A library may wrap BudgetSpent in an exception of its own.
        if not fun.refused:
            raise
    return fun
