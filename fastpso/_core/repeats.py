"""Keeps a run with discrete variables from evaluating a point twice, and ends it when it finds no new one.

`skip_repeats` moves a request's new rows to its front and leaves only those pending. `restore_repeats` undoes that,
and gives every row its values from a ring of the latest points, chained by a hash of the decoded point.
"""

import numpy as np

from .batch import evaluate
from .engine import assess
from .hashing import derive
from .memory import Label, Memory, Setup
from .rows import INFINITY, NAN
from .simd import Indices, Shapes, Vector, blocks, inline, kernel
from .state import State
from .stopping import Status, close_iteration, halt

MOST_POINTS = 100_000
"""How many points the table holds, unless their values would take more than `_MOST_WORDS`."""
_MOST_WORDS = 2**22
_CHAINS = 2**14
_MOST_IN_VAIN = 200_000
"""Known points in a row after which the run ends: more than a census of all points asks for."""
_MOST_IN_VAIN_WITH_REALS = 10_000
"""With a real variable there is no census, and so many repeats mean that its range holds few numbers."""


class Repeats(Memory):
    """Points are numbered from 1 as they come. Number k has the place k modulo the length of `keys`."""

    nothing_new: Label
    n_points: int
    n_in_vain: int
    heads: Indices
    """The latest point of each chain."""
    earlier: Indices
    keys: Indices
    """Of 64 bits, so two points share one about once in a million runs that each ask for 10^8."""
    values: Vector
    """For each place in turn: `f`, `cv`, the measures and the outputs."""

    # The present request. Its point in row `came_from[i]` is now in row i, for i below the state's `stop`.
    first: int
    last: int
    numbers_asked: Indices
    came_from: Indices

    @staticmethod
    def shapes(setup: Setup) -> Shapes:
        width = 2 + setup.n_constraints + setup.n_outputs
        places = min(MOST_POINTS, _MOST_WORDS // width) + setup.rows
        return {
            "heads": (_CHAINS,),
            "values": (places * width,),
            **dict.fromkeys(("earlier", "keys"), (places,)),
            **dict.fromkeys(("numbers_asked", "came_from"), (setup.rows,)),
        }


@inline
def count_points(s: State) -> float:
    """The points in the space, or zero if a variable is real. Python may call this too."""
    return s.n_points


@inline
def _key_of(point: Vector) -> int:
    key = 0
    for k in range(len(point)):
        key = derive(key + k + 1, int(np.float64(point[k] + 0.0).view(np.int64)))  # the sum makes -0.0 and 0.0 one
    return key


@inline
def _number_of(s: State, table: Repeats, key: int) -> int:
    """Zero for a new point, and for one so old that this request might overwrite it."""
    places, number = len(table.keys), table.heads[key % _CHAINS]
    while number > max(table.n_points - places + len(s.f), 0):
        if table.keys[number % places] == key:
            return number
        number = table.earlier[number % places]
    return 0


@inline
def _enter(table: Repeats, key: int) -> int:
    table.n_points += 1
    place = table.n_points % len(table.keys)
    table.keys[place], table.earlier[place] = key, table.heads[key % _CHAINS]
    table.heads[key % _CHAINS] = table.n_points
    return table.n_points


@inline
def _swap(s: State, i: int, other: int) -> None:
    for j in blocks(s.dim):
        s.x[i, j], s.x[other, j] = s.x[other, j], s.x[i, j]


@kernel
def skip_repeats(s: State, table: Repeats) -> None:
    table.first, table.last = s.space.first, s.space.last = s.done, s.stop
    if s.space.kernel != 0:
        evaluate(s.space)
    s.stop = s.done
    for i in range(table.first, table.last):
        key = _key_of(s.objective.points[i])
        table.numbers_asked[i] = _number_of(s, table, key)
        if table.numbers_asked[i] == 0 and s.stop - s.done < s.rules.maxfev - s.nfev:
            table.numbers_asked[i], table.came_from[s.stop] = _enter(table, key), i
            _swap(s, s.stop, i)
            s.stop += 1


@inline
def _start_of(table: Repeats, number: int) -> int:
    return number % len(table.keys) * (len(table.values) // len(table.keys))


@inline
def _store(s: State, i: int, values: Vector, start: int) -> None:
    values[start], values[start + 1], n_measures = s.f[i], s.cv[i], len(s.best_measures)
    for k in range(n_measures):
        values[start + 2 + k] = s.measures[i, k]
    for k in range(len(s.best_outputs)):
        values[start + 2 + n_measures + k] = s.outputs[i, k]


@inline
def _fetch(s: State, i: int, values: Vector, start: int) -> None:
    s.f[i], s.cv[i], n_measures = values[start], values[start + 1], len(s.best_measures)
    for k in range(n_measures):
        s.measures[i, k] = values[start + 2 + k]
    for k in range(len(s.best_outputs)):
        s.outputs[i, k] = values[start + 2 + n_measures + k]
    if len(s.best_outputs) > 0:  # the reader may weigh the outputs otherwise by now
        assess(s, i, i + 1)


@kernel
def restore_repeats(s: State, table: Repeats) -> None:
    for i in range(s.stop - 1, table.first - 1, -1):
        _store(s, i, table.values, _start_of(table, table.numbers_asked[table.came_from[i]]))
        _swap(s, i, table.came_from[i])
    for i in range(table.first, table.last):
        if table.numbers_asked[i] == 0:  # past the budget
            s.f[i], s.cv[i] = NAN, INFINITY
        else:
            _fetch(s, i, table.values, _start_of(table, table.numbers_asked[i]))
    if s.stop > table.first:
        table.n_in_vain = 0
    elif s.nfev < s.rules.maxfev:
        table.n_in_vain += table.last - table.first
        most = _MOST_IN_VAIN if s.n_points > 0 else _MOST_IN_VAIN_WITH_REALS
        if table.n_in_vain > most or has_seen_all(s, table):
            s.pc = table.nothing_new


@inline
def has_seen_all(s: State, table: Repeats) -> bool:
    """Python may call this too."""
    return 0 < table.n_points == count_points(s) <= len(table.keys) - len(s.f)


@kernel
def has_seen(s: State, table: Repeats, i: int) -> bool:
    return _number_of(s, table, _key_of(s.objective.points[i])) != 0


@kernel
def recall(s: State, table: Repeats, i: int) -> bool:
    """Give row i the values of its point, if that has been seen."""
    number = _number_of(s, table, _key_of(s.objective.points[i]))
    if number != 0:
        _fetch(s, i, table.values, _start_of(table, number))
    return number != 0


@kernel
def note_seen(s: State, table: Repeats, i: int) -> None:
    """Row i has its values, and is part of no request."""
    if not has_seen(s, table, i):
        _store(s, i, table.values, _start_of(table, _enter(table, _key_of(s.objective.points[i]))))


@kernel
def close_last_iteration(s: State) -> None:
    s.converged = True
    if s.nfev > s.closed_at:
        close_iteration(s)


@kernel
def end_run(s: State) -> None:
    halt(s, Status.CONVERGED)
