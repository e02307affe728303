"""The default swarm. Each particle takes a leader from the archive and one of six moves, by what they have gained."""

import enum
import math

from ..draws import Stream, stream_key
from ..hashing import below, derive, uniform
from ..memory import Setup
from ..rows import INFINITY, clamp, copy
from ..simd import Indices, Matrix, Shapes, Vector, blocks, inline, kernel
from ..state import State
from ..swarm import land
from .archive import Archive, dominates, remember
from .frame import KNEE, Frame, end_of
from .variation import Seen, add_difference, anywhere, cross, differing, is_new, jitter, mutate


class Operator(enum.IntEnum):
    FLIGHT = 0
    MUTATION = 1
    CROSSING = 2
    DIFFERENCE = 3
    LINE = 4
    JITTER = 5


_N_MOVES = len(Operator)
_LEAST_SHARE, _LEAST_MUTATION = 0.03, 0.12
"""Beside a share of 1 that the moves earn. Mutation leaves a false front, which pays too seldom to earn one."""
_STALLED = 1e-4
"""Mutation is credited this much for nothing, so it takes over when the others earn less."""
_MEMORY = 300
"""The evaluations over which earnings fade."""

_AT_AN_END = 0.25
"""The share of leaders that are an end or the knee."""
_CONTESTANTS = 10
"""Any other is the worthiest of so many members: one that is ahead of its neighbours, or borders on a gap."""
_MOST_NEIGHBOURS = 8
_FEW = 5
"""With so many members, half the partners are personal bests, which still differ where the members do not."""

_ALONG_THE_FRONT = 0.4
"""The share of mutations that go to a variable in which members differ."""
_INERTIA, _PULL = 0.25, 1.5
_SUCCESS = 0.2
"""The jitter grows if more than this share of its points gain (Rechenberg 1973)."""
_WIDE_JITTER, _WIDE_SHARE = 0.3, 0.2
_MOST_REDRAWS = 10


class Flock(Seen):
    moves: Indices
    at: Matrix
    """Where each particle's flight has reached. Its row of `x` holds its latest move of any kind."""
    best_costs: Matrix
    earned: Vector
    tried: Vector
    shares: Vector
    """Summed up to each move."""
    reach: float

    @staticmethod
    def shapes(setup: Setup) -> Shapes:
        return {
            **Seen.shapes(setup),
            "moves": (setup.n,),
            "at": (setup.n, setup.dim),
            "best_costs": (setup.n, len(setup.aims)),
            **dict.fromkeys(("earned", "tried", "shares"), (_N_MOVES,)),
        }

    def prime(self, setup: Setup) -> None:
        super().prime(setup)
        self.reach = 0.1


@kernel
def settle(s: State, a: Archive, flock: Flock) -> None:
    """Start from the scattered points."""
    for i in range(s.n):
        remember(s, a, i, flock.best_costs[i])
        copy(s.x[i], flock.at[i])
        is_new(s, flock, s.x[i])


@kernel
def learn(s: State, a: Archive, flock: Flock) -> None:
    """Gains span many decades, so a move earns their cube root: a rare large one must not decide alone."""
    for i in range(s.n):
        move, gain = flock.moves[i], a.gains[i]
        flock.tried[move] += 1.0
        if gain > 0.0:
            flock.earned[move] += min(gain, 1.0) ** (1.0 / 3.0)
        if gain > 0.0 or s.cv[i] < s.pcv[i] or (s.cv[i] == s.pcv[i] and dominates(a.offered[i], flock.best_costs[i])):
            remember(s, a, i, flock.best_costs[i])
        if move == Operator.JITTER:
            flock.reach = min(max(flock.reach * math.exp(0.2 * ((gain > 0.0) - _SUCCESS)), 1e-8), _WIDE_JITTER)


@inline
def _share_out(s: State, flock: Flock) -> None:
    kept, summed = math.exp(-s.n / _MEMORY), 0.0
    for move in range(_N_MOVES):
        flock.earned[move], flock.tried[move] = kept * flock.earned[move] + 1e-300, kept * flock.tried[move]
        flock.shares[move] = flock.earned[move] / (flock.tried[move] + 1.0)
        flock.shares[move] += _STALLED if move == Operator.MUTATION and flock.tried[move] > 0.0 else 0.0
        summed += flock.shares[move]
    running = 0.0
    for move in range(_N_MOVES):
        running += flock.shares[move] / summed + (_LEAST_MUTATION if move == Operator.MUTATION else _LEAST_SHARE)
        flock.shares[move] = running


