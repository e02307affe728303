"""The standard errors and correlations that follow from a fit's Jacobian, and what the data do not determine."""

from typing import NamedTuple

import numpy as np

from .._setup.variables import Array
from .differences import Column, noise_at
from .local import LocalProblem, Point, triangle_of

_MARGIN = 2.0
"""A direction is flat unless its singular value, with columns of length one, is so many times their error."""
_CLEAR = 100.0
"""Below so many times, better differences could change the result."""
_INVOLVED, _SURELY_INVOLVED = 1e-3, 0.1
"""A parameter with the first share in a flat direction is not determined. Errors raise that, up to the second."""
_WEAK, _VAGUE = 0.01, 0.5
"""An ODE solver's own error varies smoothly with parameters that cancel in the equations, and so gives their direction
a slope of about its tolerance. A direction below the first singular value is therefore not trusted if it leaves two
parameters uncertain by the second share of their size."""


class Errors(NamedTuple):
    per_sigma: Array
    """For data with a variance of one. Infinite for an undetermined parameter, and NaN if its differences failed."""
    variance: float
    correlations: Array
    """They mean something only between parameters with finite errors."""
    is_clear: bool = True

    @property
    def stderr(self) -> Array:
        return np.where(self.per_sigma < np.inf, self.per_sigma * np.sqrt(self.variance), self.per_sigma)

    def covariance(self) -> Array:
        """An error that is not finite fills its row and its column."""
        stderr = self.stderr
        sums = stderr + stderr[:, None]
        return np.where(np.isfinite(sums), self.correlations * np.outer(stderr, stderr), sums)


def _sizes(problem: LocalProblem, x: Array) -> Array:
    """Where a range spans zero, the value says nothing about the parameter's size."""
    half = 0.5 * (problem.high - problem.low)
    return np.where((problem.low < 0.0) & (problem.high > 0.0), half, np.abs(x))


def errors_at(problem: LocalProblem, at: Point, columns: list[Column]) -> Errors:
    """From the variance times the inverse of J'J."""
    noise, n = noise_at(problem, at, columns), len(columns)
    lengths, doubts = np.reshape([(column.size, _MARGIN * column.error(noise)) for column in columns], (n, 2)).T
    per_sigma, correlations = np.where(np.isfinite(lengths), np.inf, np.nan), np.eye(n)
    variance = problem.loss.scatter(at.residuals, int(np.isfinite(lengths).sum())).variance
    felt = np.flatnonzero(doubts < 0.5)
    if not len(felt) or not variance < np.inf:
        return Errors(per_sigma, variance, correlations)
    lengths, doubts = lengths[felt], doubts[felt]
    _, values, directions = np.linalg.svd(triangle_of([columns[k].slope for k in felt]) / lengths)
    clearness = values / np.maximum(np.linalg.norm(directions * doubts, axis=1), 1e-15)
    is_flat = clearness < 1.0
    spreads = directions[~is_flat] / values[~is_flat, None]
    spread, to_stderr = np.linalg.norm(spreads, axis=0), np.sqrt(variance) / lengths

    leak = np.clip(np.linalg.norm(doubts) * spread, _INVOLVED, _SURELY_INVOLVED)
    is_open = np.linalg.norm(directions[is_flat], axis=0) > leak
    for along in spreads[values[~is_flat] < _WEAK]:
        is_vague = np.abs(along) * to_stderr > _VAGUE * _sizes(problem, at.x)[felt]
        is_vague &= np.abs(along) > _SURELY_INVOLVED * np.linalg.norm(along)
        is_open |= is_vague & (is_vague.sum() > 1)
    per_sigma[felt] = np.where(is_open, np.inf, spread / lengths)
    correlations[np.ix_(felt, felt)] = ((spreads / spread).T @ (spreads / spread)).clip(-1.0, 1.0)
    np.fill_diagonal(correlations, 1.0)
    return Errors(per_sigma, variance, correlations, bool(clearness.min() > _CLEAR))
