"""A table of names and numbers, and the forms it can be written in."""

import csv
import html
import io
import math
import numbers
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from .._checks import unknown_name, whole
from .._extras import import_extra

if TYPE_CHECKING:
    import pandas

# A printed record shows this many rows from each of its ends.
ROWS_AT_EACH_END = 10

_FORMULA = re.compile(r"'*\s*[=+\-@]")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")
_MARKDOWN = re.compile(r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])")
_LATEX = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
    # After the \\ that ends a row, these would be read as its options.
    | {"[": "{[}", "]": "{]}", "*": "{*}"}
)


def guard(text: str) -> str:
    """`text` with an apostrophe in front if a spreadsheet would take it for a formula."""
    return "'" + text if _FORMULA.match(text) else text


def unguard(text: str) -> str:
    """The inverse of `guard`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def printable(text: str) -> str:
    """`text` on one line, with nothing that a terminal would obey."""
    return _CONTROL.sub(" ", text)


def tidy(name: str) -> str:
    """A name without the differences that nobody can see."""
    return " ".join(printable(unicodedata.normalize("NFC", name)).replace("\ufeff", "").split())


def _csv_cell(cell: Any) -> Any:
    if cell is None or isinstance(cell, numbers.Number):
        return None if cell != cell else cell
    return guard(str(cell))


def csv_text(rows: Iterable[Iterable[Any]]) -> str:
    """Rows as CSV: numbers in full, None and NaN as empty cells, and text kept as text."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(_csv_cell, row) for row in rows)
    return buffer.getvalue()


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in text)


def markdown_text(text: str) -> str:
    return html.escape(_MARKDOWN.sub(r"\\\g<0>", text), quote=False)


def latex_text(text: str) -> str:
    return text.translate(_LATEX)


def _cells(column: Any) -> list[Any]:
    return column.tolist() if hasattr(column, "tolist") else list(column)


class _ByColumn(Sequence[tuple[Any, ...]]):
    """Rows that are kept as columns, and made only when someone asks for them."""

    def __init__(self, columns: Iterable[Any]) -> None:
        self.columns = list(columns)

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        return zip(*map(_cells, self.columns), strict=True)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return list(_ByColumn(column[index] for column in self.columns))
        row = range(len(self))[index]
        return self[row : row + 1][0]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)


@dataclass(frozen=True, repr=False)
class Table:
    """Rows under named columns. Printing it gives aligned text; a notebook shows it as HTML.

    ``table["mean"]`` is a column as a list. The ``digits`` of each ``to_`` method are significant
    digits. Text is escaped for each form, so a name is never taken for markup or a formula.

    Attributes
    ----------
    columns : sequence of str
        The headings.
    rows : sequence of sequences
        The cells: text, numbers, or None or NaN where there is no value.
    """

    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]

    def __getitem__(self, column: str) -> list[Any]:
        if column not in self.columns:
            raise unknown_name("column", column, self.columns)
        index = list(self.columns).index(column)
        if isinstance(self.rows, _ByColumn):
            return _cells(self.rows.columns[index])
        return [row[index] for row in self.rows]

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        shown, remark = self._glance()
        return f"{shown.to_text()}\n{remark}" if remark else shown.to_text()

    def _repr_html_(self) -> str:
        shown, remark = self._glance()
        return f"{shown.to_html()}\n<p>{remark}</p>" if remark else shown.to_html()

    def to_text(self, digits: int = 6) -> str:
        """The table as aligned plain text."""
        head, *body = self._aligned(digits, str)
        rule = ["-" * _width(cell) for cell in head]
        return "\n".join("  ".join(row).rstrip() for row in (head, rule, *body))

    def to_markdown(self, digits: int = 6) -> str:
        """The table in GitHub's Markdown."""
        head, *body = self._aligned(digits, markdown_text)
        dashes = ["-" * max(_width(cell) - 1, 2) for cell in head]
        rule = [d + ":" if right else ":" + d for d, right in zip(dashes, self._numeric(), strict=True)]
        return "\n".join(f"| {' | '.join(row)} |" for row in (head, rule, *body))

    def to_latex(self, digits: int = 6) -> str:
        """The table as a LaTeX ``tabular``, which needs no package."""
        head, *body = (" & ".join(row) + r" \\" for row in self._aligned(digits, latex_text))
        begin = r"\begin{tabular}{" + "".join("r" if right else "l" for right in self._numeric()) + "}"
        return "\n".join([begin, r"\hline", head, r"\hline", *body, r"\hline", r"\end{tabular}"])

    def to_html(self, digits: int = 6) -> str:
        """The table as an HTML ``table`` element."""
        styles = [' class="number"' if right else "" for right in self._numeric()]

        def line(tag: str, row: Sequence[str]) -> str:
            cells = (f"<{tag}{style}>{cell}</{tag}>" for style, cell in zip(styles, row, strict=True))
            return f"<tr>{''.join(cells)}</tr>\n"

        head, *body = zip(*self._formatted(digits, html.escape), strict=True)
        rows = "".join(line("td", row) for row in body)
        return f"<table>\n<thead>{line('th', head)}</thead>\n<tbody>\n{rows}</tbody>\n</table>"

    def to_csv(self) -> str:
        """The table as CSV text, with numbers in full."""
        return csv_text([self.columns, *self.rows])

    def to_pandas(self) -> "pandas.DataFrame":
        """The table as a data frame. Needs the ``pandas`` extra."""
        frame = import_extra("pandas", "pandas").DataFrame
        if isinstance(self.rows, _ByColumn):
            return frame(dict(zip(self.columns, self.rows.columns, strict=True)))
        return frame(list(self.rows), columns=list(self.columns))

    def _glance(self) -> "tuple[Table, str]":
        """What to show unasked, and a remark if that is not all. A record may have millions of rows."""
        ends = ROWS_AT_EACH_END
        if not isinstance(self.rows, _ByColumn) or len(self) <= 4 * ends:
            return self, ""
        rows = [*self.rows[:ends], ["..."] * len(self.columns), *self.rows[-ends:]]
        return Table(self.columns, rows), f"{len(self)} rows; to_text(), to_csv() and to_pandas() give all"

    def _numeric(self) -> list[bool]:
        return [not all(isinstance(row[i], str) for row in self.rows) for i in range(len(self.columns))]

    def _formatted(self, digits: int, escape: Callable[[str], str]) -> list[list[str]]:
        """Each column as text, heading first."""
        style = f".{whole('digits', digits)}g"

        def show(cell: Any) -> str:
            if isinstance(cell, float):
                return "-" if math.isnan(cell) else format(cell, style)
            return "-" if cell is None else escape(printable(str(cell)))

        return [[show(cell) for cell in column] for column in zip(self.columns, *self.rows, strict=True)]

    def _aligned(self, digits: int, escape: Callable[[str], str]) -> list[tuple[str, ...]]:
        """Each row as padded text, headings first."""
        padded = []
        for column, right in zip(self._formatted(digits, escape), self._numeric(), strict=True):
            widths = list(map(_width, column))
            widest = max(widths)
            gaps = (" " * (widest - width) for width in widths)
            padded.append([g + cell if right else cell + g for g, cell in zip(gaps, column, strict=True)])
        return list(zip(*padded, strict=True))


def from_columns(columns: Mapping[str, Any]) -> Table:
    """A table over equally long arrays or lists, which it neither copies nor turns into rows."""
    if len({len(column) for column in columns.values()}) > 1:
        raise ValueError("the columns of a table must be equally long")
    return Table(tuple(columns), _ByColumn(columns.values()))
