"""The one loop that takes points from a run to an evaluator, and their outcomes back."""

import collections
import contextlib
import math
import time
from collections.abc import Iterable
from typing import Any

import numpy as np

from .._core.stopping import Status
from .._engine import Proposal
from .._engine.fast_path import FastPath, FusedPath, buffers_of
from .._evaluation.evaluators import Evaluator, evaluator_for
from .._evaluation.loops import CompiledLoop
from .._evaluation.objective import Objective
from .._evaluation.task import Outcomes, is_skippable
from .._evaluation.workers import Pool
from .._results import Result
from .._setup.goals import Goals
from .._table import Array, Evaluated, EvaluationTable
from . import outcomes
from .guard import Guard
from .reporting import result_of, salvage
from .run import Run, clock

_SLICE_SECONDS = 0.01
"""How long compiled code runs before Python may hear Ctrl-C or read the clock."""


def drive(run: Run, objective: Objective, pool: Pool) -> Result:
    with contextlib.ExitStack() as stack:
        return Driver(run, evaluator_of(run, objective, pool, stack)).drive()


def evaluator_of(run: Run, objective: Objective, pool: Pool, stack: contextlib.ExitStack) -> Evaluator:
    settings, rows = run.settings, run.engine.n_rows
    return evaluator_for(objective, run.constraints, settings.variables, pool, stack, rows, settings.asynchronous)


def stretches(ids: Iterable[int]) -> list[range]:
    """Sorted ids as ranges."""
    ranges: list[range] = []
    for key in ids:
        ranges.append(range(ranges.pop().start if ranges and ranges[-1].stop == key else key, key + 1))
    return ranges


def evaluate_uncounted(evaluator: Evaluator, table: EvaluationTable, goals: Goals, x: Array, points: Array) -> slice:
    """Fill a table that is no run's, with an idle `evaluator`."""
    first, skips = table.add(x, points, "").start, evaluator.objective.skips
    if len(x):
        evaluator.submit(first, points)
    while evaluator.is_busy:
        for key, arrived in evaluator.collect():
            for error in outcomes.enter(table, goals, key, arrived, skips)[1].values():
                if not (skips and is_skippable(error)):
                    raise error
    return table.span(first, len(x))


class _Collector:
    """Stands where a proposer would, to observe rows that have been added to a run."""

    keeps_rows = False

    def __init__(self) -> None:
        self.parts: list[Evaluated] = []

    def observe(self, rows: Evaluated) -> None:
        self.parts.append(rows)


