"""The next points for several goals: those whose predictions add most to the front's hypervolume."""

import functools

import numpy as np

from .._setup.variables import Array
from . import candidates
from .box import Box, Mask
from .descent import Aim, descend
from .landscape import Landscape, Observations
from .warps import median

_RAYS = 200
_BEYOND = 0.2
"""The reference point lies this share of the front's extent beyond its worst values."""
_PERIOD = 10
"""Once in so many points, each goal is minimised on its own, which finds the ends of the front."""
_OTHER_GOALS = 0.02
_OPTIMISM = 0.5
"""The standard deviations by which a prediction is taken to be better."""
_REACH = 0.25
_SPACING = 0.002
_SLACK = 0.01
"""A start may lie this far beyond a limit, as a share of the box: the descent brings it back."""
_DARING, _CAUTION = 0.25, 2.0


def is_undominated(costs: Array) -> Mask:
    is_kept, left = np.zeros(len(costs), bool), np.lexsort(costs.T[::-1])
    if costs.shape[1] == 2:  # each must then be below all before it
        is_kept[left] = costs[left, 1] < np.minimum.accumulate(np.append(np.inf, costs[left[:-1], 1]))
        return is_kept
    while len(left):
        is_kept[left[0]] = True
        left = left[(costs[left] < costs[left[0]]).any(axis=1)]
    return is_kept


class Hypervolume:
    """Summed along rays from the reference point, which serves any number of goals (Deng and Zhang 2019)."""

    def __init__(self, front: Array, spreads: Array, rng: np.random.Generator) -> None:
        self._unit = np.maximum(np.ptp(front, axis=0), spreads / len(front) ** 2) + 1e-300
        self._reference = front.max(axis=0) + _BEYOND * self._unit
        rays = abs(rng.standard_normal((_RAYS, front.shape[1])))
        self._rays = rays / np.linalg.norm(rays, axis=1, keepdims=True)
        self._lengths = self.lengths_to(front).max(axis=0)

    def lengths_to(self, costs: Array) -> Array:
        """How far each ray runs within what each point dominates."""
        leads = (self._reference - costs) / self._unit
        return functools.reduce(np.minimum, map(np.outer, leads.T, 1.0 / self._rays.T))

    def add(self, costs: Array) -> None:
        self._lengths = np.maximum(self._lengths, self.lengths_to(costs).max(axis=0, initial=0.0))

    def gains(self, lengths: Array) -> Array:
        """In proportion to the volume that each point would add. If that is none, minus how far it falls short."""
        gains, power = (lengths - self._lengths).max(axis=1), len(self._unit)
        longer = np.maximum(lengths[adds := gains > 0.0], self._lengths)
        gains[adds] = (longer**power - self._lengths**power).mean(axis=1)
        return gains


def _candidates(box: Box, members: Array, rng: np.random.Generator) -> Array:
    """Between two members of the front, near there, and anywhere."""
    first, second = members[rng.integers(len(members), size=(2, candidates.COUNT))]
    between = box.snapped(first + ~box.is_unordered * rng.random((len(first), 1)) * (second - first))
    between[::2] = candidates.around(box, between[::2], _REACH, rng)
    return np.vstack([between, candidates.everywhere(box, first, rng)])


class SeveralGoals:
    """It needs a feasible point."""

    def __init__(self, box: Box, good: Observations, failed: Array, rng: np.random.Generator) -> None:
        self._box, self._n_goals = box, good.n_goals
        costs, feasible = good.values[:, : good.n_goals], np.flatnonzero(good.is_feasible)
        members = feasible[is_undominated(costs[feasible])]
        self._land = Landscape(box, good, failed, rng.choice(members), is_local=False)
        self._volume = Hypervolume(costs[members], median(abs(costs - median(costs))), rng)
        self._shares = _candidates(box, good.shares[members], rng)
        self._means, deviations = self._land.predict_with_deviations(self._shares)
        self._hopes = self._volume.lengths_to(self._costs(self._means - _OPTIMISM * deviations))

    def _costs(self, warped: Array) -> Array:
        return self._land.fit.warps.undo(warped)[:, : self._n_goals]

    def next_point(self, taken: Array, n_pending: int, left: int) -> Array:
        """The last `n_pending` rows of `taken` count with their predictions."""
        box, land = self._box, self._land
        if n_pending:
            self._volume.add(self._costs(land.predict(taken[-n_pending:])))
        shares, means, goal = self._shares, self._means, len(taken) % _PERIOD
        if goal < self._n_goals:
            weights = np.where(np.arange(self._n_goals) == goal, 1.0, _OTHER_GOALS)
            start = candidates.choose(land, shares, land.merits(means, weights), taken, 0.0)
            point = self._descend(start, weights, taken, keeps_goals=False)
            if box.distances(point[None], taken).min() > _SPACING:
                return point
        gains = self._volume.gains(self._hopes)
        violations = land.violations(means)
        losses = np.where(violations > _SLACK, 1e9 * (1.0 + violations), -gains)
        start = candidates.choose(land, shares, losses, taken, _SPACING)
        point = self._descend(start, np.ones(self._n_goals), taken, keeps_goals=True)
        return point if box.distances(point[None], taken).min() > 0.5 * _SPACING else start

    def _descend(self, start: Array, weights: Array, taken: Array, keeps_goals: bool) -> Array:
        low, high = np.clip([start - _REACH, start + _REACH], 0.0, 1.0)
        return descend(self._land, start, Aim(weights, low, high, taken, 0.0, _DARING, _CAUTION, keeps_goals))
