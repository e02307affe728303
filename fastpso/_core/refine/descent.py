"""A quasi-Newton descent inside the box: L-BFGS with a nearly exact line search.

Nocedal and Wright 2006, chapters 3 and 7. A gradient costs an evaluation per variable and a trial only
one, so it pays to find the minimum along each direction well.
"""

import math

from ..memory import Memory, Setup
from ..rows import INFINITY, add_scaled, copy, dot, fill
from ..simd import Matrix, Shapes, Vector, blocks, inline, kernel, where
from ..state import State
from ..stopping import ENDING
from .differences import (
    CENTRAL,
    FIRST_STEP,
    GRADIENT,
    HOPELESS,
    Descent,
    end_descent,
    give_up_or_sharpen,
    move_base,
    place,
)
from .stage import SMOOTH, Search, Stage, ask_rounds, is_in_vain, is_spent, leave, note, to_vertex

_MOST_LENGTHS = 16
"""How many step lengths a round tries at once."""
_CLOSE_ENOUGH = 0.2
"""The line search ends when it would change its best length by less than this share.

The share is smaller with many variables, where a trial costs next to nothing beside a gradient.
"""
_ROUNDING = 1e-14
"""As a share of the frame: a trial that is nearer to the best one may be the same point."""
_FEW = 24
"""Up to so many variables, BFGS soon learns their scales. With more, the descent gauges them now and then."""
_GAUGE = 0.3
"""The spacing for that, as a share of the last step: second differences must stand out from rounding and ripples."""
_FAR_BETTER = 1.5
"""New scales cost all that BFGS has learnt, so they must fit this many times as well as the old."""


class Bfgs(Memory):
    scales: Vector
    """The inverse Hessian starts as `gamma` times this diagonal."""
    is_gauging: bool
    n_pairs: int
    gamma: float
    steps: Matrix
    changes: Matrix
    curvatures: Vector
    alphas: Vector

    # The line search: the best step length so far, and its neighbours.
    t_low: float
    t_best: float
    t_high: float
    f_low: float
    f_best: float
    f_high: float

    @staticmethod
    def shapes(setup: Setup) -> Shapes:
        """In few dimensions the pairs outlast most descents, which makes this full BFGS."""
        pairs = min(10 * setup.dim, 200)
        return {
            "scales": (setup.dim,),
            **dict.fromkeys(("steps", "changes"), (pairs, setup.dim)),
            **dict.fromkeys(("curvatures", "alphas"), (pairs,)),
        }


@inline
def _hold_pinned(s: State, d: Descent, vector: Vector) -> None:
    """Zero the variables that the gradient presses against a bound."""
    for j in blocks(s.dim):
        at_low, at_high = d.base[j] <= s.space.low[j], d.base[j] >= s.space.high[j]
        vector[j] = where((at_low & (d.gradient[j] > 0.0)) | (at_high & (d.gradient[j] < 0.0)), 0.0, vector[j])


@kernel
def _misfit(s: State, b: Bfgs, scales: Vector) -> float:
    """The squared tangent of the angle between a step and its scaled change of gradient, over the latest pairs."""
    summed = 0.0
    for pair in range(max(b.n_pairs - 3, 0), b.n_pairs):
        i, steps, changes = pair % len(b.steps), 0.0, 0.0
        for k in range(s.dim):
            steps += b.steps[i, k] * b.steps[i, k] / scales[k]
            changes += b.changes[i, k] * b.changes[i, k] * scales[k]
        summed += steps * changes / (b.curvatures[i] * b.curvatures[i]) - 1.0
    return summed


@kernel
def _rescale(s: State, d: Descent, b: Bfgs) -> None:
    """Start afresh from the inverse second derivatives, if they explain the latest steps far better than `scales`."""
    largest, scales = 1e-300, s.work[0]
    for k in range(s.dim):
        largest = max(largest, abs(d.bends[k]))
    for k in range(s.dim):
        scales[k] = min(largest / abs(d.bends[k]), 1e12) if d.bends[k] != 0.0 else 1.0
    if _FAR_BETTER * _misfit(s, b, scales) < _misfit(s, b, b.scales):
        copy(scales, b.scales)
        b.n_pairs = 0


@kernel
def _learn_curvature(s: State, d: Descent, b: Bfgs) -> None:
    change = s.work[0]
    for j in blocks(s.dim):
        change[j] = where(d.step[j] == 0.0, 0.0, d.gradient[j] - d.old_gradient[j])
    curvature, squared = dot(d.step, change), dot(change, change)
    if curvature > 1e-10 * math.sqrt(squared * dot(d.step, d.step)):
        slot = b.n_pairs % len(b.steps)
        copy(d.step, b.steps[slot])
        copy(change, b.changes[slot])
        b.curvatures[slot] = curvature
        for j in blocks(s.dim):
            change[j] *= b.scales[j]
        squared = dot(change, b.changes[slot])
        # While every pair is kept this is plain BFGS, which recovers sooner from too large a guess.
        forgets = b.n_pairs == 0 or b.n_pairs >= len(b.steps)
        b.gamma = curvature / squared if forgets else max(b.gamma, curvature / squared)
        b.n_pairs += 1
    copy(d.gradient, d.old_gradient)


