"""The interface of pyswarm 0.6 to 1.1: ``from fastpso.compat.pyswarm import pso``."""

import contextlib
import dataclasses
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import scipy.optimize
from numpy.typing import ArrayLike

from fastpso import _checks

from .._core.stopping import Status
from .._engine.fast_path import FastPath, buffers_of
from .._evaluation.objective import Calling, Objective
from .._evaluation.python_functions import Array
from .._evaluation.workers import open_pool
from .._running.driver import drive, evaluator_of
from .._running.run import Run
from .._setup.method import Method
from .._setup.settings import UNLIMITED, Settings, configure
from .._setup.variables import Variables
from ._errors import BadType, BadValue
from ._writes import WriteWatch

__all__ = ["OptimizeResult", "pso"]


class OptimizeResult(scipy.optimize.OptimizeResult):
    """What `pso` returns: a dict with attributes, as from pyswarm 1.0 on, and a tuple, as before.

    It unpacks as ``x, fun``, followed by ``particles, particle_fun`` if those were asked for.
    """

    def __iter__(self) -> Iterator[Any]:
        return (self[name] for name in ("x", "fun", "particles", "particle_fun") if name in self)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __getitem__(self, key: Any) -> Any:
        return tuple(self)[key] if isinstance(key, (int, slice)) else super().__getitem__(key)

    def __repr__(self) -> str:
        return repr(scipy.optimize.OptimizeResult(self.items()))


@dataclasses.dataclass(frozen=True)
class _Guarded:
    """The objective where all constraints hold. Elsewhere NaN, which never becomes a best."""

    func: Callable[..., Any]
    constraints: Sequence[Callable[..., Any]]
    kwargs: Mapping[str, Any]

    def __call__(self, x: Array, *args: Any) -> Any:
        for constraint in self.constraints:
            if not (np.asarray(constraint(x.copy(), *args, **self.kwargs)) >= 0).all():
                return math.nan
        return self.func(x, *args, **self.kwargs)


class _PyswarmRun(Run):
    """Adds pyswarm's two stop rules, which look at how far a new best lies from the one before."""

    def __init__(self, settings: Settings, minstep: float, minfunc: float, debug: bool) -> None:
        super().__init__(settings, [])
        self.engine.watch(history=False, pauses=True)
        self.minstep, self.minfunc, self.debug = minstep, minfunc, debug
        self.best_x, self.best_f = np.zeros(settings.variables.dim), math.inf
        self.reason = ""

    def attend(self) -> None:
        engine = self.engine
        if (best_f := engine.best_f) < self.best_f:
            x = self.settings.variables.decode(engine.best().x[0])
            if self.best_f - best_f <= self.minfunc:
                self.reason = "Objective improvement below minfunc threshold"
            elif self.best_f < math.inf and math.dist(x, self.best_x) <= self.minstep:
                self.reason = "Step size below minstep threshold"
            self.best_x, self.best_f = x, best_f
        if self.reason:
            engine.stop(Status.CONVERGED)
        elif engine.status == Status.PATIENCE:
            self.reason = "Early stop: no improvement for patience consecutive iterations"
        elif engine.is_over:
            self.reason = "Maximum iterations reached"
        if self.debug and engine.nit > self.reported:
            self.reported = engine.nit
            print(f"Iteration {engine.nit}: the best value is {self.best_f} at {self.best_x}")


