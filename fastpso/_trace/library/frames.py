"""pandas' Series and DataFrames of numbers, as arrays with labels."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ..changes import applies_to_all, remember, writable
from ..context import active
from ..refusals import Untraceable
from ..values import (
    SUBSTITUTES,
    Array,
    Columns,
    Number,
    Selection,
    Symbolic,
    as_array,
    current,
    is_pandas,
    lifted,
    plain,
    real,
    substitute,
)
from .arrays import BoundMethod, asarray
from .elementwise import apply, where
from .indexing import element, write


def _is_by_position(index: Any) -> bool:
    return bool(index.dtype.kind == "i" and np.array_equal(index, np.arange(len(index))))


def _labelled(value: Any, labels: tuple[Any, ...]) -> Any:
    return Array(value.raw, value.kind, labels) if type(value) is Array else value


def _by_position(a: Array, key: Any) -> Any:
    value = element(as_array(a), key)
    if type(value) is Selection:
        if type(key) is tuple or len(value.keep) != len(a):
            raise Untraceable("selects from a pandas object in a way that is not supported")
        return Selection(_labelled(value.values, a.labels), value.keep)
    if type(value) is not Array:
        return value
    keys = (*(key if type(key) is tuple else (key,)), slice(None))
    labels = (label[part if type(part) is slice else plain(part)] for label, part in zip(a.labels, keys, strict=False))
    return _labelled(value, tuple(label for label in labels if np.ndim(label)))


@substitute("pandas.getitem")
def getitem(a: Array, key: Any) -> Any:
    is_mask = (isinstance(key, (Symbolic, np.ndarray)) or is_pandas(key)) and lifted(key).dtype == bool
    if is_mask or type(key) is slice:
        return _by_position(a, asarray(key) if is_mask else key)
    if len(a.labels) == 2:
        columns = a.labels[1]
        return _by_position(
            a, (slice(None), list(map(columns.get_loc, key)) if type(key) is list else columns.get_loc(key))
        )
    if type(key) is Number and _is_by_position(a.labels[0]):
        return element(a, where(key < 0, len(a), key))  # a label does not count from the end
    return element(a, a.labels[0].get_loc(plain(key)))


@substitute("pandas.setitem")
def setitem(a: Any, key: Any, value: Any) -> None:
    if is_pandas(a) and a.ndim == 2 and not all(isinstance(kind, np.dtype) and kind.kind == "f" for kind in a.dtypes):
        remember(a)
        active().shadows[id(a)] = a, Columns(a)
    if type(a := current(a)) is Columns:
        if not isinstance(key, str) or not applies_to_all(None):
            raise Untraceable("changes a DataFrame in another way than by setting a column of numbers")
        a.added[key] = column = Array(np.zeros(len(a)), real(value).kind, (a.frame.index,))
        return setitem(column, np.ones(len(a), bool), value)
    a, value = writable(a), real(value)
    if type(value) is Array and value.labels and not value.labels[0].equals(a.labels[0]):
        raise Untraceable("combines pandas objects whose labels differ")
    if len(a.labels) == 1:
        is_mask = np.ndim(key) and lifted(key).dtype == bool
        return write(a, asarray(key) if is_mask else a.labels[0].get_loc(plain(key)), value)
    index, columns = a.labels
    if not isinstance(key, str) or not applies_to_all(None) or value.kind is np.bool_:
        raise Untraceable("changes a DataFrame in another way than by setting a column of numbers")
    columns = columns if key in columns else columns.insert(len(columns), key)
    raw = np.column_stack((a.raw, np.zeros((len(a), len(columns) - a.raw.shape[1]))))
    raw[:, columns.get_loc(key)] = value.raw
    a.raw, a.kind, a.labels = raw, np.float64, (index, columns)


@substitute("pandas.Series")
def series(data: Any, index: Any = None, name: Any = None) -> Array:
    import pandas

    values, own = as_array(data), getattr(data, "labels", ())
    if own and index is not None:
        raise TypeError("it takes no new index for a Series")
    labels = own or pandas.Series(np.zeros(len(values)), index).axes
    return Array(values.raw.copy(), values.kind, tuple(labels))


@substitute("pandas.DataFrame")
def frame(data: Any, index: Any = None, columns: Any = None) -> Array:
    import pandas

    if type(data) is list and data and all(type(row) is dict and row.keys() == data[0].keys() for row in data):
        data = {name: [row[name] for row in data] for name in data[0]}
    if isinstance(data, dict) and columns is None:
        parts = [real(part) for part in data.values()]
        for own in (part.labels[0] for part in parts if type(part) is Array and part.labels):
            if not own.equals(pandas.Index(index := own if index is None else index)):
                raise Untraceable("combines pandas objects whose labels differ")
        raw, columns = np.column_stack(np.broadcast_arrays(*(part.raw for part in parts))), list(data)
    else:
        raw = as_array(data).raw.reshape(len(data), -1).copy()
    return Array(raw, np.float64, tuple(pandas.DataFrame(np.zeros(raw.shape), plain(index), columns).axes))


def _shifted(a: Array, periods: int = 1) -> Array:
    raw = np.roll(a.raw, periods, 0)
    raw[slice(periods) if periods >= 0 else slice(periods, None)] = np.nan
    return Array(raw, np.float64, a.labels)


def _reduction(name: str, **defaults: Any) -> Callable[..., Any]:
    return lambda a, axis=0, **options: SUBSTITUTES[f"numpy.{name}"](
        a, {"index": 0, "columns": 1}.get(axis, axis), **defaults | options
    )


def _mapped(a: Array, function: Any) -> Array:
    if len(a.labels) != 1:
        raise TypeError("it takes a Series")
    return _labelled(as_array([SUBSTITUTES["call"](function, (item,), {}) for item in a]), a.labels)  # type: ignore[no-any-return]


_METHODS: dict[str, Callable[..., Any]] = {
    **{name: _reduction(name) for name in ("sum", "prod", "max", "min", "mean", "any", "all")},
    **{name: _reduction(name, ddof=1) for name in ("std", "var")},
    **{name: SUBSTITUTES[f"numpy.{name}"] for name in ("cumsum", "cumprod", "cummax", "cummin")},
    "abs": abs,
    "pow": lambda a, n: a**n,
    "to_numpy": lambda a, dtype=None: asarray(a, dtype),
    "astype": lambda a, dtype: _labelled(asarray(a, dtype), a.labels).copy(),
    "clip": lambda a, lower=None, upper=None: np.clip(a, lower, upper),
    "where": lambda a, keep, other=np.nan: _labelled(where(keep, a, other), a.labels),
    "fillna": lambda a, value: _labelled(where(apply(np.isnan, a), value, a), a.labels),
    "isna": functools.partial(apply, np.isnan),
    "shift": _shifted,
    "diff": lambda a, periods=1: a - _shifted(a, periods),
    "apply": _mapped,
    "map": _mapped,
    "tolist": list,
    "rolling": lambda a, window: _Windows(a, plain(window)),
    "dropna": lambda a: a[~np.isnan(asarray(a)).reshape(len(a), -1).any(axis=1)],
}


_OF_SELECTIONS = "sum prod max min mean any all std var abs pow values to_numpy shape size ndim dtype".split()


class _Indexer(Symbolic):
    """What `iloc` and `loc` give."""

    def __init__(self, item: Callable[[Any], Any]) -> None:
        self.item = item


@substitute("pandas.loc")
def by_label(a: Any, key: Any) -> Any:
    """Rows by one label or by a mask, and perhaps a column."""
    if type(key) is tuple:
        key, a = key[0], SUBSTITUTES["getitem"](a, key[1])
    if type(key) is slice and key != slice(None) or (np.ndim(a) == 2 and not np.ndim(key)):
        raise Untraceable("uses .loc with a range of labels, or for one row of a DataFrame")
    return getitem(lifted(a), key)


class _Windows(Symbolic):
    """What `rolling` gives."""

    def __init__(self, a: Array, window: int) -> None:
        for name in "sum", "mean", "median", "max", "min", "std":
            setattr(self, name, BoundMethod(a, functools.partial(_rolled, name, window), name))


def _rolled(name: str, window: int, a: Array) -> Array:
    raw, whole = as_array(as_array(a) * 1.0).raw, np.full(a.raw.shape, np.nan)
    if window <= len(raw):
        rows = Array(np.lib.stride_tricks.sliding_window_view(raw, window, axis=0).copy(), np.float64)
        whole[window - 1 :] = getattr(np, name)(rows, axis=-1, **({"ddof": 1} if name == "std" else {})).raw
    return Array(whole, np.float64, a.labels)


@substitute("pandas.attribute")
def attribute(a: Any, name: str) -> Any:
    """None for those that a Series shares with an array."""
    if type(a) is Selection and name not in _OF_SELECTIONS:
        return getattr(a.fixed(), name)
    if name in _METHODS:
        return BoundMethod(a, _METHODS[name], name)
    if name in ("iloc", "loc"):
        return _Indexer(functools.partial(_by_position if name == "iloc" else by_label, a))
    if name in ("values", "index", "columns"):
        return asarray(a) if name == "values" else a.labels[name == "columns"]
    if len(a.labels) == 2 and name in a.labels[1]:
        return getitem(a, name)
    if name in ("shape", "ndim", "size", "dtype", "copy", "dot", "round") or name.startswith("_"):
        return None
    raise Untraceable(f"uses pandas' .{name} on values that depend on the variables")
