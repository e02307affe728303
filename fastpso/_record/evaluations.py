"""The table that a user gets as `result.evaluations`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._presenting.table import Table, from_columns
from .._terms import Choice, Integer, Order, Outline, Variable, by_variable, choice_of
from .layout import FIXED, Layout, headings, places
from .rows import Floats, Rows, in_order


@dataclass(frozen=True, repr=False, eq=False)
class Evaluations(Table):
    """A `Table` of a run's evaluations in their order, which also knows the problem and so can be drawn."""

    _outline: Outline
    _held: Rows
    _summary: dict[str, Any] | None = None


def true_values(variable: Variable, column: Floats) -> Any:
    """A column of points as the objective saw it."""
    if isinstance(variable, Order):
        choice = choice_of(variable)
        return [tuple(map(choice.values.__getitem__, row)) for row in places(choice, column).tolist()]
    if isinstance(variable, Choice):
        return [variable.values[place] for place in places(variable, column).tolist()]
    if isinstance(variable, Integer):
        return column.astype(np.int64) if (abs(column) < 2.0**63).all() else list(map(int, column.tolist()))
    return column


def evaluations(layout: Layout, rows: Rows) -> Evaluations:
    rows, variables = in_order(rows), layout.outline.variables
    columns = [
        *map(true_values, variables.values(), by_variable(variables.values(), rows.points)),
        *(rows.outputs.get(name, np.full(len(rows.numbers), np.nan)) for name in layout.kinds),
        *(rows.feasible, rows.stages, rows.seconds, rows.failures),
    ]
    table = from_columns(dict(zip([*headings(variables, layout.kinds), *FIXED], columns, strict=True)))
    return Evaluations(table.columns, table.rows, layout.outline, rows, layout.summary)
