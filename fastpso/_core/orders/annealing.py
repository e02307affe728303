"""The stage of `auto` for orders: simulated annealing (Kirkpatrick, Gelatt and Vecchi 1983) that needs no tuning.

The temperature is steered so that a set share of the evaluations go downhill, and that share falls over a *cycle*.
Where the budget is tight, descent alone gives more than that share, and the walk stays cold.
"""

import math

from ..draws import Stream, stream_key
from ..engine import ask
from ..hashing import derive, uniform
from ..memory import Label, Memory, Setup
from ..ranking import better
from ..refine.stage import Search, Stage, is_spent
from ..rows import INFINITY, NAN, copy
from ..simd import Shapes, Vector, inline, kernel
from ..state import State
from ..stopping import ENDING
from .forecast import Forecast, learn, promise
from .moves import (
    OTHER_VARIABLE,
    Move,
    Moves,
    apply,
    change_other,
    credit,
    draw_kind,
    draw_move,
    move_of,
    note_move,
    read_sequence,
)

_CANDIDATES = 6
"""The most moves that are foretold for one that is evaluated. With more, a poor forecast would hide good moves."""
_FIRST_RATE, _LAST_RATE = 1.2, 0.3
"""The share of evaluations that should go downhill, times the number of items."""

# The temperature, and the weight of a violation, are kept as logarithms of multiples of their units.
COLDEST, _HOTTEST = -5.0, 5.0
_LIGHTEST, _HEAVIEST = -3.0, 8.0
# The steps by which they are steered, for a cycle of one evaluation. They go with one over the root of its length.
_STEERING, _HEATING, _WEIGHING = 10.0, 1.4, 2.0
_KNOWN_IN_A_ROW = 2
"""More known points than this show that the walk has been everywhere near, and must warm up to get away."""

_SIZE_MEMORY = 200.0
_OUTLIER = 30.0
"""A change of more than so many usual ones, as a penalty makes, teaches no more than one of that size."""
_NEAR_MISS = 2.0
"""A rise of this many usual falls earns 1/e of a fall's reward. Near misses are far commoner than falls."""

_VALUE, _VIOLATION, _ENERGY, _FALL, _N_SIZES = range(5)


class Walk(Memory):
    """The walk lowers its *energy*: the value, plus the violation times a weight."""

    next_move: Label
    x: Vector
    f: float
    cv: float
    log_temperature: float
    log_weight: float
    threshold: float
    """The largest rise that the present request may bring and be accepted (Metropolis et al. 1953)."""
    asked_at: int
    n_known: int

    # The walk cools from evaluation `began` on, for so many. After that it only goes downhill.
    began: int
    length: float

    log_sizes: Vector
    n_sizes: Vector
    """The usual size of a change in the value, the violation and the energy, and of a fall, as a mean of logarithms."""

    @staticmethod
    def shapes(setup: Setup) -> Shapes:
        return {"x": (setup.dim,), **dict.fromkeys(("log_sizes", "n_sizes"), (_N_SIZES,))}

    @staticmethod
    def rows_needed(setup: Setup) -> int:
        return setup.batch


@kernel
def go_to_point(walk: Walk, moves: Moves, x: Vector, f: float, cv: float) -> None:
    copy(x, walk.x)
    read_sequence(moves, walk.x)
    walk.f, walk.cv = f, cv


@kernel
def _note_size(walk: Walk, which: int, change: float) -> None:
    if 0.0 < abs(change) < 1e299:
        walk.n_sizes[which] = min(walk.n_sizes[which] + 1.0, _SIZE_MEMORY)
        walk.log_sizes[which] += (math.log(abs(change)) - walk.log_sizes[which]) / walk.n_sizes[which]


@inline
def _likeliest(moves: Moves, forecast: Forecast, order: int, kind: int, key: int, threshold: float) -> Move:
    best, most = draw_move(moves, order, kind, key, 0), -INFINITY
    for number in range(_CANDIDATES):
        move = draw_move(moves, order, kind, key, number)
        chance = promise(moves, forecast, move, threshold)
        if chance > most:
            best, most = move, chance
        if chance > 0.0:
            break
    return best


