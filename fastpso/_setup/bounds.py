"""Reads the `bounds`, `integrality` and `choices` arguments, in all their forms."""

import bisect
import itertools
import numbers
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds

from .. import _checks
from .._checks import brief
from .._terms import Choice, Integer, Order, Real, Variable, choice_of, holds_numbers, is_equal, width_of

Array = NDArray[np.float64]

LARGEST_BOUND = 1e300
"""Beyond this a box's width, or a step across it, could overflow."""


class Stated(NamedTuple):
    """An index is that of a column of a point. An `Order` has a column for each item, and other variables have one."""

    pairs: Array
    names: tuple[str, ...] | None
    terms: dict[int, Variable]
    """The variables that were given as a `Real`, an `Integer`, a `Choice` or an `Order`."""
    starts: Sequence[int] = ()
    """The first column of each named variable."""

    def label(self, index: Any) -> str:
        if self.names is None:
            return f"variable {index}"
        return f"variable {self.names[bisect.bisect_right(self.starts, index) - 1]!r}"


def floats(name: str, value: Any) -> Array:
    try:
        if (array := np.asarray(value)).dtype.kind != "c":
            return array.astype(float)
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(f"{name} must be real numbers in rows of equal length, got {brief(value)}")


def numbers_of(choice: Choice) -> list[float]:
    """The numbers that stand for a choice's values in a point."""
    return list(map(float, choice.values if holds_numbers(choice) else range(len(choice.values))))


def numbers_in(order: Order) -> list[float]:
    """The number that stands for each item in a point. Equal items share one."""
    choice = choice_of(order)
    pairs = list(zip(choice.values, numbers_of(choice), strict=True))
    try:
        return list(map(dict(pairs).__getitem__, order.items))
    except TypeError:  # they have no hash
        return [next(number for value, number in pairs if is_equal(value, item)) for item in order.items]


def nearest_of(values: Array, given: Array) -> Any:
    """The index in the sorted `values` of the nearest to each that is given."""
    above = np.searchsorted(values, given).clip(max=len(values) - 1)
    below = (above - 1).clip(min=0)
    return np.where(values[above] - given <= given - values[below], above, below)


def stated(bounds: Any) -> Stated:
    names = None
    if bounds is None:
        raise TypeError("bounds are needed: a swarm starts at random in a box, so give (low, high) per variable")
    if isinstance(bounds, Variable):
        raise TypeError(f"bounds must be a list or a dict with an entry for each variable, got {bounds!r} alone")
    if isinstance(bounds, Mapping):
        names, bounds = tuple(bounds), list(bounds.values())
        for name in (name for name in names if not isinstance(name, str) or not name):
            raise TypeError(f"the keys of bounds must be the variables' names, as text; got {brief(name)}")
    elif isinstance(bounds, Bounds):
        bounds = _scipy_pairs(bounds)
    elif hasattr(bounds, "__next__"):
        bounds = list(bounds)
    found = Stated(np.empty(0), names, {})
    if isinstance(bounds, (list, tuple)) and (names or not all(map(_is_plain, bounds))):
        items = [Choice([False, True]) if _is_switch(item) else item for item in bounds]
        widths = list(map(width_of, items))
        found, bounds = found._replace(starts=[0, *itertools.accumulate(widths[:-1])]), []
        for start, width, item in zip(found.starts, widths, items, strict=True):
            found.terms.update({start: item} if isinstance(item, Variable) else {})
            bounds += [_pair(found.label(start), item, names is not None)] * width
    found = found._replace(pairs=floats("bounds", bounds))
    _check(found, bounds)
    return found


def _is_plain(item: Any) -> bool:
    if type(item) in (tuple, list) and item and type(item[0]) in (float, int):  # the usual case, quickly
        return True
    return not isinstance(item, Variable) and not _is_switch(item)


def _is_switch(item: Any) -> bool:
    """Whether it is False and True, which are two values and not the ends of a range."""
    if not isinstance(item, (tuple, list)) and np.ndim(item if isinstance(item, np.ndarray) else 0) != 1:
        return False
    return len(item) == 2 and all(isinstance(end, (bool, np.bool_)) for end in item) and item[0] != item[1]


def _scipy_pairs(bounds: Bounds) -> Any:
    low, high = np.broadcast_arrays(np.atleast_1d(bounds.lb), bounds.ub)
    if low.ndim > 1 and low.size != len(low):
        raise ValueError(
            f"Bounds must hold one number for each variable, got shape {low.shape}. Flatten it with "
            f"Bounds(lb.ravel(), ub.ravel()), and use x.reshape{low.shape} in the objective"
        )
    return np.column_stack((low, high))


