"""How many fits `least_squares` solves with no starting guess, beside three other ways, all at default settings."""

import argparse
import time
import warnings
from collections.abc import Callable
from statistics import median
from typing import Any, NamedTuple

import numpy as np
import scipy.optimize

import fastpso
from benchmarks._arguments import count
from benchmarks._jobs import run_all
from benchmarks._markdown import table, verdict
from benchmarks.fits.instances import Instance, compiled_squares, instance
from benchmarks.fits.models import MODELS, Array

STARTS = 10
LEAST_SOLVED, MOST_EVALUATIONS, STDERR_WITHIN = 0.92, 5000, 0.01


class Outcome(NamedTuple):
    """One way's result on one instance."""

    solved: bool
    evaluations: int
    seconds: float


def ours(case: Instance) -> tuple[Array, int]:
    """`least_squares`."""
    fit = fastpso.least_squares(case.residuals, case.bounds, case.args, rng=case.seed)
    return fit.x, fit.nfev


def auto(case: Instance) -> tuple[Array, int]:
    """`minimize` on the sum of squares."""
    result = fastpso.minimize(compiled_squares(case.residuals), case.bounds, case.args, rng=case.seed)
    return result.x, result.nfev


def evolution(case: Instance) -> tuple[Array, int]:
    """SciPy's `differential_evolution` on the sum of squares."""
    result = scipy.optimize.differential_evolution(
        compiled_squares(case.residuals), case.bounds, case.args, rng=case.seed
    )
    return result.x, result.nfev


def ten_starts(case: Instance, decades: bool = False) -> tuple[Array, int]:
    """SciPy's `least_squares` from ten uniform starts."""
    rng, (low, high), ends, evaluations = np.random.default_rng(case.seed), case.bounds.T, [case.bounds[:, 0]], 0
    for shares in rng.random((STARTS, len(low))):
        start = low * (high / low) ** shares if decades else low + shares * (high - low)
        try:
            fit = scipy.optimize.least_squares(case.residuals, start, bounds=(low, high), args=case.args)
        except ValueError:  # the model is not finite there
            evaluations += 1
        else:
            ends.append(fit.x)
            evaluations += fit.nfev + len(low) * fit.njev
    return min(ends, key=case.squares), evaluations


WAYS: dict[str, Callable[[Instance], tuple[Array, int]]] = {
    "`fastpso.least_squares`": ours,
    "`fastpso.minimize` on the sum": auto,
    "SciPy's `differential_evolution` on the sum": evolution,
    "SciPy's `least_squares`, ten uniform starts": ten_starts,
    "The same, from log-uniform starts": lambda case: ten_starts(case, decades=True),
}
OURS, TEN_STARTS = list(WAYS)[0], list(WAYS)[3]


def stderr_gap(case: Instance) -> float:
    """The largest relative difference from the errors of `curve_fit`, started at our fit. NaN if either has none."""
    fit = fastpso.least_squares(case.residuals, case.bounds, case.args, rng=case.seed)
    zeros = np.zeros(len(fit.fun))
    try:
        _, covariance = scipy.optimize.curve_fit(
            lambda _, *x: case.residuals(np.array(x), *case.args), zeros, zeros, fit.x
        )
    except RuntimeError:
        return np.nan
    errors = np.sqrt(np.diag(covariance))
    is_inside = (fit.x > case.bounds[:, 0]).all() and (fit.x < case.bounds[:, 1]).all()
    are_comparable = is_inside and case.is_solved_by(fit.x) and np.isfinite(errors).all()
    return float(np.abs(fit.stderr / errors - 1).max()) if are_comparable else np.nan


def budget_needed(case: Instance, has_guess: bool) -> float:
    """The evaluations for each parameter until the cost is within 0.1% of the least. A guess is up to 30% off."""
    guess = case.local * np.random.default_rng(case.seed).uniform(0.7, 1.3, len(case.local))
    x0, target = guess.clip(*case.bounds.T) if has_guess else None, 1.001 * 0.5 * case.squares(case.local)
    fit = fastpso.least_squares(case.residuals, case.bounds, case.args, x0=x0, target=target, rng=case.seed)
    return fit.nfev / len(case.local)


