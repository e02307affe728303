"""How many times as fast as pymoo's permutation GA, with the same compiled objective: the median of three runs."""

import statistics
import time
from collections.abc import Callable
from typing import Any

from benchmarks._markdown import table, verdict
from benchmarks.orders.peers import by_pymoo
from benchmarks.orders.problems import KINDS, Instance, by_fastpso, instance

SIZES, BUDGET, TARGET = (10, 30, 100), 5000, 20


def microseconds(solve: Callable[[Instance, int, int], Any], problem: Instance) -> float:
    """For each evaluation, once all is compiled."""
    solve(problem, 100, 0)
    seconds = []
    for seed in range(3):
        began = time.perf_counter()
        solve(problem, BUDGET, seed)
        seconds.append(time.perf_counter() - began)
    return 1e6 * statistics.median(seconds) / BUDGET


def main() -> None:
    rows = []
    for kind, name in enumerate(KINDS):
        for size in SIZES:
            ours, theirs = (microseconds(solve, instance(kind, size, 1)) for solve in (by_fastpso, by_pymoo))
            ratio = theirs / ours
            rows.append([name, str(size), f"{ours:.2f}", f"{theirs:.0f}", f"{ratio:.0f}", verdict(ratio >= TARGET)])
    print(table(["problems", "items", "fastpso, µs", "pymoo, µs", "ratio", f"{TARGET} times"], rows))


if __name__ == "__main__":
    main()
