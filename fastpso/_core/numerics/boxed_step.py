"""The lowest point of a quadratic inside a box and a trust region (Moré and Sorensen 1983)."""

import math

from ..memory import Memory, Setup
from ..rows import INFINITY, add_scaled, dot, fill
from ..simd import Indices, Matrix, Shapes, Vector, blocks, kernel
from .algebra import factorise, form, solve

_RIDGE = 1e-14
_LEAST_PIVOT = 1e-100
"""The first is a share of the diagonal. They keep the matrix definite where variables are redundant, or idle."""
_LONG_ENOUGH = 0.85
"""A damped step is accepted between this share of the radius and all of it."""
_STRIDE = 6.0
"""The factor by which the damping changes until it is bracketed."""


class BoxedStep(Memory):
    """`step` minimises gradient'step + step'(hessian + damping * metric)step / 2 between `least` and `most`.

    The hessian and the metric are the caller's. A step's length is the root of step' metric step.
    """

    step: Vector
    gradient: Vector
    least: Vector
    most: Vector
    """Where the two are equal, the variable's step is given."""
    damping: float
    is_pinned: Indices
    """Whether the variable rests on one of its bounds."""
    factor: Matrix
    move: Vector

    @staticmethod
    def shapes(setup: Setup) -> Shapes:
        vectors = ("step", "gradient", "least", "most", "is_pinned", "move")
        return {**dict.fromkeys(vectors, (setup.dim,)), "factor": (setup.dim, setup.dim)}


@kernel
def factorise_free(t: BoxedStep, hessian: Matrix, metric: Matrix) -> bool:
    """Factorise the damped matrix into `factor`, with the pinned variables cut loose from the others."""
    n = len(t.step)
    for k in range(n):
        for j in blocks(n):
            t.factor[k, j] = hessian[k, j] + t.damping * metric[k, j]
        t.factor[k, k] += _RIDGE * hessian[k, k] + _LEAST_PIVOT
    for k in range(n):
        if t.is_pinned[k]:
            for i in range(n):
                t.factor[k, i] = t.factor[i, k] = 1.0 if i == k else 0.0
    return factorise(t.factor, t.factor)


@kernel
def _slope(t: BoxedStep, hessian: Matrix, metric: Matrix, k: int) -> float:
    return t.gradient[k] + dot(hessian[k], t.step) + t.damping * dot(metric[k], t.step)


@kernel
def _is_pressed(t: BoxedStep, hessian: Matrix, metric: Matrix, k: int) -> bool:
    """Whether variable k could go downhill only by leaving the box."""
    return t.step[k] >= t.most[k] if _slope(t, hessian, metric, k) < 0.0 else t.step[k] <= t.least[k]


@kernel
def solve_in_box(t: BoxedStep, hessian: Matrix, metric: Matrix, longest: float) -> float:
    """Find `step` for the present damping by an active-set method, and give its length.

    That is infinite if the matrix is not definite. The search is dropped once the step is longer than `longest`.
    """
    n, step, move = len(t.step), t.step, t.move
    fill(step, 0.0)
    for k in range(n):
        step[k] = min(max(0.0, t.least[k]), t.most[k])
    for k in range(n):
        t.is_pinned[k] = not t.least[k] < step[k] < t.most[k] and _is_pressed(t, hessian, metric, k)
    for _ in range(3 * n + 1):
        fill(move, 0.0)
        for k in range(n):
            move[k] = 0.0 if t.is_pinned[k] else -_slope(t, hessian, metric, k)
        if not factorise_free(t, hessian, metric):
            return INFINITY
        solve(t.factor, move)
        if not dot(move, move) < INFINITY:
            return INFINITY
        share, turning = 1.0, -1
        for k in range(n):
            room = ((t.most[k] if move[k] > 0.0 else t.least[k]) - step[k]) / move[k]
            if move[k] != 0.0 and room < share:
                share, turning = room, k
        add_scaled(step, share, move)
        if turning >= 0:
            step[turning], t.is_pinned[turning] = t.most[turning] if move[turning] > 0.0 else t.least[turning], 1
            if form(metric, step) > longest * longest:
                break
            continue
        for k in range(n):
            if t.is_pinned[k] and not _is_pressed(t, hessian, metric, k):
                turning = k
        if turning < 0:
            break
        t.is_pinned[turning] = 0
    return math.sqrt(form(metric, step))


@kernel
def trust_step(t: BoxedStep, hessian: Matrix, metric: Matrix, radius: float) -> float:
    """Find about the least damping whose step stays within `radius`. Gives the step's length: zero if there is none."""
    steepest, low, high, stride = 1e-300, 0.0, INFINITY, _STRIDE
    for k in range(len(t.step)):
        steepest = max(steepest, abs(t.gradient[k]) / math.sqrt(metric[k, k]))
    t.damping = 0.0
    for turn in range(60):
        length = solve_in_box(t, hessian, metric, radius)
        if length <= radius:
            high = t.damping
            if length > _LONG_ENOUGH * radius or high <= 1.1 * low or turn > 30:
                return length
        else:
            low = t.damping
        if high == INFINITY:
            t.damping = max(_STRIDE * low, steepest / radius)
        elif low == 0.0:  # ever faster, since a badly conditioned matrix needs next to no damping
            t.damping, stride = high / stride, 2.0 * stride
        else:
            t.damping = high if high <= 1.1 * low else math.sqrt(low) * math.sqrt(high)
    fill(t.step, 0.0)
    return 0.0
