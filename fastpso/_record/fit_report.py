"""The part of a report that only a fit has: errors, correlations and rivals, from the summary in its record."""

import math
from collections.abc import Iterator
from typing import Any

from .._presenting.sections import Section, json_rows
from .._presenting.table import Table
from .._results import abridged, brief
from .evaluations import Evaluations

_MOST_ROWS = 10


class FitReport:
    """Empty for the record of any other run. The summary is as `Fit._summary` wrote it."""

    def __init__(self, table: Evaluations) -> None:
        self.names = list(table._outline.variables)
        self.count, self.errors, self.pairs, self.rivals = 0, list[Any](), list[Any](), list[Any]()
        # Only a fit has an output called cost and nothing else, and begins with a stage called start.
        self.is_fit = list(table._outline.goals) == ["cost"] and "start" in table._held.stages
        try:
            self._read(table._summary or {})
        except (KeyError, TypeError, ValueError):  # it is missing, or someone has edited it
            self.errors, self.pairs, self.rivals = [], [], []

    def _read(self, summary: dict[str, Any]) -> None:
        self.count = int(summary["residuals"])
        errors = [math.nan if error is None else math.inf if error < 0 else float(error) for error in summary["stderr"]]
        self.errors = list(zip(self.names, summary["x"], errors, strict=True))
        self.pairs = [(first, second, float(value)) for first, second, value in summary["correlations"]]
        self.rivals = [(float(r["cost"]), dict(zip(self.names, r["x"], strict=True))) for r in summary["rivals"]]

    def sentences(self) -> list[str]:
        return [f"It is a fit to {self.count:,} measurements."] if self.errors else []

    def notes(self) -> list[str]:
        if not self.errors:
            missing = "The record has no errors, correlations or rivals. A fit adds them when it has ended."
            return [missing] if self.is_fit else []
        notes = []
        if unknown := [brief(name) for name, _, error in self.errors if error == math.inf]:
            notes.append(f"The data do not determine {', '.join(abridged(unknown))}.")
        if count := len(self.rivals):
            notes.append(f"{'Another solution fits' if count == 1 else f'{count} other solutions fit'} as well.")
        return notes

    def _errors(self) -> Table:
        return Table(("parameter", "value", "stderr"), self.errors)

    def _pairs(self, most: int | None = None) -> Table:
        return Table(("first", "second", "correlation"), self.pairs[:most])

    def sections(self) -> Iterator[Section]:
        if self.errors:
            caption = "Standard errors. Intervals need the model, so only the result's intervals() gives them."
            yield Section("Errors", caption, self._errors())
        if self.pairs:
            caption = "The strongest, above 0.9 in size. The data fix such a pair much better than either of the two."
            yield Section("Correlations", caption, self._pairs(_MOST_ROWS))
        if self.rivals:
            rows = [(cost, ", ".join(f"{brief(k)} = {brief(v)}" for k, v in x.items())) for cost, x in self.rivals]
            caption = "Other solutions that the search met, which fit as well within the noise."
            yield Section("Rivals", caption, Table(("cost", "parameters"), rows[:_MOST_ROWS]))

    def data(self) -> dict[str, Any]:
        """Strict JSON has None for an error that is infinite or unknown."""
        if not self.errors:
            return {}
        rivals = [{"cost": cost, "x": x} for cost, x in self.rivals]
        return {"errors": json_rows(self._errors()), "correlations": json_rows(self._pairs()), "rivals": rivals}
