"""Evaluations held by column, so that a million of them are a few arrays."""

import numbers
from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Column = Floats | list[Any]
"""Floats, with NaN for no value; or any objects, with None."""


class Rows(NamedTuple):
    numbers: NDArray[np.int64]
    """Each evaluation's place in the run, from 0."""
    points: Floats
    outputs: dict[str, Column]
    feasible: NDArray[np.bool_]
    stages: list[str]
    seconds: Floats
    failures: list[str]


def no_rows(dim: int) -> Rows:
    return Rows(np.empty(0, np.int64), np.empty((0, dim)), {}, np.empty(0, bool), [], np.empty(0), [])


def cells_of(column: Column) -> list[Any]:
    return column.tolist() if isinstance(column, np.ndarray) else column


def floats_of(column: Column) -> Floats:
    """NaN stands for all that is not a number."""
    if isinstance(column, np.ndarray):
        return column
    return np.array([value if isinstance(value, numbers.Real) else np.nan for value in column], dtype=float)


def _joined_column(name: str, parts: Sequence[Rows]) -> Column:
    pieces = [(part.outputs.get(name), len(part.numbers)) for part in parts]
    if not any(isinstance(piece, list) for piece, _ in pieces):
        return np.concatenate([np.full(size, np.nan) if piece is None else piece for piece, size in pieces])
    cells = list(chain.from_iterable([None] * size if piece is None else cells_of(piece) for piece, size in pieces))
    types = set(map(type, cells))
    return np.array(cells, dtype=float) if types - {type(None)} == {float} else cells


def joined(parts: Sequence[Rows]) -> Rows:
    """One or more `parts` end to end. An output that some of them lack has no value there."""
    numbers, points, outputs, feasible, stages, seconds, failures = zip(*parts, strict=True)
    return Rows(
        np.concatenate(numbers),
        np.concatenate(points),
        {name: _joined_column(name, parts) for name in dict.fromkeys(chain.from_iterable(outputs))},
        np.concatenate(feasible),
        list(chain.from_iterable(stages)),
        np.concatenate(seconds),
        list(chain.from_iterable(failures)),
    )


def taken(rows: Rows, where: slice | NDArray[np.intp]) -> Rows:
    def take(column: Any) -> Any:
        if isinstance(column, dict):
            return {name: take(values) for name, values in column.items()}
        if isinstance(column, list) and not isinstance(where, slice):
            return list(map(column.__getitem__, where.tolist()))
        return column[where]

    return Rows(*map(take, rows))


def in_order(rows: Rows) -> Rows:
    """Each evaluation once, by its number."""
    if (np.diff(rows.numbers) > 0).all():
        return rows
    return taken(rows, np.unique(rows.numbers, return_index=True)[1])
