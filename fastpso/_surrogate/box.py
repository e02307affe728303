"""The search space as the surrogate sees it: each variable is a share of its range, between zero and one."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from .._setup.variables import Array, Variables

Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]

_CATEGORY_WEIGHT = 0.35
"""Each value of an unordered choice has a column, of this height: two values are half a range apart."""
_WIDE_RATIO = 2.0
"""A positive variable whose bounds differ by this factor may act through its logarithm."""
_DESIGNS = 20


class Box:
    def __init__(self, variables: Variables) -> None:
        self._variables, self._low, self._width = variables, variables.low, variables.high - variables.low
        free = variables.free
        self.dim, self.is_discrete = len(free), variables.discrete
        self.is_unordered = np.isin(free, variables.unordered)
        self.ordered = np.flatnonzero(~self.is_unordered)
        self.n_values = {int(k): round(self._width[k]) for k in np.flatnonzero(self.is_unordered)}
        """Of each unordered variable."""
        self._owners = np.array([k for k, count in self.n_values.items() for _ in range(count)], int)
        self._categories = np.array([value for count in self.n_values.values() for value in range(count)])
        self.level = np.where(self.is_discrete & ~variables.log[free], 1.0 / self._width, 0.0)
        """The share from one value of a discrete variable to the next, where that is even."""
        self._has_uneven_levels = bool((self.is_discrete & (self.level == 0.0)).any())
        low, high = variables.bounds[free].T
        is_wide = (low > 0.0) & (high > _WIDE_RATIO * low) & ~variables.log[free] & ~np.isin(free, [*variables.choices])
        half = 0.5 * self.level
        to_zero = np.divide(low, high - low, out=np.zeros(self.dim), where=is_wide) * (1.0 - 2.0 * half) - half
        self.to_zero = np.where(is_wide & (to_zero > 1e-6), to_zero, 0.0)[self.ordered]
        self.to_zero = np.append(self.to_zero, np.zeros(sum(self.n_values.values())))
        """For each feature that may act through its logarithm, how far below its range zero lies."""

    def shares(self, rows: Array) -> Array:
        """Points outside the box keep their place."""
        shares = (rows - self._low) / self._width
        return np.where(self.is_discrete & (shares >= 0.0) & (shares <= 1.0), self.snapped(shares), shares)

    def rows(self, shares: Array) -> Array:
        high = self._variables.high
        return np.where(shares < 1.0, np.minimum(self._low + shares * self._width, high), high)

    def snapped(self, shares: Array) -> Array:
        """Inside the box, and with each discrete variable in the middle of its value's part of the range."""
        shares = shares.clip(0.0, 1.0)
        if not self._variables.n_discrete:
            return shares
        if self._has_uneven_levels:
            middles = (self._variables.rows_of(self._variables.decode(self.rows(shares))) - self._low) / self._width
        else:
            middles = (np.minimum(np.floor(shares * self._width), self._width - 1.0) + 0.5) / self._width
        return np.where(self.is_discrete, middles, shares)

    def features(self, shares: Array) -> Array:
        """Coordinates in which distance means something: the ordered variables, then a column for each category."""
        if not self.n_values:
            return shares
        is_chosen = np.floor(shares[:, self._owners] * self._width[self._owners].round()) == self._categories
        return np.concatenate([shares[:, self.ordered], _CATEGORY_WEIGHT * is_chosen], axis=1)

    def distances(self, shares: Array, others: Array) -> Array:
        distances: Array = cdist(self.features(shares), self.features(others))
        return distances

    def spread_out(self, count: int, inner: float, rng: np.random.Generator) -> Array:
        """Of a few Latin hypercubes, the one whose closest two points are farthest apart."""
        cells = rng.random((_DESIGNS, count, self.dim)).argsort(axis=1)
        shares = 0.5 + np.where(self.is_unordered, 1.0, inner) * ((cells + rng.random(cells.shape)) / count - 0.5)
        designs = [self.snapped(design) for design in shares]
        return max(designs, key=lambda design: (self.distances(design, design) + 9.0 * np.eye(count)).min())
