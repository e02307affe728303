"""The ways to change an order, or a variable beside it, and the choice among them by how they have paid.

A move is a tuple (order, kind, i, j, shift), and changes the places from i to j. Places are counted as the
coordinates of a row are, so those of an order begin at its first key.
"""

import enum
import math
from typing import TypeAlias

from ..hashing import below, uniform
from ..memory import Memory, Setup
from ..simd import IndexMatrix, Indices, Matrix, Shapes, Vector, inline, kernel
from ..space import level_of, place_of
from ..state import State
from .keys import FIRST_KEY, SIZE, sort_keys

Move: TypeAlias = tuple[int, int, int, int, int]


class MoveKind(enum.IntEnum):
    REVERSE = 0
    """A stretch runs backwards, as in 2-opt. It suits a cost for each pair of neighbours."""
    EXCHANGE = 1
    """Two stretches that touch trade places. It suits such a cost that depends on the direction."""
    INSERT = 2
    """One item moves to another place. It suits schedules."""
    SWAP = 3
    """Two items trade places. It suits assignments."""


N_KINDS = len(MoveKind)
OTHER_VARIABLE = -1
"""In place of an order: the move changes a variable of another kind."""

_LEAST_SHARE = 0.015
_SHARPNESS = 5
"""A kind's share goes with this power of its rate of reward, as the best kind is seldom twice as good as the next."""
_PRIOR_TRIES = 2.0
_FOR_INSERTION = 1.2
"""Where the evidence is weak, insertion is the kind that loses least."""
_MEMORY, _MEMORY_SHARE = 400.0, 0.1
"""Rewards fade over so many evaluations, and this share of those so far."""
_LEAST_FOR_OTHERS, _MOST_FOR_OTHERS = 0.15, 0.6
_SHORTEST_STEP = 0.003
"""A step in another variable, as a share of its range, is spread evenly over the decades from this to one."""


class Moves(Memory):
    orders: IndexMatrix
    """For each order, its FIRST_KEY and its SIZE."""
    n_keys: int
    others: Indices
    """The coordinates that are no keys."""
    share_of_others: float
    sequence: Indices
    """For each place, the coordinate of the item that stands there in the point which is being changed."""
    made: IndexMatrix
    """The move that led to each row of the request."""

    # A row for each order, and a column for each kind.
    rewards: Matrix
    tries: Matrix
    shares: Matrix

    @staticmethod
    def shapes(setup: Setup) -> Shapes:
        return {
            "orders": (len(setup.orders), 2),
            "others": (setup.dim - sum(size for _, size in setup.orders),),
            "sequence": (setup.dim,),
            "made": (max(setup.n, setup.batch), 5),
            **dict.fromkeys(("rewards", "tries", "shares"), (len(setup.orders), N_KINDS)),
        }

    def prime(self, setup: Setup) -> None:
        keys = {k for first, size in setup.orders for k in range(first, first + size)}
        self.orders[:], self.n_keys, self.shares[:] = setup.orders, len(keys), 1.0 / N_KINDS
        self.others[:] = others = [k for k in range(setup.dim) if k not in keys]
        if others:
            self.share_of_others = min(max(len(others) / setup.dim, _LEAST_FOR_OTHERS), _MOST_FOR_OTHERS)


@kernel
def read_sequence(moves: Moves, row: Vector) -> None:
    """Make `row` the point that moves change. Each of its keys becomes its item's place, as `apply` needs."""
    for order in range(len(moves.orders)):
        first, size = moves.orders[order, FIRST_KEY], moves.orders[order, SIZE]
        sort_keys(row, first, size, moves.sequence)
        for place in range(size):
            row[moves.sequence[first + place]] = place


@kernel
def draw_kind(moves: Moves, key: int) -> tuple[int, int]:
    """An order, by its size, and a kind of move for it; or OTHER_VARIABLE."""
    if uniform(key, -1) < moves.share_of_others:
        return OTHER_VARIABLE, 0
    order, items = 0, below(key, -2, moves.n_keys)
    while items >= moves.orders[order, SIZE]:
        order, items = order + 1, items - moves.orders[order, SIZE]
    kind, left = 0, uniform(key, -3)
    while kind < N_KINDS - 1 and left >= moves.shares[order, kind]:
        kind, left = kind + 1, left - moves.shares[order, kind]
    return order, kind


