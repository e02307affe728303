"""Reads `x0`."""

import collections
import operator
from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np

from .._checks import brief
from .._terms import Choice, Order, Variable, choice_of, holds_numbers, is_equal
from .bounds import Array, Stated, floats, nearest_of, numbers_in, numbers_of
from .steps import Steps

_SINGLE_PRECISION, _SHARE_OF_GAP = 2e-7, 1e-3
"""Rounding moves a number by less than these shares of itself, and of the way to the next allowed value."""


def without_rounding(points: Array, bounds: Array, choices: dict[int, Array], steps: dict[int, Steps]) -> Array:
    """A copy in which a number that only rounding keeps from a choice, or from a step, has become that value."""
    points = points.copy()
    for index in [*choices, *steps]:
        given = points[:, index]
        if (own := steps.get(index)) is not None:
            nearest, gap = own.value_of(own.number_of(given)), own.stride / own.divisor
        else:
            values = np.sort(choices[index])
            place, gaps = nearest_of(values, given), np.diff(values, prepend=-np.inf, append=np.inf)
            nearest, gap = values[place], np.minimum(gaps[place], gaps[place + 1])
        near_zero = np.where((given == 0.0) | (nearest == 0.0), 1e-12 * np.abs(bounds[index]).max(), 0.0)
        reach = np.minimum(_SINGLE_PRECISION * np.abs(nearest) + near_zero, _SHARE_OF_GAP * gap)
        points[:, index] = np.where(np.abs(given - nearest) <= reach, nearest, given)
    return points


def starting_points(x0: Any, stated: Stated, choices: dict[int, Array], steps: dict[int, Steps]) -> Array:
    """The `x0` argument, checked, as points."""
    dim, bounds = len(stated.pairs), stated.pairs
    if x0 is None:
        return np.empty((0, dim))
    given = [x0] if isinstance(x0, Mapping) else x0
    if isinstance(given, (list, tuple)) and any(isinstance(item, Mapping) for item in given):
        given = [numbers_of_point(stated, item) for item in given]
    elif any(map(_needs_a_dict, stated.terms.values())):
        raise TypeError(f"x0 must be a dict of the variables, or a list of them; got {brief(x0)}")
    points = np.atleast_2d(floats("x0", given))
    if points.shape[1:] != (dim,):
        raise ValueError(f"x0 must have shape ({dim},) or (n, {dim}), got {np.shape(x0)}")
    points = without_rounding(points, bounds, choices, steps)
    for row, index in np.argwhere(~((points >= bounds[:, 0]) & (points <= bounds[:, 1]))):
        raise ValueError(
            f"x0 must lie inside the bounds, but {stated.label(index)} is {points[row, index]}, "
            f"outside {bounds[index].tolist()}"
        )
    for index, values in choices.items():
        for value in np.setdiff1d(points[:, index], values):
            raise _not_a_choice(stated.label(index), float(value), values.tolist())
    for index, own in steps.items():
        nearest = own.value_of(own.number_of(points[:, index]))
        for row in np.flatnonzero(nearest != points[:, index]):
            raise ValueError(
                f"x0 has {points[row, index]} for {stated.label(index)}, which is not on its steps; "
                f"the nearest value is {nearest[row]}"
            )
    return points


def _needs_a_dict(term: Variable) -> bool:
    return isinstance(term, Order) or (isinstance(term, Choice) and not holds_numbers(term))


def _not_a_choice(label: str, value: Any, allowed: Iterable[Any]) -> ValueError:
    return ValueError(f"x0 has {brief(value)} for {label}, not among its choices {brief(list(allowed))}")


def numbers_of_point(stated: Stated, point: Any) -> list[Any]:
    names = stated.names
    if names is None or not isinstance(point, Mapping):
        raise TypeError(f"x0 must be dicts if bounds is a dict, and else numbers; got {brief(point)}")
    for name in (name for name in point if name not in names):
        raise ValueError(f"x0 has {brief(name)}, which is not among the variables {brief(list(names))}")
    for name in (name for name in names if name not in point):
        raise ValueError(f"x0 must have a value for each variable, but has none for {name!r}")
    numbers: list[Any] = []
    for name in names:
        term, label, value = stated.terms.get(len(numbers)), stated.label(len(numbers)), point[name]
        if isinstance(term, Order):
            numbers += _numbers_of_order(term, value, label)
        elif isinstance(term, Choice) and not holds_numbers(term):
            if (place := _place_of(value, term)) is None:
                raise _not_a_choice(label, value, term.values)
            numbers.append(place)
        else:
            numbers.append(value)
    return numbers


def _place_of(value: Any, choice: Choice) -> int | None:
    for is_same in operator.is_, is_equal:
        for place in (place for place, own in enumerate(choice.values) if is_same(own, value)):
            return place
    return None


def _numbers_of_order(order: Order, value: Any, label: str) -> list[float]:
    rule = f"x0 must have all the items of {label}, each once"
    if isinstance(value, (str, bytes, Mapping, Set)) or not isinstance(value, Iterable):
        raise TypeError(f"{rule}, as a tuple or a list; got {brief(value)}")
    choice, left, found = choice_of(order), collections.Counter(numbers_in(order)), []
    numbers = numbers_of(choice)
    for item in value:
        if (place := _place_of(item, choice)) is None:
            raise ValueError(f"{rule}, but {brief(item)} is not one of them")
        if not left[numbers[place]]:
            raise ValueError(f"{rule}, but has {brief(item)} too often")
        left[numbers[place]] -= 1
        found.append(numbers[place])
    for number in +left:
        raise ValueError(f"{rule}, but lacks {brief(choice.values[numbers.index(number)])}")
    return found