def pso(
    func: Callable[..., Any],
    lb: ArrayLike | None = None,
    ub: ArrayLike | None = None,
    ieqcons: Iterable[Callable[..., Any]] | None = None,
    f_ieqcons: Callable[..., Any] | None = None,
    args: Iterable[Any] = (),
    kwargs: Mapping[str, Any] | None = None,
    swarmsize: int = 100,
    omega: float = 0.5,
    phip: float = 0.5,
    phig: float = 0.5,
    maxiter: int = 100,
    minstep: float = 1e-8,
    minfunc: float = 1e-8,
    debug: bool = False,
    *,
    particle_output: bool = False,
    seed: Any = None,
    patience: int = 0,
    bounds: Any = None,
    init: ArrayLike | None = None,
    intvar: Iterable[int] | None = None,
    processes: int = 1,
    pool: Any = None,
    jit: bool = False,
) -> OptimizeResult:
    """Minimise `func` with pyswarm's swarm and stop rules.

    Parameters
    ----------
    func : callable
        ``func(x, *args, **kwargs) -> float``. It is called at feasible points only.
    lb, ub : array_like
        The lower and the upper bounds, with ``lb < ub``.
    ieqcons : list of callable
        Constraints, called like `func`. A point is feasible if all give zero or more.
    f_ieqcons : callable
        One function that gives the values of all constraints; it overrides `ieqcons`.
    args, kwargs : tuple, dict
        Further arguments of `func` and of the constraints.
    swarmsize : int
        The number of particles.
    omega, phip, phig : float
        The weights of the velocity, of the particle's best and of the swarm's best.
    maxiter : int
        The most moves after the first evaluation.
    minstep, minfunc : float
        Stop at a new best that lies this close to the one before, in position or in value.
    debug : bool
        Print the best point after each iteration, and why the search ended.
    particle_output : bool
        Add the personal bests to the result, as ``particles`` and ``particle_fun``.
    seed : int or Generator
        By default it is drawn from NumPy's global generator, so that ``np.random.seed`` repeats a run.
    patience : int
        Stop after this many iterations without a new best; 0 never does.
    bounds : sequence of (low, high)
        In place of `lb` and `ub`.
    init : array_like
        Starting positions of shape (swarmsize, variables); they are clipped to the bounds.
    intvar : list of int
        The indices of the integer variables.
    processes : int
        The number of worker processes.
    pool : multiprocessing.Pool
        Or anything else with a ``map``; it overrides `processes` and is left open.
    jit : bool
        Run `func` and the constraints at compiled speed, as in `fastpso.minimize`.

    Returns
    -------
    OptimizeResult
        With ``x``, ``fun``, ``success``, ``message``, ``nit`` and ``nfev``; it unpacks as ``x, fun``. If
        no feasible point with a finite value was found, ``fun`` is infinite and ``success`` is false.
    """
    pairs = _pairs(lb, ub) if bounds is None else bounds
    constraints = _constraints(func, ieqcons, f_ieqcons)
    variables = _variables(pairs, intvar)
    swarmsize = _checks.whole("swarmsize", swarmsize)
    w, c1, c2 = _checks.real("omega", omega), _checks.real("phip", phip), _checks.real("phig", phig)
    settings = configure(
        variables,
        method=Method(w=w, c1=c1, c2=c2, rebound=1.0),
        n_particles=swarmsize,
        x0=None if init is None else _starting_points(init, swarmsize, variables),
        rng=np.random.randint(UNLIMITED, dtype=np.int64) if seed is None else seed,
        maxiter=_checks.whole("maxiter", maxiter, 0),
        patience=_checks.whole("patience", patience, 0) or None,
    )
    workers = _checks.whole("processes", processes) if pool is None else pool.map
    run = _PyswarmRun(settings, _checks.real("minstep", minstep), _checks.real("minfunc", minfunc), debug)
    args, watch = tuple(args), WriteWatch()
    objective = Objective(
        Calling(_guarded(func, constraints, kwargs), args, jit=jit, workers=workers), variables=variables
    )
    with open_pool(workers, threads=objective.is_compiled) as opened:
        if workers == 1:
            watched = _guarded(watch.over(func), [watch.over(each, "a constraint") for each in constraints], kwargs)
            in_python = Objective(Calling(watched, args))
            if not objective.is_compiled:
                objective = in_python
            else:  # compiled code cannot be watched, so its first swarm is evaluated from Python
                loop = evaluator_of(run, in_python, opened, contextlib.ExitStack()).loop_on(buffers_of(run.engine))
                assert loop is not None
                first = FastPath(run.engine, loop)
                while not run.engine.nfev:
                    first.step(swarmsize)
        found = drive(run, objective, opened)
    if debug:
        print(f"The search has ended. {run.reason}.")
    best = found.fun if found.fun < math.inf else math.inf
    result = OptimizeResult(
        x=found.x, fun=best, success=best < math.inf, message=run.reason, nit=found.nit, nfev=found.nfev
    )
    if particle_output:
        result.update(particles=found.population, particle_fun=np.fmin(found.population_energies, np.inf))
    return result


def _pairs(lb: Any, ub: Any) -> list[tuple[float, float]]:
    if lb is None or ub is None:
        raise BadValue("bounds, or both lb and ub, must be provided")
    if len(lb) != len(ub):
        raise BadValue(f"lb and ub must be the same length, got {len(lb)} and {len(ub)}")
    for index in np.flatnonzero(np.less_equal(ub, lb)):
        raise BadValue(f"ub must be greater than lb, but is not for variable {index}: {lb!r} and {ub!r}")
    return list(zip(lb, ub, strict=True))


def _variables(pairs: Any, intvar: Iterable[int] | None) -> Variables:
    variables = Variables(pairs)
    for index in np.flatnonzero(np.equal(*variables.bounds.T)):
        raise BadValue(f"bounds must have high greater than low, but variable {index} has {variables.bounds[index]}")
    indices = np.array([] if intvar is None else list(intvar))
    if not indices.size:
        return variables
    if indices.dtype.kind not in "iu":
        raise TypeError(f"intvar must contain integer indices, got {indices.tolist()}")
    if indices.min() < 0 or indices.max() >= variables.dim:
        raise ValueError(f"intvar indices must be in [0, {variables.dim - 1}], got {indices.tolist()}")
    return Variables(variables.bounds, np.isin(np.arange(variables.dim), indices))


def _constraints(func: Any, ieqcons: Any, f_ieqcons: Any) -> list[Callable[..., Any]]:
    constraints = [f_ieqcons] if f_ieqcons is not None else [] if ieqcons is None else list(ieqcons)
    if not callable(func):
        raise BadType(f"func must be callable, got {func!r}")
    if not all(map(callable, constraints)):
        raise BadType(f"ieqcons and f_ieqcons must hold callables, got {constraints!r}")
    return constraints


def _guarded(func: Callable[..., Any], constraints: list[Any], kwargs: Mapping[str, Any] | None) -> Callable[..., Any]:
    return _Guarded(func, constraints, kwargs or {}) if constraints or kwargs else func


def _starting_points(init: ArrayLike, swarmsize: int, variables: Variables) -> Array:
    points = np.asarray(init, dtype=float)
    if points.shape != (swarmsize, variables.dim):
        raise ValueError(f"init must have shape ({swarmsize}, {variables.dim}), got {points.shape}")
    return np.clip(points, variables.bounds[:, 0], variables.bounds[:, 1])
