"""Digests by which a checkpoint knows the user's functions and `args` again, in another process too."""

import argparse
import contextlib
import dataclasses
import datetime
import enum
import functools
import hashlib
import inspect
import numbers
import os
import sys
import sysconfig
import types
from collections.abc import Mapping, Set
from typing import Any, Literal

import numpy as np

from ..._command import Command
from ..._evaluation.frozen_values import values_read

Digests = dict[str, Any]
"""`code` is one digest. `args` and `data`, which is all else that the functions read, have one for each name.

`code` is of bytecode, which differs from one `python` to the next. Then `source` tells, if it could be read.
"""

_PYTHON = sys.implementation.cache_tag
_DEEPEST = 12
_LIBRARIES = tuple({sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")})
_RECORDS = (types.SimpleNamespace, argparse.Namespace)
_SPELLED_OUT = (type(None), str, bytes, numbers.Number, np.bool_, range, os.PathLike, enum.Enum, datetime.date)


def digests_of(functions: list[tuple[Any, tuple[Any, ...]]], is_named: bool) -> Digests:
    """Of the objective with its args, followed by each constraint's function with its own."""
    (fun, args), walk = functions[0], _Walk(functions[0][0])
    found = {f"args[{index}]": walk.digest(value, f"args[{index}]") for index, value in enumerate(args)}
    walk.data["fun"] = walk.digest(fun, "fun")
    walk.data["constraints"] = walk.digest(functions[1:], "constraints")
    return {
        "code": _digest(*walk.code),
        "python": _PYTHON,
        "source": None if None in walk.sources else _digest(*sorted(map(str, walk.sources))),
        "args": found,
        "data": walk.data,
        "parameters": _parameters(fun, found, is_named),
    }


def _parameters(fun: Any, args: dict[str, str], is_named: bool) -> dict[str, str]:
    """What the function itself calls each of its args."""
    with contextlib.suppress(TypeError, ValueError):
        parameters = inspect.signature(getattr(fun, "py_func", fun)).parameters.values()
        names = [p.name for p in parameters if p.kind <= p.POSITIONAL_OR_KEYWORD]
        return dict(zip(args, names[not is_named :], strict=False))
    return {}


def change_between(before: Digests, now: Digests) -> tuple[Literal["args", "code", "unknown", "data", ""], str]:
    """The gravest kind of change, and a name. What the run itself changed, by its `last` digests, is its scratch."""
    last = before.get("last") or before
    known = {name: (before["args"].get(name), last["args"].get(name)) for name in before["args"] | now["args"]}
    changed = [name for name in known if now["args"].get(name) not in known[name]]
    for name in (name for name in changed if len(set(known[name])) == 1):
        return "args", name
    if before.get("python", _PYTHON) != _PYTHON:
        if now["source"] is None or now["source"] not in (before["source"], last["source"]):
            return "unknown", ""
    elif before["code"] != now["code"] and last["code"] != now["code"]:
        return "code", ""
    changed += [name for name, old in before["data"].items() if old == last["data"].get(name) != now["data"].get(name)]
    return ("data", changed[-1]) if changed else ("", "")


def _digest(*parts: Any) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part if isinstance(part, memoryview) else repr(part).encode(errors="replace"))
    return digest.hexdigest()[:24]


class _Walk:
    """A value's digest covers numbers, text and arrays, however they are nested.

    The attributes of other objects go to `data`, since they may be ports or temporary names that mean nothing.
    """

    def __init__(self, fun: Any) -> None:
        self.package = str(getattr(fun, "__module__", "")).partition(".")[0]
        self.code: list[Any] = []
        self.sources: set[str | None] = set()
        self.data: dict[str, str] = {}
        self.seen: dict[int, Any] = {}

    def digest(self, value: Any, name: str, depth: int = 0) -> str:
        if isinstance(value, _SPELLED_OUT):
            return _spelling(value)
        if depth > _DEEPEST:
            return ""
        inner = functools.partial(self.digest, name=name, depth=depth + 1)
        if isinstance(value, np.ndarray):
            if value.dtype.hasobject:
                return _digest(value.shape, *map(inner, value.ravel().tolist()))
            return _digest(value.shape, value.dtype.str, np.ascontiguousarray(value).reshape(-1).view(np.uint8).data)
        if isinstance(value, (list, tuple)):
            return _digest(*map(inner, value))
        if isinstance(value, Set):
            return _digest(*sorted(map(inner, value)))
        if isinstance(value, Mapping) and value is not os.environ:
            return _digest(*sorted((inner(key), inner(item)) for key, item in value.items()))
        if isinstance(value, functools.partial):
            return inner((value.func, value.args, value.keywords))
        if isinstance(value, types.MethodType):
            return inner((value.__func__, value.__self__))
        with contextlib.suppress(Exception):  # a library's object may refuse any of this
            if not inspect.isclass(value) and (table := _as_data(value)) is not None:
                return inner(table)
        if id(value) not in self.seen:
            self.seen[id(value)] = value
            self._look_into(getattr(value, "py_func", value), name, depth + 1)
        is_record = isinstance(value, _RECORDS) or (dataclasses.is_dataclass(value) and not inspect.isclass(value))
        return inner(_attributes(value)) if is_record else "object"

    def _look_into(self, value: Any, name: str, depth: int) -> None:
        if isinstance(value, (types.ModuleType, BaseException)):
            return
        is_named = inspect.isroutine(value) or inspect.isclass(value) or isinstance(value, np.ufunc)
        if isinstance(value, Command):
            code, parts = value._identity()
            self.code.append(code)
            self.sources.add(repr(code))
        elif is_named and not self._is_users(value):
            self.code.append(getattr(value, "__qualname__", None) or getattr(value, "__name__", ""))
            parts = {"wrapped": getattr(value, "__wrapped__", None)}
        elif isinstance(value, types.FunctionType):
            self.code.append(self._code(value.__code__))
            self.sources.add(_source_of(value))
            name, parts = value.__name__, {**values_read(value), "defaults": (value.__defaults__, value.__kwdefaults__)}
        elif inspect.isclass(value):
            name, parts = value.__name__, {**_members(value), "bases": value.__bases__}
        else:
            self.digest(type(value), name, depth)
            parts = _attributes(value)
            if not self._is_users(type(value)):  # an interpolator's table, but not all that a client is linked to
                plain = (np.ndarray, types.FunctionType, *_SPELLED_OUT)
                parts = {key: part for key, part in parts.items() if isinstance(part, plain)}
        for key, part in parts.items():
            digest, label = self.digest(part, f"{name}.{key}", depth), f"{name}.{key}"
            self.data[label] = _digest(self.data.get(label), digest)

    def _code(self, code: types.CodeType) -> str:
        """Without the file, the lines and the names of locals, so that moving a function changes nothing."""
        constants = [self._code(item) if inspect.iscode(item) else self.digest(item, "") for item in code.co_consts]
        return _digest(code.co_code, code.co_names, constants)

    def _is_users(self, value: Any) -> bool:
        module = str(getattr(value, "__module__", None) or "builtins")
        package = module.partition(".")[0]
        if package in sys.stdlib_module_names or package in ("fastpso", "numpy", "numba", "scipy"):
            return package == "__main__"
        file = getattr(sys.modules.get(module), "__file__", None) or ""
        return package == self.package or not file.startswith(_LIBRARIES)


def _source_of(function: types.FunctionType) -> str | None:
    try:
        return inspect.getsource(function.__code__)
    except Exception:  # typed at a prompt, or made by a decorator such as dataclass, which its version decides
        return "" if function.__name__.startswith("__") else None


def _spelling(value: Any) -> str:
    if isinstance(value, numbers.Real) and not isinstance(value, enum.Enum):
        with contextlib.suppress(OverflowError):
            if float(value) == value or value != value:
                return repr(float(value))
    return _digest(os.fspath(value) if isinstance(value, os.PathLike) else str(value))


def _as_data(value: Any) -> Any:
    """The numbers in a sparse matrix, a tensor, a table or Numba's list."""
    kind = type(value)
    if hasattr(kind, "tocoo"):
        matrix = value.tocoo()
        return matrix.shape, matrix.row, matrix.col, matrix.data
    if hasattr(kind, "__array__"):
        labels = [
            np.asarray(getattr(value, axis))
            for axis in ("columns", "index")
            if hasattr(kind, "iloc") and hasattr(kind, axis)
        ]
        return np.asarray(value.detach() if hasattr(kind, "detach") else value), labels
    return list(value) if kind.__module__.startswith(("numba.typed", "array", "collections")) else None


def _members(kind: type) -> dict[str, Any]:
    members = {name: getattr(item, "fget", getattr(item, "__func__", item)) for name, item in vars(kind).items()}
    return {name: item for name, item in members.items() if inspect.isfunction(item) or not name.startswith("_")}


def _attributes(value: Any) -> dict[str, Any]:
    slots = [
        name for kind in type(value).__mro__ for name in vars(kind) if inspect.ismemberdescriptor(vars(kind)[name])
    ]
    found = {name: getattr(value, name, None) for name in slots if not name.startswith("__")}
    return found | dict(getattr(value, "__dict__", {}))
