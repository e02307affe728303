"""Where each descent starts, and when the search is over.

A chain begins at a random point. Each further descent starts from a change to the chain's best end, until several in a
row have failed to better it.
"""

from ..engine import ask, jump
from ..memory import Memory, Setup
from ..ranking import best_of, better
from ..rows import INFINITY, NAN, copy, fill
from ..simd import Shapes, Vector, blocks, broadcast, kernel, total, where
from ..state import State
from .descent import Trials, begin_descent, holds_record
from .loss import weight
from .model import ANCHOR, Linearisation
from .probes import Probes, count_nonlinear, pick_nonlinear
from .ranges import Ranges, chance, coordinate_of, draw, is_discrete, scale_at, value_at
from .step import Step

_WIDEST_SPACING, _NARROWEST_SPACING = 1e-3, 1e-5
"""Of a descent's differences, in scales. Wide ones see through the noise of a simulator's own solver."""
_PROBING_SPACING, _POLISHING_SPACING = 1e-4, 1e-7
_FAILURES_PER_VARIABLE = 3
"""For each that is not linear, before a chain ends."""
_PROGRESS = 0.01
_GAIN = 1e-4
"""The share of the cost by which a chain must fall to count as progress, and the best to put off the end."""
_BACK_TO_BEST = 0.2
"""How often a new chain, if its first descent ends worse than the best point, goes on from that point instead."""
_SWAPS, _SWAPS_ON_BOUND = 0.15, 0.6
_SWAPS_TRIED = 20
"""The share of moves that exchange two values: two peaks in each other's place may be held there by their bounds.
That is likely if the best point is on a bound, and has residuals that are less smooth than this."""
_NEARLY_NOISE = 0.7
_SAME_VALUE, _ON_BOUND = 0.01, 1e-4
"""In scales, and as a share of that."""
_FEW_LEVELS = 30
"""A variable with no more values than this is not probed, but set to another and held there."""
_PATIENCE_PER_VARIABLE = 350
_MOST_DOUBT = 5.0
"""Evaluations without gain before the search ends. Residuals that are a curve, not noise, add this many times."""
_VISITS_PER_POINT = 20
"""The patience where all variables are discrete and the points few."""


class Chain(Memory):
    x: Vector
    f: float
    cv: float
    failures: int
    is_new: bool
    n_seeded: int
    gained_at: int
    patience: float

    @staticmethod
    def shapes(setup: Setup) -> Shapes:
        return {"x": (setup.dim,)}


@kernel
def ask_starts(s: State, r: Ranges, c: Chain) -> None:
    for i in range(s.n_seeded, s.n):
        for k in range(s.dim):
            s.x[i, k] = draw(s, r, k, s.space.start_low[k], s.space.start_high[k])
    for i in range(s.n, len(s.f)):
        s.f[i] = NAN  # a resume evaluates again only the rows that have a value
    c.n_seeded, s.n_seeded = s.n_seeded, 0
    ask(s, 0, s.n)


@kernel
def begin_chain(s: State, m: Linearisation, t: Step, c: Chain) -> None:
    """The caller's own points come before any drawn at random."""
    best = best_of(s.f, s.cv, 0, c.n_seeded, 0.0)
    if c.n_seeded == 0 or not s.f[best] < INFINITY:
        best = best_of(s.f, s.cv, 0, s.n, 0.0)
    if not s.f[best] < INFINITY:
        jump(s)
        return
    copy(s.x[best], s.x[ANCHOR])
    copy(s.x[best], c.x)
    c.f, c.cv, c.failures, c.is_new, m.knows_anchor, t.frozen = INFINITY, INFINITY, 0, True, False, -1


@kernel
def set_out(s: State, r: Ranges, m: Linearisation, t: Step, d: Trials) -> None:
    begin_descent(m, t, d, _WIDEST_SPACING * (_NARROWEST_SPACING / _WIDEST_SPACING) ** chance(s, r))
    d.is_polishing = False


@kernel
def smoothness(m: Linearisation, residuals: Vector) -> float:
    """The correlation of each residual with the next: near zero for noise, near one if the model misses a feature."""
    products, squares = broadcast(0.0), broadcast(0.0)
    for j in blocks(len(residuals)):
        this, following = weight(m, residuals[j]) * residuals[j], weight(m, residuals[j + 1]) * residuals[j + 1]
        products += where(j + 1 < len(residuals), this * following, 0.0)
        squares += where(j < len(residuals), this * this, 0.0)
    correlation = total(products) / total(squares)
    return correlation if 0.0 < correlation <= 1.0 else 0.0


