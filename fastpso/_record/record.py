"""Shows a run's table of evaluations in the user's terms, and keeps its file up to date with it."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import warn
from .._presenting.files import replace_file
from .._presenting.sheet import decode
from .._table import EvaluationTable, RowStatus
from .._terms import Outline, width_of
from . import writing
from .evaluations import Evaluations, evaluations
from .layout import Kind, Layout, kind_of, wider
from .reading import contents
from .rows import Column, Rows, in_order, no_rows, taken

_WORTH_WRITING_SECONDS = 0.005
"""Quicker evaluations reach the file together, once they have taken this long."""

Places = NDArray[np.intp]


class _Written(NamedTuple):
    layout: Layout | None = None
    n_rows: int = 0
    stamp: tuple[int, int] | None = None
    """The file's size and time as it was left, to notice that someone has saved over it."""


def _stamp(path: Path) -> tuple[int, int] | None:
    status = path.stat() if path.exists() else None
    return (status.st_size, status.st_mtime_ns) if status and status.st_size else None


class Record:
    """The `table` keeps all rows, so the file can always be written anew. Its last measures are the constraints'."""

    def __init__(
        self,
        table: EvaluationTable,
        outline: Outline,
        path: str | os.PathLike[str] | None,
        run_id: str,
        n_constraints: int = 0,
    ) -> None:
        self.table, self.outline, self.file = table, outline, "" if path is None else os.fspath(path)
        self.is_held = False
        """While this is set, nothing is written."""
        self.summary: dict[str, Any] | None = None
        self._path = None if path is None else Path(path).absolute()  # an objective may change the folder
        self._run_id, self._run = run_id, f"run-{run_id}"  # a spreadsheet would read 12e45678 as a number
        self._constraints = [f"constraint{k}" for k in range(n_constraints)]
        self._kinds: dict[str, Kind] = {}
        self._written, self._has_warned = _Written(), False
        self._new_ids: list[int] = []
        """Of the rows that have come since the last write, in that order."""
        self._new_seconds = 0.0

    def start(self, kept: Mapping[str, Any] | None) -> None:
        """Begin a new run, or go on from what `dump` gave. A file that is not this run's is refused."""
        if self._path is not None:
            self._claim(self._path, is_new=kept is None)
        if kept is not None:
            self._resume(kept)

    def note(self, first: int, count: int, seconds: float) -> None:
        """So many rows of the table, from the id `first`, are finished."""
        if self._path is not None:
            self._new_ids += range(first, first + count)
            self._new_seconds += seconds
            if self._new_seconds >= _WORTH_WRITING_SECONDS:
                self.flush()

    def note_corrected(self, places: Places) -> None:
        """The numbers in these rows have changed."""
        for name in self.table.named.keys() & {*self.outline.goals, *self._constraints}:
            self.table.named[name][places] = np.nan
        self._written = self._written._replace(layout=None)

    def flush(self) -> None:
        """Hand the new rows to the system, where they outlive this process."""
        self._try_writing(sync=False)

    def dump(self) -> dict[str, Any]:
        """What a checkpoint must keep, beside the rows that are in no file."""
        self._try_writing(sync=True)
        return {"n_rows": self._written.n_rows, "file": self.file, "run": self._run_id}

    def unwritten_places(self) -> Places:
        if self._written.layout is None:
            return self._all_places()
        return np.searchsorted(self.table.ids[: self.table.count], self._new_ids)

    def evaluations(self) -> Evaluations:
        rows = self._rows(self._all_places())
        return evaluations(self._layout(rows), rows)

    def _all_places(self) -> Places:
        status = self.table.status[: self.table.count]
        return np.flatnonzero((status != RowStatus.PENDING) & (status != RowStatus.EXCLUDED))

    def _rows(self, places: Places) -> Rows:
        table, goals = self.table, self.outline.goals
        if table.outputs.shape[1]:
            numbers = dict(zip(goals, table.outputs[places].T, strict=True))
        else:
            numbers = {name: table.f[places] * (-1.0 if goal == "max" else 1.0) for name, goal in goals.items()}
        numbers |= dict(zip(self._constraints[::-1], table.measures[places].T[::-1], strict=False))
        outputs = numbers | {name: _overlaid(cells[places], numbers.get(name)) for name, cells in table.named.items()}
        stages, failures = table.stage[places].tolist(), table.failure[places].tolist()
        feasible = table.cv[places] == 0.0
        return Rows(table.ids[places], table.points[places], outputs, feasible, stages, table.seconds[places], failures)

    def _layout(self, rows: Rows) -> Layout:
        """For these rows and all that it has been shown. The goals come first, and the constraints last."""
        for name, column in rows.outputs.items():
            self._kinds[name] = wider(self._kinds.get(name, "empty"), kind_of(column))
        others = [name for name in self._kinds if name not in self._constraints]
        kinds = {name: self._kinds[name] for name in (*self.outline.goals, *others, *self._constraints)}
        return Layout(self.outline, kinds, self.summary)

    def _try_writing(self, sync: bool) -> None:
        """A full disk, or a spreadsheet that has locked the file, must not end a long run."""
        self._new_seconds = 0.0
        if self._path is None or self.is_held:
            return
        try:
            self._write(self._path, sync)
            self._has_warned = False
        except (OSError, ValueError) as error:
            if not self._has_warned:
                self._has_warned = True
                warn(f"cannot write {self.file}: {error}. The run goes on, and result.evaluations will have all rows")

    def _write(self, path: Path, sync: bool) -> None:
        if _stamp(path) != self._written.stamp:
            self._keep_added_cells(self._own_rows(path.read_bytes() if path.exists() else b""))
            self._written = _Written()
        rows = self._rows(self.unwritten_places())
        if (layout := self._layout(rows)) == self._written.layout:
            n_rows = self._written.n_rows + len(rows.numbers)
            with path.open("a", encoding="utf-8", newline="") as file:
                file.writelines(writing.text(layout, self._run, rows, with_header=False))
                if sync:
                    file.flush()
                    os.fsync(file.fileno())
        elif n_rows := len((rows := self._rows(self._all_places())).numbers):
            replace_file(path, "".join(writing.text(layout := self._layout(rows), self._run, rows, with_header=True)))
        else:
            return
        self._written, self._new_ids = _Written(layout, n_rows, _stamp(path)), []

    def _keep_added_cells(self, found: Rows, are_new: Any = False) -> None:
        """A user's notes survive when the file is written anew. Of rows that `are_new`, all cells are taken."""
        table, ids = self.table, self.table.ids[: self.table.count]
        places = np.searchsorted(ids, found.numbers).clip(max=max(table.count - 1, 0))
        for name, cells in found.outputs.items() if table.count else ():
            cells = cells if isinstance(cells, np.ndarray) else np.fromiter(cells, object, len(cells))
            held = table.named[name][places] if name in table.named else np.full(len(places), np.nan)
            is_blank = _is_blank(held) & (name not in self.outline.goals and name not in self._constraints)
            chosen = (ids[places] == found.numbers) & (is_blank | are_new)
            table.name(name, places[chosen], cells[chosen])
            if cells.dtype == object and name not in self._kinds:
                self._kinds[name] = kind_of(cells.tolist())

    def _claim(self, path: Path, is_new: bool) -> None:
        if path.exists() and not path.is_file():
            raise ValueError(f"record must name a file, but {self.file!r} is a folder or a device")
        if is_new and _stamp(path):
            raise ValueError(
                f"the record {self.file} exists already, and is left as it is. Choose another name or delete it. "
                "A record is continued only together with the checkpoint of its run"
            )
        try:
            path.open("ab").close()
        except OSError as error:
            reason = error.strerror if path.parent.is_dir() else "its folder does not exist"
            raise type(error)(f"cannot write the record {self.file}: {reason}") from None

    def _own_rows(self, data: bytes) -> Rows:
        text = decode(data, None)
        found, dim = contents(text) if text.strip() else None, sum(map(width_of, self.outline.variables.values()))
        if found is None or found.run is None:
            return no_rows(dim)
        if found.run != self._run or found.rows.points.shape[1] != dim:
            raise ValueError("it is the record of another run")
        return found.rows

    def _resume(self, kept: Mapping[str, Any]) -> None:
        try:
            found = self._own_rows(b"" if self._path is None else self._path.read_bytes())
        except ValueError as error:
            advice = "The file is unchanged; give record another name, or move the file away"
            raise ValueError(f"cannot continue the record {self.file}: {error}. {advice}") from None
        if kept.get("text") is not None:  # as checkpoints of format 2 held a record with no file
            outline = Layout(self.outline, dict.fromkeys(self.outline.goals, "empty"))
            found = self._own_rows(writing.with_outline(kept["text"].tobytes().decode(), outline, self._run).encode())
        table, found = self.table, in_order(taken(found, np.flatnonzero(found.numbers < self.table.next_id)))
        held = table.ids[table.places(is_pending=False)]
        if (lost := kept["n_rows"] - len(np.union1d(found.numbers, held))) > 0:
            warn(f"{lost} evaluations from before the checkpoint, written to {kept['file']}, are not in this record")
        found = taken(found, np.flatnonzero(~np.isin(found.numbers, table.ids[table.places(is_pending=True)])))
        are_new = ~np.isin(found.numbers, held)
        cv = np.where(found.feasible, 0.0, np.inf)
        table.insert({"ids": found.numbers[are_new], "points": found.points[are_new], "cv": cv[are_new]})
        places = np.searchsorted(table.ids[: table.count], found.numbers)
        is_bare = table.stage[places] == ""
        for column, cells in (
            (table.stage, found.stages),
            (table.seconds, found.seconds),
            (table.failure, found.failures),
        ):
            column[places[is_bare]] = np.array(cells, column.dtype)[is_bare]
        self._keep_added_cells(found, is_bare)
        if self._path is not None:
            if not len(self._all_places()):
                replace_file(self._path, "")
            self._written = _Written(stamp=_stamp(self._path))
            self._write(self._path, sync=False)


def _is_blank(cells: NDArray[Any]) -> NDArray[np.bool_]:
    if cells.dtype != object:
        return np.isnan(cells)
    return np.fromiter((cell is None or (type(cell) is float and cell != cell) for cell in cells), bool, len(cells))


def _overlaid(cells: NDArray[Any], numbers: Any) -> Column:
    """A named column of the table, with `numbers` where it is blank."""
    if numbers is not None:
        has_number = _is_blank(cells) & ~np.isnan(numbers)
        cells[has_number] = numbers[has_number]
    if cells.dtype != object:
        return cells
    types = set(map(type, listed := cells.tolist())) - {type(None)}
    return np.array(listed, float) if types == {float} else listed
