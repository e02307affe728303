"""The surrogate as a proposer. It keeps nothing: each proposal is worked out from the table of evaluations."""

import functools
from typing import Any

import numpy as np

from .._core.refine.stage import whole_rounds
from .._engine.engine import Engine
from .._engine.protocol import Proposal
from .._table import Array, Evaluated, RowStatus
from .box import Box
from .front import is_undominated
from .landscape import Observations
from .next_points import FEWEST_VALUES, next_points

_LENGTH, _LENGTH_PER_VARIABLE = 60, 6
"""By then the fit has mostly found the basin, and gains digits more slowly than a descent. From `_LENGTH` on, one more
point changes it little, so each fit chooses two."""
_POLISH_ITERATIONS = 8
"""A descent is worth starting if it can afford so many gradients."""
_MOST_KNOWN = 400
"""Of more known points it reads the best, and a sample of the others."""
_MOST_EXCLUDED = 300
"""After so many points that break a constraint with `keep_feasible`, the engine looks for the others faster."""


class SurrogateSearch:
    keeps_rows = True

    def __init__(self, engine: Engine) -> None:
        self._engine, self._n_goals = engine, max(len(engine.settings.goals.aims), 1)

    @functools.cached_property
    def _box(self) -> Box:
        return Box(self._engine.settings.variables)

    def propose(self, count: int) -> Proposal | None:
        engine, settings = self._engine, self._engine.settings
        rows, pending = self._finished(), engine.table.pending()
        if self._is_plain(rows):
            # Its first two requests, which are spread over the box, are watched for failures.
            return engine.propose(count) if engine.nfev <= settings.n else None
        left = self._length() - engine.nfev - len(pending)
        if left <= 0 or np.sum(engine.table.status[: engine.table.count] == RowStatus.EXCLUDED) > _MOST_EXCLUDED:
            if engine.is_started:  # it was left at its first failure, and must now go on from the best points
                engine.start()
            return None
        batch = settings.batch or 1
        starts = self._new_starts(np.vstack([rows.x, pending]))
        if not settings.asynchronous:
            is_pair = batch == 1 and engine.nfev >= _LENGTH and left % 2 == 1
            count = min(count, max(whole_rounds(len(starts), batch), min(left, 2) if is_pair else batch))
        x = starts[:count]
        if len(x) < count:
            waiting = self._box.shares(np.vstack([pending, x]))
            shares = next_points(self._box, self._observed(rows), waiting, count - len(x), left, settings.seed, batch)
            new = self._box.rows(shares)
            x = np.vstack([x, new[~engine.has_seen(new)]])
        return Proposal(x, "surrogate") if len(x) else None

    def _is_plain(self, rows: Evaluated) -> bool:
        """One goal, and no limit, category, failure or known point: the engine's model does that better."""
        settings = self._engine.settings
        has_terms = self._n_goals > 1 or len(self._engine.low) or settings.variables.unordered
        return not (has_terms or settings.asynchronous) and bool(((rows.ids >= 0) & np.isfinite(rows.f)).all())

    def _length(self) -> int:
        """How many evaluations it chooses. The engine's stages polish with the rest, if that is enough for them."""
        settings, budget = self._engine.settings, self._engine.maxfev
        dim, batch = len(settings.variables.free), settings.batch or 1
        length = whole_rounds(_LENGTH + _LENGTH_PER_VARIABLE * dim, batch)
        can_polish = budget - length >= _POLISH_ITERATIONS * (whole_rounds(dim, batch) + batch)
        return length if can_polish and self._n_goals == 1 and not settings.asynchronous else budget

    def _new_starts(self, taken: Array) -> Array:
        """The rows of `x0` that have not yet been given out."""
        starts = self._engine.settings.starting_rows
        is_new = [not (np.vstack([taken, starts[:k]]) == start).all(axis=1).any() for k, start in enumerate(starts)]
        return starts[is_new & ~self._engine.has_seen(starts)] if any(is_new) else starts[:0]

    def _finished(self) -> Evaluated:
        rows = self._engine.table.finished()
        if (n_known := int(np.sum(rows.ids < 0))) <= _MOST_KNOWN:
            return rows
        order = np.lexsort((rows.f[:n_known], rows.cv[:n_known]))
        best = order[rows.cv[order] == rows.cv[order[0]]]
        if self._n_goals > 1:
            best = best[is_undominated(self._costs(rows)[best])]
            best = best[:: 1 + 2 * len(best) // _MOST_KNOWN]
        sample = np.linspace(0, n_known - 1, _MOST_KNOWN // 2).astype(int)
        return rows.taken(np.r_[np.union1d(best[: _MOST_KNOWN // 2], order[sample]), n_known : len(rows.f)])

    def _costs(self, rows: Evaluated) -> Array:
        aims = self._engine.settings.goals.aims
        return np.column_stack([sign * rows.outputs[:, k] for k, sign in aims]) if len(aims) > 1 else rows.f[:, None]

    def _observed(self, rows: Evaluated) -> Observations:
        costs = self._costs(rows)
        no_limits = np.full(costs.shape[1], np.inf)
        low, high = np.append(-no_limits, self._engine.low), np.append(no_limits, self._engine.high)
        values, is_feasible = np.hstack([costs, rows.measures]), rows.allowed & (rows.cv == 0.0)
        is_refused = ~rows.allowed & np.isinf(rows.f)
        if is_refused.any() and np.isfinite(rows.f).sum() < FEWEST_VALUES:
            # All there is to go by are the constraints with `keep_feasible`, which the refused points have too.
            is_blank = ~np.isfinite(values[is_refused]).all(axis=0)
            values[:, is_blank], low[is_blank], high[is_blank] = 0.0, -np.inf, np.inf
        return Observations(self._box.shares(rows.x), values, is_feasible, costs.shape[1], low, high)

    def observe(self, rows: Evaluated) -> None:
        pass

    def dump(self) -> dict[str, Any]:
        return {}

    def restore(self, state: dict[str, Any]) -> bool:
        return True
