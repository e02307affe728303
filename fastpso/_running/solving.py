"""From checked arguments to a result: what `minimize`, `least_squares` and `pareto` all do."""

import contextlib
import dataclasses
import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .. import _checks
from .._cleanup import cleaning_up
from .._command import Command
from .._core.simd import announcing_compilation
from .._engine import RunKind
from .._evaluation.constraints import Constraint, limits_of, parse_all
from .._evaluation.evaluators import Evaluator, evaluator_for
from .._evaluation.measuring import Measures
from .._evaluation.objective import Calling, Objective
from .._evaluation.workers import Pool, ending_on_sigterm
from .._results import Result
from .._setup.settings import Settings
from .._setup.variables import Terms
from .._table import Array, EvaluationTable
from . import scouting
from .driver import Driver, evaluate_uncounted, evaluator_of
from .locking import locked
from .monitoring import NOTHING, Monitoring
from .run import Run

_MANY_WORKERS = 3
_ROWS_AT_ONCE = 16


def solve(
    calling: Calling,
    settings: Settings,
    constraints: Any = (),
    monitoring: Monitoring = NOTHING,
    kind: RunKind | None = None,
    known: Any = None,
) -> Result:
    monitoring.refuse_if_too_large(settings)
    with contextlib.ExitStack() as stack:
        if monitoring.progress:
            stack.enter_context(announcing_compilation())
        if known is not None and not settings.goals.keeps_outputs:
            from .known import as_starting_points

            settings, known = as_starting_points(known, settings), None
        if known is not None:
            settings = dataclasses.replace(settings, has_known=True)
        prepared = _prepared(calling, settings, constraints, stack, monitoring.checkpoint is not None)
        return _Job(*prepared, monitoring, kind or RunKind(), known, stack).solve()


@cleaning_up
def evaluating(
    calling: Calling, settings: Settings, constraints: Any = ()
) -> Iterator[Callable[[Array], tuple[Array, Array]]]:
    """Gives a function from points to their outputs and measures, in no run. The goals must be settled.

    A point that breaks a constraint with `keep_feasible` gets only its measures. One point of each call checks any
    faster way.
    """
    with contextlib.ExitStack() as stack:
        objective, settings, parsed, pool = _prepared(calling, settings, constraints, stack)
        evaluator = evaluator_for(objective, parsed, settings.variables, pool, stack, _ROWS_AT_ONCE)
        low, high = limits_of(parsed)
        wishes = [np.zeros(len(c.low), bool) if c.keep_feasible is None else c.keep_feasible for c in parsed]
        is_kept = np.concatenate([np.zeros(0, bool), *wishes])

        def evaluate(points: Array) -> tuple[Array, Array]:
            goals, size = settings.goals, evaluator.measures.size
            table = EvaluationTable(0, points.shape[1], size, goals.width, goals.keeps_outputs)
            outputs, measures = np.full((len(points), goals.width), np.nan), np.full((len(points), size), np.nan)
            if is_kept.any():
                measures = Measures(parsed).of(points).copy()
            if (allowed := ((low <= measures) & (measures <= high))[:, is_kept].all(axis=1)).any():
                rows = table.rows(evaluate_uncounted(evaluator, table, goals, points[allowed, :0], points[allowed]))
                outputs[allowed], measures[allowed] = rows.outputs, rows.measures
                if not _is_confirmed(evaluator, points[allowed][-1], rows.outputs[-1]):
                    return evaluate(points)
            return outputs, measures

        yield evaluate


def _is_confirmed(evaluator: Evaluator, point: Array, outputs: Array) -> bool:
    """False, once, if a faster way gave other `outputs` than the plain function, which then takes over."""
    if (form := evaluator.objective.fast_form) is None or form.difference or np.isnan(outputs).all():
        return True
    form.confirm(point, outputs)
    if form.difference:
        _checks.warn(f"{form.difference}. The plain function is used from here on")
        if evaluator.objective.fall_back():
            evaluator.prepare_task()
    return not form.difference


