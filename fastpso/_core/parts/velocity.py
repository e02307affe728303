"""The table of velocity rules, and those that are the standard rule with other weights or terms."""

import enum
from collections.abc import Callable

from ..draws import Stream, stream_key
from ..hashing import below, end_mix, half_mixed, scaled_halves, uniform_pairs, uniforms
from ..memory import Memory, RealOption, Setup
from ..ranking import better
from ..rows import copy, fill
from ..simd import LANES, Block, Lanes, Matrix, Shapes, Vector, blocks, inline, kernel, where
from ..state import State
from ..swarm import land, land_at_walls, walls_suffice
from . import distances, guided_velocity, sampled_velocity
from .constriction import constricted
from .distances import Distances
from .part import Part, move
from .short_rows import move_short_rows
from .terms import pull, speed_scale


class Velocity(enum.IntEnum):
    STANDARD = enum.auto()
    DETERMINISTIC = enum.auto()
    DELAYED = enum.auto()
    FRACTIONAL = enum.auto()
    DELAYED_BESTS = enum.auto()
    WORST_AVOIDING = enum.auto()
    SELF_ORGANISING = enum.auto()
    ATTRACT_REPEL = enum.auto()
    FORGETTING = enum.auto()
    FULLY_INFORMED = enum.auto()
    RANKED = enum.auto()
    COMPETITIVE = enum.auto()
    HYPERSPHERE = enum.auto()
    BARE_BONES = enum.auto()
    DISTANCE_SCALED = enum.auto()
    BINARY = enum.auto()
    CONSTRICTED = enum.auto()


SNAPSHOTS = 16


@kernel
def standard(s: State) -> None:
    """v = w v + c1 r1 (p - x) + c2 r2 (g - x) (Shi and Eberhart 1998)."""
    if not walls_suffice(s):
        _standard(s, s.first, s.dim, land)
    elif s.dim <= LANES:  # told that a row is one block, the compiler drops the inner loop
        _standard(s, move_short_rows(s), LANES, land_at_walls)
    else:
        _standard(s, s.first, s.dim, land_at_walls)


@inline
def _standard(s: State, first: int, dim: int, landing: Callable[[State, int, Block, Lanes, Lanes], None]) -> None:
    """A block's draws are begun two turns ahead and ended one ahead, so that three short chains run side by side."""
    row, column = _next_block(stream_key(s, Stream.PULL) + (first << 32), -LANES, dim)
    words = end_mix(half_mixed(row + column))
    row, column = _next_block(row, column, dim)
    begun = half_mixed(row + column)
    for i in range(first, s.last):
        w, c1, c2, p, g = s.w[i], s.c1[i], s.c2[i], s.p[s.own[i]], s.p[s.guide[i]]
        for j in blocks(dim):
            row, column = _next_block(row, column, dim)
            c1_r1, c2_r2 = scaled_halves(words, c1, c2)
            x = s.x[i, j]
            landing(s, i, j, x, w * s.v[i, j] + c1_r1 * (p[j] - x) + c2_r2 * (g[j] - x))
            words, begun = end_mix(begun), half_mixed(row + column)


@inline
def _next_block(row: int, column: int, dim: int) -> tuple[int, int]:
    """`row` is the counter of the row's first draw."""
    return (row, column + LANES) if column + LANES < dim else (row + (1 << 32), 0)


@kernel
def deterministic(s: State) -> None:
    """The standard rule without r1 and r2."""
    for i in range(s.first, s.last):
        w, c1, c2, p, g = s.w[i], s.c1[i], s.c2[i], s.p[s.own[i]], s.p[s.guide[i]]
        for j in blocks(s.dim):
            x = s.x[i, j]
            land(s, i, j, x, w * s.v[i, j] + c1 * (p[j] - x) + c2 * (g[j] - x))


class PastVelocities(Memory):
    """The velocity before last or, for the fractional rule, three rows for each particle."""

    past_v: Matrix

    @staticmethod
    def shapes(setup: Setup) -> Shapes:
        depth = 3 if setup.method.velocity is Velocity.FRACTIONAL else 1
        return {"past_v": (depth * setup.n, setup.dim)}


@kernel
def forget_velocities(s: State, before: PastVelocities) -> None:
    for row in range(len(before.past_v)):
        fill(before.past_v[row], 0.0)


@kernel
def delayed(s: State, before: PastVelocities) -> None:
    """PSO-WDV (Xu, Song and Cao 2021, Eq. 3): the velocity before last has the weight 1 - w."""
    key, past = stream_key(s, Stream.PULL), before.past_v
    for i in range(s.first, s.last):
        w = s.w[i]
        for j in blocks(s.dim):
            v = s.v[i, j]
            land(s, i, j, s.x[i, j], w * v + (1.0 - w) * past[i, j] + pull(s, key, i, j))
            past[i, j] = v


@kernel
def fractional(s: State, before: PastVelocities) -> None:
    """FOPSO (Pires et al. 2010), with `w` as the order alpha and the weights as they are usually printed."""
    key, past = stream_key(s, Stream.PULL), before.past_v
    for i in range(s.first, s.last):
        a = s.w[i]
        a1, a2, a3 = a / 2.0, a * (1.0 - a) / 6.0, a * (1.0 - a) * (2.0 - a) / 24.0
        for j in blocks(s.dim):
            v0, v1, v2, v3 = s.v[i, j], past[3 * i, j], past[3 * i + 1, j], past[3 * i + 2, j]
            land(s, i, j, s.x[i, j], a * v0 + a1 * v1 + a2 * v2 + a3 * v3 + pull(s, key, i, j))
            past[3 * i, j], past[3 * i + 1, j], past[3 * i + 2, j] = v0, v1, v2


