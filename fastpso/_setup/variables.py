"""The variables, as the user states them and as the swarm sees them."""

import collections
import copy
import functools
import math
import random
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .._core.batch import evaluate
from .._core.orders.keys import OrderedSpace, decode_orders
from .._core.simd import address_of, entry_point, holding, padded
from .._core.space import INTEGER, REAL, Space, decode
from .._core.steps import SteppedSpace, decode_steps
from .._terms import Choice, Integer, Order, Real, Variable, choice_of, holds_numbers
from . import starting
from .bounds import LARGEST_BOUND, Array, catalogues, integer_mask, nearest_of, numbers_in, numbers_of, stated
from .naming import Items, Kind, Naming
from .steps import Steps, steps_of

__all__ = ["LARGEST_BOUND", "Array", "Variables"]

_PER_VARIABLE = ("low", "high", "start_low", "start_high", "variable", "kind", "levels", "is_unordered", "log_sign")

LARGEST_INTEGER = 1e15
"""Beyond this a float cannot hold the half unit to either side of an integer."""


class Variables:
    """The user's box, and the box of free variables in which the swarm flies.

    A *point* has a number for each variable, or for each place of an order; for an object, that is an index. `dim`
    counts these columns, and `index` is one of them. A *row* has the swarm's coordinates. There an integer has half a
    unit to either side, so that every value is equally likely, a catalogue or a stepped variable is an integer, a log
    scale is a logarithm, and an order has a key for each item.
    """

    def __init__(self, bounds: Any, integrality: Any = None, choices: Any = None) -> None:
        self.stated = stated(bounds)
        self.bounds, self.names, self.label = self.stated.pairs, self.stated.names, self.stated.label
        self.dim = len(self.bounds)
        self.integer, self.log = integer_mask(integrality, self.dim), np.zeros(self.dim, bool)
        self.choices = catalogues(choices, self.bounds, self.integer)
        self.unordered: list[int] = []
        self.steps: dict[int, Steps] = {}
        self.orders: dict[int, Array] = {}
        """By its first column, the numbers that stand for each order's items."""
        for index, term in self.stated.terms.items():
            self._take(index, term)
        self.choices = dict(sorted(self.choices.items()))
        low, high = self.bounds.T.copy()
        discrete = self.integer.copy()
        if np.count_nonzero(discrete):
            low[discrete], high[discrete] = self._whole_limits()
        self.template = low.copy()
        for index, values in self.choices.items():
            low[index], high[index], discrete[index], self.log[index] = 0, len(values) - 1, True, False
            self.template[index] = values[0]
        for index, steps in self.steps.items():
            low[index], high[index], discrete[index] = steps.first, steps.last, True
            self.template[index] = steps.value_of(steps.first)
        for index, items in self.orders.items():
            if items.min() < items.max():
                span = slice(index, index + len(items))
                low[span], high[span], discrete[span] = 0, len(items) - 1, True
        self.free = (low < high).nonzero()[0]
        self.discrete, self._is_log = discrete[self.free], self.log[self.free]
        self.low, self.high = low[self.free], high[self.free]
        orders = [(index, len(items)) for index, items in self.orders.items() if index in self.free]
        self.keys = tuple((int(np.searchsorted(self.free, index)), size) for index, size in orders)
        """Where in a row the keys of each order begin, and how many they are. An order of equal items has none."""
        self.n_discrete = int(np.count_nonzero(self.discrete))
        self.needs_decoding = len(self.free) < self.dim or self.n_discrete > 0 or True in self._is_log.tolist()
        if self.needs_decoding:
            self.low, self.high = self.low - 0.5 * self.discrete, self.high + 0.5 * self.discrete
            self._levels = np.where(self.discrete, self.high - self.low, 0.0)
            self.low, self.high = self._scaled(self.low), self._scaled(self.high)
            self.high = np.maximum(self.high, np.nextafter(self.low, np.inf))
            self._pinned_at, self._pinned = np.array([self.low, self.high]), np.array([low, high])[:, self.free]

    def _take(self, index: int, term: Variable) -> None:
        if isinstance(term, Choice):
            self.choices[index] = np.unique(numbers_of(term))
            self.unordered += [] if holds_numbers(term) else [index]
        elif isinstance(term, Order):
            self.orders[index] = np.array(numbers_in(term))
            span = range(index, index + len(term.items))
            if self.integer[span].any() or self.choices.keys() & span:
                raise ValueError(f"beside {self.label(index)}, an Order, use Integer and Choice in bounds")
        else:
            self.integer[index] |= isinstance(term, Integer)
            self.log[index] = term.log
            if term.step is not None:
                if index in self.choices:
                    raise ValueError(f"{self.label(index)} has both a step and choices; give only one of them")
                kind = Integer if self.integer[index] else Real
                self.steps[index] = steps_of(kind(term.low, term.high, term.log, term.step))

    def _whole_limits(self) -> tuple[Array, Array]:
        bounds, integer = self.bounds, self.integer
        low, high = np.ceil(bounds[:, 0]) + 0.0, np.floor(bounds[:, 1])
        for index in np.flatnonzero(integer & (low > high)):
            raise ValueError(f"{self.label(index)} is an integer, but none lies in its bounds {bounds[index].tolist()}")
        for index in np.flatnonzero(integer & (np.abs(bounds) > LARGEST_INTEGER).any(axis=1)):
            raise ValueError(
                f"an integer's bounds must lie within ±{LARGEST_INTEGER:g}, "
                f"but {self.label(index)} has {bounds[index].tolist()}"
            )
        return low[integer], high[integer]

    def _scaled(self, values: Array) -> Array:
        """The free variables' `values`, with those on a log scale as logarithms that keep their order."""
        scaled, chosen = values.copy(), values[..., self._is_log]
        scaled[..., self._is_log] = np.sign(chosen) * np.log(np.abs(chosen))
        return scaled

    @functools.cached_property
    def naming(self) -> Naming | None:
        if self.names is None:
            return None
        return Naming({name: self._kind(index) for name, index in zip(self.names, self.stated.starts, strict=True)})

    def _kind(self, index: int) -> Kind:
        if isinstance(term := self.stated.terms.get(index), Choice):
            return _objects(term)
        if isinstance(term, Order):
            return Items(_objects(choice_of(term)), len(term.items))
        return int if self.integer[index] else float

    def for_user(self, point: Array) -> Any:
        """A point as `result.x` gives it."""
        return point if self.naming is None else self.naming.point(point)

    def term(self, index: int) -> Variable:
        if isinstance(term := self.stated.terms.get(index), (Choice, Order)):
            return term
        if index in self.choices:
            return Choice(self.choices[index].tolist())
        low, high = self.bounds[index].tolist()
        step = None if term is None else term.step
        return (Integer if self.integer[index] else Real)(low, high, bool(self.log[index]), step)

    @property
    def n_points(self) -> float:
        """How many different points there are, up to 1e200; zero if a variable is real."""
        if self.n_discrete < len(self.free) or not self.needs_decoding:
            return 0.0
        levels = self._levels.copy()
        for first, size in self.keys:
            repeats = collections.Counter(self.orders[self.free[first]].tolist()).values()
            levels[first : first + size] = 1.0
            levels[first] = min(math.factorial(size) // math.prod(map(math.factorial, repeats)), 10**200)
        return min(math.prod(levels.tolist()), 1e200)

    def for_run(self, seed: int, x0: Array) -> "Variables":
        """With unordered choices shuffled, so that no place is favoured, and with `x0` exact on log scales."""
        if not self.unordered and not (len(x0) and self._is_log.any()):
            return self
        own, draw = copy.copy(self), random.Random(seed).random  # the one stream that Python never changes
        own.choices = self.choices | {
            index: np.argsort([draw() for _ in self.choices[index]]).astype(float) for index in self.unordered
        }
        starts = np.where(self.discrete, np.nan, own.rows_of(x0))
        own._pinned_at = np.vstack([self._pinned_at[:2], starts])
        own._pinned = np.vstack([self._pinned[:2], x0[:, self.free]])
        return own

    def space_for(self, rows: Array) -> Space:
        """The core's view of the variables. Where it decodes, it does so from `rows` to its own `measures`."""
        space, dim = self._new_space(), len(self.free)
        space.allocate(dict.fromkeys(_PER_VARIABLE, (dim,)))
        space.low[:], space.high[:], space.kind[:] = self.low, self.high, REAL
        if self.needs_decoding:
            space.variable[:], space.points = self.free, rows
            space.measures = holding(np.broadcast_to(self.template, (len(rows), self.dim)))
            space.kind[self.discrete], space.levels[:] = INTEGER, self._levels
            space.is_unordered[:] = np.isin(self.free, self.unordered) if self.unordered else 0
            space.log_sign[:] = self._is_log * np.sign(self._pinned[0])
            space.pinned_at, space.pinned_value = holding(self._pinned_at.T), holding(self._pinned.T)
            starts = np.cumsum([0, *map(len, self.choices.values())])
            for index, start in zip(self.choices, starts, strict=False):
                space.kind[self.free == index] = start
            space.catalogue = holding(np.concatenate([[], *self.choices.values()]))
        return space

    def _new_space(self) -> Space:
        """Only a run with steps, or with orders, compiles their decoding."""
        stepped = [index for index in self.steps if index in self.free]
        if not stepped and not self.keys:
            return Space(kernel=address_of(decode)) if self.needs_decoding else Space()
        table = np.reshape([self.steps[index][:5] for index in stepped], (-1, 5))
        fields = {"stepped": holding(np.array(stepped), np.int64), "steps": holding(table)}
        if not self.keys:
            return SteppedSpace(kernel=address_of(decode_steps), **fields)
        items = np.zeros(self.dim)
        for index, numbers in self.orders.items():
            items[index : index + len(numbers)] = numbers
        fields |= {"orders": holding(np.array(self.keys), np.int64), "items": holding(items[self.free])}
        fields["sorted"] = padded(len(self.free), dtype=np.int64)
        has_others = sum(size for _, size in self.keys) < len(self.free)
        return OrderedSpace(kernel=address_of(decode_orders), has_others=has_others, **fields)

    def decode(self, rows: Array) -> Array:
        """The points for which rows stand, as a new array."""
        if not self.needs_decoding:
            return rows.copy()
        space = self.space_for(holding(rows.reshape(math.prod(rows.shape[:-1]), len(self.free))))
        space.last = len(space.points)
        entry_point(evaluate)(space)
        return space.measures.reshape(*rows.shape[:-1], self.dim).copy()

    def rows_of(self, points: Array) -> Array:
        """The rows for points, or for the nearest that are allowed. As in SciPy, decoding rounds the integers."""
        points = points.copy()
        for index, values in self.choices.items():
            order = np.argsort(values)
            points[:, index] = order[nearest_of(values[order], points[:, index])]
        for index, steps in self.steps.items():
            points[:, index] = steps.number_of(points[:, index])
        for index, items in self.orders.items():
            places = np.argsort(points[:, index : index + len(items)], axis=1, kind="stable")
            points[:, index + np.argsort(items, kind="stable")] = places
        return np.clip(self._scaled(points[:, self.free]), self.low, self.high)

    def without_rounding(self, points: Array) -> Array:
        return starting.without_rounding(points, self.bounds, self.choices, self.steps)

    def starting_points(self, x0: Any) -> Array:
        return starting.starting_points(x0, self.stated, self.choices, self.steps)

    def starting_box(self, start_bounds: tuple[tuple[float, float], ...] | None) -> tuple[Array, Array]:
        if start_bounds is None:
            return self.low, self.high
        if len(start_bounds) not in (1, self.dim):
            raise ValueError(f"start_bounds must have 1 or {self.dim} pairs, got {len(start_bounds)}")
        pairs = np.broadcast_to(start_bounds, (self.dim, 2)).copy()
        whole = [*self.unordered, *(index + k for index, items in self.orders.items() for k in range(len(items)))]
        pairs[whole] = self.bounds[whole]
        pairs = pairs[self.free]
        outside = (pairs[:, 0] < self.bounds[self.free, 0]) | (pairs[:, 1] > self.bounds[self.free, 1])
        for index in self.free[outside].tolist():
            raise ValueError(f"start_bounds must lie inside the bounds, but do not for {self.label(index)}")
        low, high = pairs.T.copy()
        low[self.discrete] = np.ceil(low[self.discrete]) - 0.5
        high[self.discrete] = np.floor(high[self.discrete]) + 0.5
        for k, index in enumerate(self.free.tolist()):
            if index in self.choices:
                values = np.sort(self.choices[index])
                low[k] = np.searchsorted(values, pairs[k, 0]) - 0.5
                high[k] = np.searchsorted(values, pairs[k, 1], side="right") - 0.5
            elif (steps := self.steps.get(index)) is not None:
                least, most = steps.number_of(pairs[k])
                low[k] = least + (steps.value_of(least) < pairs[k, 0]) - 0.5
                high[k] = most - (steps.value_of(most) > pairs[k, 1]) + 0.5
        for first, size in self.keys:
            low[first : first + size], high[first : first + size] = -0.5, size - 0.5
        for index in self.free[self.discrete & (low >= high)].tolist():
            raise ValueError(f"start_bounds must hold an allowed value, but hold none for {self.label(index)}")
        return self._scaled(low), self._scaled(high)


def _objects(choice: Choice) -> dict[float, Any]:
    return dict(zip(numbers_of(choice)[::-1], choice.values[::-1], strict=True))


class Terms(Mapping[str, Variable]):
    """The variables by name, each made only when it is asked for. Unnamed ones are x0, x1 and so on."""

    def __init__(self, variables: Variables) -> None:
        self._variables = variables

    @functools.cached_property
    def _indices(self) -> dict[str, int]:
        if (names := self._variables.names) is None:
            return {f"x{index}": index for index in range(len(self))}
        return dict(zip(names, self._variables.stated.starts, strict=True))

    def __getitem__(self, name: str) -> Variable:
        return self._variables.term(self._indices[name])

    def __iter__(self) -> Iterator[str]:
        return iter(self._indices)

    def __len__(self) -> int:
        return len(self._variables.names or self._variables.bounds)