@kernel
def _patience(s: State, m: Linearisation) -> float:
    n_points = 1.0
    for k in range(s.dim):
        n_points *= s.space.levels[k] if is_discrete(s, k) else INFINITY
    doubt = _MOST_DOUBT * smoothness(m, s.outputs[ANCHOR]) ** 2
    return min(_PATIENCE_PER_VARIABLE * s.dim * (1.0 + doubt), _VISITS_PER_POINT * n_points)


@kernel
def polish_record(s: State, m: Linearisation, t: Step, d: Trials) -> None:
    """Go on with shorter differences, if the descent has ended below all before it."""
    if holds_record(s, d) and not d.is_polishing:
        d.is_polishing = True
        begin_descent(m, t, d, _POLISHING_SPACING)
        jump(s)


@kernel
def review(s: State, m: Linearisation, d: Trials, c: Chain) -> None:
    """Note how a descent has ended, and whether the search has converged."""
    f, cv = s.f[ANCHOR], s.cv[ANCHOR]
    if holds_record(s, d):
        if better(f * (1.0 + _GAIN), cv * (1.0 + _GAIN), d.record, d.record_cv, 0.0):
            c.gained_at, c.patience = s.nfev, _patience(s, m)
        d.record, d.record_cv = f, cv
    c.failures = 0 if better(f * (1.0 + _PROGRESS), cv * (1.0 + _PROGRESS), c.f, c.cv, 0.0) else c.failures + 1
    if better(f, cv, c.f, c.cv, 0.0):
        copy(s.x[ANCHOR], c.x)
        c.f, c.cv = f, cv
    is_exact = s.best_f == 0.0 and s.best_cv == 0.0
    s.converged = is_exact or (c.gained_at > 0 and s.nfev - c.gained_at >= max(c.patience, c.gained_at))


@kernel
def go_on_or_restart(s: State, r: Ranges, m: Linearisation, d: Trials, c: Chain) -> None:
    if c.is_new and chance(s, r) < _BACK_TO_BEST:
        copy(s.best_x, c.x)
        c.f, c.cv = s.best_f, s.best_cv
    c.is_new, d.to_beat = False, c.f if c.cv == 0.0 else INFINITY
    if c.failures >= _FAILURES_PER_VARIABLE * count_nonlinear(m) or not c.f < INFINITY:
        d.to_beat = INFINITY
        jump(s)
    else:
        copy(c.x, s.x[ANCHOR])
        m.knows_anchor = False


@kernel
def _swap(s: State, r: Ranges, m: Linearisation) -> bool:
    x = s.x[ANCHOR]
    for _ in range(_SWAPS_TRIED):
        a, b = pick_nonlinear(s, r, m), pick_nonlinear(s, r, m)
        first, second = value_at(s, r, a, x[a]), value_at(s, r, b, x[b])
        if a != b and r.low[b] < first < r.high[b]:
            x[a], x[b] = coordinate_of(s, r, a, second), coordinate_of(s, r, b, first)
            return True
    return False


@kernel
def _change_level(s: State, r: Ranges, k: int) -> None:
    """To a neighbour half the time, if the values have an order, and else to any other."""
    count = s.space.levels[k]
    level, shift = value_at(s, r, k, s.x[ANCHOR, k]) - r.low[k], 1 + int(chance(s, r) * (count - 1.0))
    if not s.space.is_unordered[k] and chance(s, r) < 0.5:
        shift = 1 if level == 0.0 or (level < count - 1.0 and chance(s, r) < 0.5) else -1
    s.x[ANCHOR, k] = coordinate_of(s, r, k, r.low[k] + (level + shift) % count)


@kernel
def _is_held_by_bound(s: State, r: Ranges, m: Linearisation) -> bool:
    """Whether the anchor is the best point, and fits well but for a bound."""
    is_on_bound = False
    for k in range(s.dim):
        value, best = value_at(s, r, k, s.x[ANCHOR, k]), value_at(s, r, k, s.best_x[k])
        near = _SAME_VALUE * scale_at(s, r, k, value)
        if abs(value - best) > near:
            return False
        is_on_bound |= min(value - r.low[k], r.high[k] - value) < _ON_BOUND * near and not is_discrete(s, k)
    return is_on_bound and smoothness(m, s.best_outputs) < _NEARLY_NOISE


@kernel
def choose_move(s: State, r: Ranges, m: Linearisation, t: Step, p: Probes) -> None:
    """Change the anchor and jump to its descent, or go on to the probes."""
    k, t.frozen = pick_nonlinear(s, r, m), -1
    if chance(s, r) < (_SWAPS_ON_BOUND if _is_held_by_bound(s, r, m) else _SWAPS) and _swap(s, r, m):
        jump(s)
    elif is_discrete(s, k) and (s.space.levels[k] <= _FEW_LEVELS or chance(s, r) < 0.5):
        _change_level(s, r, k)
        t.frozen = k
        jump(s)
    else:
        p.chosen = k
        fill(m.spacing, _PROBING_SPACING)
