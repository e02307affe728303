"""The table of evaluations, which the result, the record, the checkpoint and the proposers read."""

import enum
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Columns = dict[str, NDArray[Any]]

NO_ID = -1
"""Of a point that is known only by its value. Known rows have ids below this, and counted ones from 0."""


class RowStatus(enum.IntEnum):
    PENDING = 0
    DONE = 1
    FAILED = 2
    """It raised, crashed or timed out."""
    EXCLUDED = 3
    """It breaks a constraint with `keep_feasible`, and was not evaluated."""
    OUTSIDE = 4
    """A known point that today's variables cannot take."""


class Evaluated(NamedTuple):
    """Some finished rows. What is not known of one is NaN."""

    ids: NDArray[np.int64]
    x: Array
    """In the coordinates of the search."""
    f: Array
    """The value to minimise; of several goals, the first."""
    cv: Array
    """The violation: zero for a feasible point, infinite for one that failed."""
    measures: Array
    """The limited outputs, then the values of the constraints."""
    outputs: Array
    allowed: NDArray[np.bool_]
    """False for a row that may guide a search, but is never an answer or a start."""

    @classmethod
    def of(cls, ids: Any, x: Array, f: Array, cv: Array, measures: Array, outputs: Array) -> "Evaluated":
        return cls(np.asarray(ids, np.int64), x, f, cv, measures, outputs, np.ones(len(f), bool))

    @classmethod
    def joined(cls, *parts: "Evaluated") -> "Evaluated":
        """Outputs are kept only if all parts have them."""
        width = min(part.outputs.shape[1] for part in parts)
        parts = tuple(part._replace(outputs=part.outputs[:, :width]) for part in parts)
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))

    def taken(self, where: Any) -> "Evaluated":
        return Evaluated._make(array[where] for array in self)

    def best_first(self) -> "Evaluated":
        """Each allowed point once, and none that has no value."""
        ranked = self.taken(np.lexsort((self.f, self.cv)))
        ranked = ranked.taken(ranked.allowed & ~np.isnan(ranked.f))
        return ranked.taken(np.sort(np.unique(ranked.x, axis=0, return_index=True)[1])) if len(ranked.f) else ranked


_PENDING, _EXCLUDED = np.int8(RowStatus.PENDING), np.int8(RowStatus.EXCLUDED)
"""NumPy is slow to read the members of an enum."""
_NO_CELLS: list[Any] = [np.empty(0, kind) for kind in (np.int64, np.int8, bool, float, object)]
_BLANK = {"ids": NO_ID, "status": RowStatus.DONE, "is_open": False, "stage": "", "failure": ""}
COLUMNS = (*_BLANK, "x", "points", "f", "cv", "measures", "outputs", "seconds")


