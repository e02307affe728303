"""A Levenberg-Marquardt descent from near a solution, within the bounds and constraints.

The search's own descents solve the normal equations, which is quick but squares the condition. This one works on a
QR factorisation, so it also finishes a line through Unix times. It can hold one parameter, as a profile needs.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from .._setup.variables import Array
from .differences import Column, noise_at, one_sided_offsets
from .local import LocalProblem, Point, triangle_of, triangular
from .tasks import Task

_LEAST_DAMPING = 1e-6
_MOST_STEPS = 60
_MOST_CORRECTIONS = 2
_MOST_RETURNS = 6
_CONVERGED = 2e-3
"""The gain at which a descent ends, as a share of twice the rise in cost at one standard error."""
_LEAST_CURVATURE = 0.2
"""As a share of its weight, for a residual that a robust loss has all but given up."""
_MARGIN, _TOLERANCE = 1e-6, 1e-4
"""A step aims so far inside a constraint, and a point may lie so far outside, in the change over a standard error."""


class Linearised(NamedTuple):
    """A point, and the slopes of the residuals and the constraints near it: a row for each parameter."""

    point: Point
    slopes: list[Array]
    normals: Array
    gain: float = 0.0
    """What they promise of a further step."""


def least_squares_within(triangle: Array, target: Array, normals: Array, least: Array) -> Array | None:
    """The s with normals s >= least that brings triangle s nearest to target (Lawson and Hanson 1974, chapter 23)."""
    inverse = np.linalg.inv(triangle)
    free = inverse @ target
    rows, shortfalls = normals @ inverse, least - normals @ free
    if not (shortfalls > 0.0).any():
        return free
    lengths = np.linalg.norm(rows, axis=1)
    if (shortfalls[lengths == 0.0] > 0.0).any():
        return None
    distances = shortfalls / lengths
    is_near = distances > -1e8 * (farthest := np.nanmax(distances))
    system = np.vstack([rows[is_near].T / lengths[is_near], distances[is_near] / farthest])
    last = np.eye(len(system))[-1]
    try:
        miss = system @ nnls(system, last, maxiter=30 * system.shape[1])[0] - last
    except (RuntimeError, ValueError):
        return None
    return free - farthest * inverse @ miss[:-1] / miss[-1] if miss[-1] < -1e-13 else None


class LocalDescent:
    """It takes its units from the differences at the fit."""

    def __init__(self, problem: LocalProblem, at: Point, columns: list[Column]) -> None:
        self.problem, noise, count = problem, noise_at(problem, at, columns), len(at.residuals)
        self.unit = max(problem.loss.scatter(at.residuals, min(len(columns), count - 1)).unit, noise.size**2, 1e-300)
        """Twice the rise in cost at one standard error."""
        self.cost_noise = noise.size * float(np.sqrt(self.unit))
        self.offsets = one_sided_offsets(columns, noise)
        self.lone_errors = np.fmin(np.sqrt(self.unit) / [column.size for column in columns], problem.high - problem.low)
        """Each parameter's error if the others were known."""
        self.scales = np.fmax(problem.scales, self.lone_errors)
        slopes = [c.slope if np.isfinite(c.size) else np.zeros(count) for c in columns]
        self.start = Linearised(at, slopes, np.nan_to_num([column.measures for column in columns]))
        self.reaches = np.linalg.norm(self.start.normals * self.lone_errors[:, None], axis=0)
        """How much each constraint changes over those errors."""

    def violation(self, point: Point) -> float:
        low, high = self.problem.limits
        excess = np.maximum(low - point.measures, point.measures - high) / np.fmax(self.reaches, 1e-300)
        return float(np.maximum(excess - _TOLERANCE, 0.0).sum())

    def _is_better(self, point: Point, other: Point) -> bool:
        ranks = [(self.violation(each), each.cost) for each in (point, other)]
        return point.cost < np.inf and ranks[0] < ranks[1]

    def step(
        self, near: Linearised, at: Point, held: dict[int, float], damping: float = _LEAST_DAMPING
    ) -> tuple[Array, float] | None:
        """Where the slopes lead from `at` once the `held` parameters have their values, and the gain that they promise.

        None if the constraints, as linearised, cannot be met.
        """
        problem, root, x = self.problem, np.sqrt(self.unit), at.x.copy()
        weights = problem.loss.weights(at.residuals)
        curvatures = np.fmax(problem.loss.curvatures(at.residuals), _LEAST_CURVATURE * weights + 1e-300)
        whole = triangle_of([*near.slopes, at.residuals * (weights / curvatures)], np.sqrt(curvatures) / root)
        if not np.isfinite(whole).all():
            return None
        slopes, residuals = whole[:-1, :-1], whole[:-1, -1]
        x[list(held)] = list(held.values())
        free = np.setdiff1d(np.arange(len(x)), list(held))
        scales, n = self.scales[free], len(free)
        damped = np.column_stack([slopes[:, free] * scales, -residuals - slopes @ (x - at.x)])
        damped = triangular(damped, np.sqrt(damping) * np.eye(n, n + 1))

        (low, high), margins = problem.limits, _MARGIN * self.reaches
        normals, measures = near.normals[free].T * scales, at.measures + (x - at.x) @ near.normals
        # An equality is given as much room, and a constraint that no free parameter moves its whole tolerance.
        margins = np.where(normals.any(axis=1), np.where(high - low > 4.0 * margins, 1.0, -1.0), -100.0) * margins
        least = np.concatenate(
            [
                (problem.low - x)[free] / scales,
                (x - problem.high)[free] / scales,
                low + margins - measures,
                measures - high + margins,
            ]
        )
        sides = np.vstack([np.eye(n), -np.eye(n), normals, -normals])
        binds = least > -np.inf
        if (move := least_squares_within(damped[:n, :n], damped[:n, n], sides[binds], least[binds])) is None:
            return None
        x[free] += move * scales
        x = x.clip(problem.low, problem.high)
        change = slopes @ (x - at.x)
        gain = -self.unit * float(change @ (residuals + 0.5 * change))
        return (x, gain) if np.isfinite(x).all() else None

    def linearised(self, at: Point) -> Task[Linearised]:
        """By single differences, which grow and shrink with a parameter that has moved far."""
        problem, first = self.problem, self.start.point.x
        growth = np.where(np.abs(first) >= 0.5 * problem.scales, np.abs(at.x / first), 1.0)
        growth = np.where(problem.low * problem.high < 0.0, np.fmax(growth, 1.0), np.fmax(growth, 1e-3))
        offsets = np.fmin(self.offsets * growth, 0.5 * (problem.high - problem.low))
        offsets = np.where(at.x + offsets <= problem.high, offsets, -offsets)
        slopes, normals = np.zeros((len(first), len(at.residuals))), np.zeros((len(first), len(at.measures)))
        wanted = np.arange(len(first))
        for side in 1.0, -1.0:  # one that fails is tried on its other side
            points = (at.x + np.diag(side * offsets)).clip(problem.low, problem.high)
            steps = (np.diag(points) - at.x)[wanted, None]
            residuals, measures = yield points[wanted]
            own_slopes, own_normals = (residuals - at.residuals) / steps, (measures - at.measures) / steps
            works = np.isfinite(own_slopes).all(axis=1) & np.isfinite(own_normals).all(axis=1)
            slopes[wanted[works]], normals[wanted[works]] = own_slopes[works], own_normals[works]
            if not len(wanted := wanted[~works]):
                break
        return Linearised(at, list(slopes), normals)

    def reached(
        self, near: Linearised, x: Array, held: dict[int, float], damping: float = _LEAST_DAMPING
    ) -> Task[Point]:
        """The point x. If it has no value since it breaks a constraint, one beside it that meets them all."""
        trial, start, (low, high) = (yield from self.problem.evaluated(x)), near.point, self.problem.limits
        for _ in range(_MOST_RETURNS):
            if trial.cost < np.inf or not ((trial.measures < low) | (trial.measures > high)).any():
                break
            exact_at_trial = start._replace(measures=trial.measures - (trial.x - start.x) @ near.normals)
            if (step := self.step(near, exact_at_trial, held, damping)) is None:
                break
            trial = yield from self.problem.evaluated(step[0])
        return trial

    def _tried(self, near: Linearised, x: Array, held: dict[int, float], damping: float) -> Task[Point]:
        """A trial that is no better is corrected, which follows a valley or a constraint that bends."""
        trial = yield from self.reached(near, x, held, damping)
        for _ in range(_MOST_CORRECTIONS):
            if self._is_better(trial, near.point) or not trial.cost < np.inf:
                break
            if (step := self.step(near, trial, held, damping)) is None:
                break
            if self.violation(trial) == 0.0 and trial.cost - step[1] > near.point.cost:
                break
            trial = yield from self.problem.evaluated(step[0])
        return trial

    def descend(self, near: Linearised, held: dict[int, float], least_gain: float = _CONVERGED) -> Task[Linearised]:
        damping, tolerance = _LEAST_DAMPING, max(least_gain * self.unit, 0.1 * self.cost_noise)
        for _ in range(_MOST_STEPS):
            if (step := self.step(near, near.point, held, damping)) is None:
                break
            x, gain = step
            if self.violation(near.point) == 0.0 and gain < tolerance:
                return near._replace(gain=max(gain, 0.0))
            trial = yield from self._tried(near, x, held, damping)
            if self._is_better(trial, near.point):
                is_as_promised = near.point.cost - trial.cost > 0.5 * gain
                damping = max(0.1 * damping, _LEAST_DAMPING) if is_as_promised else damping
                near = yield from self.linearised(trial)
            elif gain > 0.0:  # enough to halve the step, were it along one direction
                moved = float(np.sum(((x - near.point.x) / self.scales) ** 2))
                damping = max(4.0 * damping, 2.0 * gain / self.unit / moved)
            else:
                break
        return near
