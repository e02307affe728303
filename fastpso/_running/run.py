"""One run as Python sees it: the core's state, and the chores between two calls into the core."""

import contextlib
import functools
import math
import os
import time
from collections.abc import Callable
from typing import Any, Protocol

from .._core import engine
from .._core.simd import entry_point
from .._core.stopping import Status
from .._evaluation.constraints import Constraint, Measures, limits_of, sizes_of
from .._evaluation.evaluators import Evaluator, evaluator_for
from .._evaluation.intake import Intake
from .._evaluation.objective import Objective
from .._evaluation.task import Outcomes
from .._evaluation.workers import Pool
from .._results import Result
from .._setup.allocation import build_machine
from .._setup.settings import Settings
from .history import History
from .keeping import NOTHING, Keeping
from .observers import ProgressBar, as_observer
from .result import conclude, findings, hints_for, outline_of, snapshot
from .search import Search

_SLICE_SECONDS = 0.01
"""How long compiled code runs before Python may hear Ctrl-C or read the clock."""
_RUNNING = int(Status.RUNNING)


class Saver(Protocol):
    def limit(self, allowance: int) -> int: ...
    def save_if_due(self) -> None: ...
    def save_last(self) -> None: ...


class Run:
    """`reported` is the last iteration that the callback saw; `awaits_values` is set between ask and tell."""

    def __init__(
        self,
        settings: Settings,
        constraints: list[Constraint],
        keeping: Keeping = NOTHING,
        search: Search | None = None,
        rows: int = 0,
    ) -> None:
        """`x` gets at least so many `rows`."""
        self.settings, self.constraints, self.keeping, self.rows = settings, constraints, keeping, rows
        self.search, self.observer = search or Search(), as_observer(keeping.callback)
        low, high = limits_of(constraints)
        sizes, extras = sizes_of(constraints), self.search.extras
        self.machine = build_machine(settings, low, high, self.search.lay_out, sizes, extras=extras, rows=rows)
        self.state, self.intake = self.machine.state, Intake(self.machine, settings.goals)
        self.intake.wanted = functools.partial(self.search.wanted, self.machine)
        self.search.begin(self.machine)
        self.state.rules.pause_each_iteration = keeping.callback is not None
        self.history = History(self.state, settings, keeping.history)
        self.reported, self.earlier_seconds, self.awaits_values = 0, 0.0, False
        self.notes: list[str] = []
        """Sentences for the result's message."""
        self.changed_at: int | None = None
        """The count of evaluations at which the function turned out to be another."""
        self.record: Any = None
        self.run_id = ""
        self.autosave: Saver | None = None
        self.bar: ProgressBar | None = None
        self.evaluator: Evaluator | None = None
        self.when_held: Callable[[], None] | None = None
        """Gives the run its own program back, after a resume has lent it other steps."""
        entry_point(engine.advance)  # loaded before the clock starts
        self.started = time.perf_counter()

    def open(self, kept_record: Any = None) -> None:
        """Begin what the user sees, once it is sure that the run takes place."""
        keeping = self.keeping
        if keeping.record:
            from .._record import Record

            self.run_id = self.run_id or os.urandom(4).hex()
            path = None if keeping.record is True else keeping.record
            self.record = self.intake.record = Record(outline_of(self.settings), path, self.run_id)
            self.record.start(kept_record)
        if keeping.progress:
            self.bar = ProgressBar(self.state, self.settings)

    def save_with(self, saver: Saver) -> None:
        self.autosave, self.intake.on_arrival = saver, saver.save_if_due

    @property
    def is_over(self) -> bool:
        return self.state.status != _RUNNING

    @property
    def elapsed(self) -> float:
        return self.earlier_seconds + time.perf_counter() - self.started

    def evaluator_for(self, objective: Objective, pool: Pool, stack: contextlib.ExitStack) -> Evaluator:
        self.intake.skips = objective.skips
        measures = Measures(self.state, self.settings.variables, self.constraints, objective.skips)
        return evaluator_for(self.intake, measures, objective, pool, stack)

    def enter_first(self, objective: Objective, scouted: list[tuple[int, Outcomes]]) -> None:
        """Take in the outcomes of some of the first points. One that did not succeed is left to be tried again."""
        self.intake.skips = objective.skips
        measures = Measures(self.state, self.settings.variables, self.constraints, objective.skips)
        entry_point(engine.advance)(self.state, 0, 0)
        for first, outcomes in scouted:
            measures.run_compiled(first, first + len(outcomes.returned))
            self.intake.enter(first, outcomes, measures.python_columns)

    def drive(self, objective: Objective, pool: Pool) -> Result:
        with contextlib.ExitStack() as stack:
            self.evaluator = self.evaluator_for(objective, pool, stack)
            try:
                self._loop(self.evaluator)
                self.intake.raise_if_all_failed(is_over=True)
                self.search.finish(self.machine, self.settings, self._evaluate_at)
                return self.result()
            except BaseException as error:
                self._salvage(error)
                raise

    def _loop(self, evaluator: Evaluator) -> None:
        """Run to the end, in slices that grow or shrink to take `_SLICE_SECONDS`."""
        state, allowance, maxtime = self.state, 1, self.settings.limits.maxtime
        wanted = min(_SLICE_SECONDS, maxtime / 100) if maxtime else _SLICE_SECONDS
        has_chores = any(chore is not None for chore in (maxtime, self.autosave, self.bar))
        self.started = now = time.perf_counter()
        if nfev := state.nfev:
            self.attend()  # a resumed run may have no time left
        while state.status == _RUNNING:
            if evaluator.compiled:
                evaluator.tune(math.inf if maxtime is None else maxtime - self.elapsed)
            evaluator.step(self.autosave.limit(allowance) if self.autosave else allowance)
            before, now = now, time.perf_counter()
            if count := state.nfev - nfev:
                allowance = min(16 * allowance, int(count * wanted / (now - before + 1e-9)) + 1, 1 << 30)
                nfev += count
            if has_chores or state.paused:
                self.attend()

    def _evaluate_at(self, label: str) -> None:
        """The steps from `label` must ask once and then hold. The checkpoint stays as it was at the stop."""
        assert self.evaluator is not None
        state, self.autosave, self.intake.on_arrival = self.state, None, lambda: None
        self.intake.arrived.clear()
        state.done, state.pc = state.stop, self.machine.program.labels[label]
        self.evaluator.step(0)
        while state.done < state.stop:
            self.evaluator.step(state.stop - state.done)

    def attend(self) -> None:
        """Do what has fallen due: history, callback, clock, progress bar and checkpoint."""
        state = self.state
        if state.paused:
            if self.history.level == "full" or (state.n_logged and state.n_logged == len(state.log)):
                self.history.collect()
                self.history.refuse_to_fill_memory()
            if self.when_held is not None:
                self.when_held()
            if self.observer is not None and state.nit > self.reported:
                self.reported = state.nit
                self._report()
        if (maxtime := self.settings.limits.maxtime) is not None:
            state.rules.clock_share = self.elapsed / maxtime
            has_started = state.nfev >= max(len(self.settings.starting_rows), 1)
            if state.rules.clock_share >= 1.0 and has_started and not self.is_over:
                state.status = Status.MAXTIME
        if self.bar is not None:
            self.bar.update(close=self.is_over)
        self._keep()

    def _keep(self) -> None:
        if self.autosave is not None:
            self.autosave.save_last() if self.is_over else self.autosave.save_if_due()

    def _report(self) -> None:
        assert self.observer is not None
        result = snapshot(self.state, self.settings)
        result.convergence = self.state.progress
        try:
            should_stop = self.observer(self._reported(result, is_final=False))
        except StopIteration:
            should_stop = True
        if should_stop:
            self.state.status = Status.CALLBACK

    def _salvage(self, error: BaseException) -> None:
        """Try the checkpoint once more, and attach the best point so far to `error`."""
        self.state.status = Status.INTERRUPTED
        if self.bar is not None:
            self.bar.update(close=True)
        try:
            with contextlib.suppress(OSError, MemoryError):
                self._keep()
        finally:
            self.attach_result(error)

    def attach_result(self, error: BaseException) -> None:
        try:
            result = self.result()
        except MemoryError:
            result = self.result(is_brief=True)
        vars(error)["partial_result"] = result  # not setattr, which a frozen dataclass would refuse

    def _returned_at(self, at: int, outputs: Any) -> Any:
        if at in self.intake.returned or self.evaluator is None or not self.evaluator.objective.is_compiled:
            return self.intake.returned.get(at)
        return self.evaluator.objective.as_returned(outputs)

    def result(self, is_brief: bool = False) -> Result:
        state, goals = self.state, self.settings.goals
        result = snapshot(state, self.settings)
        hints = [] if self.search.spans_decades else hints_for(self.settings.variables)
        conclude(result, state, self.settings, self.constraints, [*self.notes, *findings(self.machine), *hints])
        if self.changed_at == state.nfev and state.status != Status.TARGET:
            result.update(success=False, message=f"{result.message} No budget was left for the changed function.")
        result["nfail"] = self.intake.nfail
        result["evaluator"] = "by ask and tell" if self.evaluator is None else self.evaluator.description
        if goals.keeps_outputs:
            result["outputs"] = self._returned_at(state.best_at, state.best_outputs) if goals.width else result["fun"]
        if self.history.level and not is_brief:
            result["history"] = self.history.result()
        if self.record is not None and not is_brief:
            self.record.flush()
            result["evaluations"] = self.record.table()
        return self._reported(result, is_final=True)

    def _reported(self, result: Result, is_final: bool) -> Result:
        self.search.returned_at = self._returned_at
        try:
            return self.search.report(result, self.machine, self.settings, is_final)
        finally:
            del self.search.returned_at  # a circle would keep the run's arrays until the next garbage collection
