"""Random points among which a step begins, and the choice of one."""

import numpy as np

from .._setup.variables import Array
from .box import Box
from .landscape import Landscape

COUNT = 200
SAME = 1e-6
"""Points that are nearer than this, in shares, count as one."""
_HALVINGS = 5.0
_FIRST_TRIED = 16
"""One of the few best mostly keeps its distance, which spares measuring all."""


def around(box: Box, centres: Array, reach: float, rng: np.random.Generator) -> Array:
    """Each row changed in a few variables or in all, by up to about `reach`."""
    count = len(centres)
    is_changed = rng.random(centres.shape) < np.maximum(1.5 * rng.random((count, 1)) ** 2, 1.0 / box.dim)
    is_changed[np.arange(count), rng.integers(box.dim, size=count)] = True
    spread = reach * 0.5 ** (_HALVINGS * rng.random((count, 1))) / np.sqrt(is_changed.sum(axis=1, keepdims=True))
    moved = centres + rng.standard_normal(centres.shape) * np.maximum(spread, 0.6 * box.level)
    redrawn = np.where(rng.random(centres.shape) < 0.5, rng.random(centres.shape), centres)
    return box.snapped(np.where(is_changed, np.where(box.is_unordered, redrawn, moved), centres))


def everywhere(box: Box, centres: Array, rng: np.random.Generator) -> Array:
    """Half of the rows are changed as by `around`. The others have some variables drawn anew, or all."""
    half = len(centres) // 2
    is_drawn = rng.random((half, box.dim)) < 2.0 * rng.random((half, 1))
    drawn = np.where(is_drawn, rng.random((half, box.dim)), centres[:half])
    return np.vstack([box.snapped(drawn), around(box, centres[half:], 1.0, rng)])


def choose(land: Landscape, shares: Array, losses: Array, taken: Array, spacing: float) -> Array:
    """The row with the least loss, of those that keep their distance and are not likely to fail."""
    order = losses.argsort(kind="stable")
    for rows in shares[order[:_FIRST_TRIED]], shares[order]:
        nearest = land.box.distances(rows, taken).min(axis=1)
        is_taken = nearest < (SAME if spacing or land.box.is_discrete.all() else 0.0)  # else a descent may leave it
        faults = np.array([np.maximum(spacing - nearest, 0.0), land.is_risky(rows), is_taken])
        if not faults[:, best := np.lexsort(faults)[0]].any():
            break
    chosen: Array = rows[best]
    return chosen
