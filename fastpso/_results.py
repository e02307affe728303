"""The result of a run, which prints as a few lines in the user's own terms."""

import html
import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult

from ._presenting.table import printable
from ._terms import Choice, Integer, Order, Outline, Variable, holds_numbers

_WIDTH = 100
_LONGEST_VALUE = 40
_MOST_ITEMS = 12
_MOST_UNNAMED = 6
_MOST_IN_TUPLE = 30
# As shares of the limit and of the variable's range. A search on a small budget ends near a limit, not on it.
_BINDS = 1e-3
_ON_BOUND = 1e-6
_BINDS_AT_ZERO = 1e-4

Line = tuple[str, Sequence[str]]
"""A label, and the items that follow it with commas between them."""


class Limit(NamedTuple):
    """A limited output or a constraint, and its value at the best point."""

    name: str
    low: float | None
    high: float | None
    value: float


def brief(value: Any) -> str:
    """Any value as a few characters on one line."""
    if type(value) is tuple and len(value) > 1:
        return f"({', '.join(abridged(list(map(brief, value)), _MOST_IN_TUPLE))})"
    if isinstance(value, (float, np.floating)):
        return f"{value:.6g}"
    text = printable(value.__name__ if callable(value) and hasattr(value, "__name__") else str(value))
    return text if len(text) <= _LONGEST_VALUE else text[: _LONGEST_VALUE - 3] + "..."


def abridged(items: Sequence[str], most: int = _MOST_ITEMS) -> list[str]:
    return list(items) if len(items) <= most else [*items[: most - 1], f"... ({len(items)} in all)"]


def assignments(values: Mapping[Any, Any]) -> list[str]:
    return abridged([f"{brief(name)} = {brief(value)}" for name, value in values.items()])


def bound_reached(variable: Variable, value: Any) -> str | None:
    """The bound on which `value` lies, "lower" or "upper". A variable with just two values is always on one."""
    if isinstance(variable, Order):
        return None
    if isinstance(variable, Choice):
        if not holds_numbers(variable) or len(set(variable.values)) < 3:
            return None
        return {min(variable.values): "lower", max(variable.values): "upper"}.get(value)
    low, high = variable.low, variable.high
    if variable.step is not None:
        step = variable.step * (1.0 - _ON_BOUND)
        side = "lower" if value - low < step else "upper" if high - value < step else None
        return side if high - low > 2 * step else None
    if isinstance(variable, Integer):
        low, high = math.ceil(low), math.floor(high)
        return {low: "lower", high: "upper"}.get(value) if high - low > 1 else None
    if variable.log and value:
        low, high, value = (math.copysign(1, v) * math.log(abs(v)) for v in (low, high, value))
    near = _ON_BOUND * high - _ON_BOUND * low
    return "lower" if value - low < near else "upper" if high - value < near else None


def limit_in_words(low: float | None, high: float | None) -> str:
    if low == high:
        return f"equal to {brief(low)}"
    if low is None or low == -math.inf:
        return f"at most {brief(high)}"
    return f"at least {brief(low)}" if high is None or high == math.inf else f"from {brief(low)} to {brief(high)}"


def _state(limit: Limit, feasible: bool) -> str | None:
    low, high = -math.inf if limit.low is None else limit.low, math.inf if limit.high is None else limit.high

    def near(side: float) -> bool:
        reach = _BINDS * abs(side) or _BINDS_AT_ZERO
        if low < high:
            reach = min(reach, _BINDS * (high - low))
        return math.isfinite(side) and abs(limit.value - side) <= reach

    if low <= limit.value <= high:
        return "binds" if near(low) or near(high) else None
    # An equality is met within a tolerance.
    return "binds" if feasible or (low == high and near(low)) else "broken"


def limit_lines(limits: Iterable[Limit], feasible: bool) -> list[Line]:
    """The limits that are broken, then those that bind."""
    items: dict[str | None, list[str]] = {"broken": [], "binds": [], None: []}
    for limit in limits:
        words = f"{brief(limit.name)} = {brief(limit.value)} ({limit_in_words(limit.low, limit.high)})"
        items[_state(limit, feasible)].append(words)
    return [(state, abridged(items[state], _MOST_UNNAMED)) for state in ("broken", "binds")]


