"""One value for two that a branch has left: `a` where a condition holds, and `b` elsewhere."""

import sys
from typing import Any

import numpy as np

from .context import active, note
from .refusals import Untraceable
from .replay.operations import Op
from .tape import Raw
from .values import BOOLS, INTS, KINDS, Array, Complex, Either, Number, Selection, base_of, current, lifted

_MOST_OPTIONS = 64
_LARGEST_MERGED = 20_000
APART: Any = object()
"""What `blended` gives for values with no common form."""


def merged(condition: Raw, a: Any, b: Any) -> Any:
    value = blended(condition, a, b)
    return _either(condition, a, b) if value is APART else value


def selected(condition: Raw, a: Raw, b: Raw) -> Raw:
    """For raw arrays of one shape. Elements that agree, as most do after a branch, stay as they are."""
    differ = a.view(np.int64) != b.view(np.int64)
    result = np.array(a)
    result[differ] = note(Op.SELECT, condition, a[differ], b[differ])
    return result


def _common_kind(a: type, b: type) -> type | None:
    """Python's numbers raise where NumPy's do not. A mix counts as Python's, so a point in doubt leaves the tape."""
    if a is b or (a in BOOLS and b in BOOLS):
        return a if a is b else None
    if a in BOOLS + INTS and b in BOOLS + INTS:
        return int
    return np.float64 if issubclass(a, np.generic) and issubclass(b, np.generic) else float


def blended(condition: Raw, a: Any, b: Any) -> Any:
    if a is b:
        return a
    one, other = type(a), type(b)
    if (one is Number or one in KINDS) and (other is Number or other in KINDS):
        if one is other is not Number and a == b:
            return a
        a, b = lifted(a), lifted(b)
        kind = _common_kind(a.kind, b.kind)
        return APART if kind is None else Number(note(Op.SELECT, condition, a.raw, b.raw), kind)
    if one in (Array, np.ndarray) and other in (Array, np.ndarray):
        return _blended_arrays(condition, current(a), current(b))
    if Complex in (one, other) and {one, other} <= {Complex, complex, np.complex128}:
        parts = blended(condition, a.real, b.real), blended(condition, a.imag, b.imag)
        return APART if any(part is APART for part in parts) else Complex(*parts)
    if one is not other:
        return APART
    if one is str:
        return a if a == b else APART
    if one is Selection and a.keep.shape == b.keep.shape and a.is_array == b.is_array:
        values = blended(condition, a.values, b.values)
        return APART if values is APART else Selection(values, selected(condition, a.keep, b.keep), a.is_array)
    is_like = isinstance(a, tuple) or (one in (list, dict) and not active().partial.keys() & {id(a), id(b)})
    if not is_like or len(a) != len(b) or (one is list and not a) or (one is dict and list(a) != list(b)):
        return APART
    if one is dict:
        return _noting_sources({key: merged(condition, a[key], b[key]) for key in a}, a, b)
    items = [merged(condition, *pair) for pair in zip(a, b, strict=True)]
    return _noting_sources(items, a, b) if one is list else a._make(items) if hasattr(a, "_make") else tuple(items)


def _blended_arrays(condition: Raw, a: Any, b: Any) -> Any:
    if any(type(x) is np.ndarray and (x.dtype.type not in KINDS or not 0 < x.size < _LARGEST_MERGED) for x in (a, b)):
        return APART
    x, y = lifted(a), lifted(b)
    if type(x) is not Array or type(y) is not Array or x.raw.shape != y.raw.shape or x.kind is not y.kind:
        return APART
    if list(map(id, x.labels)) != list(map(id, y.labels)):
        return APART
    return _noting_sources(Array(selected(condition, x.raw, y.raw), x.kind, x.labels), a, b)


def _either(condition: Raw, a: Any, b: Any) -> Either:
    """Options that have a common form are blended, so that their number stays small in a loop."""
    a, b = (x if type(x) is Either else Either(0.0, {0.0: x}) for x in (a, b))
    options, code = dict(a.options), b.code
    for old, value in b.options.items():
        for new, option in a.options.items():
            if options[new] is option and (both := blended(condition, option, value)) is not APART:
                options[new] = both
                break
        else:
            options[new := max(options) + 1.0] = value
        if len(b.options) == 1:
            code = new
        elif new != old:
            code = note(Op.SELECT, note(Op.EQUAL, b.code, old), new, code)
    if len(options) > _MOST_OPTIONS:
        raise Untraceable("has a variable that takes too many forms, depending on the point")
    return Either(note(Op.SELECT, condition, a.code, code), options)


def _memory_of(value: Any) -> Any:
    return base_of(value.raw) if type(value) is Array else base_of(value) if type(value) is np.ndarray else value


def _noting_sources(result: Any, a: Any, b: Any) -> Any:
    trace, memories = active(), [_memory_of(value) for value in (result, a, b)]
    if len(trace.mergers) > 32:
        _forget_unused()
    trace.mergers.update({id(memory): memory for memory in memories})
    sources = trace.merged[id(memories[0])] = set(map(id, memories[1:]))
    sources.update(*(trace.merged.get(source, ()) for source in list(sources)))
    return result


def is_unshared(holder: Any, key: Any) -> bool:
    """Whether nothing but `holder[key]` refers to that object."""
    return sys.getrefcount(holder[key]) <= 2


def _forget_unused() -> None:
    trace = active()
    for key in [key for key in trace.mergers if is_unshared(trace.mergers, key)]:
        del trace.mergers[key]
    left = trace.mergers.keys()
    trace.merged = {key: sources & left for key, sources in trace.merged.items() if key in left and sources & left}


def refuse_if_aliased(value: Any) -> None:
    """A merged array, list or dict is a copy, where Python had one of the originals. A change must not show that."""
    trace = active()
    if (key := id(_memory_of(value))) in trace.mergers:
        _forget_unused()
        if key in trace.merged or any(key in sources for sources in trace.merged.values()):
            raise Untraceable("changes in place an array or a list that has two names on only some branches")
