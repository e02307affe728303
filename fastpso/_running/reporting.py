"""The result of a run that has ended, or that an exception has broken off."""

import contextlib
from typing import Any

from .._core.stopping import Status
from .._engine import summary
from .._evaluation.evaluators import Evaluator
from .._results import Result
from .._table import Array
from .run import Run


def result_of(run: Run, evaluator: Evaluator | None = None, is_brief: bool = False) -> Result:
    """If it `is_brief`, without all that takes much memory."""
    engine, goals, returned = run.engine, run.settings.goals, run.table.returned

    def returned_at(key: int, outputs: Array) -> Any:
        if key in returned or evaluator is None or not evaluator.objective.is_compiled:
            return returned.get(key)
        return evaluator.objective.as_returned(outputs)

    result = summary.snapshot(engine, is_brief=is_brief)
    summary.conclude(result, engine, [len(constraint.low) for constraint in run.constraints], run.notes)
    if run.changed_at == engine.nfev and engine.status != Status.TARGET:
        result.update(success=False, message=f"{result.message} No budget was left for the changed function.")
    result.update(nfail=run.nfail, evaluator="by ask and tell" if evaluator is None else evaluator.description)
    if goals.keeps_outputs:
        best = engine.best(even_without_values=True) if goals.width else None
        result["outputs"] = result["fun"] if best is None else returned_at(int(best.ids[0]), best.outputs[0])
    if engine.history.level and not is_brief:
        result["history"] = engine.history.result()
    result = engine.kind.report(result, engine, returned_at, is_final=True)
    if run.record is not None and not is_brief:
        run.record.summary = engine.kind.summary(result)
        run.record.flush()
        result["evaluations"] = run.record.evaluations()
    return result


def attach_result(error: BaseException, run: Run, evaluator: Evaluator | None = None) -> None:
    try:
        result = result_of(run, evaluator)
    except MemoryError:
        result = result_of(run, evaluator, is_brief=True)
    vars(error)["partial_result"] = result  # not setattr, which a frozen dataclass would refuse


def salvage(error: BaseException, run: Run, evaluator: Evaluator) -> None:
    """Try the checkpoint once more, and attach the best point so far to `error`."""
    run.engine.stop(Status.INTERRUPTED)
    run.notes.insert(0, summary.interruption_by(error))
    if run.bar is not None:
        run.bar.update(close=True)
    try:
        with contextlib.suppress(OSError, MemoryError):
            if run.autosave is not None:
                run.autosave.save_last()
    finally:
        attach_result(error, run, evaluator)
