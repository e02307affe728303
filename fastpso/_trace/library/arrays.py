"""NumPy's functions that make and rearrange arrays, its everyday helpers, and the attributes of arrays and numbers."""

import functools
import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from ..changes import writable
from ..context import decided, leave_if, note
from ..refusals import Untraceable
from ..replay.operations import Op
from ..values import (
    BOOLS,
    SUBSTITUTES,
    Array,
    Columns,
    Complex,
    Either,
    Lazy,
    Number,
    Selection,
    as_array,
    common_kind,
    has_traced,
    is_pandas,
    kind_of,
    lifted,
    plain,
    raw_of,
    real,
    substitute,
    wrapped,
)  # fmt: skip
from .elementwise import apply, converted, where
from .indexing import getitem, setitem, write
from .reductions import sort

_REARRANGE = """reshape ravel transpose squeeze expand_dims swapaxes moveaxis flip flipud fliplr roll rot90 tile repeat
    broadcast_to diag diagflat diagonal triu tril delete resize split array_split hsplit vsplit atleast_1d atleast_2d
    copy take_along_axis lib.stride_tricks.sliding_window_view""".split()
_JOIN = "concatenate concat stack hstack vstack dstack column_stack row_stack".split()
"""These only move numbers about, so NumPy itself can do them on raw arrays."""


def _rewrapped(result: Any, kind: type) -> Any:
    if isinstance(result, (list, tuple)):
        return type(result)(_rewrapped(part, kind) for part in result)
    return wrapped(result, kind)


def rearranged(function: Callable[..., Any], a: Any, *args: Any, **options: Any) -> Any:
    if type(a := lifted(a)) is Complex:
        return Complex(*(rearranged(function, part, *args, **options) for part in (a.real, a.imag)))
    array = as_array(a)
    result = function(array.raw, *plain(args), **{name: plain(value) for name, value in options.items()})
    return Array(result, array.kind) if type(result) is np.ndarray else _rewrapped(result, array.kind)


def _joined(function: Callable[..., Any], parts: Any, *args: Any, **options: Any) -> Any:
    parts = [lifted(part) for part in parts]
    if any(type(part) is Complex for part in parts):
        return Complex(*(_joined(function, map(half, parts), *args, **options) for half in (np.real, np.imag)))
    arrays = [as_array(part) for part in parts]
    raw = function([array.raw for array in arrays], *args, **options)
    return Array(raw, common_kind(*(array.kind for array in arrays)))


for _name in _REARRANGE:
    SUBSTITUTES[f"numpy.{_name}"] = functools.partial(rearranged, operator.attrgetter(_name)(np))
for _name in filter(vars(np).__contains__, _JOIN):
    SUBSTITUTES[f"numpy.{_name}"] = functools.partial(_joined, vars(np)[_name])


@substitute("numpy.asarray", "numpy.asanyarray", "numpy.ascontiguousarray", "numpy.asfarray")
def asarray(a: Any, dtype: Any = None) -> Any:
    value = lifted(a)
    if dtype is not None and np.dtype(dtype).kind == "c":
        return value if type(value) is Complex else Complex(value, np.zeros(np.shape(value)))
    if type(value) is Complex:
        return value
    if type(value) is Selection:
        return Selection(asarray(value.values, dtype), value.keep)
    if dtype is not None and (kind := kind_of(np.dtype(dtype))) is not value.kind:
        if np.dtype(dtype).itemsize < 4 and kind not in BOOLS:
            raise Untraceable(f"computes with numbers of type {np.dtype(dtype)}")
        value = real(converted(value, kind))
    if type(value) is Number:
        return Number(value.raw, common_kind(value.kind))
    return Array(value.raw, value.kind) if value.labels else value


@substitute("numpy.array")
def array(a: Any, dtype: Any = None, *, copy: Any = True, ndmin: int = 0) -> Any:
    value = asarray(a, dtype)
    if ndmin > np.ndim(value):
        value = np.reshape(value, (1,) * (ndmin - np.ndim(value)) + np.shape(value))
    return Array(value.raw.copy(), value.kind) if copy and type(value) is Array else value


def _shape_of(a: Any) -> tuple[Any, ...]:
    if type(a := lifted(a)) is Selection:
        return SUBSTITUTES["builtins.len"](a), *a.values.raw.shape[1:]
    return np.shape(a.real) if type(a) is Complex else np.shape(a.raw)


def _dtype_of(a: Any) -> Any:
    a = lifted(a)
    return np.dtype(complex if type(a) is Complex else a.values.kind if type(a) is Selection else a.kind)


