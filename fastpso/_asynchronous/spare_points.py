"""Points for workers that no search can use just now."""

from collections.abc import Iterator

import numpy as np

from .._engine import Engine
from .._table import Array

_NEAR_TRIES = 20
_AT_ONCE = 50
_MOST_TRIES = 10**6
"""Enough to hit the last point of a space that is small enough for all its points to be remembered."""


def spare_points(run: Engine, number: int) -> Iterator[Array]:
    """Blocks of candidates: first a best point with one variable changed, mostly by little, and then any points."""
    settings, variables = run.settings, run.settings.variables
    rng, low, high = np.random.default_rng([settings.seed, 1, number]), variables.low, variables.high
    leaders = run.survivors() if run.name == "pareto" else run.best()
    leaders = leaders.taken(np.isfinite(leaders.cv))
    if len(leaders.f):
        starts, u = leaders.x[rng.integers(len(leaders.f), size=_NEAR_TRIES)], rng.uniform(-1, 1, (_NEAR_TRIES, 1))
        is_changed = rng.integers(len(low), size=(_NEAR_TRIES, 1)) == np.arange(len(low))
        x = np.clip(starts + 0.5 * u * abs(u) * is_changed * (high - low), low, high)
        yield x[(x != starts).any(axis=1)]
    else:
        yield rng.uniform(*variables.starting_box(settings.method.start_bounds), (1, len(low)))
    for _ in range(_MOST_TRIES // _AT_ONCE):
        yield rng.uniform(low, high, (_AT_ONCE, len(low)))
