"""`known=`: from old records and from the user's own tables to rows in the terms of today's problem."""

import contextlib
import numbers
import os
import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import brief, warn
from .._presenting.columns import body, likeliest_header, places_of
from .._presenting.numbers import usual_mark
from .._presenting.sheet import LineError, Sheet, UnclearError, decode
from .._presenting.table import tidy
from .._setup.steps import steps_of
from .._terms import Choice, Integer, Order, Outline, Real, Variable, by_variable, choice_of, holds_numbers, width_of
from . import layout as file
from . import reading
from .evaluations import Evaluations, evaluations
from .rows import Column, Floats, Rows, joined, no_rows, taken

STAGE = "known"
_SIX_DIGITS = 5.001e-6
"""A number so near to an allowed value, as a share of itself, is that value as a program prints it."""
# A spreadsheet's errors, such as #DIV/0! and Err:502, and any word, such as "diverged".
_NO_NUMBER = re.compile(r"#.*|err:\d+|(?!.*(\binf(inity)?$|∞))\D*", re.IGNORECASE | re.DOTALL)
_PLAIN_FORM = "; save it as UTF-8, with commas between the cells, decimal points, and no separators for thousands"


class Known(NamedTuple):
    rows: Rows
    """An output that has a goal is an array, with NaN where it failed. `feasible` only says that none did."""
    constraints: Floats
    """The values of the constraints, with NaN where a source lacks them."""
    allowed: NDArray[np.bool_]
    """Whether each point is one that today's variables can take."""


def read_known(known: Any, outline: Outline, n_constraints: int = 0) -> Known:
    """The `known` argument, checked. An evaluation that several sources have is there once."""
    measures = [f"constraint{k}" for k in range(n_constraints)]
    reader = _Reader(outline, measures)
    empty = no_rows(reader.width)._replace(outputs=dict.fromkeys(reader.judged + measures, np.empty(0)))
    rows = joined([empty, *map(reader.read, _sources(known))])
    rows = taken(rows, _first_of_each(rows, reader.judged + measures))
    constraints = np.array([rows.outputs.pop(name) for name in measures]).reshape(n_constraints, len(rows.numbers)).T
    parts = by_variable(outline.variables.values(), rows.points)
    allowed = np.all(list(map(_is_allowed, outline.variables.values(), parts)), axis=0)
    return Known(rows._replace(numbers=np.arange(len(rows.numbers))), constraints, allowed)


def _sources(known: Any) -> Iterator[Any]:
    if isinstance(known, (list, tuple)):
        for item in known:
            yield from _sources(item)
    elif isinstance(known, (str, os.PathLike)) or hasattr(known, "columns"):
        yield known
    elif isinstance(known, Mapping) and "nfev" in known:
        if known.get("evaluations") is None:
            raise ValueError("known is a result without a record; run with record=True, or give its x as x0")
        yield known["evaluations"]
    elif known is not None:
        raise TypeError(
            "known must be the path of a record or of a CSV file, a Table, a DataFrame, a result with a record, "
            f"or a list of these; got {brief(known)}"
        )


def _first_of_each(rows: Rows, outputs: Sequence[str]) -> NDArray[np.intp]:
    """Without exact repeats, and without a failure at a point that has values too."""

    def keys(*columns: Any) -> NDArray[Any]:
        table = np.column_stack(columns) + 0.0
        table = np.ascontiguousarray(np.where(np.isnan(table), np.nan, table))
        return table.view(np.dtype((np.void, 8 * table.shape[1]))).ravel()

    first = np.sort(np.unique(keys(rows.points, *(rows.outputs[name] for name in outputs)), return_index=True)[1])
    points, has_values = keys(rows.points)[first], rows.feasible[first]
    return first[has_values | ~np.isin(points, points[has_values])]


def _is_allowed(variable: Variable, column: Floats) -> NDArray[np.bool_]:
    if isinstance(variable, Choice) and holds_numbers(variable):
        return np.isin(column, np.array(variable.values, float))
    if isinstance(variable, (Choice, Order)):
        return np.ones(len(column), bool)
    inside = (variable.low <= column) & (column <= variable.high)
    if variable.step is not None:
        return column == _nearest_step(variable, column)
    return inside & (column == np.round(column)) if isinstance(variable, Integer) else inside


def _nearest_step(variable: Real | Integer, column: Floats) -> Floats:
    steps = steps_of(variable)
    return np.asarray(steps.value_of(steps.number_of(column)))