def _like(value: float, a: Any, dtype: Any = None) -> Any:
    if type(a := lifted(a)) is Selection:
        return Selection(as_array(_like(value, a.values, dtype)), a.keep)
    return full(_shape_of(a), value, dtype or _dtype_of(a))


@substitute("numpy.full")
def full(shape: Any, fill_value: Any, dtype: Any = None) -> Any:
    if not has_traced(fill_value):
        return np.full(plain(shape), fill_value, dtype)
    value = as_array(asarray(fill_value, dtype))
    return Array(np.full(plain(shape), value.raw), value.kind)


@substitute("numpy.linspace")
def linspace(start: Any, stop: Any, num: Any = 50, endpoint: bool = True) -> Any:
    if not has_traced((start, stop)) or (num := plain(num)) < 2 or np.ndim(start) or np.ndim(stop):
        return np.linspace(plain(start), plain(stop), plain(num), endpoint)
    values = as_array(np.arange(num, dtype=float) * ((np.float64(1) * stop - start) / (num - endpoint)) + start)
    values.raw[-1] = real(stop).raw if endpoint else values.raw[-1]
    return values


@substitute("numpy.arange")
def arange(*args: Any) -> Any:
    start, stop, step = (0, args[0], 1) if len(args) == 1 else (*args, 1)[:3]
    count = max(int(decided(real(np.ceil(real((stop - start) / step))).raw)), 0)
    return start + np.arange(count) * ((start + step) - start)


@substitute("numpy.clip")
def clip(a: Any, a_min: Any = None, a_max: Any = None, **limits: Any) -> Any:
    low, high = limits.pop("min", a_min), limits.pop("max", a_max)
    if limits:
        raise TypeError(f"it takes no {next(iter(limits))}")
    a = a if low is None else apply(np.maximum, a, low)
    return a if high is None else apply(np.minimum, a, high)


@substitute("numpy.nonzero")
def nonzero(a: Any) -> tuple[Selection, ...]:
    mask = as_array(converted(a, np.bool_)).raw
    return tuple(Selection(Array(axis.ravel() + 0.0, np.int64), mask.ravel()) for axis in np.indices(mask.shape))


@substitute("numpy.round", "numpy.around", "numpy.round_")
def round_to(a: Any, decimals: int = 0) -> Any:
    if _dtype_of(a).kind != "f" and decimals >= 0:
        return a + 0
    scale = 10.0 ** abs(decimals)
    return (
        apply(np.rint, a)
        if not decimals
        else np.rint(a * scale) / scale
        if decimals > 0
        else np.rint(a / scale) * scale
    )


@substitute("numpy.diff")
def diff(a: Any, n: int = 1, axis: int = -1, prepend: Any = None, append: Any = None) -> Any:
    values: Any = np.moveaxis(as_array(a), axis, 0)
    ends = [np.broadcast_to(as_array(end), (1, *values.shape[1:])) for end in (prepend, append) if end is not None]
    values = np.concatenate(ends[: prepend is not None] + [values] + ends[prepend is not None :])
    for _ in range(n):
        values = values[1:] != values[:-1] if values.kind in BOOLS else values[1:] - values[:-1]
    return np.moveaxis(values, 0, axis)


@substitute("numpy.average")
def average(a: Any, axis: Any = None, weights: Any = None) -> Any:
    if weights is None:
        return np.mean(as_array(a), axis)
    a, weights = as_array(a), as_array(weights)
    if weights.shape != a.shape:
        weights = np.moveaxis(np.broadcast_to(weights, np.moveaxis(a, axis, -1).shape), -1, axis)
    leave_if(real((sums := np.sum(weights, axis)) == 0).raw)
    return np.sum(a * weights, axis) / sums


@substitute("numpy.nan_to_num")
def nan_to_num(x: Any, copy: bool = True, nan: Any = 0.0, posinf: Any = None, neginf: Any = None) -> Any:
    largest = np.finfo(float).max
    x = where(np.isnan(x := lifted(x)), nan, x)
    x = where(x == math.inf, largest if posinf is None else posinf, x)
    return where(x == -math.inf, -largest if neginf is None else neginf, x)


@substitute("numpy.isclose")
def isclose(a: Any, b: Any, rtol: float = 1e-5, atol: float = 1e-8) -> Any:
    a, b = asarray(a), asarray(b)
    return (abs(a - b) <= atol + rtol * abs(b)) & np.isfinite(b) | (a == b)