@inline
def draw_move(moves: Moves, order: int, kind: int, key: int, number: int) -> Move:
    """In an exchange or an insertion, the first `shift` items of the stretch go to its end."""
    first, size = moves.orders[order, FIRST_KEY], moves.orders[order, SIZE]
    one, other = below(key, 3 * number, size), below(key, 3 * number + 1, size - 1)
    other += other >= one
    span, shift = abs(other - one), 0
    if kind == MoveKind.EXCHANGE:
        shift = 1 + below(key, 3 * number + 2, span)
    elif kind == MoveKind.INSERT:
        shift = 1 if one < other else span
    return order, kind, first + min(one, other), first + max(one, other), shift


@kernel
def apply(moves: Moves, move: Move, row: Vector) -> None:
    """Change a copy of the row that `read_sequence` has read."""
    order, kind, i, j, shift = move
    first, sequence = moves.orders[order, FIRST_KEY], moves.sequence
    if kind == MoveKind.SWAP:
        row[sequence[i]], row[sequence[j]] = j - first, i - first
    elif kind == MoveKind.REVERSE:
        for place in range(i, j + 1):
            row[sequence[place]] = i + j - place - first
    else:
        for place in range(i, j + 1):
            row[sequence[place]] = place - shift - first + (j - i + 1 if place < i + shift else 0)


@kernel
def change_other(s: State, moves: Moves, key: int, row: Vector) -> None:
    """A step of any length in one variable that is no order. A discrete one takes another value."""
    space, k = s.space, moves.others[below(key, 0, len(moves.others))]
    low, high, levels = space.low[k], space.high[k], space.levels[k]
    if space.is_unordered[k]:
        row[k] = place_of(space, k, (level_of(space, k, row[k]) + 1 + below(key, 1, int(levels) - 1)) % levels)
        return
    at = level_of(space, k, row[k]) if levels > 0.0 else row[k] - low
    is_upward = at == 0.0 or (uniform(key, 1) < 0.5 and at < (levels - 1.0 if levels > 0.0 else high - low))
    step = (high - low) * math.exp(uniform(key, 2) * math.log(_SHORTEST_STEP))
    row[k] = min(row[k] + step, high) if is_upward else max(row[k] - step, low)
    if levels > 0.0:
        level = level_of(space, k, row[k])
        row[k] = place_of(space, k, max(level, at + 1.0) if is_upward else min(level, at - 1.0))


@inline
def note_move(moves: Moves, row: int, move: Move) -> None:
    made = moves.made[row]
    made[0], made[1], made[2], made[3], made[4] = move


@inline
def move_of(moves: Moves, row: int) -> Move:
    made = moves.made[row]
    return made[0], made[1], made[2], made[3], made[4]


@kernel
def credit(s: State, moves: Moves, order: int, kind: int, reward: float) -> None:
    """Count a try, with a reward from 0 to 1, and share the moves out anew."""
    rewards, tries, shares = moves.rewards[order], moves.tries[order], moves.shares[order]
    rewards[kind] += reward
    tries[kind] += 1.0
    kept, all_rewards, all_tries = 1.0 - 1.0 / (_MEMORY + _MEMORY_SHARE * s.nfev), 1e-9, 0.0
    for k in range(N_KINDS):
        rewards[k], tries[k] = kept * rewards[k] + 1e-200, kept * tries[k] + 1e-200  # a denormal number is slow
        all_rewards, all_tries = all_rewards + rewards[k], all_tries + tries[k]
    summed = 0.0
    for k in range(N_KINDS):
        rate = (rewards[k] * all_tries / all_rewards + _PRIOR_TRIES) / (tries[k] + _PRIOR_TRIES)
        shares[k] = (rate * _FOR_INSERTION if k == MoveKind.INSERT else rate) ** _SHARPNESS
        summed += shares[k]
    for k in range(N_KINDS):
        shares[k] = _LEAST_SHARE + (1.0 - N_KINDS * _LEAST_SHARE) * shares[k] / summed