def _wrapped(items: Sequence[str], width: int) -> list[str]:
    """`items` in rows that break only between two of them."""
    rows = [items[0]]
    for item in items[1:]:
        if len(rows[-1]) + len(item) + 3 > width:
            rows[-1] += ","
            rows.append(item)
        else:
            rows[-1] += f", {item}"
    return rows


class Result(OptimizeResult):
    """SciPy's ``OptimizeResult``, printed as a summary. ``result.keys()`` lists all that it holds."""

    _outline = Outline({}, {})
    _limits: Sequence[Limit] = ()

    def _describe(self, outline: Outline, limits: Iterable[Sequence[Any]] = ()) -> None:
        # Setting an attribute in the usual way would add a key.
        object.__setattr__(self, "_outline", outline)
        object.__setattr__(self, "_limits", [Limit(*limit) for limit in limits])

    def _lines(self) -> list[Line]:
        """What is printed. A line with no items is left out."""
        lines: list[Line] = [("message", [self["message"]] if "message" in self else [])]
        if self.get("fun") is not None:
            lines.append(("fun", self._value()))
        if self.get("x") is not None:
            lines += [("x", self._point()), ("outputs", self._other_outputs())]
            lines += [*limit_lines(self._limits, bool(self.get("success"))), ("on bound", self._on_bounds())]
        return [*lines, ("nfev", self._count())]

    def _value(self) -> list[str]:
        text = brief(self["fun"])
        if self.get("fun_error") is not None:
            text += f" +/- {self['fun_error']:.2g}"
        for name, goal in self._outline.goals.items():
            if goal in ("min", "max") and (name, goal) != ("fun", "min"):
                sense = "least" if goal == "min" else "greatest"
                return [f"{text} (the {sense} {'value' if name == 'fun' else brief(name)} found)"]
        return [text]

    def _point(self) -> list[str]:
        if isinstance(self["x"], Mapping):
            return assignments(self["x"])
        return abridged([brief(value) for value in np.ravel(self["x"])], _MOST_UNNAMED)

    def _other_outputs(self) -> list[str]:
        outputs: Any = self.get("outputs")
        if hasattr(outputs, "_asdict"):
            outputs = outputs._asdict()
        elif isinstance(outputs, (tuple, list)) or np.ndim(outputs) == 1:
            outputs = {f"fun{index}": value for index, value in enumerate(outputs)}
        if not isinstance(outputs, Mapping):
            return []
        goals = self._outline.goals
        plain = ((name, value[()] if isinstance(value, np.ndarray) else value) for name, value in outputs.items())
        shown = {
            name: value
            for name, value in plain
            if goals.get(name) not in ("min", "max") and isinstance(value, (numbers.Real, str))
        }
        return assignments(shown)

    def _on_bounds(self) -> list[str]:
        x, variables = self["x"], self._outline.variables
        values = x if isinstance(x, Mapping) else dict(zip(variables, np.ravel(x).tolist(), strict=False))
        sides = {name: bound_reached(variables[name], value) for name, value in values.items() if name in variables}
        return abridged([f"{brief(name)} ({side})" for name, side in sides.items() if side], _MOST_UNNAMED)

    def _count(self) -> list[str]:
        if "nfev" not in self:
            return []
        return [f"{self['nfev']} ({self['nfail']} failed)" if self.get("nfail") else str(self["nfev"])]

    def __repr__(self) -> str:
        lines = [(label, items) for label, items in self._lines() if items]
        if not lines:
            return super().__repr__()
        indent = max(len(label) for label, _ in lines) + 2
        between = "\n" + " " * indent
        return "\n".join(label.ljust(indent) + between.join(_wrapped(items, _WIDTH - indent)) for label, items in lines)

    def _repr_html_(self) -> str:
        left = 'style="text-align: left"'
        rows = (
            f"<tr><th {left}>{html.escape(label)}</th><td {left}>{html.escape(', '.join(items))}</td></tr>\n"
            for label, items in self._lines()
            if items
        )
        # The classes keep a notebook from reading two dollar signs as mathematics.
        return f'<table class="tex2jax_ignore mathjax_ignore">\n{"".join(rows)}</table>'

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))
