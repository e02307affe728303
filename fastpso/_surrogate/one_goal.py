"""The next points for one goal: steps to the best prediction near the best point, and looks elsewhere."""

import enum

import numpy as np
from scipy.special import log_ndtr, ndtr

from .._setup.variables import Array
from . import candidates
from .box import Box
from .descent import Aim, descend
from .landscape import Landscape, Observations


class Strategy(enum.Enum):
    BEST = enum.auto()
    """The best prediction in the trust region."""
    NEAR = enum.auto()
    APART = enum.auto()
    """The same at some distance from all points, which keeps the fit's slopes right."""
    HOPE = enum.auto()
    """The largest expected improvement anywhere (Jones, Schonlau and Welch 1998)."""


_IN_TURN = (Strategy.BEST, Strategy.APART, Strategy.BEST, Strategy.HOPE)
"""Counted back from the budget's end, so that the last step is the one most likely to gain."""
_IN_A_ROUND = (
    Strategy.BEST,
    Strategy.NEAR,
    Strategy.APART,
    Strategy.HOPE,
    Strategy.NEAR,
    Strategy.APART,
    Strategy.HOPE,
    Strategy.HOPE,
)
_SPACING = {Strategy.BEST: 0.0, Strategy.NEAR: 0.1, Strategy.APART: 0.3}
_REACH = 1.2
"""In radii. The radius is the distance within which the centre has a neighbour for each variable."""
_STARTS = 64
"""Among so many random points a descent on the fit begins. Discrete variables, which it cannot try, need more."""
_HOPE_SPACING = 0.05
_LAST_STEPS = 3
_CAUTION = 3.0
"""Margins are so much wider in the last steps, unless the centre is feasible."""
_WEIGHTS = np.ones(1)


class OneGoal:
    def __init__(self, box: Box, good: Observations, failed: Array, rng: np.random.Generator, in_turn: bool) -> None:
        """`in_turn`, points are evaluated one after another, even if they are chosen together."""
        self._box, self._rng, self._best, self._in_turn = box, rng, good.best(), in_turn
        land = self._land = Landscape(box, good, failed, self._best, is_local=True)
        # By merit, since under an equality the best feasible point may long stand far behind the search.
        is_outside = (abs(good.shares[land.fitted] - 0.5) > 0.5).any(axis=1)
        centre = land.fitted[np.lexsort((land.merits(land.values[land.fitted], _WEIGHTS), is_outside))[0]]
        self._centre, self._is_feasible = box.snapped(good.shares[[centre]])[0], good.is_feasible[centre]
        distances = np.sort(box.distances(self._centre[None], good.shares)[0])
        self._radius = max(distances[min(box.dim + 1, len(distances) - 1)], candidates.SAME)

    def next_point(self, taken: Array, n_pending: int, left: int) -> Array:
        """`left` is what the budget has left, this point included."""
        is_alone = n_pending == 0 or self._in_turn
        step = _IN_TURN[(left - 1) % len(_IN_TURN)] if is_alone else _IN_A_ROUND[n_pending % len(_IN_A_ROUND)]
        if step is not Strategy.HOPE:
            is_urgent = left <= _LAST_STEPS and not self._is_feasible
            point = self._descend(taken, step, _CAUTION if is_urgent else 1.0)
            least = max(0.5 * _SPACING[step] * self._radius, candidates.SAME)
            if self._box.distances(point[None], taken).min() > least:
                return point
        return self._hope(taken, n_pending)

    def _descend(self, taken: Array, step: Strategy, caution: float) -> Array:
        land, reach, spacing = self._land, min(_REACH * self._radius, 1.0), _SPACING[step] * self._radius
        count = candidates.COUNT if self._box.is_discrete.any() else _STARTS
        shares = candidates.around(self._box, np.tile(self._centre, (count, 1)), reach, self._rng)
        shares[0] = self._centre
        losses = land.merits(land.predict(shares), _WEIGHTS)
        start = candidates.choose(land, shares, losses, taken, spacing)
        low, high = np.clip([np.minimum(self._centre - reach, start), np.maximum(self._centre + reach, start)], 0, 1)
        daring = 0.0 if spacing else 0.5  # only a point with a value mends the fit
        return descend(land, start, Aim(_WEIGHTS, low, high, taken, spacing, daring, caution))

    def _hope(self, taken: Array, n_pending: int) -> Array:
        land = self._land
        shares = candidates.everywhere(self._box, np.tile(self._centre, (candidates.COUNT, 1)), self._rng)
        means, deviations = land.predict_with_deviations(shares)
        deviations += 1e-300
        losses = -log_ndtr(np.minimum(land.high - means, means - land.low) / deviations).sum(axis=1)
        if land.good.is_feasible[self._best]:
            losses -= log_improvement(land.values[self._best, 0] - means[:, 0], deviations[:, 0])
        if n_pending:
            losses += 1e9 * (self._box.distances(shares, taken[-n_pending:]).min(axis=1) < _HOPE_SPACING)
        return candidates.choose(land, shares, losses, taken, 10.0 * candidates.SAME)


def log_improvement(lead: Array, deviation: Array) -> Array:
    """The logarithm of the mean of max(y, 0) for a normal y, with its asymptote where that would underflow."""
    z = lead / deviation
    log_density = -0.5 * z * z - 0.5 * np.log(2.0 * np.pi)
    scaled = np.where(z > -6.0, np.log(z * ndtr(z) + np.exp(log_density)), log_density - np.log(z * z + 3.0))
    return np.log(deviation) + scaled