class PastBests(Memory):
    snapshots: Matrix

    @staticmethod
    def shapes(setup: Setup) -> Shapes:
        return {"snapshots": (SNAPSHOTS * (setup.n + 1), setup.dim)}


@kernel
def take_snapshot(s: State, album: PastBests) -> None:
    """Keep a uniform sample of the past bests (Vitter 1985), so that memory does not grow with the run."""
    t = s.tick - s.stage_tick
    slot = t - 1 if t <= SNAPSHOTS else below(stream_key(s, Stream.VELOCITY), 2, t)
    if slot < SNAPSHOTS:
        for i in range(s.n + 1):
            copy(s.p[i], album.snapshots[slot * (s.n + 1) + i])


@kernel
def delayed_bests(s: State, apart: Distances, album: PastBests) -> None:
    """MDPSO (Song, Wang and Zou 2017): bests from random past iterations pull too, as the phase asks."""
    key, second_key = stream_key(s, Stream.PULL), stream_key(s, Stream.SECOND_PULL)
    delays, stored = stream_key(s, Stream.VELOCITY), min(s.tick - s.stage_tick, SNAPSHOTS)
    past, factor = album.snapshots, apart.factor
    first_p, g = below(delays, 0, stored) * (s.n + 1), past[below(delays, 1, stored) * (s.n + 1) + s.n]
    own = factor if 0.25 <= factor < 0.5 or factor >= 0.75 else 0.0
    social = factor if factor >= 0.5 else 0.0
    for i in range(s.first, s.last):
        for j in blocks(s.dim):
            x = s.x[i, j]
            r3, r4 = uniform_pairs(second_key, i, j)
            recalled = own * s.c1[i] * r3 * (past[first_p + i, j] - x) + social * s.c2[i] * r4 * (g[j] - x)
            land(s, i, j, x, s.w[i] * s.v[i, j] + pull(s, key, i, j) + recalled)


class Worst(Memory):
    c4: RealOption
    worst: Matrix
    worst_f: Vector
    worst_cv: Vector

    @staticmethod
    def shapes(setup: Setup) -> Shapes:
        return {"worst": (setup.n + 1, setup.dim), "worst_f": (setup.n + 1,), "worst_cv": (setup.n + 1,)}


@kernel
def remember_worst(s: State, dread: Worst) -> None:
    """Row i of `worst` is particle i's worst position; row n is the swarm's."""
    for i in range(s.n):
        for row in (i, s.n):
            is_first = s.tick == s.stage_tick + 1 and (row == i or i == 0)
            if is_first or better(dread.worst_f[row], dread.worst_cv[row], s.f[i], s.cv[i], s.slack):
                copy(s.x[i], dread.worst[row])
                dread.worst_f[row], dread.worst_cv[row] = s.f[i], s.cv[i]


@kernel
def worst_avoiding(s: State, dread: Worst) -> None:
    """NPSO and anti-predatory PSO: c3 pushes away from the particle's worst, c4 from the swarm's."""
    key, second_key = stream_key(s, Stream.PULL), stream_key(s, Stream.SECOND_PULL)
    worst, c4 = dread.worst, dread.c4
    for i in range(s.first, s.last):
        for j in blocks(s.dim):
            x = s.x[i, j]
            r3, r4 = uniform_pairs(second_key, i, j)
            push = s.c3[i] * r3 * (x - worst[i, j]) + c4 * r4 * (x - worst[s.n, j])
            land(s, i, j, x, s.w[i] * s.v[i, j] + pull(s, key, i, j) + push)


@kernel
def self_organising(s: State) -> None:
    """HPSO (Ratnaweera, Halgamuge and Watson 2004): a component that comes to rest is kicked."""
    key, second_key = stream_key(s, Stream.PULL), stream_key(s, Stream.SECOND_PULL)
    strength = 1.0 - 0.9 * s.progress
    for i in range(s.first, s.last):
        for j in blocks(s.dim):
            v = s.w[i] * s.v[i, j] + pull(s, key, i, j)
            kick = strength * (2.0 * uniforms(second_key, i, j) - 1.0) * speed_scale(s, j)
            land(s, i, j, s.x[i, j], where(v == 0.0, kick, v))


PARTS = {
    Velocity.STANDARD: move(standard),
    Velocity.DETERMINISTIC: move(deterministic),
    Velocity.DELAYED: Part(start=(forget_velocities,), move=(delayed,)),
    Velocity.FRACTIONAL: Part(start=(forget_velocities,), move=(fractional,)),
    Velocity.DELAYED_BESTS: Part(
        prepare=(distances.transpose, distances.evolutionary_factor, take_snapshot),
        move=(delayed_bests,),
    ),
    Velocity.WORST_AVOIDING: Part(prepare=(remember_worst,), move=(worst_avoiding,)),
    Velocity.SELF_ORGANISING: move(self_organising),
    Velocity.ATTRACT_REPEL: guided_velocity.ATTRACT_REPEL,
    Velocity.FORGETTING: guided_velocity.FORGETTING,
    Velocity.FULLY_INFORMED: move(guided_velocity.fully_informed),
    Velocity.RANKED: guided_velocity.RANKED,
    Velocity.COMPETITIVE: move(guided_velocity.competitive),
    Velocity.HYPERSPHERE: move(sampled_velocity.hypersphere),
    Velocity.BARE_BONES: move(sampled_velocity.bare_bones),
    Velocity.DISTANCE_SCALED: sampled_velocity.DISTANCE_SCALED,
    Velocity.BINARY: sampled_velocity.BINARY,
    Velocity.CONSTRICTED: move(constricted),
}
