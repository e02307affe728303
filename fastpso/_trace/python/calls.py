"""What becomes of a call: it is followed, substituted, made as it is, left out, or refused."""

import contextlib
import functools
import operator
from collections.abc import Callable
from types import BuiltinFunctionType, MethodType
from typing import Any

import numpy as np

from ..changes import CONTAINERS, Generated, append, applies_to_all, assign, before_change, note_birth, settle
from ..context import active
from ..library.arrays import BoundMethod, by_ufunc
from ..merging import is_unshared
from ..refusals import Unrepeatable, Untraceable
from ..values import (
    ALWAYS,
    KINDS,
    SUBSTITUTES,
    NeedsNumber,
    Symbolic,
    as_array,
    current,
    has_traced,
    is_pandas,
    lifted,
    plain,
    substitute,
)  # fmt: skip
from . import effects, objects
from .instructions import run
from .objects import is_users, users_method


@substitute("call")
def call(function: Any, args: Any, keywords: dict[str, Any], is_outermost: bool = False) -> Any:
    kind = type(function)
    if kind is BuiltinFunctionType and function.__module__ == "math" and all(type(arg) in KINDS for arg in args):
        return function(*args, **keywords)
    if kind is MethodType and is_users(function.__func__):
        return run(function.__func__, (function.__self__, *args), keywords, is_outermost)
    if is_users(function):
        return run(function, args, keywords, is_outermost)
    if isinstance(function, functools.partial):
        return call(function.func, (*function.args, *args), function.keywords | keywords, is_outermost)
    if method := users_method(function, "__call__"):
        return run(method, (function, *args), keywords, is_outermost)
    if kind is BoundMethod or isinstance(function, Symbolic):
        return _substituted(getattr(function, "__name__", "a solver's result"), function, args, keywords)
    if kind is np.ufunc:
        if has_traced((tuple(args), keywords)) or "out" in keywords or len(args) > function.nin:
            return by_ufunc(function, "__call__", *args, **keywords)
        return function(*args, **keywords)
    if (inner := _inside(function)) is not None:
        return call(inner, args, keywords, is_outermost)
    if isinstance(function, type) and is_users(function.__init__) and function.__new__ is object.__new__:  # type: ignore[misc, comparison-overlap]
        instance = note_birth(object.__new__(function))
        run(function.__init__, (instance, *args), keywords)  # type: ignore[misc]
        return instance
    return _of_library(function, list(args), keywords)


def _inside(function: Any) -> Any:
    """The user's function in a wrapper that only makes it faster, or applies it to each element."""
    if type(function).__name__ == "_lru_cache_wrapper":
        return function.__wrapped__
    if type(function) is np.vectorize and not (function.excluded or function.signature or function.otypes):
        return functools.partial(_on_each, function.pyfunc)
    return (
        function.py_func if objects.module_of(function).startswith("numba.") and hasattr(function, "py_func") else None
    )


def _on_each(function: Any, *args: Any) -> Any:
    arrays = np.broadcast_arrays(*(np.asarray(as_array(arg)) for arg in args))
    results = [call(function, items, {}) for items in zip(*(array.flat for array in arrays), strict=True)]
    return np.reshape(lifted(results), arrays[0].shape)


class Followed:
    """A function that a library may call back. That call is then followed too."""

    def __init__(self, function: Any) -> None:
        self.function, self.needs_numbers = function, False

    def __call__(self, *args: Any, **keywords: Any) -> Any:
        if has_traced(result := call(self.function, args, keywords)) and self.needs_numbers:
            raise NeedsNumber("")  # here, since SciPy's compiled code would print the error of a conversion
        return result


def _followed(value: Any, conversions: tuple[type, ...] = ()) -> Any:
    inner = value.func if isinstance(value, functools.partial) else value
    inner = inner.__func__ if type(inner) is MethodType else inner
    is_builtin = type(inner) is BuiltinFunctionType or any(inner is kind for kind in conversions)
    return Followed(value) if is_builtin or is_users(inner) or users_method(inner, "__call__") else current(value)


def _substituted(name: str, function: Callable[..., Any], args: Any, keywords: dict[str, Any]) -> Any:
    active().numpy_nanoseconds += (
        1e6 if name.startswith(("control", "scipy.signal")) else 1500 * ("builtins" not in name)
    )
    try:
        return function(*args, **keywords)
    except NeedsNumber:
        raise Untraceable(f"calls {name} with an argument that must not depend on the variables") from None
    except TypeError as error:
        raise Untraceable(f"calls {name} in a way that is not supported: {str(error).splitlines()[0][:100]}") from None


def _first_that_is(items: Any, wanted: bool) -> bool:
    """`any` and `all`. It is followed like the user's code, so a generator does no more than it would in Python."""
    for item in items:
        if item if wanted else not item:
            return wanted
    return not wanted


def _first_of(items: Any, *default: Any) -> Any:
    """`next`, followed in the same way. The loop needs a way round, for the points that a filter skips."""
    for item in items:
        if items is not None:
            return item
    return default[0]


