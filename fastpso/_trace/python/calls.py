"""What becomes of a call: it is followed, substituted, made as it is, left out, or refused."""

import contextlib
import functools
import logging
import operator
import sys
from collections.abc import Callable
from types import BuiltinFunctionType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from ..changes import CONTAINERS, Generated, append, applies_to_all, assign, before_change, note_birth, settle
from ..context import active
from ..library.arrays import Method, by_ufunc
from ..merging import is_unshared
from ..refusals import Refusal, Unrepeatable
from ..values import (
    ALWAYS,
    KINDS,
    SUBSTITUTES,
    Array,
    NeedsNumber,
    Selection,
    Traced,
    current,
    has_traced,
    is_pandas,
    lifted,
    plain,
    substitute,
)  # fmt: skip
from . import objects
from .instructions import run
from .objects import is_users, users_method

_GENERIC = frozenset(
    "builtins collections itertools functools operator copy dataclasses enum typing types heapq".split()
)
"""Modules whose functions pass any object through, or use only its operators."""
_NUMERIC = frozenset("math cmath statistics fractions decimal bisect re string numpy scipy pandas control".split())
"""Modules whose functions give the same result for the same arguments, but for those that `_is_unrepeatable` names."""
_OUTSIDE = frozenset("random secrets uuid time datetime os posix nt io pathlib subprocess shutil socket".split())
_OUTSIDE_NAMES = frozenset(
    """open input load loadtxt genfromtxt fromfile memmap save savez savetxt tofile loadmat savemat
    rvs sample now today to_csv to_excel to_pickle to_parquet to_json to_hdf to_sql""".split()
)
_UNSEEN = frozenset(f"builtins.{name}" for name in "eval exec globals locals vars id dir __import__ delattr".split())
_CHANGING_METHODS = frozenset(
    """append appendleft extend extendleft insert pop popleft popitem remove discard clear sort
    reverse rotate add update setdefault move_to_end fill put resize partition __setitem__ __delitem__""".split()
)
_CHANGE_FIRST_ARGUMENT = frozenset(
    """heappush heappop heapify heapreplace heappushpop insort_left insort_right put
    place putmask copyto fill_diagonal put_along_axis at""".split()
)
_MODES = "numpy.errstate", "numpy.seterr", "warnings.catch_warnings", "warnings.filterwarnings", "warnings.simplefilter"


@functools.lru_cache(maxsize=4096)
def _public(module: str) -> str:
    """`scipy.integrate._ivp.ivp` as `scipy.integrate`."""
    root, *parts = module.split(".")
    shown = parts[: next((k for k, part in enumerate(parts) if part.startswith("_")), len(parts))]
    return ".".join([root.lstrip("_"), *([] if root in ("control", "pandas") else shown)])


def _named(function: Any) -> tuple[str, Any]:
    """The dotted name, and the object if it is a method."""
    owner = getattr(function, "__self__", None)
    if not isinstance(function, (FunctionType, BuiltinFunctionType, MethodType, type)) and not hasattr(
        function, "__name__"
    ):
        return f"{_public(type(function).__module__)}.{type(function).__name__}.__call__", function
    if owner is not None and not isinstance(owner, ModuleType):
        kind = owner if isinstance(owner, type) else type(owner)
        return f"{_public(kind.__module__)}.{kind.__name__}.{function.__name__}", owner
    if home := getattr(function, "__objclass__", None):
        return f"{_public(home.__module__)}.{home.__name__}.{function.__name__}", None
    return f"{_public(getattr(function, '__module__', None) or 'unknown')}.{function.__name__}", None


@substitute("call")
def call(function: Any, args: Any, keywords: dict[str, Any], is_outermost: bool = False) -> Any:
    kind = type(function)
    if kind is MethodType and is_users(function.__func__):
        return run(function.__func__, (function.__self__, *args), keywords, is_outermost)
    if is_users(function):
        return run(function, args, keywords, is_outermost)
    if isinstance(function, functools.partial):
        return call(function.func, (*function.args, *args), function.keywords | keywords, is_outermost)
    if method := users_method(function, "__call__"):
        return run(method, (function, *args), keywords, is_outermost)
    if kind is Method or isinstance(function, Traced):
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
    return function.py_func if type(function).__module__.startswith("numba.") and hasattr(function, "py_func") else None


