"""The linear model of the residuals and the constraints around one point, from forward differences.

All that is as long as the residuals lies in the state's `outputs`, each row beside the point that gave it, so a
resumed run needs only to evaluate those points again. Row `ANCHOR` is the model's point, and row `FIRST_DIFFERENCE + k`
differs from it in variable k. Then come the best trial so far, and a round of new points.
"""

import math

import numpy as np

from ..engine import ask
from ..memory import Setup
from ..rows import INFINITY, copy, fill
from ..simd import Indices, Matrix, Shapes, Vector, blocks, broadcast, inline, kernel, total, where
from ..state import State
from .loss import Loss, weight
from .ranges import Ranges, coordinate_of, is_discrete, scale_at, value_at

ANCHOR, FIRST_DIFFERENCE = 0, 1

LINEAR_STIFFNESS = 1e-8
"""A variable in which all is linear is hardly damped, so each step solves for it, as in variable projection."""
_LINEAR_WITHIN = 0.01
_FAR = 0.9
"""A variable is linear if its slope foretells, within the first share, a move this far towards its farther bound."""
_LEAST_SPACING = 1e-14
"""As a share of the value: some dozens of units in its last place."""
WIDEST_SPACING = 0.2
_MOST_WIDENING = 30.0
"""Where the residuals are rough: as a share of a variable's size, and from one difference to the next."""
_STEEPEST = 1e200


class Linearisation(Loss):
    """After a step d from `centre`, in `scale`s, the cost has changed by `unit` * (gradient'd + d'hessian d / 2)."""

    centre: Vector
    scale: Vector
    unit: float
    gradient: Vector
    hessian: Matrix
    slopes: Matrix
    """The gradient of each constraint."""
    spacing: Vector
    """Of the differences, in scales."""
    per_step: Vector
    """Turns the change of the residuals in a difference into their slope. Zero if the difference failed."""
    goes_down: Indices
    has_failed_difference: bool
    """Whether a difference failed."""
    metric: Matrix
    """Measures a step's length. It is diagonal, and holds each variable's stiffness."""
    least_change: float
    least_offset: Vector
    """Both are zero unless the residuals are rough. Else a difference must change them by so much, which takes about
    that offset in the variable."""
    knows_anchor: bool
    """Otherwise it is evaluated along with its differences."""
    round_size: int

    @staticmethod
    def shapes(setup: Setup) -> Shapes:
        dim, vectors = setup.dim, ("centre", "scale", "gradient", "spacing", "least_offset", "per_step", "goes_down")
        squares = dict.fromkeys(("hessian", "metric"), (dim, dim))
        return {**dict.fromkeys(vectors, (dim,)), **squares, "slopes": (setup.n_constraints, dim)}

    @staticmethod
    def rows_needed(setup: Setup) -> int:
        return setup.dim + 2 + max(setup.dim, setup.batch)

    def prime(self, setup: Setup) -> None:
        super().prime(setup)
        self.metric[:], self.round_size = np.eye(setup.dim), max(setup.dim, setup.batch)


@inline
def held_row(s: State) -> int:
    return FIRST_DIFFERENCE + s.dim


@inline
def first_new_row(s: State) -> int:
    return held_row(s) + 1


@kernel
def is_nonlinear(m: Linearisation, k: int) -> bool:
    return m.metric[k, k] != LINEAR_STIFFNESS


@kernel
def copy_row(s: State, source: int, target: int) -> None:
    copy(s.x[source], s.x[target])
    copy(s.outputs[source], s.outputs[target])
    copy(s.measures[source], s.measures[target])
    s.f[target], s.cv[target] = s.f[source], s.cv[source]


@kernel
def overlap(s: State, m: Linearisation, a: int, b: int, share: float) -> float:
    """The weighted product of r_a - r_0 and r_b - share * r_0, for the residuals of two rows and of the anchor."""
    anchor, first, second, products = s.outputs[ANCHOR], s.outputs[a], s.outputs[b], broadcast(0.0)
    for j in blocks(len(anchor)):
        product = weight(m, anchor[j]) * (first[j] - anchor[j]) * (second[j] - share * anchor[j])
        products += where(j < len(anchor), product, 0.0)
    return total(products)


@kernel
def project(s: State, m: Linearisation, row: int, share: float, target: Vector) -> None:
    """J'(r - share * r_0) / unit, for the residuals r of `row`."""
    for k in range(s.dim):
        product = overlap(s, m, FIRST_DIFFERENCE + k, row, share) if m.per_step[k] != 0.0 else 0.0
        target[k] = product / m.unit * m.per_step[k]


