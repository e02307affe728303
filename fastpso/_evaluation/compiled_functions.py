"""Wraps a user's `@njit` function as a batch kernel, so that the core calls it with no Python between.

Only the small adapter is compiled for a new function; the core reaches it by address.
"""

import contextlib
import functools
import inspect
import math
import os
import weakref
from collections.abc import Callable, Iterable, Iterator
from types import CellType, FunctionType
from typing import TYPE_CHECKING, Any, Literal

import numba
import numpy as np
from numba import types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.errors import NumbaError, UnsupportedBytecodeError
from numba.core.registry import cpu_target

from .._core.adapters import Adapted, Tally, held_size, hold, make_adapter, run_singly
from .._core.batch import evaluate
from .._core.simd import address_of, entry_point, holding, inline, padded
from .._setup.goals import Goals
from .._setup.naming import Naming, NumberType
from . import frozen_values
from .python_functions import Array, UserFunction

if TYPE_CHECKING:
    from .._wide import WideFunction

Names = tuple[tuple[str, NumberType], ...]

_PAYING_SECONDS = 0.3
"""About what widening a short function takes. By waiting until it has used as much, a script at worst doubles."""
_FAST_ROUNDING = 1e-8
_NUMBERS = (types.Float, types.Integer, types.Boolean)
_NO_ARGUMENTS = numba.typeof(())
_NUMBA_TYPES = {float: types.float64, int: types.int64, bool: types.boolean}
_FROM_NUMBER = {float: "{}", int: "int({})", bool: "{} != 0"}
_FROM_ARRAY = {float: "{}.copy()", int: "{}.astype(int64)", bool: "{} != 0"}


def is_compiled(fun: Any) -> bool:
    return numba.extending.is_jitted(fun) and not fun.targetoptions.get("forceobj", False)


def numbered(naming: Naming | None) -> Names | str:
    """The names with their types, or why compiled code cannot hand them over."""
    names = []
    for name, kind in ({} if naming is None else naming.number_types()).items():
        if kind is None:
            return f"the variable {name!r} holds more than numbers, so compiled code cannot hand it over"
        names.append((name, kind))
    return tuple(names)