def _pair(label: str, item: Any, is_named: bool) -> Any:
    if isinstance(item, Order):
        if not is_named:
            raise TypeError(f'{label} is {item!r}, which needs a name; give bounds as a dict, such as {{"route": ...}}')
        item = choice_of(item)
    if isinstance(item, Choice):
        if not is_named and not holds_numbers(item):
            raise TypeError(
                f"{label} is {item!r}, which an array of floats cannot hold; give bounds as a dict of names"
            )
        return min(values := numbers_of(item)), max(values)
    if isinstance(item, (Real, Integer)):
        return item.low, item.high
    is_pair = isinstance(item, (tuple, list, np.ndarray)) and np.shape(np.array(item, object)) == (2,)
    if not is_pair or not all(limit is None or isinstance(limit, numbers.Real) for limit in item):
        raise TypeError(
            f"{label} must be (low, high), a Real, an Integer, a Choice or an Order, got {brief(item)}; "
            "for a list of allowed values use Choice([...])"
        )
    return item


def _check(found: Stated, given: Any) -> None:
    pairs = found.pairs
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not len(pairs):
        hint = "; for (lows, highs) pass zip(lows, highs)" if pairs.ndim == 2 and len(pairs) == 2 else ""
        if pairs.ndim > 2 and pairs.shape[-1] == 2:
            hint = f". Flatten it by np.reshape(bounds, (-1, 2)), and use x.reshape{pairs.shape[:-1]} in the objective"
        raise ValueError(f"bounds must be one (low, high) pair per variable, got shape {pairs.shape}{hint}")
    if np.count_nonzero(abs(pairs) <= LARGEST_BOUND) == pairs.size and not np.count_nonzero(pairs[:, 0] > pairs[:, 1]):
        return
    for index in np.flatnonzero(~(np.abs(pairs) <= LARGEST_BOUND).all(axis=1)):
        sides = zip(("lower", "upper"), np.asarray(given, object)[index], strict=True)
        missing = " and ".join(f"no {side} bound" for side, limit in sides if limit is None)
        raise ValueError(
            f"bounds must be finite (within ±{LARGEST_BOUND:g}), "
            f"but {found.label(index)} has {missing or pairs[index].tolist()}"
        )
    for index in np.flatnonzero(pairs[:, 0] > pairs[:, 1]):
        pairs[index] = _checks.limits_made_equal(*pairs[index])
        if pairs[index, 0] > pairs[index, 1]:
            raise ValueError(f"bounds must have low <= high, but {found.label(index)} has {pairs[index].tolist()}")


def integer_mask(integrality: Any, dim: int) -> NDArray[np.bool_]:
    if integrality is None:
        return np.zeros(dim, bool)
    mask = floats("integrality", integrality)
    if mask.shape not in ((), (1,), (dim,)) or not ((mask == 0) | (mask == 1)).all():
        raise ValueError(f"integrality must be one True or False for each of {dim} variables, got {brief(integrality)}")
    return np.broadcast_to(mask, dim).astype(bool)


def catalogues(choices: Any, bounds: Array, integer: NDArray[np.bool_]) -> dict[int, Array]:
    if choices is None:
        return {}
    if not isinstance(choices, Mapping):
        raise TypeError(f"choices must be a dict of index: allowed numbers, got {brief(choices)}")
    found = {}
    for key, allowed in choices.items():
        if not isinstance(key, numbers.Integral) or not 0 <= int(key) < len(bounds):
            raise ValueError(f"choices must be keyed by a variable's index, 0 to {len(bounds) - 1}; got {brief(key)}")
        index = _checks.whole("choices", key, 0)
        listed: Iterable[Any] = list(allowed) if isinstance(allowed, Set) else allowed
        values = np.unique(floats(f"choices[{index}]", listed))
        if not len(values) or not (bounds[index, 0] <= values[0] and values[-1] <= bounds[index, 1]):
            raise ValueError(
                f"choices[{index}] must be one or more numbers inside the bounds "
                f"{bounds[index].tolist()}, got {len(values):,}: {brief(allowed)}"
            )
        if integer[index] and (values != np.floor(values)).any():
            raise ValueError(f"choices[{index}] must be whole numbers, as integrality says; got {brief(allowed)}")
        found[index] = values
    return found
