"""From checked arguments to a result: what `minimize`, `least_squares` and `pareto` all do."""

import contextlib
import dataclasses
import functools
from typing import Any

import numpy as np

from .. import _checks
from .._command import Command
from .._core import engine
from .._core.simd import announcing_compilation, entry_point
from .._evaluation.constraints import Constraint, parse_all
from .._evaluation.courier import Courier
from .._evaluation.objective import Calling, Objective
from .._evaluation.task import Outcomes, is_skippable
from .._evaluation.workers import Pool, ending_on_sigterm
from .._results import Result
from .._setup.settings import Settings
from .._setup.variables import Array, Terms
from .keeping import NOTHING, Keeping
from .run import Run
from .search import Points, Search

_MANY_WORKERS = 3


def solve(
    calling: Calling,
    settings: Settings,
    constraints: Any = (),
    keeping: Keeping = NOTHING,
    search: Search | None = None,
) -> Result:
    keeping.refuse_if_too_large(settings)
    with contextlib.ExitStack() as stack:
        if keeping.progress:
            stack.enter_context(announcing_compilation())
        if isinstance(calling.fun, Command):
            own = calling.fun._for_run(Terms(settings.variables), settings.goals, calling)
            calling = dataclasses.replace(calling, fun=stack.enter_context(own))
        objective = Objective(calling, settings.variables.naming, settings.goals, settings.variables)
        if objective.goals is not settings.goals:
            settings = dataclasses.replace(settings, goals=objective.goals)
        parsed = parse_all(constraints, calling.problem, settings.variables, objective.function.layout)
        pool = objective.open_pool()
        if keeping.checkpoint is not None or not (objective.is_compiled and pool.is_local):
            stack.enter_context(ending_on_sigterm())
        job = _Job(objective, stack.enter_context(pool), settings, parsed, keeping, search or Search())
        job.search.evaluate_aside = lambda rows: job.evaluate_aside(rows)[0]
        stack.callback(delattr, job.search, "evaluate_aside")
        job.warn_of_idle_workers()
        run = job.new_run() if keeping.checkpoint is None else job.checkpointed_run(stack)
        return run.drive(objective, pool)


@dataclasses.dataclass
class _Job:
    objective: Objective
    pool: Pool
    settings: Settings
    constraints: list[Constraint]
    keeping: Keeping
    search: Search

    def warn_of_idle_workers(self) -> None:
        settings, size = self.settings, self.pool.size
        if size > _MANY_WORKERS and settings.batch is None and settings.method.refine:
            _checks.warn(
                f"with {size} workers and no batch, method {settings.method.name!r} leaves many idle. "
                f"Pass batch={size} to have it plan for them; the run depends on batch, so that is not done unasked"
            )

    def new_run(self) -> Run:
        scouted = self._scout() if self.settings.goals.form == "open" else []
        run = Run(self.settings, self.constraints, self.keeping, self.search)
        run.open()
        if scouted:
            run.enter_first(self.objective, scouted)
        return run

    def _scout(self) -> list[tuple[int, Outcomes]]:
        """Settle open goals by the run's first evaluations, which do not depend on them and will count."""
        goals, objective = self.settings.goals, self.objective
        run = Run(dataclasses.replace(self.settings, goals=goals.settled(2)), self.constraints, search=self.search)
        state = run.state  # the steps' memories live only as long as the run
        noise = entry_point(engine.advance)(state, 0, 0)
        courier, scouted = Courier(objective, self.settings.variables, self.constraints, self.pool), []
        width = self.pool.size if not self.pool.is_local else 1
        width = width if objective.function.layout == "point" else state.stop
        first_error = None
        for first in range(state.done, state.stop, width):
            rows = [(first, min(first + width, state.stop))]
            arrived = sorted(courier.completed(state.objective.points, rows, noise), key=lambda item: item[0])
            scouted += arrived
            for _, outcomes in arrived:
                for k, returned in enumerate(outcomes.returned):
                    if k in outcomes.failures:
                        error = outcomes.failures[k].error
                        first_error = first_error or error
                        if not (objective.skips and is_skippable(error)):
                            raise error
                    elif not (isinstance(returned, float) and returned != returned):
                        objective.settle(goals.settled(goals.shape_of(returned)))
                        self.settings = dataclasses.replace(self.settings, goals=objective.goals)
                        return scouted
        raise first_error or ValueError(
            f"the objective returned only a single NaN for each of its first {state.stop} points"
        )

    def evaluate_aside(self, rows: Array) -> tuple[Points, list[Any]]:
        run = Run(self.settings, self.constraints, search=self.search, rows=len(rows))
        state, count = run.state, len(rows)
        with contextlib.ExitStack() as stack:
            evaluator = run.evaluator_for(self.objective, self.pool, stack)
            state.x[:count], state.objective.points[:count] = rows, self.settings.variables.decode(rows)
            evaluator.evaluate(0, count)
        entry_point(engine.assess)(state, 0, count)
        returned = [run.intake.arrived[k].returned if k in run.intake.arrived else None for k in range(count)]
        return Points.in_rows(run.machine, slice(count), np.zeros(count)), returned

    def checkpointed_run(self, stack: contextlib.ExitStack) -> Run:
        from .checkpoint import call, functions, resuming
        from .checkpoint.archive import Archive
        from .checkpoint.keeper import Autosave, Keeper
        from .checkpoint.saved import read

        archive, problem = Archive(self.keeping.checkpoint), self.objective.problem
        stack.enter_context(archive.locked())
        sources = [self.objective.source, *(c.source for c in self.constraints if c.source is not None)]
        digest = functools.partial(functions.digests_of, sources, self.settings.variables.names is not None)
        function, name, is_new = digest(), "" if problem is None else problem.name, not archive.path.exists()
        if is_new:
            run = self.new_run()
        else:
            with (saved := read(archive.path)).reading():
                self.settings = call.adopted(saved, self.settings)
            if self.objective.goals.form == "open":
                self.objective.settle(self.settings.goals)
            known = function, self.evaluate_aside
            run = resuming.resumed(saved, self.settings, self.constraints, self.keeping, self.search, name, known)
        run.save_with(autosave := Autosave(Keeper(run, call.described(run, name), function), archive, digest))
        if is_new:
            autosave.save()  # an unwritable path fails now, not after the first evaluations
        return run