class CompiledFunction:
    """An `@njit` function or, with `jit`, a plain one, compiled by Numba for its `args`.

    With `names`, such as `(("R", float), ("n", int))`, it is called as `fun(*args, R=x[0], n=int(x[1]))`.
    """

    def __init__(self, function: UserFunction, *, jit: bool | Literal["fast"] = False, names: Names = ()) -> None:
        self._function = function
        self.fun: Any = jitted(function.fun) if jit and not is_compiled(function.fun) else function.fun
        with self._explaining_failure():
            self._argument_types = _types_of(function.args) if function.args else _NO_ARGUMENTS
            self._call, self.returned = _typed(self.fun, self._argument_types, function.layout, names)
        frozen_values.warn_of_changes(function.fun, function.args)
        self._is_tuned = False
        self._batches: weakref.WeakSet[Adapted] = weakref.WeakSet()
        self._widening = _widening(self.fun, self._argument_types, names, jit == "fast")
        self._was_wrong = self._widening.wide is not None and self._widening.wide.is_wrong
        self._ban = "FASTPSO_LANES is 1" if os.environ.get("FASTPSO_LANES") == "1" else ""
        self._may_widen = function.layout == "point" and not self._ban
        if jit == "fast" and function.layout == "point" and _is_real(self.returned):
            self._widening.analyse()  # at once, or the run's values would depend on when it happened

    @contextlib.contextmanager
    def _explaining_failure(self) -> Iterator[None]:
        try:
            yield
        except (NumbaError, UnsupportedBytecodeError, ValueError) as error:
            raise TypeError(
                f"Numba cannot compile {self._function.who} for float64 variables and these args. Remove @njit and "
                f"pass jit=True, which takes ordinary Python. Numba says: {error}"
            ) from error

    def serves(self, goals: Goals) -> Goals | None:
        """The goals with the columns that its batches write, or None if its outputs are no row of numbers."""
        returned, form = self.returned, goals.form
        items = list(returned) if isinstance(returned, types.BaseTuple) else [returned]
        if self._function.layout != "point" or len(items) == 1:
            items = [getattr(item, "dtype", item) for item in items]
        fields = getattr(returned, "fields", None) if isinstance(returned, types.BaseNamedTuple) else None
        is_mapping = isinstance(returned, (types.DictType, types.LiteralStrKeyDict))
        is_row = all(isinstance(item, _NUMBERS) for item in items) and (form != "dict" or fields is not None)
        if is_mapping or (form != "number" and not is_row):
            return None
        return goals.over(fields) if form == "dict" and fields is not None else goals

    def as_returned(self, row: Array) -> Any:
        """A row of the engine's `outputs` in the form that the function returns."""
        if not isinstance(returned := self.returned, types.BaseTuple):
            return row.copy()
        kinds = [getattr(kind, "dtype", kind) for kind in returned]
        values = [
            value if isinstance(kind, types.Float) or value != value else (int, bool)[kind == types.boolean](value)
            for kind, value in zip(kinds, row.tolist(), strict=False)
        ]
        return returned.instance_class(*values) if isinstance(returned, types.BaseNamedTuple) else tuple(values)

    @property
    def is_parallel(self) -> bool:
        """Whether it starts threads of its own. Numba's fallback layer aborts if two threads enter such code."""
        return bool(self.fun.targetoptions.get("parallel"))

    def make_batch(self, size: int | None = None, kind: type[Adapted] = Adapted) -> Adapted:
        """A batch for one thread. It writes one number to `values`, or `size` numbers to `measures`."""
        function = self._function
        with self._explaining_failure():
            adapter = _adapter(
                self._call, self._argument_types, self.returned, function.layout, function.who, size is None
            )
        batch = kind(kernel=address_of(run_singly), adapter=adapter, plain_adapter=adapter)
        batch.size, batch.to_values, batch.tally = 1 if size is None else size, size is None, self._widening.tally
        self._batches.add(batch)
        self._attach([batch])
        if function.args:
            batch.arguments = memory = padded(held_size(self._argument_types), dtype=np.int64)
            hold(memory, function.args, True)
            weakref.finalize(batch, hold, memory, function.args, False).atexit = False
        return batch

    def _attach(self, batches: Iterable[Adapted]) -> None:
        widening = self._widening
        if widening.wide is not None and self._function.layout == "point":
            for batch in batches:
                widening.wide.attach(batch, self._may_widen)

    def tune(self, seconds_left: float = math.inf) -> None:
        """Widen the function once that will pay. Call this often, while none of the batches runs."""
        widening = self._widening
        worth = min(widening.tally.seconds, seconds_left / 2)
        if self._may_widen and not self._is_tuned and worth >= _PAYING_SECONDS:
            wide = widening.analyse()
            if worth >= _PAYING_SECONDS * wide.effort:
                wide.widen()
                self._attach(self._batches)
                self._is_tuned = True

    @property
    def difference(self) -> str:
        """Empty until the fast way has been seen to differ from the plain function, which then takes over."""
        wide = self._widening.wide
        if wide is not None and wide.is_wrong and not self._was_wrong:
            return f"{self._function.who} gave other values on several points at once than on one"
        return ""

    def confirm(self, point: Array, kept: Any) -> None:
        """Compare the value or the outputs that a run has `kept` for `point` with the plain function's."""
        wide = self._widening.wide
        if wide is None or wide.is_wrong or not (wide.is_widened or wide.is_fast) or self._function.layout != "point":
            return
        kept = np.ravel(kept)
        batch = self.make_batch(len(kept))
        batch.points, batch.measures, batch.last = holding(point[None]), padded(1, len(kept)), 1
        batch.kernel = batch.plain_adapter
        entry_point(evaluate)(batch)
        if batch.measures[0].tolist() == kept.tolist():
            return
        allowance = _FAST_ROUNDING * np.abs(kept[np.isfinite(kept)]).max(initial=1.0) if wide.is_fast else 0.0
        if not np.allclose(batch.measures[0], kept, 0.0, allowance, equal_nan=True):
            wide.distrust()

    @property
    def together(self) -> int:
        """How many points cost hardly more than one."""
        wide = self._widening.wide
        return wide.together if wide is not None and self._may_widen else 1

    @property
    def description(self) -> str:
        wide = self._widening.wide
        if self._function.layout != "point":
            return "compiled, a batch at a time"
        start = "compiled with fast arithmetic" if wide is not None and wide.is_fast else "compiled"
        if not self._may_widen:
            return f"{start}, one point at a time: {self._ban}"
        if wide is None or not (wide.obstacle or wide.is_widened):
            return f"{start}, one point at a time: it has not yet run long enough to be compiled for several"
        return f"{start}, {wide.description}"


