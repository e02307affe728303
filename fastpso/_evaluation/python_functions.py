"""Calls a Python objective or constraint and checks what it returns.

Worker processes import this module, so it needs NumPy alone.
"""

import dataclasses
import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from .._checks import real_array, warn
from .._setup.goals import needs_goals
from .._setup.naming import Naming

Array = NDArray[np.float64]
Layout = Literal["point", "rows", "columns"]
OBJECTIVE = "the objective"


def layout_of(vectorized: Any) -> Layout:
    if isinstance(vectorized, (bool, np.bool_)):
        return "columns" if vectorized else "point"
    if isinstance(vectorized, str) and vectorized == "rows":
        return "rows"
    raise ValueError(f'vectorized must be False, True or "rows", got {vectorized!r}')


def as_args(args: Any) -> tuple[Any, ...]:
    """As in SciPy's global optimisers, a list is unpacked; any other single value is one argument."""
    if args is None:
        return ()
    return tuple(args) if type(args) in (tuple, list) else (args,)


def constraint_args(fun: Callable[..., Any], args: Any, names: Sequence[str] | None, who: str) -> tuple[Any, ...]:
    """SciPy unpacks an array given as `args`. A function with just one parameter for it gets it whole."""
    whole = as_args(args)
    if not (isinstance(args, (np.ndarray, range)) and np.ndim(args)):
        return whole
    try:
        signature = inspect.signature(getattr(fun, "py_func", fun))
    except (TypeError, ValueError):  # some built-ins have none
        return whole

    def takes(count: int) -> bool:
        try:
            signature.bind(*range(count + (names is None)), **dict.fromkeys(names or ()))
        except TypeError:
            return False
        return True

    if not takes(len(args)):
        return whole
    if not takes(1) or any(p.kind == p.VAR_POSITIONAL for p in signature.parameters.values()):
        return tuple(args)
    if len(args) > 1:
        warn(f"{who} gets its args as one argument, where SciPy would unpack them; write tuple(args) or (args,)")
    return whole


@dataclasses.dataclass(frozen=True)
class _ByName:
    """`fun(*args, **variables)` as a function of `(x, *args)`."""

    fun: Callable[..., Any]
    naming: Naming
    takes_columns: bool

    def __call__(self, x: Array, *args: Any) -> Any:
        variables = self.naming.point(x) if x.ndim == 1 else self.naming.arrays(x if self.takes_columns else x.T)
        return self.fun(*args, **variables)


@dataclasses.dataclass(frozen=True)
class UserFunction:
    """An objective, or a constraint that gives `size` numbers per point."""

    fun: Callable[..., Any]
    args: tuple[Any, ...] = ()
    layout: Layout = "point"
    size: int = 1
    who: str = OBJECTIVE

    def by_name(self, naming: Naming | None) -> "UserFunction":
        """The function as one of `x`, whether or not it takes its variables by name."""
        if naming is None:
            return self
        return dataclasses.replace(self, fun=_ByName(self.fun, naming, self.layout == "columns"))

    def checked_point(self, value: Any) -> Any:
        """What the function returned for one point, as a float or as `size` numbers."""
        if self.size == 1 and isinstance(value, (float, int, np.floating, np.integer)):
            return float(value)
        expected = "one real number" if self.size == 1 else f"{self.size} real numbers"
        if isinstance(value, Mapping) and self.who == OBJECTIVE:
            raise needs_goals(value)
        array = real_array(value, f"{self.who} must return {expected}")
        if array.size != self.size:
            advice = "; for several outputs give goals" if self.who == OBJECTIVE else ""
            raise ValueError(f"{self.who} must return {expected} for a point, got shape {array.shape}{advice}")
        return float(array.item()) if self.size == 1 else array.ravel()

    def call_on_batch(self, points: Array) -> Any:
        return self.fun(points.copy() if self.layout == "rows" else points.T.copy(), *self.args)

    def on_batch(self, points: Array) -> Array:
        """The values at rows of `points`, with shape (n,) if `size` is 1 and (n, size) otherwise."""
        n, values = len(points), self.call_on_batch(points)
        if self.size == 1 and type(values) is np.ndarray and values.shape == (n,) and values.dtype.kind == "f":
            return values
        if isinstance(values, Mapping) and self.who == OBJECTIVE:
            raise needs_goals(values)
        shape = (n,) if self.size == 1 else (n, self.size) if self.layout == "rows" else (self.size, n)
        array = real_array(values, f"{self.who} must return real numbers of shape {shape}")
        if self.size == 1 and array.size == n and (n == 1 or n in array.shape):
            return array.reshape(n)
        if array.shape != shape:
            raise ValueError(f"{self.who} must return shape {shape} for {n} points, got shape {array.shape}")
        return array if self.layout == "rows" else array.T

    def fill(self, points: Array, out: Array) -> None:
        """Write the values at `points` into `out`, of shape (n, size)."""
        if self.layout == "point":
            for i, point in enumerate(points.copy()):
                out[i] = self.checked_point(self.fun(point, *self.args))
        else:
            out[...] = self.on_batch(points).reshape(out.shape)
