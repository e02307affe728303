"""The best of the different points at which descents have ended, among which a fit's rivals are looked for."""

from ..memory import Memory, Setup
from ..numerics.algebra import form
from ..rows import INFINITY, copy, fill
from ..simd import Matrix, Shapes, Vector, kernel
from ..state import State
from .model import ANCHOR, Linearisation
from .ranges import Ranges, is_discrete, value_at

_MOST_ENDS = 64
"""Parameters that act only together give a new end each time, and must leave room for a true rival."""
_SAME_WITHIN = 3.0
"""In the standard errors of the later end."""
_TIE = 1e-6


class Ends(Memory):
    x: Matrix
    f: Vector
    count: int

    @staticmethod
    def shapes(setup: Setup) -> Shapes:
        return {"x": (_MOST_ENDS, setup.dim), "f": (_MOST_ENDS,)}


@kernel
def _is_same(s: State, r: Ranges, m: Linearisation, x: Vector) -> bool:
    """Whether x lies within the errors of the anchor, whose variance is 2 cost / (m - D)."""
    gap = s.work[0]
    fill(gap, 0.0)
    for k in range(s.dim):
        gap[k] = (value_at(s, r, k, x[k]) - value_at(s, r, k, s.x[ANCHOR, k])) / m.scale[k]
        if gap[k] != 0.0 and is_discrete(s, k):
            return False
    return form(m.hessian, gap) * max(len(s.best_outputs) - s.dim, 1) <= 2.0 * _SAME_WITHIN**2


@kernel
def note_end(s: State, r: Ranges, m: Linearisation, ends: Ends) -> None:
    """The anchor takes the place of a worse end at the same solution, or an empty one, or that of the worst."""
    f, place = s.f[ANCHOR], 0
    if not (f < INFINITY and s.cv[ANCHOR] == 0.0):
        return
    for i in range(ends.count):
        if _is_same(s, r, m, ends.x[i]):
            place = i
            break
        place = i if ends.f[i] > ends.f[place] else place
    else:
        if ends.count < _MOST_ENDS:
            place, ends.f[ends.count] = ends.count, INFINITY
            ends.count += 1
    if f * (1.0 + _TIE) < ends.f[place]:
        ends.f[place] = f
        copy(s.x[ANCHOR], ends.x[place])
