"""The points to evaluate next, as a function of the seed and of the evaluations so far."""

import numpy as np
from scipy.spatial import KDTree

from .._setup.variables import Array
from . import candidates
from .box import Box
from .front import SeveralGoals
from .landscape import Observations
from .one_goal import OneGoal

_FEWEST = 5
FEWEST_VALUES = 3
_INNER = 0.8
"""The first points fill this share of each range: the fit leads to the bounds soon enough."""


def design_size(box: Box, batch: int) -> int:
    """About enough points for a slope and for each category, in whole rounds."""
    return batch * max(round(max(box.dim + 2, _FEWEST, *box.n_values.values()) / batch), 1)


def next_points(box: Box, seen: Observations, pending: Array, count: int, left: int, seed: int, batch: int) -> Array:
    """`count` new points, or fewer if a discrete space seems used up. `left` is the budget, these points included."""
    taken, has_values = np.vstack([seen.shares, pending]), seen.has_values
    rng, good, first = np.random.default_rng([seed, len(taken)]), _distinct(box, seen.taken(has_values)), len(taken)
    search: OneGoal | SeveralGoals | None = None
    with np.errstate(all="ignore"):
        if first >= design_size(box, batch) and len(good.shares) >= FEWEST_VALUES:
            given = box, good, seen.shares[~has_values], rng
            is_front = good.n_goals > 1 and good.is_feasible.any()
            search = SeveralGoals(*given) if is_front else OneGoal(*given, in_turn=batch == 1 and not len(pending))
        else:
            design = box.spread_out(design_size(box, batch), _INNER, np.random.default_rng(seed))
        for number in range(count):
            if search is not None:
                point = search.next_point(taken, len(pending) + number, left - number)
            else:
                point = design[len(taken)] if len(taken) < len(design) else _farthest(box, taken, rng)
            if not _is_new(box, point, taken) and not _is_new(box, point := _farthest(box, taken, rng), taken):
                break
            taken = np.vstack([taken, point])
    return taken[first:]


def _distinct(box: Box, good: Observations) -> Observations:
    """Of points that all but coincide, as repeats and old differences do, the best."""
    order = np.lexsort((good.values[:, 0], ~good.is_feasible))
    pairs = KDTree(box.features(good.shares[order])).query_pairs(0.5 * candidates.SAME, output_type="ndarray")
    is_twin = np.zeros(len(order), bool)
    is_twin[order[pairs[:, 1]]] = True
    return good.taken(~is_twin)


def _is_new(box: Box, point: Array, taken: Array) -> bool:
    return bool(box.distances(point[None], taken).min(initial=np.inf) > 1e-12)


def _farthest(box: Box, taken: Array, rng: np.random.Generator) -> Array:
    shares = box.snapped(rng.random((candidates.COUNT, box.dim)))
    farthest: Array = shares[box.distances(shares, taken).min(axis=1).argmax()]
    return farthest