class _Columns(NamedTuple):
    """A source's columns under today's names: as text, or as numbers if it has them so."""

    texts: reading.Cells
    numbers: dict[str, Floats]
    is_record: bool = False
    """Then a value that today's variable cannot take is no mistake: the variable has changed."""

    def variable(self, name: str, variable: Variable) -> Floats:
        """NaN stands for an object that is no longer among the choices."""
        if isinstance(variable, (Choice, Order)):
            return self._chosen(name, variable)
        column = self.numbers[name] if name in self.numbers else self._parsed(name, isinstance(variable, Integer))
        self._refuse(~np.isfinite(column), name, column, "")
        if isinstance(variable, Integer) and not self.is_record:
            self._refuse(column != np.round(column), name, column, "a whole number")
        if isinstance(variable, Integer) or variable.step is None:
            return column
        nearest = _nearest_step(variable, column)
        reach = np.minimum(_SIX_DIGITS * abs(column) + 1e-9 * variable.step, 0.01 * variable.step)
        return np.where(abs(nearest - column) <= reach, nearest, column)

    def _parsed(self, name: str, is_whole: bool) -> Floats:
        cells = self.texts.left[name]
        with contextlib.suppress(*(LineError,) * is_whole):
            column = self.texts.reals(name)
            if not is_whole or not (column % 1 > 0).any():
                return column
        self.texts.left[name] = cells  # 1,200 cannot be 1.2 here
        return np.array(self.texts.wholes(name), dtype=float)

    def _chosen(self, name: str, variable: Choice | Order) -> Floats:
        meaning, rule = reading.meaning_of(variable, _SIX_DIGITS)
        if name in self.numbers and isinstance(variable, Choice):
            column = self.numbers[name]
            nearest = np.array(variable.values, float)[file.places(variable, column)]
            is_near = abs(nearest - column) <= _SIX_DIGITS * abs(column)
            self._refuse(~np.isfinite(column) if self.is_record else ~is_near, name, column, rule)
            return np.where(is_near, nearest, column)
        nothing = np.full(len(variable.items), np.nan) if isinstance(variable, Order) else np.nan

        def value_of(cell: str) -> Any:
            with contextlib.suppress(*(LookupError, ValueError) * self.is_record):
                return meaning(cell)
            return nothing

        return np.array(self.texts.each(name, value_of, rule)).reshape(-1, *np.shape(nothing))

    def _refuse(self, is_wrong: NDArray[np.bool_], name: str, column: Floats, rule: str) -> None:
        for row in np.flatnonzero(is_wrong):
            fault = f"{column[row]:.15g} is not {rule or 'finite'}" if column[row] == column[row] else "has no value"
            raise LineError(self.texts.lines[row], f"{name} {fault}")

    def output(self, name: str, reasons: dict[int, str]) -> Floats:
        """A cell that holds no number is a failure, and what it says goes to `reasons`."""
        if name in self.numbers:
            return self.numbers[name]
        cells = self.texts.left[name]
        for row, cell in enumerate(map(str.strip, cells)):
            if _NO_NUMBER.fullmatch(cell):
                flag = reading.FLAGS.get(cell.casefold())
                cells[row] = "" if flag is None else str(int(flag))
                if cell and flag is None:
                    reasons.setdefault(row, f"{name} is {cell[:200]}")
        return self.texts.reals(name)


