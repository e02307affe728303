"""The default method's Friedman rank among the published means of Han et al. (2024), Tables 3 and 4."""

import argparse
import sys
from decimal import Decimal

import numpy as np

import fastpso
from benchmarks._arguments import count
from benchmarks._markdown import table, verdict
from fastpso.study._reproduce._experiment import Cell, Configuration, PaperTable, load
from fastpso.study._statistics import friedman

SUITES = ["cec2014", "cec2022"]


def budget(setup: Configuration) -> int:
    """The paper's number of evaluations, which for CEC2022 it gives as iterations."""
    return setup.maxfev or setup.n_particles * (setup.maxiter or 0)


def as_printed(value: float, row: list[Cell]) -> str:
    """`value` with as many digits as the row's published means, so that ties are ties."""
    digits = max(len(Decimal(cell.printed.mean).as_tuple().digits) for cell in row)
    return f"{value:.{digits - 1}e}"


def our_means(paper: PaperTable, runs: int, jobs: int) -> list[str]:
    """The mean of `auto` for each row."""
    setups = [row[0].setup for row in paper.rows]
    (maxfev,) = {budget(setup) for setup in setups}
    problems = {setup.problem: fastpso.functions.get(setup.problem, setup.dim) for setup in setups}
    study = fastpso.study.run(
        ["auto"], problems, runs=runs, maxfev=maxfev, rng=0, workers=jobs, progress=sys.stderr.isatty()
    )
    means = [float(np.mean(study.values("auto", name))) for name in problems]
    return [as_printed(mean, row) for mean, row in zip(means, paper.rows, strict=True)]


def report(suite: str, runs: int | None, jobs: int) -> str:
    """One table of the paper with a column added, and the ranks."""
    (paper,) = load(f"dcwpso-{suite}").tables
    setup = paper.rows[0][0].setup
    runs = runs or setup.runs
    methods = [*paper.methods, "auto"]
    rows = [
        [row[0].problem, *(cell.printed.mean for cell in row), ours]
        for row, ours in zip(paper.rows, our_means(paper, runs, jobs), strict=True)
    ]
    ranks = friedman([[float(mean) for mean in row[1:]] for row in rows], methods).mean_ranks
    rows.append(["Mean rank", *(f"{ranks[method]:.2f}" for method in methods)])
    first = all(ranks["auto"] < ranks[method] for method in paper.methods)
    return (
        f"### {suite.upper()}, D = {setup.dim}\n\n"
        f"Means of {runs} runs of {budget(setup):,} evaluations for `auto`; the others are from {paper.name}.\n\n"
        f"{table(['Problem', *methods], rows)}\n\n"
        f"A better rank than every published method: {verdict(first)}.\n"
    )


def main() -> None:
    """Measure and print the tables."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.cec_ranks", description=__doc__)
    parser.add_argument("--suites", nargs="+", choices=SUITES, default=SUITES)
    parser.add_argument("--runs", type=count, help="runs on each function; default the paper's 30")
    parser.add_argument("--jobs", type=count, default=1, help="number of threads")
    args = parser.parse_args()
    for suite in args.suites:
        print(report(suite, args.runs, args.jobs), flush=True)


if __name__ == "__main__":
    main()
