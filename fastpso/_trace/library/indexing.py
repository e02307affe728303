"""Reading and writing elements of arrays and lists, by indices and masks that may depend on the point."""

import collections
import math
from typing import Any

import numpy as np

from ..changes import applies_to_all, before_change, put, remember, selection_of, settle, writable
from ..context import active, here, leave_if, negated, note
from ..merging import APART, blended, merged, selected
from ..refusals import Untraceable
from ..replay.operations import Op
from ..tape import Raw, is_constant
from ..values import (
    BOOLS,
    INTS,
    KINDS,
    SUBSTITUTES,
    Array,
    Columns,
    Complex,
    Either,
    Number,
    Selection,
    Symbolic,
    as_array,
    base_of,
    current,
    has_traced,
    is_pandas,
    lifted,
    plain,
    real,
    substitute,
    wrapped,
)  # fmt: skip
from .elementwise import add, at_most, converted, either, equal, keep_alike, less, mul, select, sub
from .reductions import running, total

_MOST_OPTIONS = 32


def gathered(raw: Raw, places: Raw, owner: Any = None) -> Raw:
    """`raw[places]` for a flat `raw`. If that is traced it is copied to cells, which its `owner` may use again."""
    trace = active()
    if is_constant(places):
        return raw[np.asarray(places, int)]
    if is_constant(raw):
        return note(Op.LOOK_UP, add(places, float(trace.tape.tabulate(raw))))
    _, start, held = trace.mirrors.get(id(owner), (None, 0, raw[:0]))
    if len(held) < len(raw) or trace.is_in_solver:
        held = np.full(2 * len(raw) if len(held) else len(raw), -math.nan)
        start = trace.tape.reserve(len(held))
    changed = np.flatnonzero(held[: len(raw)].view(np.int64) != raw.view(np.int64))
    note(Op.STORE, changed + float(start), raw[changed], 1.0)
    if owner is not None and not trace.is_in_solver:
        held[changed], trace.mirrors[id(owner)] = raw[changed], (owner, start, held)
    trace.n_steps += len(raw) // 64
    return note(Op.LOAD, add(places, float(start)))


def _in_range(index: Any, size: Raw) -> Raw:
    """Counted from the start. A point at which Python would raise an IndexError leaves the tape."""
    if index.kind not in INTS + (bool,):
        raise IndexError("an index must be a whole number")
    place = select(less(index.raw, 0.0), add(index.raw, size), index.raw)
    leave_if(either(less(place, 0.0), at_most(size, place)))
    return place


def _places(shape: tuple[int, ...], parts: list[Any]) -> Raw:
    """Where in a flat array of this shape each element of `array[parts]` lies."""
    spans = [0 if part is None or part is ... else np.ndim(part) if _is_mask(part) else 1 for part in parts]
    traced = [k for k, part in enumerate(parts) if isinstance(part, Symbolic)]
    fixed = [np.zeros(np.shape(part.raw), int) if k in traced else part for k, part in enumerate(parts)]
    places = np.arange(math.prod(shape), dtype=float).reshape(shape)[tuple(fixed)]
    for k in traced:
        is_after_ellipsis = any(part is ... for part in parts[:k])
        axis = len(shape) - sum(spans[k:]) if is_after_ellipsis else sum(spans[:k])
        offsets = np.asarray(mul(_in_range(parts[k], float(shape[axis])), float(math.prod(shape[axis + 1 :]))))
        spread = offsets.reshape(-1, *[1] * (len(shape) - axis - 1))
        spread = np.broadcast_to(spread, (*shape[:axis], offsets.size, *shape[axis + 1 :]))
        own = np.arange(offsets.size).reshape(offsets.shape)
        places = add(places, spread[(*fixed[:k], own, *fixed[k + 1 :])])
    return places


def _is_mask(part: Any) -> bool:
    return not isinstance(part, (Symbolic, slice)) and np.asarray(part).dtype == bool


def _is_traced(key: Any) -> bool:
    if type(key) is tuple:
        return any(map(_is_traced, key))
    return has_traced((key.start, key.stop, key.step) if type(key) is slice else key)


def _fixed(key: Any) -> Any:
    if type(key) is tuple:
        return tuple(map(_fixed, key))
    return slice(plain(key.start), plain(key.stop), plain(key.step)) if type(key) is slice else plain(key)


