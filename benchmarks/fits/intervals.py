"""How often the intervals of skewed models hold the truth, and their cost in evaluations beside lmfit's."""

import argparse
import warnings
import zlib
from collections.abc import Callable
from typing import Any, NamedTuple

import lmfit
import numpy as np
from numpy import exp, geomspace, linspace

import fastpso
from benchmarks._arguments import count
from benchmarks._jobs import run_all
from benchmarks._markdown import table, verdict
from benchmarks.fits.models import Array, Curve

LEVEL, COVERED = 0.95, (0.92, 0.98)
RANGE = 100.0
"""Each parameter's bounds are the truth divided and multiplied by this."""


class Skewed(NamedTuple):
    """Few and noisy measurements, so that the cost is far from a parabola."""

    curve: Curve
    truth: tuple[float, ...]
    places: Array
    noise: float


MODELS = {
    "Michaelis-Menten, short of saturation": Skewed(
        lambda p, c: p[0] * c / (p[1] + c), (10.0, 6.0), linspace(0.5, 6, 10), 0.4
    ),
    "Decay to an offset, cut short": Skewed(
        lambda p, t: p[0] * exp(-t / p[1]) + p[2], (3.0, 2.0, 1.5), linspace(0, 3, 14), 0.1
    ),
    "Dose and response": Skewed(
        lambda p, c: p[0] / (1 + (p[1] / c) ** p[2]), (1.0, 3.0, 1.2), geomspace(0.1, 15, 12), 0.05
    ),
    "Arrhenius rate": Skewed(lambda p, t: p[0] * exp(-p[1] / t), (2e4, 3e3), linspace(300, 350, 10), 0.2),
}


class Outcome(NamedTuple):
    """Of one data set. lmfit's entries are NaN where it was not asked, or failed."""

    covered: list[bool]
    covered_by_stderr: list[bool]
    evaluations: int
    their_evaluations: float
    gap: float
    """The largest difference of two finite ends, as a share of the end's distance from the fit."""


class Counted:
    """A function that counts its calls."""

    def __init__(self, function: Callable[[Array], Array]) -> None:
        self.function, self.calls = function, 0

    def __call__(self, x: Array) -> Array:
        """The function's value."""
        self.calls += 1
        return self.function(x)


def lmfit_intervals(residuals: Counted, x: Array, bounds: Array) -> tuple[Array, float]:
    """The ends by `conf_interval` after a fit from `x`, and the evaluations that they took."""
    parameters = lmfit.Parameters()
    for k, (value, (low, high)) in enumerate(zip(x, bounds, strict=True)):
        parameters.add(f"p{k}", value, min=low, max=high)
    minimizer = lmfit.Minimizer(lambda p: residuals(np.array([each.value for each in p.values()])), parameters)
    try:
        fit, residuals.calls = minimizer.leastsq(), 0
        found = lmfit.conf_interval(minimizer, fit, sigmas=[LEVEL])
    except (ValueError, lmfit.minimizer.MinimizerException):
        return np.full((len(x), 2), np.nan), np.nan
    return np.array([[ends[0][1], ends[-1][1]] for ends in found.values()]), residuals.calls


def outcome(name: str, seed: int, is_compared: bool) -> Outcome:
    """Fit one simulated data set, with all settings at their defaults."""
    model, rng = MODELS[name], np.random.default_rng([zlib.crc32(name.encode()), seed])
    truth = np.array(model.truth)
    readings = model.curve(truth, model.places) + rng.normal(0, model.noise, len(model.places))
    residuals = Counted(lambda x: model.curve(x, model.places) - readings)
    bounds = np.column_stack([truth / RANGE, truth * RANGE])
    fit: Any = fastpso.least_squares(residuals, bounds, rng=seed)
    ends, evaluations = fit.intervals(LEVEL), residuals.calls - fit.nfev
    theirs, their_evaluations = lmfit_intervals(residuals, fit.x, bounds) if is_compared else (ends * np.nan, np.nan)
    gaps = np.abs((ends - theirs) / (ends - fit.x[:, None]))
    return Outcome(
        ((ends[:, 0] <= truth) & (truth <= ends[:, 1])).tolist(),
        (np.abs(fit.x - truth) <= 1.96 * fit.stderr).tolist(),
        evaluations,
        their_evaluations,
        gaps[np.isfinite(gaps)].max() if np.isfinite(gaps).any() else np.nan,
    )


def measure(task: tuple[str, range, int]) -> list[Outcome]:
    """One model's outcomes, of which the first few are compared with lmfit's."""
    name, seeds, n_compared = task
    warnings.simplefilter("ignore")
    return [outcome(name, seed, place < n_compared) for place, seed in enumerate(seeds)]


def main() -> None:
    """Measure, and print the table and the target."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.fits.intervals", description=__doc__)
    parser.add_argument("--runs", type=count, default=200, help="data sets for each model")
    parser.add_argument("--compared", type=count, default=30, help="how many of them lmfit gets too")
    parser.add_argument("--first", type=int, default=1000, help="the first seed")
    parser.add_argument("--models", nargs="+", choices=MODELS, default=list(MODELS), metavar="NAME")
    parser.add_argument("--jobs", type=count, default=1, help="processes")
    args = parser.parse_args()
    tasks = [(name, range(args.first, args.first + args.runs), args.compared) for name in args.models]
    rows, shares, gaps = [], [], []
    for (name, *_), outcomes in run_all(measure, tasks, args.jobs):
        covered, by_stderr, ours, theirs, gap = map(np.array, zip(*outcomes, strict=True))
        is_compared = ~np.isnan(theirs)
        shares += covered.mean(axis=0).tolist()
        gaps += gap[~np.isnan(gap)].tolist()
        percentages = [", ".join(f"{share:.1%}" for share in each.mean(axis=0)) for each in (covered, by_stderr)]
        rows.append([name, *percentages, *(f"{np.median(each[is_compared]):,.0f}" for each in (ours, theirs))])
    headings = ["Model", "`intervals()` cover", "`x` ± 1.96 `stderr` covers", "Evaluations", "lmfit's"]
    print(table(headings, rows), end="\n\n")
    print(f"Finite ends are within 1% of lmfit's in {np.sum(np.array(gaps) < 0.01)} of {len(gaps)} fits")
    is_met = COVERED[0] <= min(shares) and max(shares) <= COVERED[1]
    print(f"Each parameter is covered {COVERED[0]:.0%} to {COVERED[1]:.0%} of the time: {verdict(is_met)}")


if __name__ == "__main__":
    main()