@substitute("numpy.select")
def first_that_holds(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = where(condition, choice, default)
    return default


@substitute("numpy.pad")
def pad(a: Any, pad_width: Any, mode: str = "constant", constant_values: Any = 0) -> Any:
    if mode not in ("constant", "edge", "wrap", "reflect", "symmetric"):
        raise TypeError(f"it has no mode {mode!r}")
    ends = {"constant_values": raw_of(asarray(constant_values, _dtype_of(a)))} if mode == "constant" else {}
    return rearranged(lambda raw, width: np.pad(raw, width, mode, **ends), a, pad_width)  # type: ignore[call-overload]


def _unwrap(angles: Any) -> Any:
    steps = np.diff(angles := as_array(angles))
    turned = np.mod(steps + math.pi, 2 * math.pi) - math.pi
    turned = where((turned == -math.pi) & (steps > 0), math.pi, turned)
    shifts = np.cumsum(where(abs(steps) < math.pi, 0.0, turned - steps), axis=-1)
    return np.concatenate((angles[..., :1], angles[..., 1:] + shifts), axis=-1)


def _blocks(blocks: Any) -> Any:
    return [_blocks(block) for block in blocks] if type(blocks) is list else raw_of(blocks)


def _sort_in_place(a: Array, axis: int = -1) -> None:
    setitem(a, ..., sort(a, axis))


_ONE_LINERS: dict[str, Callable[..., Any]] = {
    "shape": _shape_of,
    "ndim": lambda a: a.values.raw.ndim if type(a) is Selection else len(_shape_of(a)),
    "size": lambda a, axis=None: math.prod(_shape_of(a)) if axis is None else _shape_of(a)[axis],
    "isscalar": lambda a: type(a) is Number,
    "iscomplexobj": lambda a: type(lifted(a)) is Complex,
    "real": lambda a: a.real if type(a := lifted(a)) is Complex else a,
    "imag": lambda a: a.imag if type(a := lifted(a)) is Complex else np.zeros(plain(_shape_of(a)))[()],
    "float64": lambda a: asarray(a, float), "int64": lambda a: asarray(a, int), "int32": lambda a: asarray(a, int),
    "zeros_like": functools.partial(_like, 0), "empty_like": functools.partial(_like, 0),
    "ones_like": functools.partial(_like, 1),
    "full_like": lambda a, fill_value, dtype=None: _like(fill_value, a, dtype),
    "logspace": lambda start, stop, num=50: 10.0 ** linspace(start, stop, num),
    "fromiter": lambda items, dtype: array(list(items), dtype),
    "append": lambda a, values, axis=None: _joined(np.concatenate, (a, values), axis),
    "insert": lambda a, at, values, axis=None: rearranged(
        lambda raw: np.insert(raw, plain(at), raw_of(asarray(values, _dtype_of(a))), axis), a),
    "block": lambda blocks: Array(np.block(_blocks(blocks))),
    "meshgrid": lambda *axes, **options: [Array(raw) for raw in np.meshgrid(*map(raw_of, axes), **options)],
    "take": lambda a, indices, axis=None: getitem(
        np.ravel(as_array(a)) if axis is None else a, (slice(None),) * ((axis or 0) % np.ndim(a)) + (indices,)),
    "where": lambda condition, *values: where(condition, *values) if values else nonzero(condition),
    "flatnonzero": lambda a: nonzero(np.ravel(as_array(a)))[0],
    "argwhere": lambda a: Selection(real(np.column_stack([s.values for s in nonzero(a)])), nonzero(a)[0].keep),
    "allclose": lambda *args, **options: np.all(isclose(*args, **options)),
    "array_equal": lambda a, b: np.shape(a) == np.shape(b) and np.all(asarray(a) == asarray(b)),
    "fill_diagonal": lambda a, value: setitem(a, np.diag_indices(min(np.shape(a))), value),
    "copyto": lambda a, value: setitem(a, ..., value),
    "sinc": lambda x: np.sin(y := np.pi * where(asarray(x) == 0, 1e-20, x)) / y,
    "unwrap": _unwrap,
    "fix": lambda x: apply(np.trunc, x),
}  # fmt: skip
SUBSTITUTES.update({f"numpy.{name}": function for name, function in _ONE_LINERS.items()})

_PROPERTIES: dict[str, Callable[[Any], Any]] = {
    **{name: SUBSTITUTES[f"numpy.{name}"] for name in ("shape", "ndim", "size", "real", "imag")},
    "T": SUBSTITUTES["numpy.transpose"],
    "dtype": _dtype_of,
    "flat": SUBSTITUTES["numpy.ravel"],
}
_METHODS: dict[str, Callable[..., Any]] = {
    "astype": lambda a, dtype, copy=True: array(a, dtype),
    "copy": lambda a: a.__copy__(),
    "flatten": lambda a, order="C": np.ravel(a, order).copy(),
    "reshape": lambda a, *shape, **options: np.reshape(a, shape[0] if len(shape) == 1 else shape, **options),
    "transpose": lambda a, *axes: np.transpose(a, axes[0] if len(axes) == 1 else axes or None),
    "tolist": lambda a: [row.tolist() for row in map(lifted, a)] if np.ndim(a) else a.item(),
    "item": lambda a: wrapped(raw_of(a).item(), type(np.ones(1, _dtype_of(a)).item())),
    "fill": lambda a, value: setitem(a, ..., value),
    "sort": _sort_in_place,
    "conj": np.conjugate,
    "conjugate": np.conjugate,
}  # fmt: skip
_AS_FUNCTIONS = """sum prod max min ptp mean var std any all argmax argmin cumsum cumprod dot clip round ravel squeeze
    swapaxes repeat take nonzero argsort diagonal trace searchsorted""".split()


@substitute("attribute")
def attribute(value: Any, name: str) -> Any:
    if type(value) is Either or isinstance(value, Lazy):
        return getattr(value.fixed() if type(value) is Either else value.value(), name)
    if type(value) is Columns and (name in value.added or name in value.frame.columns):
        return value.item(name)
    rows = value.values if type(value) is Selection else value
    if type(rows) is Array and rows.labels and (own := SUBSTITUTES["pandas.attribute"](value, name)) is not None:
        return own
    if type(value) in (Number, Array, Selection, Complex):
        if name in _PROPERTIES:
            return _PROPERTIES[name](value)
        if name in _METHODS or name in _AS_FUNCTIONS:
            return BoundMethod(value, _METHODS.get(name) or SUBSTITUTES[f"numpy.{name}"], name)
    if name.startswith("_") or name in ("keys", "mask", "unit"):  # libraries probe for these
        raise AttributeError(name)
    raise Untraceable(f"uses .{name} of a value that depends on the variables")


class BoundMethod:
    def __init__(self, owner: Any, function: Callable[..., Any], name: str) -> None:
        self.owner, self.function, self.__name__ = owner, function, f".{name}"

    def __call__(self, *args: Any, **options: Any) -> Any:
        return self.function(self.owner, *args, **options)


@substitute("ufunc")
def by_ufunc(ufunc: np.ufunc, method: str, *args: Any, out: Any = None, **options: Any) -> Any:
    out = out[0] if type(out) is tuple else out
    if method == "at":
        return SUBSTITUTES["ufunc.at"](ufunc, *args)
    if method == "__call__" and len(args) > ufunc.nin:
        args, out = args[:-1], args[-1]
    names = {"add": "sum", "multiply": "prod", "maximum": "max", "minimum": "min"}
    if method == "__call__" and options.keys() <= {"where"} and (out is not None or not options):
        result = SUBSTITUTES["operator.matmul"](*args) if ufunc is np.matmul else apply(ufunc, *args)
    elif method == "outer" and not options:
        a, b = map(as_array, args)
        result = apply(ufunc, a.reshape(a.shape + (1,) * b.ndim), b)
    elif method in ("reduce", "accumulate") and ufunc.__name__ in names:
        name = ("cum" if method == "accumulate" else "") + names[ufunc.__name__]
        result = SUBSTITUTES[f"numpy.{name}"](*args, **({"axis": 0} if len(args) == 1 else {}) | options)
    else:
        raise Untraceable(f"calls {ufunc.__name__} in a form that is not supported")
    if out is None:
        return result
    setitem(out, ..., where(options["where"], result, out) if "where" in options else result)
    return lifted(out)


def in_place(operate: Callable[[Any, Any], Any], target: Any, other: Any) -> Any:
    """`target += other` and the like, for an array."""
    result = operate(target, other)
    if not np.can_cast(_dtype_of(result), _dtype_of(target), "same_kind"):
        raise TypeError(f"an array of {_dtype_of(target)} cannot take a result of {_dtype_of(result)} in place")
    if is_pandas(target) or (type(target) is Array and target.labels):
        write(writable(target), ..., result)
    else:
        setitem(target, ..., result)
    return target


@substitute("truth")
def truth(value: Any) -> Any:
    """Raw: what `bool` would give."""
    if type(value) is Number:
        return value.raw if value.kind in BOOLS else note(Op.UNEQUAL, value.raw, 0.0)
    if type(value) is Selection and not value.is_array:
        return real(np.any(Array(value.keep, np.bool_))).raw
    if type(value) is Either:
        return float(bool(value.fixed()))
    if type(value) not in (Array, Selection, Complex) and not isinstance(value, Lazy):
        return 1.0
    if (raw := raw_of(value != 0)).size != 1:
        raise ValueError("the truth value of an array with more than one element is ambiguous")
    return float(raw.item())
