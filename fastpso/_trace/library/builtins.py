"""Python's own functions and containers, where they meet traced values."""

import functools
import math
import operator
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..changes import Generated, assign, note_birth, selection_of, settle
from ..context import active, leave_if, negated, note
from ..merging import merged
from ..replay.operations import DRIFT, Op
from ..values import (
    BOOLS,
    HIDDEN_TEXT,
    INTS,
    KINDS,
    SUBSTITUTES,
    Array,
    Complex,
    Lazy,
    Number,
    Selection,
    Symbolic,
    current,
    has_traced,
    is_pandas,
    lifted,
    plain,
    raw_of,
    real,
    substitute,
    wrapped,
)  # fmt: skip
from .arrays import truth
from .elementwise import absolute, apply, at_most, converted, either, is_finite, less, mul, sub
from .indexing import getitem
from .reductions import in_order, running


def condition_of(value: Any) -> Any:
    """Raw: whether `value` counts as true."""
    value = _unsure(value) if id(value) in active().partial else current(value)
    return truth(value) if isinstance(value, Symbolic) else float(bool(value))


def _unsure(items: Any) -> Any:
    """A list of numbers as a `Selection` if some are in doubt. Anything else is settled, and stays what it is."""
    items = items.rest() if type(items) is Generated else items.value() if type(items) is Lazy else current(items)
    selection = selection_of(items) if type(items) is list else settle(items)  # type: ignore[func-returns-value]
    return items if selection is None else selection


def _is_number(value: Any) -> bool:
    return type(value) is Number or type(value) in KINDS


class TracedSet(Symbolic):
    """A set of numbers, of which only the size and the members' presence can be asked."""

    stands_for = set

    def __init__(self, items: Any) -> None:
        self.values = np.unique(real(items))

    def __iter__(self) -> Iterator[Any]:
        return iter(set(plain(self.values).tolist()))


@substitute("builtins.set", always=True)
def make_set(items: Any = ()) -> Any:
    items = _unsure(items)
    items = items if type(items) is Array else list(items)
    is_of_numbers = items.ndim == 1 if type(items) is Array else all(map(_is_number, items))
    return TracedSet(items) if is_of_numbers and has_traced(items) else note_birth(set(items))


@substitute("builtins.len", always=True)
def length(items: Any) -> Any:
    if id(items) in active().growing:
        return Number(note(Op.ADD, float(len(items)), note(Op.LOAD, float(DRIFT))), int)
    if type(items := _unsure(items.values if type(items) is TracedSet else items)) is Selection:
        return Number(float(running(Op.ADD, np.append(0.0, items.keep))[-1]), int)
    return len(items)


@substitute("builtins.sum", always=True)
def add_up(items: Any, start: Any = 0) -> Any:
    if type(items := _unsure(items)) is Selection:
        result = start + np.sum(items, axis=0)
        return result.item() if type(result) is Number else result  # an empty one gives Python's 0
    items = items if type(items) is Array and not items.labels else list(items)
    if not has_traced(items) and not has_traced(start):
        return sum(items, start)
    if len(items) > 4 and _is_number(start) and (type(items) is Array or all(map(_is_number, items))):
        if (values := real(items)).kind is np.float64 and values.raw.ndim == 1:
            kind = float if type(items) is list and all(lifted(x).kind is not np.float64 for x in items) else np.float64
            return wrapped(running(Op.ADD, np.append(real(start).raw, values.raw))[-1], kind)
    return functools.reduce(lambda a, b: SUBSTITUTES["binary"](operator.add, a, b), items, start)


