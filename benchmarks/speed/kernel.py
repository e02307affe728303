"""The update kernel alone, against the fastest that this core can do vector arithmetic."""

from collections.abc import Iterator
from functools import partial

import fastpso
from benchmarks.speed._figures import Figure, Table
from benchmarks.speed._timing import median_times
from fastpso._core.parts.velocity import standard
from fastpso._core.simd import LANES, address_of, block_at, entry_point, fma, invoke, kernel
from fastpso._core.state import State

CHAINS = 8


@kernel
def multiply_add(s: State, turns: int) -> None:
    """`CHAINS` independent sums, so that none waits for its last step."""
    m = s.centre[block_at(0)]
    a, b, c, d, e, f, g, h = m + 1, m + 2, m + 3, m + 4, m + 5, m + 6, m + 7, m + 8
    for _ in range(turns):
        a, b, c, d = fma(a, m, m), fma(b, m, m), fma(c, m, m), fma(d, m, m)
        e, f, g, h = fma(e, m, m), fma(f, m, m), fma(g, m, m), fma(h, m, m)
    s.centre[block_at(0)] = a + b + c + d + e + f + g + h


@kernel
def repeat(s: State, step: int, turns: int) -> None:
    for _ in range(turns):
        s.tick += 1
        invoke(step, s)


def compare(particles: int, dim: int) -> Figure:
    optimizer = fastpso.Optimizer([(-5, 5)] * dim, method="pso", n_particles=particles, maxiter=100, rng=1)
    for _ in range(5):
        optimizer.tell((optimizer.ask() ** 2).sum(axis=1))
    state, blocks = optimizer._run.engine.machine.state, particles * -(-dim // LANES)
    turns = 1_000_000 // blocks
    peak, update = median_times(
        partial(entry_point(multiply_add, False), state, 1_000_000),
        partial(entry_point(repeat, False), state, address_of(standard), turns),
    )
    peak, update = peak / (CHAINS * 1_000_000), update / (turns * blocks)
    return Figure(f"{particles}×{dim}", update / peak, (f"{1e9 * peak:.3f}", f"{1e9 * update:.2f}"))


def measure() -> Iterator[Table]:
    figures = [compare(*size) for size in ((40, 5), (30, 30), (1000, 100))]
    details = ["One multiply-add, ns", "One update"]
    yield Table("Updating eight coordinates, against eight multiply-adds", "Time taken", details, figures)
