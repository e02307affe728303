"""What the evaluations so far say about the problem: where the search stands, and a fit of all outputs."""

from typing import NamedTuple

import numpy as np

from .._setup.variables import Array
from .box import Box, Mask
from .regression import Regression
from .warps import median

_MOST_POINTS = 80
"""A fit has a cubic cost, so it takes no more points: the nearest, and a sample of the others."""
_NEAR_SHARE = 0.7
_PRICE = 5.0
"""A step across a limit counts for so many steps of that length downhill."""
_LARGEST = 1e100


class Observations(NamedTuple):
    """The values are the goals, all to be minimised, and then the measures. `low` and `high` limit each of them."""

    shares: Array
    values: Array
    is_feasible: Mask
    """False for a point that cannot be the answer, as one outside the box."""
    n_goals: int
    low: Array
    high: Array

    @property
    def has_values(self) -> Mask:
        """False where the evaluation failed."""
        return np.asarray((abs(self.values) < _LARGEST).all(axis=1))

    def taken(self, which: Mask) -> "Observations":
        return self._replace(shares=self.shares[which], values=self.values[which], is_feasible=self.is_feasible[which])

    def best(self) -> int:
        """The row with the least violation, each limit in units of its measure's spread, and then the least value."""
        spreads = median(abs(self.values - median(self.values))) + 1e-300
        violations = (excesses(self.values, self.low, self.high) / spreads).sum(axis=1)
        return int(np.lexsort((self.values[:, 0], violations * ~self.is_feasible, ~self.is_feasible))[0])


def excesses(values: Array, low: Array, high: Array) -> Array:
    return np.maximum(np.maximum(low - values, values - high), 0.0)


class Landscape:
    """`low`, `high` and `values` are warped, as the predictions are."""

    def __init__(self, box: Box, good: Observations, failed: Array, centre: int, is_local: bool) -> None:
        """The fit is about the `centre` row of `good`. If it `is_local`, it is chosen to be right near there."""
        self.box, self.good = box, good
        order = np.argsort(box.distances(good.shares[[centre]], good.shares)[0], kind="stable")
        if len(order) > _MOST_POINTS:
            n_near = round(_NEAR_SHARE * _MOST_POINTS)
            order = order[np.r_[:n_near, np.linspace(n_near, len(order) - 1, _MOST_POINTS - n_near).astype(int)]]
        self.fitted = order
        features = box.features(good.shares[order])
        importance = 1.0 / (is_local * np.arange(len(order)) + box.dim + 1.0)
        pivots = np.where(good.high < np.inf, good.high, np.where(good.low > -np.inf, good.low, good.values[centre]))
        self.fit = Regression(features, good.values[order], importance, pivots, box.to_zero)
        self.low, self.high, self.values = (self.fit.warps(part) for part in (good.low, good.high, good.values))
        near = order[1 : 2 * box.dim + 2 if is_local else None]
        distances = np.linalg.norm(features[1 : len(near) + 1] - features[0], axis=1, keepdims=True)
        secants = median(abs(self.values[near] - self.values[centre]) / distances)
        gradients = np.linalg.norm(self.fit.tangent(features[0])[1], axis=1)
        self.steepness = np.fmax(secants, gradients * is_local) + 1e-300
        """How fast each output changes about the centre, even if that is its minimum."""
        self.failed = failed[self.violations(self.predict(failed)) == 0.0] if len(failed) else failed
        """Those that a limit does not explain, as it does the points that `keep_feasible` has refused."""

    def predict(self, shares: Array) -> Array:
        return self.fit.predict(self.box.features(shares))

    def predict_with_deviations(self, shares: Array) -> tuple[Array, Array]:
        return self.fit.predict_with_deviations(self.box.features(shares))

    def violations(self, values: Array) -> Array:
        """About how far, in shares, points with these values lie from the limits."""
        violations: Array = (excesses(values, self.low, self.high) / self.steepness).sum(axis=1)
        return violations

    def merits(self, values: Array, weights: Array) -> Array:
        """The weighted goals plus the price of the violation: less is better."""
        return (values / self.steepness)[:, : len(weights)] @ weights + _PRICE * self.violations(values)

    def is_risky(self, shares: Array) -> Mask:
        """Whether the nearest evaluation failed."""
        if not len(self.failed):
            return np.zeros(len(shares), bool)
        to_failed, to_good = (self.box.distances(shares, to).min(axis=1) for to in (self.failed, self.good.shares))
        is_risky: Mask = to_failed < to_good
        return is_risky
