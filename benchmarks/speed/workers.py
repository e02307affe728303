"""Two workers against one."""

import math
import os
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any
from unittest import mock

import numba
import numpy as np

import fastpso
from benchmarks.speed._figures import Figure, Table, in_seconds
from benchmarks.speed._shapes import once_widened
from benchmarks.speed._timing import median_times

DIM = 5


def simulation(x: np.ndarray, steps: int) -> float:
    """Work in proportion to `steps`. It computes, since sleepers would overlap even on one core."""
    state = 0.0
    for k in range(len(x)):
        state += x[k] * x[k] - 10.0 * math.cos(2.0 * math.pi * x[k]) + 10.0
    value = state
    for _ in range(steps):
        state = 0.999 * state + 1.0 / (2.0 + state)
    return value + 1e-9 * state


@numba.njit
def sines(x: np.ndarray) -> float:
    """Library calls, which several points at once cannot share."""
    total = 0.0
    for k in range(20_000):
        total += math.sin(x[k % DIM] + 0.001 * k)
    return total


def slow_run(fun: Callable[[np.ndarray, int], float], seconds: float, budget: int, **keywords: Any) -> partial[Any]:
    """A run in which each call of `fun` takes `seconds` on this machine."""
    trial_steps = 100_000
    (taken,) = median_times(partial(fun, np.ones(DIM), trial_steps))
    steps = round(trial_steps * seconds / taken)
    return partial(fastpso.minimize, fun, [(-5, 5)] * DIM, (steps,), maxfev=budget, rng=1, **keywords)


def study(workers: int) -> None:
    """Eighty compiled runs."""
    problems = [fastpso.functions.get(name, dim=30) for name in ("rosenbrock", "rastrigin")]
    fastpso.study.run(["pso", "ldiw"], problems, runs=20, maxfev=300_000, rng=0, workers=workers)


def compare(case: str, run: Callable[..., Any], target: float | None) -> Figure:
    """The whole call. Worker processes outlive a run for a while, so the timed runs find them started."""
    one, two = median_times(partial(run, workers=1), partial(run, workers=2))
    return Figure(case, one / two, in_seconds(one, two), at_least=target)


def measure() -> Iterator[Table]:
    """Threads, processes, and a study on threads."""
    compiled = slow_run(numba.njit(simulation), 100e-6, 4000)
    with mock.patch.dict(os.environ, FASTPSO_LANES="1"):
        figures = [
            compare("Compiled objective of 100 µs, one point at a time, `pso`", partial(compiled, method="pso"), 1.8),
            compare("The same, `auto`", compiled, 1.3),
        ]
    forty = partial(fastpso.minimize, sines, [(-5, 5)] * DIM, method="pso", n_particles=40, maxfev=2000, rng=1)
    figures += [
        compare("A compiled loop of 20,000 sines, 40 particles", once_widened(forty), 1.7),
        compare(
            "The same objective on 16 points at a time, `pso`", once_widened(partial(compiled, method="pso")), None
        ),
        compare("The same, `auto`", compiled, None),
        compare("Python objective of 10 ms, 160 calls", slow_run(simulation, 10e-3, 160, method="pso"), 1.6),
        compare("A study of 80 compiled runs", study, 1.8),
    ]
    yield Table("Two workers against one", "Speed-up", ["One, s", "Two"], figures)