def _extreme(is_max: bool, *args: Any, key: Any = None, **default: Any) -> Any:
    """The first of equals, and NaN only if it comes first, as in Python."""
    items = _unsure(args[0]) if len(args) == 1 else args
    if type(items) is Selection and key is None and items.ndim == 1:
        leave_if(mul(items.keep, raw_of(np.isnan(items.values))))
        if not default:
            return np.max(items) if is_max else np.min(items)
        filled = np.where(Array(items.keep, np.bool_), items.values, -math.inf if is_max else math.inf)
        return merged(
            truth(np.any(Array(items.keep))), np.max(filled) if is_max else np.min(filled), default["default"]
        )
    items = list(items)
    keys = items if key is None else [key(item) for item in items]
    if not has_traced(keys):
        return items[(max if is_max else min)(range(len(keys)), key=keys.__getitem__)] if items else max((), **default)
    best, best_key = items[0], keys[0]
    for item, own in zip(items[1:], keys[1:], strict=True):
        if key is None and _is_number(item) and _is_number(best):
            a, b = lifted(item), lifted(best)
            kind = a.kind if a.kind is b.kind else int if {a.kind, b.kind} <= {*INTS, *BOOLS} else float
            best = best_key = Number(note(Op.LARGER if is_max else Op.SMALLER, a.raw, b.raw), kind)
        else:
            wins = condition_of(own > best_key if is_max else own < best_key)
            best, best_key = merged(wins, item, best), merged(wins, own, best_key)
    return best


def _any_or_all(is_any: bool, items: Any) -> Any:
    if type(items := _unsure(items)) not in (Selection, Array):
        if not has_traced(items := list(items)):
            return any(items) if is_any else all(items)
        items = Array(np.array([condition_of(item) for item in items]), np.bool_)
    return converted(np.any(items) if is_any else np.all(items), bool)


for _name in "max", "min":
    substitute(f"builtins.{_name}", always=True)(functools.partial(_extreme, _name == "max"))
for _name in "any", "all":
    substitute(f"builtins.{_name}", always=True)(functools.partial(_any_or_all, _name == "any"))


@substitute("builtins.sorted", always=True)
def in_sorted_order(items: Any, *, key: Any = None, reverse: bool = False) -> list[Any]:
    settle(items)
    items = list(items)
    keys = items if key is None else [key(item) for item in items]
    if has_traced(keys) and all(type(own) is tuple and own and _is_number(own[0]) for own in keys):
        firsts = [own[0] for own in keys]  # they decide, unless two are equal
        if all(type(first) is Number and first.kind not in INTS + BOOLS for first in firsts):
            leave_if(raw_of(np.diff(np.sort(real(keys := firsts))) == 0))
    if not has_traced(keys) or not all(map(_is_number, keys)):
        return [items[k] for k in sorted(range(len(keys)), key=keys.__getitem__, reverse=reverse)]
    places = in_order(raw_of(-real(keys) if reverse else keys), True)[1]
    return [getitem(items, wrapped(place, int)) for place in places]


def _single(value: Any) -> Number:
    value = real(value)
    return value if type(value) is Number else Number(value.raw.item(), value.kind)


@substitute("builtins.round")
def round_to(value: Any, ndigits: int | None = None) -> Any:
    if ndigits is None:
        return converted(np.rint(converted(value, float)), int)
    if value.kind is float:  # Python rounds the exact decimal, which scaling matches except near a tie
        scaled = (value * 10.0**ndigits).raw
        leave_if(negated(less(absolute(sub(scaled, note(Op.RINT, scaled))), 0.499_999)))
        leave_if(less(1e9, absolute(scaled)))
    return converted(np.round(value, ndigits), value.kind)


@substitute("builtins.isinstance", always=True)
def is_instance(value: Any, kinds: Any) -> bool:
    return issubclass(type_of(value), kinds) if isinstance(value, Symbolic) else isinstance(value, kinds)


@substitute("builtins.type")
def type_of(value: Any) -> Any:
    if type(value) is Array and value.labels:
        import pandas

        return pandas.Series if len(value.labels) == 1 else pandas.DataFrame
    if type(value) is Complex:
        return np.ndarray if np.ndim(value) else np.complex128
    if type(value) in (Number, Array, Selection):
        return value.kind if type(value) is Number else np.ndarray
    return value.stands_for if isinstance(value, Symbolic) else type(value)