@kernel
def step_to(s: State, r: Ranges, m: Linearisation, row: int, k: int) -> float:
    """How far `row` lies from the anchor in variable k, in scales."""
    return (value_at(s, r, k, s.x[row, k]) - m.centre[k]) / m.scale[k]


@kernel
def ask_differences(s: State, r: Ranges, m: Linearisation) -> None:
    for k in range(s.dim):
        value = m.centre[k] = value_at(s, r, k, s.x[ANCHOR, k])
        scale = scale_at(s, r, k, value)
        least = min(m.least_offset[k], WIDEST_SPACING * max(scale, min(-r.low[k], r.high[k])))
        m.scale[k] = max(scale, least)
        offset = max(m.spacing[k] * scale, least, 1.0 if is_discrete(s, k) else _LEAST_SPACING * abs(value))
        if value + offset > r.high[k] or (m.goes_down[k] and value - offset >= r.low[k]):
            offset = -offset
        copy(s.x[ANCHOR], s.x[FIRST_DIFFERENCE + k])
        s.x[FIRST_DIFFERENCE + k, k] = coordinate_of(s, r, k, value + offset)
    ask(s, FIRST_DIFFERENCE if m.knows_anchor else ANCHOR, held_row(s))


@kernel
def take_differences(s: State, r: Ranges, m: Linearisation) -> None:
    """A variable whose difference failed stays put for one step, and is then tried on its other side."""
    m.knows_anchor, m.has_failed_difference = True, False
    m.unit = s.f[ANCHOR] if 0.0 < s.f[ANCHOR] < INFINITY else 1.0
    for k in range(s.dim):
        row = FIRST_DIFFERENCE + k
        per_step, squared_change = 1.0 / step_to(s, r, m, row, k), overlap(s, m, row, row, 1.0)
        if not (s.f[row] < INFINITY and squared_change / m.unit * per_step**2 < _STEEPEST):
            per_step, m.goes_down[k], m.has_failed_difference = 0.0, 1 - m.goes_down[k], True
        elif m.least_change > 0.0:
            widening = min(m.least_change / math.sqrt(squared_change), _MOST_WIDENING)
            m.least_offset[k] = widening * m.scale[k] / abs(per_step)
        m.per_step[k] = per_step
        for c in range(len(m.slopes)):
            slope = (s.measures[row, c] - s.measures[ANCHOR, c]) * per_step
            m.slopes[c, k] = slope if math.isfinite(slope) else 0.0
        fill(m.hessian[k], 0.0)
        for i in range(k + 1):
            if per_step != 0.0 and m.per_step[i] != 0.0:
                product = overlap(s, m, FIRST_DIFFERENCE + i, row, 1.0) / m.unit
                m.hessian[k, i] = m.hessian[i, k] = product * per_step * m.per_step[i]
    project(s, m, ANCHOR, 0.0, m.gradient)


@kernel
def ask_far_points(s: State, r: Ranges, m: Linearisation) -> None:
    first = first_new_row(s)
    for k in range(s.dim):
        down, up = r.low[k] - m.centre[k], r.high[k] - m.centre[k]
        copy(s.x[ANCHOR], s.x[first + k])
        s.x[first + k, k] = coordinate_of(s, r, k, m.centre[k] + _FAR * (up if up > -down else down))
    ask(s, first, first + s.dim)


@kernel
def find_linear_variables(s: State, r: Ranges, m: Linearisation) -> None:
    """A variable that has no effect here keeps its earlier verdict."""
    for k in range(s.dim):
        near, far = FIRST_DIFFERENCE + k, first_new_row(s) + k
        step = step_to(s, r, m, far, k)
        ratio, change = step * m.per_step[k], overlap(s, m, far, far, 1.0)
        miss = change - ratio * (2.0 * overlap(s, m, near, far, 1.0) - ratio * overlap(s, m, near, near, 1.0))
        is_linear = s.f[far] < INFINITY and miss < _LINEAR_WITHIN**2 * change and not is_discrete(s, k)
        for c in range(len(m.slopes)):
            rise = s.measures[far, c] - s.measures[ANCHOR, c]
            is_linear = is_linear and abs(rise - step * m.slopes[c, k]) <= _LINEAR_WITHIN * abs(rise)
        if change != 0.0:
            m.metric[k, k] = LINEAR_STIFFNESS if is_linear else 1.0
