"""One run of one method on one problem, as a worker makes it."""

import math
import time
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..._presenting.table import tidy
from .._format import Row, write_curve, write_setup
from . import outside
from .entries import Contender, StudyTask

LONGEST_FAILURE = 300
_warmed: set[tuple[str, str]] = set()


class Outcome(NamedTuple):
    """What a run found. `value` is NaN if that is nothing."""

    value: float
    nfev: int
    nfev_to_threshold: int | None
    curve: list[tuple[int, float]]


@dataclass(frozen=True)
class Job:
    """One method on one problem: all that a worker needs to make any of its runs."""

    contender: Contender
    task: StudyTask
    entropy: int
    settings: dict[str, Any]  # keywords of minimize

    @cached_property
    def setup(self) -> str:
        """All that the runs' results depend on, for the results file."""
        parts = {"rng": self.entropy, **self.settings, "threshold": self.task.threshold}
        parts["goal"] = "max" if self.task.checked_goals.sign < 0 else None
        parts |= {"problem": self.task.fingerprint, "method": self.contender.fingerprint}
        return write_setup(parts | {"auto": self.contender.revision, "dim": len(self.task.bounds)})

    def check(self) -> None:
        """Raise now what would otherwise fail every run."""
        from ..._engine import Engine
        from ..._setup.settings import configure
        from ..._setup.variables import Variables

        if self.contender.outside:
            outside.check_call(self.contender, self.task, self.settings.get("maxfev"))
        else:
            variables = Variables(self.task.stated_bounds)
            settings = configure(variables, method=self.contender.method, rng=0, **self.settings)
            Engine(settings, np.empty(0), np.empty(0))  # refuses a run that is too large


def curve_marks(maxfev: int | None) -> list[int]:
    """The evaluation counts at which the best value is noted."""
    if maxfev is None:
        marks = np.geomspace(10, 1e10, 9 * 16 + 1)
    else:
        marks = maxfev * np.append([0.001, 0.005, 0.01], np.arange(1, 41) / 40)
    return sorted({max(round(mark), 1) for mark in marks.tolist()})


def _warm_up(job: Job) -> None:
    """Load or compile what the job's runs need, so that the first of them is not timed with it."""
    from ..._minimize import minimize

    task, key = job.task, (job.task.fingerprint, job.contender.fingerprint)
    if key in _warmed:
        return
    if not job.contender.outside:
        # A Python objective may be costly, and the engine is the same for any other.
        fun = task.fun if task.compiled else lambda *x, **named: math.nan
        minimize(fun, task.stated_bounds, goals=task.goals, method=job.contender.method, maxfev=1, rng=0)
    elif task.built_in:
        task.fun([low for low, _ in task.bounds])
    _warmed.add(key)


def _optimise(job: Job, seed: int) -> Outcome:
    from ..._minimize import trace

    marks = curve_marks(job.settings.get("maxfev"))
    if job.contender.outside:
        fun = outside.optimise(job.contender, job.task, job.settings["maxfev"], seed, marks)
        return Outcome(fun.best, fun.nfev, fun.nfev_to_threshold, fun.curve)
    result = trace(
        job.task.fun,
        job.task.stated_bounds,
        goals=job.task.goals,
        threshold=job.task.threshold,
        marks=marks,
        method=job.contender.method,
        rng=seed,
        **job.settings,
    )
    curve = [(mark, best) for mark, best in zip(marks, result.curve, strict=False) if mark < result.nfev]
    found = result.success or not (job.task.restrictions or job.task.checked_goals.limits)
    return Outcome(float(result.fun) if found else math.nan, int(result.nfev), result.nfev_to_threshold, curve)


def _unfinished(job: Job, run: int) -> Row:
    task = job.task
    row = Row(job.contender.label, task.label, run, f_opt=task.f_opt, seed=task.seed(job.entropy, run), setup=job.setup)
    return row._replace(success=None if task.threshold is None else 0, format=1 if task.checked_goals.sign > 0 else 2)


def failed(job: Job, run: int, error: Exception) -> Row:
    failure = tidy(f"{type(error).__name__}: {error}")[:LONGEST_FAILURE]
    return _unfinished(job, run)._replace(failure=failure.encode("utf-8", "replace").decode())


def _clock() -> float:
    """Stands still while kernels load, as `auto` loads each stage when a run first reaches it."""
    from ..._core.simd import loading_seconds

    return time.perf_counter() - loading_seconds()


def perform(job: Job, run: int) -> Row:
    """Make the run. An exception becomes the row's `failure`, so that the other runs go on."""
    try:
        _warm_up(job)
        start = _clock()
        value, nfev, reached, curve = _optimise(job, job.task.seed(job.entropy, run))
    except Exception as error:
        return failed(job, run, error)
    row = _unfinished(job, run)._replace(nfev=nfev, time=round(max(_clock() - start, 0.0), 6))
    if math.isnan(value):
        return row._replace(failure=f"no feasible point with a value in {nfev} evaluations")
    if reached is not None:
        row = row._replace(success=1, nfev_to_threshold=int(reached))
    return row._replace(value=value, curve=write_curve([*curve, (nfev, value)]))
