"""The terms in which a user states a problem. Worker processes import this module, so it needs no Numba."""

import dataclasses
import math
import numbers
import reprlib
from collections.abc import Iterable, Mapping, Set
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _checks


@dataclasses.dataclass(frozen=True, repr=False)
class _Range:
    low: float
    high: float
    log: bool = False
    step: float | None = None

    def __post_init__(self) -> None:
        for name in "low", "high":
            if (limit := getattr(self, name)) is None or not math.isfinite(_checks.real(name, limit)):
                raise ValueError(f"{self!r} has no {name}er bound; it must be finite".replace("higher", "upper"))
        if not isinstance(self.log, (bool, np.bool_)):
            raise TypeError(f"log must be True or False, got {self.log!r}")
        if self.low > self.high:
            low, high = _checks.limits_made_equal(self.low, self.high)
            if low > high:
                raise ValueError(f"{self!r} must have low <= high")
            object.__setattr__(self, "low", low)
            object.__setattr__(self, "high", high)
        if self.log and self.low <= 0 <= self.high:
            raise ValueError(f"{self!r} touches zero, which a log scale cannot; move that bound off zero")
        if self.step is not None and not 0.0 < _checks.real("step", self.step) < math.inf:
            raise ValueError(f"{self!r} must have a positive, finite step")

    def __repr__(self) -> str:
        step = "" if self.step is None else f", step={self.step!r}"
        return f"{type(self).__name__}(low={self.low!r}, high={self.high!r}, log={self.log!r}{step})"


class Real(_Range):
    """A real variable from `low` to `high`.

    With ``log=True`` each decade gets the same share of the search. With a `step` it takes only the values `low`,
    ``low + step`` and so on, as a person would type them: 0.3, not 0.30000000000000004.
    """


class Integer(_Range):
    """A whole number from `low` to `high`, both included. `log` and `step` are as for `Real`."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.step is not None and self.step != int(self.step):
            raise ValueError(f"{self!r} must have a whole step; for fractions use Real")


def _listed(kind: str, noun: str, values: Iterable[Any]) -> tuple[Any, ...]:
    if isinstance(values, (str, bytes, Mapping)) or not isinstance(values, Iterable):
        raise TypeError(f"{kind} takes a list of {noun}s, got {reprlib.repr(values)}")
    # The order of a set may differ from one process to the next.
    if not (listed := tuple(sorted(values, key=repr) if isinstance(values, Set) else values)):
        raise ValueError(f"{'an' if kind == 'Order' else 'a'} {kind} needs at least one {noun}, got none")
    return listed


@dataclasses.dataclass(frozen=True, init=False, repr=False)
class Choice:
    """A variable that takes one of `values`. Numbers are ordered by size; any other objects have no order."""

    values: tuple[Any, ...]

    def __init__(self, values: Iterable[Any]) -> None:
        object.__setattr__(self, "values", _listed("Choice", "value", values))

    def __repr__(self) -> str:
        return f"Choice({reprlib.repr(list(self.values))})"


@dataclasses.dataclass(frozen=True, init=False, repr=False)
class Order:
    """A variable whose value is a tuple of all the `items`, each once: a route, a schedule or an assignment.

    It needs a name, so give the bounds as a dict. The items may be any objects, and some may be equal, as the plies of
    a laminate are. A compiled objective needs them to be numbers.
    """

    items: tuple[Any, ...]

    def __init__(self, items: Iterable[Any]) -> None:
        object.__setattr__(self, "items", _listed("Order", "item", items))

    def __repr__(self) -> str:
        return f"Order({reprlib.repr(list(self.items))})"


Variable = Real | Integer | Choice | Order
Goal = Literal["min", "max"] | tuple[float | None, float | None] | None


def holds_numbers(choice: Choice) -> bool:
    """Whether a point holds the chosen number itself. For any other Choice it holds the index in `values`."""
    values: Any = choice.values
    sizes = (abs(float(value) if isinstance(value, np.floating) else value) for value in values)
    return all(isinstance(value, numbers.Real) for value in values) and all(size <= 1e300 for size in sizes)


def is_equal(a: Any, b: Any) -> bool:
    """For any two of a user's objects, arrays among them."""
    if a is b:
        return True
    try:
        return bool(np.array_equal(a, b) if isinstance(a, np.ndarray) or isinstance(b, np.ndarray) else a == b)
    except (TypeError, ValueError):  # they hold arrays or tables, and so have no one answer
        return False


def choice_of(order: Order) -> Choice:
    """The items that differ. A point has a column for each place of an order, which holds an item as a Choice would."""
    try:
        return Choice(list(dict.fromkeys(order.items)))
    except TypeError:  # they have no hash
        distinct: list[Any] = []
        for item in order.items:
            distinct += [] if any(is_equal(item, other) for other in distinct) else [item]
        return Choice(distinct)


def width_of(variable: Variable) -> int:
    """How many columns of a point it takes."""
    return len(variable.items) if isinstance(variable, Order) else 1


def by_variable(variables: Iterable[Variable], points: NDArray[Any]) -> list[NDArray[Any]]:
    """Each variable's part of `points`: shape (n,), or (n, items) for an Order. `np.column_stack` undoes it."""
    parts, column = [], 0
    for variable in variables:
        width = width_of(variable)
        parts.append(points[..., column : column + width] if isinstance(variable, Order) else points[..., column])
        column += width
    return parts


class Outline(NamedTuple):
    """A problem as a record, a picture or a printed result needs to know it."""

    variables: Mapping[str, Variable]
    """Unnamed ones are x0, x1 and so on."""
    goals: dict[str, Goal]
    """By output: `fun` if there is one number, and fun0, fun1 and so on for a tuple or an array."""
    goal_limits: Mapping[str, tuple[float | None, float | None]] = {}
    """The limits of outputs that are "min" or "max" as well."""
