"""The Jacobian at a fit, from two differences a parameter, each as long as makes its error least.

The two also show how much the slope bends between them. Too much of that calls for shorter ones, and too much
roughness in the residuals for longer ones.
"""

import math
from typing import NamedTuple

import numpy as np

from .._setup.variables import Array
from .local import LocalProblem, Point, length
from .tasks import Task, together

GOOD_SLOPES = 1e-4
"""An error in a column that is not worth more evaluations, unless the columns are nearly dependent."""
_ROUNDING = 4.0 * float(np.finfo(float).eps)
_SHORTEST, _LONGEST = 1e-14, 0.25
"""As shares of the value and of the range."""
_UNSEEN, _SATURATED = 0.1, 0.5
"""Roughness and bend, as shares of the change, beyond which a difference says little about the right length."""
_SURELY_BENT = 5.0
"""A multiple of the noise."""
_LEAP = 30.0
_MOST_TRIES = 6


class Noise(NamedTuple):
    """The length of the residuals' own error: from rounding their largest term, and as the search has measured it."""

    rounding: float
    roughness: float

    @property
    def size(self) -> float:
        return max(self.rounding, self.roughness)

    def along(self, column: "Column") -> float:
        """Roughness that a column does not show comes from other parameters."""
        return max(self.rounding, min(self.roughness, column.bend * column.offset or math.inf))


class Column(NamedTuple):
    """The slopes along one parameter."""

    slope: Array
    """Of the residuals. NaN if the points on both sides failed."""
    measures: Array
    offset: float
    size: float
    bend: float
    """The length of `slope`, and that of the gap between the slopes on its two sides."""

    def error(self, noise: Noise) -> float:
        """A bound on the slope's error, as a share of it."""
        if not 0.0 < self.size < math.inf:
            return math.inf
        return noise.along(self) / self.offset / self.size + (self.true_bend(noise.along(self)) / self.size) ** 2

    def true_bend(self, noise: float) -> float:
        """Three values' noise adds sqrt(6) times its size to the bend. That is known only roughly."""
        explained = math.sqrt(6.0) * noise / self.offset / self.bend if self.bend > 0.0 else 0.0
        return self.bend * math.sqrt(max(1.0 - min(explained, 1.0) ** 2, 0.05))


def slope_from(first: Array, a: float, second: Array, b: float) -> Array:
    """The slope at zero of the parabola through (0, 0), (a, first) and (b, second). A side that failed is left out."""
    sides = [(change, at) for change, at in ((first, a), (second, b)) if at and np.isfinite(change).all()]
    if len(sides) == 2 and a != b:
        return first * (b / (b - a) / a) - second * (a / (b - a) / b)
    return sides[0][0] / sides[0][1] if sides else np.full(len(first), np.nan)


def _change(problem: LocalProblem, at: Point, k: int, offset: float) -> Task[tuple[float, Array, Array]]:
    x = at.x.copy()
    x[k] += offset
    beside = yield from problem.evaluated(x)
    np.subtract(beside.residuals, at.residuals, out=beside.residuals)
    return float(beside.x[k] - at.x[k]), beside.residuals, beside.measures - at.measures


def _allowed(problem: LocalProblem, at: Point, k: int, offset: float) -> float:
    return float(min(max(offset, _SHORTEST * abs(at.x[k])), _LONGEST * (problem.high[k] - problem.low[k])))


def difference(problem: LocalProblem, at: Point, k: int, offset: float) -> Task[Column]:
    """From a point on either side, or beside a bound from two on one side."""
    offset = _allowed(problem, at, k, offset)
    goes_up, goes_down = at.x[k] + offset <= problem.high[k], at.x[k] - offset >= problem.low[k]
    near = offset if goes_up else -offset
    a, first, first_measures = yield from _change(problem, at, k, near)
    b, second, second_measures = yield from _change(problem, at, k, -near if goes_up and goes_down else 2.0 * near)
    slope = slope_from(first, a, second, b)
    first /= a
    first -= second / b
    bend = length(first) * (1.0 if goes_up and goes_down else 2.0)
    measures = slope_from(first_measures, a, second_measures, b)
    return Column(slope, measures, offset, length(slope), bend if math.isfinite(bend) else 0.0)


def differences(problem: LocalProblem, at: Point, offsets: Array) -> Task[list[Column]]:
    return together(difference(problem, at, k, offset) for k, offset in enumerate(offsets.tolist()))


def noise_at(problem: LocalProblem, at: Point, columns: list[Column]) -> Noise:
    terms = [abs(value) * column.size for value, column in zip(at.x.tolist(), columns, strict=True)]
    return Noise(_ROUNDING * max([length(at.residuals), *filter(math.isfinite, terms)]), problem.roughness)


def _better_offset(column: Column, noise: float) -> float:
    is_saturated = column.bend > _SATURATED * column.size and column.bend * column.offset > _SURELY_BENT * noise
    if is_saturated or not column.size < math.inf:
        return column.offset / _LEAP
    if not (change := column.size * column.offset) > 0.0:
        return column.offset * _LEAP**2
    unseen, bent = noise / change, column.true_bend(noise) / column.size
    if unseen > _UNSEEN:
        return column.offset * min(_LEAP * unseen, _LEAP**2)
    # The error is unseen / f + (bent f)^2 for an offset f times as long.
    return column.offset * (unseen / max(2.0 * bent**2, unseen / _LEAP**6, 1e-300)) ** (1 / 3)


def _improved(problem: LocalProblem, at: Point, k: int, best: Column, noise: Noise, wanted: float) -> Task[Column]:
    latest, tried = best, [best.offset]
    while best.error(noise) > wanted and len(tried) <= _MOST_TRIES:
        offset = _allowed(problem, at, k, _better_offset(latest, noise.along(latest)))
        if any(0.5 < offset / earlier < 2.0 for earlier in tried):
            break
        tried.append(offset)
        latest = yield from difference(problem, at, k, offset)
        if latest.error(noise) < (error := best.error(noise)):
            if error < _UNSEEN and length(latest.slope - best.slope) > 3.0 * error * best.size:
                break  # at a point of inflection, a difference that is too long shows no bend
            best = latest
    return best


def improve(problem: LocalProblem, at: Point, columns: list[Column], wanted: float) -> Task[None]:
    """Replace each column whose error is above `wanted`, as soon as a better one is found."""
    noise = noise_at(problem, at, columns)

    def replace(k: int) -> Task[None]:
        columns[k] = yield from _improved(problem, at, k, columns[k], noise, wanted)

    yield from together(map(replace, range(len(columns))))


def one_sided_offsets(columns: list[Column], noise: Noise) -> Array:
    """For single differences, whose error is least where the bend that they span equals the noise."""
    offsets, bends = np.array([(column.offset, column.offset * column.bend) for column in columns]).T
    return offsets * np.fmin(2.0 * np.sqrt([noise.along(column) for column in columns] / bends), 1.0)
