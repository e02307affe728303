"""`known=`: enters evaluations that are already paid for in a run's table."""

import dataclasses
import hashlib
from typing import Any

import numpy as np

from .._engine.summary import outline_of
from .._evaluation.constraints import Constraint
from .._evaluation.measuring import Measures
from .._record.known import STAGE, Known, read_known
from .._record.rows import Rows, cells_of, floats_of
from .._setup.settings import Settings
from .._setup.variables import Variables
from .._table import Array, RowStatus
from .run import Run

_SAME_VALUE = 1e-5
"""A spreadsheet may have rounded what it stored."""


def read(known: Any, settings: Settings, constraints: list[Constraint]) -> Known:
    return read_known(known, outline_of(settings), sum(len(constraint.low) for constraint in constraints))


def add(run: Run, source: Any) -> None:
    """To a new run."""
    enter(run, known := read(source, run.settings, run.constraints))
    run.known_digest, table = digest_of(known), run.table
    if not table.keeps_rows:
        table.keep_only(np.isin(table.ids[: table.count], list(run.engine.wanted_ids())))


def digest_of(known: Known) -> str:
    return hashlib.sha256(np.ascontiguousarray(known.rows.points).data).hexdigest()[:24]


def as_starting_points(known: Any, settings: Settings) -> Settings:
    """For a fit, whose old rows lack their residuals: the best are evaluated again, after any `x0`."""
    outline = outline_of(settings)
    try:
        rows, _, allowed = read_known(known, outline)
    except ValueError:  # a user's own table need not have the costs
        rows, _, allowed = read_known(known, outline._replace(goals={}))
    order = np.argsort(floats_of(rows.outputs.get("cost", np.zeros(len(allowed)))), kind="stable")
    x0 = np.vstack([rows.points[:0] if settings.x0 is None else settings.x0, rows.points[order[allowed[order]]]])
    most = min(settings.n, settings.limits.maxfev or settings.n)
    return dataclasses.replace(settings, x0=x0[:most]).seeded(settings.seed)


def enter(run: Run, known: Known, measures: Array | None = None) -> None:
    """`measures` are the constraints' values, if those in `known` need no check."""
    table, goals, rows = run.table, run.settings.goals, known.rows
    if not len(rows.points):
        return
    x = _coordinates(run.settings.variables, rows.points, known.allowed)
    values = np.column_stack([floats_of(rows.outputs.get(name, np.full(len(x), np.nan))) for name in goals.outline])
    measures = _measures(run.constraints, known) if measures is None else measures
    columns = {
        "x": x,
        "points": rows.points,
        "measures": np.hstack([np.full((len(x), len(goals.limits)), np.nan), measures]),
        "status": np.where(known.allowed, RowStatus.DONE, RowStatus.OUTSIDE),
        "seconds": rows.seconds,
        "failure": np.array(rows.failures, object),
        **({"outputs": values} if goals.width else {"f": goals.sign * values[:, 0]}),
    }
    ids = table.new_known_ids(len(x))
    places = table.insert(columns | {"ids": ids, "stage": STAGE})
    run.engine.assess(table, places)
    run.engine.take(table.rows(places), are_counted=False)
    if run.proposer is not None:
        run.proposer.observe(table.rows(places[np.isfinite(x).all(axis=1)]))
    wanted = np.flatnonzero(np.isin(ids, list(run.engine.wanted_ids()))).tolist()
    if goals.width:
        table.returned |= {int(ids[k]): _as_returned(run, rows.outputs, k) for k in wanted}
    if run.monitoring.record:
        for name in [name for name in rows.outputs if goals.outline.get(name) is None]:
            table.name(name, places, np.fromiter(cells_of(rows.outputs[name]), object))
    if run.record is not None:
        run.record.note(int(ids[0]), len(ids), 0.0)


def enter_told(run: Run, point: Array, returned: Any, measures: Array) -> None:
    """A point that an `Optimizer` never asked for."""
    goals, variables = run.settings.goals, run.settings.variables
    is_nan = isinstance(returned, float) and returned != returned
    cells = {} if is_nan else goals.by_name(returned) if goals.width else {"fun": float(returned)}
    outputs: dict[str, Any] = {name: [cell] for name, cell in cells.items()}
    point = variables.without_rounding(point[None])
    is_inside = ((variables.bounds[:, 0] <= point) & (point <= variables.bounds[:, 1])).all()
    is_allowed = is_inside and np.allclose(variables.decode(variables.rows_of(point)), point, 1e-12, 0.0)
    rows = Rows(np.zeros(1, np.int64), point, outputs, np.ones(1, bool), [STAGE], np.full(1, np.nan), [""])
    enter(run, Known(rows, measures, np.array([is_allowed])), measures)


def _as_returned(run: Run, outputs: dict[str, Any], row: int) -> Any:
    goals, cells = run.settings.goals, {name: cells_of(column[row : row + 1])[0] for name, column in outputs.items()}
    values = [cells.pop(name, None) for name in goals.outline]
    return dict(zip(dict(goals.wanted), values, strict=True)) | cells if goals.form == "dict" else tuple(values)


def _coordinates(variables: Variables, points: Array, allowed: Any) -> Array:
    """Between the allowed values and beyond the bounds, a scale goes on. NaN if a point has no place on it."""
    with np.errstate(all="ignore"):
        x = np.nan_to_num(variables.rows_of(points))
        nearest, outside = variables.decode(x), ~allowed
        for k, index in enumerate(variables.free.tolist() if outside.any() else ()):
            value, near = points[outside, index], nearest[outside, index]
            if index in variables.choices:
                values = np.sort(variables.choices[index])
                x[outside, k] += (value - near) / np.gradient(values)[np.searchsorted(values, near)]
            elif variables.log[index]:
                x[outside, k] += np.sign(near) * np.log(value / near)
            else:
                steps = variables.steps.get(index)
                x[outside, k] += (value - near) * (1.0 if steps is None else steps.divisor / steps.stride)
    is_elsewhere = np.delete(nearest != points, variables.free, axis=1).any(axis=1)  # in a variable that is fixed now
    x[outside & (is_elsewhere | ~np.isfinite(x).all(axis=1))] = np.nan
    return x


def _measures(constraints: list[Constraint], known: Known) -> Array:
    """Stored values of a constraint's function serve if it gives the same at one point. It is called for the rest."""
    measures, points, first = known.constraints.copy(), known.rows.points, 0
    is_usable = known.allowed & known.rows.feasible  # a constraint, too, sees only points inside the bounds
    for constraint in constraints:
        own, first = measures[:, first : first + len(constraint.low)], first + len(constraint.low)
        measure, is_stored = Measures([constraint]).of, np.asarray(~np.isnan(own).any(axis=1))
        if constraint.matrix is not None:
            own[:] = measure(points)
        elif constraint.function is not None or constraint.make_batch is not None:
            sample = np.flatnonzero(is_usable & is_stored)[-1:]
            if len(sample) and not np.allclose(measure(points[sample]), own[sample], _SAME_VALUE, 0.0):
                own[:], is_stored[:] = np.nan, False
            if (missing := is_usable & ~is_stored).any():
                own[missing] = measure(points[missing])
    return measures
