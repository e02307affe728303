"""Moves evaluated rows into the engine's state, and lends its rows to points that the program did not ask for."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._core import engine, repeats
from .._core.admission import admit_row
from .._core.batch import evaluate
from .._core.simd import entry_point
from .._setup.allocation import Machine
from .._table import Array, Evaluated
from .kind import RunKind


def put_values(machine: Machine, where: Any, rows: Evaluated) -> None:
    """What the objective and the constraints gave, as an evaluation in place would have left it."""
    s, setup = machine.state, machine.setup
    if setup.n_outputs:
        s.outputs[where] = rows.outputs if rows.outputs.size else np.nan
    else:
        s.objective.values[where] = -rows.f if setup.aims and setup.aims[0][1] < 0 else rows.f
    if setup.n_constraints:
        s.measures[where] = rows.measures


def put(machine: Machine, where: Any, rows: Evaluated) -> None:
    s = machine.state
    put_values(machine, where, rows)
    s.x[where], s.f[where], s.cv[where] = rows.x, rows.f, rows.cv


@contextlib.contextmanager
def _borrowing(machine: Machine, kind: RunKind, rows: slice) -> Iterator[None]:
    s = machine.state
    arrays = [s.x, s.f, s.cv, s.measures, s.objective.points, s.objective.values, *kind.arrays_by_row(machine)]
    views = [array[rows] for array in (*arrays, *([s.outputs] if machine.setup.n_outputs else []))]
    copies = [view.copy() for view in views]
    try:
        yield
    finally:
        for view, copy in zip(views, copies, strict=True):
            view[...] = copy


def assess_at(machine: Machine, first: int, rows: Evaluated) -> tuple[Array, Array, Array]:
    """Their `f`, `cv` and `measures`, worked out in the state's rows from `first`."""
    s, aims, span = machine.state, machine.setup.aims, slice(first, first + len(rows.f))
    put_values(machine, span, rows)
    entry_point(engine.assess)(s, span.start, span.stop)
    if len(aims) < 2:
        return s.f[span], s.cv[span], s.measures[span]
    first_goal = aims[0][1] * rows.outputs[:, aims[0][0]]  # the state has whichever sum a stage is working on
    return np.where(np.isnan(s.f[span]), np.nan, first_goal), s.cv[span], s.measures[span]


def assess(machine: Machine, kind: RunKind, rows: Evaluated) -> tuple[Array, Array, Array]:
    count, room = len(rows.f), len(machine.state.f)
    f, cv, measures = np.empty(count), np.empty(count), np.empty_like(rows.measures)
    with _borrowing(machine, kind, slice(count)):
        for part in (slice(first, first + room) for first in range(0, count, room)):
            f[part], cv[part], measures[part] = assess_at(machine, 0, rows.taken(part))
    return f, cv, measures


def _decode(machine: Machine, row: int) -> None:
    space = machine.state.space
    if space.kernel:
        space.first, space.last = row, row + 1
        entry_point(evaluate)(space)


def admit(machine: Machine, kind: RunKind, rows: Evaluated, are_counted: bool) -> None:
    """Until the program starts, the latest rows stand in the particles' places, where the history reads them."""
    s, setup, seen = machine.state, machine.setup, machine.memories.get(repeats.Repeats)
    if not (s.nfev or s.best_at or s.pc) and rows.allowed.any():
        s.x[:], s.f[:] = rows.x[rows.allowed.argmax()], np.nan
    # A personal best that has outlived its outputs or measures cannot stand for an evaluation.
    is_whole = np.isnan(rows.f) | ~np.isnan(rows.measures).any(axis=1) & (rows.outputs.shape[1] == setup.n_outputs)
    kind.catch_up(machine)
    with _borrowing(machine, kind, slice(s.n, s.n + 1)) if s.pc else contextlib.nullcontext():
        for k in np.flatnonzero(rows.allowed).tolist():
            row, at = s.n if s.pc else (s.nfev if are_counted else k) % s.n, int(rows.ids[k]) + 1
            put(machine, slice(row, row + 1), rows.taken(slice(k, k + 1)))
            entry_point(admit_row)(s, row, at, are_counted)
            if seen is not None and is_whole[k]:
                _decode(machine, row)
                entry_point(repeats.note_seen)(s, seen, row)
            kind.admit(machine, row, at)


def has_seen(machine: Machine, kind: RunKind, x: Array, pending_points: Array) -> Any:
    s, seen, is_seen = machine.state, machine.memories.get(repeats.Repeats), np.zeros(len(x), bool)
    if seen is None:
        return is_seen
    with _borrowing(machine, kind, slice(1)):
        for k, s.x[0] in enumerate(x):
            _decode(machine, 0)
            is_pending = (pending_points == s.objective.points[0]).all(axis=1).any()
            is_seen[k] = is_pending or entry_point(repeats.has_seen)(s, seen, 0)
    return is_seen
