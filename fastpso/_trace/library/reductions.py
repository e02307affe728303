"""Sums, extremes, means and sorting, along any axis, and over selections."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..context import active, leave_if, negated, note
from ..replay.operations import Op
from ..tape import Raw, references_to
from ..values import BOOLS, INTS, SUBSTITUTES, Array, Complex, Selection, as_array, lifted, real, substitute, wrapped
from .elementwise import converted, div, either, equal, leave_unless_exact, less, mul, select, sub, unequal

_BLOCK, _PARTIAL_SUMS = 128, 8
_NEUTRAL = {Op.ADD: 0.0, Op.MUL: 1.0, Op.MAXIMUM: -math.inf, Op.MINIMUM: math.inf}
_UNSET: Any = object()


def running(op: Op, raw: Raw) -> Raw:
    """Accumulate along the first axis, from the first element to the last."""
    if len(raw) < 2:
        return raw.copy()
    tape, block = active().tape, np.empty((len(raw) - 1, *raw.shape[1:], 4))
    earlier = len(tape) - raw[0].size + np.arange(block.size // 4).reshape(block.shape[:-1])
    block[..., 0], block[..., 1], block[..., 2], block[..., 3] = op, references_to(earlier), raw[1:], 0.0
    block[0, ..., 1] = raw[0]
    return np.concatenate((raw[:1], tape.extend(block)))


def _folded(op: Op, raw: Raw) -> Raw:
    n = len(raw)
    if n < _PARTIAL_SUMS:
        return running(op, raw)[-1:] if n else np.full((1, *raw.shape[1:]), _NEUTRAL[op])
    if n > _BLOCK:
        half = n // 2 - n // 2 % _PARTIAL_SUMS
        return note(op, _folded(op, raw[:half]), _folded(op, raw[half:]))
    whole = n - n % _PARTIAL_SUMS
    parts = running(op, raw[:whole].reshape(whole // _PARTIAL_SUMS, _PARTIAL_SUMS, *raw.shape[1:]))[-1]
    while len(parts) > 1:
        parts = note(op, parts[::2], parts[1::2])
    return running(op, np.concatenate((parts, raw[whole:])))[-1:]


def total(raw: Raw, op: Op = Op.ADD) -> Raw:
    """Reduce along the first axis in NumPy's order: in halves, down to blocks with eight partial sums."""
    result = _folded(op, raw)[0]
    return result if raw.ndim > 1 else float(result)


Reducer = Callable[..., tuple[Raw, type]]
"""From rows, which of them count (or None for all) and their kind, to a raw result and its kind."""


def _kept(op: Op, raw: Raw, keep: Raw) -> Raw:
    return total(raw if keep is None else select(keep, raw, _NEUTRAL[op]), op)


def _count(raw: Raw, keep: Raw) -> Raw:
    return float(len(raw)) if keep is None else total(keep)


def _sum(raw: Raw, keep: Raw, kind: type, op: Op = Op.ADD) -> tuple[Raw, type]:
    result = _kept(op, raw, keep)
    return leave_unless_exact(result) if kind in INTS else result, np.int64 if kind in BOOLS else kind


def _extreme(raw: Raw, keep: Raw, kind: type, op: Op) -> tuple[Raw, type]:
    if not len(raw):
        raise ValueError("zero-size array to reduction operation which has no identity")
    if keep is not None:
        leave_if(negated(total(keep, Op.MAXIMUM)))
    return _kept(op, raw, keep), kind


def _mean(raw: Raw, keep: Raw, kind: type) -> tuple[Raw, type]:
    return div(_kept(Op.ADD, raw, keep), _count(raw, keep)), np.float64


def _variance(raw: Raw, keep: Raw, kind: type, ddof: float = 0) -> tuple[Raw, type]:
    deviations = sub(raw, _mean(raw, keep, kind)[0])
    freedom = note(Op.MAXIMUM, sub(_count(raw, keep), float(ddof)), 0.0)
    return div(_kept(Op.ADD, mul(deviations, deviations), keep), freedom), np.float64


