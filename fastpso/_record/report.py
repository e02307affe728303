"""What `fastpso report` says about one run, from its record alone."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._presenting.sections import Section, json_rows, written
from .._presenting.table import Table, printable
from .._results import Limit, bound_reached, brief, limit_in_words, limit_lines
from .._terms import Choice, Integer, Order, Variable
from .evaluations import Evaluations
from .fit_report import FitReport
from .layout import FIXED, NUMBER
from .scores import MOST_FRONT_POINTS, Indices, failed, non_dominated, output, scores, signs

MOST_BEST = 10
MOST_DESIGNS = 25
MOST_REASONS = 10
MOST_VARIABLES = 12
LONGEST_CELL = 120


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _cut(cell: Any) -> Any:
    cell = ", ".join(map(brief, cell)) if isinstance(cell, tuple) else cell
    return cell[: LONGEST_CELL - 3] + "..." if isinstance(cell, str) and len(cell) > LONGEST_CELL else cell


def _range(variable: Variable) -> str:
    if isinstance(variable, Order):
        return f"an order of {_count(len(variable.items), 'item')}"
    if isinstance(variable, Choice):
        names = [brief(value) for value in variable.values]
        return ", ".join(names) if len(names) <= 6 else f"{len(names)} choices, {names[0]} to {names[-1]}"
    words = [f"{brief(variable.low)} to {brief(variable.high)}"]
    words += [] if variable.step is None else [f"in steps of {brief(variable.step)}"]
    return ", ".join(words + ["whole"] * isinstance(variable, Integer) + ["log"] * bool(variable.log))


class RunReport:
    def __init__(self, table: Evaluations) -> None:
        self.table, self.outline = table, table._outline
        self.is_front = len(signs(self.outline)) > 1
        self.failed = failed(table)
        self.limits = {name: goal for name, goal in self.outline.goals.items() if isinstance(goal, tuple)}
        self.limits |= self.outline.goal_limits
        self.leaders = non_dominated(table) if self.is_front else self._ranked()
        self.n_known = int((table._held.numbers < 0).sum())
        self.fit = FitReport(table)
        self.has_feasible = bool(table._held.feasible[self.leaders].any())

    def _ranked(self) -> Indices:
        """The best evaluations, each point once as it is printed. Of infeasible ones, the nearest to the limits."""
        table = self.table
        goal = scores(table) if signs(self.outline) else None
        costs = np.zeros(len(table)) if goal is None else goal.sign * goal.values
        excess = np.zeros(len(table))
        for name, (low, high) in self.limits.items():
            values = output(table, name)
            for limit, side in (low, -1), (high, 1):
                if limit is not None:
                    excess += np.maximum(side * (values - limit), 0) / (abs(limit) or 1.0)
        rows = np.flatnonzero((costs < np.inf) & ~self.failed)
        feasible = table._held.feasible
        rows = rows[feasible[rows]] if feasible[rows].any() else rows
        distinct: dict[tuple[str, ...], int] = {}
        for row in rows[np.lexsort((costs[rows], np.where(feasible, 0.0, excess)[rows]))]:
            distinct.setdefault(tuple(map(brief, table._held.points[row].tolist())), row)
            if len(distinct) == MOST_BEST:
                break
        return np.array(list(distinct.values()), dtype=np.intp)

    def sentences(self) -> list[str]:
        held = self.table._held
        infeasible, failures = int((~held.feasible & ~self.failed).sum()), int(self.failed.sum())
        known = f" and {_count(self.n_known, 'known point')}" if self.n_known else ""
        size = f"{_count(len(self.table) - self.n_known, 'evaluation')}{known}"
        size += f": {infeasible:,} infeasible and {failures:,} failed."
        wishes = [
            f"{name} {limit_in_words(*goal)}" if isinstance(goal, tuple) else f"{goal}imise {name}"
            for name, goal in self.outline.goals.items()
            if goal is not None
        ]
        wishes += [f"{name} {limit_in_words(*limit)}" for name, limit in self.outline.goal_limits.items()]
        sentences = [f"{size} Goals: {'; '.join(wishes)}." if wishes else size]
        if self.has_feasible and not self.is_front and signs(self.outline):
            goal, best = scores(self.table), self.leaders[0]
            which = f"evaluation {held.numbers[best] + 1:,}" if held.numbers[best] >= 0 else "a known point"
            sentences.append(f"The best is {which}, with {goal.name} = {brief(goal.values[best])}.")
        return sentences + self.fit.sentences()

    def notes(self) -> list[str]:
        """What a reader must know before using the best point."""
        notes = [] if self.has_feasible else ["No evaluation so far is feasible and has a value."]
        if len(self.leaders) and not self.is_front:
            best = self.leaders[0]
            limits = [Limit(name, *goal, output(self.table, name)[best]) for name, goal in self.limits.items()]
            titles = {"broken": "Limits that the nearest evaluation breaks", "binds": "Limits that bind"}
            lines = limit_lines(limits, self.has_feasible)
            notes += [f"{titles[state]}: {', '.join(items)}." for state, items in lines if items]
        notes += self.fit.notes()
        numbers = self.table._held.numbers
        if missing := max(int(numbers[-1]) + 1, 0) - (len(numbers) - self.n_known):
            notes.append(f"The file lacks {_count(missing, 'evaluation')} before its last: under way, or removed.")
        return [printable(note) for note in notes]

    def _rows(self, rows: Indices, most_variables: float = math.inf) -> Table:
        dim, end = len(self.outline.variables), -len(FIXED)
        start = 0 if dim <= most_variables else dim
        cells = [(int(self.table._held.numbers[row]) + 1, *self.table.rows[row][start:end]) for row in rows.tolist()]
        return Table((NUMBER, *self.table.columns[start:end]), cells)

    def _shown(self, rows: Indices) -> Table:
        table = self._rows(rows, MOST_VARIABLES)
        return Table(table.columns, [list(map(_cut, row)) for row in table.rows])

    def _variables(self) -> Section:
        variables = self.outline.variables
        rows: list[list[Any]] = [[name, _range(variable)] for name, variable in variables.items()]
        if self.is_front or not len(self.leaders):
            return Section("Variables", "Where the run searches.", Table(("variable", "range"), rows))
        for row, variable, value in zip(rows, variables.values(), self.table.rows[self.leaders[0]], strict=False):
            side = bound_reached(variable, value)
            row += [value, f"on its {side} bound" if side else ""]
        title = "Best point" if self.has_feasible else "Nearest point"
        caption = "A variable on a bound might do better in a wider range."
        return Section(title, caption, Table(("variable", "range", "value", "remark"), rows))

    def _front(self) -> Section:
        count = len(self.leaders)
        shown = self.leaders[np.linspace(0, count - 1, min(count, MOST_DESIGNS)).round().astype(int)]
        at_least = "at least " * (count == MOST_FRONT_POINTS and len(signs(self.outline)) > 2)
        caption = f"The record has {at_least}{_count(count, 'feasible design')} that no other beats in every goal."
        caption += f" These are {len(shown)} of them, from end to end." * (len(shown) < count)
        return Section("Front", caption, self._shown(shown))

    def _stages(self) -> Table:
        names = list(dict.fromkeys(self.table._held.stages))
        codes = np.array(list(map({name: code for code, name in enumerate(names)}.get, self.table._held.stages)))
        gains = self.leaders if self.is_front or not signs(self.outline) else scores(self.table).improvements()
        columns = [
            np.bincount(codes[rows], minlength=len(names)).tolist() for rows in (slice(None), self.failed, gains)
        ]
        seconds = np.bincount(codes, np.nan_to_num(self.table._held.seconds)).tolist()
        headings = ("stage", "evaluations", "failed", "on_front" if self.is_front else "improvements", "seconds")
        return Table(headings, list(zip(names, *columns, seconds, strict=True)))

    def _failures(self) -> Table:
        # A timeout and a dead worker name their point, which would make each a reason of its own.
        reasons = [reason.partition(", at ")[0] for reason in self.table._held.failures]
        numbers = self.table._held.numbers
        counts = Counter(filter(None, reasons)).most_common(MOST_REASONS)
        rows = [(count, int(numbers[reasons.index(reason)]) + 1, _cut(reason)) for reason, count in counts]
        return Table(("count", "first", "reason"), rows)

    def sections(self) -> Iterator[Section]:
        if self.is_front and len(self.leaders):
            yield self._front()
        yield self._variables()
        yield from self.fit.sections()
        if not self.is_front and len(self.leaders):
            yield Section("Best evaluations", "The best first, and each point once.", self._shown(self.leaders))
        yield Section("Stages", "How the evaluations were spent, and the seconds that they took.", self._stages())
        if self.failed.any():
            yield Section("Failures", "The commonest reasons, and the first evaluation with each.", self._failures())

    def text(self, form: str, digits: int) -> str:
        """A CSV file holds one table, so that form is the best evaluations or the front alone."""
        if form == "csv":
            return self._rows(self.leaders).to_csv().rstrip("\n")
        return written([*self.sentences(), *self.notes()], self.sections(), form, digits)

    def data(self) -> dict[str, Any]:
        """The report as an object that strict JSON can hold."""
        leaders = json_rows(self._rows(self.leaders))
        return {
            "nfev": len(self.table) - self.n_known,
            "nfail": int(self.failed[self.n_known :].sum()),
            "feasible": self.has_feasible,
            **({"front": leaders} if self.is_front else {"best": leaders[0] if leaders else None}),
            **self.fit.data(),
            "stages": json_rows(self._stages()),
            "failures": json_rows(self._failures()),
            "notes": self.notes(),
        }
