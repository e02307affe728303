"""`jit=True` on ordinary Python objectives that it was not developed on."""

from collections.abc import Iterator

from benchmarks.scripts import held_out
from benchmarks.speed._figures import Table
from benchmarks.speed._first_calls import DETAILS, NOTE, figures
from benchmarks.speed._rewrites import against_rewrites


def measure() -> Iterator[Table]:
    """Against the same call without `jit`, and against rewrites in JAX."""
    found = list(figures("held_out", "CASES", (10, 5), "Ordinary Python, jit=True against without"))
    yield Table("Ordinary Python", "`pso`: speed-up", DETAILS, found, NOTE)
    yield against_rewrites(held_out.CASES)
