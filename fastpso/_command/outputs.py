"""Reads numbers as programs print them."""

import math
import os
import re
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path, PurePath
from typing import Any, NamedTuple

from .._checks import brief
from .templates import decoded

PRINTED = "stderr.txt", "stdout.txt"
"""In the order in which they are read, so that the last of several is stdout's."""

_NUMBER = re.compile(
    r"""[ \t]*(?P<sign>[-+−]?)(?:
        (?P<infinite>inf(?:inity)?\b|1\.\#INF)
      | (?P<nan>nan\b|1\.\#(?:IND|QNAN|SNAN))
      | (?P<digits>\d+\.?\d*|\.\d+)
        (?:[edq](?P<power>[-+]?\d+)|(?P<bare_power>(?<=\d)[-+]\d{3}))?  # Fortran drops the E of three digits
        (?![-+.,:/]?\d|\.?[edq][-+]?\d|\.\#|x[\da-f])  # not the start of 1,5 or 12:30 or 1.2.3
    )""",
    re.IGNORECASE | re.VERBOSE | re.ASCII,
)
_BRACKETS = r"(?:\([^()=]{0,40}\)|\[[^\[\]=]{0,40}\])"
_WORD = rf"[^\W\d][\w.\-/#@]{{0,60}}{_BRACKETS}?"
# A name of several words must start its line, or "a = 1 kg b = 2" would have the name "kg b".
_WORDS = rf"^\W{{0,80}}(?P<first>{_WORD}(?: {{1,3}}{_WORD}){{0,7}}(?: {_BRACKETS})?)"
_NAME = re.compile(rf"""(?:{_WORDS}|(?<![\w.])(?P<later>{_WORD}))["']?[ \t.]{{0,80}}(?P<mark>[=:])=?""")
_OVERFLOW = re.compile(r"[ \t]*\*{2,}[^*]*$")
_COLOUR = re.compile(r"\x1b\[[\d;]*[A-Za-z]")


class Unreadable(Exception):
    """What a program left does not hold an output. The text goes on from the program's name."""


class Pattern(NamedTuple):
    file: str | None
    """None for what the program prints."""
    expression: re.Pattern[str]


def patterns_of(outputs: Mapping[Any, Any]) -> dict[str, Pattern]:
    if not outputs:
        raise ValueError("outputs must name at least one output, or be None")
    return {name: _pattern(f"outputs[{name!r}]", entry) for name, entry in outputs.items()}


def _pattern(who: str, entry: Any) -> Pattern:
    file, expression = entry if isinstance(entry, (tuple, list)) and len(entry) == 2 else (None, entry)
    if not isinstance(expression, (str, re.Pattern)) or not isinstance(file, (str, os.PathLike, type(None))):
        raise TypeError(f"{who} must be a regular expression, or a file's name and one; got {brief(entry)}")
    if file is not None and (PurePath(file).anchor or ".." in PurePath(file).parts):
        raise ValueError(f"{who} must name a file inside the call's folder, which no other call shares; got {file!r}")
    try:
        compiled = re.compile(expression, re.MULTILINE) if isinstance(expression, str) else expression
    except re.error as error:
        raise ValueError(f"{who} is no regular expression: {error}") from None
    return Pattern(None if file is None else os.fspath(file), compiled)


def text_of(path: Path) -> str:
    text = decoded(path.read_bytes())[0].lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    return _COLOUR.sub("", text)


def _printed(folder: Path) -> str:
    return "\n".join(text_of(folder / name) for name in PRINTED)


def number_at(text: str, start: int = 0) -> float | None:
    if (match := _NUMBER.match(text, start)) is None:
        return None
    if match["digits"] is None:
        size = math.inf if match["infinite"] else math.nan
    else:
        size = float(f"{match['digits']}e{match['power'] or match['bare_power'] or 0}")
    return -size if match["sign"] in ("-", "−") else size


def _assignments(text: str) -> Iterator[tuple[str, float | str]]:
    """Each name with its number, or with the text that stands in its place."""
    for line in (line for line in text.split("\n") if "=" in line or ":" in line):
        for match in _NAME.finditer(line):
            name = " ".join((match["first"] or match["later"]).rstrip(".").split())
            if (number := number_at(line, match.end())) is not None:
                yield name, number
            elif match["mark"] == "=" or _OVERFLOW.match(line, match.end()):
                yield name, line[match.end() : match.end() + 60].strip()


def named_numbers(folder: Path, needed: Collection[str] | None) -> dict[str, float]:
    """The last number printed under each name. If it is not known which are `needed`, no number may overflow."""
    last = dict(_assignments(_printed(folder)))
    found = {name: value for name, value in last.items() if isinstance(value, float)}
    overflows = [name for name, value in last.items() if isinstance(value, str) and value.startswith("**")]
    for name in (name for name in (overflows if needed is None else needed) if name not in found):
        if name in last:
            raise Unreadable(f"printed {last[name]!r} for {name!r}, which is no number")
        raise Unreadable(f"printed no {name!r}" + f", only {brief(list(found))[1:-1]}" * bool(found))
    if not found:
        raise Unreadable("printed no line such as name = number")
    return found


def matched_numbers(folder: Path, patterns: Mapping[str, Pattern]) -> dict[str, float]:
    texts: dict[str | None, str] = {}
    found = {}
    for name, (file, expression) in patterns.items():
        if file is not None and not (folder / file).is_file():
            raise Unreadable(f"wrote no file {file}, which is to hold {name!r}")
        if file not in texts:
            texts[file] = _printed(folder) if file is None else text_of(folder / file)
        found[name] = _last_match(texts[file], expression, f"for {name!r}" + f" in {file}" * (file is not None))
    return found


def _last_match(text: str, expression: re.Pattern[str], what: str) -> float:
    """The number is the expression's first group. With no group it is the match, or else what follows it."""
    matches = list(expression.finditer(text))
    if not matches:
        raise Unreadable(f"gave nothing that matches {expression.pattern!r}, {what}")
    cell = next((group for group in matches[-1].groups() if group is not None), matches[-1][0])
    if not expression.groups and number_at(cell) is None:
        cell = text[matches[-1].end() :].lstrip(" \t=:").partition("\n")[0]
    if (number := number_at(cell.strip())) is None:
        raise Unreadable(f"gave {cell[:40]!r} {what}, which is no number")
    return number