@kernel
def ask_moves(s: State, search: Search, walk: Walk, moves: Moves, forecast: Forecast) -> None:
    s.tick, s.inertia, walk.asked_at = s.tick + 1, NAN, s.nfev
    round_key = stream_key(s, Stream.ORDER)
    temperature = math.exp(walk.log_temperature + walk.log_sizes[_ENERGY]) if walk.n_sizes[_ENERGY] > 0.0 else 0.0
    walk.threshold = -temperature * math.log(1.0 - uniform(round_key, -1))
    for row in range(search.batch):
        key = derive(round_key, row)
        order, kind = draw_kind(moves, key)
        copy(walk.x, s.x[row])
        if order == OTHER_VARIABLE:
            change_other(s, moves, key, s.x[row])
            moves.made[row, 0] = OTHER_VARIABLE
        else:
            move = _likeliest(moves, forecast, order, kind, key, walk.threshold)
            apply(moves, move, s.x[row])
            note_move(moves, row, move)
    ask(s, 0, search.batch)


@inline
def _rise(s: State, walk: Walk, row: int) -> float:
    """The change of energy. Where a point has no finite energy, it is infinite, or zero between two that rank alike."""
    f, cv = s.f[row], s.cv[row]
    rise = f - walk.f if abs(f - walk.f) > 1e-14 * abs(f) or not math.isfinite(f) else 0.0  # else mere rounding
    if cv != walk.cv:
        rise += (cv - walk.cv) * math.exp(walk.log_weight + walk.log_sizes[_VALUE] - walk.log_sizes[_VIOLATION])
    if math.isfinite(rise) and max(cv, walk.cv) < 1e299:
        return rise
    if better(f, cv, walk.f, walk.cv, 0.0):
        return -INFINITY
    return INFINITY if better(walk.f, walk.cv, f, cv, 0.0) else 0.0


@inline
def _reward(walk: Walk, rise: float) -> float:
    """A move that changes nothing earns nothing, or the kind that does least would win."""
    if rise <= 0.0 or walk.n_sizes[_FALL] == 0.0:
        return 1.0 if rise < 0.0 else 0.0
    return math.exp(-rise / _NEAR_MISS * math.exp(-walk.log_sizes[_FALL]))


@inline
def _steer(s: State, walk: Walk, moves: Moves, n_moves: int, n_falls: int) -> None:
    pace, progress = 1.0 / math.sqrt(walk.length), (s.nfev - walk.began) / walk.length
    walk.n_known = 0 if s.nfev > walk.asked_at else walk.n_known + 1
    if walk.n_known == 0:
        rate = (_FIRST_RATE + (_LAST_RATE - _FIRST_RATE) * progress) / moves.n_keys if progress < 1.0 else 0.0
        walk.log_temperature += pace * _STEERING * math.sqrt(moves.n_keys) * (rate * n_moves - n_falls)
    elif walk.n_known > _KNOWN_IN_A_ROW:
        walk.log_temperature += pace * _HEATING
    walk.log_temperature = min(max(walk.log_temperature, COLDEST), _HOTTEST)
    # Feasible half of the time, the walk can cross from one feasible region to the next.
    walk.log_weight += pace * (_WEIGHING if walk.cv > 0.0 else -_WEIGHING)
    walk.log_weight = min(max(walk.log_weight, _LIGHTEST), _HEAVIEST)


@kernel
def take_moves(s: State, search: Search, walk: Walk, moves: Moves, forecast: Forecast) -> None:
    """Learn from all moves of the request, and accept the best if it is below the threshold."""
    best, least, n_moves, n_falls, is_new = 0, INFINITY, 0, 0, s.nfev > walk.asked_at
    for row in range(search.batch):
        move = move_of(moves, row)
        if len(s.best_measures) > 0:
            _note_size(walk, _VALUE, s.f[row] - walk.f)
            _note_size(walk, _VIOLATION, s.cv[row] - walk.cv)
        rise = _rise(s, walk, row)
        if rise < least:
            best, least = row, rise
        if move[0] == OTHER_VARIABLE:
            continue
        _note_size(walk, _ENERGY, rise)
        if rise < 0.0:
            _note_size(walk, _FALL, rise)
        if walk.n_sizes[_ENERGY] > 0.0:
            most = min(_OUTLIER * math.exp(walk.log_sizes[_ENERGY]), 1e150)
            learn(moves, forecast, move, min(max(rise, -most), most))
        if is_new:
            credit(s, moves, move[0], move[1], _reward(walk, rise))
        n_moves, n_falls = n_moves + 1, n_falls + (rise < 0.0)
    _steer(s, walk, moves, n_moves, n_falls)
    # Points that fail may wall the walk in, and only the hottest one passes through them.
    if least <= walk.threshold or (walk.n_known > 0 and walk.log_temperature == _HOTTEST):
        go_to_point(walk, moves, s.x[best], s.f[best], s.cv[best])
        forecast.n_steps += 1
    s.pc = search.plan if is_spent(s) else walk.next_move


ANNEALING = Stage("annealing", ("next_move", ask_moves, *ENDING, take_moves))
