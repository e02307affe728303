"""Foretells how much a move will change the value, so that of several moves only the likeliest is evaluated.

A move makes a few *facts* true, such as "a is next to b" or "a is in place 7", and as many false. Each fact has a
cost, and the change is taken to be their sum. A Kalman filter that keeps only variances learns these costs. What it
cannot explain is remembered with the move itself, for as long as the point has not changed much.
"""

import math

from ..hashing import derive
from ..memory import Memory, Setup
from ..simd import Indices, Matrix, Shapes, Vector, inline, kernel
from .keys import FIRST_KEY, SIZE
from .moves import N_KINDS, Move, MoveKind, Moves

_NEXT_TO, _BEFORE, _IN_PLACE, _IN_PART, _N_FACT_KINDS = range(5)
_PARTS = 4
"""An item's cost in each quarter of a schedule is learnt long before that in each place."""
_MOST_FACTS, _MOST_MOVES = 2**18, 2**15

# Variances, as multiples of that of a fact about which nothing is known.
_NOISE = 0.5
_DRIFT = 0.01
"""Added at each update, since what a fact costs depends on the rest of the order."""
_USUAL_DRIFT = 1e-4
_FADING = 0.5
"""A move's last change counts half once the walk has taken one over this many steps for each item."""
_SPREAD_MEMORY = 0.99


class Forecast(Memory):
    """Facts and moves have slots in tables whose lengths are powers of two. In a long order, some share one."""

    costs: Vector
    variances: Vector
    facts: Indices
    """Those of the move in hand. The even ones become true, and the odd ones false."""

    # For each order and kind of move: the change that any such move makes, and the errors of the forecasts.
    usual: Matrix
    usual_variance: Matrix
    squared_errors: Matrix
    n_errors: Matrix

    n_steps: int
    """How many moves the walk has accepted."""
    tried: Indices
    tried_at: Indices
    changes: Vector

    @staticmethod
    def shapes(setup: Setup) -> Shapes:
        slots = 1 << (_N_FACT_KINDS * (setup.dim + 1) ** 2).bit_length()
        return {
            "facts": (6,),
            **dict.fromkeys(("costs", "variances"), (min(slots, _MOST_FACTS),)),
            **dict.fromkeys(("tried", "tried_at", "changes"), (min(2 * slots, _MOST_MOVES),)),
            **dict.fromkeys(("usual", "usual_variance", "squared_errors", "n_errors"), (len(setup.orders), N_KINDS)),
        }

    def prime(self, setup: Setup) -> None:
        self.variances[:] = self.usual_variance[:] = 1.0


@inline
def _slot(moves: Moves, forecast: Forecast, fact_kind: int, a: int, b: int) -> int:
    if fact_kind == _NEXT_TO:
        a, b = min(a, b), max(a, b)
    base = len(moves.sequence) + 1
    return ((a * base + b) * _N_FACT_KINDS + fact_kind) & (len(forecast.costs) - 1)


@inline
def _pair(moves: Moves, forecast: Forecast, number: int, fact_kind: int, a: int, new: int, old: int) -> None:
    """Item `a` gets a new partner, or a new place."""
    forecast.facts[2 * number] = _slot(moves, forecast, fact_kind, a, new)
    forecast.facts[2 * number + 1] = _slot(moves, forecast, fact_kind, a, old)