def _on_each(function: Any, *args: Any) -> Any:
    arrays = np.broadcast_arrays(
        *(np.asarray(lifted(arg), object) if np.ndim(arg) else np.array(lifted(arg), object) for arg in args)
    )
    results = [call(function, items, {}) for items in zip(*(array.flat for array in arrays), strict=True)]
    return np.reshape(lifted(results), arrays[0].shape)


def _followed(value: Any) -> Any:
    """An argument for a library. If that calls the user's function back, the call is followed too."""
    inner = (
        value.func
        if isinstance(value, functools.partial)
        else getattr(value, "__func__", value)
        if type(value) is MethodType
        else value
    )
    is_substituted = (
        type(value) is BuiltinFunctionType or value in (float, int, bool)
        if callable(value) and not isinstance(value, Traced)
        else False
    )
    if is_users(inner) or users_method(value, "__call__") or is_substituted:
        return Followed(value)
    return current(value)


class Followed:
    def __init__(self, function: Any) -> None:
        self.function = function

    def __call__(self, *args: Any, **keywords: Any) -> Any:
        return call(self.function, args, keywords)


def _substituted(name: str, function: Callable[..., Any], args: Any, keywords: dict[str, Any]) -> Any:
    try:
        return function(*args, **keywords)
    except (TypeError, NeedsNumber) as error:
        text = str(error.args[0]).partition("\n")[0][:100]
        why = (
            "with an argument that must not depend on the variables"
            if isinstance(error, NeedsNumber)
            else f"in a way that is not supported: {text}"
        )
        raise Refusal(f"calls {name} {why}") from None


def _is_silenced(name: str, owner: Any, args: list[Any], keywords: dict[str, Any]) -> bool:
    """Whether this call only shows something. It is left out, and noted for a warning if it would have shown."""
    streams, level = (None, sys.stdout, sys.stderr), getattr(logging, name.rpartition(".")[2].upper(), None)
    if name.startswith("logging.") and (isinstance(level, int) or name.endswith((".log", ".exception"))):
        if not isinstance(level, int) or (owner or logging.root).isEnabledFor(level):
            active().silenced.append(active().line())
        return True
    is_print = name == "builtins.print" and keywords.get("file") in streams
    is_bar = name.startswith("tqdm.") and owner is not None and not name.endswith("__")
    if (
        is_silenced := is_print
        or is_bar
        or name in ("warnings.warn", "pprint.pprint")
        or any(owner is s for s in streams[1:])
    ):
        active().silenced.append(active().line())
    return is_silenced


def _is_unrepeatable(name: str, owner: Any, args: list[Any]) -> bool:
    """A generator that the function seeds anew in each call gives the same draws, unless it draws on a branch."""
    root, last, trace = name.partition(".")[0], name.rpartition(".")[2], active()
    if name.startswith(("numpy.random.", "random.")):
        is_seeded = last in ("default_rng", "RandomState", "Random") and args and type(args[0]) is int
        return not (is_seeded or (id(owner) in trace.generators and applies_to_all(owner) and last != "shuffle"))
    is_reading = root == "pandas" and last.startswith("read_")
    return root in _OUTSIDE or last in _OUTSIDE_NAMES or is_reading or name == "builtins.print"


