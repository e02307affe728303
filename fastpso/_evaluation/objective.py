"""The objective, and the fastest way in which it can be called."""

import dataclasses
import functools
import math
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from .. import _checks
from .._core.batch import Batch, evaluate
from .._core.simd import entry_point, holding, padded
from .._core.simd.jit import without_collections
from .._setup.goals import ONE_TO_MINIMISE, Goals
from .._setup.naming import Naming
from .._setup.variables import Variables
from ..functions import Problem
from .compiled_functions import CompiledFunction, is_compiled, numbered
from .python_functions import Array, UserFunction, as_args, layout_of
from .transport import Portable
from .workers import Pool, open_pool, worker_count
from .workers.gil import releasing_gil

if TYPE_CHECKING:
    from .checked_functions import CheckedFunction


@dataclasses.dataclass(frozen=True)
class Calling:
    """The arguments that say what to call, where, and what to do if it fails."""

    fun: Any
    args: Any = ()
    vectorized: Any = False
    jit: bool | Literal["fast"] = False
    workers: Any = 1
    on_error: str = "raise"
    timeout: float | None = None

    def __post_init__(self) -> None:
        if not callable(self.fun):
            raise TypeError(f"fun must be callable, got {_checks.brief(self.fun)}")
        if not isinstance(self.jit, (bool, np.bool_)) and not (isinstance(self.jit, str) and self.jit == "fast"):
            raise TypeError(f'jit must be True or False, got {_checks.brief(self.jit)}; "fast" is allowed too')
        if not (isinstance(self.on_error, str) and self.on_error in ("raise", "skip")):
            raise ValueError(f'on_error must be "raise" or "skip", got {_checks.brief(self.on_error)}')
        if self.timeout is not None and not 0.0 < _checks.real("timeout", self.timeout) < math.inf:
            raise ValueError(f"timeout must be a positive, finite number of seconds, got {self.timeout!r}")
        worker_count(self.workers)

    @property
    def problem(self) -> Problem | None:
        return self.fun if isinstance(self.fun, Problem) else None


def compiled_form(function: UserFunction, naming: Naming | None, jit: Any = False) -> CompiledFunction | str:
    """An `@njit` function as compiled code can call it, or what keeps that from it."""
    if not is_compiled(function.fun):
        return "it is not compiled; jit=True would run it faster, if it only computes"
    names = numbered(naming)
    return names if isinstance(names, str) else CompiledFunction(function, jit=jit, names=names)


class Objective:
    """`function` is always there, for Python to call. A built-in `problem`, or `compiled`, also makes batches."""

    def __init__(
        self,
        calling: Calling,
        naming: Naming | None = None,
        goals: Goals = ONE_TO_MINIMISE,
        variables: Variables | None = None,
    ) -> None:
        self.calling, self.problem, self.skips = calling, calling.problem, calling.on_error == "skip"
        self.compiled: CompiledFunction | CheckedFunction | None = None
        self._form: CompiledFunction | CheckedFunction | None = None
        self.goals, self.hindrance = goals, ""
        function = UserFunction(calling.fun, as_args(calling.args), layout_of(calling.vectorized))
        self.source = function.fun, function.args
        self._plain: UserFunction | None = None
        """The user's own function, while `function` is what Numba made of it."""
        if self.problem is not None:
            if function.args:
                raise TypeError(
                    f"args must be empty for the built-in problem {self.problem.name}, got {function.args!r}"
                )
            if self.problem.n_goals == 1 and goals.width:
                raise ValueError(f'{self.problem.name} returns one number, so goals must be "min" or "max"')
            if (count := self.problem.n_goals) > 1 and (goals.form, goals.width) != ("list", count):
                raise ValueError(f"{self.problem.name} returns {count} values, so goals must be a list of {count}")
            self.function = UserFunction(self.problem)
            return
        if naming is not None:
            naming.check(function.fun, len(function.args), function.who)
        form: CompiledFunction | CheckedFunction | str
        if calling.jit and not is_compiled(function.fun):
            with without_collections():
                from .speeding_up import sped_up

            assert variables is not None
            plain = function
            form, function = sped_up(plain, variables, calling.jit, worker_count(calling.workers), calling.timeout)
            self._plain = None if function is plain else plain.by_name(naming)
        else:
            form = compiled_form(function, naming, calling.jit)
        self._form, self.hindrance = (None, form) if isinstance(form, str) else (form, "")
        self.settle(goals)
        if worker_count(calling.workers) is None:  # the caller's workers may be threads
            function = dataclasses.replace(function, fun=releasing_gil(function.fun))
        self.function = function.by_name(naming)

    def settle(self, goals: Goals) -> None:
        """Compiled code writes outputs as a row of numbers. Python reads all others, and explains any misfit."""
        served = None if self._form is None else self._form.serves(goals)
        self.goals, self.compiled = (goals, None) if served is None else (served, self._form)
        if self._form is not None and served is None:
            self.hindrance = "its outputs are not a tuple, a named tuple or an array of numbers"

    def keep_to_python(self, reason: str) -> None:
        self._form, self.compiled, self.hindrance = None, None, reason

    @property
    def fast_form(self) -> "CompiledFunction | CheckedFunction | None":
        """What gives the values in place of the user's own function, be it called from Python or by workers."""
        return self.compiled if self._plain is None else self._form

    def fall_back(self) -> bool:
        """Make `function` the user's own again if Numba's has differed from it. True if that changed it."""
        if self._plain is None or self._form is None or not self._form.difference:
            return False
        self.function, self._plain, self.hindrance = self._plain, None, "its fast way gave other values"
        return True

    @property
    def is_compiled(self) -> bool:
        return self.problem is not None or self.compiled is not None

    @property
    def is_parallel(self) -> bool:
        return self.compiled is not None and self.compiled.is_parallel

    def make_batch(self, rows: int, width: int) -> Batch:
        if self.problem is not None:
            return self.problem._batch(rows)
        assert self.compiled is not None
        return self.compiled.make_batch(width or None)

    def for_workers(self, width: int) -> UserFunction:
        """A built-in problem takes the noise key of its first row as an argument."""
        if self.problem is None:
            return self.function
        return UserFunction(functools.partial(_problem_values, self.problem, width), layout="rows")

    def as_returned(self, row: Array) -> Any:
        """A row of the engine's `outputs` in the form that the compiled function returns."""
        return row.copy() if self.compiled is None else self.compiled.as_returned(row)

    def open_pool(self) -> Pool:
        """Only another process can outlive a crash. Compiled code stays here, unless it may have to be stopped."""
        calling = self.calling
        count, survive = worker_count(calling.workers), self.skips
        if survive and count is not None and calling.timeout is None:
            survive = not self.is_compiled and (count > 1 or self._can_travel())
        return open_pool(calling.workers, threads=self.is_compiled, timeout=calling.timeout, survive=survive)

    def _can_travel(self) -> bool:
        try:
            Portable(self.function.fun, self.function.args).payload()
        except TypeError as error:
            _checks.warn(
                'on_error="skip" skips exceptions only, and a crash would end the run: the objective must stay in '
                f"this process, as it cannot be pickled ({error.__cause__})"
            )
            return False
        return True


def run_batch(batch: Batch, first: int, last: int) -> None:
    batch.first, batch.last = first, last
    entry_point(evaluate)(batch)


def _problem_values(problem: Problem, width: int, points: Array, noise: int) -> Array:
    batch = problem._batch(len(points))
    batch.points, batch.noise = holding(points), noise
    batch.values, batch.measures = padded(len(points)), padded(len(points), width)
    run_batch(batch, 0, len(points))
    return np.array(batch.measures if width else batch.values)