def _any(raw: Raw, keep: Raw, kind: type) -> tuple[Raw, type]:
    truths = raw if kind in BOOLS else unequal(raw, 0.0)
    return less(0.0, _kept(Op.MAXIMUM, truths, keep)), np.bool_


def _place_of_extreme(raw: Raw, keep: Raw, kind: type, op: Op) -> tuple[Raw, type]:
    extreme = _extreme(raw, keep, kind, op)[0]
    leave_if(unequal(extreme, extreme))
    is_it = equal(raw, extreme) if keep is None else mul(keep, equal(raw, extreme))
    places = np.arange(len(raw), dtype=float).reshape(-1, *[1] * (raw.ndim - 1))
    return total(select(is_it, places, math.inf), Op.MINIMUM), np.int64


_REDUCERS: dict[str, Reducer] = {
    "sum": _sum,
    "prod": functools.partial(_sum, op=Op.MUL),
    "max": functools.partial(_extreme, op=Op.MAXIMUM),
    "min": functools.partial(_extreme, op=Op.MINIMUM),
    "ptp": lambda raw, keep, kind: (sub(_extreme(raw, keep, kind, Op.MAXIMUM)[0], _kept(Op.MINIMUM, raw, keep)), kind),
    "mean": _mean,
    "var": _variance,
    "std": lambda raw, keep, kind, ddof=0: (note(Op.SQRT, _variance(raw, keep, kind, ddof)[0]), np.float64),
    "any": _any,
    "all": lambda raw, keep, kind: (negated(_any(equal(raw, 0.0), keep, bool)[0]), np.bool_),
    "count_nonzero": lambda raw, keep, kind: (_kept(Op.ADD, unequal(raw, 0.0), keep), np.int64),
    "argmax": functools.partial(_place_of_extreme, op=Op.MAXIMUM),
    "argmin": functools.partial(_place_of_extreme, op=Op.MINIMUM),
}


def reduce(name: str, skips_nan: bool, a: Any, axis: Any = _UNSET, *, keepdims: bool = False, **options: Any) -> Any:
    """pandas' objects skip NaN, and a DataFrame reduces its columns unless told otherwise."""
    if options.get("dtype") in (float, np.float64):
        a = converted(a, np.dtype(options.pop("dtype")).type)
    value, keep = lifted(a), None
    if type(value) is Complex and name in ("sum", "mean") and not skips_nan:
        return Complex(*(reduce(name, False, part, axis, keepdims=keepdims) for part in (value.real, value.imag)))
    if type(value) is Selection and not name.startswith("arg") and (axis in (_UNSET, None, 0) or value.ndim == 1):
        keep, value = value.keep, value.values
        keep = np.broadcast_to(keep.reshape(-1, *[1] * (value.raw.ndim - 1)), value.raw.shape)
    labels, array = value.labels if type(value) is Array else (), as_array(value)
    raw, axis = array.raw, None if axis is _UNSET else axis
    if (skips_nan or labels) and array.kind is np.float64 and name not in ("any", "all", "count_nonzero"):
        keep = equal(raw, raw) if keep is None else mul(keep, equal(raw, raw))
    axes = range(raw.ndim) if axis is None else [range(raw.ndim)[k] for k in np.ravel(axis)]
    rest = [size for k, size in enumerate(raw.shape) if k not in axes]
    count = math.prod(raw.shape[k] for k in axes)
    rows, keep = (x if x is None else np.moveaxis(x, axes, range(len(axes))).reshape(count, *rest) for x in (raw, keep))
    result, kind = _REDUCERS[name](rows, keep, array.kind, **options)
    if keepdims:
        result = np.reshape(result, [1 if k in axes else size for k, size in enumerate(raw.shape)])
    return wrapped(result, kind, tuple(label for k, label in enumerate(labels) if k not in axes))


