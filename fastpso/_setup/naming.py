"""Named variables: from a point's numbers to the values that the user's function takes. Needs no Numba."""

import inspect
import itertools
import numbers
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _checks


class Items(NamedTuple):
    """What an `Order` holds in its `size` columns."""

    objects: dict[float, Any]
    size: int


Kind = type | dict[float, Any] | Items
"""`float`, `int`, the objects of a `Choice` by the number that stands for each, or those of an `Order`."""
NumberType = type | tuple[type, int]
"""`float`, `int` or `bool`; for an `Order`, one of them and the length of its tuple."""


class Naming(NamedTuple):
    kinds: dict[str, Kind]

    def point(self, x: NDArray[np.float64]) -> dict[str, Any]:
        point, numbers = {}, iter(x.tolist())
        for name, kind in self.kinds.items():
            if isinstance(kind, type):
                point[name] = kind(next(numbers))
            elif isinstance(kind, dict):
                point[name] = kind[next(numbers)]
            else:
                point[name] = tuple(map(kind.objects.__getitem__, itertools.islice(numbers, kind.size)))
        return point

    def arrays(self, columns: NDArray[np.float64]) -> dict[str, NDArray[Any]]:
        """An array for each name, from a row of `columns` for each. That of an order has a row for each point."""
        arrays, rows = {}, iter(columns)
        for name, kind in self.kinds.items():
            if isinstance(kind, Items):
                arrays[name] = np.column_stack([_array(kind.objects, next(rows)) for _ in range(kind.size)])
            else:
                arrays[name] = _array(kind, next(rows))
        return arrays

    def number_types(self) -> dict[str, NumberType | None]:
        """The type in which compiled code can take each variable, if any."""
        return {name: _compiled_type(kind) for name, kind in self.kinds.items()}

    def check(self, fun: Callable[..., Any], n_args: int, who: str) -> None:
        """Refuse a function that cannot be called as `fun(*args, **variables)`."""
        try:
            signature = inspect.signature(getattr(fun, "py_func", fun), follow_wrapped=False)
        except (TypeError, ValueError):  # some built-ins have none
            return
        parameters = signature.parameters.values()
        takes = [p.name for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
        rule = "with named bounds it is called as fun(*args, **variables)"
        if not any(p.kind == p.VAR_KEYWORD for p in parameters):
            for name in (name for name in self.kinds if name not in takes):
                raise TypeError(f"{who} does not take the variable {name!r}, only {_checks.brief(takes)}; {rule}")
        try:
            signature.bind(*range(n_args), **self.kinds)
        except TypeError as error:
            raise TypeError(f"{who} does not fit the variables and args ({error}); {rule}") from None


def _compiled_type(kind: Kind) -> NumberType | None:
    if not isinstance(kind, Items):
        return _number_type(kind) if isinstance(kind, dict) else kind
    number_type = _number_type(kind.objects)
    return None if number_type is None else (number_type, kind.size)


def _number_type(objects: dict[float, Any]) -> type | None:
    if not all(isinstance(value, (numbers.Real, np.bool_)) and value == key for key, value in objects.items()):
        return None
    if _all(objects.values(), (bool, np.bool_)):
        return bool
    return int if _all(objects.values(), numbers.Integral) else float


def _all(values: Iterable[Any], kind: Any) -> bool:
    return all(isinstance(value, kind) for value in values)


def _array(kind: type | dict[float, Any], column: NDArray[np.float64]) -> NDArray[Any]:
    number_type = _number_type(kind) if isinstance(kind, dict) else kind
    if number_type is not None:
        return column.astype(number_type)
    assert isinstance(kind, dict)
    return np.fromiter(map(kind.__getitem__, column.tolist()), object, len(column))
