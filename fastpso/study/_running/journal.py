"""The results file of a running study: a row is added as each run ends, so that it can be resumed."""

import csv
import os
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ..._checks import warn
from ..._presenting.files import replace_file
from ..._presenting.numbers import count
from ..._presenting.table import csv_text, unguard
from .._format import COLUMNS, REALS, TEXTS, VERSION, Row, read_setup
from . import revision

HEADER = csv_text([COLUMNS])
_NOT_COMPARED = ("auto", "dim")  # another auto is warned of, and the problem's hash covers its size
Setups = Mapping[tuple[str, str], str]


def _parse(line: str) -> Row:
    cells: list[Any] = []
    for name, cell in zip(COLUMNS, next(csv.reader([line])), strict=True):
        if name in ("method", "problem", *TEXTS):
            cells.append(unguard(cell))
        elif cell or name in ("run", "format"):
            cells.append(float(cell) if name in ("value", *REALS) else int(cell))
        else:
            cells.append(None)
    return Row(*cells)


def _difference(row: Row, setups: Setups, runs: int) -> str | None:
    """Why `row` cannot belong to the study that is asked for."""
    if not 1 <= row.format <= VERSION:
        return f"it has format {row.format}, and this fastpso knows none above {VERSION}"
    setup = setups.get((row.method, row.problem))
    if setup is None or not 1 <= row.run <= runs:
        return f"run {row.run} of {row.method!r} on {row.problem!r} is not part of this study"
    then, now = read_setup(row.setup), read_setup(setup)
    for name in then | now:
        if then.get(name) != now.get(name) and name not in _NOT_COMPARED:
            if name in ("method", "problem"):
                return f"the {name} {getattr(row, name)!r} was defined differently"
            return f"it was run with {name}={then.get(name)}, not {now.get(name)}"
    return None


def finished_rows(path: str | os.PathLike[str], setups: Setups, runs: int) -> list[Row]:
    """The runs in the file that need not be made again. Raises if the file is another study's."""

    def refusal(line: int, reason: str) -> ValueError:
        return ValueError(
            f"cannot resume from {os.fspath(path)}, line {line}: {reason}. "
            "The file is unchanged; choose another or delete it"
        )

    if not Path(path).is_file():
        return []
    text = Path(path).read_bytes().decode("utf-8-sig", "replace").replace("\r\n", "\n")
    if not text:
        return []
    if not text.startswith(HEADER):
        raise refusal(1, "it is not a results file as this fastpso writes them")
    rows: dict[tuple[str, str, int], Row] = {}
    # What follows the last newline is nothing, or a row that a crash cut short.
    for number, line in enumerate(text.split("\n")[1:-1], 2):
        if not line.strip():
            continue
        try:
            row = _parse(line)
        except (ValueError, csv.Error):
            raise refusal(number, "the row is damaged") from None
        if row.failure and (row.method, row.problem) in setups:
            continue
        if reason := _difference(row, setups, runs):
            raise refusal(number, reason)
        rows[row.method, row.problem, row.run] = row
    _warn_of_other_autos(path, rows.values(), setups)
    return list(rows.values())


def _warn_of_other_autos(path: str | os.PathLike[str], rows: Iterable[Row], setups: Setups) -> None:
    others: Counter[tuple[int, int]] = Counter()
    for texts, runs in Counter((row.setup, setups[row.method, row.problem]) for row in rows).items():
        then, now = (count(read_setup(text).get("auto", "")) or revision.FIRST for text in texts)
        others[then, now] += runs
    for (then, now), runs in others.items():
        if then != now:
            revision.warn_of_other(path, runs, then, now)


class Journal:
    """Writes to `path`, if there is one. A file that cannot be written at the start is an error.

    Later, a full disk or a spreadsheet that has locked the file must not end the study.
    """

    def __init__(self, path: str | os.PathLike[str] | None, rows: list[Row]) -> None:
        self._path, self._rows, self._is_behind = path, list(rows), False
        if path is not None:
            replace_file(path, HEADER + csv_text(rows))

    def append(self, row: Row) -> None:
        """Add `row` and hand it to the system at once, where it outlives this process."""
        self._rows.append(row)
        self._try_writing(whole=self._is_behind)  # a failed write may have left half a line

    def finish(self, rows: list[Row]) -> None:
        """Make the file hold exactly `rows`."""
        self._rows = rows
        self._try_writing(whole=True)

    def _try_writing(self, whole: bool) -> None:
        if self._path is None:
            return
        try:
            if whole:
                replace_file(self._path, HEADER + csv_text(self._rows))
            else:
                with open(self._path, "a", encoding="utf-8", newline="") as file:
                    file.write(csv_text(self._rows[-1:]))
        except OSError as error:
            if not self._is_behind:
                self._is_behind = True
                warn(
                    f"cannot write {os.fspath(self._path)}: {error}. The study goes on, and the file is brought up to "
                    "date if it can be written again. The study that is returned has all runs"
                )
        else:
            self._is_behind = False