def accumulate(op: Op, a: Any, axis: int | None = None) -> Any:
    labels, array = a.labels if type(a := real(a)) is Array else (), as_array(a)
    raw = array.raw.ravel() if axis is None and not labels else array.raw
    if labels:
        leave_if(unequal(raw, raw))
    result = np.moveaxis(running(op, np.moveaxis(raw, axis or 0, 0)), 0, axis or 0)
    kind = np.int64 if array.kind in BOOLS and op in (Op.ADD, Op.MUL) else array.kind
    return Array(leave_unless_exact(result) if array.kind in INTS else result, kind, labels)


for _name in _REDUCERS:
    SUBSTITUTES[f"numpy.{_name}"] = functools.partial(reduce, _name, False)
    SUBSTITUTES[f"numpy.nan{_name}"] = functools.partial(reduce, _name, True)
SUBSTITUTES["numpy.amax"], SUBSTITUTES["numpy.amin"] = SUBSTITUTES["numpy.max"], SUBSTITUTES["numpy.min"]
for _name, _op in {"sum": Op.ADD, "prod": Op.MUL, "max": Op.MAXIMUM, "min": Op.MINIMUM}.items():
    SUBSTITUTES[f"numpy.cum{_name}"] = functools.partial(accumulate, _op)


def _network(n: int) -> list[tuple[Any, Any]]:
    """Rounds of pairs to put in order, by merge exchange (Batcher 1968)."""
    rounds, places, top = [], np.arange(n), 1 << max(n - 1, 1).bit_length() - 1
    for p in (top >> k for k in range(top.bit_length())):
        q, r, distance = top, 0, p
        while True:
            low = places[: max(n - distance, 0)]
            rounds.append((low[low & p == r], low[low & p == r] + distance))
            if q == p:
                break
            distance, q, r = q - p, q >> 1, p
    return rounds


def in_order(raw: Raw, with_places: bool) -> tuple[Raw, Raw]:
    """The rows sorted along the first axis and, if asked for, where each came from. Equals keep their order."""
    leave_if(unequal(raw, raw))
    keys = raw.copy()
    places = np.broadcast_to(np.arange(len(raw), dtype=float), raw.T.shape).T.copy()
    for low, high in _network(len(raw)):
        a, b, i, j = keys[low], keys[high], places[low], places[high]
        keys[low], keys[high] = note(Op.SMALLER, a, b), note(Op.LARGER, a, b)
        if with_places:
            is_swapped = either(less(b, a), mul(equal(a, b), less(j, i)))
            places[low], places[high] = select(is_swapped, j, i), select(is_swapped, i, j)
    return keys, places


@substitute("numpy.sort")
def sort(a: Any, axis: int = -1, kind: Any = None) -> Array:
    array = as_array(a)
    return Array(np.moveaxis(in_order(np.moveaxis(array.raw, axis, 0), False)[0], 0, axis), array.kind)


@substitute("numpy.argsort")
def argsort(a: Any, axis: int = -1, kind: Any = None) -> Array:
    keys, places = in_order(np.moveaxis(as_array(a).raw, axis, 0), True)
    if kind not in ("stable", "mergesort"):  # how NumPy orders equals depends on the processor
        leave_if(equal(keys[1:], keys[:-1]))
    return Array(np.moveaxis(places, 0, axis), np.int64)


@substitute("numpy.quantile")
def quantile(a: Any, q: Any, axis: int | None = None) -> Any:
    rows = np.moveaxis(sort(np.ravel(as_array(a)) if axis is None else a, axis or 0).raw, axis or 0, 0)
    leave_if(equal(note(Op.ABS, rows[[0, -1]]), math.inf))
    places = np.asarray(q, float) * (len(rows) - 1)
    low, high = (wrapped(rows[nearest(places).astype(int)]) for nearest in (np.floor, np.ceil))
    return low + (high - low) * (places % 1).reshape(places.shape + (1,) * (rows.ndim - 1))[()]


SUBSTITUTES["numpy.percentile"] = lambda a, q, axis=None: quantile(a, np.asarray(q) / 100, axis)
SUBSTITUTES["numpy.median"] = lambda a, axis=None: quantile(a, 0.5, axis)
