"""`pareto`: the whole trade-off between several goals."""

from collections.abc import Callable, Mapping
from typing import Any, Literal, cast

from numpy.typing import ArrayLike

from .._arguments import seed_from, variables_of
from .._evaluation.objective import Calling
from .._running.monitoring import Monitoring
from .._running.solving import solve
from .._setup.goals import Goals, goals_of
from .._setup.method import Method
from .._setup.settings import configure
from .front import Front
from .search import DEFAULT_SIZE, FrontSearch, one_goal_error, swarm_size


def pareto(
    fun: Callable[..., Any],
    bounds: Any = None,
    args: Any = (),
    *,
    goals: Any = None,
    size: int = DEFAULT_SIZE,
    method: str | Method = "auto",
    options: Mapping[str, Any] | None = None,
    n_particles: int | None = None,
    x0: Any = None,
    known: Any = None,
    rng: Any = None,
    maxfev: int | None = None,
    maxiter: int | None = None,
    maxtime: float | None = None,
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
    on_error: Literal["raise", "skip"] = "raise",
    timeout: float | None = None,
    callback: Callable[..., Any] | None = None,
    progress: bool = False,
    history: bool | Literal["full"] = False,
    record: Any = False,
    checkpoint: Any = None,
    **aliases: Any,
) -> Front:
    """Find the designs in which no goal can be improved but at the cost of another.

    The keywords not listed here are those of `minimize`.

    Parameters
    ----------
    fun : callable or Problem
        Returns a tuple, an array, a named tuple or a dict. A design with NaN in a goal is left out.
    goals : list or dict
        ``"min"`` or ``"max"`` for two outputs or more, and limits ``(low, high)`` for any others.
        By default all that `fun` returns is minimised. The goals' units do not matter.
    size : int
        The most designs that the front holds.
    method : "auto" or "smpso"
        The default, or the swarm of Nebro et al. (2009), which favours optima at the centre or on a bound.
    patience, tol, atol : int, float, float
        Stop after `patience` iterations in which the front advanced by no more than ``tol + atol`` of its extent.
    callback : callable
        ``callback(front)`` after each iteration, with the front so far.
    history : bool or "full"
        As for `minimize`, without ``mean`` and ``values``. ``best`` follows the first goal.

    Returns
    -------
    Front
        With ``x``, ``fun`` and ``outputs`` for each design. ``front.pick()`` chooses one.

    Examples
    --------
    >>> front = pareto(lambda x: (x[0] ** 2, (x[0] - 2) ** 2), [(-5, 5)], maxfev=2000, rng=0)
    >>> front.fun.shape, round(float(front.pick().x[0]), 1)
    ((100, 2), 1.0)
    """
    calling = Calling(fun, args, vectorized, jit, workers, on_error, timeout)
    refused = {name: aliases.pop(name) for name in ("target", "noisy") if name in aliases}
    settings = configure(
        variables_of(calling.problem, bounds, integrality, choices, x0),
        goals=_several_goals(goals, calling),
        method=method,
        options=options,
        n_particles=n_particles,
        x0=x0,
        rng=seed_from(rng, aliases, pareto),
        batch=batch,
        asynchronous=asynchronous,
        default_size=swarm_size,
        maxfev=maxfev,
        maxiter=maxiter,
        maxtime=maxtime,
        patience=patience,
        tol=tol,
        atol=atol,
        **refused,
    )
    monitoring = Monitoring(callback, progress, history, record, checkpoint)
    return cast(Front, solve(calling, settings, constraints, monitoring, FrontSearch(settings, size), known))


def _several_goals(goals: Any, calling: Calling) -> Goals:
    problem = calling.problem
    if problem is not None and problem.n_goals == 1:
        raise one_goal_error(f"{problem.name} has")
    if goals is None:
        return Goals("open", ()) if problem is None else goals_of(["min"] * problem.n_goals)
    if len((checked := goals_of(goals)).aims) < 2:
        raise one_goal_error(f"goals={goals!r} has")
    return checked
