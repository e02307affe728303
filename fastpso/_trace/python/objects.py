"""Python's data model on any mix of plain and traced values: operators, attributes, items and iteration."""

import functools
import operator
import sys
from collections.abc import Iterator
from types import FunctionType
from typing import Any

import numpy as np

from ..changes import CONTAINERS, MISSING, Generated, append, assign, before_change, note_birth, settle, with_conditions
from ..context import active
from ..library.arrays import in_place
from ..library.builtins import TracedRange
from ..library.indexing import getitem, setitem
from ..refusals import Untraceable
from ..values import (
    KINDS,
    SUBSTITUTES,
    Array,
    Columns,
    Complex,
    Number,
    Selection,
    Symbolic,
    current,
    has_traced,
    is_pandas,
    plain,
    substitute,
)

LIBRARIES = frozenset("numpy scipy pandas control numba matplotlib tqdm sklearn".split()) | sys.stdlib_module_names
"""Code in any other package is the user's, and is followed step by step."""
_HEAP_TYPE = 1 << 9
_NUMERIC = frozenset((Number, Array, np.ndarray, *KINDS))


def call(function: Any, *args: Any) -> Any:
    return SUBSTITUTES["call"](function, args, {})


@functools.lru_cache(maxsize=1024)
def _is_users_module(name: str, file: str | None) -> bool:
    root = name.partition(".")[0]
    if root in sys.stdlib_module_names and file is not None:  # a script may be called `signal.py`
        return not file.startswith(functools.__file__.removesuffix("functools.py"))
    return root not in LIBRARIES and not name.startswith("fastpso._trace")


def module_of(value: Any) -> str:
    """That of its class. Old Cython's classes have no text there."""
    return str(type(value).__module__)


def is_users(function: Any) -> bool:
    if type(function) is not FunctionType:
        return False
    scope = function.__globals__
    return _is_users_module(str(scope.get("__name__")), scope.get("__file__"))


def in_class(value: Any, name: str) -> Any:
    """None unless the value's class is written in Python and is no traced one, and defines it."""
    kind = type(value)
    if not kind.__flags__ & _HEAP_TYPE:
        return None
    known = active().members
    if (key := (kind, name)) not in known:
        found = (vars(base)[name] for base in kind.__mro__ if name in vars(base))
        known[key] = None if isinstance(value, Symbolic) else next(found, None)
    return known[key]


def users_method(value: Any, name: str) -> Any:
    method = in_class(value, name)
    return method if method is not None and is_users(method) else None


def _is_array(value: Any) -> bool:
    return isinstance(value, (np.ndarray, np.generic)) or is_pandas(value)


def _is_shadow(value: Any) -> bool:
    return type(value) is Complex and any(value is shadow for _, shadow in active().shadows.values())


_MIRRORED = {"lt": "gt", "gt": "lt", "le": "ge", "ge": "le", "eq": "eq", "ne": "ne"}


@substitute("binary")
def binary(function: Any, a: Any, b: Any, updating: Any = None) -> Any:
    """`updating` is the operator's form for `+=` and the like, if that was written."""
    a, b, word = current(a), current(b), function.__name__.rstrip("_")
    if not (type(a) in _NUMERIC and type(b) in _NUMERIC):
        own = [(a, f"i{word}", b)] * (updating is not None) + [(a, word, b), (b, _MIRRORED.get(word, f"r{word}"), a)]
        for owner, name, other in own:
            method = users_method(owner, f"__{name}__")
            if method and (result := call(method, owner, other)) is not NotImplemented:
                return result
    if updating is not None and type(a) is list and word == "add":
        for item in list(iterated(b)):
            append(a, item)
        return a
    if updating is not None and (type(a) in (Array, np.ndarray) or is_pandas(a) or _is_shadow(a)):
        return in_place(functools.partial(binary, function), a, b)
    if updating is not None and isinstance(a, CONTAINERS):
        before_change(a)
        return updating(a, b)
    is_traced = isinstance(a, Symbolic) or isinstance(b, Symbolic)
    if is_traced or ((_is_array(a) or _is_array(b)) and has_traced((a, b))):
        if (operate := SUBSTITUTES.get(f"operator.{function.__name__}")) is None:
            raise Untraceable(f"uses the operator {word} on a value that depends on the variables")
        return operate(a, b)
    settle(a)
    settle(b)
    if type(a) is str and word in _MIRRORED:
        a, b = plain((a, b))
    if type(a) is str and has_traced(b):
        return SUBSTITUTES["operands"](function, a, b)
    result = function(a, b)
    return note_birth(result) if type(result) in (list, np.ndarray) else result


