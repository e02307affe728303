"""The values that Numba freezes into a function's machine code, and whether they have changed since."""

import dis
import functools
import hashlib
import inspect
import weakref
from collections.abc import Callable, Iterable
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from .. import _checks

_LARGEST_COPIED_BYTES = 10**6  # Numba refers to a larger array, or a strided one, and so sees changes in it
_first_seen: weakref.WeakKeyDictionary[Any, dict[str, Any]] = weakref.WeakKeyDictionary()


def fingerprint(fun: Callable[..., Any]) -> tuple[Any, ...]:
    """Equal for two calls only if compiling `fun` again would give the same code."""
    return fun.__code__, _fingerprint((*values_read(fun).values(), fun.__defaults__))


def warn_of_changes(fun: Any, args: tuple[Any, ...]) -> None:
    """Warn of each value that has changed since an `@njit` function that `fun` uses, or is, was first seen."""
    waiting, seen = [(function, False) for function in _functions_among((fun, *args))], set()
    while waiting:
        function, is_frozen = waiting.pop()
        if function in seen:
            continue
        seen.add(function)
        values = values_read(getattr(function, "py_func", function))
        is_frozen |= not isinstance(function, FunctionType)
        waiting += [(inner, is_frozen) for inner in _functions_among(values.values())]
        if not is_frozen:  # it is traced or compiled afresh
            continue
        now = {name: _fingerprint(value) for name, value in values.items()}
        # Numba replaces a function's compiled forms when it is told to recompile.
        holder = next(iter(getattr(function, "overloads", {}).values()), None)
        before = _first_seen.setdefault(function if holder is None else holder.library, now)
        if now != before:
            changed = ", ".join(name for name in now if now[name] != before.get(name))
            _checks.warn(
                f"{changed} has changed since Numba compiled {function.__name__}, which still uses the old value. "
                f"Pass it as an argument, or define {function.__name__} and its callers again.",
                RuntimeWarning,
            )


def _functions_among(values: Iterable[Any]) -> list[Any]:
    """The functions that the user has had compiled, by `@njit` or `@register_jitable`."""
    found = []
    for value in values:
        if isinstance(value, tuple):
            found += _functions_among(value)
        elif isinstance(value, FunctionType):
            if (value.__module__ or "").partition(".")[0] not in ("numpy", "numba", "scipy"):
                found.append(value)
        elif hasattr(type(value), "recompile") and hasattr(value, "py_func"):
            found.append(value)
    return found


def values_read(fun: Any) -> dict[str, Any]:
    """The globals, closed-over values and attributes of modules that `fun` reads, by dotted name."""
    cells, values = dict(zip(fun.__code__.co_freevars, fun.__closure__ or (), strict=True)), {}
    for name, *attributes in _paths(fun.__code__):
        try:
            value = cells[name].cell_contents if name in cells else fun.__globals__.get(name)
        except ValueError:  # a cell that is still empty
            continue
        for attribute in attributes:
            if isinstance(value, ModuleType):
                name, value = f"{name}.{attribute}", getattr(value, attribute, None)
        values[name] = value
        if isinstance(value, ModuleType):  # given another name, as in `settings = package.config`
            values |= _attributes(name, value, _names(fun.__code__), {value})
    return values


def _attributes(name: str, module: ModuleType, names: list[str], seen: set[ModuleType]) -> dict[str, Any]:
    values = {f"{name}.{attribute}": vars(module)[attribute] for attribute in names if attribute in vars(module)}
    for inner_name, inner in list(values.items()):
        if isinstance(inner, ModuleType) and inner not in seen:
            values |= _attributes(inner_name, inner, names, seen | {inner})
    return values


def _inner(code: CodeType) -> list[CodeType]:
    return [constant for constant in code.co_consts if inspect.iscode(constant)]


def _names(code: CodeType) -> list[str]:
    return [*code.co_names, *(name for inner in _inner(code) for name in _names(inner))]


@functools.lru_cache(maxsize=1024)
def _paths(code: CodeType) -> tuple[tuple[str, ...], ...]:
    """Each outside name that `code` loads, followed by the attributes that it takes at once."""
    paths: list[tuple[str, ...]] = []
    is_open = False
    for instruction in dis.get_instructions(code):
        if instruction.opname in ("LOAD_GLOBAL", "LOAD_DEREF"):
            paths.append((instruction.argval,))
            is_open = True
        elif is_open and instruction.opname in ("LOAD_ATTR", "LOAD_METHOD"):
            paths[-1] += (instruction.argval,)
        elif instruction.opname != "EXTENDED_ARG":
            is_open = False
    return tuple(dict.fromkeys([*paths, *(path for inner in _inner(code) for path in _paths(inner))]))


def _fingerprint(value: Any) -> Any:
    if isinstance(value, tuple):
        return getattr(value, "_fields", None), *map(_fingerprint, value)
    if isinstance(value, np.ndarray):
        if value.nbytes > _LARGEST_COPIED_BYTES or not value.flags.forc:
            return value.shape, value.dtype, value.strides, value.ctypes.data
        return value.shape, value.dtype, hashlib.sha256(value.tobytes()).digest()
    if isinstance(value, np.generic):
        return value.dtype, value.tobytes()
    return repr(value) if isinstance(value, (int, float, complex, str, bytes)) else _Same(value)


class _Same:
    """Equal only for the very same object. It keeps that alive, or its id could pass to another."""

    __slots__ = ("value",)

    def __init__(self, value: Any) -> None:
        self.value = value

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and other.value is self.value

    def __hash__(self) -> int:
        return id(self.value)
