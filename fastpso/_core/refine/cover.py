"""How well a quadratic fit's points cover each direction from its centre, and so how far its slope can be trusted."""

import math

from ..hashing import uniform
from ..memory import Setup
from ..numerics.algebra import add_outer, factorise, form, solve
from ..rows import INFINITY, dot
from ..simd import Matrix, Shapes, blocks, inline, kernel
from ..state import State
from .quadratic_fit import QuadraticFit
from .starts import level_width


class Cover(QuadraticFit):
    cover: Matrix
    """A point one radius away adds a cover of one in its direction."""

    @staticmethod
    def shapes(setup: Setup) -> Shapes:
        return {**QuadraticFit.shapes(setup), "cover": (setup.dim, setup.dim)}


@inline
def add_cover(m: Cover, i: int) -> None:
    """A far point tells little about the slope."""
    nearness = 2.0 / (1.0 + m.distances[i])
    add_outer(m.cover, nearness * nearness * nearness, m.images[i])


@inline
def survey(s: State, m: Cover) -> None:
    """Sum the cover of the kept points. A variable that cannot move as little as the radius needs none."""
    for k in range(s.dim):
        for j in blocks(s.dim):
            m.cover[k, j] = 0.001 * m.metric[k, j] / (m.radius * m.radius)
        level = level_width(s, k, m.centre[k]) / m.width[k] * math.sqrt(m.metric[k, k])
        m.cover[k, k] *= 1e9 if level > 30.0 * m.radius or s.space.is_unordered[k] else 1.0
    for i in range(m.count):
        add_cover(m, i)


@kernel
def least_covered(s: State, m: Cover, key: int) -> float:
    """Leave in `step` the least covered direction, as long as the radius, and return its cover."""
    if not factorise(m.cover, m.factor):
        return INFINITY
    v = s.work[0]
    for k in range(s.dim):
        m.step[k] = (uniform(key, k) - 0.5) / math.sqrt(m.metric[k, k])
    for _ in range(3):  # inverse iteration
        for k in range(s.dim):
            v[k] = dot(m.metric[k], m.step)
        solve(m.factor, v)
        scale = m.radius / math.sqrt(form(m.metric, v))
        for k in range(s.dim):
            m.step[k] = 0.0 if s.space.is_unordered[k] else scale * v[k]
    return form(m.cover, m.step)
