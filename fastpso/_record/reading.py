"""From a record's file, as it was written or as a spreadsheet saved it again, back to rows."""

import ast
import contextlib
import functools
import os
import re
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._checks import brief
from .._presenting import numbers
from .._presenting.sheet import Header, LineError, Sheet, decode, possible_headers, split
from .._presenting.table import tidy, unguard
from .._setup.bounds import numbers_in, numbers_of
from .._terms import Choice, Integer, Order, Outline, Variable, choice_of, holds_numbers
from . import layout as file
from .evaluations import Evaluations, evaluations
from .layout import Kind, Layout
from .rows import Column, Floats, Rows, no_rows

# As the commonest languages of spreadsheets spell them.
FLAGS = dict.fromkeys("true 1 wahr vrai verdadero vero verdadeiro waar sant prawda истина".split(), True)
FLAGS |= dict.fromkeys("false 0 falsch faux falso onwaar falskt fałsz ложь".split(), False)
# A spreadsheet takes -inf for a formula, and then saves that or its complaint.
_MINUS_INFINITY = ("=-inf", "#NAME?")
_LONGEST_HEADER = 1 << 22
# Even if the headings were restyled, so that the complaint is about a record's columns and not a study's.
_OWN_HEADING = re.compile("fastpso[_ ](run|outline|format)", re.IGNORECASE)
_WHOLE_ROW = re.compile(r"run-\w+.*\n")


class NewerFormat(ValueError):
    """The record was written by a later fastpso."""


class Contents(NamedTuple):
    run: str | None
    """None if there are no rows."""
    layout: Layout
    rows: Rows


def _name(heading: str) -> str:
    return tidy(unguard(heading.strip()))


def _is_own(heading: str) -> bool:
    return _OWN_HEADING.fullmatch(_name(heading)) is not None


def find_header(text: str) -> Header | None:
    """The header, if `text` is a record."""
    if _OWN_HEADING.search(text) is None:
        return None
    return next((header for header in possible_headers(text) if sum(map(_is_own, header.cells)) > 1), None)


def is_record(path: str | os.PathLike[str]) -> bool:
    """Whether a file has a record's headings, in whatever encoding. A pipe can be read only once, so it is none."""
    if not Path(path).is_file():
        return False
    with open(path, "rb") as stream:
        start = stream.read(_LONGEST_HEADER).replace(b"\0", b"")
    return find_header(start.decode("latin-1").replace("\r", "\n")) is not None


def _without_open_quote(text: str) -> str:
    """`text` without a last row that a crash cut short inside a quoted cell."""
    end, quotes = len(text), text.count('"')
    while quotes % 2:
        start = text.rfind("\n", 0, end - 1) + 1
        if _WHOLE_ROW.search(text, start, end):
            return text
        end, quotes = start, quotes - text.count('"', start, end)
    return text[:end]


def _sheet(text: str, header: Header) -> Sheet:
    text = _without_open_quote(text)
    sheet = split(text, header, [_name(cell) for cell in header.cells])
    for name in (*file.FIXED, file.NUMBER, file.RUN, file.OUTLINE, file.FORMAT):
        if name not in sheet.columns:
            raise LineError(header.line, f"the record's column {name!r} is missing")
    if sheet.lines and not sheet.columns[file.FORMAT][-1] and not text.endswith("\n"):
        sheet.lines.pop()
        for column in sheet.columns.values():
            column.pop()
    return sheet


