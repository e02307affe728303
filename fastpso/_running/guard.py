"""Checks a compiled function's fast way against the plain one, and corrects all that is kept if they differ."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._checks import warn
from .._core.stopping import Status
from .._evaluation.objective import Objective
from .._table import NO_ID, Array, Evaluated, EvaluationTable, RowStatus
from .run import Run

_MOST_CONFIRMED = 20
"""Of a front."""
_FINAL = (Status.MAXTIME, Status.CALLBACK)
"""Stops that do not rest on the values."""


class Guard:
    def __init__(self, run: Run, objective: Objective) -> None:
        self.run, self.objective = run, objective
        forms = [objective.fast_form, *(constraint.compiled for constraint in run.constraints)]
        self.trusted = [form for form in forms if form is not None]

    @property
    def has_news(self) -> bool:
        for form in self.trusted:
            if form.difference:
                return True
        return False

    def confirm_the_answer(self) -> None:
        engine, goals, compiled = self.run.engine, self.run.settings.goals, self.objective.fast_form
        if not self.trusted or engine.settings.noisy:  # whose best value is a mean
            return
        rows = engine.survivors() if len(goals.aims) > 1 else engine.best()
        points = engine.settings.variables.decode(rows.x)
        for k in range(0, len(points), len(points) // _MOST_CONFIRMED + 1):
            if rows.ids[k] < NO_ID or math.isnan(rows.f[k]):  # a known point, or a failure that was skipped
                continue
            kept = rows.outputs[k] if goals.width else goals.sign * rows.f[k]
            if compiled is not None and not (goals.width and np.isnan(kept).all()):
                compiled.confirm(points[k], kept)
            end = rows.measures.shape[1]
            for constraint in reversed(self.run.constraints):
                end -= len(constraint.low)
                if constraint.compiled is not None:
                    constraint.compiled.confirm(points[k], rows.measures[k, end : end + len(constraint.low)])

    def correct(self, evaluate: Callable[[Array, Array], EvaluationTable]) -> None:
        """`evaluate` takes `x` and its points, and by now gives plain values."""
        run, engine, table = self.run, self.run.engine, self.run.table
        differences = [form.difference for form in self.trusted if form.difference]
        self.trusted = [form for form in self.trusted if not form.difference]
        warn(f"{'; '.join(differences)}. The run has evaluated its kept points again, the plain way, and goes on so")
        run.notes.append("A faster way to evaluate gave wrong values, so the kept points were evaluated again.")
        kept = engine.survivors()
        rows = evaluate(kept.x, run.settings.variables.decode(kept.x)).finished()._replace(ids=kept.ids)
        if table.keeps_rows:
            self._correct_table(evaluate)
            rows = Evaluated.joined(rows, table.finished())
        if len(rows.f):
            run.go_on_with_new_values(engine.counts(), rows)
        if engine.status not in _FINAL:
            engine.stop(Status.RUNNING)

    def _correct_table(self, evaluate: Callable[[Array, Array], Any]) -> None:
        table = self.run.table
        places = np.flatnonzero((table.ids >= 0)[: table.count] & (table.status == RowStatus.DONE)[: table.count])
        fresh = evaluate(table.x[places], table.points[places])
        for name in "f", "cv", "measures", "outputs":
            getattr(table, name)[places] = getattr(fresh, name)[: len(places)]
        if self.run.record is not None:
            self.run.record.note_corrected(places)
