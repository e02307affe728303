"""`least_squares`: from the caller's arguments to a fit."""

from collections.abc import Callable, Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from ._arguments import seed_from, variables_of
from ._checks import brief, warn
from ._evaluation.constraints import listed
from ._evaluation.objective import Calling
from ._fitting.residuals import Residuals
from ._fitting.search import Fitting
from ._running.monitoring import Monitoring
from ._running.solving import evaluating, solve
from ._setup.settings import configure
from ._terms import Order

_STARTS = 4
"""A chain starts from the best of so many points. The best of many more is mostly a model that is zero throughout."""
_OPTIONS = ("equality_tol", "start_bounds")
_CHOSEN_HERE = "it chooses its own search"
_NOT_NEEDED = "it takes its own differences, and scales each parameter by its size"
_COUNTERPARTS = {
    **dict.fromkeys(("method", "n_particles"), _CHOSEN_HERE),
    **dict.fromkeys(("jac", "x_scale", "diff_step", "jac_sparsity"), _NOT_NEEDED),
    **dict.fromkeys(("ftol", "xtol", "gtol"), "it always refines its best fit in full; to end sooner, give maxfev"),
    "max_nfev": "use maxfev",
    "verbose": "use progress",
    "kwargs": "use args",
    "p0": "use x0",
    "sigma": "divide each residual by its measurement's standard deviation",
    "goals": "it minimises the cost; for limits, use constraints",
    "noisy": "noise in the data needs no keyword; for a model that varies from call to call, use minimize",
}


def _warn_of_scipys_layout(bounds: Any) -> None:
    """For two parameters, SciPy's (lows, highs) is also two pairs. A list of tuples, or an array, is taken as meant."""
    if not isinstance(bounds, (tuple, list)) or len(bounds) != 2:
        return
    if isinstance(bounds, list) and all(isinstance(pair, tuple) for pair in bounds):
        return
    try:
        (a, b), (c, d) = np.array(bounds, float).tolist()
    except (TypeError, ValueError):
        return
    if a < c and b < d:
        warn(
            f"bounds are read as one (low, high) for each parameter: {(a, b)} and {(c, d)}. If you mean SciPy's "
            f"(lows, highs), pass Bounds({[a, b]}, {[c, d]}). If not, write a list of tuples: {[(a, b), (c, d)]}"
        )


def least_squares(
    residuals: Callable[..., Any],
    bounds: Any = None,
    args: Any = (),
    *,
    loss: Literal["linear", "soft_l1", "huber", "cauchy", "arctan"] = "linear",
    f_scale: float = 1.0,
    options: Mapping[str, Any] | None = None,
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
    on_error: Literal["raise", "skip"] = "raise",
    timeout: float | None = None,
    callback: Callable[..., Any] | None = None,
    progress: bool = False,
    history: bool | Literal["full"] = False,
    record: Any = False,
    checkpoint: Any = None,
    **aliases: Any,
) -> OptimizeResult:
    """Fit a model to data inside `bounds`, with no starting guess.

    Parameters
    ----------
    residuals : callable
        ``residuals(x, *args) -> array``: the model minus the data, with the same length each time, or a tuple of
        such arrays. Masked data are left out. NaN among them, or a single NaN or infinity, fails the point. An
        ``@njit`` function runs with no Python in the loop.
    bounds : sequence, dict, or scipy.optimize.Bounds
        As for `minimize`: one ``(low, high)`` for each parameter, not SciPy's ``(lows, highs)``. With a dict, the call
        is ``residuals(*args, **variables)``. A range may be decades wide.
    args : tuple
        Passed on to `residuals`.
    loss, f_scale
        As in ``scipy.optimize.least_squares``: any loss but ``"linear"`` gives less weight to residuals beyond
        `f_scale`.
    known : path, Table, DataFrame, result or a list of these
        Earlier evaluations, as for `minimize`. They hold no residuals and may be of other data, so their best points
        only start the search, after any `x0`, and are evaluated again.
    options : dict
        ``equality_tol`` and ``start_bounds``.

    All other keywords are `minimize`'s. `target`, `tol`, the history and the record speak of the cost.

    Returns
    -------
    OptimizeResult
        ``x``, ``cost`` (half the sum of squares, or of the loss), ``fun`` (the residuals) and ``jac`` as in SciPy.
        ``cov`` is the covariance, as ``curve_fit`` gives it; under a robust loss it is Huber's, which outliers do
        not inflate. ``stderr`` has the form of ``x``. It is infinite for a parameter that the data cannot determine,
        zero for a fixed one and NaN for a discrete one. ``rivals`` lists other solutions that fit as well, each with
        its ``x`` and ``cost``. The method ``intervals(level=0.95)`` gives confidence intervals by profile likelihood.

    Examples
    --------
    >>> import numpy as np, fastpso
    >>> t = np.linspace(0, 4, 20)
    >>> y = 3 * np.exp(-t / 0.7)
    >>> fit = fastpso.least_squares(lambda x: x[0] * np.exp(-t / x[1]) - y, [(0.01, 100)] * 2, rng=0)
    >>> fit.x.round(6).tolist()
    [3.0, 0.7]
    """
    for name in aliases.keys() & _COUNTERPARTS.keys():
        raise TypeError(f"least_squares has no {name}: {_COUNTERPARTS[name]}")
    if options is not None and not (isinstance(options, Mapping) and options.keys() <= set(_OPTIONS)):
        raise ValueError(f"options of least_squares must be a dict of {' or '.join(_OPTIONS)}, got {brief(options)}")
    if not callable(residuals):
        raise TypeError(f"residuals must be callable, got {brief(residuals)}")
    calling = Calling(residuals, args, vectorized, jit, workers, on_error, timeout)
    constraints = listed(constraints)  # an iterator would be empty by the time of the intervals
    fitting = Fitting(loss, f_scale, bool(progress), lambda settled: evaluating(calling, settled, constraints))
    if calling.problem is not None:
        raise TypeError(f"the built-in problem {calling.problem.name} has no residuals; use fastpso.minimize")
    _warn_of_scipys_layout(bounds)
    if isinstance(bounds, Mapping) and any(isinstance(variable, Order) for variable in bounds.values()):
        raise TypeError("least_squares cannot fit an Order; give the sum of squares to minimize")
    settings = configure(
        variables_of(None, bounds, integrality, choices, x0),
        goals=Residuals.of_count(),
        options=options,
        x0=x0,
        rng=seed_from(rng, aliases, least_squares),
        batch=batch,
        default_size=lambda dim, evaluations, batch: max(_STARTS, batch),
        maxfev=maxfev,
        maxiter=maxiter,
        maxtime=maxtime,
        target=target,
        patience=patience,
        tol=tol,
        atol=atol,
    )
    monitoring = Monitoring(callback, progress, history, record, checkpoint)
    return solve(calling, settings, constraints, monitoring, fitting, known)
