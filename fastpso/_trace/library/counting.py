"""Functions that count, group or look for values, and those that call the user's function on parts of an array."""

from typing import Any

import numpy as np

from ..context import leave_if
from ..values import SUBSTITUTES, Array, Selection, as_array, lifted, plain, raw_of, substitute
from .elementwise import where
from .indexing import getitem, setitem
from .reductions import sort


@substitute("numpy.unique")
def unique(a: Any) -> Selection:
    values = sort(np.ravel(as_array(a)))
    return Selection(values, np.append(1.0, raw_of(values[1:] != values[:-1])))


@substitute("numpy.isin")
def is_among(a: Any, others: Any) -> Any:
    return np.any(as_array(a)[..., None] == np.ravel(as_array(others)), axis=-1)


@substitute("numpy.bincount")
def bincount(x: Any, weights: Any = None, minlength: int = 0) -> Any:
    x = as_array(x)
    leave_if(raw_of(x < 0))
    size = plain(np.maximum(x.max() + 1, minlength))
    is_in = np.arange(size)[:, None] == x
    return np.sum(is_in if weights is None else where(is_in, as_array(weights), 0.0), axis=1)


@substitute("numpy.histogram")
def histogram(a: Any, bins: Any) -> tuple[Any, Any]:
    if np.ndim(edges := np.asarray(plain(bins))) != 1:
        raise TypeError("it needs the edges of the bins")
    a = np.ravel(as_array(a))
    return np.diff(np.append(np.sum(a < edges[:-1, None], axis=1), np.sum(a <= edges[-1]))), edges


@substitute("ufunc.at")
def at_indices(ufunc: np.ufunc, a: Any, indices: Any, values: Any) -> None:
    for index, value in zip(
        *(np.broadcast_to(as_array(x), np.shape(indices)).ravel() for x in (indices, values)), strict=True
    ):
        setitem(a, index, ufunc(getitem(a, index), value))


@substitute("numpy.piecewise")
def piecewise(x: Any, condlist: Any, funclist: Any) -> Any:
    """Each function is traced on all of `x`, so it must act number by number, as nearly all do."""
    x, conditions = as_array(x), [as_array(condition) for condition in condlist]
    values = [SUBSTITUTES["call"](each, (x,), {}) if callable(each) else each for each in funclist]
    result = values[-1] if len(values) > len(conditions) else 0.0
    for condition, value in zip(conditions, values, strict=False):
        result = where(condition, value, result)
    return np.broadcast_to(result, x.shape).astype(x.dtype)


@substitute("numpy.apply_along_axis")
def along_axis(func1d: Any, axis: int, arr: Any, *args: Any, **keywords: Any) -> Any:
    rows = np.moveaxis(as_array(arr), axis, -1)
    results = lifted([SUBSTITUTES["call"](func1d, (row, *args), keywords) for row in rows.reshape(-1, rows.shape[-1])])
    if results.ndim > 2:
        raise TypeError("its function must give a number or a vector")
    results = results.reshape(rows.shape[:-1] + results.shape[1:])
    return results if results.ndim < rows.ndim else np.moveaxis(results, -1, axis)


@substitute("builtins.list.index", "builtins.tuple.index")
def index_of(items: Any, value: Any) -> Any:
    is_it: Array = as_array(items) == value
    if is_it.ndim != 1:
        raise TypeError("it takes a list of numbers")
    leave_if(raw_of(~is_it.any()))
    return is_it.argmax().item()


SUBSTITUTES["builtins.list.count"] = lambda items, value: np.sum(as_array(items) == value).item()
for _name in "triu_indices_from", "tril_indices_from", "diag_indices_from":
    SUBSTITUTES[f"numpy.{_name}"] = lambda a, *args, name=_name, **named: vars(np)[name](raw_of(a), *args, **named)
