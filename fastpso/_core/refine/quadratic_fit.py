"""A quadratic fitted to the evaluations nearest to the best, and the metric of its trust region.

The fit changes the last one as little as the data allow (Powell 2006), so it needs fewer points than it has
coefficients. It is written as a kernel regression, in which a point counts for less the farther away it lies.
Distances follow the curvature found so far, which makes a narrow valley no harder than a round bowl.
"""

import math

from ..memory import Setup
from ..numerics.algebra import add_outer, factorise, factorise_corner, form, solve_corner
from ..numerics.boxed_step import BoxedStep
from ..rows import add_scaled, dot, fill
from ..simd import LANES, Matrix, Shapes, Vector, block_at, blocks, broadcast, inline, kernel
from ..state import State

# How much each term of the fit may change, against the general second-order one: the gradient, the Hessian's
# size as a whole, and its diagonal, which is all that badly scaled variables need.
_LINEAR = 5000.0
_SCALE = 30.0
_DIAGONAL = 150.0
_MISFIT = 0.004
"""The variance of a value at the trust region's edge. It grows with the seventh power of the distance."""
_KEEP = 0.965
"""The share of the last Hessian that a fit starts from, so that curvature seen far away is forgotten."""
_METRIC_RATE = 0.35
_OVERDAMPING = 1.7
"""The metric follows a Hessian damped more than the step's, which may be nearly singular."""
_MOST_POINTS = 200
"""The fit has a cubic cost, which this keeps under a millisecond."""


class QuadraticFit(BoxedStep):
    """Offsets and steps start at `centre`, in shares of `width`."""

    count: int
    points: Matrix
    values: Vector
    centre: Vector
    centre_f: float
    width: Vector
    hessian: Matrix
    metric: Matrix
    """The trust region is step' metric step <= radius². The determinant is one."""
    radius: float

    # Of each point: its offset, that times metric / radius², and its squared distance in radii.
    images: Matrix
    offsets: Matrix
    """A column for each point."""
    distances: Vector
    kernels: Matrix
    weights: Vector

    @staticmethod
    def shapes(setup: Setup) -> Shapes:
        dim = setup.dim
        most = min(3 * (dim + 1) * (dim + 2) // 4 + 4 + 2 * setup.batch, _MOST_POINTS)
        return {
            **BoxedStep.shapes(setup),
            **dict.fromkeys(("centre", "width"), (dim,)),
            **dict.fromkeys(("hessian", "metric"), (dim, dim)),
            **dict.fromkeys(("points", "images"), (most + 1, dim)),
            "offsets": (dim, most + 1),
            **dict.fromkeys(("values", "weights"), (most,)),
            "distances": (most + 1,),
            "kernels": (most, most),
        }


@kernel
def measure(s: State, m: QuadraticFit, i: int, point: Vector) -> None:
    """Enter a point's offset, image and distance as number i. The offset is also left in `work[0]`."""
    offset, image = s.work[0], m.images[i]
    fill(image, 0.0)
    for k in range(s.dim):
        offset[k] = m.offsets[k, i] = (point[k] - m.centre[k]) / m.width[k]
        add_scaled(image, offset[k] / (m.radius * m.radius), m.metric[k])
    m.distances[i] = dot(offset, image)


@kernel
def fit(s: State, m: QuadraticFit) -> bool:
    """Find the gradient, and mend the Hessian. False if rounding forbids it."""
    area, diagonal = m.radius * m.radius, s.work[1]
    fill(m.weights, 0.0)
    for i in range(m.count - 1, -1, -1):
        measure(s, m, i, m.points[i])
        m.weights[i] = m.values[i] - m.centre_f - 0.5 * _KEEP * form(m.hessian, s.work[0])
        for k in range(s.dim):
            diagonal[k] = _DIAGONAL * (m.offsets[k, i] * m.metric[k, k] / area) ** 2
        for start in range(i - i % LANES, m.count, LANES):
            j = block_at(start)
            t, shared = broadcast(0.0), _SCALE * m.distances[i] * m.distances[j]
            for k in range(s.dim):
                t += m.images[i, k] * m.offsets[k, j]
                shared += diagonal[k] * m.offsets[k, j] * m.offsets[k, j]
            m.kernels[i, j] = t * (_LINEAR + t) + shared
        m.kernels[i, i] += 1e-11 * m.kernels[i, i] + _MISFIT * m.distances[i] ** 3.5 + 1e-30
    if not factorise_corner(m.kernels, m.kernels, m.count):
        return False
    solve_corner(m.kernels, m.weights, m.count)
    fill(m.gradient, 0.0)
    scale = 2.0 * _SCALE * dot(m.weights, m.distances) / area
    for k in range(s.dim):
        for j in blocks(s.dim):
            m.hessian[k, j] = _KEEP * m.hessian[k, j] + scale * m.metric[k, j]
    for i in range(m.count):
        add_scaled(m.gradient, _LINEAR * m.weights[i], m.images[i])
        add_outer(m.hessian, 2.0 * m.weights[i], m.images[i])
        for k in range(s.dim):
            m.hessian[k, k] += 2.0 * _DIAGONAL * m.weights[i] * (m.offsets[k, i] * m.metric[k, k] / area) ** 2
    return True


@inline
def bound_step(s: State, m: QuadraticFit) -> None:
    """Let the step go as far as the box, and a hair more, so that it lands on the wall. Unordered variables stay."""
    for k in range(s.dim):
        scale = 0.0 if s.space.is_unordered[k] else (1.0 + 1e-12) / m.width[k]
        m.least[k], m.most[k] = scale * (s.space.low[k] - m.centre[k]), scale * (s.space.high[k] - m.centre[k])


@kernel
def _unit_scale(m: QuadraticFit, matrix: Matrix) -> float:
    """The factor that gives `matrix` a determinant of one, or zero if it is not definite."""
    if not factorise(matrix, m.factor):
        return 0.0
    summed = 0.0
    for k in range(len(matrix)):
        summed += math.log(m.factor[k, k])
    return math.exp(-2.0 * summed / len(matrix))


@kernel
def adapt_metric(m: QuadraticFit, damping: float) -> None:
    """Move the metric toward the curvature with which the last step was found."""
    for k in range(len(m.metric)):
        for j in blocks(len(m.metric)):
            m.factor[k, j] = m.hessian[k, j] + _OVERDAMPING * damping * m.metric[k, j]
    scale = _METRIC_RATE * _unit_scale(m, m.factor)
    for k in range(len(m.metric)):
        for j in blocks(len(m.metric)):
            m.metric[k, j] += scale * (m.hessian[k, j] + _OVERDAMPING * damping * m.metric[k, j])
        m.metric[k, k] *= 1.0 + 1e-13
    scale = _unit_scale(m, m.metric)
    for k in range(len(m.metric)):
        for j in blocks(len(m.metric)):
            m.metric[k, j] *= scale
