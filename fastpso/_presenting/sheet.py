"""From the bytes of a CSV file, however it was saved, to columns of text."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from .._checks import warn

SEPARATORS = ",;\t| "
LINES_BEFORE_HEADER = 1000
# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class LineError(ValueError):
    """A fault in one line of a file."""

    def __init__(self, line: int, fault: str) -> None:
        super().__init__(f"line {line}: {fault}")
        self.line, self.fault = line, fault


class UnclearError(LineError):
    """A line that could be read if the user gave some `setting`."""

    def __init__(self, line: int, fault: str, setting: str) -> None:
        super().__init__(line, f"{fault}; give {setting}")
        self.fault = fault


class Header(NamedTuple):
    """A line of a file, cut at one separator."""

    line: int
    separator: str
    cells: list[str]


class Sheet(NamedTuple):
    """The cells under each heading, and the line on which each row starts."""

    columns: dict[str, list[str]]
    lines: list[int]
    separator: str


def marked_encoding(data: bytes) -> str | None:
    for mark, encoding in MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > len(data[:2000]) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _line_at(error: UnicodeDecodeError, encoding: str) -> int:
    return len(re.split("\r\n?|\n", error.object[: error.start].decode(encoding, "replace")))


def _legacy(raw: bytes, line: int) -> str:
    """One line of a file that may have been joined from parts in UTF-8 and in Windows-1252."""
    for encoding in ("utf-8", "cp1252"):
        try:
            return raw.decode(encoding)
        except UnicodeDecodeError:
            continue
    raise UnclearError(line, "the text is neither UTF-8 nor Windows-1252", "its encoding")


def decode(data: bytes, encoding: str | None) -> str:
    """The text of a file, with every line ending in a plain newline."""
    if data.startswith(WORKBOOKS):
        raise ValueError("this is a workbook or an archive; save the sheet as CSV")
    declared = encoding or marked_encoding(data)
    try:
        text = data.decode(declared or "utf-8")
    except LookupError:
        raise ValueError(f"encoding must name a text encoding such as cp1250, got {encoding!r}") from None
    except UnicodeDecodeError as error:
        line = _line_at(error, declared or "utf-8")
        if declared:
            raise UnclearError(line, f"the text is not {declared}", "its encoding") from None
        text = "\n".join(_legacy(raw, number) for number, raw in enumerate(data.splitlines(), 1))
        warn(f"line {line} is not UTF-8, so Windows-1252 was assumed; if names look wrong, give the encoding")
    return text.lstrip("\ufeff").rstrip("\x1a\x00").replace("\r\n", "\n").replace("\r", "\n")


def possible_headers(text: str) -> Iterator[Header]:
    """Each of the first lines, cut at each separator. Titles may stand above the real header."""
    for number, line in enumerate(islice(io.StringIO(text), LINES_BEFORE_HEADER), 1):
        for separator in SEPARATORS:
            try:
                cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            except csv.Error:
                continue
            while cells and not cells[-1].strip():
                cells.pop()
            yield Header(number, separator, cells)


def _records(text: str, separator: str, skip: int) -> Iterator[tuple[int, list[str]]]:
    # Strict parsing catches a quote left open, which would swallow rows, but refuses `"a" ,b`.
    if separator != " " and '" ' in text:
        text = re.sub(f'" +(?=[{separator}\n]|$)', '"', text)
    lines = islice(io.StringIO(text), skip, None)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    line = skip + 1
    try:
        for row in reader:
            yield line, row
            line = skip + reader.line_num + 1
    except csv.Error as error:
        raise LineError(line, f"cannot split the row into cells ({error}); check its quotes") from None


def _fit(row: list[str], width: int, line: int, separator: str) -> list[str]:
    if "".join(row[width:]).strip():
        hint = "; a name or a number that holds a comma must be in quotes" if separator == "," else ""
        raise LineError(line, f"the row has {len(row)} cells but the header has {width}{hint}")
    return row[:width] + [""] * (width - len(row))


def folded(cell: str) -> str:
    """A heading without its letter case, spaces, hyphens and underscores."""
    return "".join(filter(str.isalnum, cell.casefold()))


def split(text: str, header: Header, names: list[str] | None = None) -> Sheet:
    """The rows under `header`, by column. Blank rows and repeats of the header are skipped.

    The columns go by `names`, or else by their headings. One whose name is empty is left out.
    """
    names = [cell.strip() for cell in header.cells] if names is None else names
    seen = set()
    for name in filter(None, names):
        if name in seen:
            raise LineError(header.line, f"the header has the column {name!r} more than once")
        seen.add(name)
    width, headings = len(names), [folded(cell) for cell in header.cells]
    # Rows are many, so one cell tells most of them from a header.
    telling = max(range(width), key=lambda index: headings[index][-1:].isalpha())
    endings = {headings[telling][-1:], headings[telling][-1:].upper()}
    # One flat list of strings: a million row lists would keep the garbage collector busy.
    cells: list[str] = []
    lines: list[int] = []
    for line, row in _records(text, header.separator, header.line):
        if len(row) != width:
            row = _fit(row, width, line, header.separator)
        ending = row[telling][-1:]
        if ending in endings or not ending.isalnum():
            if not "".join(row).strip() or all(folded(a) == b for a, b in zip(row, headings, strict=True)):
                continue
        cells += row
        lines.append(line)
    return Sheet({name: cells[i::width] for i, name in enumerate(names) if name}, lines, header.separator)