class Cells:
    """Reads the columns of a sheet. Each is taken once, so those that remain were added by the user."""

    def __init__(self, sheet: Sheet, decimal: str | None, usual: str | None = None) -> None:
        self.left, self.lines = sheet.columns, sheet.lines
        self._marks = sheet.separator, decimal, usual

    def take(self, name: str) -> list[str]:
        if tidy(name) not in self.left:
            raise ValueError(f"the record's column {name!r} is missing")
        return self.left.pop(tidy(name))

    def each(self, name: str, meaning: Callable[[str], Any], rule: str) -> list[Any]:
        """The `meaning` of each cell, which raises LookupError or ValueError if it has none."""
        cells = self.take(name)
        meanings = dict.fromkeys(cells)
        for cell in meanings:
            try:
                meanings[cell] = meaning(cell)
            except (LookupError, ValueError):
                raise LineError(self.lines[cells.index(cell)], f"{name} {cell[:40]!r} is not {rule}") from None
        return list(map(meanings.__getitem__, cells))

    def reals(self, name: str) -> Floats:
        cells = self.take(name)
        if any(spelling in cells for spelling in _MINUS_INFINITY):
            cells = ["-inf" if cell in _MINUS_INFINITY else cell for cell in cells]
        return numbers.reals(name, cells, self.lines, *self._marks)

    def wholes(self, name: str) -> list[int]:
        return self.each(name, _whole, "a whole number")

    def output(self, name: str, kind: Kind) -> Column:
        if kind in ("empty", "real"):
            return self.reals(name)
        meaning = {"whole": _whole, "flag": _flag}.get(kind, unguard)
        rule = "a whole number" if kind == "whole" else "true or false"
        return self.each(name, lambda cell: meaning(cell) if cell else None, rule)

    def variable(self, name: str, variable: Variable) -> Floats:
        if isinstance(variable, (Choice, Order)):
            return np.array(self.each(name, *meaning_of(variable)), dtype=float)
        column = np.array(self.wholes(name), dtype=float) if isinstance(variable, Integer) else self.reals(name)
        if not np.isfinite(column).all():
            raise LineError(self.lines[np.isfinite(column).argmin()], f"{name} has no value")
        return column


def _whole(cell: str) -> int:
    number = int(cell) if cell.removeprefix("-").isdecimal() else numbers.count(cell)
    if number is None:
        raise ValueError(cell)
    return number


def _flag(cell: str) -> bool:
    return FLAGS[cell.strip().casefold()]


def _as_a_spreadsheet_sees(text: str) -> Any:
    """It saves 007 as 7, 0.5 perhaps as 0,5, and True as TRUE."""
    text = tidy(unguard(text)).casefold()
    with contextlib.suppress(ValueError):
        return float(text.replace(",", ".").replace("\u2212", "-"))
    return FLAGS.get(text, text)


def _chooser(choice: Choice, tolerance: float) -> Callable[[str], int]:
    exact = {str(value): place for place, value in enumerate(choice.values)}
    seen = [_as_a_spreadsheet_sees(str(value)) for value in choice.values]

    def place_of(cell: str) -> int:
        if unguard(cell) in exact:
            return exact[unguard(cell)]
        value = _as_a_spreadsheet_sees(cell)
        if holds_numbers(choice):
            grouped = numbers.count(cell) if value not in seen else None
            value = float(value if grouped is None else grouped)
            place = int(file.places(choice, np.array([value]))[0])
            if abs(choice.values[place] - value) <= tolerance * abs(value):
                return place
        if seen.count(value) != 1:
            raise LookupError(cell)
        return seen.index(value)

    return place_of


def _items_in(cell: str) -> list[str]:
    """Of an order as a record writes it, `c > a > b`, or as Python or a person would."""
    words = shlex.split(cell) if "'" in cell or '"' in cell else cell.split()
    if set(words[1::2]) == {">"} or (len(words) == 1 and cell[0] == "'"):
        return words[::2]
    with contextlib.suppress(ValueError, SyntaxError, TypeError):
        return list(map(str, ast.literal_eval(cell)))
    cell = cell.strip("()[]")
    return cell.split(next((separator for separator in ">,;" if separator in cell), None))