def _of_library(function: Any, args: list[Any], keywords: dict[str, Any]) -> Any:
    name, owner = _named(function)
    if name == "builtins.list.append":
        return append(owner, *args)
    if name == "builtins.object.__setattr__":
        return assign(*([] if owner is None else [owner]), *args)
    if name in ALWAYS:
        if name == "builtins.len" and (method := users_method(args[0], "__len__")):
            return call(method, args, {})
        keywords = {key: _followed(value) if key == "key" else value for key, value in keywords.items()}
        return _substituted(name, SUBSTITUTES[name], args, keywords)
    root, last = name.partition(".")[0], name.rpartition(".")[2]
    if name.startswith("fastpso.") or isinstance(owner, contextlib.nullcontext) or name == "logging.getLogger":
        return function(*args, **keywords)
    if name in _MODES:
        if {"raise", "error", "call"} & {*map(str, args), *map(str, keywords.values())}:
            raise Refusal(f"turns NumPy's warnings into errors, by {name}")
        return contextlib.nullcontext()
    if _is_silenced(name, owner, args, keywords):
        return None
    if name in ("tqdm.std.tqdm", "tqdm.std.trange", "numba.prange", "numba.misc.special.prange"):
        return args[0] if last == "tqdm" else call(range, args, {})
    if _is_unrepeatable(name, owner, args):
        raise Unrepeatable(f"calls {name.removeprefix('builtins.')}, which draws at random or uses a clock or a file")
    is_record = isinstance(function, type) and (
        issubclass(function, (tuple, dict, BaseException)) or function.__init__ is object.__init__
    )  # type: ignore[misc]
    is_generic = root in _GENERIC or is_record or isinstance(owner, (*CONTAINERS, tuple))
    if not (is_generic or root in _NUMERIC) or name in _UNSEEN:
        raise Refusal(f"calls {name}, which cannot be traced")
    everything = (owner if not is_generic else None, tuple(args), keywords)
    if (name in SUBSTITUTES or not is_generic) and has_traced(everything):
        return _with_traced(name, function, owner, args, keywords, is_generic)
    if last in _CHANGE_FIRST_ARGUMENT and not (last == "put" and owner is not None):
        before_change(args[0])
    elif (last in _CHANGING_METHODS and isinstance(owner, (*CONTAINERS, np.ndarray))) or keywords.get("inplace"):
        if type(owner) is list and last == "extend":
            return objects.binary(operator.add, owner, args[0], True) and None
        before_change(owner)
    elif keywords.get("out") is not None:
        before_change(keywords["out"])
    if name == "builtins.next" and not applies_to_all(args[0]) and type(args[0]) is not Generated:
        raise Refusal("advances an iterator on a branch")
    return _natively(name, function, owner, args, keywords)


def _natively(name: str, function: Any, owner: Any, args: list[Any], keywords: dict[str, Any]) -> Any:
    for value in (owner, *args, *keywords.values()) if active().partial else ():
        settle(value)
    if name in ("builtins.zip", "builtins.enumerate"):
        args = [objects.iterated(arg) if type(arg) is np.ndarray else arg for arg in args]
    keeps_functions = isinstance(owner, CONTAINERS) or name in ("builtins.dict", "builtins.callable", "builtins.super")
    prepare = current if keeps_functions and "key" not in keywords else _followed
    args, keywords = (
        list(map(prepare, args)),
        {
            key: _followed(v) if key == "key" else current(v) if not is_users(v) else prepare(v)
            for key, v in keywords.items()
        },
    )
    try:
        result = [function(*args, **keywords)]
    except NeedsNumber:
        raise Refusal(f"calls {name} on a value that depends on the variables") from None
    if name.startswith(("numpy.random.", "random.")) and owner is None:
        active().generators[id(result[0])] = note_birth(result[0])
    is_new = (
        is_unshared(result, 0) and type(result[0]) not in KINDS and getattr(result[0], "base", None) is None
        if not isinstance(result[0], Traced)
        else False
    )
    return note_birth(result[0]) if is_new else result[0]


def _with_traced(
    name: str, function: Any, owner: Any, args: list[Any], keywords: dict[str, Any], is_generic: bool
) -> Any:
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
    return _on_objects(name, function, args, keywords)


def _on_objects(name: str, function: Any, args: list[Any], keywords: dict[str, Any]) -> Any:
    """Whole numbers become plain ones. Arrays become arrays of objects, with which much of NumPy's Python works."""

    def handed(value: Any) -> Any:
        if type(value) in (list, tuple):
            return type(value)(map(handed, value))
        if not isinstance(value := current(value), Traced):
            return _followed(value)
        with contextlib.suppress(NeedsNumber):
            return plain(value)
        if not name.startswith("numpy.") or name.rpartition(".")[2] in _CHANGE_FIRST_ARGUMENT:
            value.__float__()
        value = value.fixed() if type(value) is Selection else value
        return np.asarray(value if type(value) is Array else Array(np.asarray(value.raw), value.kind))

    try:
        result = function(*map(handed, args), **{key: handed(value) for key, value in keywords.items()})
    except (NeedsNumber, TypeError, ValueError, AttributeError):
        raise Refusal(f"calls {name} on a value that depends on the variables") from None
    if type(result) is np.ndarray and result.dtype == object:
        return lifted(result) if result.ndim else result.item()
    if isinstance(result, (Traced, np.ndarray, np.generic, int, float)) or not has_traced((*map(handed, args),)):
        return result
    raise Refusal(f"calls {name} on a value that depends on the variables")