class Driver:
    """With `follows_pool`, an asynchronous run has as many points under way as the pool has workers just then."""

    def __init__(self, run: Run, evaluator: Evaluator, follows_pool: bool = False) -> None:
        self.run, self.evaluator, self.follows_pool, objective = run, evaluator, follows_pool, evaluator.objective
        run.skips = objective.skips
        if objective.problem is not None and objective.problem._noisy:
            evaluator.noise = run.engine.noise_key
        self.guard = Guard(run, objective)
        self.forms = list(self.guard.trusted)
        self.unsent: collections.deque[range] = collections.deque()
        self._loop: Any = ...
        """The evaluator's loop on the engine's buffers, once it has been asked for."""

    def drive(self, arrived: Iterable[tuple[int, Outcomes]] = (), n_sent: int = 0) -> Result:
        """The first `n_sent` rows went to the evaluator beforehand, and those that have `arrived` are given."""
        run, engine, table = self.run, self.run.engine, self.run.table
        run.started = clock()  # without the time that it took to prepare
        try:
            self._queue_pending(n_sent)
            self._receive(arrived)
            if run.autosave is not None:
                run.autosave.save_first()
            self._run_to_the_end()
            self.guard.confirm_the_answer()
            if self.forms and self.guard.has_news:
                self._correct()
                self._run_to_the_end()
            if run.autosave is not None:
                run.autosave.save_last()
            run.autosave = None  # the checkpoint stays as it is at the stop
            if table.n_open or engine.is_asking:
                run.drop_pending()
            run.raise_if_all_failed(is_over=True)
            engine.finish(self._evaluate_at_the_end, self.evaluate_uncounted)
            if run.bar is not None:
                run.bar.update(close=True)
            return result_of(run, self.evaluator)
        except BaseException as error:
            self._collect_finished()
            salvage(error, run, self.evaluator)
            raise

    def _queue_pending(self, first: int = 0) -> None:
        if (table := self.run.table).n_pending:
            self.unsent += stretches(key for key in table.ids[table.places(is_pending=True)].tolist() if key >= first)

    def _correct(self) -> None:
        self._wind_down(waits=True)
        self._queue_pending() if self.run.settings.asynchronous else self.run.drop_pending()
        if self.evaluator.objective.fall_back():
            self.evaluator.prepare_task()
        self.guard.correct(self._table_of)

    def _run_to_the_end(self) -> None:
        """In slices that grow or shrink to take `_SLICE_SECONDS`."""
        run, engine, allowance, maxtime = self.run, self.run.engine, 1, self.run.settings.limits.maxtime
        wanted = min(_SLICE_SECONDS, maxtime / 100) if maxtime else _SLICE_SECONDS
        has_chores = any(chore is not None for chore in (maxtime, run.autosave, run.bar))
        path, forms, is_compiled, now = None, self.forms, self.evaluator.objective.is_compiled, time.perf_counter()
        if nfev := engine.nfev:
            run.attend()  # a resumed run may have no time left
        while not engine.is_over:
            if path is None and self._loop is not None and not run.needs_rows:
                path = self._fast_path(has_chores)
            size = run.autosave.limit(allowance) if run.autosave else allowance
            for form in forms:
                form.tune(math.inf if maxtime is None else maxtime - run.elapsed)
            if is_compiled:
                size += -size % self.evaluator.together
            self._step(size) if path is None else path.step(size)
            before, now = now, time.perf_counter()
            if count := engine.nfev - nfev:
                allowance = min(16 * allowance, int(count * wanted / (now - before + 1e-9)) + 1, 1 << 30)
                nfev += count
            if has_chores or engine.is_paused:
                run.attend()
            if forms and self.guard.has_news:
                self._correct()
                path = None
        self._wind_down(waits=engine.status == Status.MAXTIME)

    def _fast_path(self, has_chores: bool) -> FastPath | FusedPath | None:
        """None if the evaluator cannot work in place."""
        engine = self.run.engine
        if self._loop is ...:
            self._loop = self.evaluator.loop_on(buffers_of(engine))
        if isinstance(loop := self._loop, CompiledLoop) and not loop.measures.functions:
            return FusedPath(engine, loop.batch, loop.own, loop.constraint_batches, loop.splits_batches)
        return None if loop is None else FastPath(engine, loop, has_chores)

    def _step(self, allowance: int) -> None:
        run, table, evaluator, maxtime = self.run, self.run.table, self.evaluator, self.run.settings.limits.maxtime
        if run.settings.asynchronous:
            self._fill_free_workers()
        else:
            if not table.n_pending and (ids := run.propose()):
                self.unsent.append(ids)
            if self.unsent and (room := evaluator.room(allowance, maxtime is not None)):
                self._submit(room)
        self._receive(evaluator.collect())
        if maxtime is not None and run.elapsed >= maxtime and not (evaluator.pool.has_workers or run.engine.is_over):
            run.engine.stop(Status.MAXTIME)

    def _submit(self, most: int) -> None:
        table, ids = self.run.table, self.unsent.popleft()
        if len(ids) > most:
            self.unsent.appendleft(ids[most:])
        self.evaluator.submit(ids.start, table.points[table.span(ids.start, min(len(ids), most))])

    def _fill_free_workers(self) -> None:
        run, table = self.run, self.run.table
        width = self.evaluator.pool.size if self.follows_pool else run.settings.batch or 1
        if width > table.n_pending and (ids := run.propose(width - table.n_pending)):
            is_pending = table.is_open[table.span(ids.start, len(ids))]
            self.unsent += [ids] if is_pending.all() else stretches(np.array(ids)[is_pending].tolist())
        while self.unsent:
            self._submit(1)

    def _receive(self, arrivals: Iterable[tuple[int, Outcomes]]) -> None:
        run = self.run
        for first, arrived in arrivals:
            run.receive(first, arrived)
            if run.engine.is_paused and (run.settings.asynchronous or run.engine.is_over):
                run.attend()
            elif run.autosave is not None and self.evaluator.is_busy:
                run.autosave.save_if_due()

    def _wind_down(self, waits: bool) -> None:
        """Start nothing more. If it `waits`, the evaluations under way are finished."""
        self.unsent.clear()
        while self.evaluator.is_busy:
            self.evaluator.cancel()
            self._receive(self.evaluator.collect() if waits else self.evaluator.collect(0))
            if not waits:
                break

    def _collect_finished(self) -> None:
        """What workers have finished is not lost with an exception."""
        self.run.engine.stop(Status.INTERRUPTED)
        for _ in range(0 if self.evaluator.pool.is_local else self.run.table.n_pending):
            with contextlib.suppress(Exception):  # the first error is the one to raise
                for first, arrived in self.evaluator.collect(0):
                    self.run.receive(first, arrived)
                return

    def _evaluate_at_the_end(self, x: Array) -> Evaluated:
        """Rows that count, after the run has stopped."""
        run, table = self.run, self.run.table
        run.drop_pending()
        run.set_proposer(collector := _Collector())  # type: ignore[arg-type]
        self.unsent += filter(None, [run.add(Proposal(x, "errors"))])
        while self.unsent:
            self._submit(len(x))
        while self.evaluator.is_busy:
            for first, arrived in self.evaluator.collect():
                run.receive(first, arrived)
        if len(collector.parts) == 1:
            return collector.parts[0]
        rows = Evaluated.joined(table.rows(slice(0)), *collector.parts)  # any that were excluded came first
        return rows.taken([(rows.x == row).all(axis=1).argmax() for row in x])

    def _table_of(self, x: Array, points: Array) -> EvaluationTable:
        engine, table = self.run.engine, self.run.engine.new_table()
        engine.assess(table, evaluate_uncounted(self.evaluator, table, engine.settings.goals, x, points))
        return table

    def evaluate_aside(self, x: Array) -> tuple[Evaluated, list[Any]]:
        """Rows in no count and no record, and what the objective returned for each."""
        table = self._table_of(x, self.run.settings.variables.decode(x))
        return table.finished(), [table.returned.get(key) if table.keeps_outputs else None for key in range(len(x))]

    def evaluate_uncounted(self, x: Array) -> Evaluated:
        return self.evaluate_aside(x)[0]