class _Widening:
    """What all runs of one function share: the time that it has taken, and its wide form once it has one."""

    def __init__(self, fun: Any, argument_types: Any, names: Names, fast: bool) -> None:
        self.tally, self._source = Tally(), (fun, argument_types, names, fast)
        self.wide: WideFunction | None = None

    def analyse(self) -> "WideFunction":
        from .._wide import WideFunction

        fun, argument_types, names, fast = self._source
        with global_compiler_lock:
            if self.wide is None:
                self.wide = WideFunction(
                    fun, lambda f: _typed(f, argument_types, "point", names)[0], argument_types, fast
                )
        return self.wide


_widening = functools.lru_cache(maxsize=256)(_Widening)


def _types_of(args: tuple[Any, ...]) -> Any:
    for place, value in enumerate(args):
        with contextlib.suppress(ValueError):
            if numba.typeof(value) is not None:
                continue
        raise ValueError(f"args[{place}] is a {type(value).__name__}, which it cannot take")
    return numba.typeof(args)


def jitted(fun: Callable[..., Any], callers: tuple[Any, ...] = ()) -> Any:
    """`fun` and its plain helpers under `njit`. The code is reused until a value that Numba would freeze changes."""
    if not inspect.isfunction(fun):
        raise TypeError(f"Numba needs a plain function, got {fun!r}")
    callers = (*callers, fun)
    helpers = tuple(
        (name, jitted(value, callers))
        for name, value in frozen_values.values_read(fun).items()
        if "." not in name and _is_helper(value) and value not in callers
    )
    return _jitted(fun, frozen_values.fingerprint(fun), helpers)


def _is_helper(value: Any) -> bool:
    """Whether it is a Python function of which Numba has no version."""
    if not inspect.isfunction(value) or (value.__module__ or "").partition(".")[0] in ("numpy", "scipy", "numba"):
        return False
    cpu_target.typing_context.refresh()
    try:
        return cpu_target.typing_context.resolve_value_type(value) is None
    except ValueError:
        return True


@functools.lru_cache(maxsize=256)
def _jitted(fun: Any, fingerprint: Any, helpers: tuple[tuple[str, Any], ...]) -> Any:
    if compiled := dict(helpers):
        cells = zip(fun.__code__.co_freevars, fun.__closure__ or (), strict=True)
        closure = tuple(CellType(compiled[name]) if name in compiled else cell for name, cell in cells)
        plain, fun = fun, FunctionType(fun.__code__, fun.__globals__ | compiled, None, fun.__defaults__, closure)
        fun.__kwdefaults__ = plain.__kwdefaults__
    # As when it is not compiled, x[0] / 0 is infinite and x[len(x)] is an IndexError.
    return numba.njit(fun, error_model="numpy", boundscheck=True)


