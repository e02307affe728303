"""Reads what is told to an `Optimizer`, and finds the rows that it belongs to."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _checks
from .._evaluation.constraints import Constraint
from .._evaluation.task import own
from .._setup.goals import Goals, needs_goals
from .._setup.starting import numbers_of_point
from .._setup.variables import Variables
from .._table import Array, EvaluationTable, RowStatus

NEVER_ASKED = -1
_SIX_DIGITS, _SIX_DECIMALS, _SHARE_OF_RANGE = 1e-5, 1e-6, 1e-4
"""A file may round a number by the first share of it, or by the second amount if that is small beside its range."""


class OutOfTurnError(RuntimeError, ValueError):
    """A call that the order of ask and tell does not allow."""


def values_in(values: Any, goals: Goals, count: int) -> Any:
    """An array of numbers, or a list of outputs, with one entry for each of `count` points."""
    if not goals.width:
        if type(values) is np.ndarray and values.shape == (count,) and values.dtype == float:
            return values
        first = values[0] if isinstance(values, (list, tuple)) and values else values
        if isinstance(first, Mapping):
            raise needs_goals(first)
        if (table := _table("values", values, count)).shape[1] != 1:
            raise ValueError(f"values must have shape ({count},), got {np.shape(values)}; for more, give goals")
        return table[:, 0]
    if isinstance(values, Mapping) or not hasattr(values, "__len__") or len(values) != count:
        raise ValueError(
            f"values must list the outputs of each of the {count} points asked, got {_checks.brief(values)}"
        )
    returned = [np.nan if item is None else own(item) for item in values]
    for item in returned:
        goals.read(item)
    return returned


def constraints_in(constraints: Any, count: int) -> Array:
    if constraints is None:
        return np.empty((count, 0))
    table = _table("constraints", constraints, count)
    if any(isinstance(cell, (bool, np.bool_)) for cell in np.asarray(constraints, object).flat):
        raise TypeError(
            "constraints must be numbers, got True or False. Tell how far each point is from the limit, with zero or "
            "less where it is met: for x[0] + x[1] >= 2, tell 2 - x[0] - x[1]"
        )
    return table


def _table(name: str, value: Any, count: int) -> Array:
    table = _checks.real_array(value, f"{name} must be real numbers")
    if table.ndim > 2 or len(np.atleast_1d(table)) != count:
        raise ValueError(f"{name} must have one entry for each of the {count} points asked, got shape {table.shape}")
    return table.reshape(count, -1).astype(float)


def points_in(x: Any, variables: Variables) -> tuple[Array, bool]:
    """The points, and whether `x` is a single one and no list of them."""
    given = [x] if isinstance(x, Mapping) else x
    try:
        if isinstance(given, (list, tuple)) and any(isinstance(item, Mapping) for item in given):
            given = [numbers_of_point(variables.stated, item) for item in given]
    except (TypeError, ValueError) as error:
        raise type(error)(str(error).replace("x0", "x", 1)) from None
    points = _checks.real_array(given, "x must be points as ask gives them").astype(float)
    is_single = isinstance(x, Mapping) or (points.ndim == 1 and len(points) == variables.dim)
    points = points.reshape(-1, variables.dim) if is_single or not points.size else points
    if points.ndim != 2 or points.shape[1] != variables.dim or not np.isfinite(points).all():
        raise ValueError(
            f"x must be finite, with shape ({variables.dim},) or (n, {variables.dim}); got {_checks.brief(x)}"
        )
    return points, is_single


def ids_of(points: Array, table: EvaluationTable, variables: Variables) -> list[int]:
    """For each point, the id of its pending row, or NEVER_ASKED. One that has its values already is refused."""
    held, status = table.points[: table.count], table.status[: table.count]
    is_pending, is_told = status == RowStatus.PENDING, (status != RowStatus.PENDING) & (status != RowStatus.EXCLUDED)
    floor = np.where(variables.log, 0.0, np.minimum(_SIX_DECIMALS, _SHARE_OF_RANGE * np.ptp(variables.bounds, axis=1)))
    ids = []
    for k, point in enumerate(points):
        reach = np.where(variables.integer, 0.0, _SIX_DIGITS * abs(point) + floor)
        near = np.flatnonzero(abs(held[:, 0] - point[0]) <= reach[0])
        near = near[(abs(held[near] - point) <= reach).all(axis=1)]
        distances = (abs(held[near] - point) / (reach + 1e-300)).sum(axis=1)
        near = near[distances == 0.0] if (distances == 0.0).any() else near[distances.argsort(kind="stable")]
        if is_pending[near].any():
            ids.append(int(table.ids[place := near[is_pending[near].argmax()]]))
            is_pending[place], is_told[place] = False, True
        elif is_told[near].any() or (points[:k] == point).all(axis=1).any():
            raise OutOfTurnError(f"the point {_checks.brief(variables.for_user(point))} has been told already")
        else:
            ids.append(NEVER_ASKED)
    return ids


def stretched(told: Constraint, size: int) -> Constraint:
    """One pair of limits holds for any number of told values."""
    return Constraint(np.full(size, told.low[0]), np.full(size, told.high[0])) if len(told.low) == 1 else told


def of_one_point(values: Any, constraints: Any, goals: Goals) -> tuple[Any, Any]:
    """As lists of one, which they may be already."""
    is_listed = isinstance(values, list) and len(values) == 1 and (goals.form == "dict" or np.ndim(values[0]) > 0)
    return values if is_listed or not goals.width else [values], constraints if constraints is None or np.ndim(
        constraints
    ) == 2 else [constraints]
