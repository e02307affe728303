"""Calculations that need evaluations, as generators: `values = yield points`.

Written so, several can go on side by side and share each round of evaluations, which keeps workers busy.
"""

from collections.abc import Callable, Generator, Iterable
from itertools import islice
from typing import Any, TypeAlias, TypeVar

import numpy as np

from .._setup.variables import Array

_Found = TypeVar("_Found")

Values: TypeAlias = tuple[Array, Array]
"""The residuals and the constraints' values, with a row for each point. A failed point has NaN."""
Evaluate: TypeAlias = Callable[[Array], Values]
Task: TypeAlias = Generator[Array, Values, _Found]


def together(tasks: Iterable[Task[_Found]], at_once: int | None = None) -> Task[list[_Found]]:
    """The results of all tasks in order, of which at most `at_once` are under way."""
    waiting, found = enumerate(tasks), dict[int, _Found]()
    running: list[tuple[int, Task[_Found], Any]] = []
    while True:
        room = None if at_once is None else at_once - len(running)
        running += [(place, task, None) for place, task in islice(waiting, room)]
        if not running:
            return [found[place] for place in sorted(found)]
        asking = []
        while running:
            place, task, values = running.pop(0)
            try:
                asking.append((place, task, task.send(values)))
            except StopIteration as stop:
                found[place] = stop.value
        if asking:
            running = _shared_out(asking, (yield np.vstack([points for *_, points in asking])))


def _shared_out(asking: list[tuple[int, Task[_Found], Array]], values: Values) -> list[tuple[int, Task[_Found], Any]]:
    ends = np.cumsum([len(points) for *_, points in asking])[:-1]
    shares = zip(*(np.split(array, ends) for array in values), strict=True)
    return [(place, task, share) for (place, task, _), share in zip(asking, shares, strict=True)]


def complete(task: Task[_Found], evaluate: Evaluate, budget: float = np.inf) -> _Found | None:
    """The task's result, or None if it asks for more evaluations than the budget."""
    values: Any = None
    while True:
        try:
            with np.errstate(all="ignore"):  # but not for the user's function
                points, values = task.send(values), None
        except StopIteration as stop:
            return stop.value
        if (budget := budget - len(points)) < 0:
            return None
        values = evaluate(points)