def unary(function: Any, value: Any) -> Any:
    method = users_method(value, f"__{function.__name__}__")
    return call(method, value) if method else function(current(value))


def attribute(owner: Any, name: str) -> Any:
    owner = current(owner)
    if type(owner) in (Number, Array, Selection, Columns) and not name.startswith("__"):
        return SUBSTITUTES["attribute"](owner, name)  # their own fields, such as `values`, are not what is meant
    if (found := in_class(owner, name)) is not None:
        if isinstance(found, property) and is_users(found.fget):
            return call(found.fget, owner)
        if isinstance(found, functools.cached_property) and is_users(found.func) and name not in vars(owner):
            assign(owner, name, call(found.func, owner))
    if (value := getattr(owner, name)) is MISSING:
        raise AttributeError(name)
    return value


def set_attribute(owner: Any, name: str, value: Any) -> None:
    found = in_class(owner, name)
    if method := users_method(owner, "__setattr__"):
        call(method, owner, name, value)
    elif isinstance(found, property) and is_users(found.fset):
        call(found.fset, owner, value)
    elif isinstance(owner, Symbolic) or _is_array(owner) or isinstance(found, property):
        raise Untraceable(f"sets .{name} of a {type(owner).__name__}")
    else:
        assign(owner, name, value)


def item(container: Any, key: Any) -> Any:
    method = users_method(container, "__getitem__")
    return call(method, container, key) if method else getitem(container, key)


def set_item(container: Any, key: Any, value: Any) -> None:
    method = users_method(container, "__setitem__")
    call(method, container, key, value) if method else setitem(container, key, value)


def _rows(array: Any) -> Iterator[Any]:
    """The loop may write traced values into rows that are still to come."""
    for k in range(len(array)):
        yield current(array)[k]


class ConditionalLoop:
    """A `for` loop whose items come with a condition. Points that fail it skip that turn or, in a range, leave."""

    def __init__(self, items: Any) -> None:
        self.is_range = type(items) is TracedRange
        if type(items) is Selection:
            self.turns: Iterator[tuple[Any, Any]] = zip(items.keep.tolist(), items.values, strict=True)
        else:
            self.turns = iter(with_conditions(items)) if type(items) is list else items.turns()


def loop_over(items: Any) -> Any:
    if type(items) is ConditionalLoop:
        return items
    if type(items) in (TracedRange, Generated, Selection) or (type(items) is list and id(items) in active().partial):
        return ConditionalLoop(claimed(items) if type(items) is Generated else items)
    return iterated(items)


def iterated(items: Any) -> Any:
    """`iter(items)`."""
    if type(items) is np.ndarray:
        return _rows(items) if items.ndim else iter(items)
    settle(items)
    method = users_method(items, "__iter__")
    if users_method(items, "__next__"):
        raise Untraceable("loops over an iterator of its own class")
    iterator = iter(call(method, items) if method else current(items))
    return claimed(iterator) if iterator is items else iterator


def claimed(iterator: Any) -> Any:
    """An iterator has one position for all paths, so it cannot be taken up again after a branch."""
    trace = active()
    if trace.iterators.setdefault(id(iterator), (iterator, trace.n_branches))[1] != trace.n_branches:
        raise Untraceable("goes on with an iterator after a branch")
    return iterator


@substitute("builtins.getattr", always=True)
def _get_attribute(owner: Any, name: str, *default: Any) -> Any:
    try:
        return attribute(owner, name)
    except AttributeError:
        if not default:
            raise
        return default[0]


substitute("builtins.setattr", always=True)(set_attribute)
SUBSTITUTES["builtins.hasattr"] = lambda owner, name: (
    hasattr(SUBSTITUTES["builtins.type"](owner), name) if isinstance(owner, Symbolic) else hasattr(owner, name)
)
for _word in "add", "sub", "mul", "truediv":
    substitute(f"operator.i{_word}", always=True)(
        functools.partial(binary, getattr(operator, _word), updating=getattr(operator, f"i{_word}"))
    )