@kernel
def choose_direction(s: State, search: Search, d: Descent, b: Bfgs) -> None:
    """The two-loop recursion, over the variables that are free to move."""
    if d.iteration == 1:
        b.n_pairs, b.is_gauging = 0, False
        for k in range(s.dim):
            b.scales[k] = 1.0
    if b.is_gauging:
        _rescale(s, d, b)
        fill(d.spacing, CENTRAL)
        d.central = b.is_gauging = False
    _learn_curvature(s, d, b)
    q, size = d.direction, len(b.steps)
    for j in blocks(s.dim):
        q[j] = -d.gradient[j]
    _hold_pinned(s, d, q)
    search.is_smooth = dot(q, q) < SMOOTH * SMOOTH
    gamma = b.gamma if b.n_pairs > 0 else FIRST_STEP / math.sqrt(dot(q, q))
    oldest = max(b.n_pairs - size, 0)
    for pair in range(b.n_pairs - 1, oldest - 1, -1):
        k = pair % size
        b.alphas[k] = dot(b.steps[k], q) / b.curvatures[k]
        add_scaled(q, -b.alphas[k], b.changes[k])
    for j in blocks(s.dim):
        q[j] = where(d.width[j] > 0.0, gamma * b.scales[j] * q[j], 0.0)
    for pair in range(oldest, b.n_pairs):
        k = pair % size
        add_scaled(q, b.alphas[k] - dot(b.changes[k], q) / b.curvatures[k], b.steps[k])
    _hold_pinned(s, d, q)
    d.slope = dot(d.gradient, q) * d.scale
    if not (d.slope < 0.0 and math.isfinite(d.base_f)):
        end_descent(s, search, d, dot(d.gradient, d.gradient) == 0.0)
        return
    d.t, d.n_trials = min(1.0, 0.5 * math.sqrt(s.dim / dot(q, q))), 0
    b.t_low, b.t_best, b.t_high = 0.0, 0.0, INFINITY
    b.f_low, b.f_best, b.f_high = d.base_f, d.base_f, INFINITY


@kernel
def _next_length(d: Descent, b: Bfgs) -> float:
    """The minimum of a parabola through what is known, kept well inside the bracket."""
    if b.t_best == 0.0:
        t = -0.5 * d.slope * b.t_high * b.t_high / (b.f_high - d.base_f - d.slope * b.t_high)
        return min(t, 0.5 * b.t_high) if t > 0.01 * b.t_high else 0.01 * b.t_high
    if b.t_high == INFINITY:
        excess = b.f_best - d.base_f - d.slope * b.t_best
        t = -0.5 * d.slope * b.t_best * b.t_best / excess if excess > 0.0 else INFINITY
        return max(min(t, 10.0 * b.t_best), 0.5 * (b.t_low + b.t_best))
    left, right = b.t_best - b.t_low, b.t_high - b.t_best
    shift = to_vertex(left, right, b.f_low - b.f_best, b.f_high - b.f_best)
    return b.t_best + (shift if math.isfinite(shift) else 0.3 * right)


@inline
def _length(search: Search, d: Descent, row: int) -> float:
    """The step lengths of one round rise, and lie closest together about `t`."""
    count = min(search.batch, _MOST_LENGTHS)
    rung = (row - count // 2) / count
    return d.t * math.exp(rung * (2.0 + 12.0 * abs(rung)))


@kernel
def ask_trials(s: State, search: Search, d: Descent) -> None:
    count = min(search.batch, _MOST_LENGTHS)
    for row in range(count):
        place(s, d, _length(search, d, row), s.x[row])
    ask_rounds(s, search, count)


@inline
def _narrow_bracket(b: Bfgs, t: float, f: float) -> None:
    if f < b.f_best:
        t, f, b.t_best, b.f_best = b.t_best, b.f_best, t, f
    if t < b.t_best:
        b.t_low, b.f_low = t, f
    else:
        b.t_high, b.f_high = t, f


@kernel
def judge_trials(s: State, search: Search, d: Descent, b: Bfgs) -> None:
    for row in range(min(search.batch, _MOST_LENGTHS)):
        note(s, search, row)
        if b.t_low < _length(search, d, row) < b.t_high:
            _narrow_bracket(b, _length(search, d, row), s.f[row] if not math.isnan(s.f[row]) else INFINITY)
    d.t, d.n_trials = _next_length(d, b), d.n_trials + 1
    enough = min(_CLOSE_ENOUGH, max(4.0 / s.dim, 0.01)) * b.t_best
    if d.n_trials < 8 and abs(d.t - b.t_best) > max(enough, _ROUNDING / math.sqrt(dot(d.direction, d.direction))):
        s.pc = d.trial
        return
    gain, d.base_f = d.base_f - b.f_best, b.f_best
    move_base(s, d, b.t_best)
    d.gain = max(0.5 * d.gain, gain)
    blur = 1e-11 if d.central else 1e-8
    d.failures = d.failures + 1 if dot(d.step, d.step) < blur * blur else 0
    if is_spent(s) or (d.iteration > 3 and is_in_vain(s, search, HOPELESS * d.gain)):
        leave(s, search)
    elif gain == 0.0 or d.failures >= 3:
        d.failures = 0
        give_up_or_sharpen(s, search, d)
    else:
        if s.dim > _FEW and not d.central and d.iteration >= 4 and d.iteration & (d.iteration - 1) == 0:
            fill(d.spacing, max(_GAUGE * math.sqrt(dot(d.step, d.step) / s.dim), CENTRAL))  # at each power of two
            d.central = b.is_gauging = True
        s.pc = d.differences


DESCENT = Stage(
    "descent",
    (*GRADIENT, choose_direction, "trial", ask_trials, *ENDING, judge_trials),
    lambda setup: setup.method.descent and not setup.n_constraints,
)
