"""The random streams of a run. A draw is named by stream, tick and index, never by what came before."""

import enum

from .elementary import cos_turns, log
from .hashing import derive, uniform_pairs
from .simd import Block, Lanes, inline, sqrt
from .state import State


class Stream(enum.IntEnum):
    """One per purpose. The numbers decide every seeded result, so they never change."""

    POSITION = 0
    START_VELOCITY = 1
    PULL = 2
    SECOND_PULL = 3
    INERTIA = 4
    CHAOS = 5
    ACCELERATION = 6
    TOPOLOGY = 7
    EXEMPLAR = 8
    BOUNDARY = 9
    LIMITS = 10
    REDRAW = 11
    MUTATION = 12
    EXTRA = 13
    EXTRA_STEP = 14
    VELOCITY = 15
    NOISE = 16
    SAMPLE = 17
    FRONT = 18
    FIT = 19
    RESAMPLE = 20
    ORDER = 21


@inline
def key_at(s: State, stream: Stream, tick: int) -> int:
    return derive(s.seed + (stream.value << 48), tick)


@inline
def stream_key(s: State, stream: Stream) -> int:
    """The key of `stream` for this tick: 0 while the swarm is scattered, t during move t."""
    return key_at(s, stream, s.tick)


@inline
def normal_pairs(key: int, i: int, j: Block) -> tuple[Lanes, Lanes]:
    """Two standard normal numbers per coordinate (Box and Muller 1958)."""
    u, turn = uniform_pairs(key, i, j)
    radius = sqrt(-2.0 * log(1.0 - u))
    return radius * cos_turns(turn), radius * cos_turns(turn - 0.25)