def _of_library(function: Any, args: list[Any], keywords: dict[str, Any]) -> Any:
    name, owner = effects.named(function)
    match name:
        case "builtins.list.append" if owner is not None:
            return append(owner, *args)
        case "builtins.list.extend" if owner is not None:
            objects.binary(operator.add, owner, args[0], updating=operator.iadd)
            return None
        case "builtins.list.sort" if owner is not None:
            ordered = call(sorted, (owner,), keywords)
            before_change(owner)
            owner[:] = ordered
            return None
        case "copy.deepcopy" if len(args) == 1:
            for partial in list(active().partial.values()):
                settle(partial.container)
            return function(current(args[0]), _copies_of_shadows())
        case "builtins.object.__setattr__":
            return assign(*args) if owner is None else assign(owner, *args)
        case "builtins.any" | "builtins.all" if type(args[0]) is Generated:
            return run(_first_that_is, (args[0], name == "builtins.any"), {})  # type: ignore[arg-type]
        case "builtins.next" if type(args[0]) is Generated:
            return run(_first_of, args, {})  # type: ignore[arg-type]
        case "builtins.len" if method := users_method(args[0], "__len__"):
            return call(method, args, {})
        case "builtins.next" if not applies_to_all(objects.claimed(args[0])):
            raise Untraceable("advances an iterator on a branch")
        case "tqdm.std.tqdm":
            return args[0]
        case "tqdm.std.trange" | "numba.prange" | "numba.misc.special.prange":
            return call(range, args, {})
    if name in ALWAYS:
        keywords = {key: _followed(value) if key == "key" else value for key, value in keywords.items()}
        return _substituted(name, SUBSTITUTES[name], args, keywords)
    if name.startswith(("fastpso.", "contextlib.nullcontext.", "logging.getLogger")):
        return function(*args, **keywords)
    if name in effects.MODES:
        if {"raise", "error", "call"} & {*map(str, args), *map(str, keywords.values())}:
            raise Untraceable(f"turns NumPy's warnings into errors, by {name}")
        return contextlib.nullcontext()
    if effects.is_silenced(name, owner, keywords):
        return None
    if effects.is_unrepeatable(name, owner, args):
        raise Unrepeatable(f"calls {name.removeprefix('builtins.')}, which draws at random or uses a clock or a file")
    root = name.partition(".")[0]
    is_generic = (
        root in effects.GENERIC or _is_record(function) or _is_record(owner) or isinstance(owner, (*CONTAINERS, tuple))
    )
    if (
        not (is_generic or root in effects.NUMERIC or effects.is_random(name) or name in SUBSTITUTES)
        or name in effects.UNSEEN
    ):
        raise Untraceable(f"calls {name}, which cannot be traced")
    if (name in SUBSTITUTES or not is_generic) and has_traced((owner, tuple(args), keywords)):
        return _with_traced(name, function, owner, args, keywords)
    return _natively(name, function, owner, args, keywords)


def _copies_of_shadows() -> dict[int, Any]:
    """For `deepcopy`, which would else copy arrays as they were before traced values were written into them."""
    return {key: shadow.__deepcopy__() for key, (_, shadow) in active().shadows.items()}


def _is_record(function: Any) -> bool:
    """Whether it is a class that only holds what it is given."""
    if not isinstance(function, type):
        return False
    return issubclass(function, (tuple, dict, BaseException)) or not any(
        {"__init__", "__new__"} & vars(k).keys() for k in function.__mro__[:-1]
    )


def _natively(name: str, function: Any, owner: Any, args: list[Any], keywords: dict[str, Any]) -> Any:
    if (target := effects.changed_by(name, owner, args, keywords)) is not None:
        before_change(target)
    for value in (owner, *args, *keywords.values()) if active().partial else ():
        settle(value)
        for inner in value if type(value) in (list, tuple) else ():
            settle(inner)
    if isinstance(owner, (dict, set)) and args:
        args[0] = plain(args[0]) if name.endswith(("get", "pop", "setdefault", "add")) else args[0]
    if name in ("builtins.zip", "builtins.enumerate"):
        args = [objects.iterated(arg) if type(arg) is np.ndarray else arg for arg in args]
    only_holds = (
        isinstance(owner, CONTAINERS) or _is_record(function) or name in ("builtins.callable", "builtins.super")
    )
    conversions = (float, int, bool) if name == "builtins.map" else ()
    args = [current(arg) if only_holds else _followed(arg, conversions) for arg in args]
    keywords = {key: current(v) if only_holds and key != "key" else _followed(v) for key, v in keywords.items()}
    for callback in (value for value in (*args, *keywords.values()) if type(value) is Followed):
        callback.needs_numbers = name.startswith("scipy.")
    try:
        result = [function(*args, **keywords)]
    except NeedsNumber:
        raise Untraceable(f"calls {name} on a value that depends on the variables") from None
    if effects.is_random(name) and owner is None:
        active().generators[id(result[0])] = note_birth(result[0])
    is_view = isinstance(result[0], Symbolic) or (isinstance(result[0], np.ndarray) and result[0].base is not None)
    return note_birth(result[0]) if is_unshared(result, 0) and not is_view else result[0]


def _with_traced(name: str, function: Any, owner: Any, args: list[Any], keywords: dict[str, Any]) -> Any:
    if name in SUBSTITUTES:
        args = [owner, *args] if owner is not None and not isinstance(owner, type) else args
        return _substituted(name, SUBSTITUTES[name], list(map(current, args)), keywords)
    if isinstance(owner, np.ufunc):
        return by_ufunc(owner, function.__name__, *args, **keywords)
    if isinstance(owner, np.ndarray) and function.__name__ == "fill":
        return objects.set_item(owner, ..., *args)
    if isinstance(owner, (np.ndarray, np.generic)) or is_pandas(owner):
        return call(getattr(lifted(owner), function.__name__), args, keywords)
    if name.startswith("scipy.stats.rv_") and (distribution := getattr(owner, "dist", None)):
        return call(getattr(distribution, function.__name__), (*args, *owner.args), owner.kwds | keywords)
    refusal = Untraceable(f"calls {name} on a value that depends on the variables")
    if effects.changed_by(name, owner, args, keywords) is not None:
        raise refusal
    try:  # whole numbers, such as a size or an order, can be fixed by a guard
        args, keywords = list(map(plain, args)), {key: plain(value) for key, value in keywords.items()}
    except NeedsNumber:
        raise refusal from None
    return _natively(name, function, owner, args, keywords)
