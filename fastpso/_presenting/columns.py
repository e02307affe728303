"""Finds columns by name in a table that someone else has laid out."""

import io
import re
from collections.abc import Callable, Mapping, Sequence
from itertools import islice

from .._checks import brief, warn
from .sheet import Header, Sheet, folded, possible_headers, split
from .table import tidy, unguard

Spellings = Mapping[str, Sequence[str]]
"""For each name, the headings under which its column may stand, the likeliest first."""

_UNIT = re.compile(r"\s*(\(.*\)|\[.*\])$")
_SUMMARY = re.compile(r"\W*(totals?|sum|mean|average|avg|median|std|stdev)\W*", re.IGNORECASE)
_LABEL = "\0"


def _exact(heading: str) -> str:
    return tidy(unguard(heading.strip()))


def _without_unit(heading: str) -> str:
    return _UNIT.sub("", _exact(heading))


# From the strictest to the loosest, so that R and r, or T and T (max), can both be found.
_READINGS: tuple[tuple[Callable[[str], str], Callable[[str], str]], ...] = (
    (_exact, _exact),
    (_without_unit, _exact),
    (lambda heading: _exact(heading).casefold(), lambda name: _exact(name).casefold()),
    (folded, folded),
    (lambda heading: folded(_without_unit(heading)), folded),
)


def candidates(wanted: Spellings, headings: Sequence[str]) -> dict[str, list[int]]:
    """For each name that is there, the places of the headings that fit it best. None fits two names."""
    found: dict[str, list[int]] = {}
    left = dict(enumerate(headings))
    for of_heading, of_name in _READINGS:
        places: dict[str, list[int]] = {}
        for place, heading in left.items():
            places.setdefault(of_heading(heading), []).append(place)
        places.pop("", None)
        keys = {name: list(map(of_name, spellings)) for name, spellings in wanted.items() if name not in found}
        claims: dict[str, list[str]] = {}
        for name in keys:
            for key in islice(filter(places.__contains__, keys[name]), 1):
                claims.setdefault(key, []).append(name)
        for key, (name, *rivals) in claims.items():
            if not rivals:
                found[name] = places[key]
                for place in places[key]:
                    del left[place]
    return found


def places_of(wanted: Spellings, needed: Sequence[str], headings: Sequence[str]) -> dict[str, int]:
    """The place of each name's column. Those that are not `needed` may be absent."""
    found = candidates(wanted, headings)
    if missing := [name for name in needed if name not in found]:
        raise ValueError(
            f"there is no column for {brief(missing)[1:-1]} among the headings {brief(list(headings))}; "
            f"each variable, and each output that has a goal, needs a column under its name"
        )
    for name, places in found.items():
        if len(places) > 1:
            raise ValueError(f"more than one column could be {name!r}: {brief([headings[k] for k in places])}")
    return {name: places[0] for name, places in found.items()}


def likeliest_header(text: str, wanted: Spellings, needed: Sequence[str]) -> Header:
    """The first line that has the most of the `needed` names. `text` must not be blank."""
    best, best_score = Header(1, ",", []), (-1, False, 0)
    for header in possible_headers(text):
        found = candidates(wanted, header.cells)
        count, is_spaced = sum(name in found for name in needed), header.separator == " "
        # A title may mention every name, with spaces between them.
        score = count, not is_spaced, 0 if count else len(header.cells)
        if score > best_score and (count or best_score[2] < 2):
            best, best_score = header, score
        if count == len(needed) and not is_spaced:
            break
    return _without_comment_sign(text, best)


def _without_comment_sign(text: str, header: Header) -> Header:
    """`numpy.savetxt` puts "# " before its header, which then has a word more than the rows."""
    below = next(islice(io.StringIO(text), header.line, None), "")
    is_comment = header.separator == " " and header.cells[:1] in (["#"], ["%"])
    return header._replace(cells=header.cells[1:]) if is_comment and len(below.split()) < len(header.cells) else header


def body(text: str, header: Header, names: Mapping[int, str], numeric: Sequence[str]) -> Sheet:
    """The columns that have `names`, without a row of units above them or of sums and means below."""
    sheet = split(text, header, [names.get(place, "" if place else _LABEL) for place in range(len(header.cells))])
    first, end = 0, len(sheet.lines)
    labels = sheet.columns.pop(_LABEL) if _LABEL in sheet.columns else sheet.columns[names[0]]
    if end and numeric and not any(_looks_numeric(cells[0]) for cells in sheet.columns.values()):
        first = 1
    while end > first and (0 not in names or names[0] in numeric) and _SUMMARY.fullmatch(labels[end - 1]):
        end -= 1
        warn(f"line {sheet.lines[end]} starts with {labels[end]!r}, so it is left out as a summary")
    columns = {name: cells[first:end] for name, cells in sheet.columns.items()}
    return Sheet(columns, sheet.lines[first:end], sheet.separator)


def _looks_numeric(cell: str) -> bool:
    """Units such as mm2 and 1/s have digits too."""
    return re.search(r"(?<![\w^-])[-+]?\d(?!/)", cell) is not None
