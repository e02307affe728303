"""From a promising point to the best one near it, on the fit alone, by SciPy's SLSQP."""

import warnings
from typing import NamedTuple

import numpy as np
import scipy.optimize

from .._setup.variables import Array
from .box import Indices
from .landscape import Landscape

_MOST_ITERATIONS = 15
_TOLERANCE = 1e-4
_PRICE = 100.0
"""One slack variable eases all conditions at this price, so there is a solution even where they contradict."""
_NEIGHBOURS, _FAILED_NEIGHBOURS = 10, 5
_MARGIN = 0.3
"""A limit is drawn in by so many standard deviations of its prediction."""
_LEAST_MARGIN = 1e-9


class Aim(NamedTuple):
    """What a step is to achieve, and where it may go."""

    weights: Array
    """Of the goals."""
    low: Array
    high: Array
    """The region, in shares."""
    taken: Array
    spacing: float
    """The least distance from the points that are taken."""
    daring: float = 0.5
    """How far it may go from a good point toward a failed one, as a share of the way."""
    caution: float = 1.0
    """Scales the margins."""
    keeps_goals: bool = False
    """Whether no goal may get worse."""


def descend(land: Landscape, start: Array, aim: Aim) -> Array:
    """Integers first move as if they were real. After they are rounded, the real variables make up for it."""
    box, real = land.box, np.flatnonzero(~land.box.is_discrete)
    has_integers, high = len(real) < len(box.ordered), land.high.copy()
    if aim.keeps_goals:
        high[: len(aim.weights)] = land.predict(start[None])[0, : len(aim.weights)]
    end = box.snapped(_solve(land, start, box.ordered, aim, land.low, high)[None])[0]
    if len(high) == len(aim.weights) and not has_integers:
        return end
    margins = aim.caution * _MARGIN * land.predict_with_deviations(end[None])[1][0] + _LEAST_MARGIN * land.steepness
    margins[: len(aim.weights)] = 0.0
    margins = np.minimum(margins, 0.5 * (high - land.low))
    end = _solve(land, end, real, aim, land.low + margins, high - margins)
    if has_integers and np.diff(land.merits(land.predict(np.array([start, end])), aim.weights))[0] > -1e-9:
        return _solve(land, start, real, aim, land.low + margins, high - margins)
    return end


def _nearest(features: Array, to: Array, count: int) -> Array:
    return features[np.argsort(((features - to) ** 2).sum(axis=1), kind="stable")[:count]]


class _Subproblem:
    """In the variables v: the step of each free variable in units of `size`, and then the slack."""

    def __init__(self, land: Landscape, start: Array, free: Indices, aim: Aim, low: Array, high: Array) -> None:
        box, self._fit = land.box, land.fit
        self._start, self._columns = box.features(start[None])[0], np.searchsorted(box.ordered, free)
        self.size = 0.5 * (aim.high - aim.low)[free].max()
        self._means, gradients = self._fit.tangent(self._start)
        lengths = np.linalg.norm(gradients[:, self._columns], axis=1) * self.size
        units = np.maximum(lengths, 1e-12 * abs(self._means) + 1e-300)
        weights = aim.weights / land.steepness[: len(aim.weights)]
        self._weights = weights / (weights @ units[: len(weights)])
        upper, lower = np.flatnonzero(high < np.inf), np.flatnonzero(low > -np.inf)
        self._limited, self._limits = np.concatenate([upper, lower]), np.concatenate([high[upper], low[lower]])
        self._signs = np.repeat([-1.0, 1.0], [len(upper), len(lower)]) / units[self._limited]

        self._spacing, none = aim.spacing, np.empty((0, len(self._start)))
        self._neighbours = _nearest(box.features(aim.taken), self._start, _NEIGHBOURS) if aim.spacing else none
        self._normals, self._planes = none, np.empty(0)
        if len(land.failed):
            good = _nearest(box.features(land.good.shares), self._start, 1)
            away = good - _nearest(box.features(land.failed), self._start, _FAILED_NEIGHBOURS)
            self._normals = away / (np.linalg.norm(away, axis=1, keepdims=True) + 1e-300)
            self._planes = (self._normals * (good - aim.daring * away)).sum(axis=1)
        self._at, self._feature = b"", self._start

    def at(self, v: Array) -> "_Subproblem":
        """Move there. SLSQP asks for the cost, the conditions and their derivatives in turn."""
        if v.tobytes() != self._at:
            self._at, self._slack, self._feature = v.tobytes(), v[-1], self._start.copy()
            self._feature[self._columns] += self.size * v[:-1]
            self._values, self._gradients = self._fit.tangent(self._feature)
            self._offsets = self._feature - self._neighbours
            self._distances = np.sqrt(np.einsum("ij,ij->i", self._offsets, self._offsets)) + 1e-300
        return self

    def cost(self) -> float:
        return float(self._weights @ (self._values - self._means)[: len(self._weights)] + _PRICE * self._slack)

    def gradient(self) -> Array:
        slopes = self._weights @ self._gradients[: len(self._weights)]
        return np.concatenate([self.size * slopes[self._columns], [_PRICE]])

    def conditions(self) -> Array:
        """They are met if positive."""
        limits = self._signs * (self._values[self._limited] - self._limits)
        rooms = np.concatenate([self._distances - self._spacing, self._normals @ self._feature - self._planes])
        conditions: Array = np.concatenate([limits, rooms / self.size]) + self._slack
        return conditions

    def jacobian(self) -> Array:
        limits = (self.size * self._signs)[:, None] * self._gradients[self._limited]
        slopes = np.concatenate([limits, self._offsets / self._distances[:, None], self._normals])
        return np.concatenate([slopes[:, self._columns], np.ones((len(slopes), 1))], axis=1)


def _solve(land: Landscape, start: Array, free: Indices, aim: Aim, low: Array, high: Array) -> Array:
    if not len(free):
        return start
    problem, v = _Subproblem(land, start, free, aim, low, high), np.zeros(len(free) + 1)
    rooms = problem.at(v).conditions()
    v[-1] = -rooms.min(initial=0.0)
    least, most = np.minimum(aim.low - start, 0.0)[free], np.maximum(aim.high - start, 0.0)[free]
    conditions = {"fun": lambda v: problem.at(v).conditions(), "jac": lambda v: problem.at(v).jacobian()}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of steps that leave the bounds by a rounding error
        found = scipy.optimize.minimize(
            lambda v: problem.at(v).cost(),
            v,
            method="SLSQP",
            jac=lambda v: problem.at(v).gradient(),
            bounds=scipy.optimize.Bounds(np.append(least / problem.size, 0.0), np.append(most / problem.size, np.inf)),
            constraints={"type": "ineq", **conditions} if len(rooms) else (),
            options={"maxiter": _MOST_ITERATIONS, "ftol": _TOLERANCE},
        )
    end = start.copy()
    end[free] += np.where(np.isnan(step := problem.size * found.x[:-1]), 0.0, step).clip(least, most)
    return np.where(end < 1e-12, 0.0, np.where(end > 1.0 - 1e-12, 1.0, end))
