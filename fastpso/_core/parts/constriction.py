"""SMPSO's velocity rule (Nebro et al. 2009), as in its authors' code."""

import math

from ..draws import Stream, stream_key
from ..hashing import derive, uniform
from ..memory import Memory, RealOption
from ..simd import Vector, blocks, inline, kernel
from ..state import State
from ..swarm import land


class PullRanges(Memory):
    """c1 is drawn from between `c1` and `c1_end`, and c2 likewise."""

    c1: RealOption
    c1_end: RealOption
    c2: RealOption
    c2_end: RealOption


@inline
def _constriction(phi: float) -> float:
    """Negative above 4, as published: the swarm's results depend on it."""
    return 1.0 if phi <= 4.0 else 2.0 / (2.0 - phi - math.sqrt(phi * phi - 4.0 * phi))


@inline
def steer(s: State, m: PullRanges, i: int, w: float, own: Vector, leader: Vector) -> None:
    key = derive(stream_key(s, Stream.PULL), i)
    c1, c2 = m.c1 + uniform(key, 0) * (m.c1_end - m.c1), m.c2 + uniform(key, 1) * (m.c2_end - m.c2)
    to_own, to_leader, chi = c1 * uniform(key, 2), c2 * uniform(key, 3), _constriction(c1 + c2)
    for j in blocks(s.dim):
        x = s.x[i, j]
        land(s, i, j, x, chi * (w * s.v[i, j] + to_own * (own[j] - x) + to_leader * (leader[j] - x)))


@kernel
def constricted(s: State, m: PullRanges) -> None:
    for i in range(s.first, s.last):
        steer(s, m, i, s.w[i], s.p[s.own[i]], s.p[s.guide[i]])