class _Reader:
    def __init__(self, outline: Outline, measures: list[str]) -> None:
        self.variables, self.measures = dict(outline.variables), measures
        self.judged = [str(name) for name, goal in outline.goals.items() if goal is not None]
        names = [*self.variables, *self.judged, *measures]
        # An output may have the name of a variable, so columns go by the headings that a record would give them.
        self.keys = list(map(tidy, file.headings(self.variables, [*self.judged, *measures])))
        self.wanted = {key: (key, name) for key, name in zip(self.keys, names, strict=True)}
        self.needed = self.keys[: len(self.variables) + len(self.judged)]
        kinds = zip(self.keys, self.variables.values(), strict=False)
        self.numeric = [key for key, variable in kinds if not isinstance(variable, (Choice, Order))]
        self.width = sum(map(width_of, self.variables.values()))

    def read(self, source: Any) -> Rows:
        is_file = isinstance(source, (str, os.PathLike))
        title = os.fspath(source) if is_file else f"(a {type(source).__name__})"
        try:
            rows = self._of_file(Path(source).expanduser()) if is_file else self._of_table(source)
        except OSError as error:
            raise type(error)(f"cannot read known {title}: {error.strerror}") from None
        except ValueError as error:
            fault = str(error)
            if isinstance(error, LineError):
                advice = _PLAIN_FORM if isinstance(error, UnclearError) else ""
                fault = f"{'line' if is_file else 'row'} {error.line}: {error.fault}{advice}"
            raise ValueError(f"cannot read known {title}: {fault}") from None
        if not rows.feasible.any():
            warn(f"known {title} has no evaluation with a value for {brief(self.judged)[1:-1] or 'its outputs'}")
        return rows

    def _of_file(self, path: Path) -> Rows:
        data = path.read_bytes()
        if data.startswith(b"PK") and b"header.npy" in data:
            raise ValueError("this is a checkpoint; give the record of its run")
        text = decode(data, None)
        if not text.strip():
            return no_rows(self.width)
        if (record := _as_record(text)) is not None:
            return self._of_table(record)
        header = likeliest_header(text, self.wanted, self.needed)
        try:
            keys = {place: key for key, place in places_of(self.wanted, self.needed, header.cells).items()}
        except ValueError as error:
            raise LineError(header.line, str(error)) from None
        return self._rows(self._columns(body(text, header, keys, self.numeric), {}))

    def _of_table(self, table: Any) -> Rows:
        headings = list(table.columns)
        places = places_of(self.wanted, self.needed, list(map(str, headings)))
        variables = dict(zip(self.keys, self.variables.values(), strict=False))
        columns = {key: _numbers_or_text(table[headings[place]], variables.get(key)) for key, place in places.items()}
        texts = {key: column for key, column in columns.items() if isinstance(column, list)}
        arrays = {key: column for key, column in columns.items() if not isinstance(column, list)}
        sheet = Sheet(texts, list(getattr(table, "index", range(len(table)))), ",")
        if not isinstance(table, Evaluations):
            return self._rows(self._columns(sheet, arrays))
        parts = by_variable(table._outline.variables.values(), table._held.points)
        for place, (name, part) in enumerate(zip(table._outline.variables, parts, strict=True)):
            if place not in places.values() and (part != part[:1]).any():
                raise ValueError(
                    f"its run varied {name!r}, which is not among the variables now; "
                    "to hold a variable at one value, give it equal bounds or a single choice"
                )
        return self._rows(_Columns(reading.Cells(sheet, None), arrays, True), table._held)

    def _columns(self, sheet: Sheet, arrays: dict[str, Floats]) -> _Columns:
        """Without the rows that have no variable at all, such as notes and sums."""
        is_blank = np.ones(len(sheet.lines), bool)
        for key in self.keys[: len(self.variables)]:
            rows = np.flatnonzero(is_blank).tolist()
            is_blank[rows] = _is_blank(arrays[key] if key in arrays else sheet.columns[key], rows)
        if is_blank.any():
            rows = np.flatnonzero(~is_blank).tolist()
            texts = {key: [cells[row] for row in rows] for key, cells in sheet.columns.items()}
            sheet = Sheet(texts, [sheet.lines[row] for row in rows], sheet.separator)
            arrays = {key: column[rows] for key, column in arrays.items()}
        mark = usual_mark(sheet.separator, sheet.columns.values())
        return _Columns(reading.Cells(sheet, None, mark), arrays)

    def _rows(self, columns: _Columns, record: Rows | None = None) -> Rows:
        count, dim = len(columns.texts.lines), len(self.variables)
        points = np.column_stack(list(map(columns.variable, self.keys, self.variables.values())))
        reasons = {row: reason for row, reason in enumerate(record.failures) if reason} if record else {}
        outputs: dict[str, Column] = dict(record.outputs) if record else {}
        for key, name in zip(self.keys[dim:], [*self.judged, *self.measures], strict=True):
            if key in columns.numbers or key in columns.texts.left:
                outputs[name] = columns.output(key, reasons if name in self.judged else {})
        failures = [""] * count  # a row that failed for want of an output may have all that is needed now
        for name in reversed(self.judged):
            for row in np.flatnonzero(np.isnan(outputs[name])).tolist():
                failures[row] = reasons.get(row, f"{name} has no value")
        has_values = np.array([not reason for reason in failures], bool)
        seconds = record.seconds if record else np.full(count, np.nan)
        rows = Rows(np.arange(count), points, outputs, has_values, [STAGE] * count, seconds, failures)
        return taken(rows, np.flatnonzero(~np.isnan(points).any(axis=1)))


def _as_record(text: str) -> Evaluations | None:
    """None also for a record that was edited too much to be one. It may still serve as a table."""
    try:
        run, layout, rows = reading.contents(text)
    except reading.NewerFormat:
        raise
    except ValueError:
        return None
    return None if run is None else evaluations(layout, rows)


def _is_blank(column: Floats | list[str], rows: list[int]) -> list[bool]:
    return [not column[row].strip() for row in rows] if isinstance(column, list) else np.isnan(column[rows]).tolist()


def _numbers_or_text(column: Any, variable: Variable | None) -> Floats | list[str]:
    """Objects become the text that a record has for them."""
    cells = column.tolist() if hasattr(column, "tolist") else list(column)
    choice = choice_of(variable) if isinstance(variable, Order) else variable
    labels: dict[int, Any] = {}
    if isinstance(choice, Choice) and (choice is not variable or not holds_numbers(choice)):
        labels = dict(zip(map(id, choice.values), file.labels(choice), strict=True))
    elif all(issubclass(kind, (numbers.Real, type(None))) for kind in set(map(type, cells))):
        return np.array(cells, dtype=float)

    def text_of(cell: Any) -> str:
        is_missing = cell is None or (isinstance(cell, float) and cell != cell)
        return str(labels[id(cell)]) if id(cell) in labels else "" if is_missing else file.text_of(cell)

    def cell_of(items: Any) -> str:
        is_listed = isinstance(items, (tuple, list, np.ndarray))
        return " > ".join(shlex.quote(text_of(item)) for item in items) if is_listed else text_of(items)

    return list(map(text_of if choice is variable else cell_of, cells))
