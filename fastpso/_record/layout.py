"""The columns of a record, and the outline that its file keeps so that it can be read with nothing else."""

import json
import math
from collections.abc import Iterable, Mapping
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._presenting.table import printable, tidy
from .._setup.bounds import numbers_in
from .._setup.steps import as_float
from .._terms import Choice, Goal, Integer, Order, Outline, Real, Variable, choice_of, holds_numbers
from .rows import Column, Floats

VERSION = 2
FIXED = ("feasible", "stage", "seconds", "failure")
NUMBER, RUN, OUTLINE, FORMAT = "evaluation", "fastpso_run", "fastpso_outline", "fastpso_format"
# A spreadsheet cuts a cell at 32,767 characters, and Python's csv module refuses one of 131,072.
LONGEST_CELL = 30_000

Kind = Literal["empty", "real", "whole", "flag", "text"]


class Layout(NamedTuple):
    """All that decides a file's header and outline."""

    outline: Outline
    kinds: dict[str, Kind]
    """Of each output, in the order of the columns. Without them the text 007 would be read back as a number."""
    summary: dict[str, Any] | None = None
    """What a finished fit has found that its rows cannot tell, as plain JSON."""


def headings(variables: Iterable[str], outputs: Iterable[str]) -> list[str]:
    """A heading for each variable and output: its name, with an underscore added for as long as that is taken."""
    used, chosen = {"", *FIXED, NUMBER, RUN, OUTLINE, FORMAT}, []
    for name in (*variables, *outputs):
        heading = printable(name)
        while tidy(heading) in used:
            heading += "_"
        used.add(tidy(heading))
        chosen.append(heading)
    return chosen


def kind_of(column: Column) -> Kind:
    if isinstance(column, np.ndarray):
        return "empty" if np.isnan(column).all() else "real"
    types = {type(cell) for cell in column if cell is not None and not (type(cell) is float and math.isnan(cell))}
    if not types or types == {bool}:
        return "flag" if types else "empty"
    return "whole" if types == {int} else "real" if types <= {int, float} else "text"


def wider(first: Kind, second: Kind) -> Kind:
    """The kind of a column that holds both."""
    if first == second or "empty" in (first, second):
        return second if first == "empty" else first
    return "real" if {first, second} == {"real", "whole"} else "text"


def text_of(value: Any) -> str:
    """What stands for any object in a file."""
    try:
        if callable(value) and hasattr(value, "__name__"):
            return str(value.__name__)
        return str(value)[:LONGEST_CELL].replace("\0", " ").replace("\r\n", "\n").replace("\r", "\n")
    except Exception:  # an object that cannot be printed is no reason to end a run
        return f"<{type(value).__name__}>"


def _plain_number(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    return value if value is None or isinstance(value, int) else float(value)


def labels(choice: Choice) -> list[Any]:
    """The values as a file has them: plain numbers, or texts of which no two are alike."""
    if holds_numbers(choice):
        return [_plain_number(value) for value in choice.values]
    texts: dict[str, str] = {}
    for place, value in enumerate(choice.values, 1):
        text = text_of(value)
        while tidy(text) in texts:
            text += f" #{place}"
        texts[tidy(text)] = text
    return list(texts.values())


def places(choice: Choice, column: Floats) -> NDArray[np.intp]:
    """The index in `choice.values` of each of the points' `column`; for numbers, of the nearest."""
    if not holds_numbers(choice):
        return column.astype(np.intp)
    values, first = np.unique(np.array(choice.values, dtype=float), return_index=True)
    above = np.searchsorted(values, column).clip(max=len(values) - 1)
    below = (above - 1).clip(min=0)
    return first[np.where(values[above] - column <= column - values[below], above, below)]


def _variable_data(variable: Variable) -> dict[str, Any]:
    if isinstance(variable, Choice):
        return {"choice": labels(variable)}
    if isinstance(variable, Order):
        names = labels(choice := choice_of(variable))
        return {"order": [names[place] for place in places(choice, np.array(numbers_in(variable))).tolist()]}
    kind = "integer" if isinstance(variable, Integer) else "real"
    data: dict[str, Any] = {kind: [_plain_number(variable.low), _plain_number(variable.high)]}
    data |= {"log": True} if variable.log else {}
    return data if variable.step is None else data | {"step": as_float(variable.step)}


def _variable(data: Mapping[str, Any]) -> Variable:
    if "choice" in data:
        return Choice(data["choice"])
    if "order" in data:
        return Order(data["order"])
    low, high = data["integer" if "integer" in data else "real"]
    return (Integer if "integer" in data else Real)(low, high, data.get("log", False), data.get("step"))


def _goal_data(goal: Goal) -> Any:
    if goal is None or isinstance(goal, str):
        return goal
    return [None if limit is None or math.isinf(limit) else _plain_number(limit) for limit in goal]


def outline_text(layout: Layout) -> str:
    """The layout as JSON, in ASCII so that no code page can harm it."""
    limits = {name: _goal_data(pair) for name, pair in layout.outline.goal_limits.items()}
    data = {
        "variables": {name: _variable_data(variable) for name, variable in layout.outline.variables.items()},
        "goals": {name: _goal_data(goal) for name, goal in layout.outline.goals.items()},
        **({"goal_limits": limits} if limits else {}),
        "outputs": layout.kinds,
        **({} if layout.summary is None else {"summary": layout.summary}),
    }
    # With spaces escaped, a long text can be split over cells that a spreadsheet may trim.
    return json.dumps(data, separators=(",", ":")).replace(" ", r"\u0020")


def layout_from(text: str) -> Layout:
    """The inverse of `outline_text`, but that objects in a Choice or an Order come back as their labels."""
    data = json.loads(text)
    variables = {name: _variable(entry) for name, entry in data["variables"].items()}
    goals: dict[str, Any] = {
        name: tuple(goal) if isinstance(goal, list) else goal for name, goal in data["goals"].items()
    }
    limits = {name: (low, high) for name, (low, high) in data.get("goal_limits", {}).items()}
    return Layout(Outline(variables, goals, limits), dict(data["outputs"]), data.get("summary"))


def outline_headings(count: int) -> list[str]:
    return [OUTLINE, *(f"{OUTLINE}_{piece}" for piece in range(2, count + 1))]