def meaning_of(variable: Choice | Order, tolerance: float = 0.01) -> tuple[Callable[[str], Any], str]:
    """What turns a cell into its part of a point, and the rule that a cell breaks if that raises.

    A number may have been rounded by `tolerance`, as a share of itself.
    """
    choice = choice_of(variable) if isinstance(variable, Order) else variable
    labels, values = file.labels(choice), numbers_of(choice)
    place_of = _chooser(Choice(labels), tolerance)

    @functools.cache
    def value_of(cell: str) -> float:
        is_none = not cell.strip() and "" not in labels  # as pandas and `Table.to_csv` write it
        return values[place_of("None" if is_none else cell)]

    if isinstance(variable, Choice):
        return value_of, f"one of its choices {brief(labels)}"
    each_once = sorted(numbers_in(variable))

    def order_of(cell: str) -> list[float]:
        if sorted(row := list(map(value_of, _items_in(unguard(cell.strip()))))) != each_once:
            raise ValueError(cell)
        return row

    return order_of, f"an order of all its items {brief(labels)}"


def _the_run(cells: Cells) -> str:
    versions = cells.wholes(file.FORMAT)
    if max(versions) > file.VERSION:
        raise NewerFormat(f"the record has format {max(versions)}, and this fastpso reads {file.VERSION}; upgrade it")
    runs = cells.each(file.RUN, str.strip, "text")
    if runs.count(runs[0]) < len(runs):
        line = next(line for line, run in zip(cells.lines, runs, strict=True) if run != runs[0])
        raise LineError(line, f"the row is of another run than line {cells.lines[0]}")
    return runs[0]


def _layout(cells: Cells) -> Layout:
    pieces: list[str] = []
    while (name := file.outline_headings(len(pieces) + 1)[-1]) in cells.left:
        pieces.append(unguard(next(filter(None, map(str.strip, cells.take(name))), "")))
    if not pieces[0]:
        raise ValueError(f"the column {file.OUTLINE} is empty; keep the one row that had the problem's outline there")
    try:
        return file.layout_from("".join(pieces))
    except (ValueError, TypeError, LookupError, AttributeError) as error:
        raise ValueError(f"the problem's outline in the column {file.OUTLINE} is damaged ({error})") from None


def contents(text: str, decimal: str | None = None) -> Contents:
    header = find_header(text)
    if header is None:
        raise ValueError("it is not a record that fastpso wrote" if text.strip() else "it has no evaluations yet")
    cells = Cells(_sheet(text, header), decimal)
    if not cells.lines:
        return Contents(None, Layout(Outline({}, {}), {}), no_rows(0))
    run, layout = _the_run(cells), _layout(cells)
    outline, kinds = layout.outline, layout.kinds
    names = iter(file.headings(outline.variables, kinds))
    rows = Rows(
        np.array(cells.wholes(file.NUMBER), dtype=np.int64) - 1,
        np.column_stack([cells.variable(next(names), variable) for variable in outline.variables.values()]),
        {name: cells.output(next(names), kind) for name, kind in kinds.items()},
        np.array(cells.each("feasible", _flag, "true or false")),
        cells.each("stage", str.strip, "text"),
        cells.reals("seconds"),
        cells.each("failure", unguard, "text"),
    )
    for name in list(cells.left):
        rows.outputs[name], kinds[name] = cells.output(name, "text"), "text"
    return Contents(run, layout, rows)


def read(path: str | os.PathLike[str], encoding: str | None = None, decimal: str | None = None) -> Evaluations:
    """The evaluations in the file at `path`, which a run may still be writing."""
    try:
        if decimal not in (None, ".", ","):
            raise ValueError(f"decimal must be '.' or ',', got {decimal!r}")
        _, layout, rows = contents(decode(Path(path).read_bytes(), encoding), decimal)
        if not len(rows.numbers):
            raise ValueError("it has no evaluations yet")
    except ValueError as error:
        raise ValueError(f"cannot read {os.fspath(path)}: {error}") from None
    return evaluations(layout, rows)