@functools.lru_cache(maxsize=256)
def _typed(fun: Any, argument_types: Any, layout: str, names: Names) -> tuple[Any, Any]:
    """`fun` as compiled code calls it, with `(x, *args)`, and the type that it returns."""
    call, kinds = fun, (types.Array(types.float64, 1 if layout == "point" else 2, "C"), *argument_types)
    if names:
        call, kinds = _by_name(fun, argument_types, layout, names)
    # Compiled here and not from within a kernel, whose flags it would inherit.
    fun.typingctx.refresh()
    signature = fun.typingctx.resolve_function_type(fun.typingctx.resolve_value_type(fun), kinds, {})
    if signature is None:
        raise ValueError(f"it was declared for {fun.signatures}")
    return call, signature.return_type


def _by_name(fun: Any, argument_types: Any, layout: str, names: Names) -> tuple[Any, tuple[Any, ...]]:
    """A function of `(x, *args)` that hands `fun` its variables by name, and the types that `fun` then gets."""
    place = "x[:, {}]" if layout == "rows" else "x[{}]"
    kinds = {f"a{k}": kind for k, kind in enumerate(argument_types)}
    args, variables = list(kinds), {}
    scope: dict[str, Any] = {"fun": fun, "int64": np.int64, "__name__": __name__}
    k = 0
    for name, kind in names:  # Numba has no `**`, so the call is written out
        if isinstance(kind, tuple):  # an Order: a tuple, or a row for each point
            from .._core.orders.tuples import tuple_reader

            item, size = _NUMBA_TYPES[kind[0]], kind[1]
            scope[f"order{k}"] = tuple_reader(item, size)
            rows = f"x[:, {k}:{k + size}].copy()" if layout == "rows" else f"x[{k}:{k + size}].T.copy()"
            variables[name] = f"order{k}(x, {k})" if layout == "point" else _FROM_ARRAY[kind[0]].format(rows)
            kinds[variables[name]] = types.UniTuple(item, size) if layout == "point" else item[:, ::1]
        else:
            variables[name] = (_FROM_NUMBER if layout == "point" else _FROM_ARRAY)[kind].format(place.format(k))
            kinds[variables[name]], size = _NUMBA_TYPES[kind] if layout == "point" else _NUMBA_TYPES[kind][::1], 1
        k += size
    signature = inspect.signature(fun.py_func)
    try:
        given = signature.bind(*args, **variables).arguments
    except TypeError as error:
        raise ValueError(error) from None
    passed: list[str] = []
    for name, parameter in signature.parameters.items():  # by position, as Numba mislays keyword-only arguments
        if parameter.kind == parameter.VAR_KEYWORD:
            raise ValueError(f"it cannot take **{name}")
        if parameter.kind == parameter.VAR_POSITIONAL:
            passed += given.get(name, ())
        else:
            passed.append(given.get(name, f"default_{name}"))
            if name not in given:
                scope[passed[-1]], kinds[passed[-1]] = parameter.default, numba.typeof(parameter.default)
    exec(f"def by_name({', '.join(['x', *args])}): return fun({', '.join(passed)})", scope)
    return inline(scope["by_name"]), tuple(map(kinds.__getitem__, passed))


@functools.lru_cache(maxsize=256)
def _adapter(call: Any, argument_types: Any, returned: Any, layout: str, who: str, to_values: bool) -> int:
    if not _is_real(returned):
        raise TypeError(f"{who} must return real numbers, but its compiled form returns {returned}")
    return address_of(make_adapter(call, argument_types, returned, layout, who, to_values), False)


def _is_real(kind: Any) -> bool:
    if isinstance(kind, types.Optional):
        return _is_real(kind.type)
    if isinstance(kind, types.BaseTuple):
        return all(map(_is_real, kind))
    if isinstance(kind, (types.Array, types.List, types.ListType)):
        return _is_real(kind.dtype)
    return isinstance(kind, (types.Float, types.Integer, types.Boolean))