@kernel
def list_facts(moves: Moves, forecast: Forecast, move: Move) -> tuple[int, int]:
    """How many `facts` the move changes, and a number that names it by its items, wherever they stand."""
    order, kind, i, j, shift = move
    sequence, first, size = moves.sequence, moves.orders[order, FIRST_KEY], moves.orders[order, SIZE]
    a, b, end = sequence[i], sequence[j], len(sequence)
    before, after = sequence[i - 1] if i > first else end, sequence[j + 1] if j + 1 < first + size else end
    if kind == MoveKind.REVERSE:
        _pair(moves, forecast, 0, _NEXT_TO, before, b, a)
        _pair(moves, forecast, 1, _NEXT_TO, after, a, b)
        count, name = 4, (min(forecast.facts[1], forecast.facts[3]) << 20) + max(forecast.facts[1], forecast.facts[3])
    elif kind == MoveKind.EXCHANGE:
        last, next_first = sequence[i + shift - 1], sequence[i + shift]
        _pair(moves, forecast, 0, _BEFORE, before, next_first, a)
        _pair(moves, forecast, 1, _BEFORE, b, a, after)
        _pair(moves, forecast, 2, _BEFORE, last, after, next_first)
        count, name = 6, (a * end + b) * end + next_first
    elif kind == MoveKind.INSERT:
        item, new, old = (a, j - first, i - first) if shift == 1 else (b, i - first, j - first)
        _pair(moves, forecast, 0, _IN_PLACE, item, new, old)
        new, old = int(new * _PARTS / size), int(old * _PARTS / size)
        _pair(moves, forecast, 1, _IN_PART, item, new, old)
        count, name = 2 if new == old else 4, 2 * (a * end + b) + (shift == 1)
    else:
        _pair(moves, forecast, 0, _IN_PLACE, a, j - first, i - first)
        _pair(moves, forecast, 1, _IN_PLACE, b, i - first, j - first)
        count, name = 4, a * end + b
    return count, derive(1 + kind, N_KINDS * name)


@inline
def _summed(forecast: Forecast, order: int, kind: int, count: int) -> tuple[float, float]:
    """The change that the facts in hand foretell, and its variance."""
    change, variance = forecast.usual[order, kind], _NOISE
    for k in range(0, count, 2):
        new, old = forecast.facts[k], forecast.facts[k + 1]
        change += forecast.costs[new] - forecast.costs[old]
        variance += forecast.variances[new] + forecast.variances[old]
    return change, variance


@inline
def promise(moves: Moves, forecast: Forecast, move: Move, threshold: float) -> float:
    """By how many standard errors the move's change is foretold to lie below `threshold`."""
    order, kind = move[0], move[1]
    count, name = list_facts(moves, forecast, move)
    change, variance = _summed(forecast, order, kind, count)
    slot = name & (len(forecast.tried) - 1)
    if forecast.tried[slot] == name:
        trust = moves.n_keys / (moves.n_keys + _FADING * (forecast.n_steps - forecast.tried_at[slot]))
        change, variance = change + trust * (forecast.changes[slot] - change), variance * (1.001 - trust * trust)
    spread = forecast.squared_errors[order, kind] / max(forecast.n_errors[order, kind], 1.0)
    return (threshold - change) / math.sqrt(variance * spread + 1e-300)


@kernel
def learn(moves: Moves, forecast: Forecast, move: Move, change: float) -> None:
    order, kind = move[0], move[1]
    count, name = list_facts(moves, forecast, move)
    foretold, variance = _summed(forecast, order, kind, count)
    own = forecast.usual_variance[order, kind]
    error, variance = change - foretold, variance + own
    forecast.usual[order, kind] += own / variance * error
    forecast.usual_variance[order, kind] = own * (1.0 - own / variance) + _USUAL_DRIFT
    for k in range(count):
        fact = forecast.facts[k]
        own = forecast.variances[fact]
        forecast.costs[fact] += own / variance * (-error if k & 1 else error)
        forecast.variances[fact] = min(own * (1.0 - own / variance) + _DRIFT, 1.0)
    forecast.squared_errors[order, kind] = _SPREAD_MEMORY * forecast.squared_errors[order, kind] + error**2 / variance
    forecast.n_errors[order, kind] = _SPREAD_MEMORY * forecast.n_errors[order, kind] + 1.0
    slot = name & (len(forecast.tried) - 1)
    forecast.tried[slot], forecast.tried_at[slot], forecast.changes[slot] = name, forecast.n_steps, change
