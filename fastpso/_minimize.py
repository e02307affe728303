"""`minimize`: from the caller's arguments to a result."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from ._arguments import seed_from, variables_of
from ._engine.tracing import Traced
from ._evaluation.objective import Calling
from ._running.monitoring import Monitoring
from ._running.solving import solve
from ._setup.goals import Goals, goals_of
from ._setup.method import Method
from ._setup.settings import configure


def minimize(
    fun: Callable[..., Any],
    bounds: Any = None,
    args: Any = (),
    *,
    goals: Any = None,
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
    vectorized: bool | Literal["rows"] = False,
    jit: bool | Literal["fast"] = False,
    workers: Any = 1,
    batch: int | None = None,
    asynchronous: bool = False,
    noisy: bool = False,
    on_error: Literal["raise", "skip"] = "raise",
    timeout: float | None = None,
    callback: Callable[..., Any] | None = None,
    progress: bool = False,
    history: bool | Literal["full"] = False,
    record: Any = False,
    checkpoint: Any = None,
    **aliases: Any,
) -> OptimizeResult:
    """Find the best value of `fun` inside `bounds`.

    Parameters
    ----------
    fun : callable or Problem
        ``fun(x, *args) -> float``. An ``@njit`` function or a built-in problem runs with no Python in
        the loop. NaN ranks below every number.
    bounds : sequence, dict, or scipy.optimize.Bounds
        For each variable a finite ``(low, high)``, a `Real`, an `Integer` or a `Choice`; equal limits fix it.
        A dict names the variables, and may hold an `Order` too: then the call is ``fun(*args, **variables)``.
        Optional for a `Problem`.
    args : tuple
        Further arguments of `fun`.
    goals : "min", "max", list or dict
        What is wanted of the number, the tuple or the dict that `fun` returns. One output is ``"min"`` or
        ``"max"``; others have limits ``(low, high)``, with None for no limit, or are only recorded. A goal
        with limits is ``("min", low, high)``.
    method : str or Method
        A name from `METHODS`, in any letter case.
    options : dict
        Fields of the method to override, such as ``{"topology": "ring", "c1": 1.2}``.
    n_particles : int
        The size of the swarm; by default the method's own.
    x0 : array_like, dict or list of dicts
        One point, or up to `n_particles` of them, evaluated first and as given.
    known : path, Table, DataFrame, result with a record, or a list of these
        Evaluations that are already paid for. They guide the search, may be the answer, and are in no count.
    rng : int, SeedSequence or Generator
        The same `rng` gives the same run, whatever the workers. ``seed`` is an alias.
    maxfev, maxiter, maxtime : int, int, float
        Budgets of evaluations, of moves after the first evaluation, and of seconds. A budget is spent
        unless a stop rule fires first. With no budget the limit is 10,000 evaluations per variable, and
        with no stop rule either the run ends once it has converged.
    target : float
        Stop at a feasible value this good.
    patience, tol, atol : int, float, float
        Stop after `patience` iterations in which the best value fell by no more than
        ``atol + tol * abs(best)``. A tolerance alone implies a patience of 100.
    constraints : LinearConstraint, NonlinearConstraint, Bounds, dict, or a sequence of them
        As in SciPy. Equalities hold within the option ``equality_tol``: 1e-6, or a millionth of their size if that
        is below 1e-3. `fun` never sees a point that breaks an inequality with ``keep_feasible=True``.
    integrality : array_like of bool
        Which variables are integers.
    choices : dict
        ``{index: allowed numbers}``, for catalogue sizes.
    vectorized : bool or "rows"
        With ``"rows"``, `fun` gets shape (n, d); with True, (d, n), as in SciPy. It returns n values.
    jit : bool or "fast"
        Run a plain Python `fun` at compiled speed, by tracing it or else by Numba. Values agree with its own to
        rounding. ``"fast"`` also lets an ``@njit`` function round differently.
    workers : int, map-like callable, Executor or Dask client
        A number (-1: all cores) means threads for a compiled `fun` and processes for a Python one.
    batch : int
        So many points take no longer than one, so the search plans for rounds of that size.
    asynchronous : bool
        Give a worker its next point as soon as it is free. `batch`, by default the number of workers, is then how
        many points are under way. The run depends on the order in which values arrive.
    noisy : bool
        Values vary from call to call. Then ``fun`` is a mean of fresh ones, with the standard error ``fun_error``.
    on_error : "raise" or "skip"
        With ``"skip"``, an exception, a dead worker or a timeout counts as NaN, and in ``nfail``. A Python
        `fun` then runs in a worker process.
    timeout : float
        End an evaluation after so many seconds, with any program that it has started.
    callback : callable
        ``callback(intermediate_result)`` after each iteration. A true return or `StopIteration` ends
        the run.
    progress : bool
        Show a progress bar.
    history : bool or "full"
        Keep ``best``, ``nfev``, ``mean``, ``diversity`` and ``inertia`` in ``result.history``, one entry
        for the start and one per iteration. ``"full"`` adds ``positions`` and ``values``.
    record : bool or path
        Keep every evaluation in ``result.evaluations``. A path also gets each as a row of CSV.
    checkpoint : path
        Save the run there as it goes. The same call made again resumes from the file.

    Returns
    -------
    scipy.optimize.OptimizeResult
        With ``x``, ``fun``, ``success``, ``status``, ``message``, ``nfev``, ``nfail``, ``nit``, ``outputs``
        (what `fun` returned at ``x``), ``evaluator`` (how it was run), ``population`` (the personal bests),
        ``population_energies`` and, with constraints, ``maxcv``. ``success`` is
        false if no finite, feasible point was found, or if the run was cut short.

    Notes
    -----
    An exception from `fun`, and Ctrl-C, reach the caller with the best point so far attached as
    ``partial_result``.
    """
    calling = Calling(fun, args, vectorized, jit, workers, on_error, timeout)
    settings = configure(
        variables_of(calling.problem, bounds, integrality, choices, x0),
        goals=_one_goal(goals, calling),
        method=method,
        options=options,
        n_particles=n_particles,
        x0=x0,
        rng=seed_from(rng, aliases, minimize),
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
    return solve(
        calling, settings, constraints, Monitoring(callback, progress, history, record, checkpoint), known=known
    )


def _one_goal(goals: Any, calling: Calling) -> Goals:
    checked = goals_of(goals)
    count = len(checked.aims) if calling.problem is None or checked.width else calling.problem.n_goals
    if count > 1:
        raise ValueError(
            f"minimize takes one goal to minimise or maximise, got {count}. Give the others limits, "
            "or use fastpso.pareto for the whole trade-off"
        )
    return checked


def trace(
    fun: Callable[..., Any],
    bounds: Any = None,
    *,
    threshold: float | None,
    marks: Sequence[int],
    goals: Any = None,
    constraints: Any = (),
    **keywords: Any,
) -> OptimizeResult:
    """A run for a study, with `nfev_to_threshold` (or None) and `curve`, the best value after `marks` evaluations."""
    calling = Calling(fun)
    settings = configure(variables_of(calling.problem, bounds), goals=_one_goal(goals, calling), **keywords)
    return solve(calling, settings, constraints, kind=Traced(threshold, marks, settings.goals.sign))
