"""Enters what came of evaluations in the table, and decides when failures end a run."""

import math
import sys
from typing import Any

import numpy as np

from .._checks import warn
from .._evaluation.task import Outcomes, is_skippable
from .._setup.goals import Goals
from .._table import EvaluationTable, RowStatus

Errors = dict[int, BaseException]

_DONE = int(RowStatus.DONE)
_FAIR_SEARCH = 100
"""A model that fails in nine tenths of the box fails so often in a row once in 40,000 runs."""
FIRST_POINTS = 10
"""Enough to show a mistake in the function."""
_MISTAKES = (NameError, ImportError, SyntaxError, AttributeError, TypeError)
"""The fault is seldom in the point."""


def enter(
    table: EvaluationTable, goals: Goals, first: int, outcomes: Outcomes, skips: bool, is_recorded: bool = False
) -> tuple[slice, Errors]:
    """Fill in rows from the id `first`, up to one whose error ends the run. Gives their places, and errors by id."""
    returned, count = outcomes.returned, len(outcomes.returned)
    errors = {k: failure.error for k, failure in outcomes.failures.items()} if outcomes.failures else {}
    if errors:
        count = min((k for k, error in errors.items() if not (skips and is_skippable(error))), default=count)
    start = table.span(first, count).start
    if not goals.width:
        table.f[start : start + count] = returned[:count] if goals.sign > 0 else -returned[:count]
    elif isinstance(returned, np.ndarray) and goals.keeps_outputs:
        table.outputs[start : start + count] = returned[:count]
    else:
        for k in [k for k in range(count) if k not in errors] if errors else range(count):
            try:
                _enter_outputs(table, goals, first + k, start + k, returned, k, is_recorded)
            except (TypeError, ValueError) as error:
                errors[k] = error
                if not skips:
                    count = k
                    break
    span = slice(start, start + count)
    if size := outcomes.measures.shape[1]:
        table.measures[span, -size:] = outcomes.measures[:count]
    table.status[span], table.seconds[span] = _DONE, outcomes.seconds[:count]
    table.failure[span].fill("")
    table.n_pending -= count
    if not errors:
        return span, errors
    for k in (k for k in errors if k < count):
        table.f[start + k] = table.outputs[start + k] = table.measures[start + k] = math.nan
        table.status[start + k], table.failure[start + k] = RowStatus.FAILED, _reason(errors[k])
    return span, {first + k: errors[k] for k in sorted(errors) if k <= count}


def _enter_outputs(
    table: EvaluationTable, goals: Goals, key: int, place: int, returned: Any, k: int, is_recorded: bool
) -> None:
    if not goals.keeps_outputs:
        table.returned[key] = returned[k].copy() if isinstance(returned, np.ndarray) else goals.read(returned[k])
        return
    table.outputs[place], table.returned[key] = goals.read(returned[k]), returned[k]
    for name, value in goals.by_name(returned[k]).items() if is_recorded else ():
        if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and not value.ndim):
            value = value.item()
        if type(value) is not float or name not in goals.outline:
            table.name(name, place, value)


def _reason(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}".removesuffix(": ")


def is_hopeless(first_error: BaseException | None, n_failed: int) -> bool:
    """Whether a function that has failed so often, and never succeeded, has had its chance."""
    return n_failed >= (FIRST_POINTS if _is_mistake(first_error) else _FAIR_SEARCH)


def _is_mistake(error: BaseException | None) -> bool:
    is_misfit = isinstance(error, ValueError) and str(error).startswith(("the objective must", "goals names"))
    return is_misfit or isinstance(error, _MISTAKES)


def explained(error: BaseException, n_failed: int) -> BaseException:
    """`error`, with the reason why `on_error="skip"` does not skip it."""
    cause = "looks like a mistake in the function" if _is_mistake(error) else "is the first of their errors"
    note = (
        f'on_error="skip" has given up: all {n_failed} evaluations so far have failed, and this {cause}. '
        "If the function works only in a small part of the bounds, give a point there as x0"
    )
    vars(error).setdefault("__notes__", []).append(note)  # not add_note, which a frozen dataclass would refuse
    if sys.version_info < (3, 11):  # where a traceback shows no notes
        warn(note)
    return error
