"""`jit=True` on a user's own function, against the fastest peers on a rewrite of it."""

import contextlib
import functools
import time
import warnings
from collections.abc import Iterator
from typing import Any

import fastpso
from benchmarks.scripts import rewrites
from benchmarks.speed._evosax import evosax_run
from benchmarks.speed._figures import Figure, Table, in_seconds
from benchmarks.speed._first_calls import EVALUATIONS
from benchmarks.speed._shapes import Shape
from benchmarks.speed._timing import median_times

_PARTICLES = 40


def _against(label: str, ours: Any, peer: Any) -> Figure:
    start = time.perf_counter()
    peer()
    first = time.perf_counter() - start
    theirs, own = median_times(peer, ours)
    return Figure(label, theirs / own, in_seconds(first, theirs, own))


def _figures(cases: dict[str, Any]) -> Iterator[Figure]:
    for name, (fun, bounds, args) in cases.items():
        run = functools.partial(fastpso.minimize, bounds=bounds, method="pso", maxfev=EVALUATIONS, rng=1)
        ours, shape = (
            functools.partial(run, fun, args=args, jit=True),
            Shape(_PARTICLES, len(bounds), EVALUATIONS // _PARTICLES - 1),
        )
        with contextlib.suppress(ImportError):
            if name in rewrites.JAX:
                yield _against(f"{name}: JAX under evosax", ours, evosax_run(shape, rewrites.JAX[name](), bounds))
        with contextlib.suppress(ImportError):
            if name in rewrites.NUMBA:
                yield _against(f"{name}: CyRK from `@njit`", ours, functools.partial(run, rewrites.NUMBA[name]()))


def against_rewrites(cases: dict[str, Any]) -> Table:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        figures = list(_figures(cases))
    details = "Their first call, s", "Their later calls", "Our later calls, with tracing"
    return Table(
        "Against rewrites", "Speed-up, later calls", details, figures, "A peer that is not installed is left out."
    )
