"""Which searches an asynchronous run has."""

import dataclasses

import numpy as np

from .._core.parts.extra import Extra
from .._core.parts.velocity import Velocity
from .._core.refine.stage import whole_rounds
from .._engine import Engine
from .._engine.asynchronous import OverlappingSearch, Particles, Source, is_plain
from .._setup.method import parts_of
from .._setup.refinement import has_own_swarm
from .._setup.settings import UNLIMITED, Limits, Settings

_SECOND_SHARE = 0.5
"""About this share of the evaluations goes to the second search, which must plan for that."""


def refuse_what_is_not_served(run: Engine) -> None:
    method = run.settings.method
    if run.settings.noisy:
        what = "noisy=True, which compares repeated evaluations in rounds"
    elif method.name == "smpso" and run.name == "pareto":
        what = "method 'smpso' for a front, since its swarm moves as a whole; use \"auto\""
    elif method.refine:
        return
    elif method.velocity is Velocity.COMPETITIVE:
        what = f"method {method.name!r} with velocity='competitive', whose pairs all compete at once"
    elif method.extra is not Extra.NONE:
        what = (
            f"method {method.name!r} with extra={parts_of(method)['extra']!r}, which stops the swarm for trial points"
        )
    else:
        return
    raise ValueError(f"asynchronous=True cannot be combined with {what}")


def searches_for(run: Engine, width: int, first_id: int) -> list[Source]:
    """In the order in which they get free workers, of which there are about `width`.

    The first is the run's own. Its descent needs every value of a gradient, so a second one, without a descent, has
    the workers meanwhile.
    """
    settings = run.settings
    if first_id:  # the run has had `x0`, and the first random points of its own seed
        settings = dataclasses.replace(_reseeded(settings, first_id), starting_rows=settings.starting_rows[first_id:])
    if is_plain(run):
        return [Particles(run, settings)]
    self_stopping = settings.limits.self_stopping and run.name != "pareto"  # a front's end is the run's to tell
    n = settings.n if has_own_swarm(settings.method) else whole_rounds(settings.n, width)
    budgeted = Limits(maxfev=UNLIMITED)  # each search is told what is left as it goes
    first = dataclasses.replace(settings, n=n, batch=width, limits=Limits() if self_stopping else budgeted)
    second = dataclasses.replace(
        _reseeded(first, 0),
        method=dataclasses.replace(settings.method, descent=False),
        starting_rows=settings.starting_rows[:0],
        limits=budgeted,
    )
    if not settings.method.refine:  # a plain swarm under an equality
        return [OverlappingSearch(run, first, 1.0), Particles(run, dataclasses.replace(second, limits=settings.limits))]
    return [OverlappingSearch(run, first, 1.0), OverlappingSearch(run, second, _SECOND_SHARE)]


def _reseeded(settings: Settings, number: int) -> Settings:
    return dataclasses.replace(settings, seed=int(np.random.default_rng([settings.seed, number]).integers(2**62)))
