"""Numbers as spreadsheets write them: with a decimal point or comma, and perhaps in groups of three."""

import re
from collections.abc import Iterable, Sequence
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from .sheet import LineError, UnclearError

OTHER = {".": ",", ",": "."}
NAMES = {".": "point", ",": "comma"}
_CELLS_FOR_A_MARK = 200
_SPELLING = str.maketrans({"\u2212": "-", "\u2013": "-", "\u221e": "inf", "\u2019": "'"})
_SPACES = re.compile(r"(?<=\d)[ '\xa0\u2009\u202f](?=\d{3}(?!\d))")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    decimal: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+(?:[{decimal}]\d*)?(?:[eE][+-]?\d+)?")
    for decimal, group in OTHER.items()
}


def _respell(cell: str) -> str:
    return _SPACES.sub("", cell.translate(_SPELLING).strip().removeprefix("'"))


def _shown_mark(cell: str) -> str | None:
    """The decimal mark that a number can only be using. 1,234 and 12 show none."""
    if ("." not in cell and "," not in cell) or _EITHER.fullmatch(cell):
        return None
    last = "." if cell.rfind(".") > cell.rfind(",") else ","
    return OTHER[last] if cell.count(last) > 1 else last


def _is_number(cell: str, decimal: str) -> bool:
    try:
        _parse(cell, decimal)
    except ValueError:
        return False
    return True


def _parse(cell: str, decimal: str) -> float:
    if OTHER[decimal] in cell:
        if not _GROUPED[decimal].fullmatch(cell):
            raise ValueError(cell)
        cell = cell.replace(OTHER[decimal], "")
    if "_" in cell:
        raise ValueError(cell)
    return float(cell.replace(",", "."))


def _first_mark(cells: Iterable[str]) -> str | None:
    return next((mark for cell in cells if (mark := _shown_mark(cell)) and _is_number(cell, mark)), None)


def usual_mark(separator: str, columns: Iterable[Iterable[str]] = ()) -> str:
    """The decimal mark of a column that shows none: that of the other `columns`, or what goes with the separator."""
    shown = {_first_mark(map(_respell, islice(cells, _CELLS_FOR_A_MARK))) for cells in columns}
    marks = [mark for mark in OTHER if mark in shown]
    return marks[0] if len(marks) == 1 else "," if separator == ";" else "."


def _find_mark(name: str, cells: Sequence[str], lines: Iterable[int], usual: str) -> str:
    """The column's decimal mark. Raises if some cell could be read in two ways."""
    decimal = _first_mark(cells) or usual
    # 1,234 counts as thousands only where another number proves that the column is grouped.
    if not any(OTHER[decimal] in cell and _shown_mark(cell) == decimal for cell in cells):
        for line, cell in zip(lines, cells, strict=True):
            if OTHER[decimal] in cell and _EITHER.fullmatch(cell):
                small, large = cell.replace(",", "."), cell.replace(OTHER[decimal], "")
                raise UnclearError(
                    line, f"{name} {cell!r} could mean {small} or {large}", "the decimal mark, '.' or ','"
                )
    return decimal


def _plain(cells: Sequence[str], usual: str, decimal: str | None) -> NDArray[np.float64] | None:
    """The common case, quickly: only one of the two marks occurs, and it is the decimal mark."""
    joined = "\n".join(cells)
    mark = "," if "," in joined else "."
    if "_" in joined or (mark == "," and "." in joined) or (decimal not in (None, mark) and mark in joined):
        return None
    if mark != (decimal or usual) and mark in joined and not any(_shown_mark(cell.strip()) for cell in cells):
        return None
    spelt = joined.replace(",", ".").split("\n") if mark == "," else cells
    try:
        numbers = np.array([float(cell) if cell else np.nan for cell in spelt])
    except ValueError:
        return None
    return numbers if len(numbers) == len(cells) else None


def reals(
    name: str, cells: Sequence[str], lines: Sequence[int], separator: str, decimal: str | None, usual: str | None = None
) -> NDArray[np.float64]:
    """A column of numbers, with NaN for its empty cells."""
    usual = usual or usual_mark(separator)
    numbers = _plain(cells, usual, decimal)
    if numbers is not None:
        return numbers
    spelt = [_respell(cell) for cell in cells]
    decimal = decimal or _find_mark(name, spelt, lines, usual)
    numbers = np.full(len(cells), np.nan)
    for index, cell in enumerate(spelt):
        try:
            if cell:
                numbers[index] = _parse(cell, decimal)
        except ValueError:
            fault = "is not a number"
            if _is_number(cell, OTHER[decimal]):
                fault = f"does not fit the column's decimal {NAMES[decimal]}"
            raise LineError(lines[index], f"{name} {cells[index].strip()[:40]!r} {fault}") from None
    return numbers


def count(cell: str) -> int | None:
    """The whole number in `cell`, if it holds one. 1,000 and 1.000 are both a thousand."""
    if cell.isascii() and cell.isdigit() and len(cell) < 100:
        return int(cell)
    cell = _respell(cell)
    if _EITHER.fullmatch(cell):
        return int(cell.replace(",", "").replace(".", ""))
    try:
        number = _parse(cell, _shown_mark(cell) or ".")
    except ValueError:
        return {"true": 1, "false": 0}.get(cell.casefold())
    return int(number) if number.is_integer() else None
