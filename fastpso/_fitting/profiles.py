"""Intervals by profile likelihood (Bates and Watts 1988, 6.1).

One parameter is moved while the others are fitted anew, until the cost has risen by what Student's t allows. The root
of that rise, in standard errors, is nearly linear in the parameter, so secants find each end in a few tries.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from .._setup.variables import Array
from .descent import Linearised, LocalDescent
from .differences import GOOD_SLOPES, differences, improve
from .errors import errors_at
from .local import LocalProblem, Point
from .tasks import Task, together

_NEAR_ENOUGH = 0.005
"""As a share of the wanted rise. One more secant, which is not evaluated, gains two digits on that."""
_NARROWEST = 1e-3
"""A bracket this narrow, as a share of its distance, holds a jump in the cost or the edge of the feasible region."""
_MOST_GROWTH = 4.0
_MOST_TRIES = 100
_LOWER = 0.1
"""A fall in cost by this share of the unit, the rise in chi-squared of 0.2, means that the fit had not converged."""
_NUMBERS_AT_ONCE = 1 << 24
"""Each end under way holds some Jacobians."""


class _Try(NamedTuple):
    distance: float
    rise: float
    """In standard errors. Infinite where the model fails or the constraints cannot be met."""
    near: Linearised | None


class ProfileLimits(NamedTuple):
    ends: Array
    """Shape (n, 2). NaN where the profile could not be followed."""
    lower_cost: float | None
    """The least cost met, if that is clearly below the fit's."""


def critical_value(level: float, spare: int) -> float:
    """How many standard errors hold the truth at this level, with so many degrees of freedom."""
    return float(stdtrit(spare, 0.5 + 0.5 * level))


class _Profiles:
    def __init__(self, descent: LocalDescent, stderr: Array, wanted: float) -> None:
        self.descent, self.stderr, self.wanted = descent, stderr, wanted
        self.best = descent.start.point
        self.least_cost = self.best.cost
        self.tolerance = max(_NEAR_ENOUGH * wanted, descent.cost_noise / descent.unit / max(wanted, 1.0))

    def _tried(self, k: int, side: int, distance: float, start: _Try) -> Task[_Try]:
        descent, problem, near = self.descent, self.descent.problem, start.near
        assert near is not None
        held = {k: float(np.clip(self.best.x[k] + side * distance, problem.low[k], problem.high[k]))}
        if (step := descent.step(near, near.point, held)) is not None:
            point = yield from descent.reached(near, step[0], held)
            if point.cost < math.inf:
                near = yield from descent.descend((yield from descent.linearised(point)), held)
                if descent.violation(near.point) == 0.0:
                    self.least_cost = min(self.least_cost, near.point.cost)
                    rise = max(near.point.cost - near.gain - self.best.cost, 0.0)
                    return _Try(distance, math.sqrt(2.0 * rise / descent.unit), near)
        return _Try(distance, math.inf, None)

    def _secant(self, a: _Try, b: _Try) -> float:
        if a.distance == b.distance or not 0.0 < (slope := (b.rise - a.rise) / (b.distance - a.distance)) < math.inf:
            return math.inf
        return b.distance + (self.wanted - b.rise) / slope

    def _is_narrow(self, k: int, inside: _Try, outside: _Try, first: float) -> bool:
        """Beside its distance from the fit, and beside a value that has come near zero."""
        assert inside.near is not None
        size = max(min(outside.distance, abs(inside.near.point.x[k])), _NARROWEST**2 * max(outside.distance, first))
        return bool(outside.distance - inside.distance < _NARROWEST * size)

    def end(self, k: int, side: int) -> Task[float]:
        """The upper end of parameter k for side 1, and the lower for -1."""
        problem, value = self.descent.problem, float(self.best.x[k])
        room = float(problem.high[k] - value if side > 0 else value - problem.low[k])
        error = self.stderr[k] if self.stderr[k] < math.inf else 0.05 * self.descent.scales[k]
        first = distance = min(self.wanted * max(float(error), float(self.descent.lone_errors[k])), room)
        inside = last = _Try(0.0, 0.0, self.descent.start)
        outside: _Try | None = None
        for _ in range(_MOST_TRIES):
            if inside.distance >= room:
                return side * math.inf
            is_recheck = outside is not None and distance == outside.distance
            new = yield from self._tried(k, side, distance, inside)
            distance, miss = self._secant(last, new), abs(new.rise - self.wanted)
            if miss < self.tolerance:
                is_sound = abs(distance - new.distance) < 0.5 * new.distance
                return value + side * min(distance if is_sound else new.distance, room)
            if new.rise < self.wanted:
                inside, outside = new, None if is_recheck else outside
            elif is_recheck:
                return value + side * new.distance if new.near is not None else side * math.inf
            else:
                outside = new._replace(near=None)
            if outside is None:
                distance = min(distance if distance > inside.distance else math.inf, _MOST_GROWTH * new.distance, room)
            elif self._is_narrow(k, inside, outside, first):
                distance = outside.distance  # from afar, its descent may have lost the valley
            elif not inside.distance < distance < outside.distance or miss > 0.7 * abs(last.rise - self.wanted):
                distance = 0.5 * (inside.distance + outside.distance)
            last = new._replace(near=None)
        return math.nan


def limits(
    problem: LocalProblem, at: Point, offsets: Array, level: float, on_end: Callable[[], None]
) -> Task[ProfileLimits]:
    """`offsets` are those of the fit's last differences."""
    n, count = len(at.x), len(at.residuals)
    if not problem.loss.scatter(at.residuals, n).unit < math.inf:
        return ProfileLimits(np.tile([-math.inf, math.inf], (n, 1)), None)
    columns = yield from differences(problem, at, offsets)
    yield from improve(problem, at, columns, GOOD_SLOPES)
    descent = LocalDescent(problem, at, columns)
    profiles = _Profiles(descent, errors_at(problem, at, columns).stderr, critical_value(level, count - n))

    def end(k: int, side: int) -> Task[float]:
        found = yield from profiles.end(k, side)
        on_end()
        return found

    at_once = max(1, _NUMBERS_AT_ONCE // (count * n))
    ends = yield from together((end(k, side) for k in range(n) for side in (-1, 1)), at_once)
    is_lower = profiles.least_cost < at.cost - _LOWER * descent.unit - 5.0 * descent.cost_noise
    return ProfileLimits(np.reshape(ends, (n, 2)), profiles.least_cost if is_lower else None)
