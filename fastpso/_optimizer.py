"""`Optimizer`: the engine turned inside out, for objectives that live outside Python."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import NonlinearConstraint, OptimizeResult

from . import _checks
from ._arguments import seed_from, variables_of
from ._core.stopping import Status
from ._engine import RunKind
from ._evaluation import constraints as _constraints
from ._evaluation.constraints import Constraint
from ._evaluation.measuring import Measures
from ._evaluation.task import Outcomes
from ._running import known as _known
from ._running import telling
from ._running.checkpoint import call, resuming
from ._running.checkpoint.archive import CheckpointFile
from ._running.checkpoint.saved import Saved, read
from ._running.checkpoint.saving import Writer
from ._running.locking import locked
from ._running.monitoring import Monitoring, as_path, writable_path
from ._running.reporting import attach_result, result_of
from ._running.run import Run
from ._running.scouting import run_that_begins_with
from ._running.telling import OutOfTurnError
from ._setup.goals import Goals, goals_of
from ._setup.method import Method
from ._setup.refinement import default_size
from ._setup.settings import Settings, configure
from ._table import Array


class Optimizer:
    """Ask for points, evaluate them however you like, and tell the values.

    The keywords are those of `minimize`, and the same `rng` gives the same run. A `checkpoint` is written
    at every `ask` and `tell`, so the process may end between any two calls. With two goals or more the run is
    that of `pareto`, and `size` is the size of its front.

    With ``asynchronous=True``, `ask` gives more points whenever it is called, and `tell` takes their values in any
    order.

    Constraints with a function are evaluated here. Values that come from outside go to `tell` and are
    feasible at or below zero; for other limits or an equality, declare them as
    ``NonlinearConstraint(None, lb, ub)``.

    Examples
    --------
    >>> opt = Optimizer([(-5, 5)] * 2, maxfev=500, rng=0)
    >>> while not opt.done:
    ...     opt.tell((opt.ask() ** 2).sum(axis=1))
    >>> opt.result().nfev
    500
    """

    def __init__(
        self,
        bounds: Any,
        *,
        goals: Any = None,
        size: int | None = None,
        method: str | Method = "auto",
        options: Mapping[str, Any] | None = None,
        n_particles: int | None = None,
        x0: Any = None,
        known: Any = None,
        rng: Any = None,
        maxfev: int | None = None,
        maxiter: int | None = None,
        maxtime: float | None = None,
        target: float | None = None,
        patience: int | None = None,
        tol: float | None = None,
        atol: float | None = None,
        constraints: Any = (),
        integrality: ArrayLike | None = None,
        choices: Mapping[int, ArrayLike] | None = None,
        batch: int | None = None,
        asynchronous: bool = False,
        noisy: bool = False,
        callback: Callable[..., Any] | None = None,
        progress: bool = False,
        history: bool | Literal["full"] = False,
        record: Any = False,
        checkpoint: Any = None,
        **aliases: Any,
    ) -> None:
        wanted, self._size = goals_of(goals), size
        if size is not None and len(wanted.aims) < 2:
            raise ValueError("size is the size of a front, which needs two goals or more; for a swarm use n_particles")
        settings = configure(
            variables_of(None, bounds, integrality, choices, x0),
            goals=wanted,
            default_size=_default_size_for(wanted),
            method=method,
            options=options,
            n_particles=n_particles,
            x0=x0,
            rng=seed_from(rng, aliases, Optimizer),
            batch=batch,
            asynchronous=asynchronous,
            noisy=noisy,
            maxfev=maxfev,
            maxiter=maxiter,
            maxtime=maxtime,
            target=target,
            patience=patience,
            tol=tol,
            atol=atol,
        )
        settings = dataclasses.replace(settings, has_known=known is not None)
        settings = settings.with_batch(settings.batch or 1) if settings.asynchronous else settings
        self._monitoring = Monitoring(callback, progress, history, record, checkpoint)
        self._monitoring.refuse_if_too_large(settings)
        self._file = None if checkpoint is None else CheckpointFile(self._monitoring.checkpoint)
        told = self._declare(settings, constraints)
        if self._file is not None and self._file.path.exists():
            with locked("checkpoint", self._file.path), (saved := read(self._file.path)).reading():
                if (stored := call.told_in(saved)) is not None:
                    told = stored if told is None else telling.stretched(told, len(stored.low))
            self._resume(saved, settings, told, known=known)
        else:
            run = self._new_run(settings, told)
            if known is not None:
                _known.add(run, known)
            run.open()
            self._adopt(run)
            self._autosave()

    def __reduce__(self) -> str:
        raise TypeError("an Optimizer cannot be pickled or copied; use its save and load")

    def _declare(self, settings: Settings, constraints: Any) -> Constraint | None:
        """Keep the constraints that have a function, and return the limits of those that will be told."""
        self._own, told = list[Constraint](), []
        for index, item in enumerate(_constraints.listed(constraints)):
            who = f"constraints[{index}]"
            if isinstance(item, NonlinearConstraint) and item.fun is None:
                size = max(np.size(item.lb), np.size(item.ub))
                told.append(Constraint(*_constraints.limits(item.lb, item.ub, size, who)))
            else:
                self._own.append(_constraints.parse(item, who, settings.variables, "point"))
        return Constraint(*_constraints.limits_of(told)) if told else None

    def _kind(self, settings: Settings) -> RunKind:
        if len(settings.goals.aims) < 2:
            return RunKind()
        from ._pareto.search import DEFAULT_SIZE, FrontSearch

        return FrontSearch(settings, DEFAULT_SIZE if self._size is None else self._size)

    def _new_run(self, settings: Settings, told: Constraint | None, saved: Saved | None = None) -> Run:
        parts = settings, self._own if told is None else [*self._own, told], self._monitoring, self._kind(settings)
        run = Run(*parts) if saved is None else resuming.run_for(saved, *parts)
        run.is_told = True
        run.set_proposer(run.proposer)
        return run

    def _resume(
        self, saved: Saved, settings: Settings, told: Constraint | None, name: str = "", known: Any = None
    ) -> None:
        """`name` is that of a built-in problem, whose run `load` may take over."""
        with saved.reading():
            settings = call.adopted(saved, settings)
        resuming.restore(run := self._new_run(settings, told, saved), saved, name, known)
        self._adopt(run, name, saved.header["function"])

    def _adopt(self, run: Run, name: str = "", function: Any = None) -> None:
        self._run, self._writer = run, Writer(run, call.described(run, name), function)
        self._measures, self._n_told = (
            Measures(self._own),
            sum(len(c.low) for c in run.constraints[len(self._own) :]),
        )
        self._is_used_up = False
        """Whether the last `ask` of an asynchronous run came short."""
        self._advance()

    def _autosave(self) -> None:
        """The lock is held only meanwhile, as this process may stay while another takes the run over."""
        if self._file is not None:
            with locked("checkpoint", self._file.path):
                if self._file.was_changed:
                    _checks.warn(f"checkpoint {self._file.path} is in use by another run, which has written to it")
                self._writer.save(self._file)

    def _advance(self) -> None:
        """In rounds, on to the next one, so that `done` is right."""
        run = self._run
        run.attend()
        if run.settings.asynchronous and run.engine.has_values and not self.done:
            run.engine.judge()
        while not (run.table.n_pending or run.settings.asynchronous or run.engine.is_over):
            if not run.propose():
                run.attend()

    @property
    def done(self) -> bool:
        """Whether a budget or a stop rule has ended the run."""
        return self._run.engine.is_over

    @property
    def pending(self) -> Any:
        """The points that have been asked for and not told, in the form that `ask` gives."""
        places = self._run.table.places(is_pending=True)
        return self._for_user(places if self._run.awaits_values or self._run.settings.asynchronous else places[:0])

    def _for_user(self, places: Any) -> Any:
        points, naming = self._run.table.points[places], self._run.settings.variables.naming
        return points if naming is None else list(map(naming.point, points))

    def _refuse_if_done(self, call: str) -> None:
        if self._run.engine.is_over:
            raise OutOfTurnError(f"{call} after the run has ended; see result(). {self.result().message}")

    def _refuse_in_rounds(self, name: str, value: Any) -> None:
        if value is not None:
            raise ValueError(f"{name} needs Optimizer(..., asynchronous=True); without it, ask gives a whole batch")

    def ask(self, n: int | None = None) -> Any:
        """The points to evaluate next: shape (n, d), or a list of dicts for named variables.

        Until `tell`, it gives the same points again. The number of points may change from one batch to the next.
        With ``asynchronous=True`` it gives `n` more points, by default one, and fewer once there are no more.
        """
        run = self._run
        if run.settings.asynchronous:
            return self._ask_more(1 if n is None else _checks.whole("n", n, 0))
        self._refuse_in_rounds("ask(n)", n)
        if not run.table.n_pending:  # an exception in the callback has broken off the last tell
            self._advance()
        self._refuse_if_done("ask")
        if not run.awaits_values:
            run.awaits_values = True
            self._autosave()
        return self.pending

    def _ask_more(self, count: int) -> Any:
        run, before = self._run, self._run.table.n_pending
        run.attend()
        while (missing := before + count - run.table.n_pending) and not self.done and run.propose(missing):
            pass
        self._is_used_up = missing > 0
        self._autosave()
        return self._for_user(run.table.places(is_pending=True)[before:])

    def tell(self, values: Any, constraints: ArrayLike | None = None, *, x: Any = None) -> None:
        """Report on the points of the last `ask`. A call that is refused changes nothing.

        Parameters
        ----------
        values : array_like, shape (n,)
            The objective's values, in order; with `goals`, a list of its outputs. NaN means that one failed.
        constraints : array_like, shape (n,) or (n, m)
            Constraint values from outside. Give them with every call or with none.
        x : array_like, dict or list of dicts
            With ``asynchronous=True``, the points that the values belong to: any pending ones, in any order, and
            perhaps rounded to six digits. By default, all of `pending`. A point that was never asked for is known.
        """
        run = self._run
        if not run.settings.asynchronous:
            self._refuse_in_rounds("tell(x=...)", x)
            self._refuse_if_done("tell")
        if x is None:
            places = run.table.places(is_pending=True)
            if not (len(places) and (run.awaits_values or run.settings.asynchronous)):
                raise OutOfTurnError("tell needs the points of an ask: call ask first, and tell once for each batch")
            points, ids = run.table.points[places], run.table.ids[places]
        else:
            points, is_single = telling.points_in(x, run.settings.variables)
            ids = np.array(telling.ids_of(points, run.table, run.settings.variables))
            if is_single:
                values, constraints = telling.of_one_point(values, constraints, run.settings.goals)
        if not len(points):
            return
        returned = telling.values_in(values, run.settings.goals, len(points))
        told = telling.constraints_in(constraints, len(points))
        if told.shape[1] != self._n_told:
            self._make_room_for(told.shape[1])
        try:
            self._receive(ids, points, returned, told)
        except BaseException as error:
            attach_result(error, self._run)
            raise

    def _make_room_for(self, size: int) -> None:
        """Until the first values are in, a run can still be given more constraints."""
        old = self._run
        if size > self._n_told <= 1 and not (old.engine.has_values or old.settings.has_known):
            declared = old.constraints[-1] if self._n_told else Constraint(np.array([-np.inf]), np.zeros(1))
            told = telling.stretched(declared, size)
            if old.settings.asynchronous and old.proposer is not None:
                run = self._new_run(old.settings, told)
                kept = old.table.columns(slice(old.table.count))[0]
                run.table.insert({name: column for name, column in kept.items() if name != "measures"})
                if run.proposer is not None:
                    run.proposer.restore(old.proposer.dump())
            else:
                run = run_that_begins_with(old.table.pending(), lambda: self._new_run(old.settings, told))
            run.earlier_seconds, run.awaits_values = old.elapsed, old.awaits_values
            if old.bar is not None:
                old.bar.update(close=True)
            run.open()
            self._adopt(run)
        if size != self._n_told:
            advice = "; beside known points, declare them as constraints=NonlinearConstraint(None, lb, ub)"
            raise ValueError(
                f"constraints must have {self._n_told} value(s) per point, as declared or first told; got {size}"
                + advice * old.settings.has_known
            )

    def _receive(self, ids: Any, points: Array, returned: Any, told: Array) -> None:
        """A point with a negative id was never asked for."""
        run, asynchronous = self._run, self._run.settings.asynchronous
        measures = np.hstack([self._measures.of(points), told]) if self._own else told
        run.awaits_values = False
        try:
            is_one_stretch = not asynchronous and ids[-1] - ids[0] == len(ids) - 1
            for rows in [slice(0, len(ids))] if is_one_stretch else [slice(k, k + 1) for k in range(len(ids))]:
                if ids[rows.start] < 0:
                    _known.enter_told(run, points[rows.start], returned[rows.start], measures[rows])
                else:
                    seconds = np.full(rows.stop - rows.start, np.nan)
                    run.receive(int(ids[rows.start]), Outcomes(returned[rows], measures[rows], seconds, {}))
                if asynchronous:
                    run.attend()
            if run.record is not None:
                run.record.flush()
            self._advance()
        finally:
            self._autosave()

    def result(self) -> OptimizeResult:
        """The result so far, as `minimize` or `pareto` returns it.

        An asynchronous run that has no more points to give counts as ended here, though some were never told.
        """
        run, engine, count = self._run, self._run.engine, self._run.table.n_pending
        is_spent = engine.nfev + count >= engine.maxfev
        if self.done or not (run.settings.asynchronous and (is_spent or self._is_used_up)):
            return result_of(run)
        engine.stop(Status.MAXFEV if is_spent else Status.CONVERGED)
        try:
            result = result_of(run)
        finally:
            engine.stop(Status.RUNNING)
        result["message"] += f" Of the points that were asked for, {count} {'was' if count == 1 else 'were'} not told."
        return result

    def save(self, path: Any) -> None:
        """Write the run to a checkpoint file, atomically."""
        file = CheckpointFile(writable_path("path", path))
        if self._file is not None and self._file.path == file.path:
            file = self._file
        with locked("checkpoint", file.path):
            self._writer.save(file)

    @classmethod
    def load(cls, path: Any, *, constraints: Any = None, bounds: Any = None) -> "Optimizer":
        """Go on with the run in a checkpoint file.

        A file holds no code, so a run needs `constraints` again if they have functions, and `bounds` if a
        `Choice` holds more than numbers, text and tuples of them.
        """
        saved, variables = read(as_path("path", path)), None if bounds is None else variables_of(None, bounds)
        self = cls.__new__(cls)
        with saved.reading():
            if saved.call["entry"] == "least_squares":
                raise saved.refusal("least_squares, which has no ask and tell")
            settings, stored, told = call.settings_in(saved, variables), saved.call["constraints"], call.told_in(saved)
            settings = dataclasses.replace(settings, n_is_fixed=saved.header.get("n_is_fixed", True))
            record, self._size = saved.header["record"], saved.call["extras"].get("size")
            self._monitoring = Monitoring(history=saved.header["history"], record=record and (record["file"] or True))
        self._file = None
        self._declare(settings, constraints)
        if constraints is None:
            if any(item["matrix"] is None and not item["told"] for item in stored):
                raise ValueError(f"the run in {saved.path} has constraint functions: pass them as constraints=")
            self._own = [
                _constraints.linear(*(np.array(item[key]) for key in ("matrix", "low", "high")))
                for item in stored
                if not item["told"]
            ]
        self._resume(saved, settings, told, saved.call["objective"])
        return self


def _default_size_for(goals: Goals) -> Callable[[int, int, int], int]:
    if len(goals.aims) < 2:
        return default_size
    from ._pareto.search import swarm_size

    return swarm_size