def measure(task: tuple[str, range, list[str], int]) -> tuple[dict[str, list[Outcome]], list[list[float]]]:
    """One model's outcomes by way, with its gaps in `stderr` and budgets. A time is the median of `repeats` runs."""
    name, seeds, ways, repeats = task
    warnings.simplefilter("ignore")
    cases, outcomes = [instance(name, seed) for seed in seeds], {way: list[Outcome]() for way in ways}
    for case in cases:
        for way in ways:
            x, evaluations = WAYS[way](case)
            seconds = median(_seconds(WAYS[way], case) for _ in range(repeats)) if repeats else np.nan
            outcomes[way].append(Outcome(case.is_solved_by(x), evaluations, seconds))
    return outcomes, [[stderr_gap(case), budget_needed(case, False), budget_needed(case, True)] for case in cases]


def _seconds(way: Callable[[Instance], Any], case: Instance) -> float:
    began = time.perf_counter()
    way(case)
    return time.perf_counter() - began


def main() -> None:
    """Measure, and print the tables and the targets."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.fits", description=__doc__)
    parser.add_argument("--runs", type=count, default=15, help="instances of each model")
    parser.add_argument("--first", type=int, default=1000, help="the first seed; the search was tuned below 1000")
    parser.add_argument("--models", nargs="+", choices=MODELS, default=list(MODELS), metavar="NAME")
    parser.add_argument("--time", action="store_true", help="time it against the ten starts, and leave out the others")
    parser.add_argument("--alone", action="store_true", help="leave out all other ways")
    parser.add_argument("--jobs", type=count, default=1, help="processes")
    args = parser.parse_args()
    ways, seeds = [OURS, TEN_STARTS] if args.time else list(WAYS), range(args.first, args.first + args.runs)
    ways = [OURS] if args.alone and not args.time else ways
    tasks = [(name, seeds, ways, 3 * args.time) for name in args.models]
    by_model = {task[0]: result for task, result in run_all(measure, tasks, args.jobs)}
    pooled = {way: np.array([row for outcomes, _ in by_model.values() for row in outcomes[way]]) for way in ways}
    solved, evaluations = (
        {way: f(rows[:, k]) for way, rows in pooled.items()} for k, f in enumerate((np.mean, np.median))
    )

    rows = [[name, *(str(sum(o.solved for o in by_model[name][0][way])) for way in ways)] for name in args.models]
    print(table([f"Solved of {args.runs}", *ways], rows), end="\n\n")
    rows = [[way, f"{solved[way]:.1%}", f"{evaluations[way]:,.0f}"] for way in ways]
    print(table(["", "Solved", "Median evaluations"], rows), end="\n\n")

    is_ahead = all(solved[OURS] > solved[way] for way in ways[1:])
    print(f"Solves {LEAST_SOLVED:.0%}, and more than the others: {verdict(solved[OURS] >= LEAST_SOLVED and is_ahead)}")
    print(f"A median of at most {MOST_EVALUATIONS:,} evaluations: {verdict(evaluations[OURS] <= MOST_EVALUATIONS)}")
    gaps, *budgets = np.vstack([own for _, own in by_model.values()]).T
    for start, needed in zip(("no guess", "a guess"), budgets, strict=True):
        half, most = np.percentile(needed, [50, 90])
        print(f"With {start}, half the fits need {half:.0f} evaluations a parameter, and nine in ten {most:.0f}")
    gaps = gaps[~np.isnan(gaps)]
    worst = max(gaps, default=np.nan)
    print(f"stderr within {worst:.2%} of curve_fit's in {len(gaps)} fits: {verdict(worst <= STDERR_WITHIN)}")
    if args.time:
        ratio = np.median(pooled[TEN_STARTS][:, 2] / pooled[OURS][:, 2])
        print(f"The ten starts take {ratio:.1f} times as long, at the median: {verdict(ratio > 1)}")


if __name__ == "__main__":
    main()
