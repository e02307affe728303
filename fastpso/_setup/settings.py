"""The checked arguments that decide a run, apart from the functions that it evaluates."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _checks
from .._core.parts.velocity import Velocity
from . import refinement, tolerance
from .goals import ONE_TO_MINIMISE, Goals
from .method import Method
from .method_table import METHODS, resolve
from .variables import Array, Variables

EVALUATIONS_PER_VARIABLE = 10_000
"""The budget of a run that was given none."""
UNLIMITED = 2**62


@dataclasses.dataclass(frozen=True)
class Limits:
    """Budgets and stop rules; None where the caller gave none."""

    maxfev: int | None = None
    maxiter: int | None = None
    maxtime: float | None = None
    target: float | None = None
    patience: int | None = None
    tol: float | None = None
    atol: float | None = None

    def __post_init__(self) -> None:
        for name, low in ("maxfev", 1), ("maxiter", 0), ("patience", 1):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, min(_checks.whole(name, value, low), UNLIMITED))
        for name, least in ("maxtime", 0.0), ("target", -math.inf), ("tol", 0.0), ("atol", 0.0):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, _checks.real(name, value, least))
        if self.maxtime is not None and not 0.0 < self.maxtime < math.inf:
            raise ValueError(f"maxtime must be a positive, finite number of seconds, got {self.maxtime!r}")

    @property
    def has_budget(self) -> bool:
        return not (self.maxfev is None and self.maxiter is None and self.maxtime is None)

    @property
    def self_stopping(self) -> bool:
        return not self.has_budget and self.target is None and self.patience is None

    def evaluations(self, dim: int) -> int:
        """The most evaluations that a run on `dim` variables may spend."""
        return (self.maxfev or UNLIMITED) if self.has_budget else EVALUATIONS_PER_VARIABLE * dim


@dataclasses.dataclass(frozen=True)
class Settings:
    variables: Variables
    method: Method
    n: int
    starting_rows: Array
    limits: Limits
    seed: int
    seed_is_fixed: bool
    """Whether the same call would give the same seed again."""
    goals: Goals = ONE_TO_MINIMISE
    batch: int | None = None
    noisy: bool = False
    x0: Array | None = None
    """The points for which `starting_rows` stand."""
    n_is_fixed: bool = True
    """Whether the caller chose `n`. The default may depend on the budget, which a resume may change."""
    asynchronous: bool = False
    has_known: bool = False

    def with_batch(self, batch: int) -> "Settings":
        """For an asynchronous run. A plain swarm needs a particle for each point that is under way."""
        n = self.n if self.n_is_fixed or self.method.refine else max(self.n, batch)
        return dataclasses.replace(self, batch=batch, n=n)

    def seeded(self, seed: int) -> "Settings":
        if self.x0 is None:
            return dataclasses.replace(self, seed=seed)
        variables = self.variables.for_run(seed, self.x0)
        rows = variables.rows_of(self.x0) if len(self.x0) else self.starting_rows
        return dataclasses.replace(self, seed=seed, variables=variables, starting_rows=rows)


def configure(
    variables: Variables,
    *,
    goals: Goals = ONE_TO_MINIMISE,
    method: str | Method = "auto",
    options: Any = None,
    n_particles: int | None = None,
    x0: Any = None,
    rng: Any = None,
    batch: int | None = None,
    noisy: bool = False,
    asynchronous: bool = False,
    default_size: Callable[[int, int, int], int] = refinement.default_size,
    **limit_values: Any,
) -> Settings:
    """`default_size(dim, evaluations, batch)` serves a method that names no swarm size."""
    chosen, points, dim = resolve(method, options), variables.starting_points(x0), len(variables.free)
    limits = Limits(**limit_values)
    tolerance.warn_of_unknown_sizes(chosen.equality_tol, goals, variables.bounds)
    batch, noisy = None if batch is None else _checks.whole("batch", batch), _checks.flag("noisy", noisy)
    asynchronous = _checks.flag("asynchronous", asynchronous) and dim > 0
    if n_particles is not None:
        n = _checks.whole("n_particles", n_particles)
    elif batch is not None and batch > 1 and not (chosen.refine or asynchronous):
        n = max(batch, len(points))
    else:
        n = max(chosen.n_particles or default_size(dim, limits.evaluations(dim), batch or 1), len(points))
    for name, most in ("n_particles", n), ("maxfev", limits.maxfev or UNLIMITED):
        if len(points) > most:
            raise ValueError(f"x0 has {len(points)} rows, more than {name}={most}")
    if chosen.velocity is Velocity.COMPETITIVE and n < 2:
        raise ValueError(f"n_particles must be at least 2 to form a pair, got {n}")
    if dim == 0:
        chosen, n, points, limits = METHODS["pso"], 1, points[:0], Limits(maxfev=1)
    seed, seed_is_fixed = _seed(rng), rng is not None and not isinstance(rng, _STATEFUL)
    rows, n_is_fixed = np.empty((0, dim)), n_particles is not None
    settings = Settings(
        variables, chosen, n, rows, limits, seed, seed_is_fixed, goals, batch, noisy, points, n_is_fixed, asynchronous
    )
    return settings.seeded(seed) if len(points) or variables.unordered else settings


_STATEFUL = (np.random.Generator, np.random.BitGenerator, np.random.RandomState)


def _seed(rng: Any) -> int:
    if isinstance(rng, np.random.RandomState):
        return int(rng.randint(UNLIMITED, dtype=np.int64))
    if type(rng) is int and rng >= 0:  # the same number, without the cost of a Generator
        return int(np.random.PCG64(rng).random_raw()) >> 2
    try:
        return int(np.random.default_rng(rng).integers(UNLIMITED))
    except (TypeError, ValueError) as error:
        raise type(error)(f"rng must be a non-negative int, a SeedSequence or a Generator, got {rng!r}") from None
