"""Probes: a few variables are drawn anew many times, and a descent starts from the most promising draw.

A probe's own cost says little, as a peak in the right place with the wrong height fits no better than none. So it is
scored by how much of the anchor's residuals its change could explain, at any strength and with the other variables free
to follow. That finds a frequency or the place of a peak as a periodogram would, for one evaluation each.
"""

from ..engine import ask, jump
from ..memory import Memory, Setup
from ..numerics.algebra import solve
from ..numerics.boxed_step import factorise_free
from ..rows import INFINITY, copy, dot
from ..simd import Indices, Shapes, Vector, kernel
from ..state import State
from .model import ANCHOR, Linearisation, first_new_row, is_nonlinear, overlap, project
from .ranges import Ranges, chance, coordinate_of, draw, scale_at
from .step import Step

_N_PROBES = 30
_WITH_IDLE = 0.6
_WITH_ANOTHER = 0.25
"""How often all idle variables are drawn together, and how often one more at random."""
_IDLE = 1.0
"""A variable is idle if doubling it would not add half to the cost, like the place and width of a peak that is lost."""
_NEAR_SIBLING, _NEAR_ITSELF = 0.4, 0.1
_SIBLING_SPREAD = 0.35
"""The shares of draws near another variable's value, which splits a peak or a decay in two, and near its own."""
_SIBLINGS_TRIED = 3
_DAMPING = 2.0
"""Keeps the idle variables, which the model lets go very far, from explaining a probe away."""
_NEW_SHARE = 1e-8
"""Less of a change than this, outside what the model foresees, is rounding."""
_WRONG_SIGN = 0.1
"""The worth of a change that helps only when reversed. A wave can turn its sign, and a peak mostly cannot."""


class Probes(Memory):
    chosen: int
    is_drawn: Indices
    remaining: int
    best_score: float
    best_x: Vector

    @staticmethod
    def shapes(setup: Setup) -> Shapes:
        return {"is_drawn": (setup.dim,), "best_x": (setup.dim,)}


@kernel
def count_nonlinear(m: Linearisation) -> int:
    count = 0
    for k in range(len(m.metric)):
        count += is_nonlinear(m, k)
    return count


@kernel
def pick_nonlinear(s: State, r: Ranges, m: Linearisation) -> int:
    place = int(chance(s, r) * count_nonlinear(m))
    for k in range(s.dim):
        place -= is_nonlinear(m, k)
        if place < 0:
            return k
    return 0


@kernel
def _redraw(s: State, r: Ranges, m: Linearisation, k: int) -> float:
    for _ in range(_SIBLINGS_TRIED if chance(s, r) < _NEAR_SIBLING else 0):
        other = int(chance(s, r) * s.dim)
        value = m.centre[other] + _SIBLING_SPREAD * scale_at(s, r, k, m.centre[other]) * (2.0 * chance(s, r) - 1.0)
        if other != k and is_nonlinear(m, other) and r.low[k] < value < r.high[k]:
            return coordinate_of(s, r, k, value)
    value = m.centre[k] + m.scale[k] * (2.0 * chance(s, r) - 1.0)
    if chance(s, r) < _NEAR_ITSELF and r.low[k] < value < r.high[k]:
        return coordinate_of(s, r, k, value)
    return draw(s, r, k, s.space.low[k], s.space.high[k])


@kernel
def begin_probes(s: State, r: Ranges, m: Linearisation, t: Step, p: Probes) -> None:
    with_idle, has_idle = chance(s, r) < _WITH_IDLE, False
    for k in range(s.dim):
        p.is_drawn[k], t.is_pinned[k] = with_idle and is_nonlinear(m, k) and m.hessian[k, k] < _IDLE, 0
        has_idle |= p.is_drawn[k] != 0
    if not has_idle:
        p.is_drawn[p.chosen] = 1
    if chance(s, r) < _WITH_ANOTHER:
        p.is_drawn[pick_nonlinear(s, r, m)] = 1
    p.remaining, p.best_score, t.damping = _N_PROBES, -1.0, _DAMPING
    copy(m.gradient, t.gradient)
    if factorise_free(t, m.hessian, m.metric):
        solve(t.factor, t.gradient)


@kernel
def ask_probes(s: State, r: Ranges, m: Linearisation, p: Probes) -> None:
    first = first_new_row(s)
    for row in range(first, first + m.round_size):
        for k in range(s.dim):
            s.x[row, k] = _redraw(s, r, m, k) if p.is_drawn[k] else s.x[ANCHOR, k]
    if p.best_score < 0.0:
        copy(s.x[first], p.best_x)
    ask(s, first, first + m.round_size)


@kernel
def score_of(s: State, m: Linearisation, t: Step, row: int) -> float:
    """(r'e)^2 / e'e, where e is the part of the row's change that the model's variables cannot make."""
    along, solved = s.work[0], t.step
    project(s, m, row, 1.0, along)
    copy(along, solved)
    solve(t.factor, solved)
    whole = overlap(s, m, row, row, 1.0) / m.unit
    new, match = whole - dot(along, solved), overlap(s, m, row, ANCHOR, 0.0) / m.unit - dot(along, t.gradient)
    return match * match / new * (1.0 if match < 0.0 else _WRONG_SIGN) if new > _NEW_SHARE * whole else 0.0


@kernel
def score_probes(s: State, m: Linearisation, t: Step, p: Probes) -> None:
    """Go back for another round, or make the best probe the anchor."""
    first = first_new_row(s)
    for row in range(first, first + m.round_size):
        score = score_of(s, m, t, row) if s.f[row] < INFINITY else -1.0
        if score > p.best_score:
            p.best_score = score
            copy(s.x[row], p.best_x)
    p.remaining -= m.round_size
    if p.remaining > 0:
        jump(s)
    else:
        copy(p.best_x, s.x[ANCHOR])
        m.knows_anchor = False
