"""Gives each free worker a new point from the first search that has one, and each value to those that wait for it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._engine import Engine, Proposal, Proposer
from .._engine.asynchronous import Source, Ticket, is_plain, packed, recalled, unseen_count
from .._table import Array, Evaluated
from .searches import searches_for
from .spare_points import spare_points

REVISION = 1
"""Rises when a dump of the last one no longer fits."""
_MOST_REPEATS = 50
"""A search that asks for so many old points in a row leaves this worker to the next."""
_OVERDUE = 10.0
"""A search does without a value that has taken this many times as long as usual. It may never come."""
_LAG_MEMORY = 100.0
"""In evaluations."""
_OUTGROWN = 2.5
"""A cluster may grow, and an `Optimizer` need not be told how many points will be under way."""

_Waiting = list[tuple[int, Ticket]]
"""The searches that wait for one point, each with its ticket."""


class Dispatcher:
    """Where `auto` has a surrogate for the budget, that proposes for as long as it will."""

    def __init__(self, run: Engine, surrogate: Proposer | None) -> None:
        self._run, self._surrogate = run, surrogate
        self.keeps_rows = self._surrogate is not None and self._surrogate.keeps_rows
        self._searches: list[Source] = []
        self._built_for: list[int] = []
        """The width and the first id of the searches."""
        self._waiting: dict[bytes, _Waiting] = {}
        """By point, for all that are under way."""
        self._key_of: dict[int, bytes] = {}
        self._lag = 0.0
        """How many points are usually given out while one is under way."""

    def propose(self, count: int) -> Proposal:
        run, table = self._run, self._run.table
        if self._surrogate is not None:
            if (proposal := self._surrogate.propose(count)) is not None:
                return proposal
            self._surrogate = None
        self._plan_for(round(self._lag) if run.nfev and self._searches else count + table.n_pending)
        found: list[tuple[Array, str, Array]] = []
        while len(found) < count and (new := self._new_point(table.next_id + len(found))) is not None:
            found.append(new)
        if not found:
            return Proposal(np.empty((0, len(run.settings.variables.free))), "")
        x, stages, points = zip(*found, strict=True)
        return Proposal(np.array(x), stages[0] if len(found) == 1 else stages, np.array(points))

    def _plan_for(self, width: int) -> None:
        """Begin the searches, or begin them again from the best points if far more points are under way by now."""
        run = self._run
        if not self._searches or (width > _OUTGROWN * self._built_for[0] and not is_plain(run)):
            self._built_for = [max(width, run.settings.batch or 1), run.table.next_id]
            self._searches, self._lag = searches_for(run, *self._built_for), float(self._built_for[0])
            self._note_pending({})

    def _new_point(self, row_id: int) -> tuple[Array, str, Array] | None:
        """None if the run has converged, or the space is used up."""
        if unseen_count(self._run) <= len(self._waiting):
            return None
        for x, point, stage, waiting in self._candidates(row_id):
            key = (point + 0.0).tobytes()  # the sum makes -0.0 and 0.0 one
            if key in self._waiting:
                self._waiting[key] += waiting
            elif (row := recalled(self._run, x, point)) is not None:
                self._hand_over(waiting, row)
            else:
                self._waiting[key], self._key_of[row_id] = waiting, key
                return x, stage, point
        return None

    def _candidates(self, row_id: int) -> Iterator[tuple[Array, Array, str, _Waiting]]:
        decode = self._run.settings.variables.decode
        for number, search in enumerate(self._searches):
            for _ in range(_MOST_REPEATS):
                if (wanted := search.next(_OVERDUE * self._lag)) is None:
                    break
                yield wanted[0], decode(wanted[0]), search.stage, [(number, wanted[1])]
            if search.is_over:
                return
        for block in spare_points(self._run, row_id):
            for x, point in zip(block, decode(block), strict=True):
                yield x, point, "swarm", []

    def _hand_over(self, waiting: _Waiting, row: Array) -> None:
        for number, ticket in waiting:
            self._searches[number].give(ticket, row)

    def observe(self, rows: Evaluated) -> None:
        """The searches hear of any other rows from the run's engine."""
        if self._surrogate is not None:
            self._surrogate.observe(rows)
        elif self._key_of:
            for row_id, is_allowed, row in zip(rows.ids.tolist(), rows.allowed.tolist(), packed(rows), strict=True):
                if (key := self._key_of.pop(row_id, None)) is not None:
                    self._hand_over(self._waiting.pop(key, []), row)
                    if is_allowed:  # an excluded point comes back at once
                        lag = min(self._run.table.next_id - row_id, _OVERDUE * self._lag)
                        self._lag += (lag - self._lag) / _LAG_MEMORY

    def _note_pending(self, waiting: dict[str, _Waiting]) -> None:
        table = self._run.table
        for place in table.places(is_pending=True).tolist():
            row_id, key = int(table.ids[place]), (table.points[place] + 0.0).tobytes()
            self._key_of[row_id], self._waiting[key] = key, list(waiting.get(str(row_id), []))

    def dump(self) -> dict[str, Any]:
        return {
            "revision": REVISION,
            "surrogate": None if self._surrogate is None else self._surrogate.dump(),
            "built_for": self._built_for,
            "searches": [search.dump() for search in self._searches],
            "waiting": {str(row_id): self._waiting.get(key, []) for row_id, key in self._key_of.items()},
            "lag": self._lag,
        }

    def restore(self, state: dict[str, Any]) -> bool:
        if state.get("revision") != REVISION:
            return False
        if not state["searches"]:
            return self._surrogate is None or state["surrogate"] is None or self._surrogate.restore(state["surrogate"])
        searches = searches_for(self._run, *state["built_for"])
        if len(searches) != len(state["searches"]):
            return False
        if not all(search.restore(own) for search, own in zip(searches, state["searches"], strict=True)):
            return False
        self._surrogate, self._searches, self._built_for, self._lag = None, searches, state["built_for"], state["lag"]
        self._note_pending(state["waiting"])
        return True
