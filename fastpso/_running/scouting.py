"""Learns what an objective returns from the run's first evaluations, which do not depend on that and will count."""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._engine import RunKind
from .._evaluation.constraints import Constraint
from .._evaluation.evaluators import Evaluator
from .._evaluation.task import Outcomes, is_skippable
from .._setup.goals import Shape
from .._setup.settings import UNLIMITED, Settings
from .._table import Array
from . import outcomes
from .run import Run


class Scouted(NamedTuple):
    """Whole rounds of points, whose ids are their places in `x`. Some may still be under way."""

    shape: Shape
    x: Array
    n_sent: int
    arrived: list[tuple[int, Outcomes]]


def first_round(run: Run, most: int = UNLIMITED) -> Array:
    while not (run.table.n_pending or run.engine.is_over):
        run.propose(min(most, run.settings.batch or 1) if run.settings.asynchronous else most)
        run.attend()
    return run.table.pending()


def run_that_begins_with(x: Array, new_run: Callable[[], Run]) -> Run:
    """A run whose first rows are `x`: as its own proposal if it makes the same, and else ahead of that."""
    run = new_run()
    if (
        not np.array_equal(first_round(run, len(x)), x)
        or run.table.next_id != len(x)
        or run.engine.n_requested > len(x)
    ):
        run = new_run()
        run.table.add(x, run.settings.variables.decode(x), "start")
    return run


def scout(settings: Settings, constraints: list[Constraint], kind: RunKind, evaluator: Evaluator) -> Scouted:
    goals, x, n_sent, arrived = settings.goals, settings.starting_rows[:0], 0, []
    # Beside known points, random ones are a waste.
    most = max(len(settings.starting_rows), 1) if settings.has_known else UNLIMITED
    trial = dataclasses.replace(settings, goals=goals.settled(2), has_known=False)
    errors: list[BaseException] = []
    while not outcomes.is_hopeless(errors[0] if errors else None, n_sent) or evaluator.is_busy or n_sent < len(x):
        if n_sent == len(x) and not evaluator.is_busy:
            run = Run(trial, constraints, kind=kind)
            if len(x) == run.engine.maxfev or not len(more := first_round(run, min(most, run.engine.maxfev - len(x)))):
                break
            x, trial = np.vstack([x, more]), dataclasses.replace(trial, seed=trial.seed + 1, starting_rows=x[:0])
        if count := min(len(x) - n_sent, evaluator.room(1, settings.limits.maxtime is not None)):
            evaluator.submit(n_sent, settings.variables.decode(x[n_sent : n_sent + count]))
            n_sent += count
        for first, item in evaluator.collect():
            arrived.append((first, item))
            for k, returned in enumerate(item.returned):
                if k in item.failures:
                    errors.append(error := item.failures[k].error)
                    if not (evaluator.objective.skips and is_skippable(error)):
                        raise error
                elif not (isinstance(returned, float) and returned != returned):
                    if (shape := goals.shape_of(returned)) is not None:
                        return Scouted(shape, x, n_sent, arrived)
    if errors and len(errors) == len(x):
        raise outcomes.explained(errors[0], len(x))
    if hasattr(goals, "unsettled"):
        return Scouted(goals.unsettled(), x, n_sent, arrived)
    raise ValueError(f"the objective returned only a single NaN for each of its first {len(x)} points")
