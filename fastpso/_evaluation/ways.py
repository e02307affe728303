"""The ways in which `jit=True` can run a plain function: on tapes, by Numba, or with only its solver on a tape."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._checks import real_array
from .._setup.goals import Goals
from .._trace.exploring import Programs
from .._trace.recording import is_numeric
from .._trace.replay.batch import Replayed
from .._trace.running import new_batch, replayed
from .._trace.solvers.in_python import FastSolvers
from .compiled_functions import CompiledFunction
from .python_functions import Array, UserFunction


def numbers_in(returned: Any) -> Array:
    """All the numbers that a function has returned, in order."""
    if isinstance(returned, (Mapping, tuple, list)):
        items = returned.values() if isinstance(returned, Mapping) else returned
        is_nested = not isinstance(returned, Mapping) and not hasattr(returned, "_fields")
        parts = [item for item in items if is_numeric(item) or (is_nested and isinstance(item, (tuple, list)))]
        return np.concatenate([[], *map(numbers_in, parts)])
    return real_array(returned, "the objective must return real numbers").astype(float).ravel()


def called(function: UserFunction, point: Array) -> Any:
    """What it returns for this point, as a batch of one if it takes batches."""
    return (
        function.fun(point.copy(), *function.args)
        if function.layout == "point"
        else function.call_on_batch(point[None])
    )


class Way:
    """Every point goes to `in_python`. Subclasses are faster."""

    description = "called from Python"
    together = 1
    slack = 0.0
    """The share by which a solver's tolerance lets its values stray."""
    compiled: CompiledFunction | None = None
    """Numba's version, if the values come from that."""

    def __init__(self, in_python: UserFunction) -> None:
        self.in_python = in_python

    def values(self, points: Array, slacks: Array) -> Array:
        """A row of all the function's numbers for each point that it serves."""
        return np.array([numbers_in(called(self.in_python, point)) for point in points])

    def serves(self, goals: Goals) -> Goals | None:
        """The goals with the columns that its batches write, or None if they cannot."""
        return goals

    def batch(self, size: int | None) -> Replayed:
        return new_batch([], range(size or 1))

    def as_returned(self, row: Array, plain: Any) -> Any:
        """`plain` is what the plain function returned there, if it has been called."""
        return plain

    def tune(self, seconds_left: float) -> None:
        pass


class Tapes(Way):
    def __init__(self, plain: UserFunction, programs: Programs) -> None:
        super().__init__(plain)
        self.programs, self.slack = programs, programs.slack
        self.together = programs.programs[0].widest
        self.description = f"traced, up to {self.together} points at a time"
        self._keys: tuple[Any, ...] = ()
        self.columns: Sequence[int] | None = None
        """Which of the function's numbers the run keeps, if not all. The place after the last stands for NaN."""

    def values(self, points: Array, slacks: Array) -> Array:
        values, is_served = replayed(self.programs.programs, self.programs.size, points, slacks=slacks)
        return values[is_served]

    def serves(self, goals: Goals) -> Goals | None:
        form, size = self.programs.form, self.programs.size
        starts = np.cumsum([0, *form.sizes]).tolist()
        singles = {key: start for key, start, count in zip(form.keys, starts, form.sizes, strict=False) if count == 1}
        if goals.form == "dict":
            wanted = dict(goals.wanted)
            is_keyed = form.container is dict or hasattr(form.container, "_fields")
            if not is_keyed or any(key not in (form.keys if goal is None else singles) for key, goal in wanted.items()):
                return None
            goals = dataclasses.replace(goals, wanted=tuple((wanted | dict.fromkeys(singles) | wanted).items()))
            self._keys = tuple(key for key, _ in goals.wanted)
        elif form.container is dict:
            return None
        elif form.container is None or goals.form != "list" or not goals.keeps_outputs:
            return goals if goals.form == "open" or size == max(goals.width, 1) else None
        else:
            self._keys = form.keys
            pairs = zip(form.keys, goals.wanted, strict=False)
            if len(form.keys) != goals.width or any(
                goal is not None and key not in singles for key, (_, goal) in pairs
            ):
                return None
        self.columns = [singles.get(key, size) for key in self._keys]
        return goals

    def batch(self, size: int | None) -> Replayed:
        return new_batch(self.programs.programs, range(size or 1) if self.columns is None else self.columns)

    def as_returned(self, row: Array, plain: Any) -> Any:
        form = self.programs.form
        if not self._keys:
            return row.copy()
        numbers, items = dict(zip(self._keys, row.tolist(), strict=True)), {}
        for place, (key, size, kind) in enumerate(zip(form.keys, form.sizes, form.kinds, strict=True)):
            if size == 1:
                is_whole = numbers[key] == numbers[key] and np.dtype(kind).kind != "f"
                items[key] = kind(numbers[key]) if is_whole else numbers[key]
            else:
                items[key] = (
                    plain[key if form.container is dict else place]
                    if isinstance(plain, (Mapping, tuple, list))
                    else None
                )
        if form.container is dict:
            return items
        return (
            form.container._make(items.values()) if hasattr(form.container, "_make") else form.container(items.values())
        )


class ByNumba(Way):
    compiled: CompiledFunction

    def __init__(self, jitted: UserFunction, compiled: CompiledFunction) -> None:
        super().__init__(jitted)
        self.compiled = compiled
        self.tune(0.0)

    def tune(self, seconds_left: float) -> None:
        self.compiled.tune(seconds_left)
        self.together, self.description = self.compiled.together, self.compiled.description

    def serves(self, goals: Goals) -> Goals | None:
        return self.compiled.serves(goals)

    def batch(self, size: int | None) -> Replayed:
        return self.compiled.make_batch(size, Replayed)  # type: ignore[return-value]

    def as_returned(self, row: Array, plain: Any) -> Any:
        return self.compiled.as_returned(row)


class SolverOnly(Way):
    def __init__(self, plain: UserFunction, solvers: FastSolvers, reason: str) -> None:
        def with_fast_solvers(*args: Any) -> Any:
            with solvers.in_place():
                return plain.fun(*args)

        super().__init__(dataclasses.replace(plain, fun=with_fast_solvers))
        self.solvers, self.description = solvers, f"called from Python, with its solver traced: {reason}"

    def values(self, points: Array, slacks: Array) -> Array:
        rows = []
        try:
            for point, self.solvers.slack in zip(points, slacks, strict=True):
                rows.append(numbers_in(called(self.in_python, point)))
        finally:
            self.solvers.slack = 0.0
        return np.array(rows)