def _parts_of(key: Any, shape: tuple[int, ...]) -> tuple[list[Any], Raw]:
    """The key's parts, each plain or a traced whole number or array; and which rows to keep of what they give."""
    parts, keep = list(key) if type(key) is tuple else [key], None
    for place, part in enumerate(parts):
        if not _is_traced(part):
            continue
        is_first = place == 0 and all(type(other) is slice or type(other) in KINDS for other in parts[1:])
        if type(part) is slice:
            is_span = is_first and part.step is None
            keep, parts[place] = (_between(part, shape[0]), slice(None)) if is_span else (keep, _fixed(part))
        elif type(part := lifted(part)) is Selection and is_first and part.values.kind in INTS:
            keep, raw = part.keep, part.values.raw
            is_inside = is_constant(raw) and np.all(abs(raw) < shape[0])
            parts[place] = raw.astype(int) if is_inside else Array(select(keep, raw, 0.0), np.int64)
        elif (part := real(part)).kind in BOOLS and is_first and type(part) is Array and not is_constant(part.raw):
            keep, parts[place] = part.raw.ravel(), np.ones(part.raw.shape, bool)
        else:
            parts[place] = plain(part) if part.kind in BOOLS or is_constant(part.raw) else part
    return parts, keep


def _between(span: slice, size: int) -> Raw:
    places = np.arange(size, dtype=float)
    start, stop = (real(default if end is None else end) for end, default in ((span.start, 0), (span.stop, size)))
    if start.kind not in INTS or stop.kind not in INTS:
        raise TypeError("slice indices must be integers")
    low, high = (select(less(end.raw, 0.0), add(end.raw, float(size)), end.raw) for end in (start, stop))
    return mul(at_most(low, places), less(places, high))


def element(array: Array, key: Any) -> Any:
    if type(key) is int or (type(key) is tuple and set(map(type, key)) == {int}):
        return wrapped(array.raw[key], array.kind)
    parts, keep = _parts_of(key, array.raw.shape)
    if any(isinstance(part, Symbolic) for part in parts):
        raw = gathered(array.raw.ravel(), _places(array.raw.shape, parts), base_of(array.raw))
    else:
        raw = array.raw[tuple(parts)]
    return wrapped(raw, array.kind) if keep is None else Selection(Array(raw.copy(), array.kind), keep)


def _of_selection(selection: Selection, key: Any) -> Any:
    if type(key) is str and len(selection.values.labels) == 2:
        return Selection(selection.values[key], selection.keep)
    if (type(key) is not Number and type(key) not in KINDS) or selection.values.labels:
        return getitem(selection.fixed() if selection.is_array else list(selection), key)
    places = np.arange(len(selection.keep), dtype=float)
    if type(key) is int and key in (0, -1):
        place = total(select(selection.keep, places, -math.inf if key else math.inf), Op.MAXIMUM if key else Op.MINIMUM)
    else:
        counts = running(Op.ADD, selection.keep)
        is_it = mul(selection.keep, equal(sub(counts, 1.0), _in_range(lifted(key), counts[-1])))
        place = total(mul(is_it, places))
    return element(selection.values, Number(place, int))


def _one_of(options: Any, index: Number) -> Any:
    """An item of a list or a tuple."""
    place, kinds = _in_range(index, float(len(options))), set(map(type, options))
    if all(kind is Number or kind in KINDS for kind in kinds):
        numbers = lifted(tuple(options))
        own = {item.kind if type(item) is Number else type(item) for item in options}
        kind = KINDS[own.pop()] if len(own) == 1 else type(numbers.kind(0).item())
        active().n_steps += len(options)
        return Number(gathered(numbers.raw, place, options), kind)
    if len(options) > _MOST_OPTIONS and kinds <= {list, tuple} and len(set(map(len, options))) == 1:
        return tuple(_one_of(column, index) for column in zip(*options, strict=True))
    return chosen(place, dict(enumerate(options)))


def chosen(code: Raw, options: dict[Any, Any]) -> Any:
    """The option whose key equals `code`, which the caller has made sure of."""
    (_, result), *others = options.items()
    for key, option in others:
        if (result := blended(equal(code, float(key)), option, result)) is APART:
            one = Either(code, {float(key): option for key, option in options.items()})
            return one if len(options) <= _MOST_OPTIONS else one.fixed()
    return result


def _has_numbers_as_keys(mapping: dict[Any, Any], key: Number) -> bool:
    """And `key` among them at the samples. Points at which it is not then leave the tape."""
    settle(mapping)
    if not mapping or not all(type(own) in KINDS for own in mapping):
        return False
    is_there = total(equal(key.raw, np.array(list(mapping), float)), Op.MAXIMUM)
    if is_mostly_there := 2 * here(is_there).sum() >= here(is_there).size:
        leave_if(negated(is_there))
    return bool(is_mostly_there)


def _of_dict(mapping: Any, key: Any) -> Any:
    if type(key) is Number and type(mapping) is dict and _has_numbers_as_keys(mapping, key):
        return chosen(key.raw, mapping)
    settle(mapping, key := plain(key))
    if key not in mapping and getattr(mapping, "default_factory", None):
        before_change(mapping)
        mapping[key] = SUBSTITUTES["call"](mapping.default_factory, (), {})
    return mapping[key]


