"""The engine as the rest of the package sees it.

It has two roles. It proposes points by running its program. And it keeps the score of every run, whoever proposes:
the counts, the best point or the front, the history and the stop rules.
"""

import contextlib
import functools
import math
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from .._core import engine as core
from .._core.admission import close_outside_iteration, judge_outside
from .._core.simd import entry_point
from .._core.stopping import Status
from .._setup.allocation import build_machine
from .._setup.loading import Advance, advance_for, compiling_steps_ahead
from .._setup.settings import Settings
from .._table import Array, Evaluated, EvaluationTable
from . import exact, outside
from .history import History
from .kind import Evaluate, RunKind
from .protocol import Proposal

COUNTS = (
    *("seed", "tick", "nfev", "nit", "closed_at", "converged", "anchor_f", "anchor_cv", "anchor_nit"),
    *("best_f", "best_cv", "best_at", "best_is_estimate", "best_error", "milestone_nfev", "n_marked"),
)
"""The numbers that describe a run whatever its program."""
_RUNNING = int(Status.RUNNING)


class Engine:
    """`low`, `high` and `sizes` describe the values of the constraints. `x` gets at least so many `rows`."""

    keeps_rows = False

    def __init__(
        self, settings: Settings, low: Array, high: Array, sizes: Any = 0.0, kind: RunKind | None = None, rows: int = 0
    ) -> None:
        self.settings, self._constraints, self.kind = settings, (low, high, sizes), kind or RunKind()
        self.name, extras = self.kind.name, self.kind.extras
        self.machine = build_machine(settings, low, high, self.kind.lay_out, sizes, extras=extras, rows=rows)
        s = self._state = self.machine.state
        s.p[: s.n], s.pf[:], s.pcv[:] = s.best_x, math.nan, math.inf
        self.kind.begin(self.machine)
        self.table, self.history = self.new_table(), History(s, settings, False)
        self.reads_table = False
        """Whether it starts from the best of all rows, which the table must then keep."""
        self.most_seeds, self.n_rows = s.n, self.machine.setup.rows
        self._asked: Sequence[int] = ()
        """The rows of the state that were last proposed: a range, unless some are excluded."""
        self._asked_until = 0
        """The `nfev` at which they are all in. Only the kernel moves that count, so Ctrl-C cannot part the two."""

    @functools.cached_property
    def advance(self) -> Advance:
        """Not made at once, so that the other cores can be compiling by then."""
        return advance_for(self.machine)

    def compiling_ahead(self) -> contextlib.AbstractContextManager[Any]:
        """Meanwhile other cores compile any steps that the cache lacks."""
        is_plain = not self.machine.setup.method.refine  # and so has loaded all its steps
        return contextlib.nullcontext() if is_plain else compiling_steps_ahead(self.machine)

    def another(self, settings: Settings) -> "Engine":
        """A new engine for the same problem."""
        return Engine(settings, *self._constraints, self.kind, self.n_rows)

    def new_table(self) -> EvaluationTable:
        s, goals = self._state, self.settings.goals
        dim = self.settings.variables.dim
        return EvaluationTable(s.dim, dim, len(s.best_measures), goals.width, goals.keeps_outputs)

    def watch(self, history: Any, pauses: bool) -> None:
        """Keep this level of `history`. If it `pauses`, each iteration ends a call into the core."""
        self._state.rules.pause_each_iteration = pauses
        if history:
            self.history = History(self._state, self.settings, history)

    # How the run stands.

    @property
    def nfev(self) -> int:
        return self._state.nfev

    @property
    def nit(self) -> int:
        """-1 until the first values are in."""
        return self._state.nit

    @property
    def best_f(self) -> float:
        return self._state.best_f

    @property
    def maxfev(self) -> int:
        return self._state.rules.maxfev

    @property
    def status(self) -> int:
        return self._state.status

    @property
    def is_over(self) -> bool:
        return self._state.status != _RUNNING

    @property
    def is_paused(self) -> int:
        return self._state.paused

    @property
    def is_started(self) -> bool:
        return self._state.pc != 0

    @property
    def has_values(self) -> bool:
        return self._state.nfev > 0 or self._state.best_at != 0

    @property
    def clock_share(self) -> float:
        """The share of `maxtime` that is used."""
        return self._state.rules.clock_share

    @clock_share.setter
    def clock_share(self, share: float) -> None:
        self._state.rules.clock_share = share

    @property
    def low(self) -> Array:
        """With `high` and `allowances`, the limits of a row's `measures`."""
        return self._limits("low")

    @property
    def high(self) -> Array:
        return self._limits("high")

    @property
    def allowances(self) -> Array:
        return self._limits("allowances")

    @property
    def tolerance(self) -> float:
        """The least allowance of an equality."""
        return self._state.constraints.tolerance

    def _limits(self, name: str) -> Array:
        return getattr(self._state.constraints, name) if len(self._state.best_measures) else np.empty(0)

    @property
    def noise_key(self) -> int:
        """With an evaluation's id added, what a noisy built-in problem draws from."""
        s = self._state
        return entry_point(core.noise_key)(s) - s.nfev + s.done

    def stop(self, status: Status) -> None:
        self._state.status = status

    def counts(self) -> dict[str, Any]:
        return {name: getattr(self._state, name) for name in COUNTS}

    def best(self, even_without_values: bool = False) -> Evaluated:
        s = self._state
        outputs = s.best_outputs if self.table.width else s.best_x[:0]
        values = s.best_at - 1, s.best_x, s.best_f, s.best_cv, s.best_measures, outputs, True
        best = Evaluated._make([np.array([value]) for value in values])
        return best if even_without_values or self.has_values else best.taken(slice(0))

    def survivors(self) -> Evaluated:
        """The best points, or the front."""
        return self.kind.survivors(self.machine).taken(slice(None if self.has_values else 0))

    def wanted_ids(self) -> Collection[int]:
        """Of the rows whose outputs the result may come to need."""
        return self.kind.wanted(self.machine)

    def progress_text(self) -> str:
        return self.kind.progress_text(self.machine, self.settings)

    def points_of(self, rows: Evaluated) -> Array:
        """A known point is given as it was, which on a log scale its `x` cannot always do."""
        points, table = self.settings.variables.decode(rows.x), self.table
        for k in np.flatnonzero(np.isin(rows.ids, table.ids[: table.count]) & (rows.ids < 0)):
            points[k] = table.points[table.span(rows.ids[k], 1)]
        return points

    def has_seen(self, x: Array) -> Any:
        """Whether each row's point is finished, known or pending. Only a run that avoids repeats can tell."""
        return outside.has_seen(self.machine, self.kind, x, self.table.points[self.table.places(is_pending=True)])

    # As a proposer.

    def start(self, seeds: Evaluated | None = None) -> None:
        """Begin the program, or begin it again, with evaluated rows as its first points: by default, the best."""
        s = self._state
        if self.has_values:
            rows = self.survivors()
            rows = self.table.finished() if self.reads_table else rows
            if self.is_started:
                self.go_on_from(self.counts(), self.best(), rows)
            x0 = self.settings.starting_rows[: 0 if s.nfev else None]
            seeds = self.kind.seeds(self.machine, rows) if seeds is None else seeds
            seeds = seeds.taken(slice(min(self.most_seeds, s.n - len(x0))))
            s.n_known, s.n_seeded = len(seeds.f), len(seeds.f) + len(x0)
            outside.put(self.machine, slice(s.n_known), seeds)
            s.x[s.n_known : s.n_seeded] = x0
            self.kind.start(self.machine, s.n_known)
        self.move_on()

    def move_on(self) -> None:
        """Run the program until it has a request, pauses or ends."""
        self.advance(self._state, 0, 0)

    @property
    def n_requested(self) -> int:
        """How many rows of its present request have no values yet."""
        return self._state.stop - self._state.done

    @property
    def is_asking(self) -> bool:
        """Whether rows that it has proposed await `observe`."""
        return self._state.nfev < self._asked_until

    def _awaited(self) -> Sequence[int]:
        return self._asked[len(self._asked) - max(self._asked_until - self._state.nfev, 0) :]

    def _await(self, rows: Sequence[int]) -> None:
        self._asked, self._asked_until = rows, self._state.nfev + len(rows)

    @property
    def stage(self) -> str:
        return self.machine.program.stages[max(self._state.pc - 1, 0)]

    def unproposed(self) -> Array:
        """The rows of its present request, unless they have been proposed."""
        s = self._state
        return s.x[s.done : s.done if self.is_asking else s.stop]

    def propose(self, count: int) -> Proposal:
        """No rows if it has paused or ended. It must not be asking already."""
        s = self._state
        if s.done == s.stop:
            self.move_on() if s.pc else self.start()
        rows = slice(s.done, min(s.stop, s.done + count))
        self._await(range(rows.start, rows.stop))
        return Proposal(s.x[rows], self.machine.program.stages[s.pc - 1], s.objective.points[rows])

    def exclude(self, is_excluded: Any, rows: Evaluated) -> None:
        """Take some of the proposed rows back. They get the `cv` and `measures` of `rows`, and do not count."""
        s, places = self._state, np.array(self._asked)[is_excluded]
        outside.put(self.machine, places, rows)
        self._await(np.array(self._asked)[~is_excluded].tolist())
        if not self.has_values and rows.cv[least := rows.cv.argmin()] < s.best_cv:
            s.best_x[:], s.best_cv, s.best_measures[:] = rows.x[least], rows.cv[least], rows.measures[least]
        if not self.is_asking:
            self._skip_to(int(places[-1]) + 1)
            self.move_on()

    def _skip_to(self, row: int) -> None:
        if self._state.done < row:
            self.kind.catch_up(self.machine)
            self._state.done = row

    def observe(self, rows: Evaluated) -> None:
        """The values of the next rows that it has proposed."""
        s, count = self._state, len(rows.f)
        if type(self._asked) is range:
            outside.put_values(self.machine, slice(s.done, s.done + count), rows)
            self.advance(s, count, 0)
            return
        places, stop = self._awaited()[:count], s.stop
        outside.put_values(self.machine, places, rows)
        for place in places:
            self._skip_to(place)
            self.advance(s, 1, 0)
        if count and not self.is_asking and places[-1] + 1 < stop:
            self._skip_to(stop)
            self.move_on()

    def assess(self, table: EvaluationTable, where: Any, are_own: bool = False) -> None:
        """Work out `f`, `cv` and the limited outputs' `measures` of rows that have arrived."""
        if not (table.width or self.machine.setup.n_constraints):  # the usual case needs no kernel
            is_nan = np.isnan(table.f[where])
            table.cv[where] = np.where(is_nan, np.inf, 0.0) if np.count_nonzero(is_nan) else 0.0
            return
        rows = table.rows(where)
        if are_own and type(self._asked) is range:
            first = self._state.done + int(rows.ids[0]) - self._state.nfev
            scores = outside.assess_at(self.machine, first, rows)
        else:
            scores = outside.assess(self.machine, self.kind, rows)
        table.f[where], table.cv[where], table.measures[where] = scores

    # Keeping the score.

    def take(self, rows: Evaluated, are_counted: bool = True) -> None:
        """Take in assessed rows that it has not proposed."""
        outside.admit(self.machine, self.kind, rows, are_counted)

    def end_round(self) -> None:
        """Let the rows that it has taken end an iteration, if they are enough, and apply the stop rules."""
        s = self._state
        s.progress = s.progress if s.pc else max(s.nfev / s.rules.maxfev, s.rules.clock_share)
        self.kind.end_round(self.machine)
        entry_point(close_outside_iteration)(s)
        self.judge()

    def judge(self) -> None:
        entry_point(judge_outside)(self._state)

    def forget_request(self) -> None:
        """What it has proposed will not be observed."""
        self.kind.catch_up(self.machine)
        self._await(())

    def finish(self, evaluate: Evaluate, evaluate_uncounted: Evaluate) -> None:
        self.kind.finish(self.machine, self.settings, evaluate, evaluate_uncounted)

    # Saving and restoring.

    def resumed(self, evaluate_uncounted: Evaluate) -> None:
        self.kind.resumed(self.machine, evaluate_uncounted)

    def go_on_from(self, counts: dict[str, Any], best: Evaluated, rows: Evaluated) -> None:
        """Forget all that the program knew. It will start from the best of `rows`."""
        s = self._state
        if self.is_started:
            self.restore(self.another(self.settings).dump())
        for name in counts.keys() & COUNTS:
            setattr(s, name, counts[name])
        self._await(())
        s.tick += 1  # or the same random points would be drawn again
        self.set_best(best)
        s.x[:], s.p[:], s.f[:], s.pf[:], s.pcv[:] = s.best_x, s.best_x, math.nan, math.nan, math.inf
        self.take(rows, are_counted=False)

    def set_best(self, best: Evaluated) -> None:
        s = self._state
        s.best_x[:], s.best_measures[:] = best.x[0], best.measures[0]
        s.best_f, s.best_cv, s.best_at = best.f[0], best.cv[0], int(best.ids[0]) + 1
        if best.outputs.size:
            s.best_outputs[:] = best.outputs[0]

    def dump(self) -> dict[str, Any]:
        """Its exact state, with views of its arrays."""
        return {**exact.dump(self.machine, self.settings.goals), "asked": list(self._awaited())}

    def restore(self, state: dict[str, Any]) -> bool:
        s = self._state
        if not exact.restore(self.machine, self.settings.goals, state):
            return False
        s.objective.points[s.done : s.stop] = self.settings.variables.decode(s.x[s.done : s.stop])
        self._await(range(s.done, s.stop) if len(state["asked"]) == s.stop - s.done else state["asked"])
        return True
