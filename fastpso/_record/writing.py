"""From rows to the text of a record. It works by column, as the csv module takes twice as long by row."""

import re
import shlex
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from .._presenting.table import guard
from .._terms import Choice, Integer, Order, Variable, by_variable, choice_of
from . import layout as file
from .layout import Layout
from .rows import Column, Floats, Rows, taken

# The other separators are quoted too, for a spreadsheet that splits at those.
_NEEDS_QUOTES = re.compile(r'[",;\t\n]|^\s|\s$')
_ROWS_AT_ONCE = 10_000


def _cell(value: Any) -> str:
    if value is None or type(value) in (bool, int, float):
        return "" if value is None or value != value else repr(value)
    text = guard(file.text_of(value)).encode("utf-8", "backslashreplace").decode()
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _cells(column: Column) -> Iterable[str]:
    if not isinstance(column, np.ndarray):
        return map(_cell, column)
    return map(_cell if np.isnan(column).any() else repr, column.tolist())


def _repeating_cells(column: list[Any]) -> Iterable[str]:
    return map({value: _cell(value) for value in set(column)}.__getitem__, column)


def _variable_cells(variable: Variable, column: Floats) -> Iterable[str]:
    if isinstance(variable, Order):
        choice = choice_of(variable)
        words = [shlex.quote(str(label)) for label in file.labels(choice)]
        return (_cell(" > ".join(map(words.__getitem__, row))) for row in file.places(choice, column).tolist())
    if isinstance(variable, Choice):
        cells = [_cell(label) for label in file.labels(variable)]
        return map(cells.__getitem__, file.places(variable, column).tolist())
    return map(repr, map(int, column.tolist())) if isinstance(variable, Integer) else _cells(column)


def _outline_pieces(layout: Layout) -> list[str]:
    text = file.outline_text(layout)
    return [text[start : start + file.LONGEST_CELL] for start in range(0, len(text), file.LONGEST_CELL)]


def _lines(layout: Layout, run: str, rows: Rows, outline: list[str]) -> str:
    """The `outline` goes into the first row."""
    count, variables = len(rows.numbers), list(layout.outline.variables.values())
    columns = [
        *map(_variable_cells, variables, by_variable(variables, rows.points)),
        *(_cells(rows.outputs[name]) if name in rows.outputs else [""] * count for name in layout.kinds),
        map(repr, rows.feasible.tolist()),
        _repeating_cells(rows.stages),
        _repeating_cells(rows.seconds.tolist()),
        _repeating_cells(rows.failures),
        map(repr, (rows.numbers + 1).tolist()),
        [run] * count,
        *([_cell(piece), *[""] * (count - 1)] for piece in outline),
        # The format comes last, so that a line cut short by a crash lacks it.
        [f"{file.VERSION}\n"] * count,
    ]
    return "".join(map(",".join, zip(*columns, strict=True)))


def with_outline(text: str, layout: Layout, run: str) -> str:
    """`text`, with the outline in its first row if it has none. A run whose values were all NaN once left it so."""
    has_none = f",{run},\"" not in text
    return text.replace(f",{run},,", f",{run},{_cell(file.outline_text(layout))},", 1) if has_none else text


def text(layout: Layout, run: str, rows: Rows, with_header: bool) -> Iterator[str]:
    """The lines of `rows`, many at a time."""
    outline = _outline_pieces(layout)
    blank = [""] * len(outline)
    if with_header:
        names = file.headings(layout.outline.variables, layout.kinds)
        names += [*file.FIXED, file.NUMBER, file.RUN, *file.outline_headings(len(outline)), file.FORMAT]
        yield ",".join(map(_cell, names)) + "\n"
    for start in range(0, len(rows.numbers), _ROWS_AT_ONCE):
        part = taken(rows, slice(start, start + _ROWS_AT_ONCE))
        yield _lines(layout, run, part, outline if with_header and not start else blank)
