"""A user's own `@njit` simulations, against calling them one point at a time and against evosax."""

import os
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any
from unittest import mock

import numba
import numpy as np

import fastpso
from benchmarks import _simulations
from benchmarks._simulations import Simulation
from benchmarks.speed._figures import Figure, Table, in_microseconds, mean_of
from benchmarks.speed._shapes import Shape, once_widened
from benchmarks.speed._timing import median_times

PARTICLES, ITERATIONS = 40, 99
BUDGET = PARTICLES * (ITERATIONS + 1)
_SAMPLED = 7  # the bare calls are timed on every seventh point of the run
_PID = _simulations.motor_pid


def run(simulation: Simulation, method: str = "pso", **keywords: Any) -> Any:
    """A whole `minimize` call. The default method chooses its own swarm."""
    if method == "pso":
        keywords["n_particles"] = PARTICLES
    _, fun, bounds, args = simulation
    return fastpso.minimize(fun, bounds, args, method=method, maxfev=BUDGET, rng=1, **keywords)


@cache
def _caller(fun: Any) -> Any:
    @numba.njit
    def call_on_each(points: np.ndarray, *args: Any) -> float:
        total = 0.0
        for x in points:
            total += fun(x, *args)
        return total

    return call_on_each


def times_per_point(simulation: Simulation, *peers: Callable[[], object], **keywords: Any) -> list[float]:
    """Of the bare calls, from compiled code and on the run's own points; of the run; and of each peer."""
    ours = once_widened(partial(run, simulation, **keywords))
    table = run(simulation, record=True, **keywords).evaluations
    points = np.column_stack([table[f"x{k}"] for k in range(len(simulation.bounds))])
    sample = points[::_SAMPLED].copy()
    times = median_times(partial(_caller(simulation.fun), sample, *simulation.args), ours, *peers)
    return [
        seconds / count
        for seconds, count in zip(times, [len(sample), len(points), *[BUDGET] * len(peers)], strict=True)
    ]


def against_bare(simulation: Simulation, **keywords: Any) -> Figure:
    bare, ours = times_per_point(simulation, **keywords)
    return Figure(simulation.name, bare / ours, in_microseconds(bare, ours))


def evosax_on(simulation: Simulation) -> Callable[[], object]:
    """A run on the JAX form, which must be the same function."""
    from benchmarks import _jax_simulations
    from benchmarks.speed._evosax import evosax_run

    _, fun, bounds, args = simulation
    twin, centre = getattr(_jax_simulations, fun.__name__), np.mean(bounds, axis=1)
    np.testing.assert_allclose(twin(centre, *args), fun(centre, *args), rtol=1e-6)
    return evosax_run(Shape(PARTICLES, len(bounds), ITERATIONS), twin, bounds, args)


def with_evosax(
    title: str, simulations: list[Simulation], target: float, label: str, **keywords: Any
) -> Iterator[Table]:
    to_bare, to_evosax = [], []
    for simulation in simulations:
        bare, ours, peer = times_per_point(simulation, evosax_on(simulation), **keywords)
        to_bare.append(Figure(simulation.name, bare / ours, in_microseconds(bare, ours)))
        least = 6 if simulation.fun is _PID else None
        to_evosax.append(Figure(simulation.name, peer / ours, in_microseconds(peer, ours), at_least=least))
    mean = mean_of(to_bare, target, f"{label}\nagainst one point at a time")
    yield Table(f"{title}, against the bare calls", "Speed-up", ["Bare, µs per point", "fastpso"], [*to_bare, mean])
    mean = mean_of(to_evosax, None, f"{label}\nagainst evosax (JAX)")
    yield Table(f"{title}, against evosax", "Speed-up", ["evosax, µs per point", "fastpso"], [*to_evosax, mean])


def _named_pid(kp: float, ki: float, kd: float) -> tuple[float, float]:
    return _PID(np.array([kp, ki, kd])), kp + ki


def _costs() -> Table:
    def turned_off() -> None:
        with mock.patch.dict(os.environ, FASTPSO_LANES="1"):
            run(_simulations.QUEUE)

    off, on = median_times(turned_off, once_widened(partial(run, _simulations.QUEUE)))
    details = in_microseconds(off / BUDGET, on / BUDGET)
    figures = [Figure("A queue with random draws, against `FASTPSO_LANES=1`", on / off, details, at_most=1.03)]

    plain = _simulations.arithmetic()[0]
    variables = {
        name: fastpso.Real(0.01, high, log=True)
        for name, (_, high) in zip(("kp", "ki", "kd"), plain.bounds, strict=True)
    }
    named = partial(run, Simulation("", numba.njit(_named_pid), variables), goals=["min", (None, 500)])
    before, after = median_times(once_widened(partial(run, plain)), once_widened(named))
    details = in_microseconds(before / BUDGET, after / BUDGET)
    figures.append(Figure("The PID with names, log scales and two outputs", after / before, details, at_most=1.1))
    return Table("What else costs", "Time taken", ["Without, µs per point", "With"], figures)


def measure() -> Iterator[Table]:
    """Forty particles and 4,000 evaluations."""
    simulations, fits = _simulations.arithmetic(), _simulations.fits()
    yield from with_evosax("Simulations, `pso`", simulations, 6, "Your own @njit simulation")

    figures = [against_bare(simulation, method="auto") for simulation in simulations]
    details = ["Bare, µs per point", "fastpso"]
    yield Table("Simulations, `auto`, against the bare calls", "Speed-up", details, [*figures, mean_of(figures, 4)])

    yield from with_evosax('Fits, `jit="fast"`', fits, 5, 'Your own fit, jit="fast"', jit="fast")
    yield Table("Fits with exact values, against the bare calls", "Speed-up", details, list(map(against_bare, fits)))
    yield _costs()
