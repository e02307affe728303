"""`keep_feasible`: finds the points that must not reach the objective."""

import numpy as np

from .._engine import Engine
from .._evaluation.constraints import Constraint, limits_of
from .._evaluation.measuring import Measures
from .._table import NO_ID, Array, Evaluated

_BEHIND_THE_EVALUATED = 1e100
"""A factor on the violation of an excluded point, so that any evaluated point ranks above it."""


class Exclusion:
    def __init__(self, constraints: list[Constraint], engine: Engine) -> None:
        """The last of the engine's measures are those of the `constraints`."""
        kept = [constraint for constraint in constraints if constraint.keep_feasible is not None]
        self.measures, (self.low, self.high) = Measures(kept), limits_of(kept)
        self.is_kept = np.concatenate([constraint.keep_feasible for constraint in kept])
        self.n_measures, self.width = len(engine.low), engine.table.width
        is_theirs = np.repeat([c.keep_feasible is not None for c in constraints], [len(c.low) for c in constraints])
        self.columns = self.n_measures - len(is_theirs) + np.flatnonzero(is_theirs)

    def among(self, x: Array, points: Array) -> tuple[np.ndarray, Evaluated]:
        """Which points break such a constraint, and rows for those."""
        values = self.measures.of(points)
        with np.errstate(invalid="ignore"):
            beyond = np.where(values < self.low, self.low - values, np.where(values > self.high, values - self.high, 0))
        violation = np.where(np.isnan(values), np.inf, beyond)[:, self.is_kept].sum(axis=1)
        is_excluded, count = violation > 0.0, np.count_nonzero(violation)
        measures, outputs = np.full((count, self.n_measures), np.nan), np.full((count, self.width), np.nan)
        measures[:, self.columns] = values[is_excluded]
        cv = _BEHIND_THE_EVALUATED * violation[is_excluded].clip(1e-50, 1e50)
        rows = Evaluated.of(np.full(count, NO_ID), x[is_excluded], np.full(count, np.inf), cv, measures, outputs)
        return is_excluded, rows._replace(allowed=np.zeros(count, bool))
