"""Scores at small budgets: the median gap to the optimum as a share of random search's, as a geometric mean."""

import argparse
import json
import math
import statistics
from collections import defaultdict
from pathlib import Path

from benchmarks._arguments import count
from benchmarks._markdown import table

from .problems import SETS
from .scoring import gap, random_gaps, share, values_met
from .solvers import OWN, PEERS

Gaps = dict[tuple[str, str, int], dict[int, float]]
"""By solver, problem and budget, the gap of each instance."""


def measure(args: argparse.Namespace) -> Gaps:
    """Run what the store lacks, an instance of every problem at a time, so that an unfinished store serves too."""
    gaps: Gaps = defaultdict(dict)
    for line in args.store.read_text().splitlines() if args.store and args.store.exists() else ():
        solver, name, budget, seed, found = json.loads(line)
        gaps[solver, name, budget][seed] = found
    wanted = [(seed, name, solver) for seed in range(args.runs) for name in SETS[args.set] for solver in args.solvers]
    for seed, name, solver in wanted:
        problem, met = SETS[args.set][name].instance(name, seed), []
        for budget in sorted((b for b in args.budgets if seed not in gaps[solver, name, b]), reverse=True):
            if solver in OWN or not met:
                met = values_met((OWN | PEERS)[solver], problem, budget, seed)
            found = gaps[solver, name, budget][seed] = gap(problem, met[:budget])
            if args.store:
                with args.store.open("a") as store:
                    print(json.dumps([solver, name, budget, seed, found]), file=store)
    return gaps


def report(args: argparse.Namespace, gaps: Gaps) -> str:
    columns, rows = [(solver, budget) for budget in args.budgets for solver in args.solvers], []
    shares, found = defaultdict(list), defaultdict(list)
    for name, problem in SETS[args.set].items():
        by_chance = random_gaps(name, problem, args.budgets)
        for solver, budget in columns:
            own = [gaps[solver, name, budget][seed] for seed in range(args.runs)]
            shares[solver, budget].append(share(own, by_chance[budget]))
            found[solver, budget] += [value < math.inf for value in own]
        rows.append([name, *(f"{shares[column][-1]:.2g}" for column in columns)])
    rows.append(["Score", *(f"{statistics.geometric_mean(shares[column]):.2g}" for column in columns)])
    rows.append(["Feasible", *(f"{statistics.mean(found[column]):.0%}" for column in columns)])
    return table(["Problem", *(f"{solver} {budget}" for solver, budget in columns)], rows)


def main() -> None:
    """Measure and print the table."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.slow", description=__doc__)
    parser.add_argument("--set", choices=SETS, default="published")
    parser.add_argument("--solvers", nargs="+", choices=[*OWN, *PEERS], default=["auto"])
    parser.add_argument("--budgets", nargs="+", type=count, default=[30, 60, 100])
    parser.add_argument("--runs", type=count, default=15, help="instances of each problem, each with its own seed")
    parser.add_argument("--store", type=Path, help="a file that keeps the runs, so that none is made twice")
    args = parser.parse_args()
    print(report(args, measure(args)))


if __name__ == "__main__":
    main()