def _prepared(
    calling: Calling, settings: Settings, constraints: Any, stack: contextlib.ExitStack, is_saved: bool = False
) -> tuple[Objective, Settings, list[Constraint], Pool]:
    if isinstance(calling.fun, Command):
        own = calling.fun._for_run(Terms(settings.variables), settings.goals, calling)
        calling = dataclasses.replace(calling, fun=stack.enter_context(own))
    objective = Objective(calling, settings.variables.naming, settings.goals, settings.variables)
    if objective.goals is not settings.goals:
        settings = dataclasses.replace(settings, goals=objective.goals)
    parsed = parse_all(constraints, calling.problem, settings.variables, objective.function.layout)
    if calling.jit and parsed:
        from .._evaluation.traced_constraints import with_traces

        parsed = with_traces(parsed, objective, settings.variables)
    pool = objective.open_pool()
    if is_saved or not (objective.is_compiled and pool.is_local):
        stack.enter_context(ending_on_sigterm())
    return objective, settings, parsed, stack.enter_context(pool)


@dataclasses.dataclass
class _Job:
    objective: Objective
    settings: Settings
    constraints: list[Constraint]
    pool: Pool
    monitoring: Monitoring
    kind: RunKind
    known: Any
    stack: contextlib.ExitStack
    follows_pool: bool = False

    def solve(self) -> Result:
        self._suit_the_workers()
        checkpoint, record = self.monitoring.checkpoint, self.monitoring.record
        for what, path in ("checkpoint", checkpoint), ("record", record):
            if path and path is not True:
                self.stack.enter_context(locked(what, path))
        driver, scouted = self._begin() if checkpoint is None else self._begin_or_resume()
        return driver.drive() if scouted is None else driver.drive(scouted.arrived, scouted.n_sent)

    def _suit_the_workers(self) -> None:
        settings, size = self.settings, self.pool.size
        if settings.asynchronous:
            if not self.pool.streams:
                raise ValueError(
                    "asynchronous=True needs workers that take one point at a time, and a map takes a whole list; "
                    "pass a number, an Executor or a Dask client as workers"
                )
            self.follows_pool, self.settings = settings.batch is None, settings.with_batch(settings.batch or size)
        elif size > _MANY_WORKERS and settings.batch is None and settings.method.refine:
            _checks.warn(
                f"with {size} workers and no batch, method {settings.method.name!r} leaves many idle. "
                f"Pass batch={size} to have it plan for them; the run depends on batch, so that is not done unasked"
            )

    def _driver(self, run: Run, evaluator: Evaluator | None = None) -> Driver:
        self.stack.enter_context(run.engine.compiling_ahead())
        return Driver(run, evaluator or evaluator_of(run, self.objective, self.pool, self.stack), self.follows_pool)

    def _new_run(self) -> Run:
        run = Run(self.settings, self.constraints, self.monitoring, self.kind)
        if self.known is not None:
            from . import known

            known.add(run, self.known)
        return run

    def _begin(self) -> tuple[Driver, scouting.Scouted | None]:
        settings, objective, scouted = self.settings, self.objective, None
        if settings.goals.form != "open":
            driver = self._driver(self._new_run())
        else:
            how = settings.variables, self.pool, self.stack, 0, settings.asynchronous
            evaluator = evaluator_for(objective, self.constraints, *how)
            scouted = scouting.scout(settings, self.constraints, self.kind, evaluator)
            objective.settle(settings.goals.settled(scouted.shape))
            self.settings = dataclasses.replace(settings, goals=objective.goals)
            run = scouting.run_that_begins_with(scouted.x, self._new_run)
            driver = self._driver(run, evaluator if evaluator.is_busy else None)
        driver.run.open()
        return driver, scouted

    def _begin_or_resume(self) -> tuple[Driver, scouting.Scouted | None]:
        from .checkpoint import call, functions, resuming
        from .checkpoint.archive import CheckpointFile
        from .checkpoint.saved import read
        from .checkpoint.saving import Autosave, Writer

        file, problem, scouted = CheckpointFile(self.monitoring.checkpoint), self.objective.problem, None
        sources = [self.objective.source, *(c.source for c in self.constraints if c.source is not None)]
        digest = functools.partial(functions.digests_of, sources, self.settings.variables.names is not None)
        function, name = digest(), "" if problem is None else problem.name
        if file.path.exists():
            with (saved := read(file.path)).reading():
                settings = call.adopted(saved, self.settings)
            if self.objective.goals.form == "open":
                self.objective.settle(settings.goals)
            driver = self._driver(resuming.run_for(saved, settings, self.constraints, self.monitoring, self.kind))
            resuming.restore(driver.run, saved, name, self.known, (function, driver.evaluate_aside))
        else:
            driver, scouted = self._begin()
        driver.run.autosave = Autosave(Writer(driver.run, call.described(driver.run, name), function), file, digest)
        self.stack.callback(setattr, driver.run, "autosave", None)  # a circle would keep the run's arrays
        return driver, scouted
