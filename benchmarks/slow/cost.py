"""The time that `auto` itself takes for each of 200 evaluations in 10 variables, where the surrogate runs."""

import dataclasses
import statistics
import time

from benchmarks._markdown import table, verdict

from . import formulas
from .problems import TUNING, TUNING_FRONTS, Problem
from .scoring import values_met
from .solvers import auto

BUDGET, TARGET = 200, 5.0
CASES = {
    "Eight limits": TUNING["g07"],
    "A category": Problem(formulas.levy, [(0, 2), *[(-10, 10)] * 9], categories={0: (-3, 1, 5)}),
    "Two goals": dataclasses.replace(TUNING_FRONTS["zdt1"], bounds=[(0, 1)] * 10),
}


def milliseconds(problem: Problem, seed: int) -> float:
    """The formulas take some microseconds, which are counted too."""
    start = time.perf_counter()
    met = values_met(auto, problem, BUDGET, seed)
    return 1000 * (time.perf_counter() - start) / len(met)


def main() -> None:
    """Measure and print the table."""
    rows = []
    for name, problem in CASES.items():
        milliseconds(problem, 0)  # loads the kernels
        taken = statistics.median(milliseconds(problem, seed) for seed in (1, 2, 3))
        rows.append([name, f"{taken:.1f}", f"{TARGET:g} ms: {verdict(taken <= TARGET)}"])
    print(table(["Problem", "ms per evaluation", "Target"], rows))


if __name__ == "__main__":
    main()