class EvaluationTable:
    """The first `count` places of each column hold rows, in the order of their ids.

    A row is *open* from its proposal until its proposer has observed it. Unless the table `keeps_rows`, the place of a
    closed row is used again, so that memory does not grow with the run.
    """

    def __init__(self, n_free: int, dim: int, n_measures: int, width: int, keeps_outputs: bool = True) -> None:
        """Without `keeps_outputs`, as for a fit's residuals, a row's outputs are in `returned` while it is open."""
        self.count = self.next_id = self.n_open = self.n_pending = 0
        self.keeps_rows, self.keeps_outputs, self.width = False, keeps_outputs, width
        self.ids, self.status, self.is_open, self.f, self.stage = _NO_CELLS
        self.cv, self.seconds, self.failure = self.f, self.f, self.stage
        self.x, self.points = np.empty((0, n_free)), np.empty((0, dim))
        self.measures, self.outputs = np.empty((0, n_measures)), np.empty((0, width if keeps_outputs else 0))
        self.named: Columns = {}
        """For a record, the outputs that the columns of numbers do not give: floats and NaN, or objects and None."""
        self.returned: dict[int, Any] = {}
        """By id, what the objective returned, for as long as the result may need it."""

    def add(self, x: Array, points: Array, stage: Any) -> range:
        """Add pending rows, and give their ids."""
        count = len(x)
        if not (self.n_open or self.keeps_rows) and self.count and self.ids[0] >= 0:
            self.count = 0
        if self.count + count > len(self.ids):
            self._make_room(count)
        ids, span = range(self.next_id, self.next_id + count), slice(self.count, self.count + count)
        self.ids[span] = ids.start if count == 1 else np.arange(ids.start, ids.stop)
        self.x[span], self.points[span] = x, points
        if type(stage) is str:
            self.stage[span].fill(stage)  # several times as fast as an assignment
        else:
            self.stage[span] = stage
        self.status[span], self.is_open[span] = _PENDING, True
        self.count, self.next_id = span.stop, ids.stop
        self.n_open += count
        self.n_pending += count
        return ids

    def _make_room(self, count: int) -> None:
        if not self.keeps_rows:
            self.keep_only((self.is_open | (self.ids < 0))[: self.count])
        if (needed := self.count + count) > len(self.ids) // 2:
            self._set(*self.columns(slice(self.count)), room=max(2 * needed, 64))

    def span(self, first: int, count: int) -> slice:
        """The places of `count` rows with the ids from `first`."""
        place = self.count - (self.next_id - first)
        if place < 0 or first < 0 or self.ids[place] != first:
            place = int(np.searchsorted(self.ids[: self.count], first))
        return slice(place, place + count)

    def close(self, span: slice) -> None:
        self.is_open[span] = False
        self.n_open -= span.stop - span.start

    def name(self, name: str, place: Any, value: Any) -> None:
        """Set cells of a `named` column. It holds floats until it is given anything else."""
        is_float = type(value) is float or (isinstance(place, np.ndarray) and value.dtype == float)
        if (column := self.named.get(name)) is None:
            column = self.named[name] = np.full(len(self.ids), np.nan)
        if not is_float and column.dtype != object:
            column = self.named[name] = np.where(np.isnan(column), None, column)  # type: ignore[call-overload]
        column[place] = value

    def rows(self, where: Any) -> Evaluated:
        """Finished rows by their places. For a slice these are views, good until the next `add`."""
        ids, outputs = self.ids[where], self.outputs[where]
        if not self.keeps_outputs:
            outputs = np.empty((len(ids), self.width))
            for row, key in zip(outputs, ids.tolist(), strict=True):
                row[:] = self.returned.get(key, np.nan)
        allowed = self.status[where] < _EXCLUDED
        return Evaluated(ids, self.x[where], self.f[where], self.cv[where], self.measures[where], outputs, allowed)

    def places(self, is_pending: bool) -> NDArray[np.intp]:
        status, first = self.status[: self.count], self.count - self.n_pending
        if is_pending and not np.count_nonzero(status[first:]):  # they are the last, as is usual
            return np.arange(first, self.count)
        return (status == _PENDING if is_pending else status).nonzero()[0]

    def finished(self) -> Evaluated:
        """All finished rows that are kept, the known ones first, but for any that have no place in the search."""
        places = self.places(is_pending=False)
        return self.rows(places[~np.isnan(self.x[places]).any(axis=1)])

    def pending(self) -> Array:
        """The `x` of the rows that await their values."""
        return self.x[self.places(is_pending=True)]

    def new_known_ids(self, count: int) -> NDArray[np.int64]:
        return np.arange(-count, 0) + min(self.ids[0] if self.count else NO_ID, NO_ID)

    def columns(self, where: Any) -> tuple[Columns, Columns]:
        """The columns that every table has, and the `named` ones."""
        return {name: getattr(self, name)[where] for name in COLUMNS}, {k: c[where] for k, c in self.named.items()}

    def insert(self, columns: Mapping[str, Any]) -> NDArray[np.intp]:
        """Add rows with any new `ids`, and give their places. A column that is left out is blank."""
        ids, (old, named) = columns["ids"], self.columns(slice(self.count))
        before, count = np.searchsorted(old["ids"], ids), len(ids)

        def merged(column: NDArray[Any], cells: Any) -> NDArray[Any]:
            return np.insert(column, before, np.broadcast_to(cells, (count, *column.shape[1:])), axis=0)

        self._set(
            {name: merged(column, columns.get(name, _BLANK.get(name, np.nan))) for name, column in old.items()},
            {name: merged(column, _blank_of(column)) for name, column in named.items()},
        )
        self.next_id = max(self.next_id, int(ids.max(initial=-1)) + 1)
        return before + np.arange(count)

    def keep_only(self, is_kept: NDArray[np.bool_]) -> None:
        self._set(*self.columns(np.flatnonzero(is_kept)), room=len(self.ids))

    def _set(self, columns: Columns, named: Columns, room: int = 0) -> None:
        self.count = count = len(columns["ids"])

        def with_room(column: NDArray[Any]) -> NDArray[Any]:
            roomy = np.empty((max(room, count), *column.shape[1:]), column.dtype)
            roomy[:count] = column
            return roomy

        vars(self).update({name: with_room(column) for name, column in columns.items()})
        self.named = {name: with_room(column) for name, column in named.items()}
        for column in self.named.values():
            column[count:] = _blank_of(column)
        self.n_open, self.n_pending = int(columns["is_open"].sum()), count - int(np.count_nonzero(columns["status"]))


def _blank_of(column: NDArray[Any]) -> Any:
    return None if column.dtype == object else np.nan
