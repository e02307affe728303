"""The mean excess over the best order that any run found, in per cent, on instances of 10 to 100 items."""

import argparse
from collections import defaultdict

import numpy as np

from benchmarks._arguments import count
from benchmarks._markdown import table, verdict
from benchmarks.orders.peers import Annealer, by_pymoo
from benchmarks.orders.problems import KINDS, by_fastpso, instance

SIZES, BUDGETS = (10, 20, 50, 100), (500, 5000, 50_000)
OURS, ANNEALER, PYMOO = "fastpso", "tuned annealer", "pymoo"


def excesses(kind: int, seeds: range, long_runs: int) -> dict[tuple[str, int], dict[tuple[int, int], float]]:
    """By method and budget, and then by size and seed."""
    found: dict[tuple[str, int], dict[tuple[int, int], float]] = defaultdict(dict)
    for size in SIZES:
        annealers = {budget: Annealer(kind, size, budget) for budget in BUDGETS}
        for seed in seeds:
            problem, budgets = instance(kind, size, seed), BUDGETS if seed in seeds[:long_runs] else BUDGETS[:-1]
            values = {(OURS, budget): by_fastpso(problem, budget, seed) for budget in BUDGETS}
            values |= {(ANNEALER, budget): annealer(problem, seed) for budget, annealer in annealers.items()}
            course = by_pymoo(problem, budgets[-1], seed)
            values |= {(PYMOO, budget): course[budget - 1] for budget in budgets}
            for key, value in values.items():
                found[key][size, seed] = 100 * (value / min(values.values()) - 1)
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=count, default=5, help="of each kind and size")
    parser.add_argument("--first", type=count, default=1000, help="the seed of the first instance")
    parser.add_argument("--long-runs", type=count, default=1, help="of those, how many pymoo runs to the last budget")
    options = parser.parse_args()
    rows, seeds = [], range(options.first, options.first + options.instances)
    for kind, name in enumerate(KINDS):
        found = excesses(kind, seeds, options.long_runs)
        for budget in BUDGETS:
            ours, cells, is_level = found[OURS, budget], [], True
            for method in OURS, ANNEALER, PYMOO:
                theirs = found[method, budget]
                leads = np.array([theirs[case] - ours[case] for case in theirs])
                is_level &= leads.mean() >= -leads.std(ddof=1) / len(leads) ** 0.5  # within a standard error
                cells.append(f"{np.mean(list(theirs.values())):.2f}")
            rows.append([name, f"{budget:,}", *cells, verdict(is_level)])
    print(table(["problems", "evaluations", OURS, ANNEALER, PYMOO, "level or ahead"], rows))


if __name__ == "__main__":
    main()