@substitute("getitem", "operator.getitem")
def getitem(container: Any, key: Any) -> Any:
    container = current(container)
    kind = type(container)
    if kind is Array:
        return SUBSTITUTES["pandas.getitem"](container, key) if container.labels else element(container, key)
    if kind is Selection:
        return _of_selection(container, key)
    if kind is Complex:
        return Complex(getitem(container.real, key), getitem(container.imag, key))
    if kind is Either:
        return getitem(container.fixed(), key)
    if isinstance(container, Symbolic):
        return element(as_array(container), key) if kind is Number else container.item(key)
    if isinstance(container, dict):
        return _of_dict(container, key)
    if kind is list and type(key) is not slice and (selection := selection_of(container)) is not None:
        return _of_selection(selection, key)
    settle(container)
    if not _is_traced(key):
        return container[key]
    if kind.__name__ in ("RClass", "CClass"):
        parts = [np.atleast_1d(as_array(part)) for part in (key if type(key) is tuple else (key,))]
        return np.concatenate(parts) if kind.__name__ == "RClass" else np.column_stack(parts)
    if isinstance(container, (list, tuple, range, collections.deque)) and type(key) is Number:
        return _one_of(container, key)
    if kind.__name__ == "_LocIndexer":
        return SUBSTITUTES["pandas.loc"](container.obj, key)
    if kind.__name__ == "_iLocIndexer" and type(key) is Number and container.obj.ndim == 1:
        return element(as_array(container.obj), key)
    if (kind is np.ndarray and container.dtype.kind in "biufc") or is_pandas(container):
        part = getitem(lifted(container), key)
        is_view = kind is np.ndarray and type(part) is Array and np.may_share_memory(part.raw, container)
        return container[_fixed(key)] if is_view else part
    return container[_fixed(key)]


def write(array: Any, key: Any, value: Any) -> None:
    """`array[key] = value`, for the points that are here."""
    if type(array) is Complex:
        write(array.real, key, np.real(lifted(value)))
        return write(array.imag, key, np.imag(lifted(value)))
    trace, raw, is_for_all = active(), array.raw, applies_to_all(None)
    if type(key) is int and raw.ndim == 1 and type(value) is Number and array.kind is np.float64:
        raw[key] = value.raw if is_for_all else select(trace.mask, value.raw, float(raw[key]))
        return
    parts, keep = _parts_of(key, raw.shape)
    value, is_scattered = converted(value, array.kind), any(isinstance(part, Symbolic) for part in parts)
    if keep is not None:
        old = None if is_scattered else raw[tuple(parts)]
        is_selection = type(value) is Selection
        if old is None or not (keep_alike(keep, value.keep) if is_selection else np.ndim(real(value).raw) < old.ndim):
            return write(array, _fixed(key), real(value))
        new = value.values.raw if is_selection else real(value).raw
        value = Array(select(keep.reshape(-1, *[1] * (old.ndim - 1)), new, old), array.kind)
    new = real(value).raw
    if is_scattered:
        places, everywhere = np.asarray(_places(raw.shape, parts)), np.arange(raw.size, dtype=float).reshape(raw.shape)
        for place, number in zip(places.flat, np.array(np.broadcast_to(new, places.shape)).flat, strict=True):
            raw[...] = select(equal(select(trace.mask, place, -1.0), everywhere), number, raw)
        return
    before = np.array(raw[tuple(parts)])
    raw[tuple(parts)] = new
    if not is_for_all:
        raw[tuple(parts)] = selected(trace.mask, np.array(raw[tuple(parts)]), before)


@substitute("setitem", "operator.setitem")
def setitem(container: Any, key: Any, value: Any) -> None:
    container = current(container)
    kind, trace = type(container), active()
    if kind is np.ndarray:
        is_plain = not (has_traced(value) or _is_traced(key))
        if (is_plain and applies_to_all(base_of(container))) or container.dtype == object:
            before_change(container)
            container[key] = value
        else:
            write(writable(container), key, value)
    elif is_pandas(container) or kind is Columns or (kind is Array and container.labels):
        SUBSTITUTES["pandas.setitem"](container, key, value)
    elif kind is Array:
        write(writable(container), key, value)
    elif kind is Complex and any(container is shadow for _, shadow in trace.shadows.values()):
        write(container, key, value)
    elif kind is dict and type(key) is Number and _has_numbers_as_keys(container, key):
        for own, old in list(container.items()):
            put(container, own, merged(equal(key.raw, float(own)), value, old))
    elif isinstance(container, dict):
        put(container, plain(key), value)
    elif kind is list and type(key) is not slice:
        settle(container)
        remember(container)
        if type(key) is Number:
            place = select(trace.mask, _in_range(key, float(len(container))), -1.0)
            container[:] = [merged(equal(place, float(k)), value, item) for k, item in enumerate(container)]
        else:
            container[key] = value if applies_to_all(container) else merged(trace.mask, value, container[key])
    elif kind in (list, collections.deque):
        before_change(container)
        container[key] = value
    else:
        what = "a selection or a complex array" if isinstance(container, Symbolic) else f"a {kind.__name__}"
        raise Untraceable(f"writes into {what}")
