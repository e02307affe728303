"""One run: its table, its proposer and its engine, and what falls due as rows are proposed and come back."""

import os
import time
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from .. import _surrogate
from .._core.simd import loading_seconds
from .._core.stopping import Status
from .._engine import Engine, Proposal, Proposer, RunKind, summary
from .._evaluation.constraints import Constraint, limits_of, sizes_of
from .._evaluation.task import Outcomes
from .._results import Result
from .._setup.settings import UNLIMITED, Settings
from .._table import Evaluated, RowStatus
from . import outcomes
from .exclusion import MOST_IN_A_ROW, Exclusion
from .monitoring import NOTHING, Monitoring
from .observers import ProgressBar, as_observer


def clock() -> float:
    """Seconds that stand still while a kernel is compiled."""
    return time.perf_counter() - loading_seconds()


class Saver(Protocol):
    def limit(self, allowance: int) -> int: ...
    def save_if_due(self) -> None: ...
    def save_first(self) -> None: ...
    def save_last(self) -> None: ...


def _proposer_for(engine: Engine) -> Proposer | None:
    """None if the engine is to propose alone."""
    if engine.settings.asynchronous:
        from .. import _asynchronous

        return _asynchronous.proposer_for(engine)
    return _surrogate.proposer_for(engine)


class Run:
    """Whoever evaluates its points calls `propose`, `receive` and `attend`."""

    def __init__(
        self,
        settings: Settings,
        constraints: list[Constraint],
        monitoring: Monitoring = NOTHING,
        kind: RunKind | None = None,
        rows: int = 0,
    ) -> None:
        """The engine gets at least so many `rows`."""
        self.settings, self.constraints, self.monitoring = settings, constraints, monitoring
        self.observer = as_observer(monitoring.callback)
        self.engine = engine = Engine(settings, *limits_of(constraints), sizes_of(constraints), kind, rows)
        monitoring.refuse_without_room(settings)
        engine.watch(monitoring.history, pauses=monitoring.callback is not None)
        self.table, self.skips = engine.table, False
        self.is_told = self.awaits_values = False
        """Whether it is an `Optimizer`'s, and whether that stands between ask and tell."""
        self.n_dropped = self.nfail = self.reported = 0
        """`n_dropped` ids will never count. `reported` is the last iteration that the callback saw."""
        self.set_proposer(_proposer_for(engine))
        keeps_feasible = any(constraint.keep_feasible is not None for constraint in constraints)
        self.exclusion = Exclusion(constraints, engine) if keeps_feasible else None
        self.errors: outcomes.Errors = {}
        """By id, those that end the run when their turn comes."""
        self.first_error: BaseException | None = None
        self.may_have_failures = False
        self.notes: list[str] = []
        """Sentences for the result's message."""
        self.changed_at: int | None = None
        """The count of evaluations at which the function turned out to be another."""
        self.known_digest: str | None = None
        self.record: Any = None
        self.autosave: Saver | None = None
        self.bar: ProgressBar | None = None
        self.earlier_seconds, self.last_seconds, self.started = 0.0, 0.0, clock()

    def set_proposer(self, proposer: Proposer | None) -> None:
        self.proposer = proposer
        self._choose_rows_to_keep()

    def _choose_rows_to_keep(self) -> None:
        self.engine.reads_table = self._has_only_failed or (self.proposer is not None and self.proposer.keeps_rows)
        self.table.keeps_rows = bool(self.monitoring.record) or self.reads_old_rows

    @property
    def _has_only_failed(self) -> bool:
        return self.skips and self.nfail == self.engine.nfev and not self.engine.best_f < np.inf

    @property
    def reads_old_rows(self) -> bool:
        """An asynchronous `Optimizer` does, to refuse a point that is told twice."""
        return self.engine.reads_table or self._has_only_failed or (self.is_told and self.settings.asynchronous)

    def go_on_with_new_values(self, counts: dict[str, Any], rows: Evaluated) -> None:
        """The old values were wrong, or the function has changed. The search starts again from `rows`."""
        best = rows.taken(np.lexsort((rows.f, rows.cv))[:1])
        anchor = {"anchor_f": best.f[0], "anchor_cv": best.cv[0], "anchor_nit": counts["nit"]}
        self.engine.go_on_from(counts | anchor | {"converged": False, "best_is_estimate": False}, best, rows)

    def open(self, kept_record: Any = None) -> None:
        """Begin what the user sees, once it is sure that the run takes place."""
        if place := self.monitoring.record:
            from .._record import Record

            run_id = os.urandom(4).hex() if kept_record is None else kept_record["run"]
            n_constraints = sum(len(constraint.low) for constraint in self.constraints)
            outline = summary.outline_of(self.settings)
            self.record = Record(self.table, outline, None if place is True else place, run_id, n_constraints)
            self.record.start(kept_record)
            # Beside no checkpoint, a record with rows would be refused by the same call.
            self.record.is_held = self.monitoring.checkpoint is not None and not self.monitoring.checkpoint.exists()
        if self.monitoring.progress:
            self.bar = ProgressBar(self.engine)

    @property
    def elapsed(self) -> float:
        return self.earlier_seconds + clock() - self.started

    @property
    def next_to_observe(self) -> int:
        return self.engine.nfev + self.n_dropped

    @property
    def n_finished(self) -> int:
        """With those that wait for earlier ones before they count."""
        return max(self.engine.nfev, self.table.next_id - self.table.n_pending)

    @property
    def needs_rows(self) -> bool:
        """Otherwise the engine can go on alone, with nothing entered in the table."""
        engine = self.engine
        if self.proposer is not None or self.exclusion is not None or self.table.keeps_rows:
            return True
        return self.table.n_open > 0 or (engine.has_values and not engine.is_started)

    # Rows on their way out.

    def propose(self, count: int = UNLIMITED) -> range:
        """Add pending rows and give their ids. There are none if the engine has paused or the run has ended."""
        engine, table = self.engine, self.table
        if not self.settings.asynchronous:
            if table.n_open:  # a round was complete when Ctrl-C came
                self.observe_in_order()
                return range(0)
            table.next_id = engine.nfev
        if self.skips:
            self._choose_rows_to_keep()
        proposal = self._next_proposal(min(count, engine.maxfev - engine.nfev - table.n_pending))
        return range(0) if proposal is None else self.add(proposal)

    def _next_proposal(self, count: int) -> Proposal | None:
        engine = self.engine
        is_lost = self.nfail >= outcomes.FIRST_POINTS and self._has_only_failed
        if self.proposer is None and engine.is_started and not is_lost:
            return engine.propose(count)
        self._get_past_pauses()
        if engine.has_values and not engine.is_over:
            engine.judge()
        if engine.is_over or count <= 0:
            return None
        if self.proposer is not None and (proposal := self.proposer.propose(count)) is not None:
            if not (len(proposal.x) or self.table.n_open or (engine.is_paused and engine.is_started)):
                engine.stop(Status.CONVERGED)
            self._get_past_pauses()
            return None if engine.is_over else proposal
        # With nothing to go by, a search would only crawl about a point that failed. Starting again draws new ones.
        if not engine.is_started or engine.n_requested > count or is_lost:
            engine.start()
        self.set_proposer(None)
        return engine.propose(count) if engine.n_requested else None

    def _get_past_pauses(self) -> None:
        """Whether the engine pauses for a callback must not change what it does beside another proposer."""
        engine = self.engine
        while engine.is_started and not (engine.n_requested or engine.is_over):
            self.attend()
            if not engine.is_over:
                engine.move_on()

    def add(self, proposal: Proposal) -> range:
        x, stage, points = proposal
        if not len(x):
            return range(0)
        points = self.settings.variables.decode(x) if points is None else points
        if self.exclusion is None:
            return self.table.add(x, points, stage)
        ids, excluded = self.exclusion.add(self.engine, Proposal(x, stage, points))
        if len(excluded) and self.proposer is not None:
            self.proposer.observe(self.table.rows(excluded))
        if self.exclusion.n_in_a_row > MOST_IN_A_ROW and not self.engine.is_over:
            self.notes.append(f"{MOST_IN_A_ROW:,} points in a row broke a constraint with keep_feasible.")
            self.engine.stop(Status.CONVERGED)
        return ids

    # Rows on their way back.

    def receive(self, first: int, arrived: Outcomes) -> None:
        """Enter the outcomes of rows from the id `first`, and let count those whose turn has come."""
        engine, table = self.engine, self.table
        span, errors = outcomes.enter(table, self.settings.goals, first, arrived, self.skips, self.record is not None)
        count = span.stop - span.start
        if errors:
            if first + count in errors:
                self.errors[first + count] = errors.pop(first + count)
            self.first_error, self.may_have_failures = self.first_error or next(iter(errors.values()), None), True
        if count:
            self.last_seconds, are_own = float(arrived.seconds[0]), engine.is_asking
            if table.keeps_rows or not are_own or self.proposer is not None:
                engine.assess(table, span, are_own)
            if self.record is not None:
                if self.is_told:  # who tells has no other way to say that an evaluation failed
                    has_nan = np.isnan(table.f[span]) | np.isnan(table.measures[span]).any(axis=1)
                    table.failure[span][has_nan] = "NaN was told"
                self.record.note(first, count, count * self.last_seconds)
            self._observe(span, span) if self.settings.asynchronous else self.observe_in_order()
        # Only when all before it have come, so that a failure leaves what it would with one worker.
        if self.errors and (self.settings.asynchronous or self.next_to_observe in self.errors):
            raise self.errors.pop(min(self.errors))

    def observe_in_order(self) -> None:
        table = self.table
        start, stop = table.count - (table.next_id - self.next_to_observe), table.count
        if table.n_pending:
            stop = start + int(table.status[start:stop].argmin())
        if start < stop or (table.n_open and not table.n_pending):
            self._observe(slice(start, stop), None if table.n_pending else slice(stop - table.n_open, stop))

    def _observe(self, span: slice, complete: slice | None) -> None:
        """Count the rows in `span`. With them those in `complete`, if any, have made up a round."""
        engine, table = self.engine, self.table
        rows, are_own = table.rows(span), engine.is_asking or (span.start == span.stop and engine.is_started)
        n_failed = int(np.count_nonzero(table.status[span] == RowStatus.FAILED)) if self.may_have_failures else 0
        if span.start < span.stop:
            self.nfail += n_failed
            engine.observe(rows) if are_own else engine.take(rows)
        if complete is not None:
            if not (are_own or engine.is_over):
                engine.end_round()
            table.close(complete)
            if self.proposer is not None:
                self.proposer.observe(table.rows(np.arange(complete.start, complete.stop)))
        if table.returned and (complete is not None or table.keeps_outputs):
            wanted = engine.wanted_ids() if table.keeps_outputs else ()
            last = UNLIMITED if self.settings.asynchronous else self.next_to_observe
            table.returned = {key: item for key, item in table.returned.items() if key >= last or key in wanted}
        if complete is not None and self.first_error is not None:
            self.raise_if_all_failed(is_over=False)

    def raise_if_all_failed(self, is_over: bool) -> None:
        error, count = self.first_error, self.nfail
        if error is not None and count == self.engine.nfev and (is_over or outcomes.is_hopeless(error, count)):
            raise outcomes.explained(error, count)

    def arrived_ids(self) -> Any:
        """Of the rows that have come back, and wait for earlier ones before they count."""
        span = slice(self.table.count - self.table.n_open, self.table.count)
        ids = self.table.ids[span]
        return ids[(self.table.status[span] != RowStatus.PENDING) & (ids >= self.next_to_observe)]

    def drop_pending(self) -> None:
        """For a run that is over. Rows that were waiting for earlier ones count now."""
        table = self.table
        self.engine.forget_request()
        if table.n_open:
            arrived = () if self.settings.asynchronous else self.arrived_ids()
            places = np.searchsorted(table.ids[: table.count], arrived)
            self.engine.assess(table, places)
            self.engine.take(table.rows(places))
            self.nfail += int(np.count_nonzero(table.status[places] == RowStatus.FAILED))
            table.is_open[:] = False
            table.keep_only(table.status[: table.count] != RowStatus.PENDING)
        table.next_id = max(self.engine.nfev, int(table.ids[: table.count].max(initial=-1)) + 1)
        self.n_dropped = table.next_id - self.engine.nfev
        self.errors.clear()

    # Those who watch.

    def attend(self) -> None:
        """Do what has fallen due: history, callback, clock, progress bar and checkpoint."""
        engine = self.engine
        if engine.is_paused:
            engine.history.collect_if_due()
            if self.observer is not None and engine.nit > self.reported:
                self.reported = engine.nit
                self._call_back(self.observer)
        if (maxtime := self.settings.limits.maxtime) is not None:
            engine.clock_share = share = self.elapsed / maxtime
            has_started = engine.nfev >= max(len(self.settings.starting_rows), 1)
            if share >= 1.0 and has_started and not (engine.is_over or self.awaits_values):
                engine.stop(Status.MAXTIME)
        if self.bar is not None:
            self.bar.update(close=engine.is_over and not self.table.n_pending)
        if self.autosave is not None:
            self.autosave.save_if_due()

    def _call_back(self, observer: Callable[[Result], Any]) -> None:
        result = summary.snapshot(self.engine, is_for_callback=True)
        try:
            should_stop = observer(
                self.engine.kind.report(result, self.engine, lambda key, outputs: None, is_final=False)
            )
        except StopIteration:
            should_stop = True
        if should_stop:
            self.engine.stop(Status.CALLBACK)
