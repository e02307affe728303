"""A step under linearised constraints, as the rows of a quadratic program, and the penalty that judges it.

Powell 1978. Rows 2c and 2c + 1 are the upper and the lower limit of constraint c, and those of the box follow.
A plain method's seeded run under an equality depends on every rounding here.
"""

import math

from ..memory import Setup
from ..rows import add_scaled, dot, fill
from ..simd import Matrix, Shapes, Vector, inline, kernel
from ..state import State
from .quadratic import LIMIT, MULTIPLIER, PRICE, QuadraticProgram

_MARGIN = 1e-10
_ROUNDING = 1e-15
"""Inequalities have no tolerance, so a step aims inside them: by this length, and by this share of their value."""
_PRICE = 1e4


class ConstrainedStep(QuadraticProgram):
    aims: Matrix
    """For each constraint, its lower and upper limit, drawn in by a margin."""
    steepness: Vector
    """The length of each constraint's gradient, by which its rows were divided."""
    penalties: Vector
    """What a unit of each constraint's violation counts for, beside the value. The caller sets them."""

    @staticmethod
    def shapes(setup: Setup) -> Shapes:
        m = setup.n_constraints
        return {**QuadraticProgram.shapes(setup), "aims": (m, 2), "steepness": (m,), "penalties": (m,)}


@kernel
def aim(s: State, q: ConstrainedStep, c: int, slope: Vector, value: float, noise: float) -> None:
    """Set the `aims` of constraint c from its gradient, its value, and the noise in that."""
    low, high = s.constraints.low[c], s.constraints.high[c]
    margin = min(_MARGIN * math.sqrt(dot(slope, slope)) + _ROUNDING * abs(value) + noise, 0.5 * (high - low))
    q.aims[c, 0], q.aims[c, 1] = low + margin, high - margin


@inline
def _clear_row(q: ConstrainedStep, i: int) -> None:
    fill(q.normals[i], 0.0)
    q.rows[i, LIMIT], q.rows[i, PRICE] = 1.0, _PRICE


@kernel
def set_constraint(q: ConstrainedStep, c: int, slope: Vector, value: float, reach: float) -> None:
    """Keep value + slope'step within the aims. A limit that no step as long as `reach` can meet is left out."""
    steepness = q.steepness[c] = math.sqrt(dot(slope, slope))
    for side in range(2):
        i, room = 2 * c + side, (value - q.aims[c, 0] if side else q.aims[c, 1] - value) / steepness
        _clear_row(q, i)
        if steepness > 0.0 and room < reach:
            add_scaled(q.normals[i], (1.0 - 2.0 * side) / steepness, slope)
            q.rows[i, LIMIT] = max(room, -reach)


@kernel
def set_bounds(q: ConstrainedStep, k: int, down: float, up: float, is_free: bool) -> None:
    """Let a free variable k go so far down and up. Breaking that costs more than breaking all constraints."""
    for side in range(2):
        i = 2 * (len(q.penalties) + k) + side
        _clear_row(q, i)
        if is_free:
            q.normals[i, k], q.rows[i, LIMIT] = 1.0 - 2.0 * side, down if side else up
            q.rows[i, PRICE] = _PRICE * (len(q.penalties) + 1)


@inline
def multiplier_of(q: ConstrainedStep, c: int) -> float:
    """Of constraint c, once the program is solved. It is positive at an upper limit."""
    force = q.rows[2 * c, MULTIPLIER] - q.rows[2 * c + 1, MULTIPLIER]
    return force / q.steepness[c] if q.steepness[c] > 0.0 else 0.0


@kernel
def penalty(q: ConstrainedStep, measures: Vector) -> float:
    """The weighted distance of the constraints' values from their aims."""
    summed = 0.0
    for c in range(len(measures)):
        low, high = q.aims[c, 0], q.aims[c, 1]
        if not low <= measures[c] <= high:
            summed += q.penalties[c] * (low - measures[c] if measures[c] < low else measures[c] - high)
    return summed
