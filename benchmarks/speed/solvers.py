"""`jit=True` on scripts with SciPy's solvers or python-control, which it was not developed on."""

from collections.abc import Iterator
from dataclasses import replace

from benchmarks.scripts import held_out_solvers
from benchmarks.speed._figures import Table
from benchmarks.speed._first_calls import DETAILS, NOTE, figures
from benchmarks.speed._rewrites import against_rewrites


def measure() -> Iterator[Table]:
    """Against the same call without `jit`, and against rewrites for diffrax and CyRK."""
    example = next(figures("readme", "CASES", None))
    yield Table("The README's example", "`pso`: speed-up", DETAILS, [replace(example, headline="The README's example")])
    found = list(figures("held_out_solvers", "CASES", (100, 40), "SciPy's solvers, jit=True against without"))
    yield Table("Scripts with solvers", "`pso`: speed-up", DETAILS, found, NOTE)
    yield Table("Stiff problems", "`pso`: speed-up", DETAILS, list(figures("held_out_solvers", "STIFF", (20, 20))))
    yield against_rewrites(held_out_solvers.CASES)