class TracedRange:
    """`range` with ends that depend on the point. A `for` loop takes a condition with each number."""

    def __init__(self, *args: Any) -> None:
        self.start, self.stop, step = (0, args[0], 1) if len(args) == 1 else (*args, 1)[:3]
        self.step = plain(step)
        if not self.step or any(real(end).kind not in INTS for end in (self.start, self.stop)):
            raise TypeError("range takes whole numbers")

    def turns(self) -> Iterator[tuple[Any, Any]]:
        value = self.start
        while True:
            yield real(value < self.stop if self.step > 0 else value > self.stop).raw, value
            value = value + self.step

    def __iter__(self) -> Iterator[int]:
        return iter(range(plain(self.start), plain(self.stop), self.step))

    def __reversed__(self) -> Iterator[int]:
        return reversed(list(self))


def contains(container: Any, item: Any) -> Any:
    if type(container) is TracedSet:
        return converted(np.any(container.values == item), bool)
    settle(container, *([] if has_traced(item) or not isinstance(container, dict) else [item]))
    if _is_number(item) and (type(item) is Number or has_traced(container)) and not is_pandas(container):
        others = list(container.keys() if isinstance(container, dict) else container)
        if all(map(_is_number, others)):
            return converted(np.any(real(others) == item), bool)
    return plain(item) in container


@substitute("operands")
def on_other_operands(function: Any, a: Any, b: Any) -> Any:
    """An operator between a traced value and something that is no number or array."""
    for operand in a, b:
        if (rule := SUBSTITUTES.get(f"{type(operand).__module__.partition('.')[0]}.operator")) is not None:
            return rule(function, a, b)
        if hasattr(type(operand), "operate") and isinstance(operand, Symbolic):
            return operand.operate(function, a, b)
    kinds = {type(a), type(b)}
    if str in kinds or type(None) in kinds:
        if function is operator.mod and type(a) is str:
            return HIDDEN_TEXT
        return function(0.0 if isinstance(a, Symbolic) else a, 0.0 if isinstance(b, Symbolic) else b)
    number, items = (a, b) if type(a) is Number else (b, a)
    if (
        type(number) is Number
        and isinstance(items, (list, tuple))
        and (function is operator.mul or number.kind in (int, float, bool))
    ):
        settle(items)
        return function(*(plain(x) if x is number else x for x in (a, b)))
    return NotImplemented


def _isclose(a: Any, b: Any, *, rel_tol: float = 1e-9, abs_tol: float = 0.0) -> Any:
    a, b = real(a).raw, real(b).raw
    allowed = either(mul(rel_tol, either(absolute(a), absolute(b))), abs_tol)
    is_near = mul(at_most(absolute(sub(a, b)), allowed), mul(is_finite(a), is_finite(b)))
    return Number(either(is_near, note(Op.EQUAL, a, b)), bool)


def _log(x: Any, base: Any = None) -> Any:
    return apply(math.log, x) if base is None else _log(x) / _log(base)


def _hypot(*sides: Any) -> Any:
    return functools.reduce(
        functools.partial(apply, math.hypot), sides[1:], sides[0] if len(sides) > 1 else abs(sides[0])
    )


SUBSTITUTES.update({
    "builtins.float": lambda value: converted(_single(value), float),
    "builtins.int": lambda value: converted(_single(value), int),
    "builtins.bool": lambda value: wrapped(condition_of(value), bool),
    "builtins.abs": SUBSTITUTES["operator.abs"],
    "builtins.pow": SUBSTITUTES["operator.pow"],
    "builtins.divmod": lambda a, b: (a // b, a % b),
    "builtins.range": TracedRange,
    "builtins.object.__setattr__": assign,
    "math.log": _log,
    "math.hypot": _hypot,
    "math.isclose": _isclose,
    "math.dist": lambda p, q: _hypot(*(a - b for a, b in zip(p, q, strict=True))),
    "math.fsum": lambda items: converted(add_up(items), float),
    "math.prod": lambda items, start=1: functools.reduce(operator.mul, items, start),
    "statistics.mean": lambda items: np.mean(lifted(_unsure(items))),
    "statistics.fmean": lambda items: np.mean(lifted(_unsure(items))),
    "statistics.median": lambda items: np.median(lifted(_unsure(items))),
    "statistics.pstdev": lambda items: np.std(lifted(_unsure(items))),
    "statistics.stdev": lambda items: np.std(lifted(_unsure(items)), ddof=1),
})  # fmt: skip