@kernel
def worthiest(a: Archive, key: int, count: int) -> int:
    """Of so many members, drawn at random."""
    best = below(key, 0, a.count)
    for t in range(1, count):
        other = below(key, t, a.count)
        best = other if a.worth[other] > a.worth[best] else best
    return best


@kernel
def neighbour(a: Archive, frame: Frame, key: int, place: int, count: int) -> int:
    """Of so many members, drawn at random, the nearest to the one at `place` in its goals."""
    best, least = place, INFINITY
    for t in range(count):
        other, squares = below(key, t, a.count), 0.0
        for k in range(len(a.costs)):
            squares += ((a.costs[k, other] - a.costs[k, place]) * frame.scale[k]) ** 2
        if other != place and squares < least:
            best, least = other, squares
    return best


@inline
def draw_leader(a: Archive, frame: Frame, key: int) -> int:
    if uniform(key, -1) < _AT_AN_END:
        return end_of(a, frame, KNEE + below(key, -2, len(a.costs) + 1))
    return worthiest(a, key, _CONTESTANTS)


@kernel
def _partner(s: State, a: Archive, frame: Frame, key: int, leader: int, nearness: int) -> Vector:
    if a.count < 3 or uniform(key, -1) * (a.count + _FEW) < _FEW:
        return s.p[below(key, -2, s.n)]
    return a.x[neighbour(a, frame, key, leader, nearness) if nearness > 0 else worthiest(a, key, 2)]


@inline
def _fly(s: State, flock: Flock, i: int, leader: Vector, key: int) -> None:
    """One random number for all coordinates, so that a flight does not depend on the axes."""
    to_own, to_leader, at = _PULL * uniform(key, 0), _PULL * uniform(key, 1), flock.at[i]
    for j in blocks(s.dim):
        v = _INERTIA * s.v[i, j] + to_own * (s.p[i, j] - at[j]) + to_leader * (leader[j] - at[j])
        land(s, i, j, at[j], v)
        at[j] = s.x[i, j]


@kernel
def _make(s: State, a: Archive, frame: Frame, flock: Flock, i: int, key: int) -> None:
    move, x, place = flock.moves[i], s.x[i], draw_leader(a, frame, derive(key, 0))
    own_key, r, nearness = derive(key, 1), uniform(key, 2), 1 + below(key, 3, _MOST_NEIGHBOURS)
    copy(a.x[place], x)
    if move == Operator.FLIGHT:
        _fly(s, flock, i, a.x[place], own_key)
    elif move == Operator.MUTATION:
        is_along = a.count > 1 and r < _ALONG_THE_FRONT
        k = differing(s, x, a.x[below(key, 4, a.count)], derive(key, 5)) if is_along else below(key, 4, s.dim)
        mutate(s, x, k, own_key)
    elif move == Operator.JITTER:
        jitter(s, x, (_WIDE_JITTER if uniform(key, 4) < _WIDE_SHARE else flock.reach) * 10.0 ** (r - 0.5), own_key)
    else:
        partner = _partner(s, a, frame, derive(key, 5), place, 0 if move == Operator.CROSSING else nearness)
        if move == Operator.CROSSING:
            cross(x, partner, own_key)
        elif move == Operator.LINE:  # towards the partner, or away from it
            add_difference(x, 1.2 * r - 0.5, partner, x)
        else:
            add_difference(x, 0.15 + 0.55 * r, partner, _partner(s, a, frame, own_key, place, nearness))
    for j in blocks(s.dim):
        x[j] = clamp(x[j], s.low[j], s.high[j])


@kernel
def move_all(s: State, a: Archive, frame: Frame, flock: Flock) -> None:
    _share_out(s, flock)
    for i in range(s.n):
        key, move = derive(stream_key(s, Stream.FRONT), i), 0
        drawn = uniform(key, -1) * flock.shares[_N_MOVES - 1]
        while move < _N_MOVES - 1 and flock.shares[move] <= drawn:
            move += 1
        flock.moves[i], a.gains[i] = move, 0.0
        if a.count > 0:
            _make(s, a, frame, flock, i, key)
        else:
            anywhere(s, s.x[i], key)
        for redraw in range(_MOST_REDRAWS):
            if is_new(s, flock, s.x[i]):
                break
            flock.moves[i] = Operator.MUTATION.value
            mutate(s, s.x[i], below(key, -2 - 2 * redraw, s.dim), derive(key, -3 - 2 * redraw))
