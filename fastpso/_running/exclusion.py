"""`keep_feasible`: finds the points that must not reach the objective."""

from typing import Any

import numpy as np

from .._engine import Engine, Proposal
from .._evaluation.constraints import Constraint, limits_of
from .._evaluation.measuring import Measures
from .._table import NO_ID, Array, Evaluated, RowStatus

MOST_IN_A_ROW = 20_000
"""So many excluded points in a row end a run, whose budget they do not spend."""
_BEHIND_THE_EVALUATED = 1e100
"""A factor on the violation of an excluded point, so that any evaluated point ranks above it."""


class Exclusion:
    def __init__(self, constraints: list[Constraint], engine: Engine) -> None:
        """The last of the engine's measures are those of the `constraints`."""
        kept = [constraint for constraint in constraints if constraint.keep_feasible is not None]
        self.measures, (self.low, self.high) = Measures(kept), limits_of(kept)
        self.is_kept = np.concatenate([constraint.keep_feasible for constraint in kept])
        self.n_measures, self.width, self.n_in_a_row = len(engine.low), engine.table.width, 0
        is_theirs = np.repeat([c.keep_feasible is not None for c in constraints], [len(c.low) for c in constraints])
        self.columns = self.n_measures - len(is_theirs) + np.flatnonzero(is_theirs)

    def add(self, engine: Engine, proposal: Proposal) -> tuple[range, Any]:
        """Add a proposal to the table. Gives the new ids, and the places of the excluded rows that the table holds."""
        table, (x, stage, points), places = engine.table, proposal, np.empty(0, np.intp)
        assert points is not None
        is_excluded, rows = self._among(x, points)
        self.n_in_a_row = self.n_in_a_row + len(x) if is_excluded.all() else 0
        if engine.settings.asynchronous:  # its proposer knows each row by its id
            ids = table.add(x, points, stage)
            places = table.span(ids.start, len(x)).start + np.flatnonzero(is_excluded)
            table.n_open, table.n_pending = table.n_open - len(places), table.n_pending - len(places)
        else:
            stages = np.broadcast_to(np.array(stage, object), len(x))
            kept = x[~is_excluded], points[~is_excluded], stages[~is_excluded]
            if len(rows.f) and engine.is_asking:
                engine.exclude(is_excluded, rows)
            elif len(rows.f):
                uncounted = table.new_known_ids(len(rows.f))
                places = table.insert({"ids": uncounted, "x": rows.x, "points": points[is_excluded]})
            ids = table.add(*kept)
        if len(places):
            table.f[places], table.cv[places], table.measures[places] = rows.f, rows.cv, rows.measures
            table.outputs[places], table.status[places], table.is_open[places] = np.nan, RowStatus.EXCLUDED, False
        return ids, places

    def _among(self, x: Array, points: Array) -> tuple[Any, Evaluated]:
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
